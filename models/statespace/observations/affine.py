"""A short rate that is linear in Gaussian factors: its yields, and options on its bonds."""

from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.statespace.dynamics.flow import linear_flow


class GaussianAffine(NamedTuple):
    """r = rate_intercept + rate_loadings . x, with dx = (drift - speed x) dt + dW.

    `covariance` is that of dW a year. The arrays may share leading axes, and be complex.
    """

    rate_intercept: Floats
    rate_loadings: Floats
    drift: Floats
    speed: Floats
    covariance: Floats

    def integrals(self, maturities: Floats) -> tuple[Floats, Floats, Floats]:
        """B (..., maturity, factor), a bond's sensitivity to the factors; its integral; and that of B B'.

        B' = rate_loadings - speed' B, which is a linear flow once a constant 1 is appended to B.
        """
        size = self.speed.shape[-1]
        drifts = np.zeros((*self.speed.shape[:-2], size + 1, size + 1), np.result_type(*self))
        drifts[..., :size, :size], drifts[..., :size, size] = -self.speed.mT, self.rate_loadings
        transitions, products = linear_flow(drifts, np.diag(np.eye(size + 1)[size]), maturities)
        return transitions[..., :size, size], products[..., :size, size], products[..., :size, :size]

    def yield_loadings(self, maturities: Floats) -> tuple[Floats, Floats]:
        """Yields are intercepts (..., maturity) plus loadings (..., maturity, factor) times the factors."""
        times = np.maximum(maturities, 1e-60)  # at 0, the short rate
        sensitivities, integrals, products = self.integrals(times)
        from_drift = (integrals * self.drift[..., None, :]).sum(axis=-1)
        convexity = (products * self.covariance[..., None, :, :]).sum(axis=(-2, -1)) / 2
        intercepts = self.rate_intercept[..., None] + (from_drift - convexity) / times
        return intercepts, sensitivities / times[:, None]

    def yields(self, state: Floats, maturities: Floats) -> Floats:
        intercepts, loadings = self.yield_loadings(maturities)
        return np.asarray(intercepts + loadings @ state)

    def bond_volatilities(self, maturities: Floats) -> Floats:
        """The sd of each bond's return, a year. Like what follows, it takes no leading axes."""
        sensitivities = self.integrals(maturities)[0]
        return np.asarray(np.sqrt((sensitivities @ self.covariance * sensitivities).sum(axis=1)))

    def forwards(self, state: Floats, maturities: Floats) -> Floats:
        rate, drift = self.rate_intercept + self.rate_loadings @ state, self.drift - self.speed @ state
        convexity = self.bond_volatilities(maturities) ** 2 / 2
        return np.asarray(rate + self.integrals(maturities)[0] @ drift - convexity)

    def log_price_sds(self, expiries: Floats, maturities: Floats) -> Floats:
        """The sd of each bond's log price at its expiry, which is all that Black's formula lacks."""
        sensitivities = self.integrals(maturities - expiries)[0]
        covariances = linear_flow(-self.speed, self.covariance, expiries)[1]
        return np.asarray(np.sqrt(np.einsum("oi,oij,oj->o", sensitivities, covariances, sensitivities)))
