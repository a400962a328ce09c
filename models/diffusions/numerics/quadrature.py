"""Integrals of a transition density, for models that have no formula for them."""

from collections.abc import Callable

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.diffusions.numerics.expansion import Coefficients
from ratefit.models.diffusions.numerics.scale import Scale
from ratefit.models.interface.sample import Steps

_SPACING = 1 / 32
#: A step's law lies within this many of its standard deviations.
_STANDARD_DEVIATIONS = 7.0


class Integrals:
    """For one set of parameters. Distances are measured in y, the coordinate whose diffusion is 1."""

    def __init__(
        self, log_density: Callable[[Steps], Floats], coefficients: Coefficients, scale: Scale, steps: Steps
    ) -> None:
        self._log_density, self._scale, self._steps = log_density, scale, steps
        self._start, self._end = scale.coordinate(steps.start), scale.coordinate(steps.end)
        self._z = scale.grid(_SPACING)
        dy = scale.stretch(self._z) / coefficients(scale.rate(self._z)[:, None])[1][:, 0]
        pieces = np.clip(np.nan_to_num(dy[1:] + dy[:-1]) * _SPACING / 2, 1e-12, 1e3)
        self._y = np.concatenate([[0], np.cumsum(pieces)])
        drift = coefficients(steps.start[:, None])[0][:, 0]
        self._drifted = np.fmax(scale.coordinate(steps.start + drift * steps.years), self._start - 3)

    def tails(self) -> tuple[Floats, Floats]:
        """The chances of ending below, and above, where each step did."""
        steps, masses = self._steps, []
        low, high = np.minimum(self._start, self._drifted), np.maximum(self._start, self._drifted)
        radius = _STANDARD_DEVIATIONS * np.sqrt(steps.years)
        for sign, far in ((-1, np.minimum(low, self._end)), (1, np.maximum(high, self._end))):
            rates, weights = self._nodes(self._end, self._moved(far, sign * radius), 48)
            masses.append(np.sum(weights * np.exp(self._between(steps.start, rates, steps.dt)), axis=0))
        below, above = np.nan_to_num(masses)
        # Mass that is plainly missing has been absorbed at the floor, or lies too near it for the grid.
        below = np.where(below + above < 0.999, 1 - above, below)
        return below / (below + above), above / (below + above)

    def halved(self) -> Floats:
        """The log-densities again, from two half steps (Chapman and Kolmogorov)."""
        steps, radius = self._steps, _STANDARD_DEVIATIONS / 2 * np.sqrt(self._steps.years)
        low = self._moved(np.minimum(self._start, self._end), -radius)
        rates, weights = self._nodes(low, self._moved(np.maximum(self._start, self._end), radius), 64)
        both = self._between(steps.start, rates, steps.dt / 2) + self._between(rates, steps.end, steps.dt / 2)
        return np.asarray(special.logsumexp(both + np.log(weights), axis=0))

    def _moved(self, z: Floats, distance: Floats) -> Floats:
        return np.asarray(np.interp(np.interp(z, self._z, self._y) + distance, self._y, self._z))

    def _nodes(self, near: Floats, far: Floats, count: int) -> tuple[Floats, Floats]:
        """Rates and weights (node, step) of Gauss's rule in z."""
        nodes, weights = np.polynomial.legendre.leggauss(count)
        z = near + (far - near) * (nodes[:, None] + 1) / 2
        return self._scale.rate(z), weights[:, None] * np.abs(far - near) / 2 * self._scale.stretch(z)

    def _between(self, start: Floats, end: Floats, dt: float) -> Floats:
        start, end, periods = np.broadcast_arrays(start, end, self._steps.periods)
        steps = Steps(start.flatten(), end.flatten(), periods.flatten(), dt)
        return self._log_density(steps).reshape(start.shape)
