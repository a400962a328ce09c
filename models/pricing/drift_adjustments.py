"""The term of the drift that a matched curve sets: theta(t) times a function of the rate.

It is the term that holds the model's level, so that the speed of reversion stays as it was given.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.pricing.dynamics import Dynamics


class DriftAdjustment(NamedTuple):
    #: The term, as a summary writes it.
    term: str
    #: What theta(t) is multiplied by, given one draw's dynamics and the rates.
    shape: Callable[[Dynamics, Floats], Floats]


def _height(dynamics: Dynamics, rates: Floats) -> Floats:
    return np.maximum(rates - dynamics.support[0], 0)


def _power(dynamics: Dynamics, rates: Floats) -> Floats:
    return np.asarray(np.maximum(_height(dynamics, rates), 1e-14) ** (dynamics.param("gamma")[0, 0] - 1))


CONSTANT = DriftAdjustment("theta(t)", lambda dynamics, rates: np.ones_like(rates))
PROPORTIONAL = DriftAdjustment("theta(t) r", _height)
POWER = DriftAdjustment("theta(t) r^(gamma - 1)", _power)


def adjustment_from_equation(dynamics: Dynamics) -> DriftAdjustment:
    """For a model known only by its equation: proportional if its drift vanishes at the lowest rate."""
    floor = dynamics.support[0]
    if not np.isfinite(floor):
        return CONSTANT
    nearer, near = np.abs(dynamics[0].drift(floor + np.array([1e-10, 1e-8]))[0, 0])
    return PROPORTIONAL if nearer <= near / 2 else CONSTANT
