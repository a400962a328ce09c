"""Models made to price today's curve exactly, by a drift that depends on time."""

import math
from collections.abc import Callable

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.pricing.drift_adjustments import CONSTANT, DriftAdjustment
from ratefit.models.pricing.numerical.payoffs import expected_payoffs, positive_part
from ratefit.models.pricing.numerical.tree import Match, Rescaling, Tree, match_tree
from ratefit.models.pricing.pricer import BondOptions, Claims, OptionValues, Payoff, Pricer, yields_of
from ratefit.models.pricing.term_structure import Bonds, CurvesAlong, FutureYields, Plan, TermStructure
from ratefit.models.pricing.timeline import steps_at, timeline
from ratefit.models.pricing.zero_curve import ZeroCurve

#: In years: the longest step of a scenario's tree beyond its last path, and the most steps in all.
_LATER_STEP, _MOST_STEPS = 0.05, 10_000


class OffsetMatch(TermStructure):
    """A Gaussian rate plus the offset that closes the gap between its forward rates and the curve's.

    That is Ho-Lee, Hull-White and, with regimes, Wilson's Theorem 3.
    """

    matching = CONSTANT.description

    def __init__(self, pricer: Pricer, curve: ZeroCurve, probs: Floats) -> None:
        super().__init__(pricer, curve.short_rate, probs)
        self.curve = curve

    def bonds(self, maturities: Floats) -> Bonds:
        # The pricer's error is in the offset too, and cancels.
        bonds = super().bonds(maturities)
        return bonds._replace(errors=np.zeros_like(bonds.errors))

    def tree(self, times: Floats) -> Tree:
        return match_tree(self.pricer.dynamics[0], Match(self.curve, CONSTANT.shape), times)

    def _offsets(self, times: Floats) -> tuple[Floats, Floats]:
        own = self._own_bonds(times)
        return own.log_prices - self.curve.log_prices(times), self.curve.forwards(times) - own.forwards


