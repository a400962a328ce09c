"""The solution on a series: its regime probabilities, its intervals, and the origin of its forecasts."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ratefit.estimation.bayes.draws import thinned
from ratefit.estimation.bayes.series import SeriesVariables
from ratefit.estimation.estimators.profile import Interval, profile_interval
from ratefit.estimation.intervals.confidence import Confidence
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.results.solution import Solution
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Sample
from ratefit.models.regimes.model import Inference, RegimeModel
from ratefit.models.regimes.origin import Origin

#: How many draws carry the uncertainty of an estimate into its forecasts.
_DRAWS = 512
#: Regime probabilities are averaged over at most this many draws, which leaves an error near 0.003.
_AVERAGED = 1000


@dataclass(frozen=True, eq=False)
class SeriesSolution(Solution[Point]):
    problem: SeriesProblem
    _profiles: dict[tuple[str, float], Interval] = field(default_factory=dict, init=False, repr=False)

    @property
    def model(self) -> RegimeModel:
        return self.problem.model

    @property
    def sample(self) -> Sample:
        return self.problem.sample

    @cached_property
    def points(self) -> list[Point]:
        """A posterior's draws, or else the estimate alone."""
        if not self.draws:
            return [self.point]
        return self._admitted(SeriesVariables(self.problem).points_of(self.estimate.idata["posterior"]))

    def _admitted(self, points: list[Point]) -> list[Point]:
        return [self.problem.admitting(point) for point in points] if self.source else points

    @cached_property
    def origin(self) -> Origin:
        """The end of the data, under each of `points`."""
        return Origin.after(self.model, self.points, self.sample)

    @cached_property
    def confidence(self) -> Confidence:
        """The intervals of an estimate that is not a posterior."""
        if self.source:
            return self.source.confidence
        return Confidence(self.problem, self.estimate, self.run.method, self.run.options, self.run.seed)

    def uncertain_origin(self, seed: int) -> Origin:
        """`origin`, with the uncertainty of the parameters whatever the estimator."""
        points = [] if self.draws else self._admitted(self.confidence.points(_DRAWS, seed))
        points = [point for point in points if np.isfinite(self.model.loglik(point, self.sample))]
        return Origin.after(self.model, points, self.sample) if points else self.origin

    @property
    def profiled(self) -> list[str]:
        """The quantities that only a profile gives an interval for."""
        constraints = self.problem.constraints
        wanted = set(constraints.settled) if self.draws else constraints.profiled
        return [quantity.name for quantity in self.problem.catalog.quantities if quantity.parameter in wanted]

    def profile_interval(self, name: str, level: float) -> Interval:
        if self.source:
            return self.source.profile_interval(name, level)
        if (name, level) not in self._profiles:
            self._profiles[name, level] = profile_interval(self.problem, self.point, name, level)
        return self._profiles[name, level]

    @cached_property
    def at_point(self) -> Inference:
        return self.model.infer(self.point, self.sample)

    @cached_property
    def pointwise(self) -> Floats:
        return self.at_point.pointwise

    @cached_property
    def inference(self) -> Inference:
        """Averaged over a posterior's draws."""
        if not (self.draws and self.model.regimes > 1):
            return self.at_point
        points = thinned(self.points, _AVERAGED)
        totals: list[Any] = [0.0] * len(Inference._fields)
        for point in points:
            totals = [sum(pair) for pair in zip(totals, self.model.infer(point, self.sample), strict=True)]
        return Inference(*(total / len(points) for total in totals))

    @property
    def typical_moves(self) -> Floats:
        """The root mean square of one period's change, in each regime."""
        sample, weights = self.sample, self.inference.smoothed + 1e-300
        squares = (sample.end - sample.start) ** 2 / sample.periods
        return np.asarray(np.sqrt(squares @ weights / weights.sum(axis=0)))
