"""Ehrenfest's transition law: the chains that stay up, plus those that rise, are two binomials."""

import math
from typing import Any

import numpy as np
import scipy

from ratefit.models.arrays import Floats, Ints, compiled, jitable
from ratefit.models.interface.sample import Steps


def snap(rates: Floats, lower: Any, upper: Any, levels: Any) -> Ints:
    """How many chains are up at the nearest rate of the grid."""
    return np.asarray(np.rint(np.clip((rates - lower) / (upper - lower), 0, 1) * levels), np.int64)


def flips(kappa: Any, share: Any, years: Any) -> tuple[Any, Any]:
    """The chances that one chain has risen, and that one has fallen. `share` is its long-run time up."""
    mixed = -np.expm1(-kappa * years)
    return share * mixed, (1 - share) * mixed


class Snapped:
    """Steps on a grid. Each distinct move is worked out once."""

    def __init__(self, steps: Steps, lower: float, upper: float, levels: float) -> None:
        self._lower, self._width, self._levels = lower, upper - lower, round(levels)
        start, end = (snap(rates, lower, upper, levels) for rates in (steps.start, steps.end))
        code = (steps.gap_index * (self._levels + 1) + start) * (self._levels + 1) + end
        _, first, self._which, self._counts = np.unique(
            code, return_index=True, return_inverse=True, return_counts=True
        )
        self._start, self._end, self._years = start[first], end[first], steps.years[first]
        self._log_step = math.log(self._width / self._levels)

    def loglik(self, kappa: float, theta: float) -> float:
        return float(self._counts @ (self._moves(kappa, theta)[0] - self._log_step))

    def best(self, kappa: float | None, theta: float | None) -> tuple[float, float]:
        """The highest log-likelihood over whichever of the two is not given, and its kappa."""
        start, free = np.array(self.guess(kappa, theta)), np.array([kappa is None, theta is None])
        time, spread = self._counts @ self._years, self._width / self._levels**0.5
        scales = np.array([self._counts.sum() ** -0.5, spread / max(start[0] * time, 1) ** 0.5]) * free

        def loss(move: Floats) -> tuple[float, Floats]:
            speed = start[0] * math.exp(move[0] * scales[0])
            densities, scores = self._scored(speed, start[1] + move[1] * scales[1])
            return -float(self._counts @ densities), -self._counts @ scores * scales * [speed, 1]

        room = (self._lower + self._width * np.array([1e-4, 1 - 1e-4]) - start[1]) / (scales[1] or 1)
        bounds = [np.array([-5, 5]) / (scales[0] or 1), room]
        found = scipy.optimize.minimize(
            loss, np.zeros(2), jac=True, bounds=bounds, options={"gtol": 1e-2, "ftol": 0}
        )
        return -float(found.fun), float(start[0] * math.exp(found.x[0] * scales[0]))

    def log_densities(self, kappa: float, theta: float) -> Floats:
        return (self._moves(kappa, theta)[0] - self._log_step)[self._which]

    def densities_and_scores(self, kappa: float, theta: float) -> tuple[Floats, Floats]:
        densities, scores = self._scored(kappa, theta)
        return densities[self._which], scores[self._which]

    def _scored(self, kappa: float, theta: float) -> tuple[Floats, Floats]:
        """A score is the expected score of the unseen numbers of rises and falls."""
        share = (theta - self._lower) / self._width
        rise, fall = flips(kappa, share, self._years)
        logs, falls = self._moves(kappa, theta)
        by_rise = (falls + self._end - self._start - (self._levels - self._start) * rise) / (
            rise * (1 - rise)
        )
        by_fall = (falls - self._start * fall) / (fall * (1 - fall))
        by_kappa = (by_rise * share + by_fall * (1 - share)) * self._years * np.exp(-kappa * self._years)
        scores = np.column_stack([by_kappa, (by_rise - by_fall) * (rise + fall) / self._width])
        return logs - self._log_step, scores

    def tails(self, kappa: float, theta: float) -> tuple[Floats, Floats]:
        """Each has half of the level's own probability."""
        rise, fall = flips(kappa, (theta - self._lower) / self._width, self._years)
        below, above = np.empty((2, len(rise)))
        for at, (start, end) in enumerate(zip(self._start, self._end, strict=True)):
            falls, down = np.arange(start + 1), self._levels - start
            logs = scipy.special.xlogy(falls, fall[at]) + scipy.special.xlog1py(start - falls, -fall[at])
            probs = np.exp(logs - scipy.special.betaln(falls + 1, start - falls + 1)) / (start + 1)
            rises = np.array([[-1], [0]]) + (end - start + falls)
            within = np.clip(rises, 0, down)
            below[at] = np.mean(np.where(rises < 0, 0, scipy.special.bdtr(within, down, rise[at])) @ probs)
            above[at] = np.mean(np.where(rises < 0, 1, scipy.special.bdtrc(within, down, rise[at])) @ probs)
        return below[self._which], above[self._which]

    def guess(self, kappa: float | None = None, theta: float | None = None) -> tuple[float, float]:
        """kappa and theta from the mean level and the mean square of the changes, unless given."""
        time = self._counts * self._years
        mean = np.clip(time @ self._start / time.sum() / self._levels, 1e-3, 1 - 1e-3)
        share = mean if theta is None else (theta - self._lower) / self._width
        squares = self._counts @ (self._end - self._start) ** 2 + 0.1
        mixed = squares / (self._counts.sum() * self._levels * (share + mean - 2 * share * mean))
        rate = -math.log1p(-min(float(mixed), 0.99)) * self._counts.sum() / time.sum()
        return kappa or float(rate), float(self._lower + share * self._width)

    def _moves(self, kappa: float, theta: float) -> tuple[Floats, Floats]:
        rise, fall = flips(kappa, (theta - self._lower) / self._width, self._years)
        return _sum_over_falls(self._levels, self._start, self._end, rise, fall)


