"""The likelihood, its gradients and its maxima, against statsmodels, Stata and finite differences."""

import ast
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime

import ratefit as rf
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.registry import find_model
from support import monthly, shared_file, switching_series, us_fit, us_rates, wilson_rates

PARTS = ["level", "speed", "volatility", "level+speed", "level+volatility", "speed+volatility"]


def peer(fit):
    """statsmodels' model of the same rates in percent, and our estimates as its parameter vector."""
    rates, ar = 100 * fit.rates.values, fit.ar
    model = sm.tsa.MarkovRegression(rates[1:], fit.regimes, exog=rates[:-1], switching_variance=True)
    moves = fit.transition.to_numpy()[:, :-1].ravel(order="F")
    return model, np.concatenate([moves, 100 * ar["intercept"], ar["rho"], (100 * ar["sd"]) ** 2])


@pytest.mark.parametrize("name", ["vasicek:2", "vasicek:3", "vasicek:2:level"])
def test_likelihood_and_probabilities_equal_statsmodels_at_the_same_parameters(name):
    fit = us_fit(name)
    model, params = peer(fit)
    theirs = model.smooth(params, cov_type="none")
    assert_allclose(fit.pointwise_loglik - np.log(100), theirs.llf_obs, atol=1e-8)
    assert_allclose(fit.filtered_probs, theirs.filtered_marginal_probabilities, atol=1e-8)
    assert_allclose(fit.smoothed_probs, theirs.smoothed_marginal_probabilities, atol=1e-8)


@pytest.mark.parametrize(("errors", "cov_type"), [("hessian", "approx"), ("sandwich", "robust")])
def test_standard_errors_equal_statsmodels(errors, cov_type):
    fit = rf.fit(us_rates(), "vasicek:2", errors=errors)
    model, params = peer(fit)
    theirs, ours = model.smooth(params, cov_type=cov_type).bse, fit.estimates()["stderr"]
    assert_allclose(ours[["transition[1,1]", "transition[2,1]"]], theirs[:2], rtol=1e-3)
    assert_allclose(100 * ours[["intercept[1]", "intercept[2]"]], theirs[2:4], rtol=1e-3)
    assert_allclose(ours[["rho[1]", "rho[2]"]], theirs[4:6], rtol=1e-3)
    assert_allclose(2e4 * fit.ar["sd"].to_numpy() * ours[["sd[1]", "sd[2]"]], theirs[6:], rtol=1e-3)


def test_the_delta_method_gives_the_textbook_errors_of_kappa_and_theta():
    fit = us_fit("vasicek")
    rho, intercept, _ = fit.ar
    covariance = fit.covariance().loc[["rho", "intercept"], ["rho", "intercept"]].to_numpy()
    slope = np.array([intercept / (1 - rho) ** 2, 1 / (1 - rho)])
    assert fit.stderr["kappa"] == pytest.approx(12 * np.sqrt(covariance[0, 0]) / rho, rel=1e-5)
    assert fit.stderr["theta"] == pytest.approx(np.sqrt(slope @ covariance @ slope), rel=1e-5)


@pytest.mark.parametrize("method", ["em", "mle"])
def test_statas_federal_funds_maximum_is_reached(method):
    """Stata's mswitch dr with one lag, as statsmodels' own tests quote it."""
    # Read rather than imported: that module has markers that pytest does not know here.
    source = Path(sm.__file__).parent / "tsa" / "regime_switching" / "tests" / "test_markov_regression.py"
    assignments = (node for node in ast.parse(source.read_text()).body if isinstance(node, ast.Assign))
    fedfunds = next(ast.literal_eval(node.value) for node in assignments if node.targets[0].id == "fedfunds")
    rates = monthly(np.array(fedfunds) / 100)
    fit = rf.fit(rates, "vasicek:2:level+speed", method)
    assert fit.loglik - fit.nobs * np.log(100) == pytest.approx(-264.71069, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "fix"),
    [
        ("vasicek", None),
        ("vasicek:2", None),
        ("vasicek:3:level+volatility", None),
        ("vasicek:2:speed", None),
        ("vasicek:2", {"theta": [0.04, None], "sigma": [None, 0.03]}),
    ],
)
@pytest.mark.parametrize("gaps", [False, True])
def test_gradients_equal_finite_differences(name, fix, gaps):
    values = us_rates().values[:120].copy()
    values[[10, 40, 41, 42]] = np.nan if gaps else values[[10, 40, 41, 42]]
    problem = SeriesProblem(monthly(values), find_model(name), fix)
    start = problem.constraints.guess
    scales = problem.scales(start)
    vector = problem.layout.to_vector(start) + scales * np.random.default_rng(1).normal(size=len(scales))
    numerical = approx_fprime(
        0 * scales, lambda move: problem.loglik_and_gradient(vector + scales * move)[0], 1e-3, centered=True
    )
    assert_allclose(problem.loglik_and_gradient(vector)[1] * scales, numerical, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    "name", ["vasicek", "vasicek:2", "vasicek:3", *(f"vasicek:2:{parts}" for parts in PARTS)]
)
def test_em_and_mle_reach_the_same_maximum_with_the_same_errors(name):
    em, mle = us_fit(name, "em"), us_fit(name, "mle")
    assert em.converged
    assert mle.converged
    assert em.loglik == pytest.approx(mle.loglik, abs=1e-6)
    assert_allclose(em.stderr["sigma"], mle.stderr["sigma"], rtol=1e-3)
    assert np.diff(em.loglik_trace).min() > -1e-9
    assert em.loglik_trace.iloc[-1] == pytest.approx(em.loglik, abs=1e-8)


