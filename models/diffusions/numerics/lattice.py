"""Moments and stationary laws from a birth-and-death chain that stands in for a diffusion."""

import numpy as np
from scipy import linalg, special

from ratefit.models.arrays import Floats, compiled, inlined
from ratefit.models.diffusions.numerics.expansion import Coefficients
from ratefit.models.diffusions.numerics.scale import Scale
from ratefit.models.interface.emission import LongRun
from ratefit.models.regimes.chain import stationary_probs

_SPACING = 1 / 128
#: A law's tail is integrable if its log falls at least this fast in z at the ends of the grid.
_DECAY = 1e-4
#: A speed in z, a year, at which the rate leaves its bound in next to no time.
_AT_ONCE = 1e3


class Lattice:
    """Scharfetter and Gummel's jump rates, under which each regime keeps its exact stationary density."""

    def __init__(self, coefficients: Coefficients, scale: Scale) -> None:
        self._scale, self._z = scale, scale.grid(_SPACING)
        self._rates = scale.rate(self._z)

        def in_z(z: Floats) -> tuple[Floats, Floats]:
            drift, diffusion = coefficients(scale.rate(z))
            half_variance = (diffusion / scale.stretch(z)) ** 2 / 2
            return drift / scale.stretch(z) - half_variance * scale.bend(z), half_variance

        z = self._z[:, None]
        drift, half_variance = in_z(z[1:] - _SPACING / 2)
        tilt, spread = _SPACING * drift / half_variance, in_z(z)[1] / _SPACING**2
        # Against a steep drift the rate would underflow; any tiny one serves.
        self._up = spread[:-1] / special.exprel(np.minimum(-tilt, 40))
        self._down = spread[1:] / special.exprel(np.minimum(tilt, 40))

    def long_run(self, generator: Floats) -> LongRun:
        log_mass = self._log_stationary(generator)
        # However much mass rests at the lower bound, it comes back if some regime lifts it from there.
        lifted = len(generator) > 1 and bool((self._off_the_bound() * _SPACING > _AT_ONCE).any())
        if not _integrable(log_mass, lifted):
            return LongRun(False, np.nan, np.nan)
        mass, log_size = np.exp(log_mass), np.log(np.abs(self._rates) + 1e-9)
        mean = mass @ self._rates if _integrable(log_mass + log_size, lifted) else np.nan
        variance = (
            mass @ (self._rates - mean) ** 2 if _integrable(log_mass + 2 * log_size, lifted) else np.nan
        )
        return LongRun(True, float(mean), float(np.sqrt(variance)))

    def stationary_density(self, rates: Floats) -> Floats:
        from scipy.interpolate import CubicSpline

        log_mass = self._log_stationary(np.zeros((1, 1)))
        if not _integrable(log_mass):
            return np.full(np.shape(rates), np.nan)
        z = self._scale.coordinate(rates)
        density = np.exp(CubicSpline(self._z, log_mass)(z)) / (_SPACING * self._scale.stretch(z))
        return np.where(np.isfinite(z), density, 0.0)

    def moments(self, rates: Floats, years: float) -> tuple[Floats, Floats]:
        """The backward equation by implicit steps, extrapolated to a step of zero."""
        from scipy.interpolate import CubicSpline

        def after(count: int) -> Floats:
            up, down = (np.minimum(rate[:, 0] * years / count, 1e8) for rate in (self._up, self._down))
            bands = np.array([np.r_[0, -up], 1 + np.r_[up, 0] + np.r_[0, down], np.r_[-down, 0]])
            powers = np.column_stack([self._rates, self._rates**2])
            for _ in range(count):
                powers = linalg.solve_banded((1, 1), bands, powers, check_finite=False)
            return powers

        powers = (8 * after(64) - 6 * after(32) + after(16)) / 3
        mean, square = np.moveaxis(CubicSpline(self._z, powers)(self._scale.coordinate(rates)), -1, 0)
        return mean, square - mean**2

    def _log_stationary(self, generator: Floats) -> Floats:
        """Each node's log-probability, over all regimes."""
        if len(generator) > 1:
            logs = self._log_switching(generator)
            return np.asarray(logs - special.logsumexp(logs))
        logs = np.r_[0, np.cumsum(np.log(self._up[:, 0] / self._down[:, 0]))]
        total = special.logsumexp(logs)
        # What lies below the grid continues the tail, which is exponential in z.
        if (rise := logs[1] - logs[0]) > _DECAY * _SPACING:
            total = np.logaddexp(total, logs[0] - np.log(np.expm1(rise)))
        return np.asarray(logs - total)

    def _off_the_bound(self) -> Floats:
        """Each regime's rate of leaving the lowest node, once that stands for everything below it."""
        return np.asarray(np.maximum(self._up[0] - self._down[0], 1e-30 * self._up[0]))

    def _log_switching(self, generator: Floats) -> Floats:
        """Fold the nodes into one another from the top, and unfold the law from the bottom."""
        ratios, moves = _fold(generator, np.vstack([self._off_the_bound(), self._up[1:]]), self._down)
        return _unfold(stationary_probs(moves / moves.max()), ratios)


@compiled
def _fold(generator: Floats, ups: Floats, downs: Floats) -> tuple[Floats, Floats]:
    """For each node, the matrix that gives the next one's masses; and the moves within the lowest."""
    nodes, size = ups.shape
    ratios, moves, exits = np.zeros((nodes, size, size)), generator.copy(), np.empty(size)
    for node in range(nodes - 1, -1, -1):
        for i in range(size):
            moves[i, i] = leaving = 0.0
            for j in range(size):
                leaving += moves[i, j]
            exits[i] = max(downs[node, i], 1e-12 * leaving)
            ratios[node, i, i] = 1.0
        _times_before_exit(moves, exits, ratios[node])
        for i in range(size):
            for j in range(size):
                ratios[node, i, j] *= ups[node, i]
                moves[i, j] = 0.0 if i == j else generator[i, j] + ratios[node, i, j] * downs[node, j]
    return ratios, moves


@inlined
def _times_before_exit(moves: Floats, exits: Floats, times: Floats) -> None:
    """Turn the identity `times` into the expected times in each regime. Nothing is subtracted."""
    size = len(exits)
    for k in range(size):
        moves[k, k], total = 0.0, exits[k]
        for j in range(size):
            total += moves[k, j]
        exits[k] /= total
        for j in range(size):
            moves[k, j], times[k, j] = moves[k, j] / total, times[k, j] / total
        for i in range(size):
            through, moves[i, k] = moves[i, k], 0.0
            exits[i] += through * exits[k]
            for j in range(size):
                moves[i, j] += through * moves[k, j]
                times[i, j] += through * times[k, j]


@compiled
def _unfold(probs: Floats, ratios: Floats) -> Floats:
    """Each node's log-mass, from the regimes' shares at the lowest."""
    logs, shares, masses = np.zeros(len(ratios) + 1), probs.copy(), probs.copy()
    for node in range(len(ratios)):
        total = 0.0
        for j in range(len(shares)):
            masses[j] = 0.0
            for i in range(len(shares)):
                masses[j] += shares[i] * ratios[node, i, j]
            total += masses[j]
        for j in range(len(shares)):
            shares[j] = masses[j] / total
        logs[node + 1] = logs[node] + np.log(total)
    return logs


def _integrable(logs: Floats, upper_only: bool = False) -> bool:
    """Judged one unit inside each end, clear of the reflection there."""
    unit = round(1 / _SPACING)
    lower = upper_only or logs[2 * unit] - logs[unit] > _DECAY
    return bool(lower and logs[-2 * unit] - logs[-unit] > _DECAY)
