"""Lin's coupled tree: each branch of the rate's trinomial tree branches again, for the firm.

The rate's branch fixes the part of the firm's shock that the two share, and the firm's branches give the rest
its mean and variance. They are five rather than his three, so that they also undo the skew of the rate's
branches, which would otherwise pass to the firm as an error that shrinks only with the root of the step.

The joint law of the survivors is carried forward. The barrier is a node, and mass that jumps past it is taken
from its mirror image as well, which counts the paths that cross between two dates.
"""

from dataclasses import dataclass

import numpy as np
from scipy import interpolate

from ratefit.models.arrays import Floats, Ints, compiled, jitable
from ratefit.models.credit.firm import Defaults, Firm, Moves
from ratefit.models.pricing.numerical.tree import Branches, Tree
from ratefit.models.pricing.term_structure import TermStructure
from ratefit.models.pricing.timeline import steps_at, timeline

#: A node with less mass than this is dropped.
_NEGLIGIBLE = 1e-14
#: The most nodes for the firm at level 0.
_MOST_NODES = 400
#: In sds. The branches of a rate with almost no diffusion are too lopsided to stand for a normal shock.
_LARGEST_SHOCK = 4.0
#: Past this correlation, the rate's branches all but fix the firm's.
_NEARLY_PERFECT = 0.96


@dataclass(frozen=True, eq=False)
class _Survivors:
    #: The chance and the state price of each node: (rate, distance, 2).
    masses: Floats
    distances: Floats
    spacing: float

    def above(self, threshold: float) -> Floats:
        """Both totals. Each node's mass is spread smoothly over its cell."""
        masses = np.pad(self.masses.sum(axis=0), [(1, 1), (0, 0)])
        edges = self.distances[0] + self.spacing * (np.arange(len(masses)) - 1.5)
        beyond = masses[::-1].cumsum(axis=0)[::-1]
        return np.asarray(interpolate.CubicSpline(edges, beyond)(np.clip(threshold, edges[1], edges[-1])))


def coupled_tree(firm: Firm, structure: TermStructure, horizons: Floats, level: int) -> Defaults:
    """Each level halves the steps. The error is of first order in them."""
    # The first step sets how close the rate's nodes are, so short horizons get small trees of their own.
    scales, found = np.minimum(np.floor(np.log10(horizons)), 0), np.empty((2, len(horizons)))
    for scale in np.unique(scales):
        found[:, scales == scale] = _one_tree(firm, structure, horizons[scales == scale], level)
    return Defaults(*found)


def _one_tree(firm: Firm, structure: TermStructure, horizons: Floats, level: int) -> Floats:
    stops = structure.pricer.dynamics.with_changes(firm.stops(horizons))
    tree = structure.tree(timeline(stops, _longest_step(firm, horizons.max()), 6, 2**level))
    moves, thresholds, due = firm.moves(tree.times), firm.thresholds(horizons), steps_at(tree.times, horizons)
    floor, ceiling = _distance_range(firm, tree, moves, thresholds.max())
    # With next to no shock of its own, the firm must move by one node a branch: by two, it would skip half.
    share = (
        firm.correlation**2 if abs(firm.correlation) > _NEARLY_PERFECT else max(1 - firm.correlation**2, 0.25)
    )
    # A grid that became finer would leave gaps between the nodes that have mass.
    spacings = np.maximum.accumulate(moves.sd) * np.sqrt(3 * share)
    spacings = np.maximum(
        spacings, (ceiling - floor) / (_MOST_NODES * 2 ** (level / 2)) * spacings / spacings[-1]
    )

    alive, found = (
        _Survivors(np.ones((1, 1, 2)), np.array([firm.distance]), 0.0),
        np.empty((2, len(horizons))),
    )
    for step, spacing in enumerate(spacings):
        ends = int(np.floor(floor / spacing)), int(np.ceil(ceiling / spacing))
        alive = _advance(firm, tree, moves, step, alive, spacing, ends)
        totals = np.array([1, tree.layers[step + 1].state_prices.sum()])
        for at in np.flatnonzero(due == step + 1):
            found[:, at] = 1 - alive.above(thresholds[at]) / totals
    return found


def _longest_step(firm: Firm, last: float) -> float:
    """Short beside the leverage's memory, and beside the time that the barrier takes to outrun the noise."""
    pace = np.abs(firm.drift_integrals(np.linspace(0, last, 41))).max() * 40 / last
    outrun = max((firm.volatility / max(pace, 1e-9)) ** 2 / 4, 0.05)
    return float(max(min(0.2, 0.2 / max(firm.speed, 1e-9), outrun), last / 300))


