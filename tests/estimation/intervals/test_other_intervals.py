"""The parametric bootstrap, small-sample corrections, HAC errors, and how intervals are shown."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal, stats

import ratefit as rf
from ratefit.estimation.comparison.candidates import ComparisonResult
from ratefit.estimation.intervals.small_sample import bound_level
from ratefit.reports.tables.findings import findings
from support import SAVED, monthly, us_fit, us_rates

ENDS = ["lower", "upper"]


def walk(months, seed=0):
    return monthly(0.05 + 0.002 * np.random.default_rng(seed).standard_normal(months).cumsum())


def test_the_bootstrap_finds_the_exact_intervals_of_a_normal_sample():
    """Merton's changes are one, so Student's and the chi-squared intervals are exact."""
    rates = walk(13)
    changes = np.diff(rates.values)
    fit = rf.fit(rates, "merton", errors="hessian")
    table = fit.estimates(0.8, intervals="bootstrap", workers=1)
    drift = 12 * np.array(stats.t.interval(0.8, 11, changes.mean(), stats.sem(changes)))
    sigma = np.sqrt(12 * 12 * changes.var() / stats.chi2.ppf([0.9, 0.1], 11))
    # A 10% quantile of 399 draws has an error of about a tenth of the statistic's sd.
    assert (np.abs(table[ENDS].to_numpy() - [drift, sigma]).max(axis=1) < 0.35 * table["stderr"]).all()
    assert set(table["method"]) == {"bootstrap"}


@pytest.mark.parametrize(("model", "method"), [("vasicek:2", "em"), ("vasicek", "ols"), ("vasicek", "gmm")])
def test_any_fit_can_be_bootstrapped(model, method):
    fit = us_fit(model, method)
    table = fit.estimates(0.8, intervals="bootstrap", resamples=39, workers=1)
    rows = table[table["method"] == "bootstrap"]
    assert {"sigma", "sigma[1]"} & set(rows.index)
    assert ((rows["lower"] < rows["estimate"]) & (rows["estimate"] < rows["upper"])).all()
    assert set(table.filter(regex=r"^kappa(\[|$)", axis=0)["method"]) == {"grid-bootstrap"}
    assert "39 series (seed 0)" in " ".join(str(fit.summary(intervals="bootstrap", resamples=39)).split())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"intervals": "exact"}, "Choose from auto, wald, bootstrap"),
        ({"resamples": 99}, "resamples is for bootstrap"),
        ({"intervals": "bootstrap", "resamples": 5}, "39"),
        ({"intervals": "bootstrap", "resamples": 10**9}, "100,000"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(rf.ModelError, match=message):
        us_fit("vasicek").estimates(**options)


def test_a_posterior_keeps_its_own_intervals():
    fit = rf.load(SAVED / "v1-bayes.json")
    assert set(fit.estimates()["method"]) <= {"posterior", ""}
    with pytest.raises(rf.ModelError, match="own quantiles"):
        fit.estimates(intervals="wald")


@pytest.mark.parametrize("method", ["ols", "mle", "em"])
def test_hac_errors_are_newey_and_wests(method):
    rates, names = us_rates().values, ["intercept", "rho"]
    theirs = sm.OLS(rates[1:], sm.add_constant(rates[:-1])).fit(cov_type="HAC", cov_kwds={"maxlags": 6})
    fit = rf.fit(us_rates(), method=method, errors="hac")
    assert_allclose(fit.estimates().loc[names, "stderr"], theirs.bse, rtol=1e-4)
    assert fit.to_dict()["errors"] == "hac"
    assert_allclose(us_fit("vasicek").covariance("hac").loc[names, names], theirs.cov_params(), rtol=1e-4)


def test_clustered_volatility_widens_sigmas_interval_and_constant_volatility_hardly_does():
    def ratio(fit):
        own, wald = (fit.estimates(intervals=kind).loc["sigma"] for kind in ("auto", "wald"))
        return np.log(own["upper"] / own["lower"]) / np.log(wald["upper"] / wald["lower"])

    assert 1 <= np.median([ratio(rf.fit(walk(600, seed))) for seed in range(9)]) < 1.2
    assert ratio(us_fit("vasicek")) > 2


@pytest.mark.slow
def test_sigma_is_covered_under_garch_t_shocks():
    """At 95%, fewer than 133 of 150 cover about once in a thousand. Wald's covers about 75."""
    rng, variance, shocks = np.random.default_rng(0), np.ones(150), []
    for _ in range(900):
        shocks.append(np.sqrt(0.6 * variance) * rng.standard_t(5, 150))
        variance = 0.05 + 0.1 * shocks[-1] ** 2 + 0.85 * variance
    paths = 0.05 + 0.001 * np.cumsum(shocks[300:], axis=0).T
    ends = np.array([rf.fit(monthly(path), "merton").estimates().loc["sigma", ENDS] for path in paths])
    assert np.sum((ends[:, 0] < 0.001 * np.sqrt(12)) & (ends[:, 1] > 0.001 * np.sqrt(12))) >= 133


