"""A state space stretched over the whole line, where a diffusion's coefficients vary slowly."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats

#: An unbounded rate's coordinate is about linear within this of zero, and logarithmic beyond.
_LINEAR = 0.02


class Scale(NamedTuple):
    """The coordinate z of a rate: a logit between two bounds, a log above one, and otherwise an asinh."""

    lower: float
    upper: float

    def coordinate(self, rates: Floats) -> Floats:
        if self.lower == -np.inf:
            return np.arcsinh(rates / _LINEAR)
        above = np.log(rates - self.lower)
        return above if self.upper == np.inf else np.asarray(above - np.log(self.upper - rates))

    def rate(self, z: Floats) -> Floats:
        if self.lower == -np.inf:
            return _LINEAR * np.sinh(z)
        if self.upper == np.inf:
            return self.lower + np.exp(z)
        return np.asarray(self.lower + (self.upper - self.lower) * special.expit(z))

    def stretch(self, z: Floats) -> Floats:
        """dr / dz."""
        if self.lower == -np.inf:
            return _LINEAR * np.cosh(z)
        if self.upper == np.inf:
            return np.exp(z)
        return np.asarray((self.upper - self.lower) * special.expit(z) * special.expit(-z))

    def bend(self, z: Floats) -> Floats:
        """The derivative of log(dr / dz)."""
        if self.lower == -np.inf:
            return np.tanh(z)
        return np.ones_like(z) if self.upper == np.inf else -np.tanh(z / 2)

    def grid(self, spacing: float) -> Floats:
        """Evenly spaced coordinates that reach far past any real rate."""
        unbounded = (-18, 18) if self.lower == -np.inf else (-28, 14)
        first, last = unbounded if self.upper == np.inf else (-24, 24)
        return np.asarray(np.arange(first, last, spacing), float)