class TreeMatch(TermStructure):
    """Any other diffusion, on a tree. Values are extrapolated from two trees, one with half the step."""

    follows_curve = True
    #: For a curve that passes a bound of the rate.
    _cure = "displace the model with a shift"

    def __init__(
        self, pricer: Pricer, curve: ZeroCurve, adjustment: DriftAdjustment, *, rescales: bool = False
    ) -> None:
        support = pricer.dynamics.support
        self._curve = (
            ZeroCurve(curve.maturities, curve.yields, support[0]) if np.isfinite(support[0]) else curve
        )
        super().__init__(pricer, self._curve.short_rate, np.ones((len(pricer.dynamics), 1)))
        self.bond_method = self.option_method = "tree"
        self._shape, self._rescales = adjustment.shape, rescales
        self.matching = adjustment.description
        if len(pricer.dynamics) == 1:  # the estimate was checked before its draws
            _check_within_support(self._curve, support, self._cure)

    def bonds(self, maturities: Floats) -> Bonds:
        def value(tree: Tree, draw: int) -> Floats:
            steps = steps_at(tree.times, maturities)
            prices = np.array([tree.layers[step].state_prices.sum() for step in steps])
            return np.array([prices, self._volatilities(tree, steps, draw)])

        (prices, volatilities), (errors, _) = self._extrapolated(value, maturities)
        forwards = np.broadcast_to(self._curve.forwards(maturities), prices.shape)
        return Bonds(np.log(prices), forwards, np.maximum(volatilities, 0), errors)

    def log_prices(self, maturities: Floats) -> tuple[Floats, Floats]:
        """The trees would only give the curve back."""
        return self._curve.log_prices(maturities), np.zeros_like(maturities)

    def discounts(self, dates: Floats) -> tuple[Floats, Floats]:
        prices = np.tile(np.exp(self._curve.log_prices(dates)), (len(self.probs), 1))
        return prices, np.zeros_like(prices)

    def options(self, contracts: BondOptions) -> OptionValues:
        def value(tree: Tree, draw: int) -> Floats:
            expiries, maturities = (steps_at(tree.times, times) for times in contracts[:2])
            found = np.empty((2, len(expiries)))
            for step in np.unique(expiries):
                due = expiries == step
                gains = tree.bonds(step, maturities[due]) - contracts.strikes[due]
                payoffs = positive_part(tree.by_regime(gains)).reshape(gains.shape)
                found[:, due] = tree.layers[step].state_prices @ np.array([payoffs, payoffs - gains])
            return found

        (calls, puts), (errors, _) = self._extrapolated(value, np.concatenate(contracts[:2]))
        # Extrapolation can take a worthless option below zero. Raising both keeps their parity.
        lift = np.maximum(-np.minimum(calls, puts), 0)
        return OptionValues(calls + lift, puts + lift, errors)

    def claims(self, claims: Claims) -> tuple[Floats, Floats]:
        def value(tree: Tree, draw: int) -> Floats:
            step = int(steps_at(tree.times, np.array(claims.expiry)))
            prices = tree.bonds(step, steps_at(tree.times, claims.dates)) @ claims.amounts
            weights, prices = (
                tree.by_regime(x).swapaxes(0, 1) for x in (tree.layers[step].state_prices, prices)
            )
            paid = [expected_payoffs(w[None], p, claims.payoff) for w, p in zip(weights, prices, strict=True)]
            return np.asarray(np.sum(paid, axis=0))

        (values,), (errors,) = self._extrapolated(value, np.append(claims.expiry, claims.dates))
        return values, errors

    def claim_method(self, payoff: Payoff) -> str:
        return self.option_method

    def future_yields(self, horizon: float, maturities: Floats) -> FutureYields:
        def value(tree: Tree, draw: int) -> Floats:
            step = int(steps_at(tree.times, np.array(horizon)))
            rates, probs, _ = tree.layers[step]
            prices = tree.bonds(step, steps_at(tree.times, horizon + maturities))
            yields = yields_of(_logs(prices), maturities, rates[:, None])
            return np.array([probs @ yields, np.sqrt(np.abs(probs @ (yields - probs @ yields) ** 2))])

        (means, sds), errors = self._extrapolated(value, horizon + np.append(0, maturities))
        return FutureYields(means, sds, errors.max(axis=0))

    def tree(self, times: Floats, draw: int = 0) -> Tree:
        dynamics = self.pricer.dynamics[draw]
        tree = match_tree(dynamics, self._match(times, draw), times)
        floor = np.array([dynamics.support[0] + 1e-12])
        if np.isfinite(floor[0]) and not self.warnings:
            at_floor = np.array(
                [[p.drift(floor).item(), self._shape(p, floor).item()] for p in dynamics.pieces]
            )
            drift, shape = at_floor[[dynamics.piece_index(time) for time in times[:-1]]].T
            outward = drift + tree.adjustments * shape < -1e-8
            if outward.any():
                self.warnings.append(
                    f"Near {times[outward.argmax()]:.3g} years the curve falls faster than the model's drift "
                    "can, so theta(t) is negative there and paths that reach the lowest rate are held at it."
                )
        return tree

    def plan(self, stops: Floats) -> Plan:
        return self._plan_of(self._lattice(timeline(self.pricer.dynamics.with_changes(stops), 0.1, 20, 4)))

    def plan_with_curves(self, times: Floats, maturities: Floats) -> tuple[Plan, CurvesAlong]:
        # The last step is set by the forward rate of the one after it.
        usual = np.diff(times).max()
        own = np.append(times, times[-1] + usual)
        # A later step that is a square number of these is as well served by the same nodes.
        later = usual * max(1, math.isqrt(int(_LATER_STEP / usual)) ** 2)
        longer = np.append(own, own[-1] + later * np.arange(1, maturities.max(initial=0) / later + 1))
        if len(longer) > _MOST_STEPS:
            raise ModelError(
                f"These paths and maturities need a tree of {len(longer):,} steps, and {_MOST_STEPS:,} is "
                "the most. Ask for fewer steps, or use hull-white."
            )
        plan = self._plan_of(self._lattice(own))

        def curves_along(steps: Ints, states: Floats, regimes: Ints) -> Floats:
            rates = np.array([plan.rates(step, row) for step, row in zip(steps, states, strict=True)])
            if not len(maturities):
                return rates[..., None]
            whole = self._lattice(np.unique(self.pricer.dynamics.with_changes(longer).round(9)), rough=True)
            return np.dstack([rates, _yields_along(whole, steps, states, regimes, maturities)])

        return plan, curves_along

    def _match(self, times: Floats, draw: int) -> Match:
        return Match(self._curve, self._shape, self._rescalings(times))

    def _lattice(self, times: Floats, draw: int = 0, *, rough: bool = False) -> Tree:
        """What prices and paths are found on. A `rough` one need only serve for bands and for yields."""
        return self.tree(times, draw)

    def _plan_of(self, tree: Tree) -> Plan:
        def log_prices(step: int, lasts: Ints, states: Floats) -> Floats:
            return tree.at_states(step, _logs(tree.bonds(step, lasts)), states)

        def extra_drift(step: int, states: Floats) -> Floats:
            return np.asarray(
                tree.adjustments[step] * self._shape(tree.dynamics.at(tree.times[step]), states)
            )

        start, offsets = float(tree.layers[0].rates[0]), np.zeros_like(tree.times)
        return Plan(tree.times, start, extra_drift, 1.0, offsets, log_prices, self._rescalings(tree.times))

    def _rescalings(self, times: Floats) -> dict[int, Rescaling]:
        """Black, Derman and Toy's rate is u(t) exp(sigma(t) W), so a change of sigma rescales its log."""
        dynamics = self.pricer.dynamics
        if not (self._rescales and dynamics.changes):
            return {}
        middles = np.append(times[:-1] + np.diff(times) / 2, times[-1])
        sigmas = np.array([dynamics.at(time).param("sigma").item() for time in middles])
        if not sigmas.all():
            raise ModelError("In black-derman-toy, a sigma that changes with time must stay above zero.")
        pivots, factors = self._curve.forwards(times[1:]), sigmas[1:] / sigmas[:-1]
        changed = np.flatnonzero(factors != 1).tolist()
        return {step: Rescaling(dynamics.support[0], pivots[step], factors[step]) for step in changed}

    def _volatilities(self, tree: Tree, maturity_steps: Ints, draw: int) -> Floats:
        """The rate's diffusion today, times the slope of each bond's log price in today's rate.

        A steep curve can multiply the rate within the first step. theta(t) does that, and so stretches a
        small change of today's rate as it stretches what it multiplies.
        """
        (rates, probs, _), today = tree.layers[1], np.array([self.rate])
        mean, log_prices = probs @ rates, np.log(tree.bonds(1, np.maximum(maturity_steps, 1)))
        slopes = probs * (rates - mean) @ log_prices / (probs @ (rates - mean) ** 2 + 1e-300)
        shapes = self._shape(tree.dynamics, np.array([self.rate, tree.layers[0].rates[0], mean]))
        at_first, after = shapes[1:] / shapes[0]
        return np.asarray(tree.dynamics.diffusion(today).item() * (at_first * tree.times[1] - after * slopes))

    def _extrapolated(self, value: Callable[[Tree, int], Floats], stops: Floats) -> tuple[Floats, Floats]:
        """Values (quantity, draw, item), and how far the finer tree's are from them."""
        stops = self.pricer.dynamics.with_changes(stops)
        count = len(self.probs)
        coarse, fine = (
            np.stack([value(self._lattice(times, at, rough=count > 1), at) for at in range(count)], axis=1)
            for times in (timeline(stops, 0.1, 20), timeline(stops, 0.1, 20, 2))
        )
        return 2 * fine - coarse, np.abs(fine - coarse)