def test_a_switching_models_intervals_contain_walds():
    own, wald = (us_fit("vasicek:2").estimates(intervals=kind) for kind in ("auto", "wald"))
    rows = own["method"] == "small-sample"
    assert {"sigma[2]", "duration[1]"} <= set(own.index[rows])
    assert ((own["lower"] < wald["lower"]) & (wald["upper"] < own["upper"]))[rows].all()


def test_the_level_of_a_bounds_profile_is_exact_for_a_uniform_sample():
    """The likelihood of its upper end b is b^-n, so the profile ends where n log(b / max) is the drop."""
    drop = stats.chi2.ppf(bound_level(0.95), 1) / 2
    assert stats.beta(50, 1).sf(np.exp(-drop / 50)) == pytest.approx(0.95)


def test_the_report_says_that_theta_is_unbounded():
    text = " ".join(findings(ComparisonResult([us_fit("vasicek")])))
    assert "a half-life of 6.4 years. The data set no lower or upper limit to that level." in text


def test_a_fit_with_regressors_has_every_kind_of_interval():
    rng = np.random.default_rng(0)
    gap = rng.standard_normal(300)
    rates = 5 + signal.lfilter([1], [1, -0.8], 0.1 * gap + 0.2 * rng.standard_normal(300))
    frame = pd.DataFrame({"bill": rates, "gap": gap}, pd.date_range("1990", periods=300, freq="MS"))
    fit = rf.fit(rf.read_rates(frame, column="bill", units="percent"), regressors="gap")
    wald, table = (
        fit.estimates(intervals="wald"),
        fit.estimates(intervals="bootstrap", resamples=79, workers=1),
    )
    names = ["kappa", "theta", "coef_gap"]
    assert list(table.loc[names, "method"]) == ["grid-bootstrap", "fieller", "bootstrap"]
    assert (np.abs(table[ENDS] - wald[ENDS]).max(axis=1) / table["stderr"])[names].max() < 1


def test_unbounded_ends_are_named_in_json_and_in_words(tmp_path):
    fit = us_fit("vasicek")
    estimates = json.loads(json.dumps(fit.to_dict(), allow_nan=False))["estimates"]
    assert [estimates["theta"][key] for key in (*ENDS, "unbounded", "method")] == [
        None,
        None,
        ENDS,
        "fieller",
    ]
    assert (estimates["half_life"]["unbounded"], estimates["kappa"]["unbounded"]) == (["upper"], [])
    assert fit.to_dict(intervals="wald")["estimates"]["theta"]["unbounded"] == []
    line = next(line for line in str(fit.summary()).splitlines() if line.startswith("theta"))
    assert line.split()[-3:] == ["unbounded", "unbounded", "fieller"]
    assert rf.load(fit.save(tmp_path / "fit.json")).to_dict()["estimates"] == estimates
