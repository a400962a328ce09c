"""Gaussian factors that revert to a mean: their law, its steps, and the coordinates it is estimated in."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from ratefit.models.arrays import Floats
from ratefit.models.statespace.dynamics.flow import linear_flow


class FactorLaw(NamedTuple):
    """The real-world law dx = speed (mean - x) dt + dW. The arrays may share leading axes."""

    mean: Floats
    speed: Floats
    #: Of dW, a year.
    covariance: Floats
    #: The factors' covariance in the long run.
    stationary: Floats

    def exact_steps(self, periods: Floats, dt: float) -> tuple[Floats, Floats]:
        """The factors' transition matrix and their shocks' covariance, over each number of periods."""
        return linear_flow(-self.speed, self.covariance, periods * dt)

    def trapezoidal_steps(self, periods: Floats, dt: float) -> tuple[Floats, Floats]:
        """The same by the trapezoidal rule, which unlike the exact step reaches every stationary VAR."""
        identity = np.eye(self.mean.shape[-1])
        implicit = np.linalg.inv(identity + self.speed * dt / 2)[..., None, :, :]
        power, spread = (
            2 * implicit - identity,
            dt * implicit @ self.covariance[..., None, :, :] @ implicit.mT,
        )
        transitions, shocks = identity, np.zeros_like(identity)
        for bit in range(max(int(np.max(periods)).bit_length(), 1)):  # a doubling for each binary digit
            taken = (np.asarray(periods, int) >> bit & 1).astype(bool)[:, None, None]
            transitions = np.where(taken, power @ transitions, transitions)
            shocks = np.where(taken, power @ shocks @ power.mT + spread, shocks)
            power, spread = power @ power, power @ spread @ power.mT + spread
        return transitions, shocks


class StationaryForm(NamedTuple):
    """Unconstrained values that give every stationary law and no other. They may share leading axes.

    With L the shocks' Cholesky factor, the speed is L (I / 2 + S) P / L, for a skew-symmetric S and a
    positive definite P, and the long-run covariance is L / P L'. L, and P's own Cholesky factor, are each
    held as a diagonal, and the entries below it as multiples of their column's.
    """

    mean: Floats
    shock_scale: Floats
    shock_ratio: Floats
    precision_scale: Floats
    precision_ratio: Floats
    skew: Floats

    @property
    def law(self) -> FactorLaw:
        shocks = _below_diagonal(self.shock_ratio, 1) * self.shock_scale[..., None, :]
        root = _below_diagonal(self.precision_ratio, 1) * self.precision_scale[..., None, :]
        skew, (inverse_shocks, inverse_root) = _below_diagonal(self.skew, 0), np.linalg.inv([shocks, root])
        speed = shocks @ (np.eye(self.mean.shape[-1]) / 2 + skew - skew.mT) @ root @ root.mT @ inverse_shocks
        long_run = shocks @ inverse_root.mT
        return FactorLaw(self.mean, speed, shocks @ shocks.mT, long_run @ long_run.mT)

    @classmethod
    def regressed(cls, factors: Floats, years: Floats) -> "StationaryForm":
        """From the autoregression of known factors (date, factor), made to revert within their span."""
        size = factors.shape[1]
        identity, below = np.eye(size), np.tril_indices(size, -1)
        mean, roots = factors.mean(axis=0), np.sqrt(np.diff(years))[:, None]
        earlier, changes = (factors[:-1] - mean) * roots, np.diff(factors, axis=0) / roots
        speed = -np.linalg.lstsq(earlier, changes)[0].T
        residuals = changes + earlier @ speed.T
        covariance = residuals.T @ residuals / len(residuals)
        shocks = np.linalg.cholesky(covariance + (1e-4 * np.diag(covariance).max() + 1e-10) * identity)
        speed += max(1 / (years[-1] - years[0]) - np.linalg.eigvals(speed).real.min(), 0) * identity
        whitened = np.linalg.solve(shocks, speed @ shocks)
        long_run = linalg.solve_continuous_lyapunov(whitened, identity)
        root = np.linalg.cholesky(np.linalg.inv(long_run))
        triangles = (part for x in (shocks, root) for part in (np.diag(x), (x / np.diag(x))[below]))
        return cls._make([mean, *triangles, (whitened @ long_run)[below]])


def sds_and_correlations(covariance: Floats) -> tuple[Floats, Floats]:
    """Of a covariance matrix, or of a stack of them."""
    sds = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    return sds, covariance / (sds[..., None] * sds[..., None, :])


def _below_diagonal(entries: Floats, diagonal: float) -> Floats:
    size = int(np.sqrt(2 * entries.shape[-1])) + 1
    matrix = np.zeros((*entries.shape[:-1], size, size), entries.dtype) + diagonal * np.eye(size)
    matrix[..., *np.tril_indices(size, -1)] = entries
    return matrix
