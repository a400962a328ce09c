"""The pieces of one step, which the likelihood and the simulation share.

A kernel learns which extensions it has at run time, from a `form`: a vector whose entries are named here.
A column is a position among the working parameters, or -1 if there is no such parameter.
"""

import math

import numpy as np

from ratefit.models.arrays import Floats, inlined, jitable
from ratefit.models.conditional.kernels.shocks import weight

#: The entries of a form. The columns are those of gamma, lower and width, the first coefficient of the lags
#: and then of the regressors, the two parameters of the scale's recursion, and nu.
GAMMA_AT, FLOOR_AT, LAGS_AT, REGRESSORS_AT, SCALE_AT, NU_AT, LAGS, SCALE_KIND, POWER, SHIFT, TICK = range(11)
FORM_SIZE = 11
#: The kinds of scale.
CONSTANT, GARCH, GAS = range(3)
#: The first three columns of every model.
RHO, INTERCEPT, SD = range(3)

#: Where the scale is multiplied by a power of the rate, it is of the rate over this.
PIVOT = 0.05
#: Stands in for a distance to the floor, or to zero, that is not positive.
TINY = 1e-12
#: The bound on GAS's log-scale, which only keeps the arithmetic finite.
MOST_LOG_SCALE = 20.0


@jitable
def to_shadow(rate: Floats | float, lower: Floats | float, width: Floats | float) -> Floats:
    """The shadow rate behind a rate."""
    height = np.maximum(rate - lower, TINY)
    return lower + height - width * width / (4 * height)  # type: ignore[no-any-return]


@jitable
def from_shadow(shadow: Floats | float, lower: Floats | float, width: Floats | float) -> Floats:
    """lower + (u + sqrt(u^2 + width^2)) / 2 with u = shadow - lower, in a form that never cancels."""
    u = shadow - lower
    lift = width * width / (2 * (np.sqrt(u * u + width * width) + np.abs(u)))
    return lower + np.maximum(np.maximum(u, 0.0) + lift, TINY)  # type: ignore[no-any-return]


@inlined
def log_level(rate: float, shift: float) -> float:
    """The log of what the power of the rate is taken of."""
    return math.log(max(rate + shift, TINY) / PIVOT)


@inlined
def next_garch(variance: float, z: float, sd: float, feedback: float, beta: float, nu: float) -> float:
    """The next squared scale. (nu - 2) / nu makes `feedback` act on the variance, as without t."""
    return beta * variance + (1 - beta) * (sd * sd + feedback * (1 - 2 / nu) * variance * z * z)


@inlined
def next_gas(log_scale: float, z: float, alpha: float, beta: float, nu: float) -> float:
    moved = beta * log_scale + alpha * (weight(z, nu) * z * z - 1)
    return min(max(moved, -MOST_LOG_SCALE), MOST_LOG_SCALE)
