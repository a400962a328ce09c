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

from ratefit.models.arrays import Floats, compiled, inlined, jitable, subroutine
from ratefit.models.diffusions.numerics.scale import Scale
from ratefit.models.interface.sample import Steps

#: From rates (node, 1) to the drift and the diffusion (node, set of parameters).
Coefficients = Callable[[Floats], tuple[Floats, Floats]]

_SPACING = 1 / 32
#: Each of four derivatives uses up two nodes at either end, and interpolation three more.
_MARGIN = 11
#: So many steps' sums stay in the processor's cache.
_BLOCK = 32
#: Below this much reversion in a step, a series serves for its effect on the variance.
_SMALL = 0.05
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
    z = nodes_around(start, end)[:, None]
    (drift, diffusion), stretch = coefficients(scale.rate(z)), scale.stretch(z)
    tables = tabulate(drift / diffusion, stretch / diffusion, np.log(diffusion), np.log(stretch))
    log_stretch = np.where(inside, np.log(scale.stretch(end)), np.inf)
    return along_steps(tables, z[0, 0], start, end, log_stretch, steps.years, linearised)


@compiled
def nodes_around(start: Floats, end: Floats) -> Floats:
    """The grid for steps between these coordinates."""
    least, most = np.inf, -np.inf
    for step in range(len(start)):
        least, most = min(least, start[step], end[step]), max(most, start[step], end[step])
    first = math.floor(least / _SPACING) - _MARGIN
    z = np.empty(math.ceil(most / _SPACING) + _MARGIN + 1 - first)
    for node in range(len(z)):
        z[node] = _SPACING * (first + node)
    return z


@subroutine
def _by_y(table: Floats, dy: Floats) -> Floats:
    slope = np.zeros(table.shape)
    for i in range(2, len(table) - 2):
        for b in range(table.shape[1]):
            change = 8 * (table[i + 1, b] - table[i - 1, b]) - (table[i + 2, b] - table[i - 2, b])
            slope[i, b] = change / (12 * _SPACING * dy[i, b])
    return slope


@compiled
def tabulate(ratio: Floats, dy: Floats, log_diffusion: Floats, log_stretch: Floats) -> Floats:
    """From the drift over the diffusion, dy/dz and the log of the diffusion (node, set), and log dr/dz."""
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
def _cubic(place: float) -> tuple[int, float, float, float, float]:
    """The first of the four nearest nodes, and their weights."""
    i = int(place)
    u = place - i
    outer, inner = u * (u - 1) * (1 / 6), (u + 1) * (u - 2) / 2
    return i - 1, (2 - u) * outer, (u - 1) * inner, -u * inner, (u + 1) * outer


@inlined
def _interpolate(tables: Floats, places: Floats, first: int, out: Floats) -> None:
    """At each place, as many columns from `first` on as `out` has."""
    skipped = np.uint64(first)  # unsigned, so that the loop vectorises
    for k in range(len(places)):
        i, w0, w1, w2, w3 = _cubic(places[k])
        for c in range(np.uint64(out.shape[1])):
            at = skipped + c
            out[k, c] = (
                w0 * tables[i, at] + w1 * tables[i + 1, at] + w2 * tables[i + 2, at] + w3 * tables[i + 3, at]
            )


@jitable
def _small_log_shrink(x: float) -> float:
    square = x * x
    return square * (1 / 6 - square * (1 / 180 - square * (1 / 2835 - square * (1 / 37800)))) - x


@jitable
def _log_shrink(x: float) -> float:
    """log((1 - exp(-2x)) / 2x): how mean reversion of x a step shrinks the variance."""
    if abs(x) < _SMALL:
        return _small_log_shrink(x)
    return abs(x) - x + math.log(-math.expm1(-2 * abs(x)) / (2 * abs(x)))


@compiled
def along_steps(
    tables: Floats,
    origin: float,
    z_start: Floats,
    z_end: Floats,
    log_stretch: Floats,
    years: Floats,
    linearised: bool,
) -> Floats:
    """Log-densities (step, set), from tables whose first node is `origin`, and log dr/dz at the steps' ends.

    It takes a block of steps at a time, with their sets side by side, so that the loops are long and flat.
    """
    count, sets = len(years), tables.shape[1] // 7
    start, end = np.empty(count), np.empty(count)
    for step in range(count):
        start[step], end[step] = (z_start[step] - origin) / _SPACING, (z_end[step] - origin) / _SPACING
    found, sums = np.empty(count * sets), np.empty((9, _BLOCK * sets))
    _interpolate(tables, end, _LOG_DY * sets, found.reshape((count, sets)))
    for first in range(0, count, _BLOCK):
        last = min(first + _BLOCK, count)
        _integrate(tables, start[first:last], end[first:last], years[first:last], sums)
        if linearised:
            _add_linearised(tables, start[first:last], sums, found[first * sets : last * sets])
        else:
            _add_expansion(sums, found[first * sets : last * sets])
    constant = 0.0
    for step in range(count):
        if not step or years[step] != years[step - 1]:
            constant = -0.5 * (_LOG_TWO_PI + math.log(years[step]))
        for b in range(step * sets, (step + 1) * sets):
            density = found[b] + (constant - log_stretch[step])
            found[b] = density if density > -np.inf else -np.inf  # NaN is a step that cannot happen
    return found.reshape((count, sets))


