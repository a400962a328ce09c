"""Every interval of one estimate. Nothing is computed until it is asked for, and then it is kept."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.intervals.bootstrap import Refit, Resamples, resample
from ratefit.estimation.intervals.draws import draw_points
from ratefit.estimation.intervals.drift import drift_columns, drift_regression, rows_of
from ratefit.estimation.intervals.reversion import ReversionTests
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress, silent
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point

_GRID = "grid-bootstrap"


class DriftInterval(NamedTuple):
    ends: Floats
    method: str


class Confidence:
    def __init__(
        self, problem: SeriesProblem, estimate: Estimate, method: str, options: Mapping[str, Any], seed: int
    ) -> None:
        self._problem, self._estimate = problem, estimate
        self._refit = Refit(problem, estimate.point, method, options, seed)
        self._resamples: dict[int, Resamples] = {}
        self._drift_intervals: dict[float, dict[int, DriftInterval]] = {}

    @cached_property
    def tests(self) -> list[ReversionTests | None]:
        """For each regime; None without a linear drift whose kappa is estimated."""
        problem, regimes = self._problem, range(self._problem.model.regimes)
        if not (problem.model.linear_drift and self._estimate.covariances):
            return [None for _ in regimes]
        regressions = [drift_regression(problem, self._estimate, regime) for regime in regimes]
        return [None if each is None else ReversionTests(each, problem.sample.dt) for each in regressions]

    def resamples(self, count: int, progress: Progress = silent) -> Resamples:
        if count not in self._resamples:
            self._resamples[count] = resample(self._refit, count, progress)
        return self._resamples[count]

    def points(self, count: int, seed: int) -> list[Point]:
        return draw_points(self._problem, self._estimate, self.tests, count, seed)

    def kappa_at(self, regime: int, scores: Floats) -> Floats:
        """`ReversionTests.kappa_at`, within what the model allows. NaN where there is no test."""
        if (test := self._test_of_kappa(regime)) is None:
            return np.full(len(scores), np.nan)
        return np.clip(test.kappa_at(scores), *self._kappa_limits(regime))

    def drift_intervals(self, level: float) -> dict[int, DriftInterval]:
        """The intervals of a linear drift's parameters, in both forms, by their places in the catalog."""
        if level not in self._drift_intervals:
            self._drift_intervals[level] = {
                rows_of(self._problem, name)[regime]: interval
                for regime, test in enumerate(self.tests)
                if test is not None
                for name, interval in self._intervals_in(regime, test, level).items()
            }
        return self._drift_intervals[level]

    def _intervals_in(self, regime: int, test: ReversionTests, level: float) -> dict[str, DriftInterval]:
        model, dt = self._problem.model, self._problem.sample.dt
        theta_at, kappa_at = drift_columns(self._problem)
        working_params = self._estimate.point.working_params[regime]
        params = model.to_params(working_params, dt)
        kappa = self.kappa_at(regime, special.ndtri(0.5 + np.array([-level, level]) / 2))
        if not kappa[0] < kappa[1]:  # the data reject every kappa that the limits allow
            return {}
        at_ends = np.tile(params, (2, 1))
        at_ends[:, kappa_at] = kappa = _including(kappa, params[kappa_at])
        with np.errstate(all="ignore"):
            speed = np.sort(model.from_params(at_ends, dt)[:, kappa_at])
        intervals = {
            model.working[kappa_at].name: DriftInterval(speed, _GRID),
            "kappa": DriftInterval(kappa, _GRID),
        }
        if test.regression.has_constant:
            limits = self._level_limits()
            intercept = np.clip(working_params[theta_at] + test.intercept_margins(level), *limits)
            intervals[model.working[theta_at].name] = DriftInterval(intercept, _GRID)
            theta = np.array(test.theta_interval(level))
            if params[kappa_at] > 0:
                theta = np.clip(theta, *limits)
            intervals["theta"] = DriftInterval(_including(theta, params[theta_at]), "fieller")
        return intervals

    def _test_of_kappa(self, regime: int) -> ReversionTests | None:
        """Regimes that share kappa share its test."""
        if self.tests[regime] is None:
            return None
        return self.tests[regime if self._problem.model.switches[drift_columns(self._problem)[1]] else 0]

    def _kappa_limits(self, regime: int) -> Floats:
        problem, speed = self._problem, drift_columns(self._problem)[1]
        rows = np.tile(self._estimate.point.working_params[regime], (2, 1))
        rows[:, speed] = problem.constraints.lower[speed], problem.constraints.upper[speed]
        with np.errstate(all="ignore"):
            limits = problem.model.to_params(rows, problem.sample.dt)[:, speed]
        # A limit on fast reversion only keeps the search in hand, and a rho of zero or less has no kappa.
        return np.array([np.nanmin(limits), np.inf])

    def _level_limits(self) -> tuple[float, float]:
        """Those of theta and of the intercept: zero for a positive rate, and any bounds that are held."""
        problem, column = self._problem, drift_columns(self._problem)[0]
        if problem.model.working[column].name == "theta":
            return problem.constraints.held.get("lower", -np.inf), problem.constraints.held.get(
                "upper", np.inf
            )
        return (0.0 if problem.constraints.lower[column] == 0 else -np.inf), np.inf


def _including(ends: Floats, estimate: float) -> Floats:
    """An interval that left out its own estimate would be sound, but would read as a mistake."""
    return np.array([np.minimum(ends[0], estimate), np.maximum(ends[1], estimate)])
