"""A posterior's draws as arrays, and their summaries."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.problem.problem import Problem
from ratefit.models.arrays import Floats
from ratefit.models.interface.model import P

#: Draws are thinned so that a group with a value for each observation holds no more numbers than this.
MOST_NUMBERS = 5_000_000


def thinned(points: list[P], most: int) -> list[P]:
    """At most so many, evenly spread."""
    return points[:: math.ceil(len(points) / most)]


def thinned_group(group: Any, observations: int, most: int = MOST_NUMBERS) -> Any:
    """The same of an xarray Dataset, for draws that will each have a value for every observation."""
    most = max(min(most, MOST_NUMBERS // observations), 1)
    return group.isel(draw=slice(None, None, math.ceil(group.sizes["chain"] * group.sizes["draw"] / most)))


def per_draw(group: Any, name: str, values: Floats, **axis: Any) -> Any:
    """A Dataset of values (draw, observation) for the draws of `group`."""
    import xarray

    coords = {"chain": group["chain"], "draw": group["draw"], **axis}
    shaped = values.reshape(group.sizes["chain"], group.sizes["draw"], -1)
    return xarray.Dataset({name: (tuple(coords), shaped)}, coords)


def quantity_draws(problem: Problem[Any], group: Any) -> Floats:
    """Draws (chain, draw, quantity), in the catalog's order."""
    lead = (group.sizes["chain"], group.sizes["draw"])
    blocks = [
        np.broadcast_to(group[name].to_numpy().reshape(*lead, -1), (*lead, np.prod(shape, dtype=int)))
        for name, shape in problem.catalog.shapes.items()
    ]
    return np.concatenate(blocks, axis=-1)


class Draws:
    """Draws in which a quantity does not exist, such as a generator, are left out of its summaries."""

    def __init__(self, problem: Problem[Any], idata: Any) -> None:
        self._problem, self._posterior = problem, idata["posterior"]

    @cached_property
    def _table(self) -> pd.DataFrame:
        draws = quantity_draws(self._problem, self._posterior)
        return pd.DataFrame(np.where(np.isfinite(draws), draws, np.nan).reshape(-1, draws.shape[-1]))

    def interval(self, level: float) -> tuple[Floats, Floats]:
        lower, upper = self._table.quantile([0.5 - level / 2, 0.5 + level / 2]).to_numpy()
        return lower, upper

    def stderr(self) -> Floats:
        """Half of the central 68% interval: a normal posterior's sd, and finite where theta's is not."""
        lower, upper = self.interval(0.6827)
        return np.where(upper - lower > 1e-12 * np.abs(upper), (upper - lower) / 2, np.nan)

    def sds(self) -> Floats:
        sds = self._table.std().to_numpy()
        return np.where(sds > 1e-12 * self._table.abs().max().to_numpy(), sds, np.nan)

    def covariance(self) -> Floats:
        return np.asarray(self._table.cov())
