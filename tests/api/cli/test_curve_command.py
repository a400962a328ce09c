"""`ratefit curve`, its report, and the potential models in `price`."""

import json

import pytest

import ratefit as rf
from support import run_command

RECENT = ("curve", "us-treasury", "--start", "2019", "--end", "2021")


@pytest.fixture
def run(capsys, monkeypatch):
    def as_json(*arguments):
        outcome = run_command(capsys, monkeypatch, *arguments, "--json")
        assert outcome.status == 0, outcome.stderr
        return json.loads(outcome.stdout)

    return as_json


def test_saved_curves_and_rates_feed_price_and_fit(run, tmp_path):
    curves, rates = tmp_path / "curves.csv", tmp_path / "rates.csv"
    found = run(*RECENT, "--quote", "par", "--save-curves", curves, "--save-rates", rates)
    assert len(found["fits"]) == 36
    assert run("describe", rates)["last"] == pytest.approx(found["fits"][-1]["short_rate"], abs=1e-11)
    priced = run(
        "price", "--model", "ho-lee", "--params", '{"sigma": 0.01}', "--curve", curves, "--maturities", 10
    )
    fit = rf.fit_curve(rf.read_yields("us-treasury", quote="par"), date="2021")
    assert priced["yields"] == pytest.approx(fit.yields(10).iloc[0].tolist(), abs=1e-9)


def test_one_date_keeps_the_panels_step_for_its_forecast(run):
    found = run(*RECENT, "--model", "cir", "--date", "2019-06", "--forecast", 3)
    assert found["rmse_bp"] == found["fits"][0]["rmse_bp"]
    assert (found["forecast"]["date"], found["forecast"]["horizon"]) == ("2019-06", 0.25)


def test_price_takes_the_chain(run, tmp_path):
    params = json.dumps({"generator": [[-1, 1], [2, -2]], "g": [3, 3], "alpha": 0.05})
    found = run("price", "--model", "potential-chain", "--params", params, "--figure", tmp_path / "curve.png")
    assert found["yields"] == pytest.approx([0.05] * 10)
    assert found["regime_probs"] == pytest.approx([2 / 3, 1 / 3])
    assert (tmp_path / "curve.png").exists()


@pytest.mark.slow
def test_the_report_has_every_part_and_keeps_text_as_text(tmp_path):
    panel = rf.read_yields("us-treasury", start=2019, end=2021)
    fits = [rf.fit_curve(panel, model) for model in ("svensson", "vasicek", "potential-chain:2")]
    backtest = rf.backtest_curve(panel)
    page = rf.curve_report([*fits, fits[1].forecast(), backtest], tmp_path, title="<b>&").read_text()
    assert "&lt;b&gt;&amp;" in page
    assert page.count("<figure>") == 10
    assert json.loads((tmp_path / "results.json").read_text())["backtests"][0]["winner"] == backtest.winner


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--model spline", "Unknown curve model"),
        ("--model potential-chain:1", "2 to 15 states"),
        ("--model potential-chain:x", "Name a chain like"),
        ("--method mle", "not by 'mle'"),
        ("--date 1980", "no curve in 1980"),
        ("--weights 1,2", "Give 11 weights"),
        ("--weights 1,1,1,0,0,0,0,0,0,0,0", "needs 4 yields"),
        ("--decay-bounds 5,1", "increasing positive"),
        ("--constraints steep", "Unknown constraint"),
        ("--model cir --decay-bounds 1,2", "no option 'decay_bounds'"),
        ("--forecast 1", "vasicek or cir"),
        ("--paths 10", "without --forecast"),
        ("--backtest 1 --window 40", "needs 41 dates"),
        ("--model vasicek --method mle --date 2020-01", "3 dates or more"),
        ("--quote flat", "par-annual"),
    ],
)
def test_a_mistake_is_one_clear_message(capsys, monkeypatch, arguments, cause):
    outcome = run_command(capsys, monkeypatch, *RECENT, *arguments.split())
    assert (outcome.status, outcome.stdout) == (2, "")
    assert cause in outcome.stderr
