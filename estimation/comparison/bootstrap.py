"""A likelihood ratio's law under the smaller model, by simulating that model and fitting both again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import parallel_map, task_rng
from ratefit.estimation.problem.regressors import digest
from ratefit.estimation.problem.samples import with_values
from ratefit.estimation.problem.series import sample_of
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.results.estimated import likelihood_of
from ratefit.estimation.results.result import Result, solution_of
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point


class Bootstrap(NamedTuple):
    statistic: float
    #: The statistic in each replication; NaN where it failed.
    replicated: Floats
    errors: Sequence[str]

    @property
    def pvalue(self) -> float:
        """A failed replication counts against the larger model, so failures cannot make it significant."""
        return float((1 + np.sum(~(self.replicated < self.statistic))) / (1 + len(self.replicated)))

    @property
    def pvalue_error(self) -> float:
        return float(np.sqrt(self.pvalue * (1 - self.pvalue) / len(self.replicated)))


def bootstrap_ratio(
    rates: RateSeries, null: Recipe, alternative: Recipe, replications: int, seed: int, progress: Progress
) -> Bootstrap:
    """The data's statistic comes from the same search as each replication's, so that the two compare."""
    smaller, larger = null.fit(rates, seed), alternative.fit(rates, seed)
    task = _Replication(rates, null, alternative, solution_of(smaller).point, seed)
    identity = ["bootstrap", rates.sha256, rates.tick, null.identity, alternative.identity, seed]
    identity.append(digest(rates.regressors))
    stage = f"bootstrap of {null.model.name} against {alternative.model.name}"
    outcomes = parallel_map(task, range(replications), stage, progress, identity)
    return Bootstrap(
        ratio(smaller, larger),
        np.array([outcome.value for outcome in outcomes], float),
        [outcome.error for outcome in outcomes if outcome.error],
    )


def ratio(smaller: Result, larger: Result) -> float:
    """The larger model holds the smaller, so a search that ends lower has simply gained nothing.

    Nor has one that found only degenerate maxima.
    """
    return max(2 * (larger.loglik - smaller.loglik), 0.0) if likelihood_of(larger).supported else 0.0


@dataclass(frozen=True, eq=False)
class _Replication:
    rates: RateSeries
    null: Recipe
    alternative: Recipe
    point: Point
    seed: int

    def __call__(self, number: int) -> float:
        rng, first = task_rng(self.seed, number), self.rates.values[0]
        model = self.null.model.holding(self.null.options.get("fix") or {}, self.rates.dt)
        path = model.simulate_histories([self.point], first, sample_of(self.rates, model).future, rng).rates[
            0
        ]
        rates, seed = with_values(self.rates, np.append(first, path)), int(rng.integers(2**31))
        return ratio(self.null.fit(rates, seed), self.alternative.fit(rates, seed))
