"""Ehrenfest bonds and options. The rate counts independent two-state chains, so everything factors.

A rate between two levels starts from either, with the chances that keep its mean.
"""

from functools import cached_property
from typing import ClassVar

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.pricer import (
    BondOptions,
    Claims,
    Curves,
    OptionValues,
    Pricer,
    YieldMoments,
    exact_curves,
    yields_of,
)
from ratefit.models.pricing.remainders import decayed_time

_NAMES = ("kappa", "theta", "lower", "upper", "levels")


def with_risk_priced(dynamics: Dynamics) -> Dynamics:
    """The same model with the price of risk in its jump rates, since a drift would leave the levels.

    Moves up slow down, and moves down speed up, by the one factor that gives Vasicek's price of risk as the
    levels multiply.
    """
    if not dynamics.risk_price:
        return dynamics
    kappa, theta, lower, upper, levels = map(dynamics.param, _NAMES)
    share = (theta - lower) / (upper - lower)
    factor = np.exp(dynamics.risk_price / np.sqrt(2 * levels * kappa * share * (1 - share)))
    up, down = kappa * share / factor, kappa * (1 - share) * factor
    return dynamics.risk_neutral(kappa=up + down, theta=lower + (upper - lower) * up / (up + down))


class EhrenfestPricer(Pricer):
    bond_method: ClassVar[str] = "matrix-exponential"
    option_method: ClassVar[str] = "matrix-exponential"

    def __init__(self, dynamics: Dynamics) -> None:
        super().__init__(with_risk_priced(dynamics))

    @cached_property
    def _chains(self) -> tuple[Floats, ...]:
        """A chain's rates up and down, the gap between levels, the floor and the count: (draw, 1, 1)."""
        kappa, theta, lower, upper, levels = (self.dynamics.param(name)[..., None] for name in _NAMES)
        share = (theta - lower) / (upper - lower)
        return (
            kappa * share,
            kappa * (1 - share),
            (upper - lower) / levels,
            lower,
            levels,
        )

    def curves(self, rates: Floats, maturities: Floats) -> Curves:
        up, down, gap, lower, levels = self._chains
        slow, mixing, low, high = _one_chain(up, down, gap, maturities)
        ratio = np.exp(high - low)
        floor, above = _split((rates[:, None] - lower) / gap, levels)
        weight = above * ratio / (1 + above * (ratio - 1))
        ups = floor + weight  # the mean count, with each start weighted by its price
        log_prices = (levels * slow - lower) * maturities + (levels - floor) * low + floor * high
        # A chain's forward rate is the gap times its discounted chance of being up.
        forwards = lower + gap * mixing * up * (levels - ups) * np.exp(-low)
        forwards = forwards + gap * ups * (1 - (down + gap + slow) * mixing) * np.exp(-high)
        count = floor + above
        variances = (
            up * (levels - count) * np.expm1(high - low) ** 2 + down * count * np.expm1(low - high) ** 2
        )
        log_prices = log_prices + np.log1p(above * np.expm1(high - low))
        return exact_curves(log_prices[:, None], forwards[:, None], variances[:, None])

    def options(self, rate: float, contracts: BondOptions) -> OptionValues:
        strikes = self._strikes(contracts)
        calls, puts = np.empty((2, len(self.dynamics), 1, len(contracts.expiries)))
        for draw in range(len(self.dynamics)):
            one = EhrenfestPricer(self.dynamics[draw])
            for at, (expiry, maturity) in enumerate(
                zip(contracts.expiries, contracts.maturities, strict=True)
            ):
                rates, weights = one.state_prices(rate, expiry, discounted=True)
                bonds = np.exp(one.curves(rates, np.array([maturity - expiry])).log_prices.ravel())
                calls[draw, 0, at] = weights @ np.maximum(bonds - strikes[draw, at], 0)
                puts[draw, 0, at] = weights @ np.maximum(strikes[draw, at] - bonds, 0)
        return OptionValues(calls, puts, np.zeros_like(calls))

    def claims(self, rate: float, claims: Claims) -> tuple[Floats, Floats]:
        expiry, dates, amounts, payoff = claims
        values = np.empty((len(self.dynamics), 1, amounts.shape[-1]))
        for draw in range(len(self.dynamics)):
            one = EhrenfestPricer(self.dynamics[draw])
            rates, weights = one.state_prices(rate, expiry, discounted=True)
            bonds = np.exp(one.curves(rates, dates - expiry).log_prices[0, 0])
            values[draw, 0] = weights @ payoff(bonds @ amounts[draw])
        return values, np.zeros_like(values)

    def yield_moments(self, rate: float, horizon: float, maturities: Floats) -> YieldMoments:
        first, second = np.empty((2, len(self.dynamics), 1, len(maturities)))
        for draw in range(len(self.dynamics)):
            one = EhrenfestPricer(self.dynamics[draw])
            rates, probs = one.state_prices(rate, horizon, discounted=False)
            yields = yields_of(one.curves(rates, maturities).log_prices[0, 0], maturities, rates[:, None])
            first[draw, 0], second[draw, 0] = probs @ yields, probs @ yields**2
        return YieldMoments(first, second, np.zeros_like(first))

    def state_prices(self, rate: float, time: float, *, discounted: bool) -> tuple[Floats, Floats]:
        """The first draw's levels, and the weight of each at `time`: a sum of two binomials."""
        up, down, gap, lower, levels = (array[0, 0] for array in self._chains)
        killing = gap * discounted
        slow, mixing, low, high = _one_chain(up, down, killing, np.array([time]))
        rises, stays = up * mixing * np.exp(-low), 1 - down * mixing * np.exp(-high)
        floor, above = _split((rate - lower) / gap, levels)
        counts, weights = [], []
        for start, chance in ((floor, 1 - above), (floor + 1, above)):
            log_price = (levels * slow - lower * discounted) * time + (levels - start) * low + start * high
            (first, risen), (second, stayed) = _binomial(levels - start, rises), _binomial(start, stays)
            weights.append(chance * np.exp(log_price) * np.convolve(risen, stayed))
            counts.append(first + second + np.arange(len(weights[-1])))
        return lower + gap * np.concatenate(counts), np.concatenate(weights)

    def starts(self, rate: float, paths: int, rng: np.random.Generator) -> Floats:
        _, _, gap, lower, levels = (array[0, 0, 0] for array in self._chains)
        floor, above = _split((rate - lower) / gap, levels)
        return np.asarray(lower + gap * (floor + (rng.random(paths) < above)))

    def notes(self, rate: float) -> list[str]:
        _, _, gap, lower, levels = (array[0, 0, 0] for array in self._chains)
        floor, above = _split((rate - lower) / gap, levels)
        if min(above, 1 - above) < 1e-6:
            return []
        below = lower + gap * floor
        return [
            f"The rate lies between the model's levels {below:.4%} and {below + gap:.4%}, so prices are "
            "averaged over the two."
        ]


