"""The long run of every model with regimes, against its moment equations and long simulations."""

import numpy as np
import pytest

import ratefit as rf
from examples import EXAMPLES, MONTH, values_of
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Future
from ratefit.models.registry import MODELS, find_model
from support import monthly

CHAIN = np.array([[0.95, 0.05], [0.1, 0.9]])
#: How the second regime differs from the example.
SECOND = {
    "vasicek": {"theta": 0.02},
    "cir": {"theta": 0.0},
    "brennan-schwartz": {"theta": 0.0},
    "ckls": {"theta": 0.02, "kappa": 1.0},
    "exponential-vasicek": {"theta": 0.02},
    "marsh-rosenfeld": {"beta": 0.08},
    "logistic": {"theta": 0.03},
    "jacobi": {"theta": 0.09},
    "ait-sahalia": {"alpha0": -0.05},
}
WANDERING = {"merton": {"mu": -0.004}, "dothan": {"sigma": 0.3}, "gbm": {"mu": -0.5}, "cev": {"mu": -0.5}}
#: A regime that sticks at zero, in a model with no closed form.
STICKY = ({"gamma": 0.6, "sigma": 0.15}, {"gamma": 0.6, "sigma": 0.3, "theta": 0.0, "kappa": 2.0})


def point_of(name, first, second):
    return Point(np.vstack([values_of(name, **first), values_of(name, **second)]), CHAIN)


def test_every_model_is_covered():
    assert {*SECOND, *WANDERING} == {name for name in EXAMPLES if MODELS[name].parts}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "first", "second"), [*((name, {}, second) for name, second in SECOND.items()), ("ckls", *STICKY)]
)
def test_against_simulation(name, first, second):
    model, point = find_model(f"{name}:2"), point_of(name, first, second)
    future, rng = Future.regular(360, MONTH), np.random.default_rng(0)
    rates = model.simulate_histories([point] * 600, 0.05, future, rng).rates[:, 120:]
    law = model.long_run(point, MONTH)
    assert law.stationary
    # Each path's own mean is independent of the others'.
    moments = [(rates, law.mean), ((rates - law.mean) ** 2, law.sd**2)]
    if name == "ckls" and not first:  # its tail falls as r^(-2 gamma), too slowly at 1.3 for a variance
        assert np.isnan(moments.pop()[1])
    for by_path, expected in moments:
        means = by_path.mean(axis=1)
        assert means.mean() == pytest.approx(expected, abs=4 * means.std() / np.sqrt(len(means)))


@pytest.mark.parametrize("name", WANDERING)
def test_models_that_wander_or_die_out_have_no_long_run(name):
    assert not find_model(f"{name}:2").long_run(point_of(name, {}, WANDERING[name]), MONTH).stationary


@pytest.mark.parametrize("theta", [0.0, 1e-6])
@pytest.mark.parametrize(("name", "gamma"), [("cir", {}), ("ckls", {"gamma": 0.501})])
def test_a_regime_that_sticks_at_zero(name, gamma, theta):
    """The mean is linear in the rate, so m[j] = E[r; regime j] solves m = a P'm + theta (1 - a) pi."""
    first, second = {"kappa": 0.3, "theta": theta, "sigma": 0.03}, {"kappa": 1.0, "theta": 0.06, "sigma": 0.1}
    law = find_model(f"{name}:2").long_run(point_of(name, first | gamma, second | gamma), MONTH)
    decay, shares = np.exp(-np.array([0.3, 1.0]) * MONTH), np.array([2, 1]) / 3
    means = np.linalg.solve(np.eye(2) - decay[:, None] * CHAIN.T, [theta, 0.06] * (1 - decay) * shares)
    assert law.stationary
    assert law.mean == pytest.approx(means.sum(), rel=5e-3 if gamma else 1e-9)


@pytest.mark.parametrize("model", ["ckls", "cev"])
def test_an_unusual_gamma_is_remarked_on(model):
    rng = np.random.default_rng(0)
    for gamma in (-1.0, 3.5):
        rates = [0.05]
        for _ in range(400):
            rates.append(
                rates[-1] + 0.05 * (0.05 - rates[-1]) + 0.002 * (rates[-1] / 0.05) ** gamma * rng.normal()
            )
        with pytest.warns(rf.FitWarning) as caught:
            rf.fit(monthly(rates), model)
        assert any("outside the range of 0 to 2" in str(warning.message) for warning in caught)
