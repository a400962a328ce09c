"""Sufficient statistics and closed-form updates for r' = rho r + intercept + sd e (Wilson, section 5.5).

The sums are of the rate x and its change d = r' - r rather than of r and r'. The two carry the same
information, but near a unit root the squared residuals cancel far less. For the same reason x is measured
from an `origin` among the rates.
"""

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints, compiled, subroutine
from ratefit.models.interface.sample import Sample, Steps

_ONE, _X, _D, _XX, _XD, _DD = range(6)

#: Stands in for an empty regime's weight, which would otherwise divide.
_EMPTY = 1e-200


def features(steps: Steps, origin: float) -> Floats:
    """The terms (step, feature) whose weighted sums determine the regression of a change on the rate."""
    x, d = steps.start - origin, steps.end - steps.start
    return np.column_stack([np.ones_like(x), x, d, x * x, x * d, d * d])


@subroutine
def weighted_sums(weights: Floats, steps: Floats) -> Floats:
    """The `features` summed under weights (step, regime), as (regime, feature), from the rows of x and d."""
    sums = np.empty((weights.shape[1], 6))
    for i in range(len(sums)):
        one = x = d = xx = xd = dd = 0.0
        for t in range(len(weights)):
            weight, rate, change = weights[t, i], steps[0, t], steps[1, t]
            one, x, d = one + weight, x + weight * rate, d + weight * change
            xx, xd, dd = xx + weight * rate * rate, xd + weight * rate * change, dd + weight * change * change
        sums[i, _ONE], sums[i, _X], sums[i, _D], sums[i, _XX], sums[i, _XD], sums[i, _DD] = (
            one,
            x,
            d,
            xx,
            xd,
            dd,
        )
    return sums


@compiled
def maximize(
    sums: Floats, origin: float, working_params: Floats, switches: Flags, lower: Floats, upper: Floats
) -> Floats:
    """Weighted least squares at the current sd, then the sd of its residuals, each within its limits.

    This is the joint maximum unless the sd switches while a coefficient is shared. There each half is a
    conditional maximum, so the expected log-likelihood still rises.
    """
    weighted = sums.copy()
    for i in range(len(sums)):
        for feature in range(6):
            weighted[i, feature] /= working_params[i, 2] ** 2
    speed_switches, level_switches = switches[0], switches[1]
    moments = _central(_pooled(weighted, speed_switches or level_switches), origin)

    new = working_params.copy()
    if speed_switches and not level_switches:
        intercept = _shared_intercept(moments, working_params[0, 1], lower[0] - 1, upper[0] - 1)
        for i in range(len(sums)):
            slope = _slope_given(moments[i], intercept, working_params[i, 0] - 1)
            new[i, 0], new[i, 1] = min(max(1 + slope, lower[0]), upper[0]), intercept
    else:
        spreads = _pooled(moments, speed_switches)
        for i in range(len(sums)):
            # A regime that sits at one pegged rate cannot tell the two apart; its slope then stays.
            if spreads[i, _XX] > _EMPTY:
                new[i, 0] = 1 + spreads[i, _XD] / spreads[i, _XX]
            new[i, 0] = min(max(new[i, 0], lower[0]), upper[0])
            if moments[i, _ONE] > _EMPTY:
                new[i, 1] = moments[i, _D] - (new[i, 0] - 1) * moments[i, _X]

    moments, squares = _central(sums, origin), np.empty((len(sums), 2))
    for i in range(len(sums)):
        m, slope = moments[i], new[i, 0] - 1
        miss = m[_D] - slope * m[_X] - new[i, 1]
        squares[i, 0] = m[_DD] - 2 * slope * m[_XD] + slope**2 * m[_XX] + m[_ONE] * miss**2
        squares[i, 1] = m[_ONE]
    squares = _pooled(squares, switches[2])
    for i in range(len(sums)):
        if squares[i, 1] > _EMPTY:
            new[i, 2] = np.sqrt(max(squares[i, 0] / squares[i, 1], lower[2] ** 2))
    return new


@subroutine
def _central(sums: Floats, origin: float) -> Floats:
    """In the places of the sums: the weight, the means of the rate and its change, and sums about those."""
    moments = np.zeros(sums.shape)
    for i in range(len(sums)):
        s = sums[i]
        x, d = s[_X] / max(s[_ONE], _EMPTY), s[_D] / max(s[_ONE], _EMPTY)
        moments[i, _ONE], moments[i, _X], moments[i, _D] = s[_ONE], origin + x, d
        moments[i, _DD] = s[_DD] - d * s[_D]
        if s[_XX] - x * s[_X] > 1e-12 * s[_XX]:  # or else it is rounding
            moments[i, _XX], moments[i, _XD] = s[_XX] - x * s[_X], s[_XD] - x * s[_D]
    return moments


@subroutine
def _slope_given(m: Floats, intercept: float, otherwise: float) -> float:
    squares = m[_XX] + m[_ONE] * m[_X] ** 2
    return (m[_XD] + m[_ONE] * m[_X] * (m[_D] - intercept)) / squares if squares > _EMPTY else otherwise


@subroutine
def _shared_intercept(moments: Floats, current: float, least: float, most: float) -> float:
    """The best intercept when each regime takes its own best slope, from `least` to `most`."""
    total = weight = 0.0
    for m in moments:
        share = m[_ONE] / max(m[_XX] + m[_ONE] * m[_X] ** 2, _EMPTY)
        total, weight = total + share * (m[_XX] * m[_D] - m[_XD] * m[_X]), weight + share * m[_XX]
    if not np.isfinite(most - least):
        return total / weight if weight > _EMPTY else current
    # The sum of the residuals falls as the intercept rises, so bisection finds its zero.
    low, high = np.inf, -np.inf
    for m in moments:
        for slope in (least, most):
            low, high = min(low, m[_D] - slope * m[_X]), max(high, m[_D] - slope * m[_X])
    for _ in range(60):
        middle, residuals = (low + high) / 2, 0.0
        for m in moments:
            slope = min(max(_slope_given(m, middle, 0.0), least), most)
            residuals += m[_ONE] * (m[_D] - slope * m[_X] - middle)
        low, high = (middle, high) if residuals > 0 else (low, middle)
    return (low + high) / 2


@subroutine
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


def equivalent_sample(sums: Floats, gap_lengths: Ints, dt: float, origin: float) -> tuple[Sample, Floats]:
    """Four steps for each length and regime, with the means and covariances of (x, d) in the sums."""
    count = sums[..., _ONE, None]
    _, x, d, xx, xd, dd = np.split(sums / np.maximum(count, _EMPTY), 6, axis=-1)
    x_sd = np.sqrt(np.maximum(xx - x * x, 0))
    varies = x_sd > 1e-7 * np.abs(x)
    d_along = np.divide(xd - x * d, x_sd, out=np.zeros_like(x), where=varies)
    d_across = np.sqrt(np.maximum(dd - d * d - d_along**2, 0))
    along, across = np.array([1, 1, -1, -1]), np.array([1, -1, 1, -1])
    start = origin + x + x_sd * along
    end = start + d + d_along * along + d_across * across
    regimes = sums.shape[1]
    weights = np.repeat((count * np.eye(regimes) / 4).reshape(-1, regimes), 4, axis=0)
    return Sample(start.ravel(), end.ravel(), np.repeat(gap_lengths, 4 * regimes), dt), weights
