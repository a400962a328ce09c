"""The shared numerical engine: one pricing PDE for each regime, coupled by the generator.

Differences are of fifth and sixth order on a stretched mesh. The mesh is halved, and its range widened,
until two answers agree; their difference is the error estimate. A mesh serves a fixed range of maturities,
so that a price does not depend on which others were asked for.
"""

from collections.abc import Callable
from operator import itemgetter
from typing import ClassVar

import numpy as np

from ratefit.models.arrays import Flags, Floats
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.moments import regime_moments
from ratefit.models.pricing.numerical.evolution import evolve
from ratefit.models.pricing.numerical.mesh import RADIUS, Mesh
from ratefit.models.pricing.numerical.payoffs import expected_payoffs, positive_part
from ratefit.models.pricing.pricer import (
    BondOptions,
    Claims,
    Curves,
    OptionValues,
    Pricer,
    YieldMoments,
    yields_of,
)
from ratefit.models.pricing.timeline import by_horizon

TOLERANCE = 1e-7
_LEVELS = 5
#: Many draws serve only for bands, which need less accuracy than this one level has.
_DRAWS_LEVEL = 1
_TINY = 1e-300


class GridPricer(Pricer):
    """Prices any diffusion, with or without regimes. A subclass replaces what it can do better."""

    bond_method: ClassVar[str] = "pde"
    option_method: ClassVar[str] = "pde"

    def curves(self, rates: Floats, maturities: Floats) -> Curves:
        def solve(draw: int, level: int, chosen: Flags, horizon: float) -> tuple[Floats, ...]:
            grid = _Grid(self.dynamics[draw], rates, horizon, horizon, level)
            prices, paying_rate = grid.bonds(maturities[chosen])
            values = np.stack([prices, paying_rate, grid.mesh.slopes(prices)], axis=-1)
            return tuple(grid.mesh.interpolate(values, rates).transpose(3, 1, 0, 2))

        prices, paying_rate, slopes, errors = self._solved(solve, maturities, least_scale=0.01)
        prices = np.where(prices > 0, prices, np.nan)
        shocks = self.dynamics.diffusion(rates)[..., None] * slopes / prices
        return Curves(np.log(prices), paying_rate / prices, shocks**2, errors)

    def options(self, rate: float, contracts: BondOptions) -> OptionValues:
        expiries, maturities, _ = contracts
        strikes = self._strikes(contracts)

        def solve(draw: int, level: int, chosen: Flags, horizon: float) -> tuple[Floats, ...]:
            grid = _Grid(self.dynamics[draw], np.array([rate]), expiries.min(), horizon, level)
            gains = grid.later_bonds(expiries[chosen], maturities[chosen]) - strikes[draw, chosen]
            weights = grid.state_prices(rate, expiries[chosen], discounted=True)
            calls = np.einsum("cnji,njc->ic", weights, positive_part(gains))
            return calls, calls - np.einsum("cnji,njc->ic", weights, gains)

        calls, puts, errors = self._solved(solve, maturities)
        return OptionValues(np.maximum(calls, 0), np.maximum(puts, 0), errors)

    def claims(self, rate: float, claims: Claims) -> tuple[Floats, Floats]:
        expiry, dates, amounts, payoff = claims

        def solve(draw: int, level: int, chosen: Flags, horizon: float) -> tuple[Floats, ...]:
            grid = _Grid(self.dynamics[draw], np.array([rate]), expiry, horizon, level)
            due = amounts[draw][:, chosen].any(axis=1)
            prices = grid.bonds(dates[due] - expiry, expiry)[0] @ amounts[draw][np.ix_(due, chosen)]
            (weights,) = grid.state_prices(rate, np.array([expiry]), discounted=True)
            by_regime = [expected_payoffs(weights[:, j].T, prices[:, j], payoff) for j in range(grid.regimes)]
            return (np.sum(by_regime, axis=0),)

        values, errors = self._solved(solve, claims.maturities)
        return values, errors

    def yield_moments(self, rate: float, horizon: float, maturities: Floats) -> YieldMoments:
        def solve(draw: int, level: int, chosen: Flags, longest: float) -> tuple[Floats, ...]:
            grid = _Grid(self.dynamics[draw], np.array([rate]), horizon, longest, level)
            log_prices = np.log(np.maximum(grid.bonds(maturities[chosen], horizon)[0], _TINY))
            yields = yields_of(log_prices, maturities[chosen], grid.mesh.nodes[:, None, None])
            (probs,) = grid.state_prices(rate, np.array([horizon]), discounted=False)
            return tuple(np.einsum("nji,njm->im", probs, yields**power) for power in (1, 2))

        def watched(found: tuple[Floats, ...]) -> Floats:
            return np.asarray(found[0] + np.sqrt(np.abs(found[1])))

        return YieldMoments(*self._solved(solve, horizon + maturities, watched))

    def _solved(
        self,
        solve: Callable[..., tuple[Floats, ...]],
        ends: Floats,
        watched: Callable[[tuple[Floats, ...]], Floats] = itemgetter(0),
        least_scale: float = 1.0,
    ) -> list[Floats]:
        """`_refined`, with each item on the mesh for the date that it ends."""

        def on_one_mesh(chosen: Flags, horizon: float) -> list[Floats]:
            return self._refined(
                lambda draw, level: solve(draw, level, chosen, horizon), watched, least_scale
            )

        return by_horizon(ends, on_one_mesh)

    def _refined(
        self,
        solve: Callable[[int, int], tuple[Floats, ...]],
        watched: Callable[[tuple[Floats, ...]], Floats],
        least_scale: float,
    ) -> list[Floats]:
        """Each of `solve`'s arrays over the draws, and then the error in what is watched."""
        if len(self.dynamics) > 1:
            draws = [solve(draw, _DRAWS_LEVEL) for draw in range(len(self.dynamics))]
            stacked = [np.array(arrays) for arrays in zip(*draws, strict=True)]
            return [*stacked, np.full_like(stacked[0], np.nan)]
        found = solve(0, 0)
        for level in range(1, _LEVELS):
            coarse, found = found, solve(0, level)
            errors = np.abs(watched(found) - watched(coarse))
            if np.all(errors <= TOLERANCE * np.maximum(np.abs(watched(found)), least_scale)):
                break
        return [array[None] for array in (*found, errors)]


