"""Risk-neutral scenarios, and the curve along them."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratefit as rf
from pricing_cases import LIN_CURVE, MATCHED, PARAMS
from support import run_command, us_fit

HULL_WHITE = MATCHED["hull-white"]
CASES = {
    **{name: (name, params, {"curve": LIN_CURVE}) for name, params in MATCHED.items()},
    "stepped hull-white": (
        "hull-white",
        {"kappa": {0: 0.5, 2.6: 0}, "sigma": {0: 0.01, 0.7: 0.02}},
        {"curve": LIN_CURVE},
    ),
    "stepped black-derman-toy": (
        "black-derman-toy",
        {"sigma": {0: 0.4, 0.7: 0.3, 2.6: 0.2}},
        {"curve": LIN_CURVE},
    ),
    "cir with a price of risk": ("cir", PARAMS["cir"], {"rate": 0.03, "risk_price": -1}),
    "ehrenfest": ("ehrenfest", PARAMS["ehrenfest"], {"rate": 0.04}),
}


def assert_mean(values, expected):
    stderr = values.std() / np.sqrt(len(values))
    assert abs(values.mean() - expected) < 4 * stderr < 0.02 * abs(expected)


@pytest.mark.parametrize("case", CASES)
def test_discounted_bonds_along_the_paths_average_to_todays(case):
    name, params, today = CASES[case]
    paths = rf.simulate(name, params, 2, 4000, frequency="annual", maturities=[0.3, 3], seed=0, **today)
    prices = rf.price(name, params, maturities=[2, 2.3, 5], **today).prices
    discounts, yields = paths.discounts.loc[2], paths.yields.xs(2, level="step")
    assert_mean(discounts, prices[2])
    assert_mean(discounts * np.exp(-0.3 * yields[0.3]), prices[2.3])
    assert_mean(discounts * np.exp(-3 * yields[3]), prices[5])
    assert not paths.warnings


@pytest.mark.parametrize("name", ["hull-white", "extended-cir", "black-karasinski"])
def test_the_rate_and_the_yields_have_the_pricers_moments(name):
    model = rf.PricingModel(name, MATCHED[name], curve={1: 0.03, 10: 0.04})
    paths, future = (
        model.simulate(24, 8000, maturities=3, seed=0),
        model.price(3, horizon=2).to_dict()["future"],
    )
    for values, moments in (paths.rates.loc[24], future["rate"]), (paths.yields[3][:, 24], future["yields"]):
        assert_mean(values, np.ravel(moments["mean"])[0])
        assert values.std() == pytest.approx(np.ravel(moments["sd"])[0], rel=0.04)


def test_hull_whites_curve_along_a_path_is_quantlibs():
    today = ql.Settings.instance().evaluationDate
    peer = ql.HullWhite(
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, ql.Actual365Fixed())), 0.1, 0.01
    )
    paths = rf.simulate(
        "hull-white", HULL_WHITE, 30, 2, curve={1: 0.03, 20: 0.03}, maturities=[10, 0.5], seed=0
    )
    for (path, step), yields in paths.yields.iterrows():
        for term, ours in yields.items():
            bond = peer.discountBond(step / 12, step / 12 + term, paths.rates.loc[step, path])
            assert ours == pytest.approx(-np.log(bond) / term, abs=1e-9)


@pytest.mark.parametrize("name", ["hull-white", "black-karasinski"])
def test_the_paths_depend_on_the_seed_and_not_on_the_maturities(name):
    model = rf.PricingModel(name, MATCHED[name], curve=LIN_CURVE)
    bare = model.simulate(6, 3)
    short, both = (model.simulate(6, 3, maturities=times, seed=bare.seed) for times in (1, [4, 1]))
    assert bare.rates.equals(both.rates)
    assert bare.yields.shape == (18, 0)
    assert short.yields[1].to_numpy() == pytest.approx(both.yields[1].to_numpy(), abs=1e-12)


def test_paths_past_the_curves_end_are_warned_of():
    with pytest.warns(rf.FitWarning, match="curve ends at maturity 20"):
        rf.simulate("hull-white", HULL_WHITE, 24, curve=LIN_CURVE, maturities=19)


@pytest.mark.filterwarnings("ignore::ratefit.FitWarning")
def test_paths_that_cannot_reprice_the_bond_are_warned_of():
    with pytest.warns(rf.ApproximationWarning, match="mean discount factor"):
        rf.simulate("ho-lee", {"sigma": 0.2}, 20, 200, frequency="annual", curve=LIN_CURVE, seed=0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "needs a curve"),
        ({"curve": LIN_CURVE, "rate": 0.03}, "takes no rate"),
        ({"curve": LIN_CURVE, "maturities": -1}, "maturities must be from"),
        ({"curve": LIN_CURVE, "frequency": "annual"}, "would last 300 years"),
        ({"curve": LIN_CURVE, "regressors": {"gap": 1}}, "no risk-neutral law"),
        ({"curve": LIN_CURVE, "paths": 10**6}, "steps x paths x maturities"),
    ],
)
def test_what_cannot_be_simulated_is_named(options, cause):
    with pytest.raises(rf.ModelError, match=cause):
        rf.simulate("hull-white", HULL_WHITE, 300, **options)


def test_the_command_writes_what_python_gives(capsys, monkeypatch, tmp_path):
    (tmp_path / "curve.csv").write_text("Date,1Y,10Y\n2020-01-02,2,3\n2020-01-03,2.5,3.5\n")
    arguments = ["simulate", "--model", "hull-white", "--params", json.dumps(HULL_WHITE), "--paths", 3]
    arguments += [
        "--curve",
        tmp_path / "curve.csv",
        "--date",
        "2020-01-02",
        "--units",
        "percent",
        "--maturities",
        "1,5",
    ]
    ours = rf.simulate("hull-white", HULL_WHITE, 12, 3, curve={1: 0.02, 10: 0.03}, maturities=[1, 5], seed=0)
    table = pd.read_csv(io.StringIO(run_command(capsys, monkeypatch, *arguments).stdout), index_col=[0, 1])
    assert list(table) == ["short rate (%)", "1y (%)", "5y (%)", "discount"]
    expected = [100 * ours.rates.loc[7, 2], *100 * ours.yields.loc[2, 7], ours.discounts.loc[7, 2]]
    assert table.loc[2, 7].tolist() == pytest.approx(expected)
    record = json.loads(run_command(capsys, monkeypatch, *arguments, "--json").stdout)
    assert (record["model"], record["measure"], record["maturities"]) == (
        "hull-white",
        "risk-neutral",
        [1, 5],
    )
    assert record["yields"][1][6] == pytest.approx(ours.yields.loc[2, 7].tolist())


def test_a_saved_fit_is_matched_and_simulated(capsys, monkeypatch, tmp_path):
    us_fit("vasicek").save(tmp_path / "fit.json")
    arguments = "simulate", "--fit", tmp_path / "fit.json", "--curve", json.dumps(LIN_CURVE), "--json"
    record = json.loads(run_command(capsys, monkeypatch, *arguments).stdout)
    ours = rf.PricingModel(us_fit("vasicek"), curve=LIN_CURVE).simulate(12, seed=0)
    assert np.array(record["discounts"]) == pytest.approx(ours.discounts.to_numpy())
