"""A problem with its estimate, and what follows from the two: a fit as the rest of ratefit sees it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ratefit.estimation.bayes.draws import Draws
from ratefit.estimation.caveats import Caveat, messages
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.profile import Interval, profile_interval
from ratefit.estimation.estimators.regimes.search import UNSUPPORTED
from ratefit.estimation.intervals.confidence import Confidence
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Sample
from ratefit.models.regimes.model import Inference, RegimeModel
from ratefit.models.regimes.origin import Origin

#: How many draws carry the uncertainty of an estimate into its forecasts.
_DRAWS = 512


class Run(NamedTuple):
    """What it takes to repeat a fit, besides the data and the model."""

    method: str
    seed: int
    options: dict[str, Any]
    versions: dict[str, str]


@dataclass(frozen=True, eq=False)
class SeriesSolution:
    """Its arrays are shared, and must not be changed. `Result` copies them for users."""

    problem: SeriesProblem
    estimate: Estimate
    run: Run
    #: Reasons to doubt the fit. Those about the data are the rates' own `warnings`.
    caveats: tuple[Caveat, ...] = ()
    _profiles: dict[tuple[str, float], Interval] = field(default_factory=dict, init=False, repr=False)

    def with_caveats(self, caveats: tuple[Caveat, ...]) -> "SeriesSolution":
        """A copy that keeps what has been computed so far."""
        copy = replace(self)
        vars(copy).update(vars(self), caveats=caveats)
        return copy

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.problem.rates.warnings, *messages(self.caveats))

    @property
    def supported(self) -> bool:
        """False if every maximum was degenerate, so that the sample does not support so many regimes."""
        return all(caveat.code != UNSUPPORTED for caveat in (*self.estimate.caveats, *self.caveats))

    @property
    def model(self) -> RegimeModel:
        return self.problem.model

    @property
    def sample(self) -> Sample:
        return self.problem.sample

    @property
    def point(self) -> Point:
        return self.estimate.point

    @cached_property
    def draws(self) -> Draws | None:
        return None if self.estimate.idata is None else Draws(self.problem, self.estimate.idata)

    @property
    def points(self) -> list[Point]:
        """A posterior's draws, or else the estimate alone."""
        return self.draws.points if self.draws else [self.point]

    @cached_property
    def origin(self) -> Origin:
        """The end of the data, under each of `points`."""
        return Origin.after(self.model, self.points, self.sample)

    @cached_property
    def confidence(self) -> Confidence:
        """The intervals of an estimate that is not a posterior."""
        return Confidence(self.problem, self.estimate, self.run.method, self.run.options, self.run.seed)

    def uncertain_origin(self, seed: int) -> Origin:
        """`origin`, with the uncertainty of the parameters whatever the estimator."""
        points = [] if self.draws else self.confidence.points(_DRAWS, seed)
        points = [point for point in points if np.isfinite(self.model.loglik(point, self.sample))]
        return Origin.after(self.model, points, self.sample) if points else self.origin

    @cached_property
    def values(self) -> Floats:
        """Every quantity of the problem's catalog."""
        return self.problem.catalog.evaluate(self.point)

    @property
    def named(self) -> dict[str, Floats]:
        """`values`, as an array for each parameter."""
        return self.problem.catalog.split(self.values)

    @cached_property
    def stderr(self) -> Floats:
        if self.draws:
            return np.where(np.isfinite(self.values), self.draws.stderr(), np.nan)
        for covariance in self.estimate.covariances.values():
            return np.asarray(np.sqrt(np.maximum(np.diag(covariance), 0)))
        return np.full(len(self.values), np.nan)

    @property
    def errors(self) -> str | None:
        """The kind of covariance behind `stderr`."""
        return "posterior" if self.draws else next(iter(self.estimate.covariances), None)

    @property
    def profiled(self) -> list[str]:
        """The quantities that only a profile gives an interval for."""
        constraints = self.problem.constraints
        wanted = set(constraints.settled) if self.draws else constraints.profiled
        return [quantity.name for quantity in self.problem.catalog.quantities if quantity.parameter in wanted]

    def profile_interval(self, name: str, level: float) -> Interval:
        if (name, level) not in self._profiles:
            self._profiles[name, level] = profile_interval(self.problem, self.point, name, level)
        return self._profiles[name, level]

    @cached_property
    def at_point(self) -> Inference:
        return self.model.infer(self.point, self.sample)

    @cached_property
    def inference(self) -> Inference:
        """Averaged over a posterior's draws."""
        return self.draws.average_inference() if self.draws and self.model.regimes > 1 else self.at_point

    @property
    def typical_moves(self) -> Floats:
        """The root mean square of one period's change, in each regime."""
        sample, weights = self.sample, self.inference.smoothed + 1e-300
        squares = (sample.end - sample.start) ** 2 / sample.periods
        return np.asarray(np.sqrt(squares @ weights / weights.sum(axis=0)))
