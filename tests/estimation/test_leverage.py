"""Standard errors of regressors that rest on a few dates."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import ratefit as rf

pytestmark = pytest.mark.filterwarnings("ignore::ratefit.FitWarning")

COUNT, SD = 240, 0.001
DATES = pd.date_range("2000-01", periods=COUNT, freq="MS")


def coefficient(shocks, regressor, model="vasicek", method="ols", **options):
    """The fit, and its regressor's estimate and standard error. The true value is zero."""
    values = pd.Series(0.05 + signal.lfilter([SD], [1, -0.9], shocks), DATES)
    given = pd.Series(regressor, DATES, name="event", dtype=float)
    fit = rf.fit(rf.read_rates(values, units="decimal"), model, method, regressors=given, **options)
    row = fit.estimates(intervals="wald").filter(like="coef_event", axis=0).iloc[0]
    return fit, row["estimate"], row["stderr"]


def dummy(*positions):
    return np.isin(np.arange(COUNT), positions)


@pytest.mark.parametrize("errors", ["sandwich", "hac"])
@pytest.mark.parametrize("method", ["ols", "mle", "em"])
@pytest.mark.parametrize("regressor", [dummy(100), ~dummy(100)], ids=["one date", "all but one"])
def test_the_error_of_one_dates_effect_is_that_of_one_shock(regressor, method, errors):
    shocks = np.random.default_rng(0).choice([-1.0, 1.0], COUNT)
    assert coefficient(shocks, regressor, method=method, errors=errors)[2] == pytest.approx(SD, rel=0.03)


@pytest.mark.parametrize("model", ["vasicek", "vasicek+floor", "cir", "vasicek:2:volatility"])
def test_a_date_in_a_turbulent_spell_has_the_error_of_that_spell(model):
    shocks = np.random.default_rng(0).choice([-1.0, 1.0], COUNT) * np.where(dummy(*range(80, 130)), 4, 1)
    assert coefficient(shocks, dummy(110), model, "mle")[2] == pytest.approx(4 * SD, rel=0.2)


def test_a_dummy_that_garch_uses_to_explain_later_volatility_is_not_significant():
    """The likelihood wants a large shock before the next one, and may get it by overshooting zero."""
    shocks = np.random.default_rng(0).choice([-1.0, 1.0], COUNT) * np.where(dummy(*range(80, 130)), 4, 1)
    _, estimate, stderr = coefficient(shocks, dummy(110), "vasicek+garch", "mle")
    assert abs(estimate) < 1.96 * stderr < 1.96 * 2 * 4 * SD


def test_under_fat_tails_one_dates_interval_is_students():
    fit, _, stderr = coefficient(
        np.random.default_rng(0).standard_t(3, COUNT), dummy(100), "vasicek+t", "mle", fix={"nu": 3}
    )
    assert 1.96 * stderr == pytest.approx(fit.ar["sd"].item() * stats.t(3).ppf(0.975), rel=0.03)


@pytest.mark.parametrize(("dates", "errors"), [(2, "sandwich"), (4, "sandwich"), (3, "hac")])
def test_the_test_of_a_few_dates_has_its_size(dates, errors):
    """The events' shocks are drawn at even quantiles, so that 16 fits measure the size well."""
    shocks, events = np.random.default_rng(0).choice([-1.0, 1.0], COUNT), 100 + np.arange(dates)
    contrasts = np.linalg.qr(np.ones((dates, 1)), "complete")[0][:, 1:]
    sizes = []
    for spread in stats.norm.ppf(stats.qmc.Sobol(dates - 1, seed=0).random(16)):
        shocks[events] = contrasts @ spread
        stderr = coefficient(shocks, dummy(*events), errors=errors)[2]
        # The estimate is the mean of the events' shocks, which is independent of their spread.
        sizes.append(2 * stats.norm.sf(1.96 * stderr / (SD / np.sqrt(dates))))
    assert 0.03 < np.mean(sizes) < 0.07


def test_an_ordinary_regressor_keeps_close_to_statsmodels_hc3():
    from statsmodels.regression.linear_model import OLS

    shocks, regressor = np.random.default_rng(0).standard_normal((2, COUNT))
    fit, _, stderr = coefficient(shocks * (0.5 + np.abs(regressor)), regressor)
    values = fit.rates.values
    peer = OLS(values[1:], np.column_stack([np.ones(COUNT - 1), values[:-1], regressor[1:]])).fit()
    assert stderr == pytest.approx(peer.HC3_se[-1], rel=0.03)
