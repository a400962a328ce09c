"""The search for Ehrenfest's grid: first its spacing and place, then how far it extends past the rates.

Snapping makes the likelihood a step function of the spacing and the place. Given those it is smooth.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from ratefit.models.arrays import Floats
from ratefit.models.diffusions import bounded
from ratefit.models.diffusions.numerics.urn import Snapped
from ratefit.models.interface.parameters import Held
from ratefit.models.interface.sample import Steps

_NAMES = ("lower", "upper", "levels")
_MOST_LEVELS = 5000
#: Rates that never move by more than this many of their own spacings are on a grid, not merely rounded.
_LONGEST_JUMP = 12

Grid = tuple[float, float, float]


def choose_grid(steps: Steps, held: Held) -> dict[str, float]:
    """Whichever of lower, upper and levels are not held."""
    if all(name in held for name in _NAMES):
        return {}
    ends = _on_own_grid(steps, held) or Ends(steps, held, _any_grid(steps, held))
    return {name: float(x) for name, x in zip(_NAMES, ends.best(), strict=True) if name not in held}


def profile(steps: Steps, held: Held, settled: Held, name: str, drop: float) -> tuple[float, float]:
    """With the spacing and the place as estimated, so that the snapped rates stay the same."""
    lower, upper, levels = ({**held, **settled}[key] for key in _NAMES)
    ends = Ends(steps, held, (lower, upper, levels))
    if name in _NAMES:
        return ends.interval(name, drop)
    most = ends.least_loss() + drop

    @cache
    def excess(log_kappa: float) -> float:
        return Ends(steps, {**held, name: math.exp(log_kappa)}, (lower, upper, levels)).least_loss() - most

    centre = math.log(Snapped(steps, lower, upper, levels).best(None, held.get("theta"))[1])

    def end(direction: int) -> float:
        inside = centre
        for distance in (0.25, 0.5, 1, 2, 4):
            if excess(outside := centre + direction * distance) > 0 >= excess(inside):
                return math.exp(scipy.optimize.brentq(excess, inside, outside, xtol=0.005))
            inside = outside
        return 0.0 if direction < 0 else np.inf

    return end(-1), end(1)


class Ends:
    """The grids that share one's spacing and place, by their numbers of steps below and above the rates."""

    def __init__(self, steps: Steps, held: Held, grid: Grid) -> None:
        self._steps, self._held = steps, held
        lower, upper, levels = grid
        self._spacing = (upper - lower) / levels
        low, high = bounded.covered(steps, held)
        rooms = {"lower": low - lower, "upper": upper - high}
        below, above = (
            0 if end in held else math.floor(room / self._spacing + 1e-6) for end, room in rooms.items()
        )
        self._origin, self._given = grid, (below, above)
        self._furthest = max(below, above, math.ceil(bounded.FURTHEST * (high - low) / self._spacing))
        self.loss = cache(self._loss)

    def grid(self, below: int, above: int) -> Grid:
        down, up = below - self._given[0], above - self._given[1]
        lower, upper, levels = self._origin
        return lower - down * self._spacing, upper + up * self._spacing, levels + down + up

    def best(self) -> Grid:
        return self.grid(*self._lowest()[1])

    def least_loss(self) -> float:
        return self._lowest()[0]

    def _lowest(self) -> tuple[float, tuple[int, int]]:
        return self._profile(
            "lower", _local_minimum(lambda count: self._profile("lower", count)[0], self._given[0])
        )

    def interval(self, name: str, drop: float) -> tuple[float, float]:
        at, most = _NAMES.index(name), self.loss(*self._given) + drop
        start, ends = (*self._given, sum(self._given))[at], []
        for direction in (-1, 1):
            count, stride = start, 1
            while stride:  # double while inside the interval, then halve
                if self._profile(name, count + direction * stride)[0] <= most:
                    count, stride = count + direction * stride, 2 * stride
                else:
                    stride //= 4 if stride > 2 else 2
            margins = self._profile(name, count)[1] if count != start else self._given
            unbounded = direction > 0 and count >= self._furthest
            ends.append((-np.inf if name == "lower" else np.inf) if unbounded else self.grid(*margins)[at])
        return min(ends), max(ends)

    def _profile(self, name: str, count: int) -> tuple[float, tuple[int, int]]:
        """The least loss, and where, with one margin or their sum at `count`."""
        below, above = self._given
        if name == "levels":
            share = (
                0 if "lower" in self._held else 1 if "upper" in self._held else below / max(below + above, 1)
            )
            below = _local_minimum(lambda i: self.loss(i, count - i), round(share * count))
            above = count - below
        elif "levels" in self._held:
            below, above = (count, below + above - count)[:: 1 if name == "lower" else -1]
        elif name == "lower":
            below, above = count, _local_minimum(lambda j: self.loss(count, j), above)
        else:
            below, above = _local_minimum(lambda i: self.loss(i, count), below), count
        return self.loss(below, above), (below, above)

    def _loss(self, below: int, above: int) -> float:
        held, grid = self._held, self.grid(below, above)
        moved = any(
            name in held and x != given for name, x, given in zip(_NAMES, grid, self._origin, strict=True)
        )
        if moved or not 0 <= min(below, above) <= max(below, above) <= self._furthest:
            return np.inf
        loss = -Snapped(self._steps, *grid).best(held.get("kappa"), held.get("theta"))[0]
        return loss if np.isfinite(loss) else np.inf


