"""A rate that is a rising function of a state plus a shift, where the shift depends on time and fits a curve.

The state and its regime move on the mesh of the PDE engine, whatever the shift, so forward induction finds
the shift one step at a time. As on a tree, a node's rate holds for the whole step that follows it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize

from ratefit.models.arrays import Floats
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.numerical.evolution import stepper
from ratefit.models.pricing.numerical.grid import generator_rows, mesh_for
from ratefit.models.pricing.numerical.mesh import Mesh
from ratefit.models.pricing.numerical.tree import MANY_BONDS, Layer, Match, Tree


@dataclass(frozen=True, eq=False)
class ShiftedMesh(Tree):
    """A layer runs over the mesh's nodes, and within each over the regimes. `adjustments` are the shifts."""

    mesh: Mesh
    #: The expectation over a step of values (node, bond).
    expected: Callable[[int, Floats], Floats]

    def at_states(self, step: int, values: Floats, states: Floats) -> Floats:
        inside = np.clip(states, *self.mesh.nodes[[0, -1]])
        return self.mesh.interpolate(self.by_regime(values), inside).swapaxes(0, 1)

    def _step_back(self, step: int, values: Floats) -> Floats:
        return np.asarray(self._discounts(step)[:, None] * self.expected(step, values))


def match_mesh(
    dynamics: Dynamics, match: Match, start: float, probs: Floats, times: Floats, level: int
) -> ShiftedMesh:
    """The mesh that prices the curve's bond at every step, from a state and its regimes' probabilities."""
    mesh = mesh_for(dynamics, np.array([start]), times[:21][-1], times[-1], level)
    states, rows = np.repeat(mesh.nodes, len(probs)), [generator_rows(each, mesh) for each in dynamics.pieces]
    gaps = np.append(np.diff(times), times[-1] - times[-2])
    kinds = [
        (dynamics.piece_index(time + gap / 2), round(gap, 12)) for time, gap in zip(times, gaps, strict=True)
    ]
    banded = cache(lambda piece, gap, forward: stepper(rows[piece] * gap, forward))
    full = cache(lambda piece, gap: banded(piece, gap, False)(np.eye(len(states))))

    def expected(step: int, values: Floats) -> Floats:
        many = values.shape[1] >= MANY_BONDS
        return np.asarray(full(*kinds[step]) @ values if many else banded(*kinds[step], False)(values))

    chances = prices = np.kron(mesh.interpolate(np.eye(len(mesh)), np.array([start]))[0], probs)
    layers, shifts = [], [float(match.to_states(np.array(match.curve.short_rate))) - start]
    for step, bond in enumerate(np.exp(match.curve.log_prices(times + gaps))):
        shifts.append(_shift(match, states, prices / bond, gaps[step], max(shifts[-1], -1.0)))
        layers.append(Layer(match.to_rates(states + shifts[-1]), chances, prices))
        carried = prices * np.exp(-layers[-1].rates * gaps[step])
        chances, prices = banded(*kinds[step], True)(np.column_stack([chances, carried])).T
    return ShiftedMesh(times, layers, [], np.array(shifts[1:]), dynamics, mesh, expected)


def _shift(match: Match, states: Floats, weights: Floats, gap: float, guess: float) -> float:
    """The shift at which the weights, discounted over the step, sum to 1."""

    def excess(shift: float) -> float:
        return float(weights @ np.exp(-gap * match.to_rates(states + shift)) - 1)

    side = np.sign(excess(guess))
    for distance in 1e-3 * 4.0 ** np.arange(10):
        if side * excess(guess + side * distance) <= 0:
            return float(optimize.brentq(excess, guess, guess + side * distance, xtol=1e-12))
    # Only a draw of the parameters can have its floor above the curve. It then stays as near as it can.
    return float(match.to_states(np.array(-np.inf)))
