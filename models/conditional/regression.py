"""Vasicek's step with lagged changes and regressors: still a Gaussian regression, so EM needs only sums."""

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints
from ratefit.models.conditional import guesses
from ratefit.models.conditional.emission import Conditional
from ratefit.models.conditional.kernels import least_squares
from ratefit.models.interface.capabilities import SupportsEM
from ratefit.models.interface.kernels import EMKernels
from ratefit.models.interface.sample import Sample


class Regression(Conditional, SupportsEM):
    def regression_terms(self, sample: Sample) -> Floats:
        self._regressors(sample)
        return guesses.design(self.form, sample, sample.start, sample.end)

    def features(self, sample: Sample) -> Floats:
        return _products(self._values(sample))

    def maximize(
        self, sums: Floats, working_params: Floats, switches: Flags, lower: Floats, upper: Floats
    ) -> Floats:
        return least_squares.maximize(sums, self.origin, working_params, switches, lower, upper)

    def equivalent_sample(self, sums: Floats, gap_lengths: Ints, dt: float) -> tuple[Sample, Floats]:
        """Each of its steps comes after some of no weight, whose changes are that step's lags."""
        size, lags, regimes = len(self.working), self.form.lags, sums.shape[1]
        rows, columns = np.tril_indices(size)
        products = np.empty((*sums.shape[:2], size, size))
        products[..., rows, columns] = products[..., columns, rows] = sums
        counts = products[..., 1, 1]
        values = _matching_points(products / np.maximum(counts, 1e-200)[..., None, None]).reshape(-1, size)

        start, end = np.zeros((2, len(values), lags + 1))
        start[:, -1], end[:, -1] = values[:, 0], values[:, 0] + values[:, -1]
        end[:, :-1] = values[:, 2 : 2 + lags][:, ::-1]
        periods, weights = np.ones(start.shape, np.int64), np.zeros((*start.shape, regimes))
        periods[:, -1] = np.repeat(gap_lengths, regimes * 2 * size)
        shares = counts[..., None] * np.eye(regimes) / (2 * size)
        weights[:, -1] = np.repeat(shares.reshape(-1, regimes), 2 * size, axis=0)
        regressors = np.repeat(values[:, 2 + lags : -1], lags + 1, axis=0)
        sample = Sample(start.ravel(), end.ravel(), periods.ravel(), dt, regressors=regressors)
        return sample, weights.reshape(-1, regimes)

    def em_kernels(self, sample: Sample) -> tuple[EMKernels, Floats, Floats]:
        values = self._values(sample)
        kernels = least_squares.log_densities, least_squares.weighted_sums, least_squares.maximize
        return kernels, values.T.copy(), _products(values)

    def _values(self, sample: Sample) -> Floats:
        """(step, the terms and then the change)"""
        return np.column_stack([self.regression_terms(sample), sample.end - sample.start])


def _products(values: Floats) -> Floats:
    rows, columns = np.nonzero(np.tri(values.shape[1], dtype=bool))
    return np.ascontiguousarray(values[:, rows] * values[:, columns])


def _matching_points(products: Floats) -> Floats:
    """Points (..., point, value), two for each value, with these mean products. The second value is 1."""
    means, size = products[..., 1, :], products.shape[-1]
    covariances = products - means[..., :, None] * means[..., None, :]
    sds = np.sqrt(np.maximum(np.diagonal(covariances, axis1=-2, axis2=-1), 0))
    varies = sds > 1e-7 * np.abs(means)
    inverse = np.divide(1, sds, out=np.zeros_like(sds), where=varies)
    variances, axes = np.linalg.eigh(covariances * inverse[..., :, None] * inverse[..., None, :])
    moves = np.sqrt(size * np.maximum(variances, 0))[..., None] * axes.swapaxes(-1, -2) * sds[..., None, :]
    return np.asarray(means[..., None, :] + np.concatenate([moves, -moves], axis=-2))
