"""Models made to price today's curve exactly, by a drift that depends on time."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.pricing.levers import Lever
from ratefit.models.pricing.numerical.mesh import positive_part
from ratefit.models.pricing.numerical.tree import Tree, match_tree
from ratefit.models.pricing.pricer import BondOptions, OptionValues, Pricer, yields_of
from ratefit.models.pricing.term_structure import Bonds, FutureYields, Plan, TermStructure
from ratefit.models.pricing.timeline import steps_at, timeline
from ratefit.models.pricing.zero_curve import ZeroCurve


class OffsetMatch(TermStructure):
    """A Gaussian rate plus the offset that closes the gap between its forward rates and the curve's.

    That is Ho-Lee, Hull-White and, with regimes, Wilson's Theorem 3.
    """

    def __init__(self, pricer: Pricer, curve: ZeroCurve, probs: Floats) -> None:
        super().__init__(pricer, curve.short_rate, probs)
        self.curve = curve

    def bonds(self, maturities: Floats) -> Bonds:
        # The pricer's error is in the offset too, and cancels.
        bonds = super().bonds(maturities)
        return bonds._replace(errors=np.zeros_like(bonds.errors))

    def tree(self, times: Floats) -> Tree:
        return match_tree(self.pricer.dynamics[0], self.curve, np.ones_like, times)

    def _offsets(self, times: Floats) -> tuple[Floats, Floats]:
        own = self._own_bonds(times)
        return own.log_prices - self.curve.log_prices(times), self.curve.forwards(times) - own.forwards


class TreeMatch(TermStructure):
    """Any other diffusion, on a tree. Values are extrapolated from two trees, one with half the step."""

    follows_curve = True

    def __init__(self, pricer: Pricer, curve: ZeroCurve, lever: Lever) -> None:
        support = pricer.dynamics.support
        self._curve = (
            ZeroCurve(curve.maturities, curve.yields, support[0]) if np.isfinite(support[0]) else curve
        )
        super().__init__(pricer, self._curve.short_rate, np.ones((len(pricer.dynamics), 1)))
        self.bond_method = self.option_method = "tree"
        self._shape = lever.shape
        _check_reach(self._curve, support)

    def bonds(self, maturities: Floats) -> Bonds:
        def value(tree: Tree) -> Floats:
            steps = steps_at(tree.times, maturities)
            prices = np.array([tree.layers[step].state_prices.sum() for step in steps])
            return np.array([prices, _volatilities(tree, steps, self.rate)])

        (prices, volatilities), (errors, _) = self._extrapolated(value, maturities)
        forwards = np.broadcast_to(self._curve.forwards(maturities), prices.shape)
        return Bonds(np.log(prices), forwards, np.maximum(volatilities, 0), errors)

    def log_prices(self, maturities: Floats) -> tuple[Floats, Floats]:
        """The trees would only give the curve back."""
        return self._curve.log_prices(maturities), np.zeros_like(maturities)

    def options(self, contracts: BondOptions) -> OptionValues:
        def value(tree: Tree) -> Floats:
            expiries, maturities = (steps_at(tree.times, times) for times in contracts[:2])
            found = np.empty((2, len(expiries)))
            for step in np.unique(expiries):
                due = expiries == step
                gains = tree.bonds(step, maturities[due]) - contracts.strikes[due]
                payoffs = positive_part(gains)
                found[:, due] = tree.layers[step].state_prices @ np.array([payoffs, payoffs - gains])
            return found

        (calls, puts), (errors, _) = self._extrapolated(value, np.concatenate(contracts[:2]))
        # Extrapolation can take a worthless option below zero. Raising both keeps their parity.
        lift = np.maximum(-np.minimum(calls, puts), 0)
        return OptionValues(calls + lift, puts + lift, errors)

    def future_yields(self, horizon: float, maturities: Floats) -> FutureYields:
        def value(tree: Tree) -> Floats:
            step = int(steps_at(tree.times, np.array(horizon)))
            rates, probs, _ = tree.layers[step]
            prices = tree.bonds(step, steps_at(tree.times, horizon + maturities))
            yields = yields_of(np.log(np.maximum(prices, 1e-300)), maturities, rates[:, None])
            return np.array([probs @ yields, np.sqrt(probs @ (yields - probs @ yields) ** 2)])

        (means, sds), errors = self._extrapolated(value, horizon + np.append(0, maturities))
        return FutureYields(means, sds, errors.max(axis=0))

    def tree(self, times: Floats, draw: int = 0) -> Tree:
        dynamics = self.pricer.dynamics[draw]
        tree = match_tree(dynamics, self._curve, partial(self._shape, dynamics), times)
        floor = np.array([dynamics.support[0] + 1e-12])
        if np.isfinite(floor[0]) and not self.doubts:
            outward = dynamics.drift(floor)[0, 0] + tree.adjustments * tree.lever(floor) < -1e-8
            if outward.any():
                self.doubts.append(
                    f"Near {times[outward.argmax()]:.3g} years the curve falls faster than the model's drift "
                    "can, so theta(t) is negative there and paths that reach the lowest rate are held at it."
                )
        return tree

    def plan(self, stops: Floats) -> Plan:
        tree = self.tree(timeline(stops, 0.1, 20, 4))

        def bond(step: int, last: int, states: Floats) -> Floats:
            prices = tree.bonds(step, np.array([last]))[:, 0]
            return np.interp(states, tree.layers[step].rates, prices)[None]

        def extra_drift(step: int, states: Floats) -> Floats:
            return np.asarray(tree.adjustments[step] * tree.lever(states))

        start = float(tree.layers[0].rates[0])
        return Plan(tree.times, start, extra_drift, 1.0, np.zeros_like(tree.times), bond)

    def _extrapolated(self, value: Callable[[Tree], Floats], stops: Floats) -> tuple[Floats, Floats]:
        """Values (quantity, draw, item), and how far the finer tree's are from them."""
        coarse, fine = (
            np.stack([value(self.tree(times, draw)) for draw in range(len(self.probs))], axis=1)
            for times in (timeline(stops, 0.1, 20), timeline(stops, 0.1, 20, 2))
        )
        return 2 * fine - coarse, np.abs(fine - coarse)


