"""A firm whose value follows dV = r V dt + volatility V dW, and the rule by which it defaults.

Every method follows the *distance* y, the log of the value over the barrier (or over the debt, if there is no
barrier). Under every rule its drift is linear:
dy = (intercept(t) + rate_loading r - speed y) dt + volatility dW.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats

#: A barrier with more dates than this is taken to be a smooth curve.
_MOST_CORNERS = 50


class Barrier(NamedTuple):
    """Levels at times from 0. It grows at a constant rate between them, and stays at the last."""

    times: Floats
    levels: Floats


class Leverage(NamedTuple):
    """Collin-Dufresne and Goldstein's firm, which issues or retires debt to steer its leverage.

    The barrier follows d log B = speed (log(target V / B) - sensitivity (r - rate)) dt, and the debt moves in
    step with it.
    """

    speed: float
    target: float
    sensitivity: float
    rate: float


class Defaults(NamedTuple):
    """The chance of default by each horizon."""

    risk_neutral: Floats
    #: Under the measure whose unit is the bond that matures at that horizon. It prices the risky bond.
    forward: Floats


class Moves(NamedTuple):
    """Over each step, y' = decay y + intercept + loading * (the integral of r) + sd * (a standard normal)."""

    decay: Floats
    intercept: Floats
    loading: Floats
    sd: Floats


@dataclass(frozen=True, eq=False)
class Firm:
    value: float
    volatility: float
    correlation: float = 0.0
    barrier: Barrier | None = None
    debt: float | None = None
    leverage: Leverage | None = None

    @property
    def distance(self) -> float:
        return float(np.log(self.value) - self._log_reference(np.zeros(1))[0])

    @property
    def speed(self) -> float:
        return self.leverage.speed if self.leverage else 0.0

    @property
    def rate_loading(self) -> float:
        return 1 + self.leverage.speed * self.leverage.sensitivity if self.leverage else 1.0

    def drift_integrals(self, times: Floats) -> Floats:
        """The integral over each step of the drift that depends on neither the rate nor the distance."""
        steady = -(self.volatility**2) / 2
        if self.leverage:
            speed, target, sensitivity, rate = self.leverage
            steady -= speed * (np.log(target) + sensitivity * rate)
        return np.asarray(steady * np.diff(times) - np.diff(self._log_reference(times)))

    def moves(self, times: Floats) -> Moves:
        gaps = np.diff(times)
        kept = special.exprel(-self.speed * gaps)
        sd = self.volatility * np.sqrt(gaps * special.exprel(-2 * self.speed * gaps))
        return Moves(
            np.exp(-self.speed * gaps), kept * self.drift_integrals(times), kept * self.rate_loading, sd
        )

    def thresholds(self, horizons: Floats) -> Floats:
        """The distance that the firm must exceed at each horizon: the debt's, or a higher barrier's."""
        if self.barrier is None or self.debt is None:
            return np.zeros_like(horizons)
        return np.asarray(np.maximum(np.log(self.debt) - self._log_reference(horizons), 0))

    def stops(self, horizons: Floats) -> Floats:
        """The times that a method's steps should land on."""
        if self.barrier is None or len(self.barrier.times) > _MOST_CORNERS:
            return horizons
        corners, lengths = self.barrier.times, np.diff(self.barrier.times)
        # A barrier that outruns the firm's noise causes a burst of defaults, which dies away after it.
        steep = np.abs(np.diff(np.log(self.barrier.levels))) > self.volatility * np.sqrt(lengths)
        shares = np.append(np.arange(1, 8) / 8, 1 + 2.0 ** np.arange(-3, 12))
        lags = lengths[steep, None] * shares
        stops = np.append(corners[1:], (corners[:-1][steep, None] + lags)[lags < 1])
        return np.append(horizons, stops[stops < horizons.max()])

    def _log_reference(self, times: Floats) -> Floats:
        if self.barrier is None:
            return np.log(np.full_like(times, self.debt))
        return np.asarray(np.interp(times, self.barrier.times, np.log(self.barrier.levels)))
