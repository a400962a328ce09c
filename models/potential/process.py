"""What the potential approach needs of a Markov process. States are arrays (state, dimension)."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.potential import user_params as given
from ratefit.models.potential.functions import Function, SmoothFunction

#: The sizes of the states that are searched.
_LEAST, _MOST = 1e-6, 1e4


class Process(ABC):
    dimension: int = 1
    #: Whether the states lie along a line, so that a range of them is an interval.
    _on_a_line = True
    #: How many states there are, if they are a finite set. Such a process has no Brownian shock.
    _regimes = 0
    #: In years, for a process whose simulation is not exact.
    _longest_step = np.inf

    @abstractmethod
    def _generated(self, f: Any, states: Floats, time: float) -> Floats:
        """G f / f."""

    @abstractmethod
    def _log_mean(self, f: Any, states: Floats, time: float, horizons: Floats) -> Floats:
        """log E f(X) at each horizon after `time`: (state, horizon)."""

    @abstractmethod
    def _step(self, states: Floats, time: float, dt: float, rng: np.random.Generator) -> Floats: ...

    @abstractmethod
    def _probes(self) -> Floats:
        """States from all over the state space, in order if that is a line."""

    @abstractmethod
    def _accepts(self, f: Function) -> bool: ...

    def _require_finite(self, f: Any, states: Floats, horizons: Floats) -> None:
        """Refuse an f whose mean is infinite, which no simulation would show."""
        self._log_mean(f, states, 0.0, horizons)

    def _law(self, state: Floats, horizon: float) -> tuple[Floats, Floats]:
        """States and the logarithms of their probabilities, a horizon after time 0."""
        raise ModelError("Options on this process have no formula. Price them with method='monte-carlo'.")

    def _usual_probs(self) -> Floats:
        """The chance of each of a finite set of states, when today's is not given."""
        raise ModelError("Give today's state.")

    def _states(self, value: Any) -> Floats:
        """One state or several, as a user gives them."""
        array = given.numbers("The state", value)
        if array.ndim > 2 or (
            (self.dimension > 1 or array.ndim == 2) and array.shape[-1:] != (self.dimension,)
        ):
            raise ModelError(f"A state of this process has {self.dimension} coordinate(s); got {value!r}.")
        states = array.reshape(-1, self.dimension)
        self._check(states)
        return states

    def _check(self, states: Floats) -> None:  # noqa: B027
        """Refuse states that the process cannot be in."""

    def _advance(self, states: Floats, time: float, dt: float, rng: np.random.Generator) -> Floats:
        count = max(1, int(np.ceil(dt / self._longest_step)))
        for step in range(count if dt > 0 else 0):
            states = self._step(states, time + step * dt / count, dt / count, rng)
        return states


class DiffusionProcess(Process):
    #: Whether every coordinate stays above zero.
    _positive = False

    @abstractmethod
    def _coefficients(self, states: Floats, time: float) -> tuple[Floats, Floats]:
        """The drift (state, d) and the covariance (state, d, d), a year."""

    @abstractmethod
    def _loadings(self, states: Floats, time: float) -> Floats:
        """How each coordinate moves with each Brownian motion: (state, d, motion)."""

    @abstractmethod
    def _driven(
        self, states: Floats, time: float, dt: float, moves: Floats, rng: np.random.Generator
    ) -> Floats:
        """The states a short step later, given the moves (state, motion) of the Brownian motions."""

    def _generated(self, f: SmoothFunction, states: Floats, time: float) -> Floats:
        (drift, covariance), (gradient, hessian) = self._coefficients(states, time), f._derivatives(states)
        return np.asarray((drift * gradient).sum(axis=1) + (covariance * hessian).sum(axis=(1, 2)) / 2)

    def _accepts(self, f: Function) -> bool:
        return isinstance(f, SmoothFunction) and f.dimension == self.dimension

    def _check(self, states: Floats) -> None:
        if self._positive and states.min() < 0:
            raise ModelError(f"This process stays positive, so it cannot be at {states.min():g}.")

    def _nearest(self, states: Floats) -> Floats:
        """States that the process can be in, at or near these points."""
        return states.clip(_LEAST if self._positive else -_MOST, _MOST)

    def _probes(self) -> Floats:
        sizes = np.geomspace(_LEAST, _MOST, 4001)
        if self.dimension == 1:
            return (sizes if self._positive else np.concatenate([-sizes[::-1], sizes]))[:, None]
        # The same scatter every time, with coordinates of like and of unlike sizes.
        rng = np.random.default_rng(0)
        directions = rng.standard_normal((5 * len(sizes), self.dimension)) ** 3
        states = directions / np.abs(directions).max(axis=1, keepdims=True) * np.tile(sizes, 5)[:, None]
        return np.asarray(np.abs(states) if self._positive else states)
