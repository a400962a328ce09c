"""A model from today's state: its pricer's values, averaged over the regime that holds today.

The rate is the model's own state plus a known offset, which is zero unless a curve is matched.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats, Ints
from ratefit.models.pricing.numerical.tree import Rescaling, Tree, grow_tree
from ratefit.models.pricing.pricer import BondOptions, Claims, OptionValues, Payoff, Pricer
from ratefit.models.pricing.regime_ode import Values
from ratefit.models.pricing.timeline import timeline


class Bonds(NamedTuple):
    """Each is (draw, maturity)."""

    log_prices: Floats
    forwards: Floats
    #: Of the bond's instantaneous return, with the jumps that a change of regime causes.
    volatilities: Floats
    errors: Floats


class FutureYields(NamedTuple):
    """Each is (draw, maturity), under the risk-neutral measure."""

    means: Floats
    sds: Floats
    errors: Floats


class Plan(NamedTuple):
    """How to simulate the first draw's state, and what its paths are worth."""

    times: Floats
    start: float
    #: What is added to the model's own drift, given the step and the states.
    extra_drift: Callable[[int, Floats], Floats] | None
    #: The weight of a step's first state in the integral of the rate over that step.
    start_weight: float
    #: The integral of the offset up to each time.
    offsets: Floats
    #: The log prices (regime, state, bond) of bonds, given the step, their last steps and the states.
    log_prices: Callable[[int, Ints, Floats], Floats]
    #: The jumps of the state, by the step at whose end each one happens.
    rescalings: Mapping[int, Rescaling] = {}
    #: The rates, without any offset, given the step and the states.
    rates: Callable[[int, Floats], Floats] = lambda step, states: states

    def integral(self, step: int, before: Floats, after: Floats) -> Floats:
        """Of the rate without its offset, over a step between these states."""
        mean = self.start_weight * self.rates(step, before) + (1 - self.start_weight) * self.rates(
            step + 1, after
        )
        return np.asarray((self.times[step + 1] - self.times[step]) * mean)


#: The short rate and then each yield (step, path, 1 + maturity), given steps, and states and regimes then.
CurvesAlong = Callable[[Ints, Floats, Ints], Floats]


