"""The Jacobi transition density, by its spectral sum and by an expansion that is uniform up to the bounds.

With x = (r - lower) / (upper - lower) = sin^2(angle / 2) and time measured as tau = sigma^2 t, the angle has
unit diffusion, and the potential of `expansion` is

    V = A / 8x + B / 8(1 - x) - (a + b - 1)^2 / 8,    A = (a - 1)^2 - 1/4,  B = (b - 1)^2 - 1/4,

where beta(a, b) is the stationary law. Its poles are those of two Bessel processes, whose bridges are known
exactly. Only the smooth remainder is expanded in tau.
"""

import math

import numpy as np

from ratefit.models.arrays import Floats, compiled, jitable
from ratefit.models.diffusions.numerics.bessel import log_bridge_factors
from ratefit.models.interface.sample import Steps

#: The sum takes over as (kappa + sigma^2) t goes from the first to the second. Below, it is long and slow.
_SHORT, _LONG = 0.06, 0.08
#: It gives way again as the digits that it loses to cancellation go from the first to the second.
_SOUND, _CANCELLED = 7.0, 9.0
_MOST_TERMS = 1500
#: A pole is expanded with the rest as its Bessel argument goes from the first to the second. Far poles are
#: huge and nearly cancel, which they do only if both are cut off at the same order.
_NEAR, _FAR = 1e4, 2e4


def log_densities(values: Floats, steps: Steps) -> Floats:
    """(step, row of values). The two forms are blended, so that the density stays smooth."""
    kappa, theta, sigma, lower, upper = values.T
    width = upper - lower
    valid = (lower < theta) & (theta < upper)
    a, b = (
        np.where(valid, 2 * kappa * room / (width * sigma**2), 1) for room in (theta - lower, upper - theta)
    )
    start, end = ((rates[:, None] - lower) / width for rates in (steps.start, steps.end))
    tau = steps.years[:, None] * sigma**2
    smooth, near, far = _expand(a, b, start, end, tau)
    found = smooth
    for shape, z in ((a, near), (b, far)):
        if (weight := 1 - _ramp(z, _NEAR, _FAR)).any():
            found += weight * log_bridge_factors(shape - 1, z)
    share = _ramp(steps.years[:, None] * (kappa + sigma**2), _SHORT, _LONG)
    if share.any():
        summed, lost = _spectral_sum(a, b, start, end, np.where(share > 0, tau, 0))
        share *= 1 - _ramp(lost, _SOUND, _CANCELLED)
        found = np.where(share > 0, share * summed + (1 - share) * found, found)
    return np.where(valid, found - np.log(width), -np.inf)


def _ramp(x: Floats, first: float, last: float) -> Floats:
    u = np.clip((x - first) / (last - first), 0, 1)
    return np.asarray(u * u * (3 - 2 * u))


@jitable
def _expanded_share(z: float) -> float:
    u = min(max((z - _NEAR) / (_FAR - _NEAR), 0.0), 1.0)
    return u * u * (3 - 2 * u)


@jitable
def _remainder(angle: float, sine: float, cosine: float) -> tuple[float, float]:
    """The first two derivatives of 1 / (8 sin^2(angle / 2)) - 1 / (2 angle^2), given the half angle's."""
    square = angle * angle
    if angle < 0.1:
        return angle * (1 / 240 + square * (1 / 3024 + square / 57600)), 1 / 240 + square * (
            1 / 1008 + square / 11520
        )
    return 1 / (square * angle) - cosine / (8 * sine**3), (1 + 2 * cosine**2) / (16 * sine**4) - 3 / square**2


