"""The curvature of a log-likelihood at a vector, and the covariances that follow from it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Flags, Floats
from ratefit.models.differences import central_jacobian

#: Differences are taken over this share of an axis, whose length is about one standard error.
STEP_SIZE = 1e-3
#: A fit has converged when a Newton step would add less than this to the log-likelihood.
CONVERGED = 1e-4
#: A direction that holds less than this share of the information that the axes' lengths imply is flat.
_FLAT = 1e-7


class Information(NamedTuple):
    """Everything is in units of the axes along which it was measured."""

    #: Of the negative Hessian, leaving out the flat directions.
    inverse: Floats
    #: Each observation's score (observation, axis).
    scores: Floats
    #: The directions (axis, direction) that the likelihood says nothing about.
    flat_directions: Floats
    #: What one Newton step would add to the log-likelihood; infinite where it curves upwards.
    remaining_gain: float

    def covariance(self, kind: str) -> Floats:
        """`hessian`; White's `sandwich`; or `hac`, which also allows for autocorrelated scores."""
        if kind == "hessian":
            return self.inverse
        influence = self.scores @ self.inverse
        if kind == "sandwich":
            return influence.T @ influence
        return long_run_covariance(influence, default_lags(len(influence)))

    def cautious_hac(self, lags: int) -> Floats:
        """`hac`, but in no direction below the Hessian's.

        The scores sum to zero, so those of a slow factor's mean, which a few swings decide, vary too little.
        """
        variances, directions = np.linalg.eigh(self.inverse)
        firm = variances > 1e-14 * variances.max()
        root = directions[:, firm] * np.sqrt(variances[firm])
        ratios, rotation = np.linalg.eigh(long_run_covariance(self.scores @ root, lags))
        return np.asarray(root @ rotation * np.maximum(ratios, 1) @ rotation.T @ root.T)

    def undetermined(self, jacobian: Floats) -> Flags:
        """Which quantities, given their derivatives (quantity, axis), move along a flat direction."""
        along_flat = np.linalg.norm(jacobian @ self.flat_directions, axis=1)
        return np.asarray(along_flat > 1e-3 * np.linalg.norm(jacobian, axis=1))


def measure_information(
    pointwise_and_gradient: Callable[[Floats], tuple[Floats, Floats]], vector: Floats, axes: Floats
) -> Information | None:
    """Along the rows of `axes`, which leave out what is held. None where the Hessian is not finite.

    The function gives each observation's log-likelihood, and the gradient of their sum.
    """

    def gradient_then_pointwise(at: Floats) -> Floats:
        pointwise, gradient = pointwise_and_gradient(at)
        return np.concatenate([axes @ gradient, pointwise])

    slopes = central_jacobian(gradient_then_pointwise, vector, STEP_SIZE, axes)
    hessian, scores = np.split(slopes, [len(axes)])
    if not np.isfinite(hessian).all():
        return None
    curvatures, directions = np.linalg.eigh(-(hessian + hessian.T) / 2)
    firm = curvatures > _FLAT
    inverse = (directions[:, firm] / curvatures[firm]) @ directions[:, firm].T
    gradient = axes @ pointwise_and_gradient(vector)[1]
    gain = np.inf if np.any(curvatures < -1e-3) else float(gradient @ inverse @ gradient / 2)
    return Information(inverse, scores, directions[:, ~firm], gain)


def default_lags(observations: int) -> int:
    """Newey and West's (1994) rule."""
    return int(4 * (observations / 100) ** (2 / 9))


def long_run_covariance(terms: Floats, lags: int) -> Floats:
    """Newey and West's covariance of the sum of the terms (observation, component), which have mean zero."""
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    return np.asarray(S_hac_simple(terms, min(lags, len(terms) - 1)))
