"""Merton, Vasicek and their regime-switching versions: dr = (level - speed r) dt + sigma dW."""

from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.pricing.closed_form.jamshidian import AffinePricer
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.moments import regime_moments
from ratefit.models.pricing.numerical.explosive import CheckedGridPricer, ExplosivePricer
from ratefit.models.pricing.numerical.grid import GridPricer
from ratefit.models.pricing.pricer import (
    BondOptions,
    Curves,
    OptionValues,
    Pricer,
    YieldMoments,
    bond_and_strike_values,
    exact_curves,
    yields_of,
)
from ratefit.models.pricing.regime_ode import Values, solve_regime_ode
from ratefit.models.pricing.remainders import decayed_time, loading_integrals


class SharedSpeedPricer(CheckedGridPricer):
    """Regimes that share one speed, so that log prices are linear in the rate (Wilson's Theorems 1, 4, 6)."""

    bond_method: ClassVar[str] = "ode"

    @cached_property
    def _coefficients(self) -> tuple[Floats, Floats, Floats]:
        """The level and the variance (draw, regime), and the speed (draw,)."""
        level, speed = self.dynamics.linear_drift()
        return level, self.dynamics.diffusion(np.zeros(1))[..., 0] ** 2, speed[:, 0]

    def curves(self, rates: Floats, maturities: Floats) -> Curves:
        level, variance, speed = self._coefficients
        generators = self.dynamics.generators
        factors = solve_regime_ode(level, variance, speed, generators, 0, -1, np.ones(1), maturities)
        factors = np.where(factors > 0, factors, np.nan)
        duration = decayed_time(speed[:, None, None], maturities)
        shocks = variance[..., None] * duration**2
        forwards = level[..., None] * duration - shocks / 2 - generators @ factors / factors
        decay = np.exp(-speed[:, None, None, None] * maturities)
        return exact_curves(
            np.log(factors)[:, :, None] - duration[:, :, None] * rates[:, None],
            forwards[:, :, None] + decay * rates[:, None],
            shocks[:, :, None],
        )

    def transform(
        self, rate: float, horizon: float, on_rate: complex, on_integral: complex, ends: Values
    ) -> Values:
        level, variance, speed = self._coefficients
        factors = solve_regime_ode(
            level, variance, speed, self.dynamics.generators, on_rate, on_integral, ends, np.array([horizon])
        )
        loading = on_rate * np.exp(-speed * horizon) + on_integral * decayed_time(speed, horizon)
        return np.asarray(factors[..., 0] * np.exp(loading * rate)[:, None])

    def yield_moments(self, rate: float, horizon: float, maturities: Floats) -> YieldMoments:
        level, variance, speed = self._coefficients
        today = yields_of(
            self.curves(np.array([rate]), maturities).log_prices[:, :, 0], maturities, np.array(rate)
        )
        loading = special.exprel(-speed[:, None, None] * maturities)
        speeds = np.broadcast_to(speed[:, None], level.shape)
        draws = zip(level - speeds * rate, speeds, variance, self.dynamics.generators, strict=True)
        probs, change, square = np.stack([regime_moments(*draw, horizon) for draw in draws], axis=1)
        first = probs @ today + loading * change.sum(axis=-1, keepdims=True)
        second = (
            probs @ today**2 + 2 * loading * (change @ today) + loading**2 * square.sum(-1, keepdims=True)
        )
        return YieldMoments(first, second, np.zeros_like(first))


class GaussianPricer(AffinePricer, SharedSpeedPricer):
    """One regime, in closed forms that never divide by the speed."""

    def curves(self, rates: Floats, maturities: Floats) -> Curves:
        level, variance, speed = (array.reshape(-1, 1, 1, 1) for array in self._coefficients)
        duration, integral, integral_of_square = loading_integrals(speed, maturities)
        return exact_curves(
            variance / 2 * integral_of_square - level * integral - duration * rates[:, None],
            np.exp(-speed * maturities) * rates[:, None] + level * duration - variance / 2 * duration**2,
            variance * duration**2,
        )

    def options(self, rate: float, contracts: BondOptions) -> OptionValues:
        expiries, maturities, _ = contracts
        _, variance, speed = (array.reshape(-1, 1, 1) for array in self._coefficients)
        spread = decayed_time(speed, maturities - expiries) * np.sqrt(
            variance * decayed_time(2 * speed, expiries)
        )
        return lognormal_options(*bond_and_strike_values(self, rate, contracts), spread)


def gaussian_pricer(dynamics: Dynamics) -> Pricer:
    """The best pricer for a Gaussian rate with constant parameters."""
    if dynamics.regimes == 1:
        return GaussianPricer(dynamics)
    speeds = dynamics.linear_drift()[1]
    if np.ptp(speeds, axis=1).max() < 1e-11:
        return SharedSpeedPricer(dynamics)
    return ExplosivePricer(dynamics) if speeds.min() < 0 else GridPricer(dynamics)


def lognormal_options(bonds: Floats, strikes: Floats, spread: Floats) -> OptionValues:
    """Black's formula, from today's values and the sd of the bond's log price at expiry."""
    spread = np.maximum(spread, 1e-100)
    high = np.log(bonds / strikes) / spread + spread / 2
    calls = bonds * special.ndtr(high) - strikes * special.ndtr(high - spread)
    puts = strikes * special.ndtr(spread - high) - bonds * special.ndtr(-high)
    return OptionValues(calls, puts, np.zeros_like(calls))
