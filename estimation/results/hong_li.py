"""Hong and Li's (2005) test that the probability integral transforms are independent and uniform.

At each lag, a kernel estimate of the joint density of two transforms is compared with 1. W sums the
standardised squared distances. Its limit is standard normal, but is reached only as n^(-1/6) goes to zero:
every lag repeats the same error in the margins, so at any real length W is skewed and too wide. The p-value
therefore comes from the law of W at the bandwidth in use.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats

LAGS = 4
FEWEST_STEPS = 10
#: V0, for the quartic kernel: twice the square of the integral of its squared self-convolution.
_VARIANCE = 2 * (1168780 / 2263261) ** 2
#: A uniform's sd is 0.29. Transforms that crowd together far more would only call for a finer grid.
_LEAST_SD = 0.1
_NODES_PER_BANDWIDTH = 5
#: Steps smoothed at a time, which bounds the memory.
_BATCH = 4096


class HongLi(NamedTuple):
    statistic: float
    pvalue: float


class _Smoother:
    """The boundary-corrected quartic kernel, at the nodes of a quadrature over [0, 1]."""

    def __init__(self, bandwidth: float) -> None:
        self.bandwidth = bandwidth
        inner = math.ceil(1 / bandwidth - 2)
        edges = np.concatenate([[0], np.linspace(bandwidth, 1 - bandwidth, inner + 1), [1]])
        nodes, weights = special.roots_legendre(_NODES_PER_BANDWIDTH)
        halves = np.diff(edges)[:, None] / 2
        self._nodes = (edges[:-1, None] + halves * (1 + nodes)).ravel()
        #: The function 1. Like every function here it is multiplied by the roots of the weights, so that
        #: an integral of a product is a dot product.
        self.one = np.sqrt(halves * weights).ravel()
        half_width = np.minimum(np.minimum(self._nodes, 1 - self._nodes) / bandwidth, 1)
        mass_inside = 0.5 + 15 / 16 * (half_width - 2 / 3 * half_width**3 + half_width**5 / 5)
        self._heights = 15 / 16 * self.one / (bandwidth * mass_inside)

    def __call__(self, uniforms: Floats) -> Floats:
        """The kernel (observation, node) around each observation."""
        distances = (uniforms[:, None] - self._nodes) / self.bandwidth
        return np.asarray(np.maximum(1 - distances**2, 0) ** 2 * self._heights)

    def covariance(self) -> Floats:
        """Of the kernel around one uniform observation."""
        count = 8 * len(self._nodes)
        deviations = self((np.arange(count) + 0.5) / count) - self.one
        return np.asarray(deviations.T @ deviations / count)


def hong_li(uniforms: Floats, scores: Floats | None = None) -> HongLi:
    """W over `LAGS` lags, and its p-value.

    `scores` (step, parameter) are those of the estimated parameters. Estimating them takes some of the
    error out of the margins, and the p-value allows for that.
    """
    count = len(uniforms)
    if count < FEWEST_STEPS or not np.isfinite(uniforms).all():
        return HongLi(np.nan, np.nan)
    smooth = _Smoother(max(float(uniforms.std(ddof=1)), _LEAST_SD) * count ** (-1 / 6))
    basis = _orthonormal(np.empty((count, 0)) if scores is None else scores)
    size, pairs = len(smooth.one), count - np.arange(1, LAGS + 1)
    joint, on_scores = np.zeros((LAGS, size, size)), np.zeros((basis.shape[1], size))
    for first in range(0, count, _BATCH):
        kernels = smooth(uniforms[first : first + _BATCH + LAGS])
        on_scores += basis[first : first + _BATCH].T @ kernels[:_BATCH]
        for lag in range(1, LAGS + 1):
            later = kernels[lag : lag + _BATCH]
            joint[lag - 1] += later.T @ kernels[: len(later)]
    errors = joint / pairs[:, None, None] - np.outer(smooth.one, smooth.one)
    distance = float(pairs @ np.sum(errors**2, axis=(1, 2)))

    covariance = smooth.covariance()
    centre = (1 + np.trace(covariance)) ** 2 - 1  # Hong and Li's A_h
    statistic = smooth.bandwidth * (distance - LAGS * centre) / math.sqrt(LAGS * _VARIANCE)
    margins = covariance - on_scores.T @ on_scores / count
    return HongLi(float(statistic), _upper_tail(distance, covariance, margins))


def _orthonormal(scores: Floats) -> Floats:
    """A basis (step, direction) of the centred scores, without any direction that they do not span."""
    scores = scores[:, np.isfinite(scores).all(axis=0)]
    scores = scores - scores.mean(axis=0)
    sizes = np.linalg.norm(scores, axis=0)
    if not sizes.any():
        return np.empty((len(scores), 0))
    basis, singular, _ = np.linalg.svd(scores[:, sizes > 0] / sizes[sizes > 0], full_matrices=False)
    return np.asarray(basis[:, singular > 1e-4])


def _upper_tail(distance: float, covariance: Floats, margins: Floats) -> float:
    """The distance is a weighted sum of chi-squares. A shifted gamma with its first three cumulants serves.

    Each lag has its own error in the dependence, with the products of the covariance's eigenvalues as
    weights. The error in the margins is one and the same, twice over in every lag.
    """
    own = np.linalg.eigvalsh(covariance)
    shared = 2 * LAGS * np.maximum(np.linalg.eigvalsh(margins), 0)
    first, second, third = (LAGS * np.sum(own**power) ** 2 + np.sum(shared**power) for power in (1, 2, 3))
    freedom = second**3 / third**2
    return float(special.chdtrc(freedom, max(freedom + (distance - first) * second / third, 0)))
