"""Bonds under Gaussian regimes of any speeds, by an equation that has no grid of rates to cut off.

G_j(t, B) = E[exp(-the integral of r - B r_t); the regime is j] gives the bond at B = 0. Within a regime it
moves along B' = 1 - speed B in closed form, and between steps the chain mixes the regimes. log G is
interpolated in B by cubics, which are exact for the quadratic that each history of regimes contributes.
"""

import math
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.pricing.numerical.mesh import lagrange_weights
from ratefit.models.pricing.numerical.transform_steps import NOTHING, advance
from ratefit.models.pricing.remainders import decayed_time, loading_integrals
from ratefit.models.regimes.generator import from_generator

#: Every price has overflowed long before a loading is this large.
_LARGEST_LOADING = 1e9


class GaussianRegimes(NamedTuple):
    """dr = (level - speed r) dt + sqrt(variance) dW in each regime."""

    level: Floats
    speed: Floats
    variance: Floats
    generator: Floats


def solve_transform(
    model: GaussianRegimes, rate: float, maturities: Floats, horizon: float, level: int
) -> Floats:
    """Log prices, forward rates, and the log prices' slopes in the rate: (3, today's regime, maturity).

    The grid serves maturities up to `horizon`. Each level halves its spacing and the step, and the error is
    of second order in the step.
    """
    loadings = _loadings(model, horizon, 0.2 / 2**level)
    fastest = max(np.abs(model.generator).max(), np.abs(model.speed).max())
    step = 1 / (np.clip(2 ** math.ceil(math.log2(max(2 * fastest, 1))), 8, 64) * 2**level)
    whole_step = _step_tables(model, loadings, step)

    # The axes are (today's regime, loading, regime then).
    started = np.eye(len(model.speed), dtype=bool)[:, None]
    logs = np.where(started, -rate * loadings[:, None], NOTHING)
    slopes = np.broadcast_to(-loadings[:, None], logs.shape).copy()
    derivative = np.linalg.inv(np.vander(loadings[:4], increasing=True))[1]
    found, done = np.empty((3, len(logs), len(maturities))), 0
    for at in np.argsort(maturities):
        due = int(maturities[at] / step + 1e-9)
        advance(logs, slopes, *whole_step, due - done)
        done, last_logs, last_slopes = due, logs.copy(), slopes.copy()
        if (rest := maturities[at] - due * step) > 1e-9:
            advance(last_logs, last_slopes, *_step_tables(model, loadings, rest), 1)
        totals = np.logaddexp.reduce(last_logs[:, :4], axis=-1)
        shares = np.exp(last_logs[:, 1] - totals[:, [1]])
        found[..., at] = totals[:, 1], -totals @ derivative, (shares * last_slopes[:, 1]).sum(axis=-1)
    return found


def _loadings(model: GaussianRegimes, horizon: float, spacing: float) -> Floats:
    """From one node below zero to beyond the loading of the slowest or most explosive regime."""
    reach = min(1.5 * float(decayed_time(model.speed.min(), horizon)), _LARGEST_LOADING)
    return np.asarray(2 * np.sinh(spacing * np.arange(-1, np.arcsinh(reach / 2) / spacing + 6)))


def _step_tables(
    model: GaussianRegimes, loadings: Floats, step: float
) -> tuple[Floats, Ints, Floats, Floats]:
    """The chain's moves over half a step and a whole one; and by (loading, regime), the first of the four
    nodes that the step reads, their weights, and what it adds to log G.
    """
    start, (decayed, integral, of_square) = loadings[:, None], loading_integrals(model.speed, step)
    squares = start**2 * decayed_time(2 * model.speed, step) + start * decayed**2 + of_square
    gains = model.variance / 2 * squares - model.level * (start * decayed + integral)
    reached = np.minimum(start * np.exp(-model.speed * step) + decayed, loadings[-1])
    first = np.clip(np.searchsorted(loadings, reached) - 2, 0, len(loadings) - 4)
    weights = lagrange_weights(loadings[first.reshape(-1, 1) + np.arange(4)], reached.ravel())
    half = from_generator(model.generator, step / 2)
    return np.array([half, half @ half]), first, weights.reshape(*first.shape, 4), gains