@pytest.mark.parametrize("fix", [None, {"theta": 0.05}, {"transition": [[0.9, 0.1], [0.2, 0.8]]}])
def test_em_and_mle_agree_over_gaps_and_under_constraints(fix):
    values = us_rates().values[:400].copy()
    values[[50, 51, 200, 300, 301, 302]] = np.nan
    em, mle = (rf.fit(monthly(values), "vasicek:2", method, fix=fix, starts=10) for method in ("em", "mle"))
    assert em.loglik == pytest.approx(mle.loglik, abs=1e-5)
    assert np.diff(em.loglik_trace).min() > -1e-8
    assert any("several periods" in warning for warning in em.warnings)


@pytest.mark.parametrize("method", ["em", "mle"])
def test_known_parameters_are_recovered(method):
    truth = {"rho": [0.98, 0.9], "intercept": [0.0008, 0.007], "sd": [0.002, 0.007]}
    transition = [[0.97, 0.03], [0.08, 0.92]]
    fit = rf.fit(
        monthly(switching_series(**truth, transition=transition, count=5000, seed=1)), "vasicek:2", method
    )
    known = {f"{name}[{at + 1}]": value for name, values in truth.items() for at, value in enumerate(values)}
    known |= {
        "transition[1,2]": 0.03,
        "transition[2,1]": 0.08,
        "kappa[2]": -12 * np.log(0.9),
        "theta[2]": 0.07,
    }
    table = fit.estimates().loc[list(known)]
    assert ((table["estimate"] - list(known.values())).abs() < 4 * table["stderr"]).all()
    assert (table["stderr"] < 0.25 * table["estimate"]).all()


@pytest.mark.parametrize(
    ("name", "loglik"),
    [
        ("vasicek", 2388.552),
        ("vasicek:2:level", 2447.564),
        ("vasicek:2:level+speed", 2451.161),
        ("vasicek:2:level+volatility", 2594.393),
        ("vasicek:2", 2595.510),
        ("vasicek:3", 2659.401),
    ],
)
def test_the_best_maxima_of_wilsons_sample_are_found_from_any_seed(name, loglik):
    """The maxima come from an independent search with many more starts."""
    found = [rf.fit(wilson_rates(), name, "em", seed=seed).loglik for seed in range(3)]
    assert_allclose(found, loglik, atol=1e-3, rtol=0)


@pytest.mark.parametrize(
    ("parts", "rho", "intercept", "variance", "leaving", "loglik"),
    [
        ("level", 0.980599, [0.065504, 0.172408], 0.250578, (0.104078, 0.107802), 2388.00),
        ("level+speed", [0.910129, 1.015129], [0.084838, 0.100863], 0.151707, (0.156964, 0.347454), 2426.99),
    ],
)
def test_the_likelihood_at_wilsons_table_8_3(parts, rho, intercept, variance, leaving, loglik):
    """His matrices have the current regime in columns, and his "sigma" is a variance in percent."""
    back, away = leaving
    fix = {"rho": rho, "intercept": np.divide(intercept, 100), "sd": np.sqrt(variance) / 100}
    fix["transition"] = [[1 - away, away], [back, 1 - back]]
    assert rf.fit(wilson_rates(), f"vasicek:2:{parts}", fix=fix).loglik == pytest.approx(loglik, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("file", ["us_tbill_monthly.csv", "us_tbill_daily.csv", "euro_3m_daily.csv"])
@pytest.mark.parametrize("regimes", [2, 3])
def test_pegged_daily_and_negative_series_fit(file, regimes):
    rates = rf.read_rates(shared_file(file))
    em, mle = (
        rf.fit(rates, f"vasicek:{regimes}", method, seed=seed) for seed, method in enumerate(["em", "mle"])
    )
    assert em.converged
    assert mle.converged
    assert em.loglik == pytest.approx(mle.loglik, abs=1e-4)
    assert (em.ar["sd"].diff().dropna() > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("regimes", [4, 5, 6])
def test_more_regimes_never_fit_worse(regimes):
    fit = us_fit(f"vasicek:{regimes}", "em")
    assert fit.converged
    assert fit.loglik > us_fit(f"vasicek:{regimes - 1}", "em").loglik
