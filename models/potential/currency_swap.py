"""A swap of floating interest at home for fixed interest abroad, as in Magenschab's section 3.8.

The exchange rate is the ratio of the two state-price densities. So a foreign payment is worth today's
exchange rate times its foreign price, and only an option needs the two currencies together.
"""

from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.potential.claims import log_density, log_prices
from ratefit.models.potential.model import Potential
from ratefit.models.pricing.contracts import CouponSchedule


class CurrencySwaps(NamedTuple):
    """One for each maturity, on a home principal of 1. The principals are exchanged at the end."""

    home: Potential
    foreign: Potential
    start: float
    payments: CouponSchedule
    fixed_rate: float
    #: The home value today of the foreign principal.
    spot: float

    def legs(self, states: Floats) -> dict[str, Floats]:
        """Today's values in home currency, from each of some states: (state, swap)."""
        dates = np.append(self.start, self.payments.dates)
        at_home, abroad = (
            np.exp(log_prices(model, states, 0.0, dates)) for model in (self.home, self.foreign)
        )
        return {
            "annuities": self.spot * self.payments.period * abroad[:, 1:] @ self.payments.coupons,
            "floating_legs": at_home[:, :1] - at_home[:, 1:] @ self.payments.faces,
            "foreign_principals": self.spot * abroad[:, 1:] @ self.payments.faces,
            "home_principals": at_home[:, 1:] @ self.payments.faces,
        }

    def options(self, today: Floats) -> Floats:
        """The value, from one state, of the right to enter each swap at its start."""
        return np.asarray(self._payoffs(today, *self.home.process._law(today, self.start)).sum(axis=0))

    def simulated_options(self, today: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Their values on a path from each state (path, swap), and the foreign density then (path, 1)."""
        states = self.home.process._advance(today, 0.0, self.start, rng)
        densities = np.exp(log_density(self.foreign, today, states, self.start))
        return self._payoffs(today, states, np.zeros(len(states))), densities[:, None]

    def _payoffs(self, today: Floats, states: Floats, log_probs: Floats) -> Floats:
        """Today's value (state, swap) of the right to enter at the start, times the chance of each state.

        By then the floating leg and its principal are worth 1, and the rest is a foreign coupon bond.
        """
        at_home, abroad = (
            (log_probs + log_density(model, today, states, self.start))[:, None]
            for model in (self.home, self.foreign)
        )
        bonds = np.exp(abroad + log_prices(self.foreign, states, self.start, self.payments.dates))
        received = self.spot * bonds @ self.payments.amounts(self.fixed_rate)
        return np.asarray(np.maximum(received - np.exp(at_home), 0))
