"""The term of the drift that a matched curve sets: theta(t) times a function of the rate.

It is the term that holds the model's level, so that the speed of reversion stays as it was given.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.pricing.dynamics import Dynamics


class DriftAdjustment(NamedTuple):
    #: The term, as a summary writes it.
    term: str
    #: What theta(t) is multiplied by, given one draw's dynamics and the rates.
    shape: Callable[[Dynamics, Floats], Floats]

    @property
    def description(self) -> str:
        return f"a term {self.term} in the drift that follows the curve"


def _height(dynamics: Dynamics, rates: Floats) -> Floats:
    return np.maximum(rates - dynamics.support[0], 0)


def _power(dynamics: Dynamics, rates: Floats) -> Floats:
    return np.asarray(np.maximum(_height(dynamics, rates), 1e-14) ** (dynamics.param("gamma")[0, 0] - 1))


CONSTANT = DriftAdjustment("theta(t)", lambda dynamics, rates: np.ones_like(rates))
PROPORTIONAL = DriftAdjustment("theta(t) r", _height)
POWER = DriftAdjustment("theta(t) r^(gamma - 1)", _power)


def adjustment_from_equation(dynamics: Dynamics) -> DriftAdjustment:
    """For a model known only by its equation: the term that its level multiplies.

    The level is `theta`, or else the parameter whose effect on the drift depends least on the rate. With no
    level, the term is proportional if the drift vanishes at the lowest rate.
    """
    dynamics, (lower, upper) = dynamics[0], dynamics.support
    sizes = np.geomspace(1e-4, 4, 24)
    rates = lower + sizes / (1 + sizes / (upper - lower)) if np.isfinite(lower) else np.append(-sizes, sizes)
    names = [p.name for p in dynamics.model.parameters if p.part == "level"]
    effects = {name: _effect(name, dynamics, rates) for name in names if _is_level(name, dynamics, rates)}
    if effects:
        name = min(effects, key=lambda name: (name != "theta", np.ptp(np.log(effects[name]))))
        usual = [CONSTANT, PROPORTIONAL] if np.isfinite(lower) else [CONSTANT]
        same = (each for each in usual if _is_multiple(effects[name], each.shape(dynamics, rates)))
        return next(same, DriftAdjustment(f"theta(t) |d drift / d {name}|", partial(_effect, name)))
    if not np.isfinite(lower):
        return CONSTANT
    nearer, near = np.abs(dynamics.drift(lower + np.array([1e-10, 1e-8]))[0, 0])
    return PROPORTIONAL if nearer <= near / 2 else CONSTANT


def _moved(name: str, dynamics: Dynamics, share: float) -> Dynamics:
    return dynamics.moved(name, share * np.maximum(np.abs(dynamics.param(name)), 0.01))


def _change(name: str, dynamics: Dynamics, rates: Floats, share: float) -> Floats:
    """What moving a parameter by a share of its size adds to the drift."""
    return np.asarray((_moved(name, dynamics, share).drift(rates) - dynamics.drift(rates))[0, 0])


def _effect(name: str, dynamics: Dynamics, rates: Floats) -> Floats:
    step = 0.1 * max(abs(dynamics.param(name).item()), 0.01)
    return np.asarray(np.abs(_change(name, dynamics, rates, 0.1)) / step)


@np.errstate(all="ignore")
def _is_level(name: str, dynamics: Dynamics, rates: Floats) -> bool:
    """Whether a parameter moves only the drift, one way, and by a multiple of one function of the rate."""
    small, large = (_change(name, dynamics, rates, share) for share in (0.1, 0.2))
    same_diffusion = np.array_equal(_moved(name, dynamics, 0.1).diffusion(rates), dynamics.diffusion(rates))
    return same_diffusion and abs(np.sign(small).sum()) == len(rates) and _is_multiple(small, large)


def _is_multiple(first: Floats, second: Floats) -> bool:
    return bool(np.allclose(first / second, first[0] / second[0], rtol=1e-5, atol=0))
