"""Each method of finding a default probability, against formulas, a plain simulation and the others."""

import mpmath
import numpy as np
import pytest

import ratefit as rf
from credit_cases import (
    VASICEK,
    assert_agrees_with_simulation,
    chances,
    constant_rate_default,
    lin_leverage,
    risk,
)
from pricing_cases import LIN_CURVE, MATCHED, PARAMS

SIMULATION = {"method": "monte-carlo", "paths": 2**14}


@pytest.mark.parametrize(
    ("rate", "debt", "growth"),
    [(0.04, 100, 0), (0.04, None, 0), (-0.03, 60, 0), (0.02, 170, 0), (0.04, 100, 0.05)],
)
def test_closed_forms_under_a_constant_rate(rate, debt, growth):
    barrier = {0: 75, 20: 75 * np.exp(20 * growth)}
    found = risk(None, None, rate=rate, barrier=barrier, debt=debt, horizons=[0.5, 3, 20])
    expected = [constant_rate_default(rate, time, 75, debt or 1, growth) for time in (0.5, 3, 20)]
    assert found.method == "closed-form"
    assert found.probabilities.to_numpy() == pytest.approx(expected, abs=1e-12)


def test_the_closed_form_survives_a_reflection_weight_that_overflows():
    found = risk(None, None, rate=-0.05, firm_volatility=0.001, debt=None, horizons=[10, 20])
    assert found.probabilities.tolist() == pytest.approx([0, 1], abs=1e-12)


@pytest.mark.parametrize(("kappa", "correlation"), [(0.5, -0.8), (0.5, 1), (1e-9, 0.3), (-0.05, 0)])
def test_mertons_rule_under_a_gaussian_rate(kappa, correlation):
    def duration(time):
        return -mpmath.expm1(-kappa * time) / kappa

    sigma, horizon = 0.02, 8
    integral = mpmath.quad(lambda t: 0.04 + 0.02 * mpmath.exp(-kappa * t), [0, horizon])
    own = mpmath.quad(lambda t: (sigma * duration(t)) ** 2, [0, horizon])
    shared = correlation * 0.2 * sigma * mpmath.quad(duration, [0, horizon])
    variance, bond = own + 2 * shared + 0.04 * horizon, mpmath.exp(own / 2 - integral)
    real = mpmath.ncdf((mpmath.log(100 / 150) - integral + 0.02 * horizon) / mpmath.sqrt(variance))
    # The value over the bond's price is a martingale under the forward measure.
    forward = mpmath.ncdf((mpmath.log(100 * bond / 150) + variance / 2) / mpmath.sqrt(variance))

    params = VASICEK | {"kappa": kappa, "sigma": sigma}
    found = risk(
        params=params, rate=0.06, barrier=None, correlation=correlation, horizons=horizon, recovery=0.3
    )
    assert found.method == "closed-form"
    assert chances(found)[0] == pytest.approx([float(real), float(forward)], abs=1e-11)
    assert found.prices[8] == pytest.approx(float(bond * (1 - 0.7 * forward)), abs=1e-11)
    assert found.spreads[8] == pytest.approx(float(-mpmath.log(1 - 0.7 * forward) / 8), abs=1e-11)


@pytest.mark.parametrize(
    ("method", "model", "tolerance"),
    [
        ("fortet", "vasicek", 2e-5),
        ("fortet-1d", "vasicek", 5e-5),
        ("tree", "vasicek", 2e-4),
        pytest.param("tree", "cir", 2e-4, marks=pytest.mark.slow),
    ],
)
def test_methods_tend_to_the_closed_form_as_the_rate_calms(method, model, tolerance):
    expected = np.array([constant_rate_default(0.04, time) for time in (1, 4)])
    misses = [
        np.abs(
            risk(model, VASICEK | {"sigma": sigma}, correlation=0.8, method=method).probabilities - expected
        ).max()
        for sigma in (0.04, 0.004, 1e-7, 0)
    ]
    assert misses[0] > 5 * misses[1] > 5 * tolerance
    assert max(misses[2:]) < tolerance


@pytest.mark.parametrize("model", ["vasicek", "logistic"])
def test_simulation_tends_to_the_closed_form_as_the_rate_calms(model):
    found = risk(model, VASICEK | {"sigma": 1e-7}, correlation=0.8, **SIMULATION)
    assert_agrees_with_simulation(found, [[constant_rate_default(0.04, time)] for time in (1, 4)])


