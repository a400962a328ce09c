"""Parameters that are step functions of time."""

import json

import numpy as np
import pytest
import QuantLib as ql
from quantlib_cases import PERIOD, quantlib_curve, quantlib_swaption
from scipy import integrate, optimize

import ratefit as rf
from credit_cases import assert_agrees_with_simulation as defaults_agree
from credit_cases import chances, risk
from pricing_cases import GENERATOR, LIN_CURVE, PARAMS, SWITCHING, assert_agrees_with_simulation, at_the_money
from ratefit.models.pricing.numerical.grid import GridPricer
from ratefit.pricing import setting_of

VASICEK = {
    "kappa": {0: 0.5, 1.5: 0.05},
    "theta": {0: 0.03, 2.3: 0.07},
    "sigma": {0: 0.01, 0.7: 0.03, 3: 0.015},
}
GENERATORS = {0: GENERATOR, 1.2: [[-3, 3], [0.1, -0.1]]}
STEPPED = {
    "vasicek": VASICEK,
    "cir": {"kappa": {0: 0.5, 1.5: 0.1}, "theta": 0.05, "sigma": {0: 0.03, 0.7: 0.12}},
    "vasicek:2": SWITCHING | {"kappa": {0: [0.2, 0.7], 2.5: 1}, "generator": GENERATORS},
}
MATCHED = {
    "hull-white": {"kappa": {0: 0.5, 1.5: 0.05}, "sigma": {0: 0.005, 0.7: 0.015}},
    "extended-cir": {"kappa": {0: 0.3, 1.5: 0.1}, "sigma": {0: 0.03, 0.7: 0.06}},
    "black-derman-toy": {"sigma": {0: 0.3, 0.7: 0.2, 3: 0.15}},
    "black-karasinski": {"kappa": {0: 0.5, 1.5: 0.05}, "sigma": {0: 0.15, 0.7: 0.3}},
}


def at(steps, time):
    return steps[max(start for start in steps if start <= time)] if isinstance(steps, dict) else steps


@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_bonds_solve_riccatis_equation(name):
    params, maturity = STEPPED[name], 6.0

    def change(time, state):
        kappa, theta, sigma = (at(steps, time) for steps in params.values())
        convexity = (sigma * state[1]) ** 2 / 2
        by_rate, constant = (convexity, 0) if name == "cir" else (0, convexity)
        return [kappa * theta * state[1] - constant, kappa * state[1] + by_rate - 1]

    log_factor, loading = integrate.solve_ivp(change, (maturity, 0), [0, 0], rtol=1e-12, atol=1e-13).y[:, -1]
    ours = rf.price(
        name, params, rate=0.04, maturities=[maturity, maturity - 1e-4, maturity + 1e-4]
    ).to_pandas()
    assert ours["prices"].iloc[0] == pytest.approx(np.exp(log_factor - 0.04 * loading), abs=1e-7)
    assert ours["forwards"].iloc[0] == pytest.approx(-np.diff(np.log(ours["prices"]))[1] / 2e-4, abs=1e-6)
    diffusion = params["sigma"][0] * (0.2 if name == "cir" else 1)
    assert ours["volatilities"].iloc[0] == pytest.approx(diffusion * loading, rel=1e-5)


def test_hull_white_swaptions_agree_with_quantlibs_model_of_piecewise_parameters():
    params = {"kappa": {0: 0.3, 1: 0.05, 3: 0.15}, "sigma": {0: 0.005, 1: 0.015, 3: 0.01}}
    model = rf.PricingModel("hull-white", params, curve=LIN_CURVE)
    curve, today = quantlib_curve(model), ql.Settings.instance().evaluationDate
    speeds, sigmas = (
        [ql.QuoteHandle(ql.SimpleQuote(x)) for x in steps.values()] for steps in params.values()
    )
    gsr = ql.Gsr(curve, [today + 365, today + 1095], sigmas, speeds, 6.0)
    _, peer = quantlib_swaption(curve, "payer-swaption", 0.012, 2, 6)
    peer.setPricingEngine(ql.Gaussian1dSwaptionEngine(gsr, 4096))  # its default of 64 points is off by 8e-6
    ours = model.price(6, option="payer-swaption", strike=0.012, expiry=2, period=PERIOD)
    assert ours.option_prices[6] == pytest.approx(peer.NPV(), abs=1e-8)


