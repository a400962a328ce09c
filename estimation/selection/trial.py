"""The pool's backtest. Its members, and its weights, know only of the rates up to each forecast's date."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import FAILURES, parallel_map
from ratefit.estimation.forecasting.refits import RefitSchedule, predictions
from ratefit.estimation.forecasting.scores import SCORES, TAILS, Prediction, log_mixture, sample_crps
from ratefit.estimation.problem.samples import Windows
from ratefit.estimation.progress import Progress
from ratefit.estimation.selection.members import MEMBERS, member_recipes
from ratefit.estimation.selection.mixture import (
    cramer_distances,
    mixture_crps,
    mixture_quantiles,
    probability_grid,
)
from ratefit.estimation.selection.weights import pool_weights
from ratefit.models.arrays import Floats, Ints
from ratefit.models.errors import ModelError

_GRID = probability_grid(31)
#: What is kept of a member's forecast. Its distance to each member and its quantiles follow.
_MEAN, _LOG_SCORE, _CRPS, _PIT, _DISTANCES = range(5)
_QUANTILES = _DISTANCES + len(MEMBERS)
#: The first weights are learnt on the later half of the first window, from at most so many forecasts.
_WARM_UP_REFITS, _WARM_UP_ORIGINS, _WARM_UP_PATHS, _SMALLEST_WINDOW = 3, 120, 300, 10
#: The weights are learnt again after this many forecasts.
_RELEARN = 12


class Block(NamedTuple):
    """The members are fitted to the rates from `first` to `refit`, and forecast from there until `stop`."""

    first: int
    refit: int
    stop: int
    stride: int
    paths: int

    @property
    def origins(self) -> range:
        return range(self.refit, self.stop, self.stride)


@dataclass(frozen=True, eq=False)
class PoolTrial:
    #: (origin, horizon, score), at the schedule's own origins.
    scores: Floats
    #: (origin, horizon): the share of each forecast that lay below the rate that came.
    pits: Floats
    #: (horizon, member), learnt from all of the forecasts.
    weights: Floats


class MemberForecaster:
    """The task that fits every member at one date, and keeps enough of each forecast to score any mixture."""

    def __init__(self, rates: RateSeries, horizons: Sequence[int], seed: int) -> None:
        self._rates, self._windows, self._horizons, self._seed = rates, Windows(rates), horizons, seed

    def __call__(self, item: Sequence[int]) -> Floats:
        block = Block(*item)
        kept = self.empty(block)
        for row, at in enumerate(zip(*self._forecasts(block), strict=True)):
            for column, horizon in enumerate(self._horizons):
                made = {member: own[column] for member, own in enumerate(at) if _is_usable(own, column)}
                if made:
                    self._keep(kept[row, column], made, self._rates.values[block.origins[row] + horizon])
        return kept

    def empty(self, block: Block) -> Floats:
        return np.full(
            (len(block.origins), len(self._horizons), len(MEMBERS), _QUANTILES + len(_GRID)), np.nan
        )

    def _forecasts(self, block: Block) -> Iterator[Iterator[list[Prediction]]]:
        window = self._windows.between(block.first, block.refit)
        for member, recipe in enumerate(member_recipes(window)):
            try:
                fit = recipe.fit(window, self._seed)
            except FAILURES:  # the other members share its weight
                yield ([] for _ in block.origins)
            else:
                stream = self._seed * len(MEMBERS) + member
                yield predictions(
                    fit, self._rates, block.first, block.origins, self._horizons, block.paths, stream
                )

    @staticmethod
    def _keep(kept: Floats, made: dict[int, Prediction], actual: float) -> None:
        members = np.array(list(made))
        kept[members[:, None], _DISTANCES + members] = cramer_distances([own.ends for own in made.values()])
        for member, (ends, mean, log_density) in made.items():
            # A quote on a tick may tie with many paths.
            rank = np.searchsorted(ends, [actual - 1e-12, actual + 1e-12]).mean()
            kept[member, :_DISTANCES] = mean, log_density, sample_crps(ends, actual), rank / len(ends)
            kept[member, _QUANTILES:] = np.interp(_GRID * (len(ends) + 1) - 1, np.arange(len(ends)), ends)


def try_pool(
    rates: RateSeries, schedule: RefitSchedule, paths: int, seed: int, progress: Progress
) -> PoolTrial:
    warm_up, count = list(_warm_up(schedule)), len(rates)
    blocks = warm_up + [
        Block(schedule.first_used(at), at, origins.stop, origins.step, paths)
        for at in schedule.refits(count)
        for origins in [schedule.origins(at, count)]
    ]
    task = MemberForecaster(rates, schedule.horizons, seed)
    identity = ["pool", rates.sha256, rates.tick, asdict(schedule), seed]
    outcomes = parallel_map(task, blocks, "the pool: refits", progress, identity)
    if all(outcome.error for outcome in outcomes):
        raise ModelError(f"Every refit of the pool failed. {outcomes[0].error}")
    kept = np.concatenate(
        [
            task.empty(block) if error else value
            for block, (value, error) in zip(blocks, outcomes, strict=True)
        ]
    )
    origins = np.concatenate([block.origins for block in blocks])
    strides = np.concatenate([np.full(len(block.origins), block.stride) for block in blocks])
    first_scored = sum(len(block.origins) for block in warm_up)
    by_horizon = [
        _mix(kept[:, column], origins, np.minimum(strides / horizon, 1), horizon, first_scored)
        for column, horizon in enumerate(schedule.horizons)
    ]
    mixed = np.stack([scores for scores, _ in by_horizon], axis=1)
    return PoolTrial(mixed[..., :-1], mixed[..., -1], np.array([weights for _, weights in by_horizon]))


def pool_scores(
    rates: RateSeries, schedule: RefitSchedule, paths: int, seed: int, progress: Progress
) -> Floats:
    return try_pool(rates, schedule, paths, seed, progress).scores


def _warm_up(schedule: RefitSchedule) -> Iterator[Block]:
    start, stop = max(schedule.window // 2, _SMALLEST_WINDOW) - 1, schedule.window - 1
    if start < stop:
        length, stride = (math.ceil((stop - start) / parts) for parts in (_WARM_UP_REFITS, _WARM_UP_ORIGINS))
        for refit in range(start, stop, length):
            yield Block(0, refit, min(refit + length, stop), stride, _WARM_UP_PATHS)


def _mix(kept: Floats, origins: Ints, worth: Floats, horizon: int, first: int) -> tuple[Floats, Floats]:
    """At one horizon: the pool's scores and PIT from row `first` on, and the weights that it ends with."""
    log_scores, mixed = kept[:, :, _LOG_SCORE], np.full((len(kept) - first, len(SCORES) + 1), np.nan)
    for start in range(first, len(kept), _RELEARN):
        known = origins + horizon <= origins[start]
        weights = pool_weights(log_scores[known], worth[known])
        for row in range(start, min(start + _RELEARN, len(kept))):
            if (present := np.flatnonzero(~np.isnan(log_scores[row]))).size:
                own, shares = kept[row, present], weights[present] / weights[present].sum()
                mixed[row - first] = [
                    shares @ own[:, _MEAN],
                    *mixture_quantiles(own[:, _QUANTILES:], _GRID, shares, TAILS),
                    log_mixture(own[:, _LOG_SCORE], shares),
                    mixture_crps(own[:, _CRPS], own[:, _DISTANCES + present], shares),
                    shares @ own[:, _PIT],
                ]
    return mixed, pool_weights(log_scores, worth)


def _is_usable(forecasts: list[Prediction], column: int) -> bool:
    if column >= len(forecasts):
        return False
    ends, mean, log_density = forecasts[column]
    return bool(np.isfinite([ends[0], ends[-1], mean]).all() and not np.isnan(log_density))
