"""Bonds under Gaussian regimes of any speeds, by an equation that has no grid of rates to cut off.

G_j(t, B) = E[exp(-the integral of r - B r_t); the regime is j] gives the bond at B = 0. Within a regime it
moves along B' = 1 - speed B in closed form, and between steps the chain mixes the regimes. log G is
interpolated in B by cubics, which are exact for the quadratic that each history of regimes contributes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.pricing.moments import gaussian_step
from ratefit.models.pricing.numerical.mesh import lagrange_weights
from ratefit.models.pricing.numerical.transform_steps import NOTHING, advance
from ratefit.models.pricing.remainders import decayed_time
from ratefit.models.regimes.generator import from_generator

#: Every price has overflowed long before a loading is this large.
_LARGEST_LOADING = 1e9


class GaussianRegimes(NamedTuple):
    """dr = (level - speed r) dt + sqrt(variance) dW in each regime."""

    level: Floats
    speed: Floats
    variance: Floats
    generator: Floats
    #: The time from which these hold.
    start: float = 0.0


def solve_transform(
    pieces: Sequence[GaussianRegimes], rate: float, maturities: Floats, horizon: float, level: int
) -> Floats:
    """Log prices, forward rates, and the log prices' slopes in the rate: (3, today's regime, maturity).

    The grid serves maturities up to `horizon`. Each level halves its spacing and the step, and the error is
    of second order in the step.
    """
    loadings = _loadings(min(piece.speed.min() for piece in pieces), horizon, 0.2 / 2**level)
    fastest = max(max(np.abs(piece.generator).max(), np.abs(piece.speed).max()) for piece in pieces)
    step = 1 / (np.clip(2 ** math.ceil(math.log2(max(2 * fastest, 1))), 8, 64) * 2**level)

    # The axes are (today's regime, loading, regime then).
    started = np.eye(len(pieces[0].speed), dtype=bool)[:, None]
    logs = np.where(started, -rate * loadings[:, None], NOTHING)
    slopes = np.broadcast_to(-loadings[:, None], logs.shape).copy()
    derivative = np.linalg.inv(np.vander(loadings[:4], increasing=True))[1]
    found = np.empty((3, len(logs), len(maturities)))
    for piece, end in zip(pieces, [*(later.start for later in pieces[1:]), np.inf], strict=True):
        whole_step, done = _step_tables(piece, loadings, step), 0
        within = (maturities >= piece.start) & (maturities <= end)
        for time in np.unique(np.append(maturities[within], min(end, maturities.max()))):
            due = int((time - piece.start) / step + 1e-9)
            advance(logs, slopes, *whole_step, due - done)
            done, last_logs, last_slopes = due, logs.copy(), slopes.copy()
            if (rest := time - piece.start - due * step) > 1e-9:
                advance(last_logs, last_slopes, *_step_tables(piece, loadings, rest), 1)
            totals = np.logaddexp.reduce(last_logs[:, :4], axis=-1)
            shares = np.exp(last_logs[:, 1] - totals[:, [1]])
            values = totals[:, 1], -totals @ derivative, (shares * last_slopes[:, 1]).sum(axis=-1)
            found[..., maturities == time] = np.array(values)[..., None]
        if end >= maturities.max():
            break
        logs, slopes = last_logs, last_slopes
    return found


def _loadings(least_speed: float, horizon: float, spacing: float) -> Floats:
    """From one node below zero to beyond the loading of the slowest or most explosive regime."""
    largest = min(1.5 * float(decayed_time(np.array(least_speed), horizon)), _LARGEST_LOADING)
    return np.asarray(2 * np.sinh(spacing * np.arange(-1, np.arcsinh(largest / 2) / spacing + 6)))


def _step_tables(
    model: GaussianRegimes, loadings: Floats, step: float
) -> tuple[Floats, Ints, Floats, Floats]:
    """The chain's moves over half a step and a whole one; and by (loading, regime), the first of the four
    nodes that the step reads, their weights, and what it adds to log G.
    """
    gains, reached = gaussian_step(model.level, model.speed, model.variance, loadings[:, None], step)
    reached = np.minimum(reached, loadings[-1])
    first = np.clip(np.searchsorted(loadings, reached) - 2, 0, len(loadings) - 4)
    weights = lagrange_weights(loadings[first.reshape(-1, 1) + np.arange(4)], reached.ravel())
    half = from_generator(model.generator, step / 2)
    return np.array([half, half @ half]), first, weights.reshape(*first.shape, 4), gains