def test_black_derman_toy_agrees_with_their_binomial_tree():
    """Its rate is u(t) exp(sigma(t) W), with each u set to price one more bond."""
    steps, dt, sigmas, strike = 800, 0.005, MATCHED["black-derman-toy"]["sigma"], 0.92
    discounts, state_prices = [], [np.ones(1)]
    for step in range(steps):
        shape = np.exp(at(sigmas, (step + 0.5) * dt) * np.sqrt(dt) * np.arange(-step, step + 1, 2))

        def excess(level, shape=shape, step=step):
            return state_prices[-1] @ np.exp(-level * shape * dt) - np.exp(-0.04 * (step + 1) * dt)

        discounts.append(np.exp(-optimize.brentq(excess, 0, 1) * shape * dt))
        state_prices.append(np.convolve(state_prices[-1] * discounts[-1], [0.5, 0.5]))
    bonds = np.ones(steps + 1)
    for step in reversed(range(steps // 2, steps)):
        bonds = discounts[step] * (bonds[1:] + bonds[:-1]) / 2
    terms = {"maturities": 4, "option": "call", "strike": strike, "expiry": 2}
    ours = rf.price("black-derman-toy", {"sigma": sigmas}, curve={1: 0.04, 10: 0.04}, **terms)
    assert ours.option_prices[4] == pytest.approx(
        state_prices[steps // 2] @ np.maximum(bonds - strike, 0), rel=3e-3
    )


@pytest.mark.parametrize("name", [*STEPPED, *MATCHED])
def test_bonds_and_options_agree_with_simulation(name):
    today = {"rate": 0.04} if name in STEPPED else {"curve": LIN_CURVE}
    model = rf.PricingModel(name, (STEPPED | MATCHED)[name], **today)
    assert_agrees_with_simulation(model, 10_000, option="call", **at_the_money(model, 2, 4))


def test_the_closed_forms_agree_with_the_pde():
    """A payoff sends a Gaussian option to the PDE."""
    model = rf.PricingModel("vasicek", VASICEK, rate=0.04)
    terms = {"maturities": 5, "expiry": 2, "coupon": 0.04}
    exact = model.price(**terms, option="call", strike=1).option_prices[5]
    assert model.price(**terms, payoff={1: 0, 11: 10}).option_prices[5] == pytest.approx(exact, abs=1e-6)


def test_wilsons_transform_gives_the_pdes_bond_under_a_changing_generator():
    params = SWITCHING | {"kappa": {0: 0.2, 2.5: 1}, "generator": GENERATORS}
    model = rf.PricingModel("vasicek:2", params, rate=0.04, regime=1)
    for maturity in (1, 2.5, 6):
        assert model.transform(maturity, integral=-1) == pytest.approx(
            model.price(maturity).prices.item(), abs=1e-7
        )


@pytest.mark.filterwarnings("ignore::ratefit.FitWarning")
def test_a_regime_that_turns_explosive_is_priced_by_the_transform():
    params = SWITCHING | {"kappa": {0: [0.2, 0.7], 1.3: [-0.3, 0.7]}, "generator": GENERATORS}
    model, times = rf.PricingModel("vasicek:2", params, rate=0.04, regime=2), np.array([1, 1.2, 1.3, 4, 6])
    ours = model.price(times)
    by_pde = GridPricer(setting_of(model).structure().pricer.dynamics).curves(np.array([0.04]), times)
    assert np.log(ours.prices).to_numpy() == pytest.approx(by_pde.log_prices[0, 1, 0], abs=1e-6)
    assert ours.to_dict()["methods"]["prices"] == "transform"
    assert "Regime 1 is explosive" in ours.warnings[0]


def test_default_risk_on_the_tree_agrees_with_simulation():
    options = {"params": VASICEK, "correlation": 0.6, "horizons": [1, 3]}
    tree = risk(**options)
    assert tree.method == "tree"
    defaults_agree(risk(**options, method="monte-carlo", paths=2**14), chances(tree))


def test_a_step_that_changes_nothing_or_comes_too_late_leaves_prices_alone():
    terms = {"rate": 0.04, "maturities": [3, 5], "option": "cap", "strike": 0.04}
    constant = rf.price("cir", PARAMS["cir"], **terms)
    assert (
        rf.price("cir", PARAMS["cir"] | {"sigma": {0: 0.1, 2: 0.1}}, **terms).to_dict() == constant.to_dict()
    )
    late = rf.price("cir", PARAMS["cir"] | {"sigma": {0: 0.1, 5: 0.3}}, **terms)
    assert late.option_prices.to_numpy() == pytest.approx(constant.option_prices.to_numpy(), abs=1e-6)


def test_the_json_of_steps_prices_the_same_again():
    first = rf.price("vasicek:2", STEPPED["vasicek:2"], rate=0.04, maturities=3)
    params = json.loads(json.dumps(first.to_dict()))["params"]
    assert rf.price("vasicek:2", params, rate=0.04, maturities=3).to_dict() == first.to_dict()
    assert "generator changes at 1.2 years" in str(first)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("vasicek", {"sigma": {1: 0.01, 2: 0.02}}, "sigma maps different times, from 0"),
        ("vasicek", {"sigma": {0: 0.01, "2y": 0.02}}, "sigma maps different times"),
        ("vasicek", {"sigma": {0: 0.01, 2: 0.02, "2": 0.03}}, "sigma maps different times"),
        ("vasicek", {"sigma": {0: 0.01, 2: -0.02}}, "sigma"),
        ("jacobi", {"upper": {0: 0.1, 2: 0.2}}, "bounds of jacobi cannot change"),
        ("ehrenfest", {"kappa": {0: 0.1, 2: 0.2}}, "parameters are constant"),
    ],
)
def test_wrong_steps_are_named(name, change, cause):
    with pytest.raises(rf.ModelError, match=cause):
        rf.price(name, PARAMS[name] | change, rate=0.04)
