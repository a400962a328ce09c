"""The law of a mixture, from what is kept of its members' laws."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats


def probability_grid(count: int) -> Floats:
    """Levels at which to keep a member's quantiles: even in the normal score, so dense in the tails."""
    return np.asarray(special.ndtr(np.linspace(-3.3, 3.3, count)))


def mixture_quantiles(
    quantiles: Floats, grid: Floats, weights: Floats, levels: Sequence[float] | Floats
) -> Floats:
    """From each member's `quantiles` (member, level) at the probabilities `grid`, taken as linear between."""
    # Quotes on a tick repeat, so each knot is approached from both sides.
    knots = np.unique(quantiles)
    knots = np.column_stack([np.nextafter(knots, -np.inf), knots]).ravel()
    cdf = weights @ np.array([np.interp(knots, own, grid, 0.0, 1.0) for own in quantiles])
    return np.asarray(np.interp(levels, cdf, knots))


def cramer_distances(samples: Sequence[Floats]) -> Floats:
    """The integral of the squared difference of each pair of laws, without bias, from sorted samples."""
    spreads = [_mean_distance(own, own) * len(own) / (len(own) - 1) for own in samples]
    distances = np.zeros((len(samples), len(samples)))
    for i, j in combinations(range(len(samples)), 2):
        distances[i, j] = _mean_distance(samples[i], samples[j]) - (spreads[i] + spreads[j]) / 2
    return distances + distances.T


def mixture_crps(own_crps: Floats, distances: Floats, weights: Floats) -> float:
    """A mixture scores its members' mean CRPS, less a reward for their diversity."""
    return float(weights @ own_crps - weights @ distances @ weights / 2)


def _mean_distance(first: Floats, second: Floats) -> float:
    below, totals = np.searchsorted(second, first), np.append(0.0, np.cumsum(second))
    return float(np.mean(first * (2 * below - len(second)) + totals[-1] - 2 * totals[below]) / len(second))
