"""One replication of a study: draw a series, fit it, and note how near the fit came."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratefit.estimation.batch.parallel import task_rng
from ratefit.estimation.bayes.draws import quantity_draws
from ratefit.estimation.problem.quantities import Catalog
from ratefit.estimation.problem.regressors import digest, repeated, with_columns
from ratefit.estimation.problem.samples import simulated_series
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.studies.truths import KnownTruth, PriorTruth
from ratefit.models.arrays import Floats
from ratefit.models.interface.sample import Future


@dataclass(frozen=True, eq=False)
class Replication:
    recipes: Mapping[str, Recipe]
    truth: KnownTruth | PriorTruth
    rate: float
    frequency: str
    dt: float
    seed: int
    #: A value for each step, by name. Every series has the same.
    regressors: Mapping[str, Floats]
    #: What a model of rounded rates rounds them to.
    tick: float = 0.0

    @property
    def identity(self) -> Any:
        # Without the methods, which are in each item: a study can gain one and keep its finished work.
        model = next(iter(self.recipes.values())).model
        options = {name: value for recipe in self.recipes.values() for name, value in recipe.options.items()}
        return [
            "study",
            Recipe(model, "", options).identity,
            self.truth.identity,
            self.rate,
            self.dt,
            self.seed,
            digest(self.regressors),
            *([self.tick] if self.tick else []),
        ]

    def __call__(self, item: Sequence[Any]) -> dict[str, Any]:
        """Every method gets the same series, so that their differences are not the samples'."""
        number, size, method = item
        recipe, rng = self.recipes[method], task_rng(self.seed, size, number)
        point = self.truth.draw(rng)
        regressors = repeated(self.regressors, size - 1)
        future = with_columns(Future.regular(size - 1, self.dt, self.tick), recipe.model, regressors)
        path = recipe.model.simulate_histories([point], self.rate, future, rng).rates[0]
        rates = simulated_series(np.append(self.rate, path), self.frequency, self.dt, regressors, self.tick)
        began = time.perf_counter()
        fit = recipe.fit(rates, int(rng.integers(2**31)))
        table, seconds = fit.estimates(), time.perf_counter() - began
        table = table.loc[solution_of(fit).problem.catalog.names]
        # By the model that drew the series: Euler reads the same working values as other parameters.
        truth = Catalog(recipe.model, self.dt).evaluate(solution_of(fit).problem.in_order(point))
        return {
            **{name: table[name].to_numpy() for name in ("estimate", "stderr", "lower", "upper")},
            "truth": truth,
            "rank": _ranks(fit, truth),
            "converged": fit.converged,
            "warned": bool(fit.warnings),
            "seconds": seconds,
        }


def _ranks(fit: Result, truth: Floats) -> Floats:
    """The share of a posterior's draws below the truth."""
    if fit.idata is None:
        return np.full(len(truth), np.nan)
    draws = quantity_draws(solution_of(fit).problem, fit.idata["posterior"]).reshape(-1, len(truth))
    with np.errstate(invalid="ignore"):
        shares = (draws < truth).sum(axis=0) / np.isfinite(draws).sum(axis=0)
    return np.where(np.isfinite(truth) & np.isfinite(solution_of(fit).stderr), shares, np.nan)
