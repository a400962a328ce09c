"""Comparisons, and the tests of one model within another."""

import numpy as np
import pytest
from scipy import special, stats

import ratefit as rf
from examples import series_of
from ratefit.estimation.comparison.bootstrap import Bootstrap
from ratefit.estimation.comparison.ranking import evidence_of
from support import monthly, switching_series, us_fit, us_rates, wilson_rates


def test_the_table_is_the_fits_best_first():
    fits = [us_fit("vasicek"), us_fit("vasicek:2"), us_fit("vasicek:2", "em")]
    found = rf.compare(fits)
    assert list(found.table.index) == [("vasicek:2", "mle"), ("vasicek:2", "em"), ("vasicek", "mle")]
    assert found.table["bic"].iloc[-1] == fits[0].bic
    assert found.to_dict()["fits"] == [fit.to_dict() for fit in fits]
    assert np.isnan(found.ratio_tests.loc[("vasicek", "vasicek:2"), "pvalue"])


def test_different_samples_are_refused():
    with pytest.raises(rf.ModelError, match="different samples"):
        rf.compare([us_fit("vasicek"), rf.fit("us-tbill")])


def test_a_failed_fit_is_a_row_and_a_shift_mends_it():
    rates = monthly(us_rates().values[:100] - 0.01)
    with pytest.warns(rf.FitWarning, match="cir by mle failed"):
        found = rf.compare(rates, models="cir,vasicek")
    assert "shift" in found.table.loc[("cir", "mle"), "error"]
    assert [fit.model for fit in found.fits] == ["vasicek"]
    assert rf.compare(rates, models="cir,vasicek", shift=0.01).table["error"].isna().all()


def test_a_ratio_test_is_the_regressions():
    r = us_rates().values
    held = rf.fit(us_rates(), fix={"rho": 0.98})
    test = rf.compare([held, us_fit("vasicek")]).ratio_tests.iloc[0]
    free = np.var(r[1:] - np.polyfit(r[:-1], r[1:], 1)[0] * r[:-1])
    statistic = (len(r) - 1) * np.log(np.var(r[1:] - 0.98 * r[:-1]) / free)
    assert [test["statistic"], test["df"], test["pvalue"]] == pytest.approx(
        [statistic, 1, stats.chi2.sf(statistic, 1)]
    )


def test_only_nested_models_are_tested_and_unit_roots_are_marked():
    found = rf.compare(wilson_rates(), models="merton,vasicek,cir,gbm,ckls", methods="mle,euler")
    tests = found.ratio_tests
    assert tests["irregular"].fillna("").to_dict() == {
        ("merton", "vasicek"): "unit root",
        ("merton", "ckls"): "unit root",
        ("vasicek", "ckls"): "",
        ("cir", "ckls"): "",
        ("gbm", "ckls"): "unit root",
    }
    gain = found.table["loglik"].xs("mle", level="method")
    assert tests.loc[("cir", "ckls"), "statistic"] == pytest.approx(2 * (gain["ckls"] - gain["cir"]))


def test_failed_replications_cannot_make_a_test_significant():
    assert Bootstrap(5.0, np.array([1, 2, np.nan, 7]), ["why"]).pvalue == 3 / 5


def test_the_bootstrap_finds_wilsons_regimes_and_fits_the_smaller_model_itself():
    found = rf.compare(rf.fit(wilson_rates(), "vasicek:2:level", starts=4), bootstrap=19, workers=1)
    test = found.ratio_tests.loc["vasicek", "vasicek:2:level"]
    assert test["statistic"] == pytest.approx(2 * (2447.56 - 2388.55), abs=0.03)
    assert (test["pvalue"], test["failures"]) == (1 / 20, 0)
    assert "rejects vasicek in favour" in " ".join(found.summary().notes)


@pytest.mark.slow
def test_the_bootstrap_holds_its_size_under_one_regime():
    """With 9 replications a valid p-value is uniform on tenths, which tests the size at every level."""
    pvalues = []
    for seed in range(100):
        rates = monthly(switching_series([0.95], [0.0025], [0.003], [[1.0]], 80, seed))
        fit = rf.fit(rates, "vasicek:2", starts=1, seed=seed)
        pvalues.append(rf.compare(fit, bootstrap=9, seed=seed, workers=1).ratio_tests["pvalue"].iloc[0])
    for level in (0.1, 0.3, 0.5):
        assert stats.binomtest(int(np.sum(np.array(pvalues) <= level)), 100, level).pvalue > 0.003


@pytest.mark.slow
def test_the_bootstrap_of_a_unit_root_has_dickey_and_fullers_law():
    fits = [rf.fit(us_rates(), fix={"rho": 1, "intercept": 0}), us_fit("vasicek")]
    replicated = evidence_of(rf.compare(fits, bootstrap=400, workers=1)).tests[0].bootstrap.replicated
    # Twice their Phi_1, whose 5% point is 4.59. Chi-square's is 5.99.
    assert stats.binomtest(int(np.sum(replicated > 9.18)), 400, 0.05).pvalue > 0.003
    assert np.mean(replicated > 5.99) > 0.12


def test_a_bootstrap_that_fails_does_not_lose_the_comparison(monkeypatch):
    monkeypatch.setattr("ratefit.estimation.comparison.ratios.bootstrap_ratio", lambda *arguments: 1 / 0)
    found = rf.compare([us_fit("vasicek"), us_fit("vasicek:2")], bootstrap=19)
    assert found.warnings[0].startswith("A test against vasicek:2 failed.")
    assert len(found.table) == 2


def test_asking_for_a_useless_bootstrap_is_doubted():
    with pytest.warns(rf.FitWarning, match="nothing to bootstrap"):
        rf.compare(us_fit("vasicek"), bootstrap=19)


@pytest.mark.slow
def test_posteriors_are_scored_by_leaving_out_each_step():
    """With many draws and no outliers, smoothing the importance weights changes next to nothing."""
    fit = rf.fit(series_of("vasicek", 100), "vasicek", "bayes")
    terms = fit.idata["log_likelihood"]["rate"].to_numpy().reshape(-1, fit.nobs)
    importance = np.sum(np.log(len(terms)) - special.logsumexp(-terms, axis=0))
    found = rf.compare([fit, fit])
    assert list(found.loo["elpd"]) == pytest.approx([importance] * 2, abs=0.05)
    assert found.loo["weight"].sum() == pytest.approx(1)
    assert "not a test on unseen data" in found.to_dict()["loo"]["meaning"]
