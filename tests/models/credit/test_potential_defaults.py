"""Default under potential models, against the short-rate models that some of them are."""

import json
from functools import partial

import numpy as np
import pytest
from scipy import integrate, linalg

import ratefit as rf
from credit_cases import FIRM, assert_agrees_with_simulation, chances, risk
from ratefit import potential
from ratefit.models.credit.firm import Firm
from ratefit.models.credit.monte_carlo import RatePaths, simulate_along
from ratefit.models.potential.risk_neutral import potential_integrals
from support import run_command

pytestmark = pytest.mark.filterwarnings("ignore:The short rate is negative")

CHAIN = {"generator": [[-0.4, 0.3, 0.1], [0.2, -0.5, 0.3], [3, 1, -4]], "g": [0.1, 1, 6], "alpha": 0.06}


def simulated(model, params=None, **options):
    return risk(model, params, **{"rate": None, "paths": 2**14} | options)


def assert_is(model, state, name, params, **options):
    """The potential model defaults as the short-rate model does, and its paths reprice its bonds."""
    ours = simulated(model, state=state, **options)
    theirs = risk(name, params, rate=float(model.rate(state)), **options)
    assert theirs.method != "monte-carlo"
    assert_agrees_with_simulation(ours, chances(theirs))
    assert ours.to_dict()["riskless_prices"] == pytest.approx(theirs.to_dict()["riskless_prices"], abs=1e-5)
    assert not [warning for warning in ours.warnings if "negative" not in warning]


@pytest.mark.parametrize("gamma", [0.3, -0.3])
def test_an_exponential_of_a_gaussian_state_is_vasicek_whichever_way_the_state_points(gamma):
    model = potential.Model(potential.OrnsteinUhlenbeck(0.2), potential.ExponentialLinear(gamma), 0.02)
    params = {"kappa": 0.2, "theta": 0.02 + gamma**2 / 2, "sigma": 0.2 * abs(gamma)}
    assert_is(model, gamma, "vasicek", params, correlation=0.7, leverage={"speed": 0.2, "sensitivity": 1})


def test_two_gaussian_factors_of_one_speed_are_vasicek_too():
    process, function = potential.OrnsteinUhlenbeck([0.2, 0.2]), potential.ExponentialLinear([0.18, -0.24])
    params = {"kappa": 0.2, "theta": 0.065, "sigma": 0.06}
    assert_is(potential.Model(process, function, 0.02), [1, 0], "vasicek", params, correlation=-0.7)


def test_a_squared_gaussian_rate_is_cir():
    """r = (beta q - q^2 / 2) X^2, which falls and then rises with the state."""
    beta, q = 0.3, 0.1
    model = potential.Model(potential.OrnsteinUhlenbeck(beta), potential.ExponentialQuadratic(q, 0), q / 2)
    scale, kappa = beta * q - q**2 / 2, 2 * (beta - q)
    params = {"kappa": kappa, "theta": scale / kappa, "sigma": 2 * np.sqrt(scale)}
    assert_is(model, -1.0, "cir", params, correlation=0.7)


@pytest.mark.parametrize("level", [3.0, 0.3])
def test_an_exponential_of_a_square_root_state_is_cir(level):
    speed, gamma = 0.4, 0.04
    model = potential.Model(
        potential.SquareRoot(level, speed), potential.ExponentialLinear(gamma), gamma * level
    )
    scale, kappa = gamma * speed - 2 * gamma**2, speed - 4 * gamma
    params = {"kappa": kappa, "theta": scale * level / kappa, "sigma": 2 * np.sqrt(scale)}
    assert_is(model, 0.04 / scale, "cir", params, correlation=0.7)


def test_lins_population_model_is_logistic_with_the_drift_that_the_measure_adds():
    model = potential.Model(potential.Logistic(0.5, 0.1, 0.4), potential.Linear(1.0), 0.05)
    assert_is(model, 0.08, "logistic", {"kappa": 1, "theta": 0.05 + 0.4**2, "sigma": 0.4}, correlation=-0.7)


def test_under_a_chain_mertons_rule_is_a_fourier_integral():
    """From the chain's own law: the density and the rate's integral weigh each path."""
    model, horizon = potential.ChainModel(*CHAIN.values()), 4
    rates, distance = model.g / model.f, np.log(150 / 140) - 0.02 * horizon

    def chance(weight):
        def transform(u):
            flow = model.process.generator + np.diag((weight + 1j * u) * rates - model.alpha)
            return (linalg.expm(horizon * flow) @ model.f)[2] * np.exp(
                1j * u * distance - 0.02 * horizon * u**2
            )

        return 0.5 - integrate.quad(lambda u: (transform(u) / transform(0)).imag / u, 0, 40)[0] / np.pi

    ours = simulated("potential-chain", CHAIN, regime=3, barrier=None, debt=140, horizons=horizon)
    assert_agrees_with_simulation(ours, [[chance(1), chance(0)]])


