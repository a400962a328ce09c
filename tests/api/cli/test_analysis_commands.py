"""compare, forecast, simulate, backtest, study and fit-columns, as they are typed."""

import io
import json
import sys
from functools import partial

import numpy as np
import pytest

import ratefit as rf
from support import run_command, shared_file, us_fit

PARAMS = '{"kappa": 0.5, "theta": 0.05, "sigma": 0.01}'


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return partial(run_command, capsys, monkeypatch)


def strict(outcome):
    assert outcome.status == 0, outcome.stderr
    return json.loads(outcome.stdout, parse_constant=pytest.fail)


@pytest.fixture(params=["us-tbill", "wilson"])
def data(request):
    if request.param == "us-tbill":
        return ["us-tbill"]
    window = ["--start", "1951-01", "--end", "2002-12", "--quote", "discount", "--tenor", "3m"]
    return [shared_file("canada_tbill_monthly.csv"), *window]


def test_each_command_runs_on_the_real_series(run, data):
    fit = strict(run("fit", *data, "--model", "vasicek:2", "--save", "fit.json", "--json"))
    compared = strict(run("compare", *data, "--models", "vasicek,vasicek:2", "--json"))
    assert compared["fits"][1] == fit
    assert compared["ranking"] == ["vasicek:2", "vasicek"]

    forecast = strict(run("forecast", "--fit", "fit.json", "--steps", 3, "--threshold", 0.03, "--json"))
    table = rf.load("fit.json").forecast(3, threshold=0.03)
    assert forecast["quantiles"]["0.975"] == table["97.5%"].tolist()
    assert forecast["prob_crossed"] == table["prob_crossed"].tolist()

    window = fit["nobs"] - 30
    scores = strict(
        run("backtest", *data, "--models", "vasicek", "--window", window, "--horizons", 1, "--json")
    )
    assert [(row["model"], row["forecasts"]) for row in scores["scores"]] == [
        ("random walk", 31),
        ("vasicek", 31),
    ]

    study = strict(
        run("study", "--fit", "fit.json", "--replications", 2, "--options", '{"starts": 2}', "--json")
    )
    assert study["accuracy"][0]["truth"] == fit["params"]["kappa"][0]
    assert np.shape(strict(run("simulate", *data, "--steps", 4, "--paths", 3, "--json"))["rates"]) == (4, 3)


def test_scenarios_are_read_back_as_they_were_drawn(run):
    us_fit("vasicek:2").save("fit.json")
    assert (
        run("simulate", "--fit", "fit.json", "--steps", 30, "--paths", 2, "--out", "a/paths.csv").stdout == ""
    )
    again = rf.read_rates("a/paths.csv", column="path 2")
    np.testing.assert_allclose(again.values, us_fit("vasicek:2").simulate(30, 2, seed=0).rates[2], rtol=1e-12)
    assert (again.label(0), again.warnings) == ("2022-10", ())
    header, *rows = run("simulate", "--params", PARAMS, "--frequency", "daily").stdout.splitlines()
    expected = rf.simulate("vasicek", json.loads(PARAMS), 12, frequency="daily", seed=0).rates[1]
    assert header == "step,path 1 (%)"
    assert [float(row.split(",")[1]) for row in rows] == list(100 * expected)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["forecast", "us-tbill", "--threshold", 0.05], "Has reached 5.00%"),
        (["backtest", "us-tbill", "--models", "vasicek", "--window", 1000], "Forecasts 12 steps ahead"),
        (["study", "--params", PARAMS, "--replications", 3], "Samples of 600 rates"),
    ],
)
def test_summaries_and_figures(run, tmp_path, arguments, words):
    assert words in run(*arguments, "--figure", "figure.png").stdout
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")


def test_each_column_is_fitted_and_a_bad_one_is_a_row(run, monkeypatch):
    values = 100 * us_fit("vasicek").rates.values[:40]
    rows = "".join(f"{1980 + at}-01-01,{x:.2f},4.0,{x + 1:.2f}\n" for at, x in enumerate(values))
    text = f"date,one,flat,two\x1b[2J\n{rows}".encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    found = strict(run("fit-columns", "-", "--units", "percent", "--json"))
    assert (
        found["fits"][0]["params"]
        == rf.fit(rf.read_rates(io.BytesIO(text), column="one")).to_dict()["params"]
    )
    assert [failure["column"] for failure in found["failures"]] == ["flat"]
    fits = rf.fit_columns(io.BytesIO(text))
    assert fits.table["theta"].iloc[2] - fits.table["theta"].iloc[0] == pytest.approx(0.01, abs=1e-6)
    assert "\x1b" not in str(fits)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["forecast"], "either DATA or --fit"),
        (["forecast", "--fit", "fit.json", "--start", "1990"], "--start does not go with --fit"),
        (["forecast", "us-tbill", "--quantiles", "low"], "--quantiles takes numbers"),
        (["forecast", "us-tbill", "--figure", "fan.txt"], "must end in"),
        (["simulate", "us-tbill", "--params", PARAMS], "Give one of"),
        (["simulate", "us-tbill", "--rate", 0.05], "--rate does not go"),
        (["compare", "us-tbill", "--models", ","], "at least one"),
        (["compare", "us-tbill", "--bootstrap", -1], "bootstrap must be"),
        (["backtest", "us-tbill", "--horizons", "1.5"], "whole numbers"),
        (["study", "--params", "[1]"], "JSON object"),
        (["fit-columns", "us-treasury", "--columns", "nothing"], "No column could be fitted"),
        (["report"], "needs data"),
    ],
)
def test_a_mistake_is_one_message(run, arguments, message):
    outcome = run(*arguments)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr
