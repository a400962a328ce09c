"""The modified Bessel function in logs, and the compiled densities that rest on it.

SciPy's `ive` underflows at orders in the thousands and has no derivative in its order.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from ratefit.models.arrays import Floats, compiled

#: From this hypot(order, z) on, Debye's expansion is good to 1e-13. Below it the power series is short.
_LARGE, _TERMS = 40.0, 9
_LOG_TWO_PI = math.log(2 * math.pi)


def _debye_coefficients() -> Floats:
    """Row k has u_k(p) / p^k by powers of p^2 (DLMF 10.41.9)."""
    rows, u, p = np.zeros((_TERMS, _TERMS)), Polynomial([1.0]), Polynomial([0.0, 1.0])
    for k in range(_TERMS):
        rows[k, : k + 1] = u.coef[k::2]
        u = p**2 * (1 - p**2) * u.deriv() / 2 + ((1 - 5 * p**2) * u).integ() / 8
    return rows


_DEBYE = _debye_coefficients()


@compiled
def _digamma(x: float) -> float:
    total = 0.0
    while x < 12:
        total, x = total - 1 / x, x + 1
    s = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))


@compiled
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


@compiled
def square_root_densities(
    laws: Floats, absorbing: bool, log_start: Floats, log_end: Floats, years: Floats
) -> tuple[Floats, Floats]:
    """Log-densities (step, law) of log r, where y = r^power has dy = (a - kappa y) dt + sigma sqrt(y) dW.

    A law is kappa, the order 2a / sigma^2 - 1, sigma and the power. The derivatives are in the first two,
    and in log sigma. Zero absorbs if the order is below -1, or if asked to.
    """
    densities = np.empty((len(years), len(laws)))
    slopes = np.empty((len(years), len(laws), 3))
    for i in range(len(laws)):
        kappa, order, sigma, power = laws[i, 0], laws[i, 1], laws[i, 2], laws[i, 3]
        sign = -1.0 if order < -1 or (absorbing and order < 0) else 1.0
        t = decay = log_c = by_kappa = 0.0
        log_power = math.log(abs(power))
        for step in range(len(years)):
            if years[step] != t:
                t = years[step]
                decay = kappa * t
                small = abs(decay) < 1e-5
                log_c = math.log(2 / (sigma * sigma * t))
                log_c += decay / 2 - decay**2 / 24 if small else math.log(-decay / math.expm1(-decay))
                by_kappa = t * (0.5 - decay / 12 if small else 1 / decay - 1 / math.expm1(decay))
            # u and v are the scaled start and end. Their ratio is formed first, so nothing large cancels.
            log_ratio = power * (log_end[step] - log_start[step]) + decay
            log_u = log_c + power * log_start[step] - decay
            u, gap = math.exp(log_u), math.expm1(log_ratio / 2)
            root = 1 + gap if gap > -0.5 else math.exp(log_ratio / 2)  # a fall to 1e-40 rounds the gap to -1
            bessel, by_order, by_log_z = log_scaled_bessel(sign * order, 2 * u * root)
            densities[step, i] = log_power + log_u + (1 + order / 2) * log_ratio - u * gap * gap + bessel
            by_log_u = 1 - u * gap * gap + by_log_z
            by_log_ratio = 1 + order / 2 - u * gap * root + by_log_z / 2
            slopes[step, i, 0] = by_log_u * (by_kappa - t) + by_log_ratio * t
            slopes[step, i, 1] = log_ratio / 2 + sign * by_order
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
