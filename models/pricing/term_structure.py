"""A model from today's state: its pricer's values, averaged over the regime that holds today.

The rate is the model's own state plus a known offset, which is zero unless a curve is matched.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.pricing.numerical.tree import Tree, grow_tree
from ratefit.models.pricing.pricer import BondOptions, OptionValues, Pricer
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
    #: The price (regime, state) of a bond, given the step, the bond's last step and the states.
    bond: Callable[[int, int, Floats], Floats]


class TermStructure:
    #: Whether the drift is set by a curve at every time, so that the model's own level plays no part.
    follows_curve = False

    def __init__(self, pricer: Pricer, rate: float, probs: Floats) -> None:
        """`probs` is (draw, regime)."""
        self.pricer, self.rate, self.probs = pricer, rate, probs
        self.bond_method, self.option_method = pricer.bond_method, pricer.option_method
        #: Reasons for doubt that came up while pricing.
        self.doubts: list[str] = []

    def bonds(self, maturities: Floats) -> Bonds:
        own = self._own_bonds(maturities)
        integral, offset = self._offsets(maturities)
        return Bonds(own.log_prices - integral, own.forwards + offset, own.volatilities, own.errors)

    def log_prices(self, maturities: Floats) -> tuple[Floats, Floats]:
        """The first draw's, and the errors of its prices, for a caller that needs no more of `bonds`."""
        bonds = self.bonds(maturities)
        return bonds.log_prices[0], bonds.errors[0]

    def options(self, contracts: BondOptions) -> OptionValues:
        by_expiry, by_maturity = (np.exp(-self._offsets(times)[0]) for times in contracts[:2])
        own = contracts._replace(strikes=contracts.strikes * by_expiry / by_maturity)
        values = self.pricer.options(self.rate, own)
        return OptionValues(*(self._averaged(array) * by_maturity for array in values))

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
        times = timeline(stops, 1 / 24, 12)
        offsets = self._offsets(times)[0][0]

        def bond(step: int, last: int, states: Floats) -> Floats:
            log_prices = self.pricer.curves(states, times[[last]] - times[step]).log_prices[0, ..., 0]
            return np.asarray(np.exp(log_prices - offsets[last] + offsets[step]))

        return Plan(times, self.rate, None, 0.5, offsets, bond)

    def _offsets(self, times: Floats) -> tuple[Floats, Floats]:
        """The offset's integral up to each time, and the offset then, as (draw or 1, time)."""
        return np.zeros((1, len(times))), np.zeros((1, len(times)))

    def _own_bonds(self, maturities: Floats) -> Bonds:
        curves = self.pricer.curves(np.array([self.rate]), maturities)
        log_prices, forwards, variances, errors = (array[:, :, 0] for array in curves)
        mixed = special.logsumexp(log_prices, axis=1, b=self.probs[..., None])
        shares = np.exp(log_prices - mixed[:, None])
        jumps = np.expm1(log_prices[:, None] - log_prices[:, :, None]) ** 2
        variances = variances + np.einsum("dij,dijm->dim", self.pricer.dynamics.generators, jumps)
        return Bonds(
            mixed,
            self._averaged(shares * forwards),
            np.sqrt(self._averaged(variances)),
            self._averaged(errors),
        )

    def _averaged(self, by_regime: Floats) -> Floats:
        return np.asarray(np.einsum("di,dim->dm", self.probs, by_regime))
