"""Curves fitted date by date, par yields, and forecasts of the curve."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import ratefit as rf
from ratefit.data.panel import some_dates
from ratefit.estimation.forecasting.curves.forecasters import DieboldLi
from ratefit.estimation.forecasting.walk import Block
from ratefit.models.curves.bounded_squares import bounded_fits
from support import CURVE_MATURITIES as TIMES
from support import shared_file, yield_panel


def svensson(times, level, slope, hump, second, tau1, tau2):
    def parts(tau):
        mean = (1 - np.exp(-times / tau)) / (times / tau)
        return mean, mean - np.exp(-times / tau)

    return level + slope * parts(tau1)[0] + hump * parts(tau1)[1] + second * parts(tau2)[1]


def nelson_siegel(times, level, slope, hump, tau):
    return svensson(times, level, slope, hump, 0, tau, 1)


@pytest.fixture(scope="module")
def treasury():
    return rf.read_yields("us-treasury", start=2007, end=2014)


def test_bounded_least_squares_agree_with_scipy():
    rng = np.random.default_rng(0)
    loadings, yields = rng.standard_normal((200, 4, 7)), rng.standard_normal((200, 7))
    lower = rng.uniform(-0.6, 0.1, (200, 4))
    found, _ = bounded_fits(loadings, yields, np.ones((200, 7)), lower, lower + 0.5)
    for row, a, y, least in zip(found, loadings, yields, lower, strict=True):
        assert row == pytest.approx(optimize.lsq_linear(a.T, y, (least, least + 0.5), "bvls").x, abs=1e-9)


@pytest.mark.parametrize("taus", [(0.8, 6), (7, 1.5)])
def test_svensson_recovers_its_parameters_despite_a_missing_yield(taus):
    truth = [0.05, -0.03, 0.02, -0.04, *taus]
    yields = np.where(TIMES == 3, np.nan, svensson(TIMES, *truth))
    assert rf.fit_curve(yield_panel([yields]), "svensson").params.iloc[0].to_numpy() == pytest.approx(
        truth, rel=1e-3
    )


def test_weighted_estimates_and_standard_errors_agree_with_scipy():
    truth, weights = [0.05, -0.03, 0.04, 2], np.linspace(1, 3, len(TIMES))
    yields = nelson_siegel(TIMES, *truth) + 2e-4 * np.random.default_rng(1).standard_normal(len(TIMES))
    fit = rf.fit_curve(yield_panel([yields]), weights=weights)
    wanted, covariance = optimize.curve_fit(nelson_siegel, TIMES, yields, truth, sigma=weights**-0.5)
    assert fit.params.iloc[0].to_numpy() == pytest.approx(wanted, rel=1e-3)
    assert fit.stderr.iloc[0].to_numpy() == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-2)


def test_the_search_is_global(treasury):
    fit = rf.fit_curve(treasury)
    for yields, errors in zip(treasury.values[::8], fit.errors_bp.to_numpy()[::8], strict=True):
        designs = (
            np.column_stack([nelson_siegel(treasury.maturities, *unit, tau) for unit in np.eye(3)])
            for tau in np.geomspace(0.1, 30, 150)
        )
        assert errors @ errors <= 1e8 * min(np.linalg.lstsq(a, yields)[1][0] for a in designs) * (1 + 1e-6)


def test_bayazits_constraints_hold(treasury):
    pinned = rf.fit_curve(treasury, constraints="short-end-equal")
    assert pinned.short_rates.to_numpy() == pytest.approx(treasury.values[:, 0], abs=1e-15)
    names = ["positive-level", "short-end-below", "negative-curvature"]
    fit = rf.fit_curve(treasury, constraints=names, decay_bounds=(25 / 365, 800 / 365))
    assert (fit.short_rates <= treasury.values[:, 0] + 1e-15).all()
    assert fit.params["beta0"].min() >= 0 >= fit.params["beta2"].max()
    assert fit.params["tau1"].between(25 / 365, 800.001 / 365).all()
    assert any("rests on a bound" in warning for warning in fit.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "most_bp"), [("us_par_curve_daily.csv", 3.0), ("euro_zero_curve_daily.csv", 0.05)]
)
def test_no_real_date_fails_or_explodes(name, most_bp):
    panel = rf.read_yields(shared_file(name))
    fit = rf.fit_curve(panel, "svensson")
    assert len(fit.params.dropna()) == len(panel)
    assert fit.params.filter(like="beta").abs().max().max() < 1.1
    assert np.abs(np.log(fit.params["tau1"] / fit.params["tau2"])).min() > np.log(1.199)
    assert fit.to_dict()["mean_rmse_bp"] < most_bp


def test_a_date_with_too_few_yields_is_left_out():
    yields = np.tile(nelson_siegel(TIMES, 0.05, -0.03, 0.04, 2), (3, 1))
    yields[1, 3:] = np.nan
    with pytest.warns(rf.FitWarning, match="Left out"):
        fit = rf.fit_curve(yield_panel(yields))
    assert list(fit.panel.periods) == [2]


@pytest.mark.parametrize(("quote", "coupons"), [("par", 2), ("par-annual", 1)])
def test_bootstrapped_zeros_price_the_bonds_at_par(quote, coupons):
    par = svensson(TIMES, 0.05, -0.055, 0.02, -0.04, 1, 5)
    par[5] = np.nan
    panel = yield_panel([par], quote=quote)
    times, zeros = np.append(0, panel.maturities), np.append(0, panel.values[0])
    for maturity, coupon in zip(panel.maturities, par[np.isfinite(par)], strict=True):
        period = min(maturity, 1 / coupons)
        discounts = np.exp(
            -np.interp(np.arange(1, round(maturity / period) + 1) * period, times, times * zeros)
        )
        assert coupon * period * discounts.sum() + discounts[-1] == pytest.approx(1, abs=1e-12)


def test_par_yields_with_no_positive_price_are_refused():
    with pytest.raises(rf.DataError, match="no positive price"):
        yield_panel([np.where(TIMES < 30, 0.01, 0.3)], quote="par")


TRUTHS = {
    "vasicek": {"kappa": 0.3, "theta": 0.06, "sigma": 0.02},
    "cir": {"kappa": 0.3, "theta": 0.06, "sigma": 0.1},
}


def calibrated(model):
    yields = rf.price(model, TRUTHS[model], rate=0.02, maturities=TIMES).yields.to_numpy()
    return rf.fit_curve(yield_panel([yields] * 3), model)


@pytest.mark.parametrize("model", TRUTHS)
def test_a_calibration_recovers_the_model(model):
    assert dict(calibrated(model).params.iloc[0]) == pytest.approx(TRUTHS[model] | {"rate": 0.02}, rel=2e-3)


@pytest.mark.parametrize("model", TRUTHS)
@pytest.mark.parametrize(("scheme", "steps"), [("exact", 24), ("euler", 1)])
def test_forecasts_agree_with_simulation(model, scheme, steps):
    fit = calibrated(model)
    found, drawn = (fit.forecast(steps, scheme=scheme, paths=paths).to_pandas() for paths in (None, 40_000))
    kept = np.exp(-0.3 * steps / 12) if scheme == "exact" else 1 - 0.3 / 12
    mean = rf.price(model, TRUTHS[model], rate=0.06 - 0.04 * kept, maturities=TIMES).yields
    assert found["mean"].to_numpy()[1:] == pytest.approx(mean.to_numpy(), abs=1e-5)
    assert (np.abs(found["mean"] - drawn["mean"]) < 4 * drawn["stderr"]).all()
    for end in ("lower", "upper"):
        assert (np.abs(found[end] - drawn[end]) < 0.02 * (found["upper"] - found["lower"])).all()


def test_dynamic_nelson_siegel_regresses_on_the_past_alone(treasury):
    design = np.column_stack([nelson_siegel(treasury.maturities, *unit, 1 / 0.7308) for unit in np.eye(3)])
    factors = np.linalg.lstsq(design, treasury.values[:50].T)[0]
    ahead = [np.polyval(np.polyfit(factor[:-3], factor[3:], 1), factor[-1]) for factor in factors]
    made = DieboldLi().predict(treasury, Block(0, 49, range(49, 50), (3,)))
    assert made.mean.ravel() == pytest.approx(design @ ahead, abs=1e-10)


def test_a_backtest_scores_each_forecast_against_the_date_that_it_is_for(treasury):
    panel = some_dates(treasury, np.arange(32))
    scores = rf.backtest_curve(panel, 2, window=30).to_pandas()
    assert scores["rmse_bp"].is_monotonic_increasing
    actual, known = panel.values[31], some_dates(panel, np.arange(30))
    wanted = {"no-change": panel.values[29]}
    for name, method in [("vasicek", "least-squares"), ("cir", "least-squares"), ("vasicek-kalman", "mle")]:
        wanted[name] = (
            rf.fit_curve(known, name.split("-")[0], method).forecast(2).to_pandas()["mean"].to_numpy()[1:]
        )
    errors = pd.Series({name: 1e4 * np.sqrt(np.mean((actual - x) ** 2)) for name, x in wanted.items()})
    assert dict(scores["rmse_bp"][errors.index]) == pytest.approx(dict(errors), rel=1e-3)


def test_a_fitted_curve_feeds_price_and_fit():
    zeros = rf.read_yields("us-treasury", start=2007, end=2014, quote="par")
    fit, times = rf.fit_curve(zeros, "svensson"), [0.5, 2.6, 8.3, 30]
    matched = rf.price(
        "hull-white", {"kappa": 0.1, "sigma": 0.01}, curve=fit, date="2010-06", maturities=times
    )
    assert matched.yields.to_numpy() == pytest.approx(
        fit.yields(times).loc["2010-06"].to_numpy()[0], abs=2e-6
    )
    assert rf.fit(fit.short_rates).rates.values == pytest.approx(fit.short_rates.to_numpy())
