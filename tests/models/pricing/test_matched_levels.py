"""Matched to its own curve at another level, a model is that model."""

from itertools import combinations

import numpy as np
import pytest

import ratefit as rf
from pricing_cases import LIN_CURVE, PARAMS, SWITCHING, assert_agrees_with_simulation, at_the_money
from ratefit.models.diffusions.custom import Custom
from ratefit.models.pricing.registry import matched, pricer_for
from ratefit.models.pricing.zero_curve import ZeroCurve
from ratefit.models.registry import MODELS, find_model

FLOOR = {"kappa": 0.1, "theta": 0.01, "sigma": 0.015, "lower": -0.002, "width": 0.004}
#: Its calm regime is twenty times as calm as the other, as a fit to the years near zero finds.
FLOOR_REGIMES = FLOOR | {"theta": [-0.01, 0.05], "sigma": [0.001, 0.02], "generator": [[-0.3, 0.3], [1, -1]]}
HIGHER, HIGHER_REGIMES = {"theta": 0.08}, {"theta": [0.0638, 0.1189]}

#: The parameters, and those that put the model at another level.
CASES = {
    **{
        name: (PARAMS[name], HIGHER)
        for name in (
            "vasicek",
            "cir",
            "brennan-schwartz",
            "ckls",
            "exponential-vasicek",
            "logistic",
            "jacobi",
        )
    },
    **{name: (PARAMS[name], {"mu": mu}) for name, mu in {"merton": 0.01, "gbm": 0.15, "cev": 0.15}.items()},
    "dothan": (PARAMS["dothan"], {}),
    "marsh-rosenfeld": (PARAMS["marsh-rosenfeld"], {"beta": 0.04}),
    "ait-sahalia": (PARAMS["ait-sahalia"], {"alpha0": -0.04}),
    "vasicek+averaged": (PARAMS["vasicek"], HIGHER),
    "vasicek+floor": (FLOOR, HIGHER),
    "merton:2": (
        {"mu": [0, 0.004], "sigma": [0.005, 0.02], "generator": SWITCHING["generator"]},
        {"mu": [0.01, 0.014]},
    ),
    "vasicek:2": (PARAMS["vasicek:2"], HIGHER_REGIMES),
    "vasicek+floor:2": (FLOOR_REGIMES | {"kappa": [0.02, 0.5]}, {"theta": [0.04, 0.1]}),
}
#: The drift, the diffusion, the state space, the parameters, and another level.
OWN = {
    "double-root": (
        lambda r, a, b: a * np.sqrt(r) * (b - np.sqrt(r)),
        lambda r, sigma: sigma * np.sqrt(r) * r**0.25,
        (0, np.inf),
        {"a": 0.4, "b": 0.18, "sigma": 0.15},
        {"b": 0.3},
    ),
    "cubic": (
        lambda r, kappa, theta: kappa * r**2 * (theta - r),
        lambda r, sigma: sigma * r**1.5,
        (0, np.inf),
        {"kappa": 60, "theta": 0.04, "sigma": 1},
        HIGHER,
    ),
    "bounded": (
        lambda r, kappa, theta: kappa * r * (0.1 - r) * (theta - r),
        lambda r, sigma: sigma * r * (0.1 - r),
        (0, 0.1),
        {"kappa": 150, "theta": 0.03, "sigma": 4},
        {"theta": 0.07},
    ),
    "unbounded": (
        lambda r, a, b: a + b * r,
        lambda r, sigma: sigma,
        (-np.inf, np.inf),
        {"a": 0, "b": -0.2, "sigma": 0.01},
        {"a": 0.01},
    ),
}


def assert_matching_gives_it_back(name, params, level, rate=0.03, **options):
    truth = rf.PricingModel(name, params | level, rate=rate, **options)
    model = rf.PricingModel(name, params, curve=truth.price(np.arange(1, 73) / 12).yields, **options)
    terms = at_the_money(truth, 1, 5) | {"option": "call", "horizon": 1}
    columns = ["option_prices", "volatilities", "future_mean", "future_sd"]
    ours, exact = (each.price(**terms).to_pandas()[columns].to_numpy() for each in (model, truth))
    assert ours == pytest.approx(exact, rel=2e-3)


def can_be_matched(name):
    try:
        model = find_model(name)
        model.require_continuous_time()
    except rf.ModelError:
        return False
    params = CASES.get(name.partition(":")[0], [PARAMS["ehrenfest"]])[0]
    chain = {"generator": SWITCHING["generator"]} if model.regimes > 1 else {}
    try:
        rf.PricingModel(name, params | chain, curve={1: 0.03})
    except rf.ModelError as error:
        assert "matched to a curve" in str(error)  # noqa: PT017
        return False
    return True


def test_the_cases_are_every_model_that_can_be_matched():
    words = ["+floor", "+averaged", "+ar1", "+garch", "+gas", "+t", "+rounded"]
    endings = ["", *words, *map("".join, combinations(words, 2))]
    bases = [name for name, model in MODELS.items() if not isinstance(model, Custom)]
    names = [base + ending + regimes for base in bases for ending in endings for regimes in ("", ":2")]
    assert set(filter(can_be_matched, names)) == set(CASES)


@pytest.mark.parametrize("name", CASES)
def test_every_model_is_given_back(name):
    assert_matching_gives_it_back(name, *CASES[name], rate=0.002 if "floor" in name else 0.03)