def test_mean_reverting_leverage_against_a_plain_simulation_of_value_and_barrier():
    """Collin-Dufresne and Goldstein's equations as they are written. The debt moves with the barrier."""
    rng, paths, dt, correlation = np.random.default_rng(0), 100_000, 0.025, 0.6
    rate, value, barrier = (np.full(paths, start) for start in (0.06, np.log(150), np.log(100)))
    alive, discount = np.ones((2, paths))
    for _ in range(120):
        first, second = np.sqrt(dt) * rng.standard_normal((2, paths))
        before, change = value - barrier, 0.5 * (0.04 - rate) * dt + 0.04 * first
        middle, rate = rate + change / 2, rate + change
        growth = (middle - 0.02) * dt + 0.2 * (correlation * first + 0.8 * second)
        barrier = barrier + 0.18 * (before + growth / 2 - 0.6 - 2.8 * (middle - 0.04)) * dt
        value, discount = value + growth, discount * np.exp(-middle * dt)
        alive *= 1 - np.exp(-2 * np.maximum(before, 0) * np.maximum(value - barrier, 0) / (0.04 * dt))
    defaulted = 1 - alive * (value - barrier > np.log(1.2))
    payoffs = discount * (1 - 0.6 * defaulted)

    terms = {"rate": 0.06, "barrier": 100, "debt": 120, "leverage": lin_leverage(0.06, 0.04), "horizons": 3}
    found = risk(**terms, correlation=correlation)
    assert abs(found.probabilities[3] - defaulted.mean()) < 4 * defaulted.std() / np.sqrt(paths)
    assert abs(found.prices[3] - payoffs.mean()) < 4 * payoffs.std() / np.sqrt(paths)


GAUSSIAN_CASES = {
    "joint": {"correlation": -0.8},
    "debt alone": {"barrier": None, "correlation": 0.5, "leverage": {"speed": 0.3, "target": 0.8}},
    "equal speeds": {"correlation": 0.8, "leverage": {"speed": 0.5, "target": 0.6, "sensitivity": 2}},
    "rising barrier": {"correlation": 0.3, "barrier": lambda time: 75 + np.exp(0.8 * time)},
    "barrier with corners": {"barrier": {0: 75, 1.5: 110, 3: 60}},
    "near barrier": {"barrier": 148, "debt": None, "horizons": [0.02, 4]},
    "price of risk": {"risk_price": -0.4, "correlation": 0.4},
    "ho-lee": {
        "model": "ho-lee",
        "params": {"sigma": 0.02},
        "rate": None,
        "curve": LIN_CURVE,
        "correlation": 0.5,
    },
}


@pytest.mark.parametrize("case", GAUSSIAN_CASES)
def test_the_three_methods_agree_under_a_gaussian_rate(case):
    terms = GAUSSIAN_CASES[case]
    fortet = risk(**terms, method="fortet")
    assert not fortet.warnings
    assert chances(risk(**terms, method="tree")) == pytest.approx(chances(fortet), abs=5e-4)
    assert_agrees_with_simulation(risk(**terms, **SIMULATION), chances(fortet))


@pytest.mark.parametrize("correlation", [-1, 1])
def test_perfect_correlation(correlation):
    fortet = chances(risk(correlation=correlation))
    assert chances(risk(correlation=correlation, method="tree")) == pytest.approx(fortet, abs=0.003)
    assert_agrees_with_simulation(risk(correlation=correlation, **SIMULATION), fortet)


@pytest.mark.parametrize("correlation", [-1, -0.97, 0.97, 1])
def test_a_near_barrier_under_almost_perfect_correlation(correlation):
    terms = {"correlation": correlation, "barrier": 140, "debt": None}
    assert chances(risk(**terms, method="tree")) == pytest.approx(chances(risk(**terms)), abs=0.003)


def test_a_step_in_the_barrier_defaults_the_firms_below_it():
    """Just after the step, the rule is the joint one with the new level as the debt."""
    found = risk(None, None, barrier={0: 75, 2: 75, 2.0001: 120}, debt=None, horizons=2.0001)
    assert found.probabilities.iloc[0] == pytest.approx(constant_rate_default(0.04, 2, debt=120), abs=1e-4)


