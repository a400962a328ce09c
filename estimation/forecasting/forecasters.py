"""The forecasters of one series: a random walk, and any fitted model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import task_rng
from ratefit.estimation.bayes.draws import thinned
from ratefit.estimation.forecasting.forecast import Forecast, make_forecast
from ratefit.estimation.forecasting.moments import exact_moments, moment_orders
from ratefit.estimation.forecasting.scores import NormalPrediction, PathPrediction, log_mixture
from ratefit.estimation.forecasting.walk import Block, Forecaster
from ratefit.estimation.problem.regressors import LAST, held_at
from ratefit.estimation.problem.series import sample_of
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.results.result import Result, solution_of
from ratefit.models.arrays import Floats, Ints
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Future, State, Steps
from ratefit.models.regimes.origin import Origin

#: A posterior forecasts from at most this many of its draws.
_DRAWS = 200


class RandomWalk(Forecaster[RateSeries]):
    """No change is expected. Its variance is estimated on the same rates as the models are, and as often."""

    def predict(self, history: RateSeries, block: Block) -> NormalPrediction:
        origins, clock = np.array(block.origins)[:, None], np.append(0, np.cumsum(history.periods))
        sd = sample_of(history)[block.first : block.refit].typical_change
        return NormalPrediction(history.values[origins], sd * np.sqrt(block.outcomes(clock) - clock[origins]))


@dataclass(frozen=True, eq=False)
class ModelForecaster(Forecaster[RateSeries]):
    """A model's parameters stay as they were fitted, while its filter runs on to each origin."""

    recipe: Recipe
    future_regressors: str = LAST
    _fit: Result | None = None

    @property
    def name(self) -> str:
        return self.recipe.name

    @property
    def specification(self) -> dict[str, Any]:
        return self.recipe.specification(solution_of(self._result).run.seed)

    @property
    def converged(self) -> bool:
        return self._result.converged

    def fit(self, history: RateSeries, seed: int) -> Self:
        return replace(self, _fit=self.recipe.fit(history, seed))

    def forecast(self, steps: int, **options: Any) -> Forecast:
        return make_forecast(self._result, steps, **options)

    def predict(self, history: RateSeries, block: Block) -> PathPrediction:
        shape = len(block.origins), len(block.horizons)
        made = PathPrediction(
            np.full(shape, np.nan), np.full(shape, np.nan), np.full((*shape, block.paths), np.nan)
        )
        for row, at, origin, future in self._origins(history, block):
            rng = task_rng(block.seed, at)
            chosen = np.sort(origin.assign(block.paths, rng))
            rates, regimes, _ = origin.paths(chosen, future, rng)
            moments = exact_moments(origin, future)
            orders = moment_orders(origin, np.maximum(rates.max(axis=0), -rates.min(axis=0)))
            for column, horizon in enumerate(h for h in block.horizons if h <= len(future)):
                ends, actual = rates[:, horizon - 1], history.values[at + horizon]
                if origin.model.continuous_time is None:
                    density = _last_step_density(origin, chosen, future[:horizon], actual, rng)
                else:
                    density = _log_density(
                        origin, chosen, rates[:, :horizon], regimes[:, :horizon], future[:horizon], actual
                    )
                mean = moments[0][horizon - 1] if moments else ends.mean()
                if orders[horizon - 1] <= 1:  # there is no mean, so the median is the point forecast
                    mean = np.median(ends)
                made.mean[row, column], made.log_density[row, column] = mean, density
                made.paths[row, column] = ends
        return made

    @property
    def _result(self) -> Result:
        assert self._fit is not None
        return self._fit

    def _origins(self, rates: RateSeries, block: Block) -> Iterator[tuple[int, int, Origin, Future]]:
        """The row, position, state and later steps of each origin that the model can start from."""
        solution, first = solution_of(self._result), block.first
        model, points = solution.model, thinned(solution.points, _DRAWS)
        sample = replace(sample_of(rates, model), tick=self._result.rates.tick)
        # The filter only looks back, so no state knows of a rate after its own.
        known, last_steps = sample[first : block.origins[-1]], [at - first - 1 for at in block.origins]
        lowest = solution.sample.extremes[0]
        for row, at in enumerate(block.origins):
            before = points[0]
            if (least := rates.values[first : at + 1].min()) < lowest:  # an earlier floor must make way
                lowest = least
                points = [model.admitting(point, lowest, solution.problem.fix) for point in points]
            if row == 0 or points[0] is not before:
                states = [model.states_after(point, known, last_steps) for point in points]
                stacked = Point.stack(points)
            origin = Origin(model, stacked, State.stack([by_origin[row] for by_origin in states]))
            ahead = [horizon for horizon in block.horizons if at + horizon < len(rates)]
            # A rate that came after the fit may be one that the model cannot have.
            low, high = model.state_space(model.to_params(stacked.working_params[0, 0], rates.dt))
            if ahead and low < origin.rate < high and np.isfinite(origin.states.probs).all():
                future = sample.future[at : at + ahead[-1]]
                if self.future_regressors == LAST:
                    future = held_at(future, sample.future[at - 1 : at])
                yield row, at, origin, future


def _last_step_density(
    origin: Origin, chosen: Ints, future: Future, actual: float, rng: np.random.Generator
) -> float:
    """Any model's density of the last step, averaged over paths up to the step before."""
    model, points, states, last = origin.model, origin.points, origin.states, future[-1:]
    if len(future) > 1:
        points, states = points.take(chosen), origin.paths(chosen, future[:-1], rng).state
    weights = model.next_regime_probs(points, states, last) / len(states.rate)
    return log_mixture(model.next_log_densities(points, states, last, actual), weights)


def _log_density(
    origin: Origin, chosen: Ints, rates: Floats, regimes: Ints, future: Future, actual: float
) -> float:
    """A diffusion's own density over the last stretch of each path, averaged over the paths.

    The stretch is the last stay in one regime, or the last step if the density is an approximation. When
    it is the whole horizon, no path is needed.
    """
    process, working_params = origin.model.require_continuous_time(), origin.points.working_params
    periods, horizon, holds_for_long = future.periods, len(future), process.exact_at_any_horizon
    if horizon == 1 or (origin.model.regimes == 1 and holds_for_long):
        whole = Steps(np.array([origin.rate]), np.array([actual]), periods.sum(keepdims=True), future.dt)
        densities = np.array([process.log_densities(values, whole)[0] for values in working_params])
        return log_mixture(densities, origin.next_regime_probs(future) / len(densities))
    last = regimes[:, -1]
    since = np.max((regimes != last[:, None]) * np.arange(1, horizon + 1), axis=1)
    since = since if holds_for_long else np.full_like(since, horizon - 1)
    starts = np.where(since > 0, rates[np.arange(len(rates)), since - 1], origin.rate)
    stretches = Steps(starts, np.full(len(starts), actual), np.cumsum(periods[::-1])[::-1][since], future.dt)
    edges = np.searchsorted(chosen, np.arange(len(working_params) + 1))
    densities = np.vstack(
        [
            process.log_densities(values, stretches[first:stop])
            for values, first, stop in zip(working_params, edges, edges[1:], strict=False)
        ]
    )
    return log_mixture(densities[np.arange(len(last)), last], 1 / len(last))
