"""Sufficient statistics and closed-form updates for r' = rho r + intercept + sd e (Wilson, section 5.5).

The sums are of the rate x and its change d = r' - r rather than of r and r'. The two carry the same
information, but near a unit root the squared residuals cancel far less.
"""

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints, compiled
from ratefit.models.interface.sample import Sample, Steps

_ONE, _X, _D, _XX, _XD, _DD = range(6)

#: Stands in for an empty regime's weight, which would otherwise divide.
_EMPTY = 1e-200


def features(steps: Steps) -> Floats:
    x, d = steps.start, steps.end - steps.start
    return np.column_stack([np.ones_like(x), x, d, x * x, x * d, d * d])


@compiled
def weighted_sums(weights: Floats, start: Floats, end: Floats) -> Floats:
    """The `features` summed under weights (step, regime), as (regime, feature)."""
    sums = np.empty((weights.shape[1], 6))
    for i in range(len(sums)):
        one = x = d = xx = xd = dd = 0.0
        for t in range(len(start)):
            weight, rate, change = weights[t, i], start[t], end[t] - start[t]
            one, x, d = one + weight, x + weight * rate, d + weight * change
            xx, xd, dd = xx + weight * rate * rate, xd + weight * rate * change, dd + weight * change * change
        for feature, total in enumerate((one, x, d, xx, xd, dd)):
            sums[i, feature] = total
    return sums


@compiled
def maximize(sums: Floats, working_params: Floats, switches: Flags, smallest_sd: float) -> Floats:
    """Weighted least squares at the current sd, then the sd of its residuals.

    This is the joint maximum unless the sd switches while a coefficient is shared. There each half is a
    conditional maximum, so the expected log-likelihood still rises.
    """
    weighted = sums.copy()
    for i in range(len(sums)):
        for feature in range(6):
            weighted[i, feature] /= working_params[i, 2] ** 2
    speed_switches, level_switches = switches[0], switches[1]
    weighted = _pooled(weighted, speed_switches or level_switches)

    # Solve for one coefficient after projecting out the other, which switches if either does.
    slope_first = level_switches or not speed_switches
    ff, fd, oo, od = (_XX, _XD, _ONE, _D) if slope_first else (_ONE, _D, _XX, _XD)
    normal = np.zeros((len(sums), 3))
    for i in range(len(sums)):
        projection = weighted[i, _X] / max(weighted[i, oo], _EMPTY)
        normal[i, 0] = weighted[i, ff] - projection * weighted[i, _X]
        normal[i, 1] = weighted[i, fd] - projection * weighted[i, od]
        normal[i, 2] = weighted[i, ff]
    normal = _pooled(normal, speed_switches and level_switches)

    new = working_params.copy()
    squares = np.empty((len(sums), 2))
    for i in range(len(sums)):
        slope, intercept = working_params[i, 0] - 1, working_params[i, 1]
        first, other = (slope, intercept) if slope_first else (intercept, slope)
        # A regime that sits at one pegged rate cannot tell the two apart; the first then stays.
        if normal[i, 0] > 1e-12 * normal[i, 2] + _EMPTY:
            first = normal[i, 1] / normal[i, 0]
        if weighted[i, oo] > _EMPTY:
            other = (weighted[i, od] - weighted[i, _X] * first) / weighted[i, oo]
        slope, intercept = (first, other) if slope_first else (other, first)
        new[i, 0], new[i, 1] = 1 + slope, intercept
        s = sums[i]
        fitted = slope**2 * s[_XX] + 2 * slope * intercept * s[_X] + intercept**2 * s[_ONE]
        squares[i, 0] = s[_DD] - 2 * (slope * s[_XD] + intercept * s[_D]) + fitted
        squares[i, 1] = s[_ONE]
    squares = _pooled(squares, switches[2])
    for i in range(len(sums)):
        if squares[i, 1] > _EMPTY:
            new[i, 2] = np.sqrt(max(squares[i, 0] / squares[i, 1], smallest_sd**2))
    return new


@compiled
def _pooled(rows: Floats, separate: bool) -> Floats:
    """The rows as they are, or each replaced by their total."""
    result = rows.copy()
    if not separate:
        for column in range(rows.shape[1]):
            total = 0.0
            for i in range(len(rows)):
                total += rows[i, column]
            for i in range(len(rows)):
                result[i, column] = total
    return result


def equivalent_sample(sums: Floats, gap_lengths: Ints, dt: float) -> tuple[Sample, Floats]:
    """Four steps for each length and regime, with the means and covariances of (x, d) in the sums."""
    count = sums[..., _ONE, None]
    _, x, d, xx, xd, dd = np.split(sums / np.maximum(count, _EMPTY), 6, axis=-1)
    x_sd = np.sqrt(np.maximum(xx - x * x, 0))
    varies = x_sd > 1e-7 * np.abs(x)
    d_along = np.divide(xd - x * d, x_sd, out=np.zeros_like(x), where=varies)
    d_across = np.sqrt(np.maximum(dd - d * d - d_along**2, 0))
    along, across = np.array([1, 1, -1, -1]), np.array([1, -1, 1, -1])
    start = x + x_sd * along
    end = start + d + d_along * along + d_across * across
    regimes = sums.shape[1]
    weights = np.repeat((count * np.eye(regimes) / 4).reshape(-1, regimes), 4, axis=0)
    return Sample(start.ravel(), end.ravel(), np.repeat(gap_lengths, 4 * regimes), dt), weights
