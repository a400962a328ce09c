"""The law of a shock of unit scale: Student's t, or the normal where `nu` is infinite.

Derivatives are exact, those in `nu` included.
"""

import math

import numpy as np

from ratefit.models.arrays import compiled, inlined

_LOG_NORMAL_PEAK = -0.5 * math.log(2 * math.pi)
#: A series stops at a term this small.
_NEGLIGIBLE = 1e-13
_MOST_TERMS = 100
_RECIPROCALS = 1 / np.maximum(np.arange(_MOST_TERMS + 2.0), 1)
#: Beyond this, a tail of the t is taken as the normal's, since its series would need millions of terms.
_NEARLY_NORMAL = 1e6


@compiled
def log_peak(nu: float) -> tuple[float, float]:
    """The log-density at zero, and its derivative in `nu`."""
    if np.isinf(nu):
        return _LOG_NORMAL_PEAK, 0.0
    # log Gamma(a + 1/2) - log Gamma(a) - log(a) / 2 has an asymptotic series, once a is raised enough.
    a, value, slope = nu / 2, 0.0, 0.0
    while a < 20:
        value -= math.log((a + 0.5) / math.sqrt(a * (a + 1)))
        slope -= 1 / (a + 0.5) - 0.5 / a - 0.5 / (a + 1)
        a += 1
    x = 1 / (a * a)
    value += (-1 / 8 + x * (1 / 192 + x * (-1 / 640 + x * 17 / 14336))) / a
    slope += (1 / 8 + x * (-1 / 64 + x * (1 / 128 - x * 17 / 2048))) * x
    return _LOG_NORMAL_PEAK + value, slope / 2


@inlined
def weight(z: float, nu: float) -> float:
    """(nu + 1) / (nu + z^2). The slope of the log-density is -z times this."""
    return 1.0 if np.isinf(nu) else (nu + 1) / (nu + z * z)


@inlined
def log_shape(z: float, nu: float) -> tuple[float, float]:
    """The log-density less `log_peak`, and its derivative in `nu`."""
    if np.isinf(nu):
        return -0.5 * z * z, 0.0
    ratio = z * z / nu
    # log is twice as fast as log1p, and loses digits that matter only under a vast nu.
    logged = math.log(1 + ratio) if nu < 1e3 else math.log1p(ratio)
    return -0.5 * (nu + 1) * logged, 0.5 * (weight(z, nu) * ratio - logged)


@compiled
def log_interval(
    below: float, above: float, nu: float, peak: float, peak_by_nu: float
) -> tuple[float, float, float, float]:
    """The log-probability between two edges, and its derivatives in each of them and in `nu`.

    `peak` and `peak_by_nu` are from `log_peak`.
    """
    middle, half = (below + above) / 2, (above - below) / 2
    if half * half * weight(middle, nu) < 0.25 and half * abs(middle) * weight(middle, nu) < 1:
        shape, shape_by_nu = log_shape(middle, nu)
        mean, mean_by_nu, even, odd = _relative_density(middle, half, nu)
        area = 2 * half * mean
        by_nu = peak_by_nu + shape_by_nu + mean_by_nu / mean
        return peak + shape + math.log(area), (odd - even) / area, (even + odd) / area, by_nu

    near, far = (below, above) if middle > 0 else (-above, -below)
    near_density, near_tail, near_by_nu = _log_tail(abs(near), nu, peak, peak_by_nu)
    far_density, far_tail, far_by_nu = _log_tail(far, nu, peak, peak_by_nu)
    if near > 0:
        ratio = math.exp(far_tail - near_tail)
        value = near_tail + math.log(1 - ratio)
        by_nu = (near_by_nu - ratio * far_by_nu) / (1 - ratio)
    else:
        left, right = math.exp(near_tail), math.exp(far_tail)
        value = math.log(1 - left - right)
        by_nu = -(left * near_by_nu + right * far_by_nu) / (1 - left - right)
    by_near, by_far = -math.exp(near_density - value), math.exp(far_density - value)
    if middle > 0:
        return value, by_near, by_far, by_nu
    return value, -by_far, -by_near, by_nu


@inlined
def _relative_density(middle: float, half: float, nu: float) -> tuple[float, float, float, float]:
    """The density over a narrow interval, relative to that at its middle, by Taylor's series.

    Returns its mean, the mean's derivative in `nu`, and its even and odd parts at the upper edge. The terms
    follow from (nu + z^2) f' = -(nu + 1) z f, which is written in 1 / nu so that the normal is a case of it.
    """
    inverse = 1 / nu
    shrink = 1 / (1 + middle * middle * inverse)
    linear, square = middle * half * shrink, half * half * shrink
    before, term, d_before, d_term = 0.0, 1.0, 0.0, 0.0
    mean, d_mean, even, odd = 1.0, 0.0, 1.0, 0.0
    for k in range(_MOST_TERMS):
        share = _RECIPROCALS[k + 1]
        first, second = linear * (1 + (2 * k + 1) * inverse), square * (1 + k * inverse)
        after = -(first * term + second * before) * share
        moved = linear * (2 * k + 1) * term + square * k * before
        d_after = -(first * d_term + second * d_before + moved) * share - after * middle * middle * shrink
        before, term, d_before, d_term = term, after, d_term, d_after
        if k % 2 == 0:
            odd += term
            continue
        even += term
        mean += term * _RECIPROCALS[k + 2]
        d_mean += d_term * _RECIPROCALS[k + 2]
        if abs(term) + abs(before) * (abs(linear) + square) < _NEGLIGIBLE:
            break
    return mean, -d_mean * inverse * inverse, even, odd


@inlined
def _log_tail(z: float, nu: float, peak: float, peak_by_nu: float) -> tuple[float, float, float]:
    """At z >= 0: the log-density, the log-probability above z, and the latter's derivative in `nu`."""
    shape, shape_by_nu = log_shape(z, nu)
    density, density_by_nu, square = peak + shape, peak_by_nu + shape_by_nu, z * z
    if nu > _NEARLY_NORMAL:
        if z < 30:
            return density, math.log(0.5 * math.erfc(z / math.sqrt(2))), 0.0
        x = 1 / square  # Mills's ratio, where erfc underflows
        return density, density + math.log((1 - x * (1 - x * (3 - x * (15 - 105 * x)))) / z), 0.0

    # The incomplete beta function, as a hypergeometric series in whichever direction converges fast.
    central = square < min(nu, 9.0)
    x = (square if central else nu) / (nu + square)
    log_x_by_nu = (0.0 if central else 1 / nu) - 1 / (nu + square)
    top, bottom = (nu + 1) / 2, 1.5 if central else nu / 2 + 1
    term, log_term_by_nu, total, total_by_nu = 1.0, 0.0, 1.0, 0.0
    while term > _NEGLIGIBLE * total:
        both = 1 / (top * bottom)
        term *= x * top * top * both
        log_term_by_nu += log_x_by_nu + 0.5 * both * (bottom if central else bottom - top)
        total, total_by_nu = total + term, total_by_nu + term * log_term_by_nu
        top, bottom = top + 1, bottom + 1
    by_nu = density_by_nu + total_by_nu / total
    if central:
        inner = z * math.exp(density) * total
        return density, math.log(0.5 - inner), -inner * by_nu / (0.5 - inner)
    return density, density + math.log(z * total / nu), by_nu - 1 / nu
