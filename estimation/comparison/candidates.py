"""Several fits of the same rates, side by side."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import FAILURES, reason
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe, candidate_name
from ratefit.estimation.results.result import Result, solution_of
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError


class Failure(NamedTuple):
    model: str
    method: str
    reason: str


class Gap(NamedTuple):
    """How far apart two estimators put a quantity, in the larger of their standard errors."""

    size: float
    quantity: str
    methods: tuple[str, str]


def has_best_density(fit: Result) -> bool:
    return fit.density == solution_of(fit).model.densities[0]


@dataclass(frozen=True, eq=False)
class Candidate:
    """One model with one set of fixed values, and its fits by label."""

    name: str
    fits: dict[str, Result]

    @cached_property
    def best(self) -> Result:
        """The fit that stands for the model: the first to reach the highest likelihood.

        A rougher density is another likelihood, which may be higher, so it counts only if there is no other.
        """
        fits = [fit for fit in self.fits.values() if has_best_density(fit)] or list(self.fits.values())
        highest = max(fit.loglik for fit in fits)
        return next(fit for fit in fits if fit.loglik >= highest - 1e-5)

    @cached_property
    def widest_gap(self) -> Gap | None:
        """Among the working parameters, whose errors stay meaningful near a unit root."""
        problem = solution_of(self.best).problem
        working = {p.name for p in problem.model.working} | {"transition"}
        names = [quantity.name for quantity in problem.catalog.quantities if quantity.parameter in working]
        tables = {label: fit.estimates().loc[names] for label, fit in self.fits.items()}
        gaps = []
        for (one, first), (other, second) in itertools.combinations(tables.items(), 2):
            sizes = (
                (first["estimate"] - second["estimate"]).abs() / np.maximum(first["stderr"], second["stderr"])
            ).dropna()
            if len(sizes):
                gaps.append(Gap(float(sizes.max()), str(sizes.idxmax()), (one, other)))
        return max(gaps, default=None)


class ComparisonResult:
    def __init__(self, fits: Iterable[Result], failures: Iterable[Failure] = ()) -> None:
        self.fits, self.failures = list(fits), list(failures)
        if not self.fits:
            reason = f" {self.failures[0].reason}" if self.failures else ""
            raise ModelError(f"There is no fit to show.{reason}")
        self.rates = self.fits[0].rates
        for fit in self.fits:
            if fit.rates.sha256 != self.rates.sha256:
                raise ModelError(
                    f"The fits are of different samples, so their likelihoods do not compare: {self.rates!r} "
                    f"and {fit.rates!r}. Fit them to the same rates, with the same conventions."
                )
        if regressors := _regressors_of(self.fits):
            self.rates = replace(self.rates, regressors=regressors)

    @cached_property
    def candidates(self) -> list[Candidate]:
        """In the order that the fits came in."""
        by_name: dict[str, Candidate] = {}
        for fit in self.fits:
            name = candidate_name(solution_of(fit).model, solution_of(fit).problem.fix)
            fits = by_name.setdefault(name, Candidate(name, {})).fits
            repeats = sum(other.method == fit.method for other in fits.values())
            fits[f"{fit.method} {repeats + 1}" if repeats else fit.method] = fit
        return list(by_name.values())

    @cached_property
    def ranking(self) -> list[Candidate]:
        """Best first, by BIC. Those with more regimes than the sample supports come last."""
        return sorted(self.candidates, key=lambda each: (not solution_of(each.best).supported, each.best.bic))

    @property
    def posteriors(self) -> dict[str, Result]:
        return {
            candidate.name + label.removeprefix(fit.method): fit
            for candidate in self.candidates
            for label, fit in candidate.fits.items()
            if fit.idata is not None
        }


def _regressors_of(fits: Sequence[Result]) -> dict[str, Floats]:
    """Those of every fit, so that any of the models can be fitted again to one series."""
    columns: dict[str, Floats] = {}
    for fit in fits:
        for name in solution_of(fit).model.exogenous:
            values = fit.rates.regressors[name]
            if not np.array_equal(columns.setdefault(name, values)[1:], values[1:]):
                raise ModelError(f"The fits have different regressors called {name}. Rename one of them.")
    return columns


def fit_each(
    rates: RateSeries, recipes: Sequence[Recipe], seed: int, progress: Progress, made: Sequence[Result] = ()
) -> ComparisonResult:
    """After the fits that are `made` already. One failure does not lose the others."""
    fits, failures = list(made), []
    for recipe in recipes:
        try:
            fits.append(recipe.fit(rates, seed, progress))
        except FAILURES as error:
            failures.append(Failure(recipe.name, recipe.method, reason(error)))
    return ComparisonResult(fits, failures)