def _volatilities(tree: Tree, maturity_steps: Ints, rate: float) -> Floats:
    """The rate's diffusion today, times the slope of each bond's log price in today's rate.

    A steep curve can multiply the rate within the first step. theta(t) does that, and so stretches a small
    change of today's rate as it stretches the lever.
    """
    (rates, probs, _), today = tree.layers[1], np.array([rate])
    mean, log_prices = probs @ rates, np.log(tree.bonds(1, np.maximum(maturity_steps, 1)))
    slopes = probs * (rates - mean) @ log_prices / (probs @ (rates - mean) ** 2 + 1e-300)
    at_first, after = tree.lever(np.array([tree.layers[0].rates[0], mean])) / tree.lever(today)
    return np.asarray(tree.dynamics.diffusion(today).item() * (at_first * tree.times[1] - after * slopes))


def _check_reach(curve: ZeroCurve, support: tuple[float, float]) -> None:
    times = np.append(0, curve.maturities)
    forwards = -np.diff(curve.log_prices(times)) / np.diff(times)
    for outside, side, bound in zip(
        (forwards <= support[0] + 1e-12, forwards >= support[1] - 1e-12),
        ("above", "below"),
        support,
        strict=True,
    ):
        if outside.any():
            at = int(outside.argmax())
            raise ModelError(
                f"The curve's forward rate from {times[at]:.4g} to {times[at + 1]:.4g} years is "
                f"{forwards[at]:.3%}, but the model keeps rates {side} {bound:z.3%}. Match it with "
                "hull-white or ho-lee, or displace the model with a shift."
            )