class _Grid:
    """One draw's equations on a mesh. The unknowns run over nodes, and within each node over regimes."""

    def __init__(
        self, dynamics: Dynamics, rates: Floats, shortest: float, longest: float, level: int
    ) -> None:
        self.mesh = mesh_for(dynamics, rates, max(shortest, 1e-6), longest, level)
        self.regimes = regimes = dynamics.regimes
        nodes = self.mesh.nodes
        self._rates = np.repeat(nodes, regimes)
        # Very negative rates make values grow, which a step must resolve.
        longest_step, fewest_steps = 1 / max(1 + level / 2, -2 * nodes[0]), 4 + 4 * level
        self._steps = longest_step, fewest_steps
        self._half = RADIUS * regimes
        self._starts = dynamics.starts
        self._rows = [generator_rows(piece, self.mesh) for piece in dynamics.pieces]

    def bonds(self, terms: Floats, start: float = 0.0) -> Floats:
        """The values (node, regime, term) at `start` of 1, and of the short rate, paid each term later."""
        payoffs = np.column_stack([np.ones_like(self._rates), self._rates])
        values = np.repeat(payoffs[None], len(terms), axis=0)
        for rows, begin, end in reversed(self._spans(start, terms.max(), discounted=True)):
            if (beyond := terms > end).any():
                (back,) = evolve(rows, np.hstack(list(values[beyond])), np.array([end - begin]), *self._steps)
                values[beyond] = np.split(back, beyond.sum(), axis=1)
            if (within := (terms > begin) & ~beyond).any():
                values[within] = evolve(rows, payoffs, terms[within] - begin, *self._steps)
        return values.transpose(2, 1, 0).reshape(2, len(self.mesh), self.regimes, -1)

    def later_bonds(self, starts: Floats, maturities: Floats) -> Floats:
        """The price (node, regime, bond) of each bond at its own start."""
        if len(self._rows) == 1:
            return np.asarray(self.bonds(maturities - starts)[0])
        prices = np.empty((len(self.mesh), self.regimes, len(starts)))
        for start in np.unique(starts):
            prices[..., starts == start] = self.bonds(maturities[starts == start] - start, start)[0]
        return prices

    def state_prices(self, rate: float, times: Floats, *, discounted: bool) -> Floats:
        """The weight (time, node, regime then, regime now) of each state in an expectation."""
        start = np.zeros(len(self.mesh))
        near, weights = self.mesh.interpolation(np.array([rate]))
        start[near] = weights
        state = np.asarray(np.kron(start[:, None], np.eye(self.regimes)), float)
        values, (longest, fewest) = np.empty((len(times), *state.shape)), self._steps
        for rows, begin, end in self._spans(0.0, times.max(), discounted=discounted):
            within = (times > begin) & (times <= end)
            found = evolve(
                rows, state, np.append(times[within], end) - begin, longest, 2 * fewest, transposed=True
            )
            values[within], state = found[:-1], found[-1]
        return values.reshape(len(times), len(self.mesh), self.regimes, self.regimes)

    def _spans(self, start: float, length: float, *, discounted: bool) -> list[tuple[Floats, float, float]]:
        """Each operator that holds over some years, and when it begins and ends, counted from `start`."""
        edges = np.clip(np.append(self._starts - start, np.inf), 0, length)
        spans = []
        for rows, begin, end in zip(self._rows, edges, edges[1:], strict=False):
            if end > begin:
                operator = rows.copy()
                if discounted:
                    operator[:, self._half] -= self._rates
                spans.append((operator, begin, end))
        return spans


