"""What must hold for every model, and the shared engine against the exact methods."""

import numpy as np
import pytest

import ratefit as rf
from pricing_cases import PARAMS, assert_agrees_with_simulation, at_the_money, bonds
from ratefit.models.pricing.numerical.grid import GridPricer
from ratefit.models.pricing.pricer import BondOptions
from ratefit.models.registry import MODELS
from ratefit.pricing import setting_of

YEARS = np.array([0.02, 1, 10, 30])
every_model = pytest.mark.parametrize("name", PARAMS)


def test_every_model_has_a_case():
    assert {name for name, model in MODELS.items() if type(model).__name__ != "Custom"} <= set(PARAMS)


@pytest.mark.parametrize(
    ("name", "changes", "rate"),
    [
        ("merton", {}, 0.03),
        ("vasicek", {}, -0.01),
        ("vasicek", {"kappa": -0.05, "theta": 0.01, "sigma": 0.003}, 0.03),
        ("vasicek", {"kappa": 5, "sigma": 0.1}, 0.3),
        ("cir", {}, 0.0),
        ("cir", {"theta": 0.01, "sigma": 0.3}, 0.001),  # far outside Feller's condition
        ("cir", {"kappa": 0}, 0.03),
        ("jacobi", {}, 0.01),
        ("jacobi", {"kappa": 0.02, "sigma": 1, "lower": -0.01}, 0.1),  # it reaches both bounds
        ("vasicek:2:level", {}, 0.04),
        ("vasicek:2:level+volatility", {}, 0.04),
    ],
)
@pytest.mark.parametrize("risk_price", [0, -0.2])
def test_the_engine_agrees_with_each_exact_method(name, changes, rate, risk_price):
    model = rf.PricingModel(name, PARAMS[name] | changes, rate=rate, risk_price=risk_price)
    exact = setting_of(model).structure().pricer
    engine, rates = GridPricer(exact.dynamics), np.array([rate])
    ours, theirs = engine.curves(rates, YEARS), exact.curves(rates, YEARS)
    misses = np.abs(np.exp(ours.log_prices) - np.exp(theirs.log_prices))
    assert misses.max() < 1e-7
    assert misses.max() < 2 * ours.errors.max() + 1e-10
    assert ours.forwards == pytest.approx(theirs.forwards, abs=1e-7)
    assert ours.variances == pytest.approx(theirs.variances, rel=1e-5, abs=1e-10)
    if exact.option_method != "pde":
        strike = at_the_money(model, 1, 5)["strike"]
        contracts = BondOptions(
            np.array([1, 1, 0.1]), np.array([5, 5, 2]), np.array([strike, 0.97 * strike, 0.94])
        )
        assert np.array(engine.options(rate, contracts)[:2]) == pytest.approx(
            np.array(exact.options(rate, contracts)[:2]), abs=1e-7
        )
    if name.startswith(("merton", "vasicek")):
        times = np.array([0, 5.0])
        assert np.array(engine.yield_moments(rate, 2, times)[:2]) == pytest.approx(
            np.array(exact.yield_moments(rate, 2, times)[:2]), abs=1e-7
        )


def test_the_logistic_reference_prices():
    assert bonds("logistic", PARAMS["logistic"], 0.03, [1, 10, 30]) == pytest.approx(
        [0.9694262636397, 0.6723668913394, 0.2235314318097], abs=5e-6
    )


@every_model
def test_the_curve_starts_at_the_rate_and_forwards_are_its_slope(name):
    found = rf.price(name, PARAMS[name], rate=0.03, maturities=[1e-4, 4.99, 5, 5.01]).to_pandas()
    assert found["yields"].iloc[0] == pytest.approx(0.03, abs=1e-5)
    assert found["forwards"][5] == pytest.approx(
        np.log(found["prices"][4.99] / found["prices"][5.01]) / 0.02, abs=1e-7
    )


@every_model
def test_put_call_and_cap_floor_parity(name):
    model = rf.PricingModel(name, PARAMS[name], rate=0.03)
    prices = model.price([1, 1.5, 2, 5]).prices
    call, put = (model.price(5, option=kind, strike=0.85, expiry=1) for kind in ("call", "put"))
    assert call.option_prices[5] - put.option_prices[5] == pytest.approx(
        prices[5] - 0.85 * prices[1], abs=1e-7
    )
    cap, floor = (model.price(2, option=kind, strike=0.04, expiry=1, period=0.5) for kind in ("cap", "floor"))
    swap = prices[1] - prices[2] - 0.04 * 0.5 * (prices[1.5] + prices[2])
    assert cap.option_prices[2] - floor.option_prices[2] == pytest.approx(swap, abs=1e-7)
    assert not call.warnings + cap.warnings


