"""The pool's backtest. Its members, and its weights, know only of the rates up to each forecast's date."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from ratefit.data.series import RateSeries
from ratefit.estimation.forecasting.scores import SCORES, TAILS, log_mixture
from ratefit.estimation.forecasting.walk import Block, RefitSchedule, Walk
from ratefit.estimation.problem.samples import Windows
from ratefit.estimation.progress import Progress
from ratefit.estimation.selection.members import CRPS, DISTANCES, GRID, LOG_SCORE, MEAN, PIT, Members
from ratefit.estimation.selection.mixture import mixture_crps, mixture_quantiles
from ratefit.estimation.selection.weights import pool_weights
from ratefit.models.arrays import Floats, Ints
from ratefit.models.errors import ModelError

#: The first weights are learnt on the later half of the first window, from at most so many forecasts.
_WARM_UP_REFITS, _WARM_UP_ORIGINS, _WARM_UP_PATHS, _SMALLEST_WINDOW = 3, 120, 300, 10
#: The weights are learnt again after this many forecasts.
_RELEARN = 12


class PoolTrial(NamedTuple):
    #: (origin, horizon, score), at the schedule's own origins.
    scores: Floats
    #: (origin, horizon): the share of each forecast that lay below the rate that came.
    pits: Floats
    #: (horizon, member), learnt from all of the forecasts.
    weights: Floats


def try_pool(
    rates: RateSeries, schedule: RefitSchedule, paths: int, seed: int, progress: Progress
) -> PoolTrial:
    warm_up = list(_warm_up(schedule, seed))
    blocks = [*warm_up, *schedule.blocks(len(rates), paths, seed)]
    identity = ["pool", rates.sha256, rates.tick, asdict(schedule), paths, seed]
    walk = Walk(rates, Windows(rates).between, blocks)
    ((kept, errors, _),) = walk.records([Members()], "the pool: refits", progress, identity)
    if len(errors) == len(blocks):
        raise ModelError(f"Every refit of the pool failed. {errors[blocks[0].refit]}")
    origins, strides = np.array([(at, block.origins.step) for block in blocks for at in block.origins]).T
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
    """The pool's scores (origin, horizon, score), for a backtest to set beside the models'."""
    return try_pool(rates, schedule, paths, seed, progress).scores


def _warm_up(schedule: RefitSchedule, seed: int) -> Iterator[Block]:
    start, stop = max(schedule.window // 2, _SMALLEST_WINDOW) - 1, schedule.window - 1
    if start < stop:
        length, stride = (math.ceil((stop - start) / parts) for parts in (_WARM_UP_REFITS, _WARM_UP_ORIGINS))
        for refit in range(start, stop, length):
            origins = range(refit, min(refit + length, stop), stride)
            yield Block(0, refit, origins, schedule.horizons, _WARM_UP_PATHS, seed)


def _mix(kept: Floats, origins: Ints, importance: Floats, horizon: int, first: int) -> tuple[Floats, Floats]:
    """At one horizon: the pool's scores and PIT from row `first` on, and the weights that it ends with."""
    log_scores, mixed = kept[:, :, LOG_SCORE], np.full((len(kept) - first, len(SCORES) + 1), np.nan)
    for start in range(first, len(kept), _RELEARN):
        known = origins + horizon <= origins[start]
        weights = pool_weights(log_scores[known], importance[known])
        for row in range(start, min(start + _RELEARN, len(kept))):
            if (present := np.flatnonzero(~np.isnan(log_scores[row]))).size:
                own, shares = kept[row, present], weights[present] / weights[present].sum()
                mixed[row - first] = [
                    shares @ own[:, MEAN],
                    *mixture_quantiles(own[:, -len(GRID) :], GRID, shares, TAILS),
                    log_mixture(own[:, LOG_SCORE], shares),
                    mixture_crps(own[:, CRPS], own[:, DISTANCES + present], shares),
                    shares @ own[:, PIT],
                ]
    return mixed, pool_weights(log_scores, importance)
