"""A posterior's draws as arrays, and what is averaged over them."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point
from ratefit.models.regimes.model import Inference

#: Regime probabilities are averaged over at most this many draws, which leaves an error near 0.003.
_AVERAGED = 1000


def thinned(points: list[Point], most: int) -> list[Point]:
    return points[:: math.ceil(len(points) / most)]


def points_of(problem: SeriesProblem, group: Any) -> list[Point]:
    """A point for each draw in an xarray Dataset, chain after chain."""
    count, regimes = group.sizes["chain"] * group.sizes["draw"], problem.model.regimes
    columns = [group[p.name].to_numpy().reshape(count, -1) for p in problem.model.working]
    working_params = np.stack([np.broadcast_to(column, (count, regimes)) for column in columns], axis=-1)
    name, guess = problem.model.transitions.variable, problem.constraints.guess.transition
    transitions = group[name].to_numpy() if name in group else guess
    transitions = np.broadcast_to(transitions.reshape(-1, *guess.shape), (count, *guess.shape))
    return [
        Point(np.array(v, float, order="C"), np.array(t, float, order="C"))
        for v, t in zip(working_params, transitions, strict=True)
    ]


def relabelled(problem: SeriesProblem, group: Any) -> Any:
    """The Dataset with each draw's regimes in order, for a model whose sampler cannot keep them so."""
    points, transitions = [problem.in_order(p) for p in points_of(problem, group)], problem.model.transitions
    working_params, chains = Point.stack(points)
    values: dict[str, Any] = {transitions.variable: chains}
    if f"{transitions.variable}_free" in group:
        values[f"{transitions.variable}_free"] = np.array([transitions.to_sampled(each) for each in chains])
    for column in np.flatnonzero(problem.model.switches):
        values[problem.model.working[column].name] = working_params[..., column]
    return group.assign(
        {name: group[name].copy(data=new.reshape(group[name].shape)) for name, new in values.items()}
    )


def dims_of(problem: SeriesProblem, name: str, shape: tuple[int, ...]) -> tuple[str, ...]:
    """An axis as long as the regimes is `regime`, or `to` if it is the second."""
    by_regime = not (problem.model.transitions.varies and name == problem.model.transitions.variable)
    return tuple(
        ("regime", "to")[axis] if by_regime and length == problem.model.regimes else f"{name}_dim_{axis}"
        for axis, length in enumerate(shape)
    )


def with_quantities(problem: SeriesProblem, group: Any, points: list[Point]) -> Any:
    """The Dataset with every reported quantity. A shared parameter that was sampled stays a scalar."""
    flat = problem.catalog.evaluate_all(points)
    named = problem.catalog.split(flat.reshape(group.sizes["chain"], group.sizes["draw"], -1))
    for name, array in named.items():
        if name in group and group[name].ndim < array.ndim:
            array = array[..., 0]
        group = group.assign({name: (("chain", "draw", *dims_of(problem, name, array.shape[2:])), array)})
    labels = np.arange(1, problem.model.regimes + 1)
    return group.assign_coords({dim: labels for dim in ("regime", "to") if dim in group.dims})


def quantity_draws(problem: SeriesProblem, group: Any) -> Floats:
    """Draws (chain, draw, quantity), in the catalog's order."""
    lead = (group.sizes["chain"], group.sizes["draw"])
    blocks = [
        np.broadcast_to(group[name].to_numpy().reshape(*lead, -1), (*lead, np.prod(shape, dtype=int)))
        for name, shape in problem.catalog.shapes.items()
    ]
    return np.concatenate(blocks, axis=-1)


class Draws:
    """Draws in which a quantity does not exist, such as a generator, are left out of its summaries."""

    def __init__(self, problem: SeriesProblem, idata: Any) -> None:
        self._problem, self._posterior = problem, idata["posterior"]

    @cached_property
    def points(self) -> list[Point]:
        return points_of(self._problem, self._posterior)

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

    def covariance(self) -> Floats:
        return np.asarray(self._table.cov())

    def average_inference(self) -> Inference:
        points = thinned(self.points, _AVERAGED)
        totals: list[Any] = [0.0] * len(Inference._fields)
        for point in points:
            inference = self._problem.model.infer(point, self._problem.sample)
            totals = [total + part for total, part in zip(totals, inference, strict=True)]
        return Inference(*(total / len(points) for total in totals))
