"""What is left of exp and log after their first terms, without the cancellation near zero."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from ratefit.models.arrays import Floats


def exp_remainder(order: int, x: Floats) -> Floats:
    """(exp(x) less its first `order` terms) / x^order, which is 1 / order! at zero."""
    near = np.abs(x) < 1
    far = np.where(near, 1, x)
    direct = special.exprel(far)
    for term in range(1, order):
        direct = (direct - 1 / math.factorial(term)) / far
    series = polyval(np.where(near, x, 0), [1 / math.factorial(order + term) for term in range(18)])
    return np.where(near, series, direct)


def log_remainder(x: Floats) -> Floats:
    """(-log(1 - x) - x) / x^2, which is 1/2 at zero."""
    near = np.abs(x) < 0.1
    far = np.where(near, 0.5, x)
    return np.where(
        near, polyval(np.where(near, x, 0), 1 / np.arange(2, 19)), (-np.log1p(-far) - far) / far**2
    )


def decayed_time(speed: Floats | float, time: Floats | float) -> Floats:
    """The integral of exp(-speed t) from 0 to `time`."""
    return np.asarray(time * special.exprel(-speed * time))


class LoadingIntegrals(NamedTuple):
    """A Gaussian bond's loading B(t) on the rate, and the integrals of B and of its square."""

    decayed: Floats
    integral: Floats
    of_square: Floats


def loading_integrals(speed: Floats, time: Floats | float) -> LoadingIntegrals:
    """A Gaussian bond's loading on the rate, with its integral and that of its square up to `time`."""
    x = np.asarray(-speed * time)
    of_square = 2 * time**3 * (2 * exp_remainder(3, 2 * x) - exp_remainder(3, x))
    return LoadingIntegrals(decayed_time(speed, time), time**2 * exp_remainder(2, x), of_square)
