"""Wilson's (2004) bonds, moments and transform under regimes."""

import numpy as np
import pytest
from scipy import linalg

import ratefit as rf
from pricing_cases import GENERATOR, PARAMS, SWITCHING, at_the_money, bonds
from ratefit.models.pricing.regime_ode import solve_regime_ode
from ratefit.models.pricing.registry import pricer_for
from ratefit.models.registry import MODELS

YEARS = [1, 10, 30]


@pytest.mark.parametrize(
    ("name", "expected", "tolerance"),
    [
        ("vasicek:2:level+volatility", [0.9572462065941, 0.5871099911197, 0.1793638553678], 1e-10),
        ("vasicek:2", [0.9510286734413, 0.5094117805256, 0.1175904164317], 5e-6),
    ],
)
def test_reference_prices(name, expected, tolerance):
    assert bonds(name, PARAMS[name], 0.04, YEARS, regime=2) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_regimes_that_never_switch_are_separate_models(name):
    params = PARAMS[f"{name}:2"] | {"generator": np.zeros((2, 2))}
    apart = [bonds(name, {key: params[key][at] for key in PARAMS[name]}, 0.04, YEARS) for at in (0, 1)]
    assert bonds(f"{name}:2", params, 0.04, YEARS, regime=[0.3, 0.7]) == pytest.approx(
        [0.3, 0.7] @ np.array(apart), abs=1e-8
    )


def test_very_fast_switching_averages_the_regimes():
    fast = SWITCHING | {"generator": [[-3e5, 3e5], [1e5, -1e5]]}
    mean = {
        "kappa": 0.2351,
        "theta": np.dot([0.25, 0.75], fast["theta"]),
        "sigma": np.hypot(0.003, 0.02 * 0.75**0.5),
    }
    assert bonds("vasicek:2", fast, 0.04, YEARS) == pytest.approx(
        bonds("vasicek", mean, 0.04, YEARS), abs=1e-7
    )


def test_one_wild_draw_leaves_the_others_alone():
    params = np.array([[[kappa, 0.03, 0.006], [kappa, 0.08, 0.02]] for kappa in (0.2, -3, 0.5)])
    generators, rate, years = np.tile(GENERATOR, (3, 1, 1)), np.array([0.04]), np.array([1.0, 30])
    with np.errstate(all="ignore"):
        together = pricer_for(MODELS["vasicek"], params, generators).curves(rate, years).log_prices
    assert not np.isfinite(together[1, ..., 1]).any()
    for at in (0, 2):
        alone = pricer_for(MODELS["vasicek"], params[[at]], generators[:1]).curves(rate, years).log_prices
        assert together[at] == pytest.approx(alone[0], rel=1e-9)


@pytest.fixture
def model():
    return rf.PricingModel("vasicek:2", SWITCHING, rate=0.04, regime=1)


def test_the_transform_holds_bonds_regime_laws_and_moments(model):
    assert model.transform(10, integral=-1) == pytest.approx(model.price(10).prices[10], rel=1e-10)
    law = linalg.expm(0.5 * np.array(GENERATOR))[0]
    assert model.transform(0.5, regimes=[0.2, -1]) == pytest.approx(law @ np.exp([0.2, -1]), rel=1e-10)
    moments, log = (
        model.price(1, horizon=3).to_dict()["future"]["rate"],
        np.log(model.transform(3, rate=0.5j)),
    )
    assert moments["mean"] == pytest.approx(log.imag / 0.5, rel=1e-4)
    assert moments["sd"] == pytest.approx(np.sqrt(-2 * log.real) / 0.5, rel=1e-4)


@pytest.mark.slow
def test_options_agree_with_fourier_inversion_of_the_transform(model):
    terms, kappa = at_the_money(model, 1, 5), SWITCHING["kappa"]
    duration, strike = -np.expm1(-4 * kappa) / kappa, terms["strike"]
    factors = np.array([bonds("vasicek:2", SWITCHING, 0, 4, regime=regime)[0] for regime in (1, 2)])
    # The payoff's transform in the bond's log price, along a line where it converges, by the midpoint rule.
    step, total = 8.0, 0
    for power in 25 + 1j * step * (np.arange(50) + 0.5):
        moment = model.transform(
            1, rate=-power * duration, integral=-1, regimes=power * np.log(factors / strike)
        )
        total += strike * (moment / (power * (power - 1))).real * step / np.pi
    assert model.price(option="call", **terms).option_prices[5] == pytest.approx(total, abs=2e-8)


def test_bond_volatility_has_a_diffusion_part_and_a_jump_part(model):
    calm, wild = (bonds("vasicek:2", SWITCHING, 0.04, 10, regime=regime)[0] for regime in (1, 2))
    slope = np.log(bonds("vasicek:2", SWITCHING, 0.05, 10, regime=1)[0] / calm) / 0.01
    expected = np.sqrt((0.006 * slope) ** 2 + 1.45 * (wild / calm - 1) ** 2)
    assert model.price(10).to_pandas()["volatilities"][10] == pytest.approx(expected, rel=1e-9)


def test_the_transform_refuses_what_it_does_not_cover(model):
    with pytest.raises(rf.ModelError, match="share one speed"):
        rf.PricingModel("vasicek:2", PARAMS["vasicek:2"], rate=0.04).transform(1, rate=1)
    with pytest.raises(rf.ModelError, match="2 for regimes"):
        model.transform(1, regimes=[1])
    with pytest.raises(rf.ModelError, match="overflows"):
        model.transform(10, integral=1e4)


def test_explosive_draws_keep_their_digits_until_they_overflow():
    """With like regimes, log A is the integral of level b + variance b^2 / 2, where b = expm1(-k t) / k."""
    speed, times = np.array([0.2, -0.1, -0.15, -0.3, -3]), np.array([1, 10, 30.0])
    like, generators = np.ones((5, 2)), np.tile([[-1.0, 1], [2, -2]], (5, 1, 1))
    found = solve_regime_ode(0.01 * like, 4e-4 * like, speed, generators, 0, -1, np.ones(1), times)
    k = speed[:, None]
    once, twice = -np.expm1(-k * times) / k, -np.expm1(-2 * k * times) / (2 * k)
    logs = 0.01 * (once - times) / k + 2e-4 * (times - 2 * once + twice) / k**2
    assert np.log(found[:, 0]) == pytest.approx(np.where(logs < 709, logs, np.nan), rel=1e-8, nan_ok=True)
