"""Every registered model under every estimator."""

from functools import cache

import numpy as np
import pytest

import ratefit as rf
from examples import EXAMPLES, draw, series_of, values_of
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.registry import MODELS, find_model
from support import monthly, shared_file, wilson_rates

each_model = pytest.mark.parametrize("name", MODELS)


@cache
def fitted(name, method="mle"):
    return rf.fit(series_of(name), name, method)


def assert_recovers(fit, name):
    """Four standard errors, or for a bound the profile interval of about that level."""
    table = fit.estimates(level=0.9999)
    for key, truth in EXAMPLES[name].items():
        assert table.loc[key, "lower"] - 1e-12 <= truth <= table.loc[key, "upper"] + 1e-12, key


@each_model
def test_the_mle_recovers_the_parameters(name):
    fit, truth = fitted(name), rf.fit(series_of(name), name, fix=EXAMPLES[name])
    assert fit.converged
    assert 0 <= fit.loglik - truth.loglik < 12  # half a chi-square with six degrees of freedom, at 0.9995
    assert fit.residual_tests().loc["autocorrelation", "pvalue"] > 1e-3
    if name != "ait-sahalia":  # its drift rests on limits in a sample this short
        assert_recovers(fit, name)


@pytest.mark.filterwarnings("ignore:.*slipped decimal point")
@pytest.mark.parametrize("seed", range(3))
def test_cir_fits_a_path_that_all_but_touches_zero(seed):
    truth = {"kappa": 0.2, "theta": 0.01, "sigma": 0.25}
    rates = monthly(draw(MODELS["cir"], values_of("cir", **truth), 0.02, [1] * 600, 1, seed)[0])
    assert rates.values.min() < 1e-40
    cir = rf.fit(rates, "cir")
    assert cir.converged
    assert 0 <= cir.loglik - rf.fit(rates, "cir", fix=truth).loglik < 9  # chi-square's 0.9995 point, halved


@each_model
@pytest.mark.parametrize("method", ["em", "euler", "gmm"])
def test_the_other_estimators_land_near_the_mle(name, method):
    fit, mle = fitted(name, method), fitted(name)
    assert fit.converged
    at_its_estimates = rf.fit(series_of(name), name, fix=fit.params)
    assert -1e-6 < mle.loglik - at_its_estimates.loglik < (1e-5 if method == "em" else 8)


@each_model
def test_the_gradient_holds_with_any_parameter_fixed(name):
    grid = {key: EXAMPLES[name][key] for key in ("lower", "upper", "levels")} if name == "ehrenfest" else {}
    for key, value in EXAMPLES[name].items():
        problem = SeriesProblem(series_of(name), find_model(name), {key: value} | grid)
        vector = problem.layout.to_vector(problem.constraints.guess)
        assert problem.catalog.split(problem.catalog.evaluate(problem.constraints.guess))[
            key
        ] == pytest.approx(value)
        axes = np.diag(problem.scales(problem.constraints.guess))
        slopes = [
            (problem.loglik_and_gradient(vector + h)[0] - problem.loglik_and_gradient(vector - h)[0]) / 2e-3
            for h in axes / 1000
        ]
        assert axes @ problem.loglik_and_gradient(vector)[1] == pytest.approx(slopes, rel=1e-3, abs=1e-3)


@each_model
def test_a_fit_saves_and_loads(name, tmp_path):
    fit = fitted(name)
    again = rf.load(fit.save(tmp_path / "fit.json"))
    assert again.to_dict() == fit.to_dict()
    assert str(again.summary()) == str(fit.summary())
    assert again.simulate(3, 2, seed=1).rates.equals(fit.simulate(3, 2, seed=1).rates)
    assert ("ar" in fit.to_dict()) == (fit.ar is not None) == (name == "vasicek")


@pytest.mark.slow
@each_model
@pytest.mark.parametrize(("file", "shift"), [("us_tbill_monthly.csv", 0), ("us_tbill_daily.csv", 0.01)])
def test_it_fits_the_us_bills(name, file, shift):
    fit = rf.fit(rf.read_rates(shared_file(file)), name, shift=shift)
    assert fit.converged
    assert np.isfinite(fit.pointwise_loglik).all()
    assert fit.residuals.std() == pytest.approx(1, abs=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cir", "brennan-schwartz", "ehrenfest"])
def test_the_posterior_surrounds_the_mle(name):
    """The first two share one compiled graph, so this also shows that each keeps its own likelihood."""
    posterior, mle = rf.fit(series_of(name), name, "bayes", draws=300, tune=300, chains=2), fitted(name)
    smooth = mle.stderr.dropna().index
    assert ((posterior.params - mle.params).abs() / mle.stderr)[smooth].max() < 0.5
    assert (posterior.stderr / mle.stderr)[smooth].to_numpy() == pytest.approx(1, abs=0.3)
    assert posterior.predictive_checks().loc["change_sd", "pvalue"] == pytest.approx(0.5, abs=0.48)


@pytest.mark.slow
def test_the_posterior_of_cir_with_regimes_surrounds_the_mle():
    posterior, mle = (rf.fit(wilson_rates(), "cir:2", method, seed=1) for method in ("bayes", "mle"))
    assert posterior.diagnostics["max_rhat"] < 1.05
    assert ((posterior.params - mle.params).abs() / posterior.stderr)["sigma"].max() < 0.5
    assert (posterior.smoothed_probs - mle.smoothed_probs).abs().to_numpy().mean() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cir", "ckls", "exponential-vasicek"])
def test_regimes_are_recovered_by_mle_and_em(name):
    sigma = np.array([0.5, 1.3]) * EXAMPLES[name]["sigma"]
    truth = EXAMPLES[name] | {"sigma": list(sigma), "transition": [[0.96, 0.04], [0.06, 0.94]]}
    model = f"{name}:2:volatility"
    rates = rf.fit(series_of(name), model, fix=truth).simulate(1000, seed=0).rates[1].to_numpy()
    rates = monthly(rates)
    mle, em = (rf.fit(rates, model, method, starts=6) for method in ("mle", "em"))
    assert em.loglik == pytest.approx(mle.loglik, abs=1e-4)
    assert np.diff(em.loglik_trace).min() > -1e-8
    for key in EXAMPLES[name]:
        assert ((mle.params[key] - truth[key]).abs() < 4 * mle.stderr[key]).all(), key
