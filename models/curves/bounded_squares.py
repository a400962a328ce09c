"""Many tiny least-squares problems with bounds on the coefficients.

SciPy's `lsq_linear` takes about a millisecond for one, and a panel has millions.
"""

import numpy as np

from ratefit.models.arrays import Floats, compiled, inlined, jitable


@inlined
def _solve_of(
    gram: Floats, moments: Floats, lower: Floats, upper: Floats, found: Floats, work: Floats, size: int
) -> None:
    target, held = size, size + 1  # rows of `work`; held is -1 at the lower bound and 1 at the upper
    for i in range(size):
        found[i] = (lower[i] + upper[i]) / 2
        work[held, i] = -1.0 if lower[i] >= upper[i] else 0.0
    for _ in range(8 * size):
        for i in range(size):
            for j in range(size):
                work[i, j] = gram[i, j] if work[held, i] == 0 else 0.0
            # The ridge is below rounding for a sound problem, and makes a singular one solvable.
            work[i, i] = gram[i, i] * (1 + 1e-14) + 1e-300 if work[held, i] == 0 else 1.0
            work[target, i] = moments[i] if work[held, i] == 0 else found[i]
        for i in range(size):
            for j in range(i + 1, size):
                factor = work[j, i] / work[i, i]
                for k in range(i + 1, size):
                    work[j, k] -= factor * work[i, k]
                work[target, j] -= factor * work[target, i]
        share, blocked = 1.0, -1
        for i in range(size - 1, -1, -1):
            for j in range(i + 1, size):
                work[target, i] -= work[i, j] * work[target, j]
            work[target, i] /= work[i, i]
            inside = min(max(work[target, i], lower[i]), upper[i])
            if inside != work[target, i] and (inside - found[i]) / (work[target, i] - found[i]) < share:
                share, blocked = (inside - found[i]) / (work[target, i] - found[i]), i
        for i in range(size):
            found[i] += share * (work[target, i] - found[i])
        if blocked >= 0:
            above = work[target, blocked] > upper[blocked]
            found[blocked] = upper[blocked] if above else lower[blocked]
            work[held, blocked] = 1.0 if above else -1.0
            continue
        strongest, released = 0.0, -1
        for i in range(size):
            if work[held, i] != 0 and lower[i] < upper[i]:
                slope = -moments[i]
                for j in range(size):
                    slope += gram[i, j] * found[j]
                if slope * work[held, i] > strongest:
                    strongest, released = slope * work[held, i], i
        if released < 0:
            return
        work[held, released] = 0.0


@jitable
def _solve(gram: Floats, moments: Floats, lower: Floats, upper: Floats, found: Floats, work: Floats) -> None:
    """Minimise x'Gx - 2 m'x by an active set, into `found`. `work` is (size + 2, size)."""
    if len(moments) == 4:  # Svensson's size, as a constant so that the loops unroll
        _solve_of(gram, moments, lower, upper, found, work, 4)
    else:
        _solve_of(gram, moments, lower, upper, found, work, len(moments))


@compiled
def grid_squares(grams: Floats, moments: Floats, lower: Floats, upper: Floats) -> Floats:
    """The least sums of squares (curve, shape), less each curve's own. Moments are (curve, shape, size)."""
    curves, shapes, size = moments.shape
    squares, found, work = np.zeros((curves, shapes)), np.empty(size), np.empty((size + 2, size))
    for curve in range(curves):
        least, most = lower[curve], upper[curve]
        for shape in range(shapes):
            _solve(grams[shape], moments[curve, shape], least, most, found, work)
            total = 0.0
            for i in range(size):
                total -= 2 * found[i] * moments[curve, shape, i]
                for j in range(size):
                    total += found[i] * grams[shape, i, j] * found[j]
            squares[curve, shape] = total
    return squares


@compiled
def bounded_fits(
    loadings: Floats, yields: Floats, scales: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Each curve's coefficients, and its residuals times `scales`."""
    curves, size, count = loadings.shape
    found, residuals = np.empty((curves, size)), np.empty((curves, count))
    gram, moments, work = np.empty((size, size)), np.empty(size), np.empty((size + 2, size))
    for curve in range(curves):
        for i in range(size):
            for j in range(i + 1):
                total = 0.0
                for m in range(count):
                    total += loadings[curve, i, m] * loadings[curve, j, m] * scales[curve, m] ** 2
                gram[i, j] = gram[j, i] = total
            total = 0.0
            for m in range(count):
                total += loadings[curve, i, m] * yields[curve, m] * scales[curve, m] ** 2
            moments[i] = total
        _solve(gram, moments, lower[curve], upper[curve], found[curve], work)
        for m in range(count):
            total = yields[curve, m]
            for i in range(size):
                total -= found[curve, i] * loadings[curve, i, m]
            residuals[curve, m] = total * scales[curve, m]
    return found, residuals