def _one_chain(up: Floats, down: Floats, killing: Floats, times: Floats) -> tuple[Floats, ...]:
    """exp(M t) for M = [[-up, up], [down, -down - killing]] is exp(slow t) (I + mixing (M - slow I)).

    Returns slow, mixing, and the logs of that bracket's two row sums.
    """
    split = np.sqrt((down + killing - up) ** 2 + 4 * up * down)
    slow = -2 * up * killing / np.maximum(up + down + killing + split, 1e-300)
    mixing = decayed_time(split, times)
    return slow, mixing, np.log1p(-slow * mixing), np.log1p(-(killing + slow) * mixing)


def _split(position: Floats, levels: Floats) -> tuple[Floats, Floats]:
    floor = np.clip(np.floor(position), 0, levels - 1)
    return floor, np.clip(position - floor, 0, 1)


def _binomial(count: Floats, chance: Floats) -> tuple[int, Floats]:
    """The first outcome that matters, and the probabilities from there on."""
    from scipy.stats import binom

    n, p = round(count.item()), min(max(chance.item(), 0), 1)
    radius = 10 * np.sqrt(n * p * (1 - p)) + 30
    outcomes = np.arange(max(0, int(n * p - radius)), min(n, int(n * p + radius)) + 1)
    return int(outcomes[0]), binom.pmf(outcomes, n, p)
