"""Moments of a rate whose drift is linear and whose volatility is constant in each regime."""

import numpy as np
from scipy import linalg

from ratefit.models.arrays import Floats
from ratefit.models.pricing.remainders import decayed_time, loading_integrals


def regime_moments(drift: Floats, speed: Floats, variance: Floats, generator: Floats, time: float) -> Floats:
    """E[x^k; the regime is j | it began as i], as (k, i, j) for k up to 2.

    x is the change in the rate over `time`, with dx = (drift - speed x) dt + sqrt(variance) dW.
    """
    count, zero = len(generator), np.zeros_like(generator)
    system = np.block(
        [
            [generator, np.diag(drift), np.diag(variance)],
            [zero, generator - np.diag(speed), np.diag(2 * drift)],
            [zero, zero, generator - np.diag(2 * speed)],
        ]
    )
    return np.asarray(linalg.expm(system * time)[:count].reshape(count, 3, count).swapaxes(0, 1))


def gaussian_step(
    level: Floats, speed: Floats, variance: Floats, loading: Floats, time: Floats | float
) -> tuple[Floats, Floats]:
    """a and b, where E exp(-the integral of r - loading r_time) is exp(a - b r_0), in one regime."""
    decayed, integral, of_square = loading_integrals(speed, time)
    squares = loading**2 * decayed_time(2 * speed, time) + loading * decayed**2 + of_square
    gain = variance / 2 * squares - level * (loading * decayed + integral)
    return gain, loading * np.exp(-speed * time) + decayed
