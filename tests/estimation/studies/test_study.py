"""Monte Carlo studies, against what theory says of the estimators."""

import numpy as np
import pandas as pd
import pytest

import ratefit as rf
from ratefit.estimation.studies import measures
from ratefit.estimation.studies.replication import Replication
from support import monthly, us_fit

AR = {"rho": 0.6, "intercept": 0.02, "sd": 0.003}
PRIORS = {
    "rho": {"dist": "Normal", "mu": 0.5, "sigma": 0.1},
    "intercept": {"dist": "Normal", "mu": 0.02, "sigma": 0.005},
    "sd": {"dist": "LogNormal", "mu": -5.8, "sigma": 0.5},
}


@pytest.mark.slow
def test_bias_rmse_and_coverage_are_kendalls_and_the_normal_laws():
    study = rf.study("vasicek", AR, sizes=100, replications=400, options={"errors": "hessian"}, workers=1)
    rho = study.table.loc[100, "mle", "rho"]
    assert rho["truth"] == 0.6
    assert abs(rho["bias"] + (1 + 3 * 0.6) / 99) < 3 * rho["bias_error"]
    assert abs(rho["rmse"] - np.hypot(np.sqrt((1 - 0.6**2) / 99), 2.8 / 99)) < 3 * rho["rmse_error"]
    assert abs(rho["coverage"] - 0.95) < 3 * rho["coverage_error"]
    errors = study.replications.xs("rho", level="parameter")["estimate"].to_numpy() - 0.6
    again = np.random.default_rng(0).choice(errors, (2000, 400))
    resampled = [again.mean(axis=1).std(), np.sqrt((again**2).mean(axis=1)).std()]
    assert list(rho[["bias_error", "rmse_error"]]) == pytest.approx(resampled, rel=0.1)


def test_methods_share_each_series_and_its_truth():
    study = rf.study("vasicek", AR, methods="mle,euler", sizes=50, replications=3)
    found = study.replications[["truth", "estimate"]].unstack("method")
    np.testing.assert_allclose(*found.xs("rho", level="parameter")["estimate"].T.to_numpy(), rtol=1e-5)
    np.testing.assert_allclose(found.xs("kappa", level="parameter")["truth"], -12 * np.log(0.6))


def test_failures_are_counted_as_misses(monkeypatch):
    work = Replication.__call__
    monkeypatch.setattr(
        Replication, "__call__", lambda task, item: work(task, item) if item[0] % 2 else 1 / 0
    )
    with pytest.warns(rf.FitWarning, match="failed in 10 of 20"):
        study = rf.study("vasicek", AR, sizes=100, replications=20, workers=1)
    assert study.runs["failures"].tolist() == [10]
    assert (study.table["estimates"] == 10).all()
    assert (study.table["coverage"] <= 0.5).all()
    assert study.replications["error"].count() == 10 * len(study.table)


def test_unbounded_intervals_are_counted():
    truth = {"kappa": 0.05, "theta": 0.05, "sigma": 0.01}
    study = rf.study("vasicek", truth, sizes=120, replications=12, workers=1)
    table = study.table.droplevel(["size", "method"])
    assert table.loc["theta", "unbounded"] > 0.5 > table.loc["kappa", "unbounded"]
    assert table.loc["kappa", "median_width"] < table.loc["theta", "median_width"] == np.inf
    assert "Unbounded" in str(study)


def test_poor_coverage_is_warned_of():
    """With kappa held at five times the truth, theta seems far better known than it is."""
    truth, options = {"kappa": 0.2, "theta": 0.05, "sigma": 0.01}, {"fix": {"kappa": 1}}
    with pytest.warns(rf.FitWarning, match="cover much less:.* theta"):
        rf.study("vasicek", truth, replications=50, options=options, workers=1)


def test_the_truths_regimes_are_numbered_as_the_fits_are():
    params = {"kappa": 1, "theta": 0.05, "sigma": [0.03, 0.005], "transition": [[0.9, 0.1], [0.02, 0.98]]}
    study = rf.study("vasicek:2", params, sizes=400, replications=3, options={"starts": 6})
    table = study.table.droplevel(["size", "method"])
    assert list(table.loc[["sigma[1]", "transition[1,1]"], "truth"]) == pytest.approx([0.005, 0.98])
    assert table.loc["sigma[1]", "rmse"] < 0.001


def test_a_fit_gives_its_own_design_and_more_replications_extend_a_checkpoint(tmp_path):
    fit = us_fit("vasicek")
    few, more = (rf.study(fit, replications=count, checkpoint=tmp_path).replications for count in (2, 3))
    assert few.index[0][0] == len(fit.rates)
    assert few["truth"].iloc[0] == fit.params["kappa"]
    pd.testing.assert_frame_equal(
        few, more.iloc[: len(few)]
    )  # the seconds too, so they were not fitted again


def test_the_rank_test_tells_a_posterior_that_is_too_narrow():
    from scipy import special

    scores = np.random.default_rng(0).standard_normal(300)
    assert measures.rank_pvalue(pd.Series(special.ndtr(scores))) > 0.01
    assert measures.rank_pvalue(pd.Series(special.ndtr(2 * scores))) < 1e-4


@pytest.mark.slow
def test_a_calibration_ranks_each_prior_draw_in_its_posterior():
    from matplotlib.figure import Figure

    options = {"draws": 100, "tune": 100, "chains": 2}
    study = rf.study("vasicek", priors=PRIORS, sizes=40, replications=12, options=options, workers=1)
    found = study.replications.xs("sd", level="parameter")
    assert found["truth"].nunique() == 12
    assert ((found["rank"] > 0.5) == (found["truth"] > found["estimate"])).all()
    assert study.table["rank_pvalue"].min() > 0.001
    assert len(rf.plot.calibration(study, ax=Figure()).lines) == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs its truth"),
        ({"priors": {"rho": PRIORS["rho"]}}, "Add intercept and sd"),
        ({"params": AR, "sizes": [3]}, "size"),
        ({"params": AR, "options": {"fix": {"gamma": 1}}}, "no parameter 'gamma'"),
        ({"params": AR, "options": {"starts": 0}}, "Every replication failed. starts"),
    ],
)
def test_bad_designs_are_refused(options, message):
    with pytest.raises(rf.ModelError, match=message):
        rf.study("vasicek", **{"replications": 2} | options)


def test_few_changes_of_regime_are_warned_of():
    shocks = np.random.default_rng(0).standard_normal(400) * np.tile(np.repeat([0.0005, 0.005], 50), 4)
    short, long = (rf.fit(monthly(0.05 + shocks[:count].cumsum()), "vasicek:2") for count in (100, 400))
    assert any("only about one change of regime" in warning for warning in short.warnings)
    assert not any("of regime," in warning for warning in long.warnings)
