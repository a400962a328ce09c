"""Models matched to a curve, and the trinomial tree."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

import ratefit as rf
from pricing_cases import LIN_CURVE, MATCHED, PARAMS, assert_agrees_with_simulation, at_the_money
from ratefit.data.yields import read_yields
from ratefit.models.pricing.zero_curve import ZeroCurve
from support import shared_file

LIN_PRICES = np.exp([-year * rate for year, rate in LIN_CURVE.items()])
every_match = pytest.mark.parametrize("name", MATCHED)


@every_match
def test_lins_curve_is_repriced_and_parity_holds(name):
    model = rf.PricingModel(name, MATCHED[name], curve=LIN_CURVE)
    found = model.price()
    assert found.prices.to_numpy() == pytest.approx(LIN_PRICES, abs=1e-11)
    assert (found.risk_price, found.warnings) == (None, ())
    call, put = (
        model.price(3, option=kind, strike=0.99, expiry=1).option_prices[3] for kind in ("call", "put")
    )
    assert call - put == pytest.approx(LIN_PRICES[2] - 0.99 * LIN_PRICES[0], abs=1e-8)


@pytest.mark.parametrize("name", [name for name in MATCHED if ":" not in name])
def test_a_matched_trees_state_prices_sum_to_the_curve(name):
    tree = rf.PricingModel(name, MATCHED[name], curve=LIN_CURVE).tree(20, 100)
    sums = tree.groupby("step")[["probability", "state_price"]].sum()
    assert sums["state_price"].iloc[5::5].to_numpy() == pytest.approx(LIN_PRICES, abs=1e-11)
    assert sums["probability"].to_numpy() == pytest.approx(1, abs=1e-12)
    assert tree["probability"].min() >= 0


@pytest.mark.parametrize(
    ("name", "matched", "theta"),
    [
        ("cir", "extended-cir", 0.2 * 0.05),
        ("gbm", "black-derman-toy", 0.02),
        ("exponential-vasicek", "black-karasinski", 0.1 * np.log(0.04)),
        ("logistic", "logistic", 0.1),
    ],
)
def test_matching_a_models_own_curve_gives_the_model_back(name, matched, theta):
    own = rf.PricingModel(name, PARAMS[name], rate=0.03)
    model = rf.PricingModel(matched, PARAMS[name], curve=own.price(np.arange(1, 25) / 4).yields)
    terms = at_the_money(own, 1, 5) | {"option": "call", "horizon": 1}
    columns = ["option_prices", "volatilities", "future_mean", "future_sd"]
    ours, exact = (each.price(**terms).to_pandas() for each in (model, own))
    assert ours[columns].to_numpy() == pytest.approx(exact[columns].to_numpy(), rel=1e-3)
    assert abs(ours["option_prices"] - exact["option_prices"])[5] < ours["option_prices_numerical_error"][5]
    assert model.tree(5, 250)["theta"].groupby("step").first()[25:225].mean() == pytest.approx(
        theta, rel=0.02
    )


@pytest.mark.slow
def test_black_karasinski_agrees_with_quantlibs_tree():
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, days))
    index = ql.IborIndex(
        "", ql.Period(365, ql.Days), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, days, curve
    )
    peer = ql.Cap(ql.IborLeg([1], ql.Schedule([today + 365 * k for k in range(1, 6)]), index, days), [0.032])
    peer.setPricingEngine(ql.TreeCapFloorEngine(ql.BlackKarasinski(curve, 0.1, 0.3), 1000))
    found = rf.price(
        "black-karasinski", MATCHED["black-karasinski"], curve={5: 0.03}, option="cap", strike=0.032, period=1
    )
    assert found.option_prices[5] == pytest.approx(peer.NPV(), rel=2e-3)


def test_the_hull_white_tree_agrees_with_its_closed_forms():
    model = rf.PricingModel("hull-white", MATCHED["hull-white"], curve=LIN_CURVE)
    last, exact = model.tree(5, 500).loc[500], model.price(1, horizon=5).to_dict()["future"]["rate"]
    mean = last["probability"] @ last["rate"]
    assert mean == pytest.approx(exact["mean"], abs=3e-5)  # half a step of the forward curve's slope
    assert np.sqrt(last["probability"] @ (last["rate"] - mean) ** 2) == pytest.approx(exact["sd"], rel=1e-4)


@pytest.mark.parametrize(
    ("params", "state"),
    [
        ({"theta": 0.1, "sigma": 0.2}, {"rate": 0.05}),
        ({"theta": 0.4, "sigma": 0.04}, {"rate": 0.00175}),
        ({"sigma": 0.04}, {"curve": LIN_CURVE}),
        ({"sigma": 0.2}, {"curve": LIN_CURVE}),
    ],
)
def test_the_logistic_tree_agrees_with_simulation_of_lins_solution(params, state):
    """(5.2.1): r is an exponential of Brownian motion over 1 / r0 plus its integral."""
    steps, paths, sigma = 400, 20_000, params["sigma"]
    tree, gap = rf.PricingModel("logistic", params | {"kappa": 1}, **state).tree(20, steps), 20 / steps
    thetas = (
        tree["theta"].groupby("step").first()[:steps] if "curve" in state else np.full(steps, params["theta"])
    )
    rng, growth, integral = np.random.default_rng(0), np.ones(paths), np.zeros(paths)
    for theta in thetas:
        later = growth * np.exp(
            (theta - sigma**2 / 2) * gap + sigma * np.sqrt(gap) * rng.standard_normal(paths)
        )
        growth, integral = later, integral + gap * (growth + later) / 2
    simulated, last = np.sort(growth / (1 / tree["rate"].iloc[0] + integral)), tree.loc[steps]
    edges = (last["rate"].to_numpy()[1:] + last["rate"].to_numpy()[:-1]) / 2
    distance = np.abs(
        np.searchsorted(simulated, edges) / paths - last["probability"].cumsum().to_numpy()[:-1]
    )
    assert distance.max() < 1.95 / np.sqrt(paths)  # Kolmogorov's 0.1% point


@pytest.mark.parametrize("name", [name for name in PARAMS if ":" not in name and name != "ehrenfest"])
def test_the_tree_of_any_diffusion_tends_to_its_bond_price(name):
    model = rf.PricingModel(name, PARAMS[name], rate=0.03)
    assert model.tree(5).loc[250, "state_price"].sum() == pytest.approx(model.price(5).prices[5], abs=5e-4)


@settings(max_examples=50, deadline=None)
@given(st.lists(st.tuples(st.floats(0.05, 10), st.floats(1e-5, 0.2)), min_size=1, max_size=8))
def test_interpolation_keeps_forward_rates_positive(pieces):
    gaps, forwards = np.array(pieces).T
    maturities, totals = np.cumsum(gaps), np.cumsum(gaps * forwards)
    curve = ZeroCurve(maturities, totals / maturities)
    assert curve.log_prices(maturities) == pytest.approx(-totals)
    assert curve.forwards(np.linspace(0, maturities[-1] + 1, 2000)).min() > 0


@pytest.mark.parametrize("name", ["extended-cir", "black-derman-toy", "black-karasinski", "logistic"])
def test_a_negative_forward_needs_a_shift_under_a_positive_model(name):
    curve = {1: 0.01, 2: 0.004}
    with pytest.raises(rf.ModelError, match=r"from 1 to 2 years is -0.200%.*above 0.000%"):
        rf.price(name, MATCHED[name], curve=curve)
    assert rf.price(name, MATCHED[name], curve=curve, shift=0.02).yields.tolist() == pytest.approx(
        [0.01, 0.004]
    )


def test_a_curve_that_needs_a_negative_cir_level_gets_a_warning():
    with pytest.warns(rf.FitWarning, match=r"theta\(t\) is negative"):
        rf.price("extended-cir", MATCHED["extended-cir"], curve={1: 0.05, 2: 0.035})


def test_jacobi_is_matched_within_its_bounds():
    assert rf.price("jacobi", PARAMS["jacobi"], curve={1: 0.02, 3: 0.05}).yields.tolist() == pytest.approx(
        [0.02, 0.05]
    )
    with pytest.raises(rf.ModelError, match=r"below 10.000%"):
        rf.price("jacobi", PARAMS["jacobi"], curve={1: 0.02, 2: 0.07})


@pytest.mark.parametrize(("name", "cause"), [("ehrenfest", "fixed levels"), ("cir:2", "only a Gaussian")])
def test_what_cannot_be_matched_says_so(name, cause):
    with pytest.raises(rf.ModelError, match=cause):
        rf.price(name, PARAMS[name], curve=LIN_CURVE)
    with pytest.raises(rf.ModelError, match="diffusion with one regime"):
        rf.PricingModel(name, PARAMS[name], rate=0.03).tree(1)


@pytest.mark.slow
@every_match
def test_matched_models_agree_with_simulation(name):
    model = rf.PricingModel(name, MATCHED[name], curve=LIN_CURVE)
    assert_agrees_with_simulation(model, 30_000, option="call", **at_the_money(model, 2, 7))


@pytest.mark.slow
@pytest.mark.parametrize("date", ["2020-03", "2022-06", "2023-06"])
@pytest.mark.parametrize("name", ["hull-white", "extended-cir", "black-karasinski", "logistic"])
def test_real_curves_are_repriced(name, date):
    curve = read_yields(shared_file("euro_zero_curve_daily.csv"), start=date, end=date).to_pandas().iloc[-1]
    found = rf.price(name, MATCHED[name], curve=curve, shift=0.02)
    assert found.prices.to_numpy() == pytest.approx(np.exp(-curve * curve.index).to_numpy(), abs=1e-10)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("ckls", {"kappa": 0.2, "theta": 0.08, "sigma": 0.07, "gamma": 0.5}),
        ("marsh-rosenfeld", {"beta": 0.01, "alpha": -0.2, "sigma": 0.07, "gamma": 1}),
        ("jacobi", {"kappa": 0.2, "theta": 0.05, "sigma": 0.07 / 1000**0.5, "lower": 0, "upper": 1000}),
        ("ait-sahalia", dict(alpha2=0, alpha1=-0.2, alpha0=0.01, alpha_m1=0, sigma=0.07, gamma=0.5)),  # noqa: C408
    ],
)
def test_a_curve_sets_the_level_of_the_drift_and_leaves_its_speed(name, params):
    terms = {"curve": {1: 0.03, 2: 0.032, 5: 0.035}, "option": "call", "strike": 0.965, "expiry": 1}
    expected = rf.price("extended-cir", {"kappa": 0.2, "sigma": 0.07}, maturities=2, **terms)
    found = rf.price(name, params, maturities=2, **terms)
    assert found.option_prices.iloc[0] == pytest.approx(expected.option_prices.iloc[0], rel=1e-3)


@pytest.mark.parametrize("short", [0.0003, 0.01])
def test_a_matched_trees_bond_volatilities_hold_on_a_steep_short_end(short):
    curve = {1 / 12: short, 0.25: short + 0.002, 0.5: short + 0.0045, 1: short + 0.0075, 5: short + 0.016}

    def volatilities(name, params):
        return rf.price(name, params, curve=curve, maturities=[1, 5]).to_pandas()["volatilities"].to_numpy()

    # CIR's bonds load on the rate as they would with any level.
    cir, rate = {"kappa": 0.2, "sigma": 0.05}, rf.price("ho-lee", {"sigma": 0}, curve=curve).rate
    own = rf.price("cir", cir | {"theta": 0.05}, rate=rate, maturities=[1, 5]).to_pandas()["volatilities"]
    assert volatilities("extended-cir", cir) == pytest.approx(own.to_numpy(), rel=2e-3)

    # With little noise, a shock to log r moves each later rate by exp(-kappa t) times the forward rate.
    times = np.arange(1, 1001) / 200
    integrals = -np.diff(
        np.log(rf.price("ho-lee", {"sigma": 0}, curve=curve, maturities=times).prices), prepend=0
    )
    expected = 0.03 * np.cumsum(np.exp(-0.1 * (times - 1 / 400)) * integrals)[[199, 999]]
    assert volatilities("black-karasinski", {"kappa": 0.1, "sigma": 0.03}) == pytest.approx(
        expected, rel=5e-3
    )


def test_par_yields_that_are_known_as_such_are_bootstrapped():
    def price(curve):
        found = rf.price("hull-white", MATCHED["hull-white"], curve=curve, date="2010-12", maturities=10)
        return found.prices.iloc[0], "from par yields" in found.notes[0]

    expected, _ = price(rf.read_yields("us-treasury", quote="par"))
    panel = rf.read_yields("us-treasury", start=2010, end=2010)
    named = (100 * panel.to_pandas()).set_axis([f"DGS{round(12 * m)}MO" for m in panel.maturities], axis=1)
    for curve in ("us-treasury", panel, named):
        assert price(curve) == (pytest.approx(expected, rel=1e-12), True)
    assert price(rf.fit_curve(panel, "svensson")) == (pytest.approx(expected, rel=5e-3), True)
    as_zero = price(rf.read_yields("us-treasury", quote="continuous"))
    assert as_zero == (pytest.approx(np.exp(-10 * panel.to_pandas()[10.0].iloc[-1])), False)
