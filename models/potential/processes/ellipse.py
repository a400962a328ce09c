"""Brownian motion on an ellipse."""

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.potential import user_params as given
from ratefit.models.potential.functions import SmoothFunction
from ratefit.models.potential.process import DiffusionProcess

_ANGLES = 2 * np.pi * np.arange(1024) / 1024


class Ellipse(DiffusionProcess):
    """Brownian motion on an ellipse.

    ``X = (a cos B, b sin B)`` for a Brownian motion B.

    Parameters
    ----------
    a, b : float, default 1
        The positive semi-axes.
    """

    dimension = 2

    def __init__(self, a: float = 1.0, b: float = 1.0) -> None:
        self._axes = np.array([given.scalar("a", a, positive=True), given.scalar("b", b, positive=True)])

    def _angles(self, states: Floats) -> Floats:
        return np.asarray(np.arctan2(states[:, 1] / self._axes[1], states[:, 0] / self._axes[0]))

    def _at(self, angles: Floats) -> Floats:
        return np.asarray(self._axes * np.column_stack([np.cos(angles), np.sin(angles)]))

    def _check(self, states: Floats) -> None:
        if not np.allclose(((states / self._axes) ** 2).sum(axis=1), 1, atol=1e-6):
            raise ModelError("The state must lie on the ellipse: (a cos t, b sin t) for some t.")

    def _coefficients(self, states: Floats, time: float) -> tuple[Floats, Floats]:
        tangents = self._loadings(states, time)
        return -states / 2, tangents * tangents.mT

    def _log_mean(self, f: SmoothFunction, states: Floats, time: float, horizons: Floats) -> Floats:
        """The Fourier term of frequency k decays at the rate k^2 / 2."""
        logs = f._log(self._probes())
        terms = np.fft.rfft(np.exp(logs - logs.max()), norm="forward")
        terms[1:] *= 2
        (kept,) = np.nonzero(np.abs(terms) > 1e-16 * terms[0].real)
        waves = (terms[kept] * np.exp(1j * np.outer(self._angles(states), kept))).real
        means = waves @ np.exp(-np.outer(kept**2 / 2, horizons))
        if means.min() < 1e-8:  # the terms cancel, and leave only their rounding
            raise ModelError(
                "f varies too much around the ellipse for its prices to be computed. Flatten it."
            )
        return np.asarray(logs.max() + np.log(means))

    def _require_finite(self, f: SmoothFunction, states: Floats, horizons: Floats) -> None:
        """f is bounded on an ellipse."""

    def _nearest(self, states: Floats) -> Floats:
        return self._at(self._angles(states))

    def _step(self, states: Floats, time: float, dt: float, rng: np.random.Generator) -> Floats:
        return self._driven(states, time, dt, np.sqrt(dt) * rng.standard_normal((len(states), 1)), rng)

    def _loadings(self, states: Floats, time: float) -> Floats:
        return self._at(self._angles(states) + np.pi / 2)[:, :, None]

    def _driven(
        self, states: Floats, time: float, dt: float, moves: Floats, rng: np.random.Generator
    ) -> Floats:
        return self._at(self._angles(states) + moves[:, 0])

    def _probes(self) -> Floats:
        return self._at(_ANGLES)
