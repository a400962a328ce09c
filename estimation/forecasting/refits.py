"""The forecasts of a backtest: each from a fit to earlier rates, and a filter run up to its own date."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import task_rng
from ratefit.estimation.bayes.draws import thinned
from ratefit.estimation.forecasting.scores import SCORES, Prediction, predict, score_random_walk
from ratefit.estimation.problem.regressors import LAST, held_at
from ratefit.estimation.problem.samples import Windows
from ratefit.estimation.problem.series import sample_of
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.results.result import Result, solution_of
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import State
from ratefit.models.regimes.origin import Origin

#: A posterior forecasts from at most this many of its draws.
_DRAWS = 200


@dataclass(frozen=True)
class RefitSchedule:
    """Positions count from 0. An origin is the position of the last rate that a forecast may use."""

    horizons: tuple[int, ...]
    window: int
    rolling: bool
    refit: int
    #: Whether forecasts hold each regressor at its `last` value, or are given the `actual` later ones.
    future_regressors: str = LAST

    def refits(self, count: int) -> range:
        return range(self.window - 1, count - self.horizons[0], self.refit)

    def first_used(self, refit: int) -> int:
        return refit + 1 - self.window if self.rolling else 0

    def origins(self, refit: int, count: int) -> range:
        return range(refit, min(refit + self.refit, count - self.horizons[0]))

    def all_origins(self, count: int) -> list[int]:
        return [at for refit in self.refits(count) for at in self.origins(refit, count)]

    def overlap(self, horizon: int) -> int:
        """How many forecasts of this horizon share a step."""
        return horizon


@dataclass(frozen=True)
class ThinnedSchedule(RefitSchedule):
    """Forecasts from every `stride`-th date only, which costs less and loses little where they overlap."""

    stride: int = 1

    def origins(self, refit: int, count: int) -> range:
        return super().origins(refit, count)[:: self.stride]

    def overlap(self, horizon: int) -> int:
        return math.ceil(horizon / self.stride)


def predictions(
    fit: Result,
    rates: RateSeries,
    first: int,
    origins: range,
    horizons: Sequence[int],
    paths: int,
    seed: int,
    future_regressors: str = LAST,
) -> Iterator[list[Prediction]]:
    """From each origin, the forecasts of a fit to the rates from `first` on. None where it cannot start."""
    solution = solution_of(fit)
    model, points = solution.model, thinned(solution.points, _DRAWS)
    sample = replace(sample_of(rates, model), tick=fit.rates.tick)
    # The filter only looks back, so no state knows of a rate after its own.
    known, last_steps = sample[first : origins[-1]], [at - first - 1 for at in origins]
    lowest = solution.sample.extremes[0]
    for row, at in enumerate(origins):
        before = points[0]
        if (least := rates.values[first : at + 1].min()) < lowest:  # a floor set from the past must make way
            lowest = least
            points = [model.admitting(point, lowest, solution.problem.fix) for point in points]
        if row == 0 or points[0] is not before:
            with np.errstate(all="ignore"):
                states = [model.states_after(point, known, last_steps) for point in points]
            stacked = Point.stack(points)
        ahead = [horizon for horizon in horizons if at + horizon < len(rates)]
        origin = Origin(model, stacked, State.stack([by_origin[row] for by_origin in states]))
        made = []
        if ahead and _can_start(origin, rates.dt):
            later, future = rates.values[at + 1 :][: ahead[-1]], sample.future[at : at + ahead[-1]]
            if future_regressors == LAST:
                future = held_at(future, sample.future[at - 1 : at])
            with np.errstate(all="ignore"):  # an explosive fit is counted later
                made = predict(origin, later, future, ahead, paths, task_rng(seed, at))
        yield made


class Forecaster:
    """The task that fits one recipe at one date, and scores its forecasts until the next refit."""

    def __init__(
        self, rates: RateSeries, recipes: Sequence[Recipe], schedule: RefitSchedule, paths: int, seed: int
    ) -> None:
        self._rates, self._windows, self._recipes = rates, Windows(rates), recipes
        self._schedule, self._paths, self._seed = schedule, paths, seed

    def __call__(self, item: Sequence[int]) -> dict[str, Any]:
        rates, schedule, (recipe, refit) = self._rates, self._schedule, item
        first, origins = schedule.first_used(refit), schedule.origins(refit, len(rates))
        fit = self._recipes[recipe].fit(self._windows.between(first, refit), self._seed)
        scores, horizons = self._empty(origins), schedule.horizons
        made = predictions(
            fit, rates, first, origins, horizons, self._paths, self._seed, schedule.future_regressors
        )
        for row, (at, own) in enumerate(zip(origins, made, strict=True)):
            with np.errstate(all="ignore"):
                for column, prediction in enumerate(own):
                    scores[row, column] = prediction.scores(rates.values[at + horizons[column]])
        return {"scores": scores, "converged": fit.converged}

    def random_walk(self, refit: int) -> Floats:
        """Its variance is estimated on the same rates as the models are, and as often."""
        rates, schedule = self._rates, self._schedule
        origins, horizons = schedule.origins(refit, len(rates)), np.array(schedule.horizons)
        sd = sample_of(rates)[schedule.first_used(refit) : refit].typical_change
        scores, clock = self._empty(origins), np.concatenate([[0], np.cumsum(rates.periods)])
        for row, at in enumerate(origins):
            ends = at + horizons[at + horizons < len(rates)]
            with np.errstate(all="ignore"):  # a window of one pegged rate has no variance
                scores[row, : len(ends)] = score_random_walk(
                    rates.values[at], sd * np.sqrt(clock[ends] - clock[at]), rates.values[ends]
                )
        return scores

    def failed(self, refit: int) -> Floats:
        return self._empty(self._schedule.origins(refit, len(self._rates)))

    def _empty(self, origins: range) -> Floats:
        return np.full((len(origins), len(self._schedule.horizons), len(SCORES)), np.nan)


def _can_start(origin: Origin, dt: float) -> bool:
    """A rate that came after the fit may be one that the model cannot have."""
    model = origin.model
    low, high = model.state_space(model.to_params(origin.points.working_params[0, 0], dt))
    return bool(low < origin.rate < high and np.isfinite(origin.states.probs).all())
