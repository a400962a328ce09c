"""A series as a model sees it: the steps that were observed, and those to be simulated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ratefit.models.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Steps:
    """Step t goes from `start[t]` to `end[t]` and takes `periods[t]` periods of `dt` years.

    The steps need not follow one another, which is all that a Markov density asks for.
    """

    start: Floats
    end: Floats
    periods: Ints
    dt: float

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, part: slice) -> "Steps":
        return Steps(self.start[part], self.end[part], self.periods[part], self.dt)

    def shifted(self, shift: float) -> "Steps":
        return Steps(self.start + shift, self.end + shift, self.periods, self.dt) if shift else self

    @cached_property
    def years(self) -> Floats:
        return np.asarray(self.periods * self.dt, float)

    @cached_property
    def logs(self) -> tuple[Floats, Floats]:
        """Of the starts and of the ends."""
        return np.log(self.start), np.log(self.end)

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest rate."""
        return float(min(self.start.min(), self.end.min())), float(max(self.start.max(), self.end.max()))

    @cached_property
    def gap_lengths(self) -> Ints:
        """The distinct values of `periods`, in increasing order."""
        return np.unique(self.periods)

    @cached_property
    def gap_index(self) -> Ints:
        """Each step's position in `gap_lengths`."""
        return np.searchsorted(self.gap_lengths, self.periods)

    @cached_property
    def typical_change(self) -> float:
        """The root mean square of the change over one period."""
        return float(np.sqrt(np.mean((self.end - self.start) ** 2 / self.periods)))

    @property
    def has_gaps(self) -> bool:
        return bool(self.gap_lengths[-1] > 1)


@dataclass(frozen=True, eq=False)
class Sample(Steps):
    """A whole history, in order: each step starts where the one before it ended."""

    #: The rounding of the quotes, or 0 if they are not rounded.
    tick: float = 0.0
    #: (step, regressor). A row enters the step that it belongs to.
    regressors: Floats | None = None
    #: (step, regressor). A row enters the chain's move into that step.
    transition_regressors: Floats | None = None
    #: (regime, entry): what the emission carried out of earlier steps. None at the start of the history.
    carried: Floats | None = None

    @classmethod
    def along(cls, rates: Floats, periods: Ints, dt: float, tick: float = 0.0) -> Self:
        # Fresh arrays: numba compiles again for read-only or strided ones.
        start, end = np.array(rates[:-1], float), np.array(rates[1:], float)
        return cls(start, end, np.array(periods, np.int64), dt, tick)

    def __getitem__(self, part: slice) -> "Sample":
        """A history of its own, which knows nothing of the steps before it."""
        return self.future[part].observed(self.start[part], self.end[part])

    @property
    def future(self) -> "Future":
        """The same dates and regressors, to draw another history on."""
        return Future(self.periods, self.dt, self.tick, self.regressors, self.transition_regressors)


@dataclass(frozen=True, eq=False)
class Future:
    """Steps to simulate: all that a `Sample` holds but the rates."""

    periods: Ints
    dt: float
    tick: float = 0.0
    regressors: Floats | None = None
    transition_regressors: Floats | None = None

    @classmethod
    def regular(cls, steps: int, dt: float, tick: float = 0.0) -> Self:
        """Steps of one period each."""
        return cls(np.ones(steps, np.int64), dt, tick)

    def __len__(self) -> int:
        return len(self.periods)

    def __getitem__(self, part: slice) -> Self:
        return replace(
            self,
            periods=np.array(self.periods[part], np.int64),
            regressors=_rows(self.regressors, part),
            transition_regressors=_rows(self.transition_regressors, part),
        )

    def observed(self, start: Floats, end: Floats, carried: Floats | None = None) -> Sample:
        """The sample in which these steps took the given rates."""
        extras = self.tick, self.regressors, self.transition_regressors, carried
        return Sample(start, end, self.periods, self.dt, *extras)


class State(NamedTuple):
    """All that the future depends on after some step. A stack has a further first axis on each array."""

    rate: Floats
    #: (regime, entry): what the emission carries from step to step, such as a variance.
    carried: Floats
    #: The law of the latest step's regime.
    probs: Floats
    #: The latest step's length in periods. If it is 0, `probs` is already the next step's law.
    latest: int

    @classmethod
    def stack(cls, states: Sequence["State"]) -> "State":
        rates, carried, probs, latest = zip(*states, strict=True)
        return cls(np.array(rates, float), np.array(carried, float), np.array(probs, float), latest[0])

    def take(self, rows: Ints) -> "State":
        return State(self.rate[rows], self.carried[rows], self.probs[rows], self.latest)


def _rows(table: Floats | None, part: slice) -> Floats | None:
    return None if table is None else table[part]
