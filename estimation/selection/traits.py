"""What a series is like, as far as that decides which models are sensible."""

from typing import NamedTuple

import numpy as np

from ratefit.data.series import RateSeries

#: Rounding matters once this share of the changes is within one tick.
_WITHIN_A_TICK = 0.01
#: A model is tried only with this many steps for each of its parameters.
STEPS_PER_PARAMETER = 6


class Traits(NamedTuple):
    #: Whether quotes stay put so often that a density would reward a vanishing variance.
    rounded: bool
    averaged: bool
    positive: bool
    #: The share of steps with no change at all.
    unchanged: float
    steps: int

    @classmethod
    def of(cls, rates: RateSeries) -> "Traits":
        sizes = np.abs(np.diff(rates.values))
        rounded = rates.tick > 0 and np.mean(sizes < 1.5 * rates.tick) >= _WITHIN_A_TICK
        unchanged = np.mean(sizes <= 0.5 * rates.tick)
        return cls(bool(rounded), rates.averaged, bool(rates.values.min() > 0), float(unchanged), len(sizes))

    @property
    def allows_moving_variance(self) -> bool:
        """Without a tick to bound it, a moving variance makes the likelihood of repeated rates infinite."""
        return self.rounded or self.unchanged < _WITHIN_A_TICK

    def allows(self, parameter_count: int) -> bool:
        return parameter_count <= max(3, self.steps / STEPS_PER_PARAMETER)
