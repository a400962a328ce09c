"""Lin's processes, whose noise is proportional to the state: dX = h(t, X) dt + c(t) X dB."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.potential import user_params as given
from ratefit.models.potential.functions import Quadratic, SmoothFunction
from ratefit.models.potential.process import DiffusionProcess
from ratefit.models.potential.processes.backward import backward_log_mean
from ratefit.models.potential.processes.moments import linear_moments

#: A step is halved while the drift at its two ends would move log X apart by more than this.
_SLIP, _SHORTEST_STEP = 1e-3, 1e-14


class Proportional(DiffusionProcess):
    """A positive process with a drift of your own and proportional volatility.

    ``dX = drift(t, X) dt + sigma X dB``.

    Parameters
    ----------
    drift : callable
        A function of the time and the state that keeps X positive.
    sigma : float or callable
        The proportional volatility, or a function of the time that gives it.
    """

    _positive, _longest_step = True, 1 / 100
    #: E exp(g X) is finite only for g below this, or at most zero. Unknown for a user's own drift.
    _tail: float | None = None

    def __init__(
        self, drift: Callable[[float, Floats], Any], sigma: float | Callable[[float], float]
    ) -> None:
        if not callable(drift):
            raise ModelError("The drift must be a function of the time and the state.")
        constant = 0.0 if callable(sigma) else given.scalar("sigma", sigma, positive=True)
        self._drift, self._sigma = drift, sigma if callable(sigma) else lambda time: constant

    def _check(self, states: Floats) -> None:
        if states.min() <= 0:
            raise ModelError(f"This process stays positive, so it cannot be at {states.min():g}.")

    def _coefficients(self, states: Floats, time: float) -> tuple[Floats, Floats]:
        shocks = self._sigma(time) * states
        return np.broadcast_to(self._drift(time, states), states.shape), shocks[:, :, None] * shocks[:, None]

    def _log_coefficients(self, time: float, logs: Floats) -> tuple[Floats, float]:
        """The drift and the variance of log X."""
        states, variance = np.exp(logs), self._sigma(time) ** 2
        return self._drift(time, states) / states - variance / 2, variance

    def _require_finite(self, f: SmoothFunction, states: Floats, horizons: Floats) -> None:
        if self._tail is not None and f._growth > 0 and f._growth >= self._tail:
            raise ModelError(
                "Bond prices are infinite: f grows exponentially, faster than the state's tail falls. "
                "Choose a linear, quadratic or falling function."
            )

    def _log_mean(self, f: SmoothFunction, states: Floats, time: float, horizons: Floats) -> Floats:
        self._require_finite(f, states, horizons)
        if self._tail is None and f._growth > 0:
            raise ModelError(
                "f grows exponentially, so bond prices are infinite unless the drift pulls a large state "
                "back at least as hard as a logistic one. If it does, price with method='monte-carlo'."
            )
        if self.dimension > 1:
            raise ModelError("In several dimensions this f has no formula. Price with method='monte-carlo'.")
        return backward_log_mean(self._log_coefficients, f, states, time, horizons)

    def _step(self, states: Floats, time: float, dt: float, rng: np.random.Generator) -> Floats:
        return self._driven(states, time, dt, np.sqrt(dt) * rng.standard_normal((len(states), 1)), rng)

    def _loadings(self, states: Floats, time: float) -> Floats:
        return self._sigma(time) * states[:, :, None]

    def _driven(
        self, states: Floats, time: float, dt: float, moves: Floats, rng: np.random.Generator
    ) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(self._heun(np.log(states), time, dt, moves, rng)))

    def _heun(self, logs: Floats, time: float, dt: float, moves: Floats, rng: np.random.Generator) -> Floats:
        """Heun's method on log X, whose noise is additive. `moves` are those of the Brownian motion."""
        if dt < _SHORTEST_STEP:
            raise ModelError(f"The drift takes the state to zero or to infinity, at time {time:.3g}.")
        shocks, first = self._sigma(time + dt / 2) * moves, self._log_coefficients(time, logs)[0]
        second = self._log_coefficients(time + dt, logs + first * dt + shocks)[0]
        later: Floats = logs + (first + second) * dt / 2 + shocks
        if (rough := ~(np.abs(second - first) * dt <= _SLIP).all(axis=1)).any():
            # A bridge splits the same move, so that halving does not favour any paths.
            early = (moves[rough] + np.sqrt(dt) * rng.standard_normal((rough.sum(), 1))) / 2
            middle = self._heun(logs[rough], time, dt / 2, early, rng)
            later[rough] = self._heun(middle, time + dt / 2, dt / 2, moves[rough] - early, rng)
        return later


class BrennanSchwartz(Proportional):
    """A positive process with a linear drift and proportional volatility.

    ``dX = (level - speed X) dt + sigma X dB``. In several dimensions, all share one Brownian motion.

    Parameters
    ----------
    level : float or sequence of float
        The drift at zero, for each coordinate. It cannot be negative.
    speed : float
        The speed of mean reversion.
    sigma : float
        The proportional volatility.
    """

    _tail = 0.0

    def __init__(self, level: Any, speed: float, sigma: float) -> None:
        self._level, self._speed = given.vector("level", level), given.scalar("speed", speed)
        if self._level.min() < 0:
            raise ModelError("A negative level would take the state, and with it f, below zero.")
        self.dimension = len(self._level)
        super().__init__(
            lambda time, states: self._level - self._speed * states, given.scalar("sigma", sigma)
        )

    def _log_mean(self, f: SmoothFunction, states: Floats, time: float, horizons: Floats) -> Floats:
        if not isinstance(f, Quadratic):
            return super()._log_mean(f, states, time, horizons)
        speed, variance = self._speed * np.eye(self.dimension), self._sigma(0) ** 2
        return f._log_normal_mean(
            *linear_moments(self._level, speed, lambda square: variance * square[1:, 1:], states, horizons)
        )


class Logistic(Proportional):
    """A positive process that grows towards a capacity.

    ``dX = speed X (capacity - X) dt + sigma X dB``.

    Parameters
    ----------
    speed : float
        The positive speed of growth.
    capacity : float
        The level at which the drift is zero.
    sigma : float
        The proportional volatility.
    """

    def __init__(self, speed: float, capacity: float, sigma: float) -> None:
        speed, capacity = given.scalar("speed", speed, positive=True), given.scalar("capacity", capacity)
        super().__init__(
            lambda time, states: speed * states * (capacity - states), given.scalar("sigma", sigma)
        )
        self._tail = 2 * speed / self._sigma(0) ** 2


class GeometricMeanReversion(Proportional):
    """A positive process whose logarithm reverts.

    ``dX = speed (mean - log X) X dt + sigma X dB``.

    Parameters
    ----------
    speed : float
        The positive speed of mean reversion.
    mean : float
        The value of log X at which the drift is zero.
    sigma : float
        The proportional volatility.
    """

    _tail = 0.0

    def __init__(self, speed: float, mean: float, sigma: float) -> None:
        speed, mean = given.scalar("speed", speed, positive=True), given.scalar("mean", mean)
        super().__init__(lambda time, states: speed * (mean - np.log(states)) * states, sigma)
