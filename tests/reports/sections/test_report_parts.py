"""The report's comparison, backtest, study and forecast, and its TOML file."""

import json
import re

import pytest

import ratefit as rf
from ratefit.reports.rendering import document
from support import run_command, us_fit, us_rates

CONFIG = """
data = "rates.csv"
out = "made"
start = 1990
title = "<b>Bills</b>"
models = ["vasicek", "vasicek:2:volatility"]
methods = "mle"
bootstrap = 2
workers = 1

[backtest]
window = 360
horizons = [1]

[study]
replications = 2
sizes = [60]

[forecast]
steps = 6
threshold = 0.04
"""


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(document, "render_all", lambda pictures: [(each.name, b"", b"") for each in pictures])


def results(page):
    return json.loads(page.with_name("results.json").read_text(), parse_constant=pytest.fail)


def sections(page):
    return re.findall(r'<section id="(\w+)"', page.read_text(encoding="utf-8"))


def test_a_file_describes_a_whole_report_and_reruns_on_new_data(tmp_path, undrawn, capsys, monkeypatch):
    (100 * us_rates().to_pandas()).round(2).to_csv(tmp_path / "rates.csv")
    (tmp_path / "report.toml").write_text(CONFIG)
    page = rf.report(config=tmp_path / "report.toml")
    found = results(page)
    assert page == tmp_path / "made" / "index.html"
    assert {"backtest", "study", "forecast", "reproduce"} <= set(sections(page))
    assert "<b>" not in page.read_text(encoding="utf-8")
    assert (found["ratio_tests"][0]["replications"], found["backtest"]["window"]) == (2, 360)
    assert (found["forecast"]["steps"][-1], found["forecast"]["data"]["start"]) == (6, "1990-01")
    assert any("random walk" in finding for finding in found["findings"])

    flags = [
        "--config",
        tmp_path / "report.toml",
        "--models",
        "vasicek",
        "--no-study",
        "--backtest",
        "--json",
    ]
    again = json.loads(run_command(capsys, monkeypatch, "report", "us-fedfunds", *flags).stdout)
    assert (again["backtest"]["data"]["source"], again["backtest"]["window"]) == ("us-fedfunds", 360)
    assert "study" not in sections(page)


def test_a_report_has_the_best_models_forecast(tmp_path, undrawn):
    page = rf.report([us_fit("vasicek"), us_fit("vasicek:2")], tmp_path)
    assert sections(page)[:3] == ["findings", "doubts", "forecast"]
    assert "comparison" in sections(page)
    assert results(page)["forecast"]["mean"] == us_fit("vasicek:2").forecast(24)["mean"].tolist()


def test_a_part_that_fails_does_not_lose_the_report(tmp_path, undrawn):
    found = results(rf.report(us_fit("vasicek:2"), tmp_path, study={"methods": "ols"}))
    assert found["study"] is None
    assert found["warnings"][-1].startswith("The study failed.")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("modles = 1", "Did you mean models"),
        ("data = ", "not valid TOML"),
        ("column = 3", "column must be text"),
        ("[backtest]\nwindwo = 3", "Did you mean window"),
        ('study = "yes"', "true or false"),
        ("seed = 1.5", "seed must be"),
        ("models = 3", "Unknown model"),
        ("methods = [[1]]", "Unknown method"),
        ('shift = "a"', "shift must be"),
        ("tick = true", "tick is a decimal rate"),
        ("averaged = 2", "true or false"),
        ("study = {replications = 1000000000}", "replications can be at most"),
        ("study = {replications = 1000000, sizes = 100000}", "replications x sizes"),
        ('study = {methods = ["mel"]}', "Unknown method"),
        ("forecast = {quantiles = [5, 95]}", "between 0 and 1"),
        ('forecast = {threshold = "high"}', "threshold must be"),
        ('forecast = {future_regressors = "absent.csv"}', "no file"),
        ("backtest = {window = 5000}", "leave nothing to forecast"),
        ('backtest = {future_regressors = "next"}', "last or actual"),
        ("term_structure = {maturities = [1, -1]}", "maturities must be"),
        ("term_structure = {level = 95}", "between 0 and 1"),
        ('term_structure = {yields = "absent.csv"}', "no file"),
        ('term_structure = {yields = "us-treasury", date = "1900"}', "no curve in 1900"),
        ('term_structure = {yields = "us-treasury", risk_price = 0.1}', "not both"),
    ],
)
def test_a_bad_file_is_refused_before_any_work(tmp_path, text, message):
    (tmp_path / "report.toml").write_text(text)
    with pytest.raises((rf.ModelError, rf.DataError), match=message):
        rf.report("us-tbill", tmp_path / "out", config=tmp_path / "report.toml")
    assert not (tmp_path / "out").exists()