@pytest.mark.parametrize(
    ("process", "function", "state"),
    [
        (potential.BrownianBridge(0.5, 6), potential.Cosh(0.3, 0.2), 1.0),
        (potential.BrennanSchwartz(0.1, 0.1, 0.3), potential.Linear(1.0, 0.5), 2.0),
        (potential.GeometricMeanReversion(0.1, 0, 0.3), potential.Quadratic(1.0, 0.0), 1.5),
        (potential.Ellipse(1, 2), potential.ExponentialLinear([0.2, 0.1]), [1, 0]),
        (
            potential.SquareRoot([2, 3], [[0.5, -0.2], [0, 0.3]]),
            potential.Quadratic([0.01, 0.002], 0),
            [4, 9],
        ),
    ],
    ids=lambda each: type(each).__name__,
)
def test_the_risk_neutral_paths_reprice_the_bonds(process, function, state):
    model, times = potential.Model(process, function, 0.05), np.linspace(0, 3, 73)
    rates = RatePaths(times, partial(potential_integrals, model, model._one(state), np.ones(1), times))
    _, (prices, stderrs) = simulate_along(Firm(150, 0.2, debt=100), rates, times[-1:], np.zeros(1), 2**12, 0)
    assert abs(prices - model.prices(state, 3)) < 4 * stderrs < 0.01


def test_a_state_too_fast_for_the_steps_is_warned_of():
    model = potential.Model(potential.OrnsteinUhlenbeck(200), potential.ExponentialLinear(0.1), 0.05)
    with pytest.warns(rf.ApproximationWarning, match="paths price the riskless bond"):
        simulated(model, state=0.5, horizons=1)


def test_bonds_without_a_formula_come_from_the_paths():
    process = potential.Proportional(lambda time, x: 0.5 * x * (1 - x), 0.3)
    ours = simulated(potential.Model(process, potential.ExponentialLinear(0.2), 0.05), state=1.0, horizons=2)
    known = potential.Model(potential.Logistic(0.5, 1, 0.3), potential.ExponentialLinear(0.2), 0.05)
    assert ours.to_dict()["riskless_prices"] == pytest.approx(known.prices(1.0, 2), abs=2e-4)
    assert "come from the same paths" in ours.notes[2]


@pytest.mark.filterwarnings("ignore::ratefit.FitWarning")
def test_a_fitted_potential_model_takes_its_state_from_a_date():
    fit = rf.fit_curve(
        rf.read_yields("us-treasury", start="2005-01", end="2005-03"), "potential-cosh", "first-day"
    )
    ours = simulated(fit, date="2005-02", paths=256)
    bonds = rf.price(fit, date="2005-02", maturities=[1, 4])
    assert ours.to_dict()["riskless_prices"] == pytest.approx(bonds.prices.tolist())
    assert "fitted end before 31 years" in simulated(fit, horizons=31, paths=32).warnings[0]


def test_the_command_gives_what_python_does(capsys, monkeypatch, tmp_path):
    arguments = ["default-risk", "--model", "potential-chain", "--params", json.dumps(CHAIN), "--regime", 2]
    arguments += ["--value", 150, "--firm-volatility", 0.2, "--barrier", 75, "--horizons", 1]
    ours = rf.default_risk("potential-chain", CHAIN, regime=2, barrier=75, horizons=1, **FIRM)
    assert json.loads(run_command(capsys, monkeypatch, *arguments, "--json").stdout) == ours.to_dict()
    printed = run_command(capsys, monkeypatch, *arguments, "--figure", tmp_path / "risk.png").stdout
    assert "Rate: potential-chain, from a short rate of" in printed


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"correlation": 0.3}, "no Brownian shock"),
        ({"method": "tree"}, "the method is monte-carlo"),
        ({"rate": 0.03}, "takes no rate"),
        ({"draws": 10}, "a potential model has none"),
    ],
)
def test_what_a_potential_model_cannot_take_is_named(options, cause):
    with pytest.raises(rf.ModelError, match=cause):
        simulated("potential-chain", CHAIN, **options)