def _logs(prices: Floats) -> Floats:
    return np.log(np.maximum(prices, 1e-300))


def _yields_along(tree: Tree, steps: Ints, states: Floats, regimes: Ints, maturities: Floats) -> Floats:
    """(step, path, maturity), in one pass. A bond that ends between two steps is interpolated."""
    places = np.interp(tree.times[steps, None] + maturities, tree.times, np.arange(len(tree.times))).round(6)
    sooner, later = np.floor(places).astype(np.int64), np.ceil(places).astype(np.int64)
    ends, rows = np.union1d(sooner, later), {step: row for row, step in enumerate(steps.tolist())}
    yields = np.empty((*states.shape, len(maturities)))
    for step, prices in tree.sweep(ends):
        if (row := rows.get(step)) is not None:
            low, high = (
                _logs(prices[:, np.searchsorted(ends, at[row]) - len(ends)]) for at in (sooner, later)
            )
            log_prices = low + (places[row] - sooner[row]) * (high - low)
            by_regime = tree.at_states(step, log_prices, states[row])
            yields[row] = -by_regime[regimes[row], np.arange(states.shape[1])] / maturities
    return yields


def _check_within_support(curve: ZeroCurve, support: tuple[float, float], cure: str) -> None:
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
                f"hull-white or ho-lee, or {cure}."
            )
