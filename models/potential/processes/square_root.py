"""The square-root process in several dimensions: the multi-type branching diffusion."""

from typing import Any

import numpy as np
from scipy import integrate, special

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.potential import user_params as given
from ratefit.models.potential.functions import Exponentials, Quadratic, SmoothFunction, log_sum
from ratefit.models.potential.process import DiffusionProcess
from ratefit.models.potential.processes.moments import linear_moments
from ratefit.models.pricing.remainders import decayed_time

#: Of a step's variance over its squared mean. Beyond it, the step may end at zero.
_WIDEST_QUADRATIC = 1.5


class SquareRoot(DiffusionProcess):
    """A square-root process, as in the model of Cox, Ingersoll and Ross.

    ``dX = (level - speed X) dt + sigma sqrt(X) dW``, with a Brownian motion for each coordinate.

    Parameters
    ----------
    level : float or sequence of float
        The drift at zero, for each coordinate.
    speed : float or array_like
        A number, a diagonal or a square matrix.
    sigma : float or sequence of float, default 2
        The volatility of each coordinate.
    """

    _positive = True

    def __init__(self, level: Any, speed: Any, sigma: Any = 2.0) -> None:
        self._level = given.vector("level", level)
        self.dimension = len(self._level)
        self._speed = given.matrix("speed", speed, self.dimension)
        self._variances = given.vector("sigma", sigma, self.dimension) ** 2
        self._inflow = np.diag(np.diag(self._speed)) - self._speed
        if self._level.min() <= 0 or self._inflow.min() < 0 or self._variances.min() == 0:
            raise ModelError(
                "A square-root process needs a positive level and sigma, and no positive speed off the "
                "diagonal."
            )
        if self._inflow.any():
            self._longest_step = 1 / max(100, 50 * float(np.abs(self._speed).max()))

    def _coefficients(self, states: Floats, time: float) -> tuple[Floats, Floats]:
        return self._level - states @ self._speed.T, states[:, None] * np.diag(self._variances)

    def _log_mean(self, f: SmoothFunction, states: Floats, time: float, horizons: Floats) -> Floats:
        if isinstance(f, Quadratic):
            return f._log_normal_mean(
                *linear_moments(self._level, self._speed, self._noise, states, horizons)
            )
        if not isinstance(f, Exponentials):
            raise ModelError(
                "Bond prices are infinite: f grows faster than the state's exponential tails fall."
                if f._growth > 0
                else "On a square-root process this f has no formula. Price with method='monte-carlo'."
            )
        starts = np.column_stack([np.ones(len(states)), states])
        exponents = np.stack([starts @ self._transform(slope, horizons) for slope in f._slopes], axis=-1)
        return log_sum(exponents + f._log_weights)

    def _require_finite(self, f: SmoothFunction, states: Floats, horizons: Floats) -> None:
        if f._growth > 0:
            self._log_mean(f, states, 0.0, horizons)

    def _noise(self, square: Floats) -> Floats:
        return np.diag(self._variances * square[0, 1:])

    def _transform(self, slope: Floats, horizons: Floats) -> Floats:
        """The coefficients (1 + d, horizon) of the affine log E exp(slope . X), from Riccati's ODE."""

        def change(time: float, point: Floats) -> Floats:
            loading = point[1:]
            return np.append(self._level @ loading, self._variances * loading**2 / 2 - loading @ self._speed)

        stops, order = np.unique(horizons, return_inverse=True)
        solved = integrate.solve_ivp(
            change, (0, stops[-1]), np.append(0, slope), "DOP853", stops, rtol=1e-11, atol=1e-14
        )
        if not solved.success:
            raise ModelError(
                f"The price of a bond of {stops[len(solved.t)]:g} years is infinite: f grows faster than the "
                "state's tails fall. Lower gamma."
            )
        return np.asarray(solved.y[:, order])

    def _step(self, states: Floats, time: float, dt: float, rng: np.random.Generator) -> Floats:
        """Each coordinate moves by its exact law, between two half steps of inflow from the others."""
        own, half = np.diag(self._speed), np.eye(self.dimension) + self._inflow.T * dt / 2
        scale = self._variances * decayed_time(own, dt) / 4
        kept = states @ half * np.exp(-own * dt)
        return np.asarray(
            scale * rng.noncentral_chisquare(4 * self._level / self._variances, kept / scale) @ half
        )

    def _loadings(self, states: Floats, time: float) -> Floats:
        return np.asarray(np.sqrt(self._variances * states)[:, None] * np.eye(self.dimension))

    def _driven(
        self, states: Floats, time: float, dt: float, moves: Floats, rng: np.random.Generator
    ) -> Floats:
        """As `_step`, by Andersen's quadratic-exponential scheme, which has the exact mean and variance."""
        own, half = np.diag(self._speed), np.eye(self.dimension) + self._inflow.T * dt / 2
        decayed, shocks = decayed_time(own, dt), moves / np.sqrt(dt)
        kept = states @ half * np.exp(-own * dt)
        means = kept + self._level * decayed
        spreads = self._variances * decayed * (kept + means) / 2 / means**2
        inverse = 2 / np.minimum(spreads, _WIDEST_QUADRATIC)
        centres = inverse - 1 + np.sqrt(inverse * (inverse - 1))
        quadratic = means / (1 + centres) * (np.sqrt(centres) + shocks) ** 2
        positive = 2 / (1 + spreads)
        exponential = means / positive * np.maximum(np.log(positive) - special.log_ndtr(-shocks), 0)
        return np.asarray(np.where(spreads <= _WIDEST_QUADRATIC, quadratic, exponential) @ half)
