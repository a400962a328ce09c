"""Options on coupon bonds, where one rate sets every bond's price and lowers them all as it rises.

The option is exercised on one side of a single rate, and so is a sum of options on the bond's payments, each
struck at its own price at that rate (Jamshidian, 1989).
"""

from typing import ClassVar

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.pricing.numerical.grid import GridPricer
from ratefit.models.pricing.pricer import BondOptions, Claims, Payoff, Pricer, Strike

#: The largest exponent in a strike. An option whose critical rate is further out is sure to be used, or not.
_FARTHEST = 300.0


class AffinePricer(GridPricer):
    """One regime, log prices that are linear in the rate, and options on zero-coupon bonds in closed form."""

    bond_method: ClassVar[str] = "closed-form"
    option_method: ClassVar[str] = "closed-form"

    def claims(self, rate: float, claims: Claims) -> tuple[Floats, Floats]:
        if isinstance(claims.payoff, Strike):
            return _decomposed(self, rate, claims, claims.payoff)
        return super().claims(rate, claims)

    def claim_method(self, payoff: Payoff) -> str:
        return self.option_method if isinstance(payoff, Strike) else GridPricer.option_method


def _decomposed(pricer: Pricer, rate: float, claims: Claims, strike: Strike) -> tuple[Floats, Floats]:
    expiry, dates, amounts, _ = claims
    then = pricer.later(expiry).curves(rate + np.arange(2.0), dates - expiry).log_prices[:, 0]
    at_rate, loadings = then[:, 0], then[:, 0] - then[:, 1]
    today = np.exp(pricer.curves(np.array([rate]), np.append(expiry, dates)).log_prices[:, 0, 0])
    values = np.empty((len(amounts), 1, amounts.shape[-1]))
    for claim, paid in enumerate(np.moveaxis(amounts, -1, 0)):
        due = paid.any(axis=0)
        rise = _critical_rise(paid[:, due], at_rate[:, due], loadings[:, due], strike.price)
        strikes = np.exp(at_rate[:, due] - loadings[:, due] * rise[:, None])
        options = pricer.options(rate, BondOptions(np.full(due.sum(), expiry), dates[due], strikes))
        calls, puts = (np.sum(each[:, 0] * paid[:, due], axis=1) for each in options[:2])
        # The option that is in the money comes by parity, since its terms could cancel.
        forward = np.sum(today[:, 1:][:, due] * paid[:, due], axis=1) - strike.price * today[:, 0]
        calls, puts = np.where(forward > 0, [puts + forward, puts], [calls, calls - forward])
        values[:, 0, claim] = np.maximum(calls if strike.is_call else puts, 0)
    return values, np.zeros_like(values)


def _critical_rise(amounts: Floats, log_prices: Floats, loadings: Floats, strike: float) -> Floats:
    """How far above today's each draw's rate must be at expiry for the bond to cost the strike.

    Newton's method is applied to the logarithm of what is received over what is paid, which is nearly linear.
    """
    # The strike is one more payment, at the expiry itself.
    amounts = np.pad(amounts, [(0, 0), (1, 0)], constant_values=-strike)
    log_prices, loadings = (np.pad(array, [(0, 0), (1, 0)]) for array in (log_prices, loadings))
    with np.errstate(divide="ignore"):
        sides = np.log(np.maximum([amounts, -amounts], 0)) + log_prices
    rise, limit = np.zeros(len(amounts)), _FARTHEST / loadings.max(axis=1)
    for _ in range(100):
        logs = sides - loadings * rise[:, None]
        totals = special.logsumexp(logs, axis=-1)
        durations = np.sum(np.exp(logs - totals[..., None]) * loadings, axis=-1)
        step = (totals[0] - totals[1]) / np.maximum(durations[0] - durations[1], 1e-12)
        earlier, rise = rise, np.clip(rise + step, -limit, limit)
        if not (np.abs(rise - earlier) > 1e-13).any():
            break
    return rise