@pytest.mark.parametrize("name", ["cir", "logistic", "ckls"])
def test_a_shift_lowers_every_rate(name):
    terms = {"maturities": 5, "option": "call", "expiry": 1, "risk_price": -0.1}
    plain = rf.price(name, PARAMS[name], rate=0.008, strike=0.88, **terms)
    shifted = rf.price(name, PARAMS[name], rate=-0.002, shift=0.01, strike=0.88 * np.exp(0.04), **terms)
    assert shifted.yields[5] == pytest.approx(plain.yields[5] - 0.01, abs=1e-8)
    assert shifted.option_prices[5] == pytest.approx(plain.option_prices[5] * np.exp(0.05), abs=1e-7)


@pytest.mark.parametrize(
    "name", ["vasicek", "cir", "jacobi", "ehrenfest", "logistic", "vasicek:2:level+volatility"]
)
def test_many_draws_give_what_each_gives_alone(name):
    settings = [
        setting_of(rf.PricingModel(name, PARAMS[name] | {"kappa": kappa}, rate=0.03)) for kappa in (0.1, 0.4)
    ]
    first = settings[0].point
    arrays = (
        np.concatenate([getattr(s.point, key) for s in settings]) for key in ("params", "generators", "probs")
    )
    both = settings[0].structure(type(first)(first.model, *arrays))
    contracts = BondOptions(np.array([1.0]), np.array([5.0]), np.array([0.85]))
    for at, alone in enumerate(setting.structure() for setting in settings):
        assert both.bonds(YEARS).log_prices[at] == pytest.approx(alone.bonds(YEARS).log_prices[0], abs=1e-5)
        assert both.options(contracts).puts[at] == pytest.approx(alone.options(contracts).puts[0], abs=1e-6)


@pytest.mark.parametrize(
    ("twin", "diffusion", "floor"),
    [("cir", lambda r, sigma: sigma * np.sqrt(r), 0), ("vasicek", lambda r, sigma: sigma + 0 * r, -np.inf)],
)
def test_a_users_model_is_priced_and_matched(twin, diffusion, floor):
    rf.define_model(
        "mine", lambda r, kappa, theta: kappa * (theta - r), diffusion, state_space=(floor, np.inf)
    )
    terms = {"maturities": 5, "option": "put", "strike": 0.85, "expiry": 1}
    mine, known = (rf.price(name, PARAMS[twin], rate=0.03, **terms) for name in ("mine", twin))
    assert mine.option_prices[5] == pytest.approx(known.option_prices[5], abs=1e-7)
    matched = rf.price("mine", PARAMS[twin], curve={1: 0.02, 2: 0.025})
    assert matched.yields.tolist() == pytest.approx([0.02, 0.025], abs=1e-10)


def test_an_option_that_the_mesh_cannot_resolve_gets_a_warning():
    model = rf.PricingModel("brennan-schwartz", {"kappa": 0.2, "theta": 0.08, "sigma": 0}, rate=0.03)
    with pytest.warns(rf.ApproximationWarning, match="option prices may be off"):
        model.price(option="call", **at_the_money(model, 1, 5))


@pytest.mark.slow
def test_simulation_is_repeatable_and_its_standard_error_is_right():
    model = rf.PricingModel("vasicek", PARAMS["vasicek"], rate=0.03)
    runs = [model.price(1, method="monte-carlo", paths=200, seed=seed).to_dict() for seed in [*range(100), 0]]
    assert runs[0] == runs[-1]
    scores = [(run["prices"][0] - model.price(1).prices[1]) / run["stderr"]["prices"][0] for run in runs[:-1]]
    assert abs(np.mean(scores)) < 0.4
    assert 0.75 < np.std(scores) < 1.25


@pytest.mark.slow
@every_model
def test_every_model_agrees_with_simulation(name):
    model = rf.PricingModel(name, PARAMS[name], rate=0.03, risk_price=-0.2)
    assert_agrees_with_simulation(model, 30_000, option="put", **at_the_money(model, 1, 5))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("marsh-rosenfeld", {"beta": 1e-4, "alpha": -0.1, "sigma": 0.04, "gamma": 0.6}),
        ("marsh-rosenfeld", PARAMS["marsh-rosenfeld"]),
        ("ckls", {"kappa": 0.1, "theta": 0.02, "sigma": 0.04, "gamma": 0.25}),
        ("cev", PARAMS["cev"]),
    ],
)
def test_the_engine_treats_a_floor_as_the_simulator_does(name, params):
    """Reflecting, sticky and absorbing floors, where the rate spends much of its time."""
    model = rf.PricingModel(name, params, rate=0.005)
    assert model.price(10).to_pandas()["prices_numerical_error"][10] < 1e-6
    assert_agrees_with_simulation(model, 20_000, maturities=6, option="cap", strike=0.01, period=1)
