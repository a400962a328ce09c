"""The one walk through a history, behind every backtest: refit, forecast from each origin, and score."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from ratefit.data.panel import YieldPanel
from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import parallel_map
from ratefit.estimation.forecasting.scores import SCORES, Prediction
from ratefit.estimation.problem.regressors import LAST
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Floats

History = TypeVar("History", RateSeries, YieldPanel)
Known = TypeVar("Known", RateSeries, YieldPanel, contravariant=True)
#: A forecaster is asked for about this many simulated values at a time, at most.
_MOST_VALUES = 2_000_000


class Block(NamedTuple):
    """The forecasts of one fit. An origin is the position, from 0, of the last date that one may use."""

    #: The positions of the first and the last date that were fitted.
    first: int
    refit: int
    origins: range
    horizons: tuple[int, ...]
    paths: int = 0
    seed: int = 0

    def outcomes(self, values: Floats) -> Floats:
        """The values (origin, horizon, ...) on the dates that are forecast. NaN beyond the last."""
        padded = np.concatenate([values, np.full_like(values[:1], np.nan, float)])
        return np.asarray(padded[np.minimum(np.add.outer(self.origins, self.horizons), len(values))])


class Forecaster(Protocol[Known]):
    """A rule that forecasts a series or a panel. One that estimates nothing needs only `predict`."""

    @property
    def converged(self) -> bool:
        return True

    def fit(self, history: Known, seed: int) -> Self:
        """A copy that has learnt from these dates, which end at a refit."""
        return self

    def predict(self, history: Known, block: Block) -> Prediction:
        """From each of the block's origins. The history is whole, but no forecast may use a later date."""


@dataclass(frozen=True)
class RefitSchedule:
    horizons: tuple[int, ...]
    window: int
    rolling: bool
    refit: int
    #: Whether forecasts hold each regressor at its `last` value, or are given the `actual` later ones.
    future_regressors: str = LAST

    def blocks(self, count: int, paths: int = 0, seed: int = 0) -> Iterator[Block]:
        """Over a history of `count` dates."""
        refit, end = self.window - 1, count - self.horizons[0]
        while refit < end:
            first, stop = self.span(refit)
            yield Block(first, refit, range(refit, min(stop, end)), self.horizons, paths, seed)
            refit = stop

    def overlap(self, horizon: int) -> int:
        """How many forecasts of this horizon share a step."""
        return horizon

    def span(self, refit: int) -> tuple[int, int]:
        """The positions of the first date that a refit uses, and of the next refit."""
        return refit + 1 - self.window if self.rolling else 0, refit + self.refit


@dataclass(frozen=True)
class ThinnedSchedule(RefitSchedule):
    """Forecasts from every `stride`-th date only, which costs less and loses little where they overlap."""

    stride: int = 1

    def blocks(self, count: int, paths: int = 0, seed: int = 0) -> Iterator[Block]:
        return (b._replace(origins=b.origins[:: self.stride]) for b in super().blocks(count, paths, seed))

    def overlap(self, horizon: int) -> int:
        return math.ceil(horizon / self.stride)


class TrackRecord(NamedTuple):
    """How one forecaster did."""

    #: (origin, horizon, ..., score). NaN where it gave no forecast.
    scores: Floats
    #: Why a refit failed, by its position; and how many of the others did not converge.
    errors: dict[int, str]
    unconverged: int


@dataclass(frozen=True, eq=False)
class Walk(Generic[History]):
    history: History
    #: The dates from one position to another, inclusive, as they were known then.
    between: Callable[[int, int], History]
    blocks: Sequence[Block]

    def scores(self, forecaster: Forecaster[History]) -> Floats:
        """In this process, where a refit that fails raises."""
        return np.concatenate([self._run(forecaster, block)[0] for block in self.blocks])

    def records(
        self, forecasters: Sequence[Forecaster[History]], stage: str, progress: Progress, identity: Any
    ) -> list[TrackRecord]:
        """With each refit as a task of `parallel_map`, whose last three arguments these are."""
        items = list(np.ndindex(len(forecasters), len(self.blocks)))
        outcomes = parallel_map(
            lambda item: self._run(forecasters[item[0]], self.blocks[item[1]]),
            items,
            stage,
            progress,
            identity,
        )
        shape: tuple[int, ...] = next(
            (np.shape(o.value[0][0][0]) for o in outcomes if o.value), (len(SCORES),)
        )
        records = []
        for first in range(0, len(items), len(self.blocks)):
            own = list(zip(self.blocks, outcomes[first:], strict=False))
            scores = [
                done[0] if done else np.full((len(block.origins), len(block.horizons), *shape), np.nan)
                for block, (done, _) in own
            ]
            errors = {block.refit: error for block, (_, error) in own if error}
            records.append(
                TrackRecord(np.concatenate(scores), errors, sum(not done[1] for _, (done, _) in own if done))
            )
        return records

    def _run(self, forecaster: Forecaster[History], block: Block) -> tuple[Floats, bool]:
        fitted = forecaster.fit(self.between(block.first, block.refit), block.seed)
        size = max(_MOST_VALUES // max(block.paths * len(block.horizons), 1), 1)
        parts = [
            block._replace(origins=block.origins[at : at + size]) for at in range(0, len(block.origins), size)
        ]
        with np.errstate(all="ignore"):  # an explosive fit, or a window with no variance, is counted later
            scores = [
                fitted.predict(self.history, part).scores(part.outcomes(self.history.values))
                for part in parts
            ]
        return np.concatenate(scores), fitted.converged
