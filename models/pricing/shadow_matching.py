"""The floor model made to price today's curve, by a function of time that is added to its shadow rate."""

from dataclasses import replace
from functools import partial

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.conditional.kernels.step import from_shadow, to_shadow
from ratefit.models.diffusions.vasicek import Vasicek
from ratefit.models.errors import ModelError
from ratefit.models.pricing.drift_adjustments import CONSTANT
from ratefit.models.pricing.matching import TreeMatch
from ratefit.models.pricing.numerical.grid import GridPricer
from ratefit.models.pricing.numerical.shifted_mesh import ShiftedMesh, match_mesh
from ratefit.models.pricing.numerical.tree import Match, Tree
from ratefit.models.pricing.pricer import Pricer
from ratefit.models.pricing.term_structure import Plan, bond_volatilities
from ratefit.models.pricing.zero_curve import ZeroCurve


class ShadowMatch(TreeMatch):
    """The shadow rate is matched as Hull-White and Wilson match a Gaussian rate. It is the pricer's state."""

    _cure = "lower the floor, which is the parameter `lower`"

    def __init__(self, pricer: Pricer, curve: ZeroCurve, probs: Floats) -> None:
        super().__init__(pricer, curve, CONSTANT)
        own = pricer.dynamics
        self._floors = own.params[:, 0, 3:]
        if any((piece.params[..., 3:] != self._floors[:, None]).any() for piece in own.pieces):
            raise ModelError(
                "To match a curve, the floor needs one lower and one width, in every regime and at all times."
            )
        changes = tuple(each._replace(params=each.params[..., :3]) for each in own.changes)
        shadow = replace(own, model=Vasicek(), params=own.params[..., :3], changes=changes)
        if own.regimes == 1:  # the shift stands in for the level
            shadow = shadow.risk_neutral(theta=np.zeros((len(own), 1)))
        self.pricer, self.probs = GridPricer(shadow), probs
        self.bond_method = self.option_method = "pde"
        self.matching = "a function of time added to x that follows the curve"

    def _match(self, times: Floats, draw: int) -> Match:
        lower, width = self._floors[draw]
        to_rates, to_states = (partial(f, lower=lower, width=width) for f in (from_shadow, to_shadow))
        return Match(self._curve, self._shape, to_rates=to_rates, to_states=to_states)

    def _start(self, draw: int) -> float:
        """Today's shadow rate. The shift absorbs any depth below -100%, and with one regime all of it."""
        return max(float(to_shadow(self.rate, *self._floors[draw])), -1.0) if self.probs.shape[1] > 1 else 0.0

    def _lattice(self, times: Floats, draw: int = 0, *, rough: bool = False) -> ShiftedMesh:
        dynamics, match = self.pricer.dynamics[draw], self._match(times, draw)
        return match_mesh(dynamics, match, self._start(draw), self.probs[draw], times, 0 if rough else 1)

    def _volatilities(self, tree: Tree, maturity_steps: Ints, draw: int) -> Floats:
        assert isinstance(tree, ShiftedMesh)
        prices, start = tree.by_regime(tree.bonds(0, maturity_steps)), np.array([self._start(draw)])
        today, slopes = (tree.mesh.interpolate(x, start) for x in (prices, tree.mesh.slopes(prices)))
        variances = (tree.dynamics.diffusion(start) * slopes / today) ** 2
        return bond_volatilities(
            np.log(today), variances, tree.dynamics.generators, self.probs[[draw]]
        ).ravel()

    def _plan_of(self, tree: Tree) -> Plan:
        to_rates = self._match(tree.times, 0).to_rates
        plan = super()._plan_of(tree)._replace(start=self._start(0), extra_drift=None)
        return plan._replace(rates=lambda step, states: to_rates(states + tree.adjustments[step]))