@jitable
def _log_binomial(count: int, size: int, prob: float) -> float:
    ways = math.lgamma(size + 1) - math.lgamma(count + 1) - math.lgamma(size - count + 1)
    return float(ways + count * np.log(prob) + (size - count) * np.log1p(-prob))


@compiled
def _sum_over_falls(levels: int, start: Ints, end: Ints, rise: Floats, fall: Floats) -> tuple[Floats, Floats]:
    """Each move's log-probability and expected number of falls, summed outwards from the likeliest."""
    logs, expected = np.empty(len(start)), np.empty(len(start))
    for at in range(len(start)):
        up, down, change = start[at], levels - start[at], end[at] - start[at]
        odds = rise[at] * fall[at] / ((1 - rise[at]) * (1 - fall[at]))
        fewest, most = max(0, -change), min(up, down - change)
        peak, top = fewest, most
        while peak < top:
            k = (peak + top) // 2
            if odds * (up - k) * (down - change - k) > (k + 1.0) * (change + k + 1):
                peak = k + 1
            else:
                top = k
        total, falls, term = 1.0, float(peak), 1.0
        for k in range(peak, most):
            term *= odds * (up - k) * (down - change - k) / ((k + 1.0) * (change + k + 1))
            total, falls = total + term, falls + term * (k + 1)
            if term < 1e-18:
                break
        term = 1.0
        for k in range(peak - 1, fewest - 1, -1):
            term /= odds * (up - k) * (down - change - k) / ((k + 1.0) * (change + k + 1))
            total, falls = total + term, falls + term * k
            if term < 1e-18:
                break
        logs[at] = _log_binomial(peak, up, fall[at]) + _log_binomial(change + peak, down, rise[at])
        logs[at], expected[at] = logs[at] + np.log(total), falls / total
    return logs, expected
