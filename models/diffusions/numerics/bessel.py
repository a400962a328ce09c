"""The modified Bessel function in logs, and the compiled densities that rest on it.

SciPy's `ive` underflows at orders in the thousands and has no derivative in its order.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from ratefit.models.arrays import Floats, compiled, jitable, subroutine

#: From this hypot(order, z) on, Debye's expansion is good to 1e-13. Below it the power series is short.
_LARGE, _TERMS = 40.0, 9
_HANKEL_TERMS = 16
_LOG_TWO, _LOG_TWO_PI = math.log(2), math.log(2 * math.pi)


def _debye_coefficients() -> Floats:
    """Row k has u_k(p) / p^k by powers of p^2 (DLMF 10.41.9)."""
    rows, u, p = np.zeros((_TERMS, _TERMS)), Polynomial([1.0]), Polynomial([0.0, 1.0])
    for k in range(_TERMS):
        rows[k, : k + 1] = u.coef[k::2]
        u = p**2 * (1 - p**2) * u.deriv() / 2 + ((1 - 5 * p**2) * u).integ() / 8
    return rows


_DEBYE = _debye_coefficients()


@jitable
def _digamma(x: float) -> float:
    total = 0.0
    while x < 12:
        total, x = total - 1 / x, x + 1
    s = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))


@subroutine
def log_scaled_bessel(order: float, z: float) -> tuple[float, float, float]:
    """log(I(z) exp(-z)) for an order of -1 or more, and its derivatives in the order and in log z."""
    radius = math.sqrt(order * order + z * z)
    if radius < _LARGE:
        # The terms (z^2 / 4)^k / (k! gamma(order + k + 1)), times gamma(order + 2) to stay finite at -1.
        quarter = z * z / 4
        total, by_order, by_log, term, harmonic = order + 1, 1.0, 0.0, quarter, 0.0
        for k in range(1, 200):
            total, by_order, by_log = total + term, by_order - term * harmonic, by_log + 2 * k * term
            if term < 1e-17 * total:
                break
            term, harmonic = term * quarter / ((k + 1) * (order + k + 1)), harmonic + 1 / (order + k + 1)
        log_half = math.log(z / 2)
        value = order * log_half - math.lgamma(order + 2) + math.log(total) - z
        return value, log_half - _digamma(order + 2) + by_order / total, order + by_log / total - z
    inverse = 1 / radius
    square, power = (order * inverse) ** 2, 1.0
    total, by_square, by_log_radius = 1.0, 0.0, 0.0
    for k in range(1, _TERMS):
        power *= inverse
        if power < 1e-17:
            break
        value = slope = 0.0
        for j in range(k, -1, -1):
            value, slope = value * square + _DEBYE[k, j], slope * square + value
        total, by_square = total + value * power, by_square + slope * power
        by_log_radius -= k * value * power
    by_square, by_log_radius = by_square / total, by_log_radius / total - 0.5
    excess = order * order / (radius + z)
    angle = math.log1p((order + excess) / z)  # asinh(order / z), from the root that is known already
    return (
        excess - order * angle + 0.5 * (math.log(total * total * inverse) - _LOG_TWO_PI),
        -angle + order * inverse * inverse * (by_log_radius + 2 * by_square * (1 - square)),
        excess + (1 - square) * (by_log_radius - 2 * by_square * square),
    )


@subroutine
def _hankel_terms(order: float, cutoff: float) -> Floats:
    """For Hankel's expansion of S = log(sqrt(2 pi z) I(z) exp(-z)), by powers of cutoff / z from the first.

    The rows are for S, and its derivatives in the order and in log z. They follow from Riccati's equation
    for g = S', which is 2 g + g^2 + g' = (order^2 - 1/4) / z^2.
    """
    terms = np.zeros((3, _HANKEL_TERMS))
    g, by_order = terms[2], terms[1]
    g[0], by_order[0] = (order * order - 0.25) / (2 * cutoff), order / cutoff
    for k in range(1, _HANKEL_TERMS):
        value, slope = (k + 1) * g[k - 1], (k + 1) * by_order[k - 1]
        for i in range(k - 1):
            value, slope = value - g[i] * g[k - 2 - i], slope - 2 * by_order[i] * g[k - 2 - i]
        g[k], by_order[k] = value / (2 * cutoff), slope / (2 * cutoff)
    for k in range(_HANKEL_TERMS):
        terms[0, k], by_order[k] = -g[k] / (k + 1), -by_order[k] / (k + 1)
    return terms


@compiled
def log_scaled_bessels(order: float, z: Floats, log_z: Floats) -> Floats:
    """`log_scaled_bessel` by (result, z). With one order, most of them are only a polynomial in 1 / z."""
    cutoff = max(25.0, 8 * abs(order))  # from here on, Hankel's expansion is good to 1e-14
    terms, found, ratios = _hankel_terms(order, cutoff), np.zeros((3, len(z))), np.empty(len(z))
    for at in range(len(z)):
        ratios[at] = cutoff / z[at]
    for row in range(3):
        for k in range(_HANKEL_TERMS - 1, 0, -4):
            a, b, c, d = terms[row, k], terms[row, k - 1], terms[row, k - 2], terms[row, k - 3]
            for at in range(len(z)):
                x = ratios[at]
                found[row, at] = ((((found[row, at] + a) * x + b) * x + c) * x + d) * x
    for at in range(len(z)):
        if z[at] >= cutoff:
            found[0, at] -= 0.5 * (_LOG_TWO_PI + log_z[at])
            found[2, at] -= 0.5
        else:
            found[0, at], found[1, at], found[2, at] = log_scaled_bessel(order, z[at])
    return found


@compiled
def square_root_densities(
    laws: Floats, absorbing: bool, log_start: Floats, log_end: Floats, years: Floats
) -> tuple[Floats, Floats]:
    """Log-densities (step, law) of log r, where y = r^power has dy = (a - kappa y) dt + sigma sqrt(y) dW.

    A law is kappa, the order 2a / sigma^2 - 1, sigma and the power. The derivatives are in the first two,
    and in log sigma. Zero absorbs if the order is below -1, or if asked to.
    """
    count = len(years)
    densities, slopes, work = (
        np.empty((count, len(laws))),
        np.empty((count, len(laws), 3)),
        np.empty((6, count)),
    )
    starts, roots, gaps, z, log_z, by_kappas = work[0], work[1], work[2], work[3], work[4], work[5]
    for i in range(len(laws)):
        kappa, order, sigma, power = laws[i, 0], laws[i, 1], laws[i, 2], laws[i, 3]
        for step in range(0 if i and power == laws[i - 1, 3] else count):
            half = power * (log_end[step] - log_start[step]) / 2
            starts[step], gaps[step] = math.exp(power * log_start[step]), math.expm1(half)
            roots[step] = 1 + gaps[step] if half > -0.5 else math.exp(half)  # a fall to 1e-40 has a gap of -1
        t = decay = log_scale = scale = growth = excess = by_kappa = 0.0
        log_power = math.log(abs(power))
        for step in range(count):
            if years[step] != t:
                t = years[step]
                decay = kappa * t
                small = abs(decay) < 1e-5
                log_scale = math.log(2 / (sigma * sigma * t)) - decay
                log_scale += decay / 2 - decay**2 / 24 if small else math.log(-decay / math.expm1(-decay))
                by_kappa = t * (-0.5 - decay / 12 if small else 1 / decay - 1 / math.expm1(decay) - 1)
                scale, growth, excess = math.exp(log_scale), math.exp(decay / 2), math.expm1(decay / 2)
            # u and v are the scaled start and end. Their ratio is formed first, so nothing large cancels.
            log_ratio = power * (log_end[step] - log_start[step]) + decay
            u, log_u = scale * starts[step], log_scale + power * log_start[step]
            root, gap = roots[step] * growth, gaps[step] * growth + excess
            z[step], log_z[step], by_kappas[step] = 2 * u * root, _LOG_TWO + log_u + log_ratio / 2, by_kappa
            densities[step, i] = log_power + log_u + (1 + order / 2) * log_ratio - u * gap * gap
            # For now: the derivatives in the log ratio, the order and log u, without Bessel's function.
            slopes[step, i, 0], slopes[step, i, 1] = 1 + order / 2 - u * gap * root, log_ratio / 2
            slopes[step, i, 2] = 1 - u * gap * gap
        sign = -1.0 if order < -1 or (absorbing and order < 0) else 1.0
        bessel = log_scaled_bessels(sign * order, z, log_z)
        for step in range(count):
            densities[step, i] += bessel[0, step]
            by_log_ratio, by_log_u = (
                slopes[step, i, 0] + bessel[2, step] / 2,
                slopes[step, i, 2] + bessel[2, step],
            )
            slopes[step, i, 0] = by_log_u * by_kappas[step] + by_log_ratio * years[step]
            slopes[step, i, 1] += sign * bessel[1, step]
            slopes[step, i, 2] = -2 * by_log_u
    return densities, slopes


@compiled
def log_bridge_factors(orders: Floats, z: Floats) -> Floats:
    """log(sqrt(2 pi z) I(z) exp(-z)): how a Bessel process's bridge weighs against Brownian motion's."""
    found = np.empty(z.shape)
    for step in range(len(z)):
        for i in range(len(orders)):
            found[step, i] = log_scaled_bessel(orders[i], z[step, i])[0]
            found[step, i] += 0.5 * (_LOG_TWO_PI + math.log(z[step, i]))
    return found