def generator_rows(dynamics: Dynamics, mesh: Mesh) -> Floats:
    """The generator of the rate and the regime together, as the rows of a banded matrix."""
    half, regimes = RADIUS * dynamics.regimes, dynamics.regimes
    rows = np.zeros((len(mesh), regimes, 2 * half + 1))
    rows[:, :, ::regimes] = _moves(dynamics, mesh).swapaxes(0, 1)
    for regime, jumps in enumerate(dynamics.generators[0]):
        rows[:, regime, half - regime : half - regime + regimes] += jumps
    return rows.reshape(len(mesh) * regimes, -1)


def _moves(dynamics: Dynamics, mesh: Mesh) -> Floats:
    """The drift's and the diffusion's weights (regime, node, offset) on each node's neighbours."""
    nodes = mesh.nodes
    # A drift may be singular at a bound, so each end takes that of its half cell, and only inwards.
    inside = np.concatenate([[nodes[:2].mean()], nodes[1:-1], [nodes[-2:].mean()]])
    drift, variance = dynamics.drift(inside)[0], dynamics.diffusion(inside)[0] ** 2
    if (power := _smooth_power(dynamics)) != 1:
        height = inside - nodes[0]
        stretch = power * height ** (power - 1)
        drift, variance = stretch * (drift + (power - 1) * variance / height / 2), stretch**2 * variance
        mesh = Mesh((nodes - nodes[0]) ** power)
    drift[:, 0], drift[:, -1] = np.maximum(drift[:, 0], 0), np.minimum(drift[:, -1], 0)
    return np.asarray(drift[..., None] * mesh.upwind(drift) + variance[..., None] / 2 * mesh.central[1])


def _smooth_power(dynamics: Dynamics) -> float:
    """The power of the rate that prices are smooth in, at a floor that the rate reaches.

    If the variance there goes as r^g and the drift as r^(g - 1), r^(2 - g) is like a square-root process.
    """
    floor, heights = dynamics.support[0], np.array([1e-10, 1e-9])
    if not np.isfinite(floor):
        return 1.0
    drift, variance = dynamics.drift(floor + heights)[0], dynamics.diffusion(floor + heights)[0] ** 2
    near, far = (2 * drift * heights / np.maximum(variance, _TINY)).T
    reflected = (near < 1) & (np.abs(far - near) < 0.01 * near)
    if not reflected.any():
        return 1.0
    low, high = variance[reflected.argmax()]
    return float(np.clip(round(2 - np.log10(high / low), 4), 0.2, 2))


def mesh_for(dynamics: Dynamics, rates: Floats, shortest: float, longest: float, level: int) -> Mesh:
    """Dense where the rate can be after the shortest time, and at any bound."""
    lower, upper = dynamics.support
    centre, time = float(np.median(rates)), min(shortest, 5.0)
    here = np.array([np.clip(centre, lower + 1e-9, upper - 1e-9)])
    moves = np.array(
        [
            each.diffusion(here) * np.sqrt(time) + np.abs(each.drift(here)) * min(time, 1)
            for each in dynamics.pieces
        ]
    )
    width = max(moves.min(), moves.max() / 10) + np.ptp(rates) / 4  # the calmest regime needs the finest mesh
    width = float(np.clip(width, 1e-6, 0.05 * max(1, abs(centre))))
    foci = [(centre, width, 1.0)] + [
        (end, 1e-6 / 2**level, 0.5) for end in (lower, upper) if np.isfinite(end)
    ]
    if np.isfinite(lower):
        # Discounting ends any path that gets this high.
        ends = lower, min(upper, 30 * 2**level * max(1, rates.max()))
    else:
        margin = max(_widest_move(each, centre, longest) for each in dynamics.pieces) * 1.2**level + 5 * width
        ends = rates.min() - margin, min(upper, rates.max() + margin)
    return Mesh.stretched(ends, foci, 0.2 / 2**level)


def _widest_move(dynamics: Dynamics, rate: float, time: float) -> float:
    """How far an unbounded rate can go. More would do harm, since values grow as the rate falls."""
    points = rate + np.array([0, -0.05, 0.05])
    drift, variance = dynamics.drift(points)[0], dynamics.diffusion(points)[0].max(axis=1) ** 2
    speed = (drift[:, 1] - drift[:, 2]) / 0.1
    _, first, second = regime_moments(drift[:, 0], speed, variance, dynamics.generators[0], time).sum(axis=2)
    spread = max(np.max(second - first**2), variance.max() * min(time, 1))
    # Discounting tilts the rate's law downwards by about its variance times its memory.
    memory = min(time, 2 * spread / max(variance.mean(), _TINY))
    margin = (
        np.abs(first).max() + np.abs(drift[:, 0]).max() * min(time, 1) + 9 * np.sqrt(spread) + spread * memory
    )
    return float(np.fmin(margin, 3 * max(1, abs(rate))))
