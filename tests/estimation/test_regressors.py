"""Both kinds of regressor, through every use of a fit."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import special

import ratefit as rf
from support import run_command, shared_file

TRUTH = {
    "rho": 0.95,
    "intercept": 0.002,
    "sd": [0.001, 0.004],
    "coef_gap": 0.0004,
    "logit_intercept": [[0, -2.5], [-2.0, 0]],
    "logit_stress": [[0, 0.02], [-0.01, 0]],
}
MODEL, BOTH = "vasicek:2:volatility", {"regressors": "gap", "transition_regressors": "stress"}


@cache
def table(count=900):
    """A plain simulator that shares no code with ours. The rates are in percent."""
    rng = np.random.default_rng(0)
    gap, stress = rng.standard_normal(count), 60 * rng.standard_normal(count)
    rates, regime = [0.04], 0
    for t in range(1, count):
        logits = np.array(TRUTH["logit_intercept"]) + np.array(TRUTH["logit_stress"]) * stress[t]
        regime = rng.choice(2, p=special.softmax(logits[regime]))
        rates.append(0.95 * rates[-1] + 0.002 + 0.0004 * gap[t] + TRUTH["sd"][regime] * rng.standard_normal())
    months = pd.date_range("1940-01-01", periods=count, freq="MS", name="date")
    return pd.DataFrame({"bill": 100 * np.array(rates), "gap": gap, "stress": stress}, months)


def read(frame=None, **options):
    return rf.read_rates(table() if frame is None else frame, column="bill", units="percent", **options)


@cache
def fitted(method="mle"):
    return rf.fit(read(), MODEL, method, starts=4, **BOTH)


def taylor_rule():
    return rf.read_rates(shared_file("us_taylor_rule_quarterly.csv"), column="fedfunds")


#: From Stata's manual for mswitch, for rates in percent.
STATA = {
    "transition": [[0.7279288, 0.2720712], [0.2114578, 0.7885422]],
    "intercept": [0.006554954, -0.000944924],
    "rho": [0.8314458, 0.9292574],
    "coef_ogap": [0.001355425, 0.000343072],
    "coef_inf": [-0.000273928, 0.002125275],
    "sd": 0.005764495,
}
STATA_LOGLIK = -229.25614 + 222 * np.log(100)


def test_the_likelihood_at_statas_estimates():
    fit = rf.fit(taylor_rule(), "vasicek:2:level+speed", regressors="ogap,inf", fix=STATA)
    assert fit.loglik == pytest.approx(STATA_LOGLIK, abs=1e-5)


@pytest.mark.parametrize("method", ["mle", "em"])
def test_the_search_reaches_statas_answer(method):
    fit = rf.fit(taylor_rule(), "vasicek:2:level+speed", method, regressors=["ogap", "inf"], errors="hessian")
    assert fit.loglik == pytest.approx(STATA_LOGLIK, abs=1e-4)
    regime = int(fit.ar["rho"].idxmin())
    found = fit.estimates().loc[[f"{name}[{regime}]" for name in ("rho", "coef_ogap", "coef_inf")]]
    assert found["estimate"].to_numpy() == pytest.approx([0.8314458, 0.001355425, -0.000273928], rel=1e-3)
    assert found["stderr"].to_numpy() == pytest.approx([0.0333236, 0.000294113, 0.000408057], rel=1e-3)


def test_statsmodels_has_the_same_likelihood_and_finds_no_higher():
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    frame = table()[:400]
    fit = rf.fit(read(frame), "vasicek:2", regressors="gap", transition_regressors="stress,rate", starts=8)
    bill, later = frame["bill"].to_numpy(), frame[1:]
    peer = MarkovRegression(
        bill[1:],
        2,
        exog=np.column_stack([bill[:-1], later["gap"]]),
        exog_tvtp=np.column_stack([np.ones(len(later)), later["stress"], bill[:-1]]),
        switching_variance=True,
    )
    ar, params = fit.ar, fit.to_dict()["params"]
    logits = np.array([params[f"logit_{name}"] for name in ("intercept", "stress", "rate")])
    # statsmodels has the logit of going to regime 1, from each regime.
    to_first = np.column_stack([-logits[:, 0, 1], logits[:, 1, 0]]) * [[1], [1], [0.01]]
    ours = np.r_[
        to_first.ravel(), 100 * ar["intercept"], ar["rho"], 100 * ar["coef_gap"], (100 * ar["sd"]) ** 2
    ]
    jacobian = len(later) * np.log(100)
    assert peer.loglike(ours) + jacobian == pytest.approx(fit.loglik, abs=1e-6)
    assert peer.fit(ours, em_iter=0, cov_type="none").llf + jacobian < fit.loglik + 1e-5


def test_the_parameters_are_recovered_and_the_residuals_pass():
    estimates = fitted().estimates()
    truth = {"coef_gap[1]": 0.0004, "sd[2]": 0.004, "logit_intercept[1,2]": -2.5}
    truth |= {"logit_stress[1,2]": 0.02, "logit_stress[2,1]": -0.01}
    for name, value in truth.items():
        assert (
            abs(estimates.loc[name, "estimate"] - value) < 3 * estimates.loc[name, "stderr"] < 2 * abs(value)
        )
    assert fitted().converged
    assert fitted().residual_tests()["pvalue"].min() > 0.005


def test_em_rises_to_the_same_maximum():
    assert fitted("em").loglik == pytest.approx(fitted().loglik, abs=1e-5)
    assert fitted("em").loglik_trace.diff().min() > -1e-8


def test_a_regressors_units_and_origin_do_not_matter():
    frame = table()
    other = rf.fit(
        read(),
        MODEL,
        starts=4,
        regressors=1e-6 * frame["gap"],
        transition_regressors=1e9 + 1e6 * frame["stress"],
    )
    assert other.loglik == pytest.approx(fitted().loglik, abs=1e-5)
    assert other.durations.to_numpy() == pytest.approx(fitted().durations.to_numpy(), rel=1e-3)


def test_durations_are_at_the_means_and_each_date_has_its_matrix():
    fit, stress = fitted(), table()["stress"][1:]
    params = fit.to_dict()["params"]
    intercept, slope = params["logit_intercept"][0][1], params["logit_stress"][0][1]
    assert fit.durations[1] == pytest.approx(1 / 12 / special.expit(intercept + slope * stress.mean()))
    assert fit.transition_by_date[1, 2].to_numpy() == pytest.approx(special.expit(intercept + slope * stress))
    assert fit.generator is None
    assert np.isnan(fit.long_run.mean)
    rows = {label: cells for label, *cells in fit.summary().tables[0].rows}
    from_first, staying = rows["logit_stress to 2"]
    assert float(from_first[0]) == pytest.approx(
        fit.estimates().loc["logit_stress[1,2]", "estimate"], rel=0.05
    )
    assert staying == "-"


def test_a_forecast_asks_for_the_future_regressors_and_follows_them():
    fit = fitted()
    with pytest.raises(rf.ModelError, match="future values of its regressors, gap and stress"):
        fit.forecast(3)
    with pytest.raises(rf.DataError, match="'gap' has no value for step 3 of 3"):
        fit.forecast(3, future_regressors={"gap": [1, 2], "stress": 0})
    calm, stressed = (
        fit.forecast(2, future_regressors={"gap": [10, 0], "stress": stress}) for stress in (-500, 500)
    )
    ar = fit.ar.loc[1]
    first = ar["rho"] * fit.rates.values[-1] + ar["intercept"] + 10 * ar["coef_gap"]
    assert calm["mean"].to_numpy() == pytest.approx([first, ar["rho"] * first + ar["intercept"]], abs=3e-5)
    assert calm.loc[2, "regime_2"] < 0.05 < 0.95 < stressed.loc[2, "regime_2"]


@pytest.mark.parametrize("first", [0, 12, 700], ids=["before the sample", "with it", "within it"])
def test_an_undated_column_is_read_from_the_end_of_its_history(first):
    rates, whole = read(start="1941", end="2000-12"), table().assign(event=lambda f: f.index.year == 1990)
    fit = rf.fit(rates, regressors=whole[["gap", "event"]])
    given = {name: whole[name].to_numpy(float)[first:] for name in ("gap", "event")}
    given["event"][732 - first] = 1
    ar, expected = fit.estimates()["estimate"], [rates.values[-1]]
    for gap, event in zip(whole.loc["2001", "gap"], [1, 0, 0], strict=False):
        shift = ar["intercept"] + ar["coef_gap"] * gap + ar["coef_event"] * event
        expected.append(ar["rho"] * expected[-1] + shift)
    assert fit.forecast(3, paths=100, future_regressors=given)["mean"].tolist() == pytest.approx(expected[1:])
    with pytest.raises(rf.DataError, match="leaves 2 for 3 steps"):
        fit.forecast(3, future_regressors={name: values[: 734 - first] for name, values in given.items()})


def test_a_long_column_whose_history_was_revised_is_not_used_in_silence():
    fit = rf.fit(read(end="2000-12"), regressors="gap")
    for use in (fit.forecast, fit.simulate):
        with pytest.warns(rf.FitWarning, match="Only the first 3 of the values given for gap"):
            use(3, paths=100, future_regressors=table()["gap"].to_numpy() + 0.1)
    with pytest.raises(rf.DataError, match="more values of gap than new rates"):
        fit.online().update([0.04], regressors=table()["gap"])


def test_a_daily_forecast_steps_over_the_holidays_of_its_regressors(tmp_path, capsys, monkeypatch):
    days = pd.bdate_range("2021-01-04", periods=210, name="date").delete([50, 199, 203, 204])
    daily = table()[:206].set_axis(days)
    fit, later = rf.fit(read(daily[:198]), regressors="gap"), daily["gap"][198:]
    by_date, in_order = (
        fit.forecast(8, paths=100, future_regressors=each) for each in (daily, later.tolist())
    )
    assert by_date["mean"].equals(in_order["mean"])
    assert by_date["date"].tolist() == later.index.tolist()
    daily.to_csv(tmp_path / "all.csv")
    given = "--fit", fit.save(tmp_path / "fit.json"), "--future-regressors", tmp_path / "all.csv"
    outcome = run_command(capsys, monkeypatch, "simulate", *given, "--steps", 8, "--paths", 1, "--json")
    assert json.loads(outcome.stdout)["dates"] == later.index.strftime("%F").tolist()
    with pytest.raises(rf.DataError, match=r"step 9 of 9 \(2021-10-25\)"):
        fit.forecast(9, future_regressors=daily)
    weekly = pd.Series(0.0, pd.date_range(days[197], periods=20, freq="7D"))
    with pytest.raises(rf.DataError, match="no value for step 1 of 1"):
        fit.forecast(1, future_regressors=weekly)


def test_future_regressors_may_be_a_dated_table_a_file_or_the_last_values(tmp_path):
    fit, later = rf.fit(read(end="2000-12"), regressors="gap"), table()["2001":]
    table().to_csv(tmp_path / "whole.csv")
    forms = (later["gap"].tolist(), table(), later["gap"].reset_index(drop=True), tmp_path / "whole.csv")
    paths = [fit.simulate(4, seed=0, future_regressors=form).rates for form in forms]
    assert all(np.allclose(path, paths[0]) for path in paths)
    held = fit.simulate(4, seed=0, future_regressors={"gap": table().loc["2000-12-01", "gap"]})
    assert held.rates.equals(fit.simulate(4, seed=0, future_regressors="last").rates)
    with pytest.raises(rf.ModelError, match="has no regressors"):
        rf.fit(read()).forecast(future_regressors="last")


def test_a_backtest_uses_later_regressors_only_when_told_to_and_says_so():
    def run(frame, **options):
        design = {"horizons": [1, 2], "window": 890, "refit": 4, "paths": 200, "options": {"starts": 2}}
        return rf.backtest(read(frame), models=["vasicek", MODEL], workers=1, **BOTH, **design, **options)

    changed = table().copy()
    changed.iloc[895:, 1:] *= -3
    known = slice(None, table().index[894])
    first, second = (run(frame).forecasts.sort_index().loc[:, :, :, known] for frame in (table(), changed))
    assert len(first)
    assert first.equals(second)
    assert any("held at" in warning for warning in run(table()).warnings)
    actual = run(changed, future_regressors="actual")
    assert not actual.forecasts.sort_index().loc[:, :, :, known].equals(first)
    assert any("values that came later" in warning for warning in actual.warnings)


def test_each_regressor_is_tested_against_the_model_without_it():
    plain, in_mean = rf.fit(read(), MODEL, starts=4), rf.fit(read(), MODEL, starts=4, regressors="gap")
    tests = rf.compare([plain, in_mean, fitted()]).ratio_tests
    assert tests["df"].tolist() == [1, 3, 2]
    assert (tests["pvalue"] < 1e-4).all()
    with pytest.raises(rf.ModelError, match="different regressors called gap"):
        rf.compare([in_mean, rf.fit(read(), regressors=table()["gap"] ** 2)])


def test_the_bootstrap_of_regimes_keeps_the_regressors():
    fit = rf.fit(read(table()[:150]), MODEL, starts=2, **BOTH)
    (test,) = rf.compare([fit], bootstrap=2, workers=1).ratio_tests.reset_index().to_dict("records")
    assert (test["null"], test["df"], test["failures"]) == ("vasicek (regressors: gap)", 5, 0)


def test_studies_and_simulations_of_a_fit_and_of_given_parameters():
    design = {"sizes": 1000, "replications": 3, "workers": 1, "options": {"starts": 2}}
    values = {"regressors": table()["gap"], "transition_regressors": table()[["stress"]]}
    for study in (rf.study(fitted(), **design), rf.study(MODEL, TRUTH, rate=0.04, **values, **design)):
        rows = study.table.loc[1000, "mle"].loc[["coef_gap[1]", "logit_stress[1,2]"]]
        assert (rows["rmse"] < 0.5 * rows["truth"]).all()
    drawn = rf.simulate(
        MODEL,
        TRUTH,
        2,
        4000,
        rate=0.04,
        regime=1,
        regressors={"gap": 0},
        transition_regressors={"stress": [0, 100]},
        seed=0,
    )
    assert (drawn.regimes.loc[2] == 2).mean() == pytest.approx(special.expit(-0.5), abs=0.03)


def test_a_saved_fit_keeps_its_regressors(tmp_path):
    again = rf.load(fitted().save(tmp_path / "fit.json"))
    assert again.to_dict() == fitted().to_dict()
    assert again.transition_by_date.equals(fitted().transition_by_date)
    assert rf.fit(again.rates, regressors="stress").converged


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("vasicek", {"transition_regressors": "rate"}, "one regime"),
        ("jacobi", {"regressors": "gap"}, "takes no regressors"),
        ("vasicek:2", {"transition_regressors": "rate", "transitions": "continuous"}, "cannot be continuous"),
        ("vasicek", {"regressors": {"one": 0 * table()["gap"] + 1}}, "one never changes"),
        ("vasicek", {"regressors": ["gap", {"twice": 2 * table()["gap"]}]}, "twice follows exactly from"),
        ("vasicek", {"regressors": {"lag": table()["bill"].shift()}}, "follows exactly from the last rate"),
        ("vasicek", {"regressors": {"now": table()["bill"]}}, "the rates themselves"),
        (
            "vasicek:2",
            {"transition_regressors": "gap", "fix": {"logit_gap": [[0, 1], [1, 0]]}},
            "all together",
        ),
    ],
)
def test_what_cannot_be_estimated_is_refused(model, options, message):
    with pytest.raises(rf.ModelError, match=message):
        rf.fit(read(), model, **options)


def test_a_regressor_that_gives_the_regime_away_brings_a_warning():
    signal = pd.Series(np.arange(900) // 20 % 2, table().index, name="signal")
    shocks = np.random.default_rng(0).standard_normal(900) * np.where(signal, 0.3, 0.01)
    frame = pd.DataFrame({"bill": 20 + shocks.cumsum()}, table().index)
    fit = rf.fit(read(frame), MODEL, transition_regressors=signal, starts=4)
    assert any("signal acts almost as a threshold" in warning for warning in fit.warnings)


def test_the_commands_take_the_flags(tmp_path, capsys, monkeypatch):
    table().to_csv(data := tmp_path / "rates.csv")

    def run(*arguments):
        outcome = run_command(capsys, monkeypatch, *arguments, "--json")
        assert outcome.status == 0, outcome.stderr
        return json.loads(outcome.stdout)

    reading, saved = (data, "--column", "bill", "--regressors", "gap"), tmp_path / "fit.json"
    fit = run("fit", *reading, "--model", MODEL, "--transition-regressors", "stress", "--save", saved)
    assert fit["loglik"] == pytest.approx(fitted().loglik)
    assert (fit["regressors"], fit["transition_regressors"]) == (["gap"], ["stress"])
    assert "--future-regressors" in run_command(capsys, monkeypatch, "forecast", "--fit", saved).stderr
    assert run("forecast", "--fit", saved, "--paths", 200, "--future-regressors", '{"gap": 0, "stress": 0}')
    assert run("simulate", *reading, "--future-regressors", "last")["rates"]
    assert run("compare", *reading, "--models", "vasicek")["ranking"] == ["vasicek (regressors: gap)"]
    scores = run(
        "backtest", *reading, "--models", "vasicek", "--window", 890, "--future-regressors", "actual"
    )
    assert scores["future_regressors"] == "actual"


@pytest.mark.slow
def test_the_posterior_agrees_with_the_maximum(tmp_path):
    fit = rf.fit(read(), MODEL, "bayes", draws=300, tune=200, chains=2, **BOTH)
    names = ["coef_gap[1]", "logit_intercept[1,2]", "logit_stress[1,2]", "logit_stress[2,1]"]
    ours, best = fit.estimates().loc[names], fitted().estimates().loc[names]
    assert ((ours["estimate"] - best["estimate"]).abs() < 0.6 * best["stderr"]).all()
    assert fit.diagnostics["divergences"] == 0
    assert (
        rf.load(fit.save(tmp_path / "fit.json"))
        .forecast(2, paths=200, future_regressors="last")
        .notna()
        .all(axis=None)
    )


@pytest.mark.slow
def test_a_report_says_what_it_assumed(tmp_path):
    path = rf.report(read(), tmp_path, models=["vasicek", MODEL], methods="mle", **BOTH)
    assert "at their last values" in path.read_text()
    assert "at their sample means" in path.read_text()


def test_a_report_says_when_it_has_no_use_for_future_regressors(tmp_path):
    fit = rf.fit(rf.read_rates("us-tbill", start=2000))
    rf.report(fit, tmp_path, forecast={"future_regressors": {"gap": 1.0}})
    assert "future_regressors was not used" in (tmp_path / "results.json").read_text()


def test_a_report_of_a_fit_takes_the_future_regressors(tmp_path):
    fit, design = rf.fit(read(), "vasicek", regressors="gap"), {"steps": 3, "future_regressors": {"gap": 2.0}}
    rf.report(fit, tmp_path, forecast=design)
    reported = json.loads((tmp_path / "results.json").read_text())["forecast"]
    at_last = fit.forecast(3, future_regressors="last")["mean"].iloc[0]
    effect = fit.params["coef_gap"] * (2.0 - table()["gap"].iloc[-1])
    assert reported["mean"][0] == pytest.approx(at_last + effect, abs=1e-10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"models": "auto", "regressors": "gap"}, "auto takes no regressors"),
        ({"models": "vasicek", "transition_regressors": "stress"}, "need a model with regimes"),
    ],
)
def test_a_report_refuses_regressors_that_no_model_would_use(tmp_path, options, cause):
    with pytest.raises(rf.ModelError, match=cause):
        rf.report(read(), tmp_path, **options)
