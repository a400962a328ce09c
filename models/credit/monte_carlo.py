"""Default by simulation, under any model of the rate.

Between two dates a path survives with the chance that a Brownian bridge does, so the barrier is watched
continuously. The broad shape of each path comes from scrambled Sobol points. Paths within a batch are then
not independent, but batches are, and their scatter gives the standard errors.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft, special
from scipy.stats import qmc

from ratefit.models.arrays import Floats, Ints
from ratefit.models.credit.firm import Firm
from ratefit.models.credit.rate_paths import rate_integrals
from ratefit.models.pricing.term_structure import TermStructure
from ratefit.models.pricing.timeline import steps_at

BATCHES = 32
#: How many of each Brownian motion's slowest waves are quasi-random.
_WAVES = 16
#: Batches are simulated together until they hold this many steps in all.
_STEPS_AT_ONCE = 4_000_000


class RatePaths(NamedTuple):
    times: Floats
    #: The integral of the rate over each step, on each path, given the rate's shocks (step, path).
    integrals: Callable[[Floats, np.random.Generator], Iterator[Floats]]


def simulate_defaults(
    firm: Firm, structure: TermStructure, horizons: Floats, correlations: Floats, paths: int, seed: int
) -> tuple[Floats, Floats]:
    """Both `Defaults` and their standard errors, as (correlation, 2, horizon), from one set of rate paths."""
    plan = structure.plan(firm.stops(horizons))
    rates = RatePaths(plan.times, partial(rate_integrals, structure, plan))
    return simulate_along(firm, rates, horizons, correlations, paths, seed)[0]


def simulate_along(
    firm: Firm, rates: RatePaths, horizons: Floats, correlations: Floats, paths: int, seed: int
) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
    """What `simulate_defaults` gives, and the riskless bonds on the same paths with their errors."""
    rng, work = np.random.default_rng(seed), paths * (len(rates.times) - 1)
    # A batch too large to hold is split, into batches that are just as independent.
    count = BATCHES << (work // (BATCHES * _STEPS_AT_ONCE)).bit_length()
    sizes = np.diff(np.arange(count + 1) * paths // count)
    groups = np.array_split(sizes, min(count, work // _STEPS_AT_ONCE + 1))
    defaulted, lost, discounts = np.concatenate(
        [_batch_means(firm, rates, horizons, correlations, group, rng) for group in groups], axis=-1
    )
    scale = discounts.mean(axis=-1, keepdims=True)
    forward = lost.mean(axis=-1, keepdims=True) / scale
    # The forward chance is a ratio of means, so its batches are made linear about it.
    batches = np.stack([defaulted, forward + (lost - forward * discounts) / scale], axis=1)
    return _mean_and_stderr(batches), _mean_and_stderr(discounts[0])


def _mean_and_stderr(batches: Floats) -> tuple[Floats, Floats]:
    return batches.mean(axis=-1), batches.std(axis=-1, ddof=1) / np.sqrt(batches.shape[-1])


def _batch_means(
    firm: Firm,
    rates: RatePaths,
    horizons: Floats,
    correlations: Floats,
    sizes: Ints,
    rng: np.random.Generator,
) -> Floats:
    """Of default, default times the discount, and the discount: (3, correlation, horizon, batch)."""
    moves, thresholds, due = (
        firm.moves(rates.times),
        firm.thresholds(horizons),
        steps_at(rates.times, horizons),
    )
    shocks = np.concatenate([_shocks(len(moves.sd), int(size), rng) for size in sizes], axis=-1)
    mixes = np.column_stack([correlations, np.sqrt(1 - correlations**2)])
    distances = np.full((len(correlations), sizes.sum()), firm.distance)
    alive, integral = np.ones_like(distances), np.zeros(sizes.sum())
    means = np.empty((3, len(correlations), len(horizons), len(sizes)))
    for step, gained in enumerate(rates.integrals(shocks[0], rng)):
        decay, intercept, loading, sd = (array[step] for array in moves)
        before = decay * distances
        distances = before + (intercept + loading * gained) + (sd * mixes) @ shocks[:, step]
        integral += gained
        if firm.barrier:
            alive *= -np.expm1(-2 / sd**2 * np.maximum(before, 0) * np.maximum(distances, 0))
        for at in np.flatnonzero(due == step + 1):
            defaulted, discounts = 1 - alive * np.heaviside(distances - thresholds[at], 0), np.exp(-integral)
            outcomes = np.broadcast_arrays(defaulted, defaulted * discounts, discounts)
            means[:, :, at] = np.add.reduceat(outcomes, np.cumsum(sizes) - sizes, axis=-1) / sizes
    return means


def _shocks(steps: int, paths: int, rng: np.random.Generator) -> Floats:
    """Independent standard normals (2, step, path). A cosine transform orders them as a path's components."""
    waves = min(_WAVES, steps)
    points = qmc.Sobol(2 * waves, seed=rng).random_base2((paths - 1).bit_length())[:paths]
    normals = rng.standard_normal((2, steps, paths))
    normals[:, :waves] = special.ndtri(points + 2.0**-31).reshape(paths, waves, 2).T
    return np.asarray(fft.dct(normals, type=4, axis=1, norm="ortho", overwrite_x=True))
