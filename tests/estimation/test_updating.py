"""A fit on a longer history: against fixed values, against a fresh fit, and when the past has changed."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import ratefit as rf
from support import run_command, shared_file


@cache
def bills(end, start=1985):
    return rf.read_rates("us-tbill", start=start, end=end)


@cache
def curves(end, start=1994):
    return rf.read_yields("us-treasury", start=start, end=end)


@cache
def early(model, method="mle"):
    if model.startswith("gaussian"):
        return rf.fit_curve(curves(1999), model, method, starts=1)
    return rf.fit(bills(2005), model, method)


@pytest.mark.parametrize("model", ["cir", "vasicek:2", "vasicek+ar1+garch+t"])
def test_the_same_parameters_give_the_likelihood_and_forecast_that_fixing_them_does(model, tmp_path):
    old = early(model)
    new = rf.load(old.update(bills(2007)).save(tmp_path / "new.json"))
    fix = {name: np.asarray(values).tolist() for name, values in old.params.items()}
    fixed = rf.fit(
        bills(2007), model, fix=fix | ({"transition": old.transition.to_numpy()} if old.regimes > 1 else {})
    )
    assert new.loglik == pytest.approx(fixed.loglik)
    assert new.pointwise_loglik.iloc[: old.nobs].to_numpy() == pytest.approx(old.pointwise_loglik.to_numpy())
    assert new.forecast(6, paths=500)["mean"].to_numpy() == pytest.approx(
        fixed.forecast(6, paths=500)["mean"].to_numpy()
    )
    pd.testing.assert_frame_equal(new.estimates(), old.estimates())
    assert new.warnings == old.warnings
    assert "adds 24 dates after 2005-12" in str(new)


def test_a_curve_fit_takes_in_new_curves_and_keeps_its_maturities(tmp_path):
    old = early("gaussian2")
    new = rf.load(old.update(curves(2002)).save(tmp_path / "new.json"))
    assert new.states.iloc[: old.nobs].to_numpy() == pytest.approx(old.states.to_numpy())
    assert new.loglik == pytest.approx(rf.fit_curve(new.panel, "gaussian2", fix=old.params).loglik)
    assert new.estimates().equals(old.estimates())
    assert new.panel.maturities.tolist() == old.panel.maturities.tolist()
    assert any("no such maturity" in note for note in new.panel.notes)
    assert new.forecast(1).to_dict()["date"] == "2002-12"


@pytest.mark.parametrize(("model", "method"), [("vasicek", "ols"), ("ckls", "mle"), ("vasicek:2", "em")])
def test_a_refit_reaches_what_a_fresh_fit_does(model, method):
    new, fresh = early(model, method).update(bills(2007), refit=True), rf.fit(bills(2007), model, method)
    assert new.loglik == pytest.approx(fresh.loglik, abs=1e-4)
    assert new.diagnostics.get("starts", 1) == 1
    assert not any("starts reached" in warning for warning in new.warnings)


def test_a_refit_of_curves_does_too():
    new = early("gaussian2").update(curves(2000), True)
    assert new.loglik == pytest.approx(rf.fit_curve(curves(2000), "gaussian2", starts=1).loglik, abs=1e-3)
    by_date = rf.fit_curve(curves(1999), decay_bounds=2).update(curves(2000))
    assert by_date.params.equals(rf.fit_curve(curves(2000), decay_bounds=2).params)


def test_the_latest_part_or_an_unread_source_gives_the_same_history():
    old = rf.fit(rf.read_rates("us-tbill", start=1985, end=2005, quote="discount", tenor="3m"))
    whole = rf.read_rates("us-tbill", start=1985, quote="discount", tenor="3m")
    tail = rf.read_rates("us-tbill", start=2006, quote="discount", tenor="3m")
    assert old.update("us-tbill").rates.sha256 == old.update(tail).rates.sha256 == whole.sha256
    assert early("gaussian2").update("us-treasury").warnings == early("gaussian2").warnings


def test_a_source_is_read_by_the_fits_own_column_and_frequency():
    path, options = (
        shared_file("us_par_curve_daily.csv"),
        {"column": "1 Yr", "resample": "monthly", "start": 2015},
    )
    new = rf.fit(rf.read_rates(path, end=2019, **options)).update(path)
    assert new.rates.sha256 == rf.read_rates(path, **options).sha256


def test_a_few_rates_near_zero_take_the_units_that_go_on_from_the_history():
    old, whole = rf.fit(bills(2013)), bills(2014)
    for scale in (1, 100):
        tail = (scale * whole.to_pandas()["2014":]).rename("x")
        assert old.update(tail).rates.values == pytest.approx(whole.values)


def test_a_step_that_was_given_is_kept_and_one_that_changes_is_refused():
    days = pd.Series(bills(2005).values[:80], pd.bdate_range("2020-01-06", periods=80))
    assert rf.fit(rf.read_rates(days[:60], frequency=1 / 250)).update(days).rates.dt == 1 / 250
    uneven = days.set_axis(days.index[0] + pd.to_timedelta(np.cumsum([7, 35, 14, 63] * 19 + [3] * 4), "D"))
    with pytest.raises(rf.DataError, match="multiples of 7 days"):
        rf.fit(rf.read_rates(uneven[:60], frequency="irregular")).update(uneven)


def test_months_join_whichever_day_dates_them():
    ends = bills(2007).to_pandas().shift(freq="ME")
    new = early("cir").update(ends["2006":"2006"]).update(ends["2007":])
    assert new.rates.sha256 == bills(2007).sha256


def test_pandas_objects_are_not_converted_twice_in_silence():
    old, whole = early("gaussian2"), rf.read_yields("us-treasury", start=1994, end=2000, quote="par")
    assert old.update(whole.to_pandas()).panel.values == pytest.approx(whole.values, nan_ok=True)
    with pytest.warns(rf.DataWarning, match="read them with quote continuous"):
        old.update(whole.to_pandas()["2000":])
    tail = rf.read_yields(whole.to_pandas()["2000":], quote="continuous")
    assert old.update(tail).panel.values == pytest.approx(whole.values, nan_ok=True)


def test_a_tail_of_another_series_or_kind_is_noticed():
    with pytest.warns(rf.DataWarning, match="no date shows that they are one series"):
        early("cir").update(rf.read_rates("us-fedfunds", start=2006, end=2007))
    par = rf.fit_curve(curves(1999), decay_bounds=2)
    assert par.update(curves(2000).to_pandas()).panel.kind == "par"
    with pytest.raises(rf.DataError, match="par yields, and the new ones zero"):
        par.update(rf.read_yields("us-treasury", start=2000, quote="continuous"))


def test_revisions_are_named_and_used():
    rates = bills(2007).to_pandas()
    rates["1999-03-01"] += 0.0007
    with pytest.warns(rf.DataWarning, match="revise") as caught:
        new = early("cir").update(rates.drop(pd.Timestamp("2001-05-01")))
    assert (
        "1 of the 251 earlier values that they repeat, first at 1999-03. The largest change is 7 bp"
        in str([str(each.message) for each in caught])
    )
    assert sum("revise" in warning for warning in new.warnings) == 2
    assert new.rates.to_pandas()["1999-03-01"] == pytest.approx(rates["1999-03-01"])


def test_regressors_come_along_and_transitions_keep_their_meaning(tmp_path):
    path, options = shared_file("us_taylor_rule_quarterly.csv"), {"column": "fedfunds", "start": 1956}
    kinds = {"regressors": "inf", "transition_regressors": "rate,ogap"}
    old = rf.fit(rf.read_rates(path, end=2000, **options), "vasicek:2", starts=6, **kinds)
    new = rf.load(old.update(path).save(tmp_path / "new.json"))
    assert new.pointwise_loglik.iloc[: old.nobs].to_numpy() == pytest.approx(old.pointwise_loglik.to_numpy())
    refitted = new.update(path, refit=True)
    assert refitted.loglik > new.loglik
    assert rf.load(refitted.save(tmp_path / "refit.json")).loglik == pytest.approx(refitted.loglik)


def test_a_default_floor_makes_way_for_lower_rates():
    rates = bills(2012).to_pandas() - 0.005
    old = rf.fit(rates[:"2005"], "vasicek+floor")
    new = old.update(rates)
    assert new.params["lower"] < rates.min() < old.params["lower"]
    assert new.estimates().loc["lower", "estimate"] == new.params["lower"]
    assert np.isfinite(new.forecast(3, paths=500, parameter_uncertainty=True)["97.5%"]).all()


def test_a_posterior_keeps_its_draws_and_scores_the_new_rates():
    old = rf.fit(bills(2005), "vasicek", "bayes", draws=50, tune=100, chains=2)
    new = old.update(bills(2007))
    assert new.idata["posterior"]["rho"].equals(old.idata["posterior"]["rho"])
    assert new.idata["log_likelihood"].sizes["step"] == new.nobs
    assert old.update(bills(2007), refit=True).diagnostics["draws"] == 50


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (lambda: bills(2000), "end at 2000-12, before the fit's own"),
        (lambda: rf.read_rates("us-tbill", resample="quarterly"), "Set resample or frequency"),
        (lambda: rf.read_rates("us-tbill", quote="discount", tenor="3m"), "Read both with one quote"),
        (lambda: curves(2000), "a YieldPanel cannot update it"),
    ],
)
def test_data_that_do_not_go_on_from_the_fits_are_refused(data, message):
    with pytest.raises(rf.DataError, match=message):
        early("cir").update(data())


def test_rates_that_the_parameters_rule_out_ask_for_a_refit():
    old = rf.fit(bills(2005), "jacobi")
    with pytest.raises(rf.ModelError, match=r"cannot give what was observed at 2008-\d\d. Update with refit"):
        old.update(bills(2009))
    assert np.isfinite(old.update(bills(2009), refit=True).loglik)


@pytest.mark.parametrize(("model", "source"), [("cir", "us-tbill"), ("gaussian2", "us-treasury")])
def test_the_command_updates_either_kind(model, source, capsys, monkeypatch, tmp_path):
    old, new = early(model).save(tmp_path / "old.json"), tmp_path / "new.json"
    words = "update", source, "--end", 2006, "--fit", old, "--save", new, "--json"
    record = json.loads(run_command(capsys, monkeypatch, *words).stdout)
    assert (record["data"]["start"], record["data"]["end"]) == (
        early(model).to_dict()["data"]["start"],
        "2006-12",
    )
    assert (
        rf.load(new).loglik
        == record["loglik"]
        < json.loads(run_command(capsys, monkeypatch, *words, "--refit").stdout)["loglik"]
    )
