"""The parametric bootstrap of any fit: simulate series from the estimate, and estimate again on each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ratefit.estimation.batch.parallel import parallel_map, task_rng
from ratefit.estimation.estimators.bias import fit_bias_corrected
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.gmm import fit_gmm
from ratefit.estimation.estimators.ols import fit_ols
from ratefit.estimation.estimators.optimize import maximize_lbfgs
from ratefit.estimation.estimators.uncertainty import measure_curvature
from ratefit.estimation.problem.samples import with_values
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress, silent
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point

RESAMPLES, FEWEST_RESAMPLES = 399, 39

#: The estimators that do not maximise the likelihood. The others start at the estimate, without a search.
_ESTIMATORS: dict[str, Callable[..., Estimate]] = {
    "ols": fit_ols,
    "gmm": fit_gmm,
    "bias-corrected": fit_bias_corrected,
}


class Resamples(NamedTuple):
    """Each series' estimates and standard errors (series, quantity). Series that failed are left out."""

    values: Floats
    stderr: Floats
    failures: int


@dataclass(frozen=True, eq=False)
class Refit:
    problem: SeriesProblem
    point: Point
    method: str
    options: Mapping[str, Any]
    seed: int

    def __call__(self, number: int) -> list[Floats]:
        rates, model, rng = self.problem.rates, self.problem.model, task_rng(self.seed, number)
        path = model.simulate_histories([self.point], rates.values[0], self.problem.sample.future, rng).rates[
            0
        ]
        problem = SeriesProblem(with_values(rates, np.append(rates.values[0], path)), model, self.problem.fix)
        if self.method in _ESTIMATORS:
            estimate = _ESTIMATORS[self.method](problem, int(rng.integers(2**31)), silent, **self.options)
            point, covariance = estimate.point, next(iter(estimate.covariances.values()))
        else:
            point, errors = self._maximize(problem), self.options.get("errors", "sandwich")
            covariance = measure_curvature(problem, point, errors).covariances[errors]
        return [problem.catalog.evaluate(point), np.sqrt(np.maximum(np.diag(covariance), 0))]

    def _maximize(self, problem: SeriesProblem) -> Point:
        with np.errstate(all="ignore"):
            # Estimated bounds may leave the new rates outside.
            for start in (problem.layout.constrain(self.point), problem.constraints.guess):
                if np.isfinite((best := maximize_lbfgs(problem, start, 1e-6)).loglik):
                    return problem.in_order(best.point)
        raise ModelError("No parameters gave the simulated series a finite likelihood.")


def resample(refit: Refit, count: int, progress: Progress) -> Resamples:
    problem = refit.problem
    identity = ["intervals", problem.rates.sha256, problem.rates.tick, problem.model.name, problem.fix]
    identity += [problem.model.fingerprint(), refit.point, refit.method, refit.options, refit.seed]
    outcomes = parallel_map(refit, range(count), f"bootstrap of {problem.model.name}", progress, identity)
    fitted = [outcome.value for outcome in outcomes if outcome.error is None]
    if 2 * len(fitted) < count:
        cause = next(outcome.error for outcome in outcomes if outcome.error)
        raise ModelError(
            f"Most series simulated from this {problem.model.name} could not be fitted, so it has no "
            f"bootstrap. Use the default intervals. The first failure: {cause}"
        )
    values, stderr = np.array(fitted, float).transpose(1, 0, 2)
    return Resamples(values, stderr, count - len(fitted))


def bootstrap_ends(
    problem: SeriesProblem, values: Floats, stderr: Floats, resamples: Resamples, level: float
) -> Floats:
    """The ends (side, quantity), on the same scale as Wald's; NaN where most resamples have no estimate.

    They are studentised. What has no standard error but moves, such as a bound, gets the basic interval.
    """
    ends = np.full((2, len(values)), np.nan)
    for at, quantity in enumerate(problem.catalog.quantities):
        with np.errstate(all="ignore"):
            link, slope, inverse = _scale(quantity.support, values[at])
            pivots, unit = link(resamples.values[:, at]) - link(values[at]), 1.0
            if np.isfinite(stderr[at]):
                pivots = pivots / (resamples.stderr[:, at] * slope(resamples.values[:, at]))
                unit = stderr[at] * slope(values[at])
            elif quantity.parameter not in problem.constraints.profiled:
                continue
            if np.isfinite(pivots).mean() >= 0.5:
                tails = np.quantile(
                    pivots[np.isfinite(pivots)], 0.5 + np.array([level, -level]) / 2, method="weibull"
                )
                ends[:, at] = np.sort(inverse(link(values[at]) - unit * tails))
    return ends


def _scale(support: str, value: float) -> tuple[Callable[[Any], Any], ...]:
    """A map of the support onto the line, the size of its derivative, and its inverse."""
    if support == "probability":
        return special.logit, lambda p: 1 / (p * (1 - p)), special.expit
    if support == "signed":
        return lambda x: np.log(np.abs(x)), lambda x: 1 / np.abs(x), lambda y: np.sign(value) * np.exp(y)
    return np.asarray, np.ones_like, np.asarray