def _distance_range(firm: Firm, tree: Tree, moves: Moves, threshold: float) -> tuple[float, float]:
    """The distances beyond which the firm's fate is settled, so that the grid can end there."""
    likely = np.array(
        [layer.rates[layer.probs > 1e-4 * layer.probs.max()][[0, -1]] for layer in tree.layers[:-1]]
    )
    drifts = moves.intercept[:, None] + (moves.loading * np.diff(tree.times))[:, None] * likely
    noise = 5 * firm.volatility * np.sqrt(tree.times[-1])
    fall, rise = np.maximum(-drifts.min(axis=1), 0), np.maximum(drifts.max(axis=1), 0)
    ceiling = max(firm.distance, threshold) + noise + fall.sum()
    return 0.0 if firm.barrier else min(firm.distance, 0) - noise - rise.sum(), ceiling


def _advance(
    firm: Firm, tree: Tree, moves: Moves, step: int, alive: _Survivors, spacing: float, ends: tuple[int, int]
) -> _Survivors:
    branches, next_rates, sd = tree.branches[step], tree.layers[step + 1].rates, moves.sd[step]
    integrals = tree.layers[step].rates * (tree.times[step + 1] - tree.times[step])
    drifts = moves.intercept[step] + moves.loading[step] * integrals
    shared = firm.correlation * sd / spacing * _shocks(branches, next_rates)
    second = np.maximum((sd / spacing) ** 2 - (branches.probs * shared**2).sum(axis=0), 0)
    # Beyond these limits on the higher moments, ripples on the grid would grow.
    most = np.minimum(2 * second, 0.5)
    third = np.clip(-(branches.probs * shared**3).sum(axis=0), -most, most)
    fourth = np.minimum(3 * second, 2) * second
    masses = _spread(
        alive.masses,
        moves.decay[step] * alive.distances / spacing,
        branches.targets,
        branches.probs,
        np.exp(-integrals),
        drifts / spacing + shared,
        np.column_stack([second, third, fourth]),
        np.minimum(2 * drifts * spacing / sd**2, 2),
        np.zeros((len(next_rates), ends[1] - ends[0] + 1, 2)),
        ends[0],
    )
    used = np.flatnonzero(np.asarray(masses.any(axis=0)).any(axis=1))
    first, last = used[[0, -1]] if len(used) else (0, 0)
    distances = spacing * (ends[0] + np.arange(first, last + 1))
    return _Survivors(np.ascontiguousarray(masses[:, first : last + 1]), distances, spacing)


def _shocks(branches: Branches, next_rates: Floats) -> Floats:
    """The rate's standardised move along each branch: (branch, node)."""
    moves = next_rates[branches.targets] - next_rates[branches.targets[1]]
    moves -= (branches.probs * moves).sum(axis=0)
    sds = np.sqrt((branches.probs * moves**2).sum(axis=0))
    return np.asarray(moves / np.maximum(sds, np.abs(moves).max(axis=0) / _LARGEST_SHOCK + 1e-300))


@compiled
def _spread(
    masses: Floats,
    positions: Floats,
    targets: Ints,
    chances: Floats,
    discounts: Floats,
    shifts: Floats,
    central_moments: Floats,
    mirror_slopes: Floats,
    out: Floats,
    lowest: int,
) -> Floats:
    """One step, with distances in units of the new grid. A grid whose lowest node is 0 absorbs there."""
    last = out.shape[1] - 1
    for node in range(len(masses)):
        second, third, fourth = central_moments[node]
        for branch in range(3):
            row, shift, weight = (
                out[targets[branch, node]],
                shifts[branch, node] - lowest,
                chances[branch, node],
            )
            for at in range(len(positions)):
                chance, price = weight * masses[node, at, 0], weight * masses[node, at, 1] * discounts[node]
                if abs(chance) + abs(price) < _NEGLIGIBLE:
                    continue
                middle = int(np.floor(positions[at] + shift + 0.5))
                shares = _five_shares(positions[at] + shift - middle, second, third, fourth)
                if 2 < middle < last - 1:  # nearly every node, so it is worth a path without the checks
                    for side in range(5):
                        row[np.uint64(middle + side - 2), 0] += shares[side] * chance
                        row[np.uint64(middle + side - 2), 1] += shares[side] * price
                    continue
                for side in range(5):
                    reached, share = middle + side - 2, shares[side]
                    if lowest == 0 and reached <= 0:
                        reached = -reached
                        share *= -np.exp(min(mirror_slopes[node] * reached, 3.0)) * (0 < reached <= last)
                    row[min(max(reached, 0), last), 0] += share * chance
                    row[min(max(reached, 0), last), 1] += share * price
    return out


@jitable
def _five_shares(mean: float, second: float, third: float, fourth: float) -> tuple[float, ...]:
    """The chances of the nodes -2 to 2 that give this mean and these central moments."""
    square = second + mean**2
    cube = third + mean * (3 * second + mean**2)
    quartic = fourth + mean * (4 * third + mean * (6 * second + mean**2))
    far, far_skew = (quartic - square) * (1 / 24), (cube - mean) * (1 / 12)
    near, near_skew = square / 2 - 4 * far, mean / 2 - 2 * far_skew
    return far - far_skew, near - near_skew, 1 - 2 * (near + far), near + near_skew, far + far_skew
