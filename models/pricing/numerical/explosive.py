"""Gaussian regimes of which one is explosive.

Long bonds then owe their value to very rare paths that fall further than any mesh of rates reaches. Halving
the mesh does not show what it has cut off, so bonds come from the transform, and check the rest.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ratefit.models.arrays import Flags, Floats
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.numerical.grid import TOLERANCE, GridPricer
from ratefit.models.pricing.numerical.transform import GaussianRegimes, solve_transform
from ratefit.models.pricing.pricer import (
    BondOptions,
    Claims,
    Curves,
    OptionValues,
    YieldMoments,
    bond_and_strike_values,
)
from ratefit.models.pricing.timeline import by_horizon

_LEVELS = 5
#: A price whose logarithm is beyond this has overflowed.
_LARGEST_LOG = 700.0


class CheckedGridPricer(GridPricer):
    """For a linear drift and bonds from another method. What the mesh misses of them counts as error."""

    def options(self, rate: float, contracts: BondOptions) -> OptionValues:
        values = super().options(rate, contracts)
        if not self._needs_check:
            return values
        bonds, strikes = bond_and_strike_values(self, rate, contracts)
        missed = np.abs(values.calls - values.puts - (bonds - strikes))
        return OptionValues(*np.where(np.isfinite(missed), [*values[:2], values.errors + missed], np.nan))

    def claims(self, rate: float, claims: Claims) -> tuple[Floats, Floats]:
        values, errors = super().claims(rate, claims)
        if not self._needs_check:
            return values, errors
        prices = np.exp(self.curves(np.array([rate]), claims.dates).log_prices[:, :, 0])
        by_date = np.abs(prices * self._missed_share(rate, claims.dates))[..., None]
        missed = np.sum(by_date * np.abs(claims.amounts), axis=-2, where=claims.amounts != 0)
        return np.where(np.isfinite(missed), values, np.nan), errors + missed

    def yield_moments(self, rate: float, horizon: float, maturities: Floats) -> YieldMoments:
        moments, terms = super().yield_moments(rate, horizon, maturities), np.maximum(maturities, 1e-4)
        if not self._needs_check:
            return moments
        missed = np.abs(np.log1p(-self._missed_share(rate, terms))) / terms
        return YieldMoments(*np.where(np.isfinite(missed), [*moments[:2], moments.errors + missed], np.nan))

    @property
    def _needs_check(self) -> bool:
        return len(self.dynamics) == 1 and least_speed(self.dynamics) < 0

    def _missed_share(self, rate: float, maturities: Floats) -> Floats:
        """The share of each bond's price (draw, regime, maturity) that the mesh leaves out."""
        today = np.array([rate])
        on_mesh = GridPricer(self.dynamics).curves(today, maturities).log_prices
        return np.asarray(-np.expm1(on_mesh - self.curves(today, maturities).log_prices)[:, :, 0])


class ExplosivePricer(CheckedGridPricer):
    """The transform is solved from one rate at a time, so curves at many rates are left to the mesh."""

    bond_method: ClassVar[str] = "transform"

    def curves(self, rates: Floats, maturities: Floats) -> Curves:
        if len(rates) > 1:
            return super().curves(rates, maturities)
        dynamics = self.dynamics
        variances = dynamics.diffusion(rates)[..., 0] ** 2
        draws = zip(*map(_by_draw, dynamics.pieces, dynamics.starts), strict=True)
        # Many draws serve only for bands, which need less accuracy.
        levels = _LEVELS if len(dynamics) == 1 else 2
        found = [_solved(draw, float(rates[0]), maturities, levels) for draw in draws]
        log_prices, forwards, slopes, errors = np.swapaxes(found, 0, 1)[:, :, :, None]
        return Curves(log_prices, forwards, variances[..., None, None] * slopes**2, errors)


def least_speed(dynamics: Dynamics) -> float:
    """The lowest speed of reversion in any draw, regime or time. Below zero, a regime is explosive."""
    return min(float(piece.linear_drift()[1].min()) for piece in dynamics.pieces)


def _by_draw(piece: Dynamics, start: float) -> list[GaussianRegimes]:
    variances = piece.diffusion(np.zeros(1))[..., 0] ** 2
    draws = zip(*piece.linear_drift(), variances, piece.generators, strict=True)
    return [GaussianRegimes(level, speed, variance, jumps, start) for level, speed, variance, jumps in draws]


def _solved(pieces: Sequence[GaussianRegimes], rate: float, maturities: Floats, levels: int) -> list[Floats]:
    """The arrays of `solve_transform` by Richardson's extrapolation, and then the errors of the prices."""

    def on_one_grid(chosen: Flags, horizon: float) -> list[Floats]:
        fine = solve_transform(pieces, rate, maturities[chosen], horizon, 0)
        limit = np.full_like(fine, np.nan)
        for level in range(1, levels):
            coarse, fine = fine, solve_transform(pieces, rate, maturities[chosen], horizon, level)
            earlier, limit = limit, fine + (fine - coarse) / 3
            changes, overflowed = np.abs(limit[0] - earlier[0]), ~(np.abs(limit[0]) < _LARGEST_LOG)
            if np.all((changes <= TOLERANCE) | overflowed):
                break
        limit[:, overflowed] = np.nan
        return [*limit, changes * np.exp(limit[0])]

    return by_horizon(maturities, on_one_grid)
