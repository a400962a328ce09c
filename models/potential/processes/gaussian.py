"""Gaussian processes, under which every function has a closed-form mean."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.potential import user_params as given
from ratefit.models.potential.functions import SmoothFunction
from ratefit.models.potential.process import DiffusionProcess
from ratefit.models.potential.processes.moments import linear_moments
from ratefit.models.pricing.remainders import decayed_time


class Gaussian(DiffusionProcess):
    @abstractmethod
    def _moments(self, states: Floats, time: float, horizons: Floats) -> tuple[Floats, Floats]:
        """Means (state, horizon, d) and covariances (horizon, d, d)."""

    def _log_mean(self, f: SmoothFunction, states: Floats, time: float, horizons: Floats) -> Floats:
        return f._log_normal_mean(*self._moments(states, time, horizons))

    def _step(self, states: Floats, time: float, dt: float, rng: np.random.Generator) -> Floats:
        means, (covariance,) = self._moments(states, time, np.array([dt]))
        return means[:, 0] + rng.multivariate_normal(np.zeros(self.dimension), covariance, len(states))

    def _loadings(self, states: Floats, time: float) -> Floats:
        return np.broadcast_to(np.eye(self.dimension), (*states.shape, self.dimension))

    def _driven(
        self, states: Floats, time: float, dt: float, moves: Floats, rng: np.random.Generator
    ) -> Floats:
        means, (covariance,) = self._moments(states, time, np.array([dt]))
        variances, axes = np.linalg.eigh(covariance / dt)
        return np.asarray(means[:, 0] + moves @ (axes * np.sqrt(variances) @ axes.T))

    def _law(self, state: Floats, horizon: float) -> tuple[Floats, Floats]:
        if self.dimension > 1:
            return super()._law(state, horizon)
        # Gauss's rule would not resolve a payoff's kink, and a steep f puts the value far out in the tails.
        mean, variance = self._moments(state, 0.0, np.array([horizon]))
        places = np.linspace(-7, 7, 20001)
        shocks = 2 * np.sinh(places)
        logs = np.log(np.cosh(places)) - shocks**2 / 2
        states = mean.item() + np.sqrt(variance.item()) * shocks
        return states[:, None], logs - np.log(np.exp(logs).sum())


class OrnsteinUhlenbeck(Gaussian):
    """A Gaussian process that reverts to a mean.

    ``dX = speed (mean - X) dt + dW``.

    Parameters
    ----------
    speed : float or array_like
        A number or any square matrix. Zero gives Brownian motion.
    mean : float or sequence of float, default 0
        The level that the state reverts to.
    """

    def __init__(self, speed: Any, mean: Any = 0.0) -> None:
        self._speed = given.matrix("speed", speed)
        self.dimension = len(self._speed)
        self._mean = given.vector("mean", mean, self.dimension)

    def _coefficients(self, states: Floats, time: float) -> tuple[Floats, Floats]:
        return (self._mean - states) @ self._speed.T, np.eye(self.dimension)[None]

    def _moments(self, states: Floats, time: float, horizons: Floats) -> tuple[Floats, Floats]:
        offsets, unit = states - self._mean, np.eye(self.dimension)
        if self.dimension == 1:  # a filter asks thousands of times
            speed, column = self._speed.item(), horizons[:, None]
            return self._mean + offsets[:, None] * np.exp(-speed * column), decayed_time(2 * speed, column)[
                ..., None
            ]
        starts = np.vstack([np.zeros(self.dimension), unit])
        means, covariances = linear_moments(
            starts[0], self._speed, lambda square: square[0, 0] * unit, starts, horizons
        )
        return self._mean + np.einsum("ni,imj->nmj", offsets, means[1:]), covariances[0]


class BrownianBridge(Gaussian):
    """Brownian motion that is tied to a point at a horizon.

    ``dX = (end - X) / (horizon - t) dt + dW``.

    Parameters
    ----------
    end : float or sequence of float, default 0
        The state at the horizon.
    horizon : float, default 1
        In years.
    """

    def __init__(self, end: Any = 0.0, horizon: float = 1.0) -> None:
        self._end, self._horizon = given.vector("end", end), given.scalar("horizon", horizon, positive=True)
        self.dimension = len(self._end)

    def _left(self, time: float) -> float:
        if time >= self._horizon:
            raise ModelError(f"The bridge ends in {self._horizon:g} years, so it cannot reach {time:g}.")
        return self._horizon - time

    def _coefficients(self, states: Floats, time: float) -> tuple[Floats, Floats]:
        return (self._end - states) / self._left(time), np.eye(self.dimension)[None]

    def _moments(self, states: Floats, time: float, horizons: Floats) -> tuple[Floats, Floats]:
        self._left(time + horizons.max())
        shares = horizons / self._left(time)
        means = states[:, None] + shares[:, None] * (self._end - states)[:, None]
        return means, (horizons * (1 - shares))[:, None, None] * np.eye(self.dimension)
