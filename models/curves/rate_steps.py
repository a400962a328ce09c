"""The law of a Vasicek or CIR rate some steps ahead, exactly or by Euler's scheme."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.pricing.remainders import decayed_time

SCHEMES = ("exact", "euler")


class RateSteps(NamedTuple):
    """Arrays have an entry for each origin."""

    #: vasicek or cir.
    diffusion: str
    kappa: Floats
    theta: Floats
    sigma: Floats
    rate: Floats

    @property
    def square_root(self) -> bool:
        return self.diffusion == "cir"

    def moments(self, steps: int, dt: float, scheme: str) -> tuple[Floats, Floats]:
        """The mean and the variance, which obey a linear recursion under either scheme."""
        kept, constant, slope = self._step(dt, scheme)
        mean, variance = self.rate, np.zeros_like(self.rate)
        for _ in range(steps):
            variance = kept**2 * variance + constant + slope * np.maximum(mean, 0)
            mean = self.theta + kept * (mean - self.theta)
        return mean, variance

    def quantiles(self, probs: Floats, steps: int, dt: float, scheme: str) -> Floats:
        """(probability, origin). Several Euler steps of CIR are taken to be normal."""
        mean, variance = self.moments(steps, dt, scheme)
        normal: Floats = mean + np.outer(special.ndtri(probs), np.sqrt(variance))
        if not (self.square_root and scheme == "exact"):
            return normal
        from scipy.stats import ncx2

        scale, freedom, centre = self._chi_square(self.rate, steps * dt)
        skewed = freedom + centre < 1e6  # beyond that the series is slow, and the law is normal
        normal[:, skewed] = scale[skewed] * ncx2.ppf(probs[:, None], freedom[skewed], centre[skewed])
        return normal

    def simulate(self, paths: int, steps: int, dt: float, scheme: str, rng: np.random.Generator) -> Floats:
        """The last rates (path, origin)."""
        kept, constant, slope = self._step(dt, scheme)
        rates = np.tile(self.rate, (paths, 1))
        for _ in range(steps):
            if self.square_root and scheme == "exact":
                scale, freedom, centre = self._chi_square(rates, dt)
                rates = scale * rng.noncentral_chisquare(freedom, centre)
            else:
                sd = np.sqrt(constant + slope * np.maximum(rates, 0))
                rates = self.theta + kept * (rates - self.theta) + sd * rng.standard_normal(rates.shape)
        return rates

    def _step(self, dt: float, scheme: str) -> tuple[Floats, Floats, Floats]:
        """The share of the gap to theta that a step keeps, and its variance as constant + slope * rate."""
        variance, none = self.sigma**2, np.zeros_like(self.sigma)
        if scheme == "euler":
            kept = 1 - self.kappa * dt
            return (kept, none, variance * dt) if self.square_root else (kept, variance * dt, none)
        kept, decayed = np.exp(-self.kappa * dt), decayed_time(self.kappa, dt)
        if self.square_root:
            return kept, variance * self.kappa * self.theta * decayed**2 / 2, variance * kept * decayed
        return kept, variance * decayed_time(2 * self.kappa, dt), none

    def _chi_square(self, rates: Floats, time: float) -> tuple[Floats, Floats, Floats]:
        scale = self.sigma**2 * decayed_time(self.kappa, time) / 4
        return scale, 4 * self.kappa * self.theta / self.sigma**2, rates * np.exp(-self.kappa * time) / scale