@subroutine
def _integrate(tables: Floats, start: Floats, end: Floats, years: Floats, sums: Floats) -> None:
    """By (row, step and set): seven means along the straight path, the span of z and the time."""
    sets = tables.shape[1] // 7
    at, places = np.empty((16, 6 * sets)), np.empty(16)
    width = np.uint64(sets)
    for step in range(len(start)):
        span = (end[step] - start[step]) * _SPACING
        first, count = (0, 3) if abs(span) < 0.1 else (3, 5) if abs(span) < 0.7 else (8, 16)
        for k in range(count):
            places[k] = start[step] + _RULES[first + k, 0] * (end[step] - start[step])
        _interpolate(tables, places[:count], 0, at)
        for b in range(width):
            length = by_m = by_square = by_slope = by_v1 = by_v2 = bulges = 0.0
            for k in range(np.uint64(count)):
                node, weight = _RULES[np.uint64(first) + k, 0], _RULES[np.uint64(first) + k, 1] * at[k, b]
                m = at[k, np.uint64(_M) * width + b]
                length, by_m, by_square = length + weight, by_m + weight * m, by_square + weight * m * m
                by_slope += weight * at[k, np.uint64(_M1) * width + b]
                by_v1 += weight * at[k, np.uint64(_V1) * width + b]
                # The bridge strays most in mid-path, so that is where the curvature of V counts.
                bulge = weight * (node * (1 - node))
                by_v2, bulges = by_v2 + bulge * at[k, np.uint64(_V2) * width + b], bulges + bulge
            j = np.uint64(step) * width + b
            sums[0, j], sums[1, j], sums[2, j], sums[3, j] = length, by_m, by_square, by_slope
            sums[4, j], sums[5, j], sums[6, j], sums[7, j], sums[8, j] = (
                by_v1,
                by_v2,
                bulges,
                span,
                years[step],
            )


@subroutine
def _add_expansion(sums: Floats, found: Floats) -> None:
    for j in range(len(found)):
        span, t = sums[7, j], sums[8, j]
        d, share = span * sums[0, j], 1 / sums[0, j]
        x, slope = -t * sums[3, j] * share, sums[4, j] * share
        curve = t * t * sums[5, j] / sums[6, j]
        action = d * d / (2 * t) - span * sums[1, j] + t * sums[2, j] * share / 2
        saved = t * t * t * slope * slope / (24 + 2.4 * x * x)
        saved += (curve * d) * (curve * d) / (t * (1440 + 34.3 * x * x))
        extra = (x * x - curve) * (1 / 12)
        tamed = extra / math.sqrt(1 + 100 * extra * extra)
        # By bending, the likeliest path saves at most what the straight one costs, and where m is
        # far from linear the series is trusted with none of that.
        most = (1 - 100 * tamed * tamed) * (action + 0.25)
        near = max(0.2 - abs(saved - most), 0.0)  # takes the kink out of the minimum
        shrink = _small_log_shrink(x) if abs(x) < _SMALL else 0.0
        found[j] += min(saved, most) - 1.25 * near * near - action + tamed - shrink / 2
    for j in range(len(found)):  # apart, since a log would keep the loop above from vectorising
        x = -sums[8, j] * sums[3, j] * (1 / sums[0, j])
        if not abs(x) < _SMALL:
            found[j] -= _log_shrink(x) / 2


@subroutine
def _add_linearised(tables: Floats, start: Floats, sums: Floats, found: Floats) -> None:
    sets = tables.shape[1] // 7
    at = np.empty((len(start), 4 * sets))
    _interpolate(tables, start, 0, at)
    for j in range(len(found)):
        (step, b), t = divmod(j, sets), sums[8, j]
        x = -t * at[step, _M1 * sets + b]
        once = math.exp(_log_shrink(x / 2))
        twice = (1 - once) / x if abs(x) > 1e-4 else 0.5 - x / 6 + x * x / 24
        miss = sums[7, j] * sums[0, j] - t * at[step, _M * sets + b] * once
        miss -= t * t * at[step, _M2 * sets + b] * twice / 2
        found[j] -= miss * miss / (2 * t) * math.exp(-_log_shrink(x)) + _log_shrink(x) / 2
