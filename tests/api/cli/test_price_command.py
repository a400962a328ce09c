import json
from functools import partial

import pytest

import ratefit as rf
from pricing_cases import PARAMS
from support import run_command, us_fit

CIR = ["--model", "cir", "--params", json.dumps(PARAMS["cir"]), "--rate", 0.03]
HULL_WHITE = ["--model", "hull-white", "--params", '{"kappa": 0.1, "sigma": 0.01}']


@pytest.fixture
def run(capsys, monkeypatch):
    return partial(run_command, capsys, monkeypatch, "price")


def test_json_is_what_python_gives(run):
    outcome = run(*CIR, "--maturities", "10,5", "--option", "call", "--strike", 0.8, "--expiry", 1, "--json")
    expected = rf.price(
        "cir", PARAMS["cir"], rate=0.03, maturities=[10, 5], option="call", strike=0.8, expiry=1
    )
    assert json.loads(outcome.stdout) == expected.to_dict()
    assert expected.to_dict()["risk_price_source"] == "assumed"


def test_a_saved_fit_is_priced_with_bands(run, tmp_path):
    us_fit("vasicek:2").save(tmp_path / "fit.json")
    arguments = [
        "--maturities",
        "1,10",
        "--regime",
        "0.4,0.6",
        "--horizon",
        1,
        "--figure",
        tmp_path / "a.png",
    ]
    outcome = run("--fit", tmp_path / "fit.json", *arguments)
    for text in ("40% for regime 1", "95% intervals from", "assumed to be zero", "Yields in 1 year,"):
        assert text in " ".join(outcome.stdout.split())
    assert (tmp_path / "a.png").stat().st_size


def test_simulation_shows_its_errors_and_seed(run):
    text = run(
        *CIR,
        "--maturities",
        1,
        "--option",
        "floor",
        "--strike",
        0.04,
        "--method",
        "monte-carlo",
        "--paths",
        100,
    ).stdout
    assert text.count("Standard error") == text.count("100 paths (seed 0)") == 2


def test_a_curve_comes_from_json_or_from_a_date_in_a_file(run, tmp_path):
    (tmp_path / "curves.csv").write_text("Date,1Y,5Y,10Y\n2020-01-02,2,,3\n2020-01-03,2.5,2.8,3.5\n")
    filed = run(
        *HULL_WHITE,
        "--curve",
        tmp_path / "curves.csv",
        "--date",
        "2020-01-02",
        "--units",
        "percent",
        "--json",
    )
    typed = run(*HULL_WHITE, "--curve", '{"10": 0.03, "1": 0.02}', "--json")
    for record in (json.loads(outcome.stdout) for outcome in (filed, typed)):
        assert (record["maturities"], record["yields"]) == ([1, 10], pytest.approx([0.02, 0.03]))
        assert record["params"] == {"kappa": 0.1, "sigma": 0.01}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "either --model"),
        ([*CIR, "--fit", "fit.json"], "either --model"),
        (["--fit", "nowhere.json"], "nowhere.json"),
        ([*CIR, "--maturities", "1y"], "--maturities takes numbers"),
        ([*CIR, "--units", "bp"], "describe a file"),
        ([*HULL_WHITE, "--curve", "[1]"], "JSON object"),
        ([*HULL_WHITE, "--curve", "us-treasury", "--date", "1900"], "no curve in 1900"),
    ],
)
def test_a_mistake_is_one_message_and_status_2(run, arguments, cause):
    status, stdout, stderr = run(*arguments, "--json")
    assert (status, stdout) == (2, "")
    assert cause in stderr


def test_coupons_payoffs_and_steps_come_from_flags(run):
    params = PARAMS["cir"] | {"sigma": {"0": 0.1, "2": 0.05}}
    terms = ["--maturities", 5, "--coupon", 0.04, "--payoff", '{"0.9": 0, "1": 0.1}', "--expiry", 1]
    outcome = run("--model", "cir", "--params", json.dumps(params), "--rate", 0.03, *terms, "--json")
    expected = rf.price(
        "cir", params, rate=0.03, maturities=5, coupon=0.04, payoff={0.9: 0, 1: 0.1}, expiry=1
    )
    assert json.loads(outcome.stdout) == expected.to_dict()
