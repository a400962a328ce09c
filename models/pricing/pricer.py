"""What every pricer gives. Each array starts with the axes (draw, regime), the regime being today's."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.regime_ode import Values

#: Bonds at more rates than this are interpolated. Their logarithms are all but linear in the rate.
_MOST_RATES = 4000


class Curves(NamedTuple):
    """Zero-coupon bonds (draw, regime, rate, maturity)."""

    log_prices: Floats
    forwards: Floats
    #: The part of a bond's instantaneous return variance that comes from moves of the rate.
    variances: Floats
    #: An estimate of the error in each price; zero where the formula is exact.
    errors: Floats


class BondOptions(NamedTuple):
    """European options on zero-coupon bonds that pay 1. Strikes may have a leading axis of draws."""

    expiries: Floats
    maturities: Floats
    strikes: Floats


@dataclass(frozen=True)
class Strike:
    """The payoff of a call or a put."""

    price: float
    is_call: bool

    def __call__(self, prices: Floats) -> Floats:
        return np.maximum(self.gains(prices), 0)

    def gains(self, prices: Floats) -> Floats:
        return prices - self.price if self.is_call else self.price - prices


Payoff = Callable[[Floats], Floats]


class Claims(NamedTuple):
    """European claims, each of which pays a function of one bond's price at the expiry."""

    expiry: float
    #: Of the bonds' payments, in years from today and in order. All are after the expiry.
    dates: Floats
    #: What each bond pays: (date, claim). For a `Pricer` there is a leading axis of draws.
    amounts: Floats
    payoff: Payoff

    @property
    def maturities(self) -> Floats:
        """Each bond's last date."""
        paid = self.amounts.reshape(-1, *self.amounts.shape[-2:]).any(axis=0)
        return np.asarray(np.max(paid * self.dates[:, None], axis=0))


class OptionValues(NamedTuple):
    calls: Floats
    puts: Floats
    errors: Floats


class YieldMoments(NamedTuple):
    """The mean and the mean square of each future yield, and an estimate of the error in its mean and sd."""

    first: Floats
    second: Floats
    errors: Floats


class Pricer(ABC):
    #: How bonds and options are priced, as a result names it.
    bond_method: ClassVar[str]
    option_method: ClassVar[str]

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics

    @abstractmethod
    def curves(self, rates: Floats, maturities: Floats) -> Curves:
        """Bonds, for each value of today's rate."""

    @abstractmethod
    def options(self, rate: float, contracts: BondOptions) -> OptionValues:
        """Values (draw, regime, contract). The regime at expiry is taken to be known then."""

    @abstractmethod
    def yield_moments(self, rate: float, horizon: float, maturities: Floats) -> YieldMoments:
        """Moments (draw, regime, maturity) at the horizon, where maturity 0 is the rate itself."""

    def claims(self, rate: float, claims: Claims) -> tuple[Floats, Floats]:
        """Values (draw, regime, claim), and estimates of their errors."""
        raise ModelError("This model prices only calls, puts, caps and floors on zero-coupon bonds.")

    def claim_method(self, payoff: Payoff) -> str:
        return self.option_method

    def later(self, time: float) -> Self:
        """The pricer of a later day, whose maturities count from then."""
        return type(self)(self.dynamics.later(time)) if self.dynamics.changes else self

    def log_prices_at(self, rates: Floats, maturities: Floats) -> Floats:
        """The first draw's bonds (regime, rate, maturity) at a simulation's many rates."""
        nodes = np.unique(rates)
        if len(nodes) > _MOST_RATES:
            spaced = np.linspace(nodes[0], nodes[-1], _MOST_RATES // 2)
            nodes = np.union1d(spaced, nodes[:: 2 * len(nodes) // _MOST_RATES])
        log_prices = self.curves(nodes, maturities).log_prices[0]
        return np.array([interpolated(nodes, by_rate, rates) for by_rate in log_prices])

    def transform(
        self, rate: float, horizon: float, on_rate: complex, on_integral: complex, ends: Values
    ) -> Values:
        """E[exp(on_rate r_T + on_integral * the integral of r) ends[regime at T]], as (draw, regime)."""
        raise ModelError(
            "The joint transform is known only for a Gaussian rate whose regimes share one speed."
        )

    def starts(self, rate: float, paths: int, rng: np.random.Generator) -> Floats:
        """Where simulated paths begin."""
        return np.full(paths, rate)

    def notes(self, rate: float) -> list[str]:
        return []

    def _strikes(self, contracts: BondOptions) -> Floats:
        return np.broadcast_to(contracts.strikes, (len(self.dynamics), len(contracts.expiries)))


def interpolated(nodes: Floats, values: Floats, points: Floats) -> Floats:
    """Values (node, item) at other points, by straight lines that go on past the ends."""
    if len(nodes) == 1:
        return np.repeat(values, len(points), axis=0)
    below = np.clip(np.searchsorted(nodes, points) - 1, 0, len(nodes) - 2)
    shares = ((points - nodes[below]) / (nodes[below + 1] - nodes[below]))[:, None]
    return np.asarray(values[below] + shares * (values[below + 1] - values[below]))


def yields_of(log_prices: Floats, maturities: Floats, short_rates: Floats) -> Floats:
    """Continuously compounded, with the short rate at maturity 0."""
    return np.where(maturities > 0, -log_prices / np.where(maturities > 0, maturities, 1), short_rates)


def exact_curves(log_prices: Floats, forwards: Floats, variances: Floats) -> Curves:
    """Bonds from a formula, which have no numerical error."""
    return Curves(*np.broadcast_arrays(log_prices, forwards, variances, np.zeros(1)))


def bond_and_strike_values(pricer: Pricer, rate: float, contracts: BondOptions) -> tuple[Floats, Floats]:
    """What each option's bond, and its strike paid at expiry, are worth today."""
    bonds, cash = (
        np.exp(pricer.curves(np.array([rate]), times).log_prices[:, :, 0])
        for times in (contracts.maturities, contracts.expiries)
    )
    return bonds, cash * np.atleast_2d(contracts.strikes)[:, None]
