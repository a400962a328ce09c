"""The trinomial tree of any one-factor diffusion, with its own drift or one that matches a curve.

Nodes are about sqrt(3 dt) local standard deviations apart. Each branches to the node nearest its expected
rate and to one on either side, with the chances that give the step's mean and variance. A node's rate
holds for the whole step that follows it, and a step has the parameters of its middle.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse, special

from ratefit.models.arrays import Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.numerical.mesh import Mesh
from ratefit.models.pricing.pricer import interpolated
from ratefit.models.pricing.zero_curve import ZeroCurve

#: Nodes that are less likely than this are merged into their neighbours.
_NEGLIGIBLE = 1e-15
#: A very short first step would otherwise make the later layers huge.
_WIDEST_STRIDE = 8
#: From this many bonds on, it pays to build the matrix of a step.
MANY_BONDS = 8


class Branches(NamedTuple):
    """Where each node leads (down, middle, up; node) in the next layer, and with what chance."""

    targets: Ints
    probs: Floats


class Layer(NamedTuple):
    """The nodes at one time."""

    rates: Floats
    probs: Floats
    #: Today's value of 1 paid at that node alone.
    state_prices: Floats


class Rescaling(NamedTuple):
    """A jump that multiplies the log of the rate's height over a floor, about a pivot."""

    floor: float
    pivot: float
    factor: float

    def apply(self, rates: Floats) -> Floats:
        return self.moments(rates, np.zeros(1))[0]

    def moments(self, means: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """After the jump, of lognormal heights with these moments before it."""
        heights, pivot = np.maximum(means - self.floor, 1e-100), self.pivot - self.floor
        spread = np.log1p(variances / heights**2)
        heights = (
            pivot * (heights / pivot) ** self.factor * np.exp(self.factor * (self.factor - 1) * spread / 2)
        )
        return self.floor + heights, heights**2 * np.expm1(self.factor**2 * spread)


class Match(NamedTuple):
    """How a tree is made to price a curve."""

    curve: ZeroCurve
    #: What theta(t) is multiplied by in the drift, given one piece's dynamics and the rates.
    shape: Callable[[Dynamics, Floats], Floats]
    #: By the step at whose end each one happens.
    rescalings: Mapping[int, Rescaling] = {}
    #: From the state that the dynamics move to the rate, and back. They differ only for a shadow rate.
    to_rates: Callable[[Floats], Floats] = np.asarray
    to_states: Callable[[Floats], Floats] = np.asarray


@dataclass(frozen=True, eq=False)
class Tree:
    times: Floats
    layers: list[Layer]
    branches: list[Branches]
    #: For each step, theta in the drift's added term theta * shape(r). Zero unless a curve is matched.
    adjustments: Floats
    dynamics: Dynamics

    def bonds(self, step: int, maturity_steps: Ints) -> Floats:
        """The prices (node, bond) at one step of bonds that mature then or later."""
        last = int(maturity_steps.max())
        values = np.ones((len(self.layers[last].rates), len(maturity_steps)))
        for at in range(last - 1, step - 1, -1):
            values = self._step_back(at, values)
            values[:, maturity_steps <= at] = 1
        return values

    def sweep(self, maturity_steps: Ints) -> Iterator[tuple[int, Floats]]:
        """From the last step to the first, the prices (node, bond) of those bonds that mature then or later.

        `maturity_steps` increase, so the bonds are always the last so many of them.
        """
        values = np.ones((len(self.layers[maturity_steps[-1]].rates), 1))
        yield int(maturity_steps[-1]), values
        for at in range(maturity_steps[-1] - 1, -1, -1):
            values = self._step_back(at, values)
            if at in maturity_steps:
                values = np.column_stack([np.ones(len(values)), values])
            yield at, values

    def by_regime(self, values: Floats) -> Floats:
        """A layer's values (node, ...) as (node, regime, ...)."""
        return values.reshape(-1, self.dynamics.regimes, *values.shape[1:])

    def at_states(self, step: int, values: Floats, states: Floats) -> Floats:
        """A layer's values (node, item) between its nodes, as (regime, state, item)."""
        return interpolated(self.layers[step].rates, values, states)[None]

    def _discounts(self, step: int) -> Floats:
        return np.asarray(np.exp(-self.layers[step].rates * (self.times[step + 1] - self.times[step])))

    def _step_back(self, step: int, values: Floats) -> Floats:
        """What the next layer's values (node, bond) are worth at this one."""
        (targets, probs), discounts = self.branches[step], self._discounts(step)
        if values.shape[1] < MANY_BONDS:
            return np.asarray(np.einsum("bn,bnm->nm", probs * discounts, values[targets]))
        rows = (probs * discounts).T.ravel(), targets.T.ravel(), 3 * np.arange(len(discounts) + 1)
        return np.asarray(sparse.csr_array(rows, shape=(len(discounts), len(values))) @ values)


def grow_tree(dynamics: Dynamics, rate: float, times: Floats) -> Tree:
    """The tree of a model as it stands."""
    return _grow(_Lattice(dynamics, rate, times, None), times, None)


def match_tree(dynamics: Dynamics, match: Match, times: Floats) -> Tree:
    """The tree that prices the curve's bond at every step."""
    log_prices = match.curve.log_prices(np.append(times, 2 * times[-1] - times[-2]))
    start = float(match.to_states(-log_prices[1] / times[1]))
    return _grow(_Lattice(dynamics, start, times, match), times, log_prices)


def _grow(lattice: "_Lattice", times: Floats, log_prices: Floats | None) -> Tree:
    gaps = np.append(np.diff(times), times[-1] - times[-2])
    window, probs, prices = slice(lattice.root, lattice.root + 1), np.ones(1), np.ones(1)
    layers, branches, adjustments = [Layer(lattice.rates[window], probs, prices)], [], [0.0]
    for step, gap in enumerate(gaps[:-1]):
        carried = prices * np.exp(-lattice.rates[window] * gap)
        adjustment: float | None = adjustments[-1]
        if log_prices is not None:
            adjustment = lattice.solve(
                window, step, carried, gaps[step + 1], log_prices[step + 2], adjustments[-1]
            )
        if adjustment is None:
            raise ModelError(
                f"The model cannot reach the curve's forward rate at {times[step + 1]:.3g} years: it is too "
                "near a bound of the rate."
            )
        adjustments.append(adjustment)
        targets, chances = lattice.branch(window, step, adjustment)
        first = int(targets.min())
        reached = _gathered(targets - first, chances * (probs + carried / carried.sum()))
        low, high = first + np.flatnonzero(reached > _NEGLIGIBLE)[[0, -1]]
        window, targets = slice(low, high + 1), np.clip(targets, low, high) - low
        probs, prices = (_gathered(targets, chances * mass) for mass in (probs, carried))
        branches.append(Branches(targets, chances))
        layers.append(Layer(lattice.rates[window], probs, prices))
    return Tree(times, layers, branches, np.array(adjustments[1:]), lattice.dynamics)


def _gathered(targets: Ints, masses: Floats) -> Floats:
    return np.asarray(np.bincount(targets.ravel(), masses.ravel()), float)


class _Coefficients(NamedTuple):
    """One piece of time's, at every node. The drift and the shape have their slopes in a second row."""

    drift: Floats
    shape: Floats
    variance: Floats
    #: The diffusion, over the one that the nodes are spaced for.
    widths: Floats


class _Lattice:
    """Every node that the tree might use, spaced for its first step and least diffusion."""

    def __init__(self, dynamics: Dynamics, rate: float, times: Floats, match: Match | None) -> None:
        if dynamics.regimes > 1 or dynamics.jumps:
            raise ModelError("A tree needs a diffusion with one regime.")
        self.dynamics, self._gaps = dynamics, np.diff(times)
        self._rescalings = match.rescalings if match else {}
        self._unit = max(float(times[1]), self._gaps.max() / _WIDEST_STRIDE**2)
        indices = [dynamics.piece_index(middle) for middle in times[:-1] + self._gaps / 2]
        pieces = dynamics.pieces[: indices[-1] + 1]
        nodes, self.root = _nodes(pieces, rate, np.sqrt(3 * self._unit))
        self.nodes, self.rates = nodes, match.to_rates(nodes) if match else nodes
        least = _least_diffusion(pieces, nodes)

        def coefficients(piece: Dynamics) -> _Coefficients:
            drift, diffusion = piece.drift(nodes)[0, 0], piece.diffusion(nodes)[0, 0]
            shape = match.shape(piece, nodes) if match else np.zeros_like(nodes)
            drift, shape = (np.array([values, np.gradient(values, nodes)]) for values in (drift, shape))
            widths = np.divide(diffusion, least, out=np.ones_like(nodes), where=least > 0)
            return _Coefficients(drift, shape, diffusion**2, widths)

        by_piece = [coefficients(piece) for piece in pieces]
        self._by_step = [by_piece[index] for index in indices]

    def branch(self, window: slice, step: int, adjustment: float) -> tuple[Ints, Floats]:
        """The mean and variance are those of the drift made linear at each node."""
        nodes, rates, last = self.nodes, self.nodes[window], len(self.nodes) - 1
        own, gap = self._by_step[step], self._gaps[step]
        drift, slope = own.drift[:, window] + adjustment * own.shape[:, window]
        growth = np.minimum(slope * gap, 30)
        mean = np.clip(rates + drift * gap * special.exprel(growth), nodes[0], nodes[-1])
        halfway = rates + (mean - rates) * special.expit(-growth / 2)
        variance = np.interp(halfway, nodes, own.variance) * gap * np.exp(growth)
        if step in self._rescalings:
            mean, variance = self._rescalings[step].moments(mean, variance)
            mean, own = np.clip(mean, nodes[0], nodes[-1]), self._by_step[min(step + 1, len(self._gaps) - 1)]

        above = np.clip(np.searchsorted(nodes, mean), 1, last)
        middle = np.clip(above - (nodes[above] - mean > mean - nodes[above - 1]), 1, last - 1)
        strides = np.maximum(np.rint(np.sqrt(gap / self._unit) * own.widths[middle]), 1).astype(np.int64)
        targets = np.clip(middle + np.array([[-1], [0], [1]]) * strides, 0, last)
        down, centre, up = nodes[targets] - mean
        # Next to a bound, three nodes may be unable to hold the variance. The mean is always kept.
        variance = np.clip(variance, np.maximum(-down * centre, -up * centre), -down * up)
        falls = (variance + centre * up) / ((centre - down) * (up - down))
        rises = (variance + centre * down) / ((up - centre) * (up - down))
        return targets, np.maximum([falls, 1 - falls - rises, rises], 0)

    def solve(
        self, window: slice, step: int, carried: Floats, next_gap: float, log_price: float, guess: float
    ) -> float | None:
        """The adjustment that gives this price to the bond that matures one step after the next layer."""

        def excess(adjustment: float) -> float:
            targets, chances = self.branch(window, step, adjustment)
            value = np.sum(chances * np.exp(-self.rates[targets] * next_gap), axis=0) @ carried
            return float(np.log(value) - log_price)

        shape = self._by_step[step].shape[0, window]
        effect = max(float(carried @ shape / carried.sum()), 1e-12) * self._gaps[step] * next_gap
        miss = excess(guess)
        if abs(miss) < 1e-14:
            return guess
        for doublings in range(40):
            other = guess + 1.1 * 2**doublings * miss / effect
            if excess(other) * miss <= 0:
                return float(optimize.brentq(excess, guess, other, xtol=1e-13 / effect))
        return None


def _nodes(pieces: list[Dynamics], rate: float, spacing: float) -> tuple[Floats, int]:
    """Nodes `spacing` apart in the integral of dr / diffusion, and the position of the one at `rate`."""
    lower, upper = pieces[0].support
    size = max(1, abs(rate))
    bounds = [end for end in (lower, upper) if np.isfinite(end)]
    ends = (
        (lower + 1e-12, min(upper - 1e-12, 30 * size))
        if np.isfinite(lower)
        else (-3 * size, min(upper, 3 * size))
    )
    table = Mesh.stretched(ends, [(rate, 0.01, 1), *((end, 1e-12, 1) for end in bounds)], 0.01).nodes
    middles = (table[1:] + table[:-1]) / 2
    room = np.minimum(middles - lower, upper - middles)
    # Limits on the gaps keep the nodes finite in number where the diffusion vanishes.
    gaps = np.maximum(_least_diffusion(pieces, middles) * spacing, np.minimum(3e-4 * room, 2e-5 * size))
    counts = np.append(0, np.cumsum(np.diff(table) / np.minimum(gaps, np.maximum(room, 0.1))))
    counts -= np.interp(rate, table, counts)
    whole = np.arange(min(np.ceil(counts[0] + 0.5), 0), max(np.floor(counts[-1] - 0.5), 0) + 1)
    nodes = np.unique([*ends, *np.where(whole == 0, np.clip(rate, *ends), np.interp(whole, counts, table))])
    return nodes, int(np.abs(nodes - rate).argmin())


def _least_diffusion(pieces: list[Dynamics], rates: Floats) -> Floats:
    diffusions = np.array([piece.diffusion(rates)[0, 0] for piece in pieces])
    return np.asarray(np.maximum(diffusions.min(axis=0), diffusions.max(axis=0) / _WIDEST_STRIDE))
