"""Several fits of the same rates, side by side."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, cast

import numpy as np
from typing_extensions import TypeVar

from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import FAILURES, reason
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe, candidate_name
from ratefit.estimation.results.curve_result import CurveResult
from ratefit.estimation.results.estimated import likelihood_of
from ratefit.estimation.results.result import Result, solution_of
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError

#: Fits of a series, or fits of curves.
F = TypeVar("F", bound=Result | CurveResult, default=Result)


class Failure(NamedTuple):
    model: str
    method: str
    reason: str


class Gap(NamedTuple):
    """How far apart two estimators put a quantity, in the larger of their standard errors."""

    size: float
    quantity: str
    methods: tuple[str, str]


def has_best_density(fit: Result | CurveResult) -> bool:
    """Whether its likelihood is the model's own, rather than a rougher one."""
    return not isinstance(fit, Result) or fit.density == solution_of(fit).model.densities[0]


def name_of(fit: Result | CurveResult) -> str:
    """Its model with whatever is fixed or chosen, which tells it from other candidates."""
    if isinstance(fit, Result):
        return candidate_name(solution_of(fit).model, solution_of(fit).problem.fix)
    chosen = likelihood_of(fit).problem.fix | model_options(fit)
    return fit.model + (f" ({', '.join(f'{name} = {x}' for name, x in chosen.items())})" if chosen else "")


def model_options(fit: CurveResult) -> dict[str, Any]:
    """The options of a curve fit that are its model's."""
    solution: Any = likelihood_of(fit)
    return {name: value for name, value in solution.run.options.items() if name in solution.model.options}


@dataclass(frozen=True, eq=False)
class Candidate(Generic[F]):
    """One model with one set of fixed values, and its fits by label."""

    name: str
    fits: dict[str, F]

    @cached_property
    def best(self) -> F:
        """The fit that stands for the model: the first to reach the highest likelihood.

        A rougher density is another likelihood, which may be higher, so it counts only if there is no other.
        """
        fits = [fit for fit in self.fits.values() if has_best_density(fit)] or list(self.fits.values())
        highest = max(likelihood_of(fit).scores["loglik"] for fit in fits)
        return next(fit for fit in fits if likelihood_of(fit).scores["loglik"] >= highest - 1e-5)

    @cached_property
    def widest_gap(self: "Candidate") -> Gap | None:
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


class ComparisonResult(Generic[F]):
    def __init__(self, fits: Iterable[F], failures: Iterable[Failure] = ()) -> None:
        self.fits, self.failures = list(fits), list(failures)
        if not self.fits:
            reason = f" {self.failures[0].reason}" if self.failures else ""
            raise ModelError(f"There is no fit to show.{reason}")
        first, *others = (likelihood_of(fit).problem.data for fit in self.fits)
        for data in others:
            if data.sha256 != first.sha256:
                cure = "Fit them to the same rates, with the same conventions."
                if data.quote != first.quote:
                    cure = f"Read the rates with quote {data.quote or first.quote}, and give them to both."
                raise ModelError(
                    f"The fits are of different samples, so their likelihoods do not compare: {first!r} "
                    f"and {data!r}. {cure}"
                )
        #: The series, or the panel of curve fits.
        self.rates: Any = cast(Any, first)
        if regressors := _regressors_of([fit for fit in self.fits if isinstance(fit, Result)]):
            self.rates = replace(self.rates, regressors=regressors)

    @cached_property
    def candidates(self) -> list[Candidate[F]]:
        """In the order that the fits came in."""
        by_name: dict[str, Candidate[F]] = {}
        for fit in self.fits:
            name = name_of(fit)
            fits = by_name.setdefault(name, Candidate(name, {})).fits
            repeats = sum(other.method == fit.method for other in fits.values())
            fits[f"{fit.method} {repeats + 1}" if repeats else fit.method] = fit
        return list(by_name.values())

    @cached_property
    def ranking(self) -> list[Candidate[F]]:
        """Best first, by BIC. Those with more regimes than the sample supports come last."""
        return sorted(
            self.candidates, key=lambda each: (not likelihood_of(each.best).supported, each.best.bic)
        )

    @property
    def posteriors(self) -> dict[str, F]:
        """Those that were drawn from these very data, and hold each observation's likelihood."""
        return {
            candidate.name + label.removeprefix(fit.method): fit
            for candidate in self.candidates
            for label, fit in candidate.fits.items()
            if fit.idata is not None and "log_likelihood" in fit.idata and not likelihood_of(fit).source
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
