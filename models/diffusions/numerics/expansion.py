"""Closed-form transition densities for any drift and diffusion.

In the coordinate y where the diffusion is 1 and the drift is m, Girsanov's theorem gives the density over
a time t as a Gaussian times exp(integral of m dy) times E exp(-integral of V ds) over a Brownian bridge,
with V = (m^2 + m') / 2. Ait-Sahalia's (2002, 2008) expansion is the series of the last factor in t. This is
its logarithm through t^2, and the leading term in t^3, regrouped so that the terms which an
Ornstein-Uhlenbeck process has are summed. The higher terms are capped, so that an optimiser cannot climb
to where the series diverges.

The coefficients are tabulated on an even grid of `Scale`'s coordinate, so a model supplies no derivatives.
"""

import math
from collections.abc import Callable

import numpy as np

from ratefit.models.arrays import Floats, compiled, jitable, subroutine
from ratefit.models.diffusions.numerics.scale import Scale
from ratefit.models.interface.sample import Steps

#: From rates (node, 1) to the drift and the diffusion (node, set of parameters).
Coefficients = Callable[[Floats], tuple[Floats, Floats]]

_SPACING = 1 / 32
#: Each of four derivatives uses up two nodes at either end, and interpolation three more.
_MARGIN = 11
_LOG_TWO_PI = math.log(2 * math.pi)
#: The tables: dy/dz, m, m', m'', V', V'' and the log of dy/dz.
_DY, _M, _M1, _M2, _V1, _V2, _LOG_DY = range(7)


def _gauss_rule(count: int) -> Floats:
    """Nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return np.column_stack([nodes + 1, weights]) / 2


_RULES = np.vstack([_gauss_rule(count) for count in (3, 5, 16)])


def log_densities(coefficients: Coefficients, scale: Scale, steps: Steps, linearised: bool) -> Floats:
    """(step, set of parameters), by the expansion or by Shoji and Ozaki's linearisation of m."""
    start, end = scale.coordinate(steps.start), scale.coordinate(steps.end)
    inside = np.isfinite(start + end)
    if not inside.all():
        start, end = np.where(inside, start, 0), np.where(inside, end, 0)
    first = math.floor(min(start.min(), end.min()) / _SPACING) - _MARGIN
    last = math.ceil(max(start.max(), end.max()) / _SPACING) + _MARGIN
    z = _SPACING * np.arange(first, last + 1.0)[:, None]
    drift, diffusion = coefficients(scale.rate(z))
    tables = _tabulate(
        drift / diffusion, scale.stretch(z) / diffusion, np.log(diffusion), np.log(scale.stretch(z))
    )
    found = _along_steps(
        tables, start / _SPACING - first, end / _SPACING - first, steps.years, linearised, _RULES
    )
    found -= np.where(inside, np.log(scale.stretch(end)), np.inf)[:, None]
    return found


@subroutine
def _by_y(table: Floats, dy: Floats) -> Floats:
    slope = np.zeros(table.shape)
    for i in range(2, len(table) - 2):
        for b in range(table.shape[1]):
            change = 8 * (table[i + 1, b] - table[i - 1, b]) - (table[i + 2, b] - table[i - 2, b])
            slope[i, b] = change / (12 * _SPACING * dy[i, b])
    return slope


@compiled
def _tabulate(ratio: Floats, dy: Floats, log_diffusion: Floats, log_stretch: Floats) -> Floats:
    nodes, sets = dy.shape
    m = _by_y(log_diffusion, dy)
    for i in range(nodes):
        for b in range(sets):
            m[i, b] = ratio[i, b] - m[i, b] / 2
    m1 = _by_y(m, dy)
    m2 = _by_y(m1, dy)
    m3 = _by_y(m2, dy)
    tables = np.empty((nodes, 7, sets))
    for i in range(nodes):
        for b in range(sets):
            tables[i, _DY, b], tables[i, _LOG_DY, b] = dy[i, b], log_stretch[i, 0] - log_diffusion[i, b]
            tables[i, _M, b], tables[i, _M1, b], tables[i, _M2, b] = m[i, b], m1[i, b], m2[i, b]
            tables[i, _V1, b] = m[i, b] * m1[i, b] + m2[i, b] / 2
            tables[i, _V2, b] = m1[i, b] ** 2 + m[i, b] * m2[i, b] + m3[i, b] / 2
    return tables.reshape(nodes, 7 * sets)


