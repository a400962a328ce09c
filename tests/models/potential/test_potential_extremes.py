"""Potential models with steep functions, stiff drifts and far tails: the right price, or a clear refusal."""

import numpy as np
import pytest
from scipy import linalg, stats

import ratefit as rf
from ratefit import potential as pot

SIMULATION = {"method": "monte-carlo", "paths": 4000}


def assert_simulates(model, state, horizon, wanted):
    found = pot.price(model, state=state, maturities=horizon, **SIMULATION).to_pandas().iloc[0]
    assert abs(found["prices"] - wanted) < 4 * found["prices_stderr"] < wanted / 10


def lognormal_yields(speed, mean, sigma, state, times):
    """Of `GeometricMeanReversion` under f(x) = x, at an alpha of 5%."""
    moved = -np.expm1(-speed * times) * (mean - sigma**2 / (2 * speed) - np.log(state))
    return 0.05 - (moved - sigma**2 * np.expm1(-2 * speed * times) / (4 * speed)) / times


@pytest.mark.parametrize(
    ("speed", "sigma", "state"),
    [(0.3, 0.01, 2), (5, 0.05, 10), (0.02, 0.8, 1)],
    ids=["calm", "stiff", "wide"],
)
def test_finite_differences_hold_where_drift_or_noise_dominates(speed, sigma, state):
    model = pot.Model(pot.GeometricMeanReversion(speed, 0.1, sigma), pot.Linear(1), 0.05)
    times = np.array([0.25, 5, 30])
    wanted = lognormal_yields(speed, 0.1, sigma, state, times)
    assert model.yields(state, times) == pytest.approx(wanted, abs=1e-5)


def test_simulation_follows_a_drift_that_is_faster_than_its_step():
    model = pot.Model(pot.GeometricMeanReversion(250, 0.1, 0.3), pot.Linear(1), 0.05)
    assert_simulates(model, 3, 0.05, np.exp(-0.05 * lognormal_yields(250, 0.1, 0.3, 3, 0.05)))


def test_simulation_follows_fast_flows_between_square_root_coordinates():
    level, speed, state = np.array([30.0, 10]), np.array([[60.0, -40], [-30, 50]]), np.array([4.0, 0.2])
    rest = np.linalg.solve(speed, level)
    mean = rest + linalg.expm(-0.02 * speed) @ (state - rest)
    model = pot.Model(pot.SquareRoot(level, speed), pot.Linear([1, 2]), 0.05)
    assert_simulates(model, state, 0.02, np.exp(-0.001) * (mean @ [1, 2]) / (state @ [1, 2]))


@pytest.mark.parametrize("gamma", [0.1, 15])
def test_an_option_whose_value_lies_far_out_in_the_tail(gamma):
    """Bonds are lognormal under f = exp(gamma x), so Black's formula is exact."""
    beta, expiry, maturity = 0.01, 4, 4.1
    model = pot.Model(pot.OrnsteinUhlenbeck(beta), pot.ExponentialLinear(gamma), gamma**2 / 2)
    near, far = model.prices(0, [expiry, maturity])
    sd = gamma * -np.expm1(-beta * (maturity - expiry)) * np.sqrt(-np.expm1(-2 * beta * expiry) / (2 * beta))
    found = pot.price(model, state=0, maturities=maturity, option="call", strike=far / near, expiry=expiry)
    assert found.option_prices.item() / far == pytest.approx(2 * stats.norm.cdf(sd / 2) - 1, rel=1e-4)


def test_a_narrow_valley_of_negative_rates_is_found_in_a_plane():
    """With unit speeds the rate is least halfway to the centre, and below zero only just."""
    q, centre = 0.1, np.array([30.0, -20.0])
    f = pot.ExponentialQuadratic(q * np.eye(2), centre)
    # The rate is alpha - q + q x.(x - c) - q^2 |x - c|^2 / 2.
    lowest = -q - q * (centre @ centre) / (4 - 2 * q)
    check = pot.Model(pot.OrnsteinUhlenbeck([1, 1]), f, -lowest - 0.001).check_rate()
    assert not check.nonnegative
    assert check.lowest == pytest.approx(-0.001, abs=1e-6)


DIPPING = pot.Model(pot.OrnsteinUhlenbeck([1, 1]), pot.Quadratic(np.eye(2), [30, -20], -1e-3), 0.05)
HEAVY = pot.Model(pot.BrennanSchwartz(1, 1, 0.2), pot.Cosh(0.1), 0.05)
OWN_DRIFT = pot.Model(pot.Proportional(lambda t, x: 0.5 * x * (1 - x), 0.2), pot.Cosh(0.5, 1), 0.1)


def test_a_users_drift_can_be_simulated_under_a_growing_function():
    logistic = pot.Model(pot.Logistic(0.5, 1, 0.2), OWN_DRIFT.function, 0.1)
    assert_simulates(OWN_DRIFT, 0.8, 2, logistic.prices(0.8, 2).item())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: DIPPING.prices([0, 0], 1), "not positive at the state 30, -20"),
        (lambda: DIPPING.rate([0, 0]), "not positive"),
        (lambda: DIPPING.simulate([0, 0], 1), "not positive"),
        (lambda: pot.price(HEAVY, state=1, maturities=1, **SIMULATION), "infinite"),
        (lambda: OWN_DRIFT.prices(0.8, 1), "unless the drift pulls"),
        (
            lambda: pot.Model(pot.Proportional(lambda t, x: -1, 0.2), pot.Linear(1), 0.05).simulate(0.1, 1),
            "to zero or to infinity",
        ),
        (
            lambda: pot.Model(pot.Ellipse(), pot.ExponentialLinear([30, 0]), 0.05).prices([-1, 0], 0.01),
            "varies too much",
        ),
        (
            lambda: pot.price(pot.Model(pot.OrnsteinUhlenbeck(-1), pot.Cosh(1), 0.05), state=1),
            "too large or too small",
        ),
        (lambda: pot.price(pot.OrnsteinUhlenbeck(1), state=1), "Give a potential Model"),
    ],
)
def test_what_has_no_price_is_refused(call, cause):
    with pytest.raises(rf.ModelError, match=cause):
        call()
