"""The instruments. There are no calendars: payments are a whole number of periods apart.

Calls, puts, caps and floors are sums of options on zero-coupon bonds. The others are `Claims`.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.pricing.pricer import BondOptions, Claims, Payoff, Strike
from ratefit.models.sizes import MOST_HELD, check_product

SWAPTIONS = ("payer-swaption", "receiver-swaption")
#: Those whose strike is a rate.
ON_RATES = ("cap", "floor", *SWAPTIONS)
KINDS = ("call", "put", *ON_RATES)


class Portfolio(NamedTuple):
    """One instrument for each maturity."""

    options: BondOptions
    are_calls: bool
    #: How many of each option each instrument holds: (option, instrument).
    holdings: Floats


Contract = Portfolio | Claims


class Exercise(NamedTuple):
    """What a contract pays at one time."""

    expiry: float
    #: Of the zero-coupon bonds that it depends on.
    dates: Floats
    #: Each instrument's payoff (state, instrument), given those bonds' prices (state, date).
    pays: Callable[[Floats], Floats]


class Payments(NamedTuple):
    """What some bonds pay (date, bond), on dates in years from today."""

    dates: Floats
    amounts: Floats


class CouponSchedule(NamedTuple):
    """The dates of coupons, which count back from each maturity. Arrays are (date, bond)."""

    dates: Floats
    #: Whether a bond pays a coupon, and whether its face.
    coupons: Floats
    faces: Floats
    period: float
    #: For each bond, the years of its first coupon that have passed.
    accrued: Floats

    def amounts(self, coupon: float) -> Floats:
        """With a face of 1, and a coupon that is a rate a year."""
        return self.faces + coupon * self.period * self.coupons

    def par_rates(self, prices: Floats, at_start: Floats | float = 1.0) -> Floats:
        """The coupons that make each bond's clean price 1, from zero-coupon prices (..., date)."""
        annuities = self.period * paid_value(prices, self.coupons) - self.accrued * at_start
        return np.asarray((at_start - paid_value(prices, self.faces)) / annuities)


def schedule(maturities: Floats, period: float, start: float = 0.0) -> CouponSchedule:
    """The payments after `start`. One within a thousandth of a period of it is taken to fall on it."""
    counts = np.maximum(np.ceil((maturities - start) / period - 1e-3), 1).astype(np.int64)
    check_product(MOST_HELD, payments=int(counts.sum()), maturities=len(maturities))
    bonds = np.repeat(np.arange(len(maturities)), counts)
    before_last = np.concatenate([np.arange(count) for count in counts])
    dates, rows = np.unique((maturities[bonds] - period * before_last).round(9), return_inverse=True)
    coupons, faces = np.zeros((2, len(dates), len(maturities)))
    coupons[rows, bonds], faces[rows, bonds] = 1, before_last == 0
    return CouponSchedule(
        dates, coupons, faces, period, np.maximum(period * counts - (maturities - start), 0)
    )


def paid_value(prices: Floats, amounts: Floats) -> Floats:
    """prices @ amounts, where a price that has overflowed spoils only the bonds that pay on its date."""
    known = np.isfinite(prices)
    return np.where(~known @ (amounts != 0), np.nan, np.where(known, prices, 0) @ amounts)


def exercises(contract: Contract) -> Iterator[Exercise]:
    """What a contract pays, at each of its expiries in turn."""
    if isinstance(contract, Claims):
        yield Exercise(
            contract.expiry, contract.dates, lambda prices: contract.payoff(prices @ contract.amounts)
        )
        return
    (expiries, maturities, strikes), sign = contract.options, 1 if contract.are_calls else -1

    def on(expiry: float) -> Exercise:
        due = expiries == expiry

        def pays(prices: Floats) -> Floats:
            return np.asarray(np.maximum(sign * (prices - strikes[due]), 0) @ contract.holdings[due])

        return Exercise(expiry, maturities[due], pays)

    yield from map(on, np.unique(expiries))


def bond_claims(
    payoff: Payoff, maturities: Floats, expiry: float, coupon: float | None, period: float | None
) -> Claims:
    """On bonds whose price at the expiry holds every later payment. They have no coupon if it is None."""
    _check_order(maturities, expiry)
    if coupon is None or period is None:
        coupon, period = 0.0, float(maturities.max())
    payments = schedule(maturities, period, expiry)
    amounts = payments.amounts(coupon)
    return Claims(expiry, payments.dates[amounts.any(axis=1)], amounts[amounts.any(axis=1)], payoff)


def swaptions(kind: str, maturities: Floats, strike: float, expiry: float, period: float) -> Claims:
    """The floating leg is worth 1 at expiry, so a receiver is a call at 1 on a bond paying the strike."""
    count_periods(kind, maturities, strike, expiry, period)
    return bond_claims(Strike(1.0, kind == "receiver-swaption"), maturities, expiry, strike, period)


def call_or_put(kind: str, strike: float) -> Strike:
    """The payoff of a call or a put on a bond, once its strike is checked."""
    if strike <= 0:
        raise ModelError(f"The strike of a {kind} is a price for a bond that pays 1, so it must be positive.")
    return Strike(strike, kind == "call")


def bond_options(kind: str, maturities: Floats, strike: float, expiry: float) -> Portfolio:
    """A call or a put on the zero-coupon bond of each maturity."""
    is_call = call_or_put(kind, strike).is_call
    _check_order(maturities, expiry)
    options = BondOptions(np.full(len(maturities), expiry), maturities, np.full(len(maturities), strike))
    return Portfolio(options, is_call, np.eye(len(maturities)))


def caps(kind: str, maturities: Floats, strike: float, first_reset: float, period: float) -> Portfolio:
    """A caplet pays period * max(L - strike, 0) a period after the simple rate L is set.

    That is 1 + strike * period puts on the period's bond, struck at the inverse of that number.
    """
    face, counts = 1 + strike * period, count_periods(kind, maturities, strike, first_reset, period)
    number = np.arange(round(counts.max()))
    resets = first_reset + period * number
    options = BondOptions(resets, resets + period, np.full(len(resets), 1 / face))
    return Portfolio(options, kind == "floor", np.where(number[:, None] < np.round(counts), face, 0.0))


def count_periods(kind: str, maturities: Floats, strike: float, first_reset: float, period: float) -> Floats:
    """The number of periods up to each maturity, which must be whole. The strike is checked too."""
    if 1 + strike * period <= 0:
        raise ModelError(f"The strike of a {kind} is a decimal rate, such as 0.04; got {strike:g}.")
    counts = (maturities - first_reset) / period
    wrong = (np.abs(counts - np.round(counts)) > 1e-3) | (counts < 0.5)
    if wrong.any():
        raise ModelError(
            f"A {kind} first resets in {first_reset:g} years and pays every {period:g}, so it cannot end in "
            f"{maturities[wrong][0]:g}. Change the maturity, the period or the expiry."
        )
    return counts


def _check_order(maturities: Floats, expiry: float) -> None:
    if maturities.min() <= expiry:
        raise ModelError(
            f"The option expires in {expiry:g} years, so its bond must mature later, not in "
            f"{maturities.min():g}. Maturities count from today."
        )
