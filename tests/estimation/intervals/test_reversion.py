"""The intervals of kappa and theta, against published critical values and by their coverage."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import ratefit as rf
from ratefit.estimation.intervals.wild import WildBootstrap
from ratefit.estimation.problem.samples import simulated_series
from ratefit.estimation.results.result import solution_of
from support import monthly, us_fit, us_rates

ENDS = ["lower", "upper"]


def series(kappa, shocks, first=0.05):
    rho = np.exp(-kappa / 12)
    return simulated_series(
        0.05 + signal.lfilter([1], [1, -rho], np.r_[first - 0.05, shocks]), "monthly", 1 / 12
    )


def normal(seed, months):
    return 0.002 * np.random.default_rng(seed).standard_normal(months)


def test_at_a_unit_root_the_critical_values_are_dickey_and_fullers():
    """Each series has its own conditional law, and their mixture is the unconditional one."""
    tests = [solution_of(rf.fit(series(0, normal(seed, 500)))).confidence.tests[0] for seed in range(60)]
    pooled = np.concatenate([WildBootstrap(test.regression).adjustment_statistics(0.0) for test in tests])
    assert_allclose(np.quantile(pooled, [0.5, 0.9, 0.95, 0.99]), [1.57, 2.57, 2.86, 3.43], atol=0.12)


@pytest.mark.parametrize("model", ["vasicek", "cir", "exponential-vasicek"])
def test_far_from_a_unit_root_they_are_walds(model):
    fit = rf.fit(series(3, normal(0, 6000)), model)
    own, wald = fit.estimates(), fit.estimates(intervals="wald")
    gaps = np.abs(own[ENDS] - wald[ENDS]).max(axis=1) / own["stderr"]
    assert gaps[own["method"] != "small-sample"].max() < 0.3
    assert set(wald["method"]) == {"wald"}
    assert list(own.loc[["kappa", "theta", "sigma"], "method"]) == [
        "grid-bootstrap",
        "fieller",
        "small-sample",
    ]


def test_they_change_neither_the_estimates_nor_their_errors():
    fit = us_fit("vasicek")
    table = fit.estimates()
    assert_allclose(table.loc[fit.params.index, "estimate"], fit.params, rtol=0)
    assert_allclose(table.loc[fit.params.index, "stderr"], fit.stderr, rtol=0)
    assert_allclose(np.sqrt(np.diag(fit.covariance())), table["stderr"])


def test_the_us_bills_bound_neither_theta_nor_the_half_life():
    table = us_fit("vasicek").estimates()
    kappa = table.loc["kappa"]
    assert kappa["lower"] < 0 < kappa["upper"]
    assert list(table.loc["theta", ENDS]) == [-np.inf, np.inf]
    assert table.loc["half_life", "estimate"] == pytest.approx(np.log(2) / kappa["estimate"])
    assert list(table.loc["half_life", ENDS]) == [pytest.approx(np.log(2) / kappa["upper"]), np.inf]
    assert_allclose(table.loc["rho", ENDS].astype(float), np.exp(-kappa[ENDS[::-1]].astype(float) / 12))
    assert kappa["lower"] < table.loc["kappa_median_unbiased", "estimate"] < kappa["estimate"]


def test_a_positive_rate_has_a_positive_theta():
    assert 0 <= us_fit("cir").estimates().loc["theta", "lower"] < us_fit("cir").params["theta"]


def test_they_do_not_depend_on_the_units_or_the_origin_of_the_rate():
    rates = series(0.8, normal(1, 400))
    table = rf.fit(rates).estimates()
    moved = rf.fit(simulated_series(0.01 + 3 * rates.values, "monthly", 1 / 12)).estimates()
    assert_allclose(*(each.loc["kappa", ENDS].astype(float) for each in (table, moved)), rtol=1e-4)
    theta = 0.01 + 3 * table.loc["theta", ENDS].astype(float)
    assert_allclose(moved.loc["theta", ENDS].astype(float), theta, rtol=1e-4)


def test_a_higher_level_gives_a_wider_interval():
    fit = rf.fit(series(1, normal(2, 600)))
    tables = [fit.estimates(level) for level in (0.01, 0.5, 0.9, 0.99, 0.9999)]
    assert (np.diff([table["lower"] for table in tables], axis=0) <= 0).all()
    assert (np.diff([table["upper"] for table in tables], axis=0) >= 0).all()


@pytest.mark.parametrize(
    ("fix", "methods"),
    [({"theta": 0.04}, ["grid-bootstrap", ""]), ({"kappa": 0.2}, ["", "wald"])],
)
def test_what_is_fixed_has_no_interval(fix, methods):
    assert list(rf.fit(us_rates(), fix=fix).estimates().loc[["kappa", "theta"], "method"]) == methods


@pytest.mark.parametrize("method", ["em", "ols", "euler", "gmm"])
def test_estimators_of_one_regression_agree(method):
    own, mle = (
        us_fit("vasicek", each).estimates().loc["kappa", ENDS].astype(float) for each in (method, "mle")
    )
    assert_allclose(own, mle, atol=0.025)


def test_an_intercept_on_its_bound_still_leaves_intervals():
    falling = 0.08 * np.exp(np.cumsum(-0.02 + 10 * normal(4, 80))) - 0.0003 * np.arange(80) / 2
    fit = rf.fit(monthly(falling), "cir")
    assert fit.params["theta"] == 0
    table = fit.estimates()
    assert table.loc["kappa", "lower"] < fit.params["kappa"] <= table.loc["kappa", "upper"]
    assert table.loc["theta", "lower"] == 0


def test_missing_months_and_a_few_rates_are_taken():
    values = series(1, normal(3, 900)).values.copy()
    whole = rf.fit(monthly(values)).estimates().loc[["kappa", "theta"], ENDS]
    few = rf.fit(monthly(values[:6])).estimates()
    values[5:-5:7] = np.nan
    assert_allclose(rf.fit(monthly(values)).estimates().loc[["kappa", "theta"], ENDS], whole, rtol=0.1)
    assert not (few["lower"] > few["upper"]).any()


def test_a_drift_that_is_not_linear_keeps_walds_interval_and_its_warning():
    fit = rf.fit(rf.read_rates("us-tbill", start=1954, end=1990), "logistic")
    assert fit.estimates().loc["kappa", "method"] == "wald"
    assert "half_life" not in fit.estimates().index
    assert any("too narrow" in warning for warning in fit.warnings)
    assert not any("too narrow" in warning for warning in us_fit("vasicek").warnings)


def test_a_fit_computes_no_interval_until_asked():
    assert "confidence" not in vars(solution_of(rf.fit(us_rates())))


@pytest.mark.slow
@pytest.mark.parametrize("case", ["ordinary", "far start", "falling volatility"])
def test_they_cover_near_a_unit_root(case):
    """At 95%, fewer than 180 of 200 cover about once in a thousand. Wald's theta covers about 130."""
    covered, above = np.zeros(3), 0
    truth = np.array([0.2, 0.05, -0.05 * np.expm1(-0.2 / 12)])
    for seed in range(200):
        shocks = normal(seed, 120) * (np.repeat([3, 0.5], [30, 90]) if case == "falling volatility" else 1)
        table = rf.fit(series(0.2, shocks, 0.15 if case == "far start" else 0.05)).estimates()
        lower, upper = table.loc[["kappa", "theta", "intercept"], ENDS].to_numpy().T
        covered += (lower <= truth) & (truth <= upper)
        above += table.loc["kappa_median_unbiased", "estimate"] > 0.2
    assert covered.min() >= 180
    assert 77 <= above <= 123
