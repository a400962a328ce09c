"""What every pricer gives. Each array starts with the axes (draw, regime), the regime being today's."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.regime_ode import Values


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


class OptionValues(NamedTuple):
    calls: Floats
    puts: Floats
    errors: Floats


class Moments(NamedTuple):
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
    def yield_moments(self, rate: float, horizon: float, maturities: Floats) -> Moments:
        """Moments (draw, regime, maturity) at the horizon, where maturity 0 is the rate itself."""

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


def yields_of(log_prices: Floats, maturities: Floats, short_rates: Floats) -> Floats:
    """Continuously compounded, with the short rate at maturity 0."""
    return np.where(maturities > 0, -log_prices / np.where(maturities > 0, maturities, 1), short_rates)


def exact_curves(log_prices: Floats, forwards: Floats, variances: Floats) -> Curves:
    return Curves(*np.broadcast_arrays(log_prices, forwards, variances, np.zeros(1)))


def bond_and_strike_values(pricer: Pricer, rate: float, contracts: BondOptions) -> tuple[Floats, Floats]:
    """What each option's bond, and its strike paid at expiry, are worth today."""
    bonds, cash = (
        np.exp(pricer.curves(np.array([rate]), times).log_prices[:, :, 0])
        for times in (contracts.maturities, contracts.expiries)
    )
    return bonds, cash * np.atleast_2d(contracts.strikes)[:, None]
