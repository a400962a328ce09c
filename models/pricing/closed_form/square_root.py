"""Cox, Ingersoll and Ross: dr = (level - speed r) dt + sigma sqrt(r) dW."""

from functools import cached_property

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.pricing.closed_form.gaussian import lognormal_options
from ratefit.models.pricing.closed_form.jamshidian import AffinePricer
from ratefit.models.pricing.pricer import (
    BondOptions,
    Curves,
    OptionValues,
    bond_and_strike_values,
    exact_curves,
)
from ratefit.models.pricing.remainders import decayed_time, exp_remainder, log_remainder

#: Past this mean a chi-square's series fails, and the law is normal to within about 1e-10 of a price.
_NEARLY_NORMAL = 1e9


class SquareRootPricer(AffinePricer):
    """Closed forms, arranged so that they never divide by the speed or by sigma."""

    @property
    def _floor(self) -> float:
        """Minus the shift of a displaced model. The formulas hold for the rate's height above it."""
        return self.dynamics.support[0]

    @cached_property
    def _coefficients(self) -> tuple[Floats, ...]:
        """The level, the speed, sigma^2 and sqrt(speed^2 + 2 sigma^2), each (draw, 1, 1)."""
        level, speed = (array[..., None] for array in self.dynamics.linear_drift(self._floor))
        variance = self.dynamics.diffusion(self._floor + np.ones(1)) ** 2
        # Either root gives the same prices. The one with the speed's sign avoids cancellation.
        root = np.copysign(np.maximum(np.sqrt(speed**2 + 2 * variance), 1e-100), speed)
        return level, speed, variance, root

    def _loadings(self, maturities: Floats) -> tuple[Floats, Floats, Floats]:
        """B, its integral and its derivative, where log P = -B r - level * the integral."""
        _, speed, variance, root = self._coefficients
        decayed, excess = decayed_time(root, maturities), variance / (root + speed)
        decayed_excess = excess * decayed
        near = root * maturities**2 * exp_remainder(2, -root * maturities)
        near = near - decayed_excess * decayed * log_remainder(decayed_excess)
        far = maturities + np.log1p(-decayed_excess) / np.where(excess == 0, 1, excess)
        integral = 2 / (root + speed) * np.where(decayed_excess < -1, far, near)
        return (
            decayed / (1 - decayed_excess),
            integral,
            np.exp(-root * maturities - 2 * np.log1p(-decayed_excess)),
        )

    def curves(self, rates: Floats, maturities: Floats) -> Curves:
        level, _, variance, _ = (array[..., None] for array in self._coefficients)
        duration, integral, slope = (array[:, :, None] for array in self._loadings(maturities))
        heights = rates[:, None] - self._floor
        return exact_curves(
            -duration * heights - level * integral - self._floor * maturities,
            slope * heights + level * duration + self._floor,
            variance * heights * duration**2,
        )

    def options(self, rate: float, contracts: BondOptions) -> OptionValues:
        """Under either forward measure, the rate at expiry is a scaled noncentral chi-square."""
        from scipy.stats import ncx2

        level, _, variance, _ = self._coefficients
        expiries, maturities, _ = contracts
        bonds, strikes = bond_and_strike_values(self, rate, contracts)
        duration, integral, _ = self._loadings(maturities - expiries)
        until, _, slope = self._loadings(expiries)
        kept = slope * (rate - self._floor)
        mean = kept + level * until
        scale = variance * until / 4
        normal = mean >= _NEARLY_NORMAL * scale
        limit = lognormal_options(bonds, strikes, duration * np.sqrt(2 * scale * (mean + kept)))

        scale = np.where(normal, 1, scale)
        highest = -level * integral - self._floor * (maturities - expiries)
        critical = (highest - np.log(self._strikes(contracts))[:, None]) / duration / scale
        freedom, centre = np.maximum(level * until / scale, 1e-14), kept / scale
        tilt = 1 + 2 * scale * duration
        by_bond, by_cash = (critical * tilt, freedom, centre / tilt), (critical, freedom, centre)
        calls = bonds * ncx2.cdf(*by_bond) - strikes * ncx2.cdf(*by_cash)
        puts = strikes * ncx2.sf(*by_cash) - bonds * ncx2.sf(*by_bond)
        return OptionValues(
            np.where(normal, limit.calls, calls), np.where(normal, limit.puts, puts), limit.errors
        )
