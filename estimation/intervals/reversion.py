"""Intervals for kappa and theta that hold near a unit root, by inverting bootstrapped tests.

kappa's is Hansen's (1999) grid bootstrap. theta's is Fieller's (1954), with bootstrapped critical values.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import scipy
from scipy import special

from ratefit.estimation.intervals.drift import DriftRegression
from ratefit.estimation.intervals.wild import SERIES, Symmetric, WildBootstrap, bootstrap_of, distance_to_ray
from ratefit.models.arrays import Floats

#: The hypotheses about `adjustment` that are simulated, in standard errors above its estimate.
_GRID = np.array([-5, -4, -3.25, -2.5, -2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3])
#: The normal scores of the bootstrap's order statistics. The outermost are too noisy to use.
_INNER = slice(5, -5)
_SCORES = special.ndtri((np.arange(SERIES) + 0.5) / SERIES)[_INNER]


class ReversionTests:
    """The tests of one regime's kappa and theta."""

    def __init__(self, regression: DriftRegression, dt: float) -> None:
        self.regression, self._dt = regression, dt
        (drift, both), (_, adjustment) = regression.covariance
        self._covariance = Symmetric(drift, both, adjustment)

    def kappa_at(self, scores: Floats) -> Floats:
        """Quantiles of kappa's confidence distribution, given as standard normal scores.

        A score of 0 gives the median-unbiased estimate, and -1.96 and 1.96 the ends of the 95% interval.
        """
        adjustments = self.regression.coefficients[1] + self._adjustment_moves(scores)
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log1p(-np.minimum(adjustments, 1)) / self._dt)

    def theta_interval(self, level: float) -> tuple[float, float]:
        """The long-run means that some kappa of zero or more makes acceptable.

        theta is the centre plus a unit times the tangent of an angle, which makes infinity a point too.
        """
        drift, adjustment = self.regression.coefficients
        ends = np.array([-np.inf, np.inf])
        if adjustment > 0:
            unit = float(np.sqrt(self._covariance.drift) / max(adjustment, self._adjustment_error))
            excess = partial(self._excess, bootstrap_of(self.regression), unit, level)
            start, at_start = float(np.arctan(drift / adjustment / unit)), -special.ndtri(0.5 + level / 2)
            for side, limit in enumerate((-np.pi / 2, np.pi / 2)):
                if (at_limit := excess(limit)) > 0:
                    ends[side] = unit * np.tan(_root(excess, {start: at_start, limit: at_limit}))
        ends += self.regression.centre
        with np.errstate(over="ignore"):
            lower, upper = np.exp(ends) if self.regression.logged else ends
        return float(lower), float(upper)

    def intercept_margins(self, level: float) -> Floats:
        """How far the working intercept's interval extends down and up.

        The part of it that moves with `adjustment` takes that interval's margin, and the rest a normal one.
        They add in squares, as in Zou and Donner's (2008) method of recovering variances.
        """
        scores = special.ndtri(0.5 + np.array([-level, level]) / 2)
        slopes, covariance = self.regression.intercept_slopes, self.regression.covariance
        on_adjustment = slopes @ covariance[1] / covariance[1, 1]
        rest = max(slopes @ covariance @ slopes - on_adjustment**2 * covariance[1, 1], 0)
        with_adjustment = np.maximum(
            np.sign(scores) * np.sort(on_adjustment * self._adjustment_moves(scores)), 0
        )
        return np.asarray(np.sign(scores) * np.sqrt(with_adjustment**2 + scores**2 * rest))

    def _adjustment_moves(self, scores: Floats) -> Floats:
        return self._adjustment_error * _extended(scores, self._grid_scores, _GRID)

    @property
    def _adjustment_error(self) -> float:
        return float(np.sqrt(self._covariance.adjustment))

    @cached_property
    def _grid_scores(self) -> Floats:
        """For each hypothesis, the normal score of the chance of a greater t statistic than was observed."""
        scores, bootstrap = [], bootstrap_of(self.regression)
        for distance in _GRID:
            adjustment = self.regression.coefficients[1] + distance * self._adjustment_error
            statistics = np.sort(bootstrap.adjustment_statistics(adjustment))[_INNER]
            scores.append(-_extended(-distance, statistics, _SCORES))
        # Where they turn back, as they can just beyond a unit root, the outer crossing counts.
        rising, falling = np.maximum.accumulate(scores), np.minimum.accumulate(scores[::-1])[::-1]
        return np.asarray(np.maximum.accumulate(np.where(rising < 0, rising, np.maximum(falling, 0))))

    def _excess(self, bootstrap: WildBootstrap, unit: float, level: float, angle: float) -> float:
        """The statistic of one theta, less its critical value."""
        estimate, covariance = self.regression.coefficients, self._covariance
        direction = np.array([unit * np.sin(angle), np.cos(angle)])
        precision = covariance.inverse_form(direction, direction)
        multiple = covariance.inverse_form(direction, estimate) / precision
        # Slower reversion needs a larger critical value, and the estimate is too fast: so a standard error
        # is taken off its adjustment. Far from the centre there is none to take, and the drift stays.
        slower = max(multiple - np.cos(angle) / np.sqrt(precision), 0)
        statistics = np.sort(bootstrap.theta_statistics(direction, slower * direction))[_INNER]
        critical = max(float(_extended(special.ndtri(level), _SCORES, statistics)), 1e-6)
        return float(distance_to_ray(estimate, direction, covariance)) - critical


def _root(function: Callable[[float], float], ends: dict[float, float]) -> float:
    """Between two points at which the function is already known."""
    return float(scipy.optimize.brentq(lambda at: ends[at] if at in ends else function(at), *ends, xtol=2e-4))


def _extended(at: Floats | float, known: Floats, values: Floats) -> Floats:
    """Linear interpolation, which goes on with a slope of 1, as a normal statistic's quantiles do."""
    return np.asarray(np.interp(at, known, values) + at - np.clip(at, known[0], known[-1]))
