"""Where a forecast or a simulation starts from."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Future, Sample, State
from ratefit.models.regimes.model import Paths, RegimeModel

#: Paths are drawn in blocks of about this many rates, so that a long forecast needs little memory.
_BLOCK = 2_000_000


class Origin(NamedTuple):
    """Stacks of points and of their states. A posterior has a row for each draw, and an estimate has one."""

    model: RegimeModel
    points: Point
    states: State

    @classmethod
    def of(cls, model: RegimeModel, points: Sequence[Point], states: Sequence[State]) -> "Origin":
        return cls(model, Point.stack(points), State.stack(states))

    @classmethod
    def after(cls, model: RegimeModel, points: Sequence[Point], sample: Sample) -> "Origin":
        """At the end of a sample."""
        return cls.of(model, points, [model.states_after(point, sample, [-1])[0] for point in points])

    @property
    def rate(self) -> float:
        return float(self.states.rate[0])

    def next_regime_probs(self, future: Future) -> Floats:
        """The law (point, regime) of the regime that governs the first step."""
        return self.model.next_regime_probs(self.points, self.states, future)

    def assign(self, paths: int, rng: np.random.Generator) -> Ints:
        """A point for each path, with every point used as evenly as can be."""
        return np.resize(rng.permutation(len(self.states.rate)), paths)

    def blocks(self, chosen: Ints, future: Future, rng: np.random.Generator) -> Iterator[Paths]:
        """The chosen points' paths, some steps at a time."""
        points, states = self.points.take(chosen), self.states.take(chosen)
        size = max(1, _BLOCK // len(chosen))
        for first in range(0, len(future), size):
            block = self.model.simulate(points, states, future[first : first + size], rng)
            yield block
            states = block.state

    def paths(self, chosen: Ints, future: Future, rng: np.random.Generator) -> Paths:
        rates, regimes, states = zip(*self.blocks(chosen, future, rng), strict=True)
        return Paths(np.hstack(rates), np.hstack(regimes), states[-1])