def _local_minimum(loss: Callable[[int], float], start: int) -> int:
    """A whole number that is no worse than its neighbours, by strides that grow while they gain."""
    stride = 1
    while stride:
        step = min((start - stride, start + stride), key=loss)
        start, stride = (step, 2 * stride) if loss(step) < loss(start) - 1e-3 else (start, stride // 2)
    return start


def _on_own_grid(steps: Steps, held: Held) -> Ends | None:
    """Rates that already lie on a coarse grid keep its spacing.

    A finer grid would raise the probability over the grid step without describing them better.
    """
    low, high = steps.extremes
    moves = np.abs(steps.end - steps.start)
    spacing = moves[moves > 1e-9 * (high - low)].min()
    lower, upper = held.get("lower", low), held.get("upper", high)
    places = (np.r_[steps.end, lower, upper] - steps.start[0]) / spacing
    if moves.max() > _LONGEST_JUMP * spacing or np.abs(places - np.rint(places)).max() > 1e-4:
        return None
    inner = round((upper - lower) / spacing)
    spacing, spare = (upper - lower) / inner, int(held.get("levels", inner)) - inner
    below = 0 if "lower" in held else spare if "upper" in held else spare // 2
    grid = lower - below * spacing, upper + (spare - below) * spacing, inner + spare
    fits = spare >= 0 and grid[0] < held.get("theta", (low + high) / 2) < grid[1]
    return Ends(steps, held, grid) if fits else None


def _any_grid(steps: Steps, held: Held) -> Grid:
    low, high = bounded.covered(steps, held)
    given = held.get("kappa"), held.get("theta")

    def grid(x: Floats) -> Grid:
        below, above = (high - low) * np.exp(x[:2])
        levels = held.get("levels", round(np.exp(x[2])))
        return held.get("lower", low - below), held.get("upper", high + above), levels

    def rough_loss(x: Floats) -> float:
        snapped = Snapped(steps, *grid(x))
        return float(np.nan_to_num(-snapped.loglik(*snapped.guess(*given)), nan=np.inf))

    margin = np.log([1e-3, bounded.FURTHEST])
    bounds = [margin, margin, np.log([2, _MOST_LEVELS])]
    optimum = scipy.optimize.differential_evolution(
        rough_loss, bounds, popsize=15, maxiter=40, tol=0, polish=False, seed=0
    )
    return max(map(grid, optimum.population), key=lambda one: Snapped(steps, *one).best(*given)[0])
