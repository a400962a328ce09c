"""The wild bootstrap of a drift's regression, under any hypothesis about its coefficients.

The steps are summed in blocks, so the cost does not grow with the sample. Each block keeps the variance of
its shocks and of its scores, and their covariance. That carries moving volatility and fat tails into the
critical values, and with them the estimator's own way of weighing the steps.
"""

from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ratefit.estimation.intervals.drift import DriftRegression
from ratefit.estimation.intervals.kernels import regression_sums
from ratefit.models.arrays import Floats

BLOCKS, SERIES = 64, 2000
#: The log of the most that an explosive series may grow. By then its statistics are normal.
_MOST_GROWTH = 10.0


@cache
def _normals() -> Floats:
    """The same for every fit, like a table, so that an interval depends on the data alone."""
    return np.random.default_rng(0).standard_normal((2, BLOCKS, SERIES))


class Symmetric(NamedTuple):
    """2 by 2 matrices over `drift` and `adjustment`, by their entries."""

    drift: Floats
    both: Floats
    adjustment: Floats

    def times(self, vector: Floats) -> Floats:
        return np.array(
            [
                self.drift * vector[0] + self.both * vector[1],
                self.both * vector[0] + self.adjustment * vector[1],
            ]
        )

    def inverse_form(self, left: Floats, right: Floats) -> Floats:
        """left' inverse right"""
        crossed = left[0] * right[1] + left[1] * right[0]
        total = self.adjustment * left[0] * right[0] - self.both * crossed + self.drift * left[1] * right[1]
        return np.asarray(total / (self.drift * self.adjustment - self.both**2))


def distance_to_ray(point: Floats, direction: Floats, covariance: Symmetric) -> Floats:
    """In standard errors, to the nearest positive multiple of `direction`."""
    along = np.maximum(covariance.inverse_form(direction, point), 0)
    squared = covariance.inverse_form(point, point) - along**2 / covariance.inverse_form(direction, direction)
    return np.asarray(np.sqrt(np.maximum(squared, 0)))


class WildBootstrap:
    def __init__(self, regression: DriftRegression) -> None:
        self._regression, terms = regression, regression.terms
        count = min(BLOCKS, len(terms.levels))
        firsts = np.arange(count) * len(terms.levels) // count

        def summed(values: Floats) -> Floats:
            return np.asarray(np.add.reduceat(values, firsts))

        self._exposure, self._other_changes = summed(terms.exposure), summed(terms.other_changes)
        self._weights = np.maximum(summed(terms.weights), 0)
        self._variances = summed(terms.scores**2)
        self._covariances = summed(terms.scores * terms.shocks)
        sds = np.sqrt(self._variances)
        loadings = np.divide(self._covariances, sds, out=np.zeros(count), where=sds > 0)
        apart = np.sqrt(np.maximum(summed(terms.shocks**2) - loadings**2, 0))
        shared, own = _normals()[:, :count]
        self._scores = sds[:, None] * shared
        self._shocks = loadings[:, None] * shared + apart[:, None] * own

        controls = summed(terms.controls * terms.exposure[:, None]) / (self._exposure[:, None] + 1e-300)
        controls = controls / (np.abs(controls).max(axis=0) + 1e-300)
        self._controls = np.array([_least_squares(controls, self._weights), controls.T], order="C")
        ones = np.ones((count, int(regression.has_constant)))
        #: The columns whose coefficients are estimated along with `adjustment`.
        self._design = np.hstack([ones, controls])
        self._constant = (ones - controls @ self._controls[0] @ ones).sum(axis=1)
        levels = summed(terms.levels * terms.exposure) / (self._exposure + 1e-300)
        self._explained_levels = self._design @ _least_squares(self._design, self._weights) @ levels

    def adjustment_statistics(self, adjustment: float) -> Floats:
        """t statistics for `adjustment`, when it is true.

        They are conditional on the estimate of the drift under that hypothesis, so they hold wherever theta
        is, and however far from it the series starts.
        """
        shocks, scores = self._conditional
        drift, estimate = self._regression.coefficients
        drifts = drift + (adjustment - estimate) * self._explained_levels
        totals, information, variance = self._regress(drifts, adjustment, shocks, scores)
        mean = information.both / information.drift if self._regression.has_constant else 0.0
        spread = variance.adjustment - 2 * mean * variance.both + mean**2 * variance.drift
        return np.asarray((totals[1] - mean * totals[0]) / np.sqrt(spread))

    def theta_statistics(self, direction: Floats, coefficients: Floats) -> Floats:
        """Distances from the ray of one theta, when the true coefficients are these, which are on it."""
        drift, adjustment = coefficients
        drifts = drift + (adjustment - self._regression.coefficients[1]) * self._explained_levels
        totals, information, variance = self._regress(drifts, adjustment, self._shocks, self._scores)
        return distance_to_ray(
            totals + information.times(coefficients), information.times(direction), variance
        )

    @cached_property
    def _conditional(self) -> tuple[Floats, Floats]:
        """The shocks and scores, given that the scores of the other coefficients sum to zero."""
        design = self._design
        inverse = np.linalg.pinv(design.T * self._variances @ design, hermitian=True)
        excess = design @ (inverse @ (design.T @ self._scores))
        shocks = self._shocks - self._covariances[:, None] * excess
        return shocks, self._scores - self._variances[:, None] * excess

    def _regress(
        self, drifts: Floats, adjustment: float, shocks: Floats, scores: Floats
    ) -> tuple[Floats, Symmetric, Symmetric]:
        """By series: the total scores of `drift` and `adjustment`, their information and their variance."""
        gain, exposure = self._regression.gain, self._exposure
        speed = -np.log1p(-min(adjustment, 0.99))
        reversions = max(gain * speed, -_MOST_GROWTH / exposure.sum()) * exposure
        inflow = gain * drifts * exposure / special.exprel(-speed) + self._other_changes
        scale = gain * np.sqrt(special.exprel(-2 * reversions) / special.exprel(-2 * max(speed, 0)))
        first = self._regression.terms.levels[0]
        steps = np.array([np.exp(-reversions), inflow * special.exprel(-reversions), scale])
        constant, weights, variances = terms = np.array([self._constant, self._weights, self._variances])
        wcx, wxx, vcx, vxx, sc, sx = regression_sums(first, steps, shocks, scores, terms, self._controls)
        return (
            np.array([sc, -sx]),
            Symmetric(weights @ constant**2, -wcx, wxx),
            Symmetric(variances @ constant**2, -vcx, vxx),
        )


@lru_cache(maxsize=1)
def bootstrap_of(regression: DriftRegression) -> WildBootstrap:
    """Only the latest is kept, since each holds some megabytes."""
    return WildBootstrap(regression)


def _least_squares(columns: Floats, weights: Floats) -> Floats:
    """The matrix that gives the coefficients of a weighted regression on the columns."""
    weighted = columns.T * weights
    return np.asarray(np.linalg.pinv(weighted @ columns, hermitian=True) @ weighted)