@jitable
def _interpolate(tables: Floats, place: float, first: int, last: int, out: Floats) -> None:
    """The cubic through the four nearest nodes, for some of the columns."""
    i = int(place)
    u = place - i
    w0, w1 = -u * (u - 1) * (u - 2) / 6, (u + 1) * (u - 1) * (u - 2) / 2
    w2, w3 = -(u + 1) * u * (u - 2) / 2, (u + 1) * u * (u - 1) / 6
    for c in range(np.uint64(first), np.uint64(last)):  # unsigned, so that the loop vectorises
        out[c] = w0 * tables[i - 1, c] + w1 * tables[i, c] + w2 * tables[i + 1, c] + w3 * tables[i + 2, c]


@jitable
def _log_shrink(x: float) -> float:
    """log((1 - exp(-2x)) / 2x): how mean reversion of x a step shrinks the variance."""
    if abs(x) < 0.05:
        square = x * x
        return square * (1 / 6 - square * (1 / 180 - square * (1 / 2835 - square / 37800))) - x
    return abs(x) - x + math.log(-math.expm1(-2 * abs(x)) / (2 * abs(x)))


@compiled
def _along_steps(
    tables: Floats, start: Floats, end: Floats, years: Floats, linearised: bool, rules: Floats
) -> Floats:
    sets = tables.shape[1] // 7
    found = np.empty((len(start), sets))
    at, sums = np.empty(7 * sets), np.empty((7, sets))
    for step in range(len(start)):
        t, span = years[step], (end[step] - start[step]) * _SPACING
        constant = -0.5 * (_LOG_TWO_PI + math.log(t))
        first, last = (0, 3) if abs(span) < 0.1 else (3, 8) if abs(span) < 0.7 else (8, 24)
        sums.fill(0.0)
        for k in range(first, last):
            _interpolate(tables, start[step] + rules[k, 0] * (end[step] - start[step]), 0, 6 * sets, at)
            for b in range(sets):
                weight, m = rules[k, 1] * at[b], at[_M * sets + b]
                sums[0, b] += weight
                sums[1, b] += weight * m
                sums[2, b] += weight * m * m
                sums[3, b] += weight * at[_M1 * sets + b]
                sums[4, b] += weight * at[_V1 * sets + b]
                # The bridge strays most in mid-path, so that is where the curvature of V counts.
                bulge = weight * rules[k, 0] * (1 - rules[k, 0])
                sums[5, b] += bulge * at[_V2 * sets + b]
                sums[6, b] += bulge
        _interpolate(tables, end[step], 6 * sets, 7 * sets, at)
        if linearised:
            _interpolate(tables, start[step], 0, 4 * sets, at)
        for b in range(sets):
            d, share = span * sums[0, b], 1 / sums[0, b]
            if linearised:
                x = -t * at[_M1 * sets + b]
                once = math.exp(_log_shrink(x / 2))
                twice = (1 - once) / x if abs(x) > 1e-4 else 0.5 - x / 6 + x * x / 24
                miss = d - t * at[_M * sets + b] * once - t * t * at[_M2 * sets + b] * twice / 2
                rest = -miss * miss / (2 * t) * math.exp(-_log_shrink(x))
            else:
                x, slope = -t * sums[3, b] * share, sums[4, b] * share
                curve = t * t * sums[5, b] / sums[6, b]
                action = d * d / (2 * t) - span * sums[1, b] + t * sums[2, b] * share / 2
                saved = t**3 * slope * slope / (24 + 2.4 * x * x)
                saved += (curve * d) ** 2 / (t * (1440 + 34.3 * x * x))
                extra = (x * x - curve) / 12
                tamed = extra / math.sqrt(1 + 100 * extra * extra)
                # By bending, the likeliest path saves at most what the straight one costs, and where m is
                # far from linear the series is trusted with none of that.
                most = (1 - 100 * tamed * tamed) * (action + 0.25)
                rounded = max(0.2 - abs(saved - most), 0.0) ** 2 / 0.8  # takes the kink out of the minimum
                rest = min(saved, most) - rounded - action + tamed
            found[step, b] = constant + at[_LOG_DY * sets + b] + rest - 0.5 * _log_shrink(x)
    return found
