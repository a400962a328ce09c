"""A model whose parameters all dates share, while a hidden state moves the curve.

Its parameters are one unconstrained vector, which ends with the logarithm of the yields' noise.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ratefit.data.panel import YieldPanel
from ratefit.estimation.caveats import Caveat
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError


class Coordinate(NamedTuple):
    #: The search's bounds, and the normal prior.
    lower: float
    upper: float
    mean: float
    sd: float


def logarithm(least: float, most: float, median: float, sd: float) -> Coordinate:
    return Coordinate(np.log(least), np.log(most), np.log(median), sd)


NOISE = logarithm(1e-6, 1.0, 1e-3, 2.0)


class Peak(NamedTuple):
    vector: Floats
    #: The log-likelihood, or for least squares its like, so that differences mean the same.
    height: float
    finished: bool


class StateModel(ABC):
    equation: str
    usual_starts = 6

    def __init__(self, panel: YieldPanel, coordinates: list[Coordinate]) -> None:
        self.panel, self.quoted = panel, np.isfinite(panel.values)
        self.lower, self.upper, self.prior_mean, self.prior_sd = np.array([*coordinates, NOISE]).T

    @abstractmethod
    def start(self, rng: np.random.Generator) -> Floats: ...

    @abstractmethod
    def named(self, vector: Floats) -> dict[str, Floats]: ...

    @abstractmethod
    def filter(self, vector: Floats) -> tuple[Floats, Floats]:
        """Each date's log-likelihood given the past, and its state."""

    @abstractmethod
    def curves(self, vector: Floats, states: Floats, maturities: Floats) -> Floats: ...

    @abstractmethod
    def nearest_states(self, vector: Floats) -> Floats:
        """Each date's state by least squares."""

    def review(self, vector: Floats, states: Floats, filtered: bool) -> tuple[list[str], list[Caveat]]:
        """Notes, and reasons for doubt."""
        return [], []

    def in_order(self, vector: Floats) -> Floats:
        """The one to report, of the vectors that differ only in how the states are labelled."""
        return vector

    def pointwise(self, vector: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                return np.nan_to_num(self.filter(vector)[0], nan=-np.inf, neginf=-np.inf)
        except (ModelError, np.linalg.LinAlgError):  # parameters with no finite prices
            return np.full(len(self.panel), -np.inf)

    def loglik_and_gradient(self, vector: Floats) -> tuple[float, Floats]:
        return float(self.pointwise(vector).sum()), differences(self.pointwise, vector).sum(axis=1)

    def residuals(self, vector: Floats) -> Floats:
        fitted = self.curves(vector, self.nearest_states(vector), self.panel.maturities)
        return np.asarray((self.panel.values - fitted)[self.quoted])

    def least_squares(self, start: Floats) -> Peak:
        count = int(self.quoted.sum())

        def in_bp(vector: Floats) -> Floats:
            try:
                with np.errstate(all="ignore"):
                    return np.nan_to_num(1e4 * self.residuals(np.append(vector, 0)), nan=1e5).clip(-1e5, 1e5)
            except ModelError:
                return np.full(count, 1e5)

        bounds = self.lower[:-1], self.upper[:-1]
        found = optimize.least_squares(
            in_bp, start[:-1].clip(*bounds), bounds=bounds, ftol=1e-7, max_nfev=200
        )
        noise = max(np.log(2e-8 * found.cost / count + 1e-300) / 2, NOISE.lower)
        return Peak(np.append(found.x, noise), -count * noise, found.success)

    def _opening(self, start: Floats) -> Floats:
        """Where the climb of the likelihood begins."""
        return self.least_squares(start).vector.clip(self.lower, self.upper)

    def maximize(self, start: Floats) -> Peak:
        """In units of each coordinate's own curvature."""
        first = self._opening(start)
        base = self.pointwise(first).sum()
        if not np.isfinite(base):
            return Peak(first, -np.inf, False)
        scales = 1 / np.sqrt(
            1 + np.nan_to_num((differences(self.pointwise, first) ** 2).sum(axis=1), posinf=0)
        )

        def loss(move: Floats) -> tuple[float, Floats]:
            value, gradient = self.loglik_and_gradient(first + move * scales)
            if not (np.isfinite(value) and np.isfinite(gradient).all()):
                return 1e3, np.zeros_like(move)  # worse than the start, so the line search backs off
            return base - value, -gradient * scales

        bounds = optimize.Bounds((self.lower - first) / scales, (self.upper - first) / scales)
        options = {"maxiter": 300, "maxcor": 30, "ftol": 1e-10, "gtol": 1e-4}
        found = optimize.minimize(
            loss, 0 * first, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        finished = found.success or (found.status == 2 and np.abs(found.jac).max() < 0.05)
        return Peak(first + found.x * scales, base - found.fun, bool(finished))


def differences(function: Callable[[Floats], Floats], vector: Floats, step: float = 1e-5) -> Floats:
    """Central differences (coordinate, output)."""
    with np.errstate(invalid="ignore"):
        moves = step * np.eye(len(vector))
        return np.array([function(vector + move) - function(vector - move) for move in moves]) / (2 * step)