@pytest.mark.parametrize(
    ("name", "params", "level", "options"),
    [
        ("exponential-vasicek", PARAMS["exponential-vasicek"], HIGHER, {"shift": 0.02, "rate": -0.005}),
        (
            "vasicek+floor",
            FLOOR | {"sigma": {0: 0.01, 0.5: 0.02}, "kappa": {0: 0.1, 3: 0.4}},
            {"theta": -0.02},
            {},
        ),
        ("vasicek:2", SWITCHING, HIGHER_REGIMES, {}),
        ("vasicek+floor:2", FLOOR_REGIMES, {"theta": [-0.03, 0.03]}, {"regime": 1, "rate": 0.0}),
    ],
)
def test_so_is_one_with_a_shift_with_steps_or_with_a_shared_speed(name, params, level, options):
    assert_matching_gives_it_back(name, params, level, **options)


@pytest.mark.parametrize("name", OWN)
def test_so_is_a_users_own(name, monkeypatch):
    drift, diffusion, state_space, params, level = OWN[name]
    monkeypatch.setitem(MODELS, name, Custom(name, drift, diffusion, None, state_space))
    assert_matching_gives_it_back(name, params, level)


def test_a_floor_far_below_the_rates_leaves_wilsons_match():
    terms = {"curve": LIN_CURVE, "maturities": 6, "option": "payer-swaption", "strike": 0.01, "expiry": 2}
    gaussian = rf.price("vasicek:2", PARAMS["vasicek:2"], **terms).to_pandas()
    floored = rf.price("vasicek+floor:2", PARAMS["vasicek:2"] | {"lower": -0.5, "width": 1e-3}, **terms)
    columns = ["prices", "volatilities", "option_prices"]
    assert floored.to_pandas()[columns].to_numpy() == pytest.approx(gaussian[columns].to_numpy(), rel=5e-4)


def test_a_matched_floors_options_agree_with_simulation():
    model = rf.PricingModel("vasicek+floor:2", FLOOR_REGIMES, curve=LIN_CURVE)
    assert_agrees_with_simulation(model, 10_000, option="call", **at_the_money(model, 1, 4))


def test_a_matched_floors_scenarios_stay_above_it_and_price_the_curve():
    model = rf.PricingModel("vasicek+floor:2", FLOOR_REGIMES, curve=LIN_CURVE)
    paths = model.simulate(24, 4000, maturities=[3], seed=1)
    assert paths.rates.min(axis=None) > FLOOR["lower"]
    bonds = paths.discounts.loc[24] * np.exp(-3 * paths.yields.xs(24, level="step")[3])
    assert bonds.mean() == pytest.approx(np.exp(-5 * LIN_CURVE[5]), abs=4 * bonds.sem())


def test_a_matched_floors_tree_and_default_risk_are_those_of_the_model():
    truth = rf.PricingModel("vasicek+floor", FLOOR | HIGHER, rate=0.002)
    model = rf.PricingModel("vasicek+floor", FLOOR, curve=truth.price(np.arange(1, 73) / 12).yields)
    thetas = model.tree(5, 250)["theta"].groupby("step").first()
    assert thetas[25:225].mean() == pytest.approx(FLOOR["kappa"] * HIGHER["theta"], rel=0.02)
    firm = {"value": 150, "barrier": 100, "firm_volatility": 0.2, "correlation": 0.6, "horizons": 4}

    # The firm's log distance to its barrier, with Brownian-bridge crossings, along the shadow rate itself.
    rng, dt, paths = np.random.default_rng(0), 1 / 25, 100_000
    kappa, theta, sigma, lower, width = (FLOOR | HIGHER).values()
    shadow = np.full(paths, 0.002 - width**2 / (4 * (0.002 - lower)))
    distance, alive = np.full(paths, np.log(1.5)), np.ones(paths)
    for _ in range(100):
        common, own = np.sqrt(dt) * rng.standard_normal((2, paths // 2))
        common, own = np.append(common, -common), np.append(own, -own)
        move = kappa * (theta - shadow) * dt + sigma * common
        middle, shadow = shadow + move / 2 - lower, shadow + move
        rate = lower + (middle + np.hypot(middle, width)) / 2
        later = np.maximum(distance + (rate - 0.02) * dt + 0.2 * (0.6 * common + 0.8 * own), 0)
        alive, distance = alive * -np.expm1(-2 * distance * later / (0.04 * dt)), later
    error = np.std(alive[: paths // 2] + alive[paths // 2 :]) / np.sqrt(2 * paths)
    assert rf.default_risk(model, **firm).probabilities[4] == pytest.approx(1 - alive.mean(), abs=3 * error)


@pytest.mark.parametrize(
    ("params", "cause"),
    [({"lower": 0.01}, "lower the floor"), ({"width": {0: 0.004, 1: 0.01}}, "one lower and one width")],
)
def test_a_floor_that_cannot_be_matched_says_why(params, cause):
    with pytest.raises(rf.ModelError, match=cause):
        rf.price("vasicek+floor", FLOOR | params, curve=LIN_CURVE)


def test_a_draw_whose_floor_is_above_the_short_end_still_matches_the_rest():
    params = np.array([[list((FLOOR | {"lower": lower}).values())] for lower in (-0.002, 0.002)])
    pricer = pricer_for(find_model("vasicek+floor").require_continuous_time(), params, np.zeros((2, 1, 1)))
    curve = ZeroCurve(*np.array(list(LIN_CURVE.items())).T)
    log_prices = matched(pricer, curve, np.ones((2, 1))).bonds(np.array([0.5, 3])).log_prices
    assert log_prices[1, 0] == pytest.approx(-0.5 * 0.002, rel=1e-6)
    assert log_prices[:, 1] == pytest.approx(-3 * LIN_CURVE[3])
