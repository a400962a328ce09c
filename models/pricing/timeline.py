"""Time steps that land on given dates."""

from collections.abc import Callable, Sequence

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints

#: In years: what a numerical method's first grid must cover. Each later one covers twice as much.
_USUAL_HORIZON = 30.0


def timeline(stops: Floats, longest: float, fewest: int, refinement: int = 1) -> Floats:
    """Times from 0. No step exceeds `longest`, or the stop that it leads to divided by `fewest`.

    Each step is then cut into `refinement` equal parts.
    """
    stops = np.unique(np.round(np.append(stops, 0), 9))
    counts = np.ceil(np.diff(stops) / np.minimum(longest, stops[1:] / fewest) - 1e-9).astype(int) * refinement
    pieces = [np.linspace(stops[at], stops[at + 1], count + 1)[1:] for at, count in enumerate(counts)]
    return np.concatenate([[0.0], *pieces])


def steps_at(times: Floats, stops: Floats) -> Ints:
    """The position among `times` of each stop."""
    return np.searchsorted(times, stops - 1e-9)


def by_horizon(ends: Floats, solve: Callable[[Flags, float], Sequence[Floats]]) -> list[Floats]:
    """Solve the items in groups, each given a horizon that depends only on its own members' `ends`.

    The arrays of `solve` have the group's items along their last axis, and are joined in the order of `ends`.
    """
    horizons = _USUAL_HORIZON * 2 ** np.ceil(np.log2(np.maximum(ends / _USUAL_HORIZON, 1)) - 1e-9)
    groups = [solve(horizons == horizon, float(horizon)) for horizon in np.unique(horizons)]
    back = np.argsort(np.argsort(horizons, kind="stable"))
    return [np.concatenate(arrays, axis=-1)[..., back] for arrays in zip(*groups, strict=True)]