def test_the_skew_of_a_drifting_rates_tree_does_not_reach_the_firm():
    """A drift that outruns the diffusion makes every branch lean the same way."""
    terms = {"params": {"kappa": 0.2, "theta": 0.1, "sigma": 0.002}, "rate": 0.0, "correlation": -0.8}
    assert chances(risk(**terms, method="tree")) == pytest.approx(chances(risk(**terms)), abs=5e-4)


def test_lins_one_dimensional_equation_is_exact_only_without_a_random_rate():
    terms = {"leverage": lin_leverage(0.06, 0.04), "rate": 0.06, "horizons": [3, 10]}
    calm = [risk(params=VASICEK | {"sigma": 0}, **terms, method=name) for name in ("fortet", "fortet-1d")]
    assert chances(calm[1]) == pytest.approx(chances(calm[0]), abs=5e-5)
    assert not calm[1].warnings
    with pytest.warns(rf.ApproximationWarning, match="Lin's approximation"):
        rough = risk(**terms, correlation=0.8, method="fortet-1d")
    assert rough.probabilities[10] - risk(**terms, correlation=0.8).probabilities[10] > 0.03


def test_regimes_that_never_switch_give_a_mixture():
    rates = [VASICEK, {"kappa": 0.2, "theta": 0.1, "sigma": 0.01}]
    params = {name: [each[name] for each in rates] for name in VASICEK} | {"generator": np.zeros((2, 2))}
    mixed = risk("vasicek:2", params, regime=[0.3, 0.7], correlation=0.6, **SIMULATION).to_pandas()
    parts = [risk(params=each, correlation=0.6).to_pandas() for each in rates]
    for name in ("probabilities", "prices"):
        assert np.all(
            np.abs(mixed[name] - 0.3 * parts[0][name] - 0.7 * parts[1][name]) < 4 * mixed[f"{name}_stderr"]
        )


def test_many_ehrenfest_levels_are_a_vasicek_rate():
    params = {"kappa": 0.5, "theta": 0.04, "lower": -0.36, "upper": 0.44, "levels": 100}
    assert_agrees_with_simulation(risk("ehrenfest", params, **SIMULATION), chances(risk()))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vasicek:2", "cir:2"])
def test_the_discounted_value_of_the_firm_is_a_martingale(name):
    """The bonds that pay 1 above each debt, and nothing below it, add up to the firm itself."""
    terms = {"value": 1, "firm_volatility": 0.02, "barrier": None, "horizons": 2, "recovery": 0}
    debts = np.arange(0.9, 1.5, 0.03)
    prices = [
        risk(name, PARAMS[name], **terms, debt=debt, method="monte-carlo", paths=4096).prices[2]
        for debt in debts
    ]
    assert prices[0] * debts[0] + np.trapezoid(prices, debts) == pytest.approx(1, abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PARAMS if ":" not in name and name != "ehrenfest"])
def test_the_tree_agrees_with_simulation_for_every_diffusion(name):
    terms = {"correlation": 0.6, "risk_price": -0.2}
    tree = risk(name, PARAMS[name], **terms, method="tree")
    assert_agrees_with_simulation(risk(name, PARAMS[name], **terms, **SIMULATION), chances(tree))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in MATCHED if ":" not in name])
def test_the_tree_agrees_with_simulation_for_every_matched_model(name):
    terms = {"correlation": -0.6, "rate": None, "curve": LIN_CURVE}
    tree = risk(name, MATCHED[name], **terms, method="tree")
    assert_agrees_with_simulation(risk(name, MATCHED[name], **terms, **SIMULATION), chances(tree))


@pytest.mark.slow
def test_standard_errors_are_the_size_of_the_actual_errors():
    terms = {"correlation": -0.8, "horizons": 2}
    exact = risk(**terms).to_pandas()
    runs = [risk(**terms, method="monte-carlo", paths=2048, seed=seed).to_pandas() for seed in range(80)]
    for name in ("probabilities", "spreads"):
        scores = np.array([(run[name] - exact[name]) / run[f"{name}_stderr"] for run in runs])
        assert abs(scores.mean()) < 0.4
        assert 0.75 < scores.std() < 1.3
