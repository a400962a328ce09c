"""`select` and `auto`: what they recommend, and that no forecast knows what came later."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ratefit as rf
from ratefit.estimation.results.result import solution_of
from ratefit.estimation.selection.long_run import long_run_bands
from ratefit.estimation.selection.search import loglik_on_tick
from ratefit.reports.tables.selection import band
from support import monthly, run_command, us_rates


@pytest.fixture(scope="module")
def rates():
    return rf.read_rates("us-tbill", start="1997", end="2004")


@pytest.fixture(scope="module")
def chosen(rates):
    return rf.select(rates, workers=1)


def test_each_recommendation_can_be_fitted_again_from_its_json(rates, chosen):
    recommended = json.loads(json.dumps(chosen.to_dict(), allow_nan=False))["recommended"]
    for purpose in ("history", "pricing"):
        again = rf.fit(rates, recommended[purpose]["model"], **recommended[purpose]["options"])
        assert again.loglik == getattr(chosen, purpose).loglik
    assert [each["horizon"] for each in recommended["forecast"]] == [1, 3, 12]
    assert rf.fit(rates, "auto").model == chosen.history.model


def test_the_history_has_the_lowest_bic_among_sound_fits(chosen):
    table = chosen.table
    assert table.index[0].split()[0] == chosen.history.model
    assert table["bic"].iloc[0] == table.loc[table["sound"], "bic"].min() < table.loc["vasicek", "bic"] - 10
    assert len(table) <= 36


def test_the_model_for_pricing_prices_thirty_years_believably(chosen):
    yields = rf.price(chosen.pricing, maturities=[1, 10, 30]).to_dict()["yields"]
    assert all(0 < value < chosen.rates.values.max() for value in yields)


def test_the_pools_forecast_is_the_mixture_of_its_members_paths(rates, chosen):
    members = chosen.recommended["forecast"][-1]["members"]
    assert sum(member["weight"] for member in members) == pytest.approx(1)
    assert "random walk" in [member["role"] for member in members]
    row = chosen.forecast(12, paths=20_000).iloc[-1]
    below, mean = 0, 0
    for member in members:
        fit = rf.fit(rates, member["model"], **member["options"])
        own = fit.forecast(12, threshold=row["90%"], paths=20_000, seed=5).iloc[-1]
        below += member["weight"] * (1 - own["prob_above"])
        mean += member["weight"] * own["mean"]
    assert below == pytest.approx(0.9, abs=0.01)
    assert mean == pytest.approx(row["mean"], abs=4 * row["sd"] / np.sqrt(10_000))


def test_auto_in_a_backtest_knows_nothing_of_later_rates(rates):
    changed = rates.values.copy()
    changed[80:] += np.linspace(0.01, 0.05, len(changed) - 80).round(4)
    design = {"models": "auto", "horizons": [1, 6], "window": 66, "refit": 10, "paths": 200, "workers": 1}
    first, second = (
        rf.backtest(monthly(values), **design).forecasts.loc["auto"].loc["mle"]
        for values in (rates.values, changed)
    )
    for horizon in (1, 6):
        made = [table.loc[horizon, ["mean", "lower", "upper"]] for table in (first, second)]
        pd.testing.assert_frame_equal(made[0].iloc[:15], made[1].iloc[:15])  # origins 65 to 79
        assert not made[0].iloc[15].equals(made[1].iloc[15])


def test_a_plain_model_is_scored_by_the_probability_of_the_tick():
    rates = rf.read_rates("us-tbill", start="2009", end="2015")
    fit = rf.fit(rates, "vasicek")
    intercept, rho, sd = fit.estimates().loc[["intercept", "rho", "sd"], "estimate"]
    law, ends = stats.norm(intercept + rho * rates.values[:-1], sd), rates.values[1:]
    chances = law.cdf(ends + rates.tick / 2) - law.cdf(ends - rates.tick / 2)
    assert loglik_on_tick(solution_of(fit)) == pytest.approx(np.log(chances / rates.tick).sum())


def test_a_simple_truth_gets_a_simple_model():
    rng, values = np.random.default_rng(1), [0.05]
    for shock in rng.standard_normal(240):
        values.append(0.005 + 0.9 * values[-1] + 0.003 * shock)
    assert rf.fit(monthly(values), "auto").model in ("vasicek", "cir")


AWKWARD = {
    "three years": lambda: us_rates().values[600:636],
    "negative": lambda: us_rates().values[630:710] - 0.0075,
    "steps": lambda: np.round(us_rates().values[500:580] / 0.0025) * 0.0025,
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_series_get_sensible_answers(kind):
    rates = monthly(AWKWARD[kind]())
    selection = rf.select(rates, budget=12, workers=1)
    year = selection.forecast(12, paths=2000).iloc[-1]
    assert rates.values[-1] - 0.06 < year["2.5%"] <= year["50%"] < year["97.5%"] < rates.values[-1] + 0.06
    assert selection.history.converged
    assert selection.pricing.converged
    assert "To forecast" in str(selection)


def test_an_explosive_long_run_is_named_in_place_of_its_band():
    rising = 0.02 * 1.01 ** np.arange(120) + np.random.default_rng(0).normal(0, 1e-4, 120)
    with pytest.warns(rf.FitWarning):
        bands = long_run_bands(rf.fit(monthly(rising), "vasicek"), seed=0)
    assert band(bands, 0)[0].isdigit()
    assert band(bands) == "implausible"


def test_a_small_budget_is_kept_to_and_owned_up_to(rates):
    selection = rf.select(monthly(rates.values[:70]), budget=6, horizons=1, workers=1)
    assert len(selection.table) == 6
    assert any("budget of 6" in warning for warning in selection.warnings)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda rates: rf.select(monthly(rates.values[:12])), "at least 20 rates"),
        (lambda rates: rf.select(rates, budget=2), "budget must be"),
        (lambda rates: rf.select(rates, horizons=500), "nothing to forecast"),
        (lambda rates: rf.fit(rates, "auto", fix={"kappa": 1}), "fix does not go with auto"),
        (lambda rates: rf.fit(rates, "auto:2"), "stands alone"),
        (lambda rates: rf.compare(rates, models="auto"), "select recommends"),
        (lambda rates: rf.backtest(rates, models="auto", methods="em"), "methods does not go with auto"),
    ],
)
def test_mistakes_are_named(rates, call, message):
    with pytest.raises(rf.ModelError, match=message):
        call(rates)


@pytest.mark.slow
def test_the_commands_give_what_python_gives(chosen, capsys, monkeypatch):
    data = ["us-tbill", "--start", "1997", "--end", "2004", "--json"]
    printed = json.loads(run_command(capsys, monkeypatch, "select", *data, "--workers", "1").stdout)
    assert printed["recommended"] == chosen.recommended
    forecast = run_command(capsys, monkeypatch, "forecast", *data, "--model", "auto", "--paths", "2000")
    assert json.loads(forecast.stdout)["mean"] == chosen.forecast(12, paths=2000)["mean"].tolist()