@compiled
def _expand(a: Floats, b: Floats, start: Floats, end: Floats, tau: Floats) -> tuple[Floats, Floats, Floats]:
    """The log-density of x without the two Bessel factors, and their arguments."""
    smooth, near, far = np.empty(tau.shape), np.empty(tau.shape), np.empty(tau.shape)
    for step in range(len(tau)):
        for i in range(len(a)):
            t, x0, x1 = tau[step, i], start[step, i], end[step, i]
            big_a, big_b = (a[i] - 1) ** 2 - 0.25, (b[i] - 1) ** 2 - 0.25
            s0, c0, s1, c1 = np.sqrt(x0), np.sqrt(1 - x0), np.sqrt(x1), np.sqrt(1 - x1)
            half = (x1 - x0) / (s1 * c0 + s0 * c1)  # the sine of half the move
            first, d = 2 * math.atan2(s0, c0), 2 * math.atan2(half, c0 * c1 + s0 * s1)
            # Each angle on its own: as a sum with the move, one next to a bound would be lost to rounding.
            low, high = 2 * first * math.atan2(s1, c1), 4 * math.atan2(c0, s0) * math.atan2(c1, s1)
            sinc = 2 * half / d if d != 0 else 1.0
            mean = big_a * (sinc / (8 * s0 * s1) - 0.5 / low) + big_b * (sinc / (8 * c0 * c1) - 0.5 / high)
            mean -= (a[i] + b[i] - 1) ** 2 / 8

            middle, norm = first + d / 2, 1 / np.sqrt((s0 + s1) ** 2 + (c0 + c1) ** 2)
            low_slope, low_curve = _remainder(middle, (s0 + s1) * norm, (c0 + c1) * norm)
            high_slope, high_curve = _remainder(math.pi - middle, (c0 + c1) * norm, (s0 + s1) * norm)
            slope, curve = big_a * low_slope - big_b * high_slope, big_a * low_curve + big_b * high_curve
            # How the poles push the path. It keeps a distance from them, which tames the push.
            plain_low, plain_high = _expanded_share(low / t), _expanded_share(high / t)
            below = middle**2 + (1 - plain_low) * t * a[i] / 3
            above = (math.pi - middle) ** 2 + (1 - plain_high) * t * b[i] / 3
            down, up = -big_a / (below * np.sqrt(below)), big_b / (above * np.sqrt(above))
            bending = t**3 * (slope * slope + 2 * slope * (down + up) + 2 * down * up) / 24
            bending += t**3 * (plain_low * down * down + plain_high * up * up) / 24
            mean += 0.5 * (plain_low * big_a / low + plain_high * big_b / high)
            curve += 3 * (plain_low * big_a / below**2 + plain_high * big_b / above**2)

            tilt = (a[i] - 0.5) * np.log(s1 / s0) + (b[i] - 0.5) * np.log(c1 / c0)
            gaussian = -d * d / (2 * t) - 0.5 * np.log(2 * math.pi * t * x1 * (1 - x1))
            smooth[step, i] = gaussian + tilt - t * mean - t * t * curve / 12 + bending
            near[step, i], far[step, i] = low / t, high / t
    return smooth, near, far


@compiled
def _spectral_sum(a: Floats, b: Floats, start: Floats, end: Floats, tau: Floats) -> tuple[Floats, Floats]:
    """The log-density of x, and the digits lost in summing it, wherever tau is not 0."""
    found, lost = np.zeros(tau.shape), np.full(tau.shape, np.inf)
    centres, links, weights = np.empty(_MOST_TERMS), np.zeros(_MOST_TERMS + 1), np.empty(_MOST_TERMS)
    for i in range(len(a)):
        p, q, s = a[i], b[i], a[i] + b[i]
        # The recurrence of the polynomials that are orthonormal under beta(p, q).
        centres[0], links[1] = p / s, np.sqrt(p * q / (s + 1)) / s
        for n in range(1, _MOST_TERMS):
            k = 2 * n + s
            centres[n] = 0.5 + (p - q) * (s - 2) / (2 * k * (k - 2))
            links[n + 1] = np.sqrt((n + 1) * (n + p) * (n + q) * (n + s - 1) / ((k + 1) * (k - 1))) / k
        log_beta = math.lgamma(p) + math.lgamma(q) - math.lgamma(s)
        t = 0.0
        for step in range(len(tau)):
            if tau[step, i] == 0:
                continue
            if tau[step, i] != t:
                t = tau[step, i]
                for n in range(_MOST_TERMS):
                    weights[n] = math.exp(-t * n * (n + s - 1) / 2)
            x, y = start[step, i], end[step, i]
            at_x = at_y = total = size = 1.0
            before_x = before_y = 0.0
            for n in range(_MOST_TERMS - 1):
                inverse = 1 / links[n + 1]
                at_x, before_x = ((x - centres[n]) * at_x - links[n] * before_x) * inverse, at_x
                at_y, before_y = ((y - centres[n]) * at_y - links[n] * before_y) * inverse, at_y
                total += weights[n + 1] * at_x * at_y
                bound = weights[n + 1] * (abs(at_x) + abs(before_x)) * (abs(at_y) + abs(before_y))
                size += bound / 4
                if not bound > 1e-17 * size:
                    if 0 < total < np.inf:
                        stationary = (p - 1) * np.log(y) + (q - 1) * np.log1p(-y) - log_beta
                        found[step, i], lost[step, i] = stationary + np.log(total), np.log10(size / total)
                    break
    return found, lost