class TermStructure:
    #: Whether the drift is set by a curve at every time, so that the model's own level plays no part.
    follows_curve = False
    #: What a matched curve adds to the model's equation, in words.
    matching = ""

    def __init__(self, pricer: Pricer, rate: float, probs: Floats) -> None:
        """`probs` is (draw, regime)."""
        self.pricer, self.rate, self.probs = pricer, rate, probs
        self.bond_method, self.option_method = pricer.bond_method, pricer.option_method
        #: Those that came up while pricing.
        self.warnings: list[str] = []

    def bonds(self, maturities: Floats) -> Bonds:
        own = self._own_bonds(maturities)
        integral, offset = self._offsets(maturities)
        return Bonds(own.log_prices - integral, own.forwards + offset, own.volatilities, own.errors)

    def log_prices(self, maturities: Floats) -> tuple[Floats, Floats]:
        """The first draw's, and the errors of its prices, for a caller that needs no more of `bonds`."""
        bonds = self.bonds(maturities)
        return bonds.log_prices[0], bonds.errors[0]

    def discounts(self, dates: Floats) -> tuple[Floats, Floats]:
        """Zero-coupon prices (draw, date), and estimates of their errors."""
        bonds = self.bonds(dates)
        return np.exp(bonds.log_prices), bonds.errors

    def options(self, contracts: BondOptions) -> OptionValues:
        by_expiry, by_maturity = (np.exp(-self._offsets(times)[0]) for times in contracts[:2])
        own = contracts._replace(strikes=contracts.strikes * by_expiry / by_maturity)
        values = self.pricer.options(self.rate, own)
        return OptionValues(*(self._averaged(array) * by_maturity for array in values))

    def claims(self, claims: Claims) -> tuple[Floats, Floats]:
        """Values (draw, claim), and estimates of their errors."""
        integral = self._offsets(np.append(claims.expiry, claims.dates))[0]
        amounts = np.exp(integral[:, :1] - integral[:, 1:])[..., None] * claims.amounts
        own = claims._replace(amounts=np.broadcast_to(amounts, (len(self.probs), *claims.amounts.shape)))
        values, errors = (self._averaged(array) for array in self.pricer.claims(self.rate, own))
        return values * np.exp(-integral[:, :1]), errors * np.exp(-integral[:, :1])

    def claim_method(self, payoff: Payoff) -> str:
        return self.pricer.claim_method(payoff)

    def future_yields(self, horizon: float, maturities: Floats) -> FutureYields:
        """Maturity 0 stands for the short rate."""
        first, second, errors = map(self._averaged, self.pricer.yield_moments(self.rate, horizon, maturities))
        integral, offset = self._offsets(horizon + np.append(0, maturities))
        mean_offset = (integral[:, 1:] - integral[:, :1]) / np.where(maturities > 0, maturities, 1)
        means = first + np.where(maturities > 0, mean_offset, offset[:, :1])
        return FutureYields(means, np.sqrt(np.maximum(second - first**2, 0)), errors)

    def transform(self, horizon: float, on_rate: complex, on_integral: complex, ends: Values) -> Values:
        """E[exp(on_rate r_T + on_integral * the integral of r) ends[regime at T]] for each draw."""
        own = self.pricer.transform(self.rate, horizon, on_rate, on_integral, ends)
        integral, offset = self._offsets(np.array([horizon]))
        return (self._averaged(own[..., None]) * np.exp(on_rate * offset + on_integral * integral))[:, 0]

    def tree(self, times: Floats) -> Tree:
        """Of the first draw."""
        return grow_tree(self.pricer.dynamics[0], self.rate, times)

    def plan(self, stops: Floats) -> Plan:
        """For prices: steps that land on these times."""
        return self._plan_on(timeline(self.pricer.dynamics.with_changes(stops), 1 / 24, 12))

    def plan_with_curves(self, times: Floats, maturities: Floats) -> tuple[Plan, CurvesAlong]:
        """For scenarios: exactly these steps, so that the paths do not depend on the maturities."""

        def curves_along(steps: Ints, states: Floats, regimes: Ints) -> Floats:
            integral, offset = self._offsets((times[steps, None] + np.append(0, maturities)).ravel())
            integral, offset = integral[0].reshape(len(steps), -1), offset[0].reshape(len(steps), -1)
            found = np.empty((*states.shape, 1 + len(maturities)))
            found[..., 0] = states + offset[:, :1]
            if len(maturities):
                own = self._own_log_prices(times[steps], states, regimes, maturities)
                found[..., 1:] = ((integral[:, 1:] - integral[:, :1])[:, None] - own) / maturities
            return found

        return self._plan_on(times), curves_along

    def _own_log_prices(self, times: Floats, states: Floats, regimes: Ints, maturities: Floats) -> Floats:
        """(time, path, maturity). The times after the last change of parameters share one solution."""
        found = np.empty((*states.shape, len(maturities)))
        starts = np.minimum(times, self.pricer.dynamics.starts[-1])
        for start in np.unique(starts):
            rows = starts == start
            by_regime = self.pricer.later(start).log_prices_at(states[rows].ravel(), maturities)
            held = regimes[rows].ravel()
            found[rows] = by_regime[held, np.arange(len(held))].reshape(found[rows].shape)
        return found

    def _plan_on(self, times: Floats) -> Plan:
        offsets = self._offsets(times)[0][0]

        def log_prices(step: int, lasts: Ints, states: Floats) -> Floats:
            own = self.pricer.later(times[step]).log_prices_at(states, times[lasts] - times[step])
            return np.asarray(own - offsets[lasts] + offsets[step])

        return Plan(times, self.rate, None, 0.5, offsets, log_prices)

    def _offsets(self, times: Floats) -> tuple[Floats, Floats]:
        """The offset's integral up to each time, and the offset then, as (draw or 1, time)."""
        return np.zeros((1, len(times))), np.zeros((1, len(times)))

    def _own_bonds(self, maturities: Floats) -> Bonds:
        curves = self.pricer.curves(np.array([self.rate]), maturities)
        log_prices, forwards, variances, errors = (array[:, :, 0] for array in curves)
        mixed = special.logsumexp(log_prices, axis=1, b=self.probs[..., None])
        shares = np.exp(log_prices - mixed[:, None])
        volatilities = bond_volatilities(log_prices, variances, self.pricer.dynamics.generators, self.probs)
        return Bonds(mixed, self._averaged(shares * forwards), volatilities, self._averaged(errors))

    def _averaged(self, by_regime: Floats) -> Floats:
        return np.asarray(np.einsum("di,dim->dm", self.probs, by_regime))


def bond_volatilities(log_prices: Floats, variances: Floats, generators: Floats, probs: Floats) -> Floats:
    """From the bonds (draw, regime, maturity) and the variances that the rate's moves give their returns."""
    jumps = np.expm1(log_prices[:, None] - log_prices[:, :, None]) ** 2
    variances = variances + np.einsum("dij,dijm->dim", generators, jumps)
    return np.asarray(np.sqrt(np.einsum("di,dim->dm", probs, variances)))
