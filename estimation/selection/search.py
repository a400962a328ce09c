"""Candidate models, each fitted once and scored alike, until a budget is spent."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from scipy import special

from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import FAILURES, reason
from ratefit.estimation.caveats import FitWarning
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.results.series_solution import SeriesSolution
from ratefit.estimation.selection.traits import Traits
from ratefit.models.regimes import hidden
from ratefit.models.registry import find_model

#: Gauss-Legendre nodes across a tick. No period's sd is below 0.29 of one, so these few are enough.
_NODES = 8
#: A search with regimes gets about this many steps of data over all of its starts, within these limits.
_SEARCHED_STEPS, _FEWEST_STARTS, _MOST_STARTS = 8000, 4, 16

Choice = TypeVar("Choice")


@dataclass(frozen=True, eq=False)
class Entry:
    """One model that was tried."""

    recipe: Recipe
    fit: Result | None
    #: On the tick, where the series' rounding matters.
    loglik: float = math.nan
    bic: float = math.nan
    #: Why it cannot be recommended. Empty for a sound fit.
    flaw: str = ""

    @property
    def rank(self) -> float:
        return math.inf if self.flaw else self.bic


class ModelSearch:
    def __init__(self, rates: RateSeries, seed: int, progress: Progress) -> None:
        self.rates, self.traits, self.seed = rates, Traits.of(rates), seed
        self._progress = progress
        self._entries: dict[str, Entry] = {}
        self._limit = 0
        #: Whether some model went untried for want of budget.
        self.cut_short = False

    @property
    def entries(self) -> list[Entry]:
        """Best first."""
        return sorted(self._entries.values(), key=lambda entry: entry.rank)

    def allow_up_to(self, models: int) -> None:
        self._limit = models

    def attempt(self, name: str, **options: Any) -> Entry | None:
        """The model's entry. None if the sample is too short for it, or the budget is spent."""
        model = find_model(name)
        if model.regimes > 1:
            starts = np.clip(_SEARCHED_STEPS // self.traits.steps, _FEWEST_STARTS, _MOST_STARTS)
            options["starts"] = int(starts) * (model.regimes - 1)
        recipe = Recipe(model, "mle", options)
        key = repr(recipe.identity)
        if key not in self._entries:
            if not self._is_determined(recipe):
                return None
            if len(self._entries) >= self._limit:
                self.cut_short = True
                return None
            self._progress(f"trying {model.name}", len(self._entries), self._limit)
            self._entries[key] = self._fitted(recipe)
        return self._entries[key]

    def _is_determined(self, recipe: Recipe) -> bool:
        try:
            return self.traits.allows(SeriesProblem(self.rates, recipe.model).layout.parameter_count)
        except FAILURES:
            return True  # so that the fit records why

    def _fitted(self, recipe: Recipe) -> Entry:
        try:
            with warnings.catch_warnings():  # each fit keeps its own
                warnings.simplefilter("ignore", FitWarning)
                fit = recipe.fit(self.rates, self.seed)
            return entry_of(recipe, fit, self.traits)
        except FAILURES as error:
            return Entry(recipe, None, flaw=reason(error))


def entry_of(recipe: Recipe, fit: Result, traits: Traits) -> Entry:
    solution = solution_of(fit)
    loglik = loglik_on_tick(solution) if traits.rounded else fit.loglik
    flaw = ""
    if not solution.supported:
        flaw = "The sample does not support so many regimes."
    elif not (fit.converged and math.isfinite(loglik)):
        flaw = "It did not converge."
    elif fit.regimes > 1 and (agreed := fit.diagnostics["agreed"]) < min(3, fit.diagnostics["starts"] // 2):
        # Such regimes are one reading of the series among many, and their posterior does not converge.
        flaw = f"Only {agreed} of {fit.diagnostics['starts']} starts found these regimes."
    return Entry(recipe, fit, loglik, fit.bic + 2 * (fit.loglik - loglik), flaw)


def loglik_on_tick(solution: SeriesSolution) -> float:
    """The log-likelihood with each density averaged over its quote's tick, as `rounded` defines it.

    A model with a history is taken as it is: it is either rounded already, or has a constant variance.
    """
    model, point, sample = solution.model, solution.point, solution.sample
    if model.has_history or "rounded" in model.extensions:
        return model.loglik(point, sample)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    with np.errstate(all="ignore"):  # part of a tick may lie below the model's floor
        across = [
            model.log_densities(
                point.working_params, replace(sample, end=sample.end + node * sample.tick / 2)
            )
            for node in nodes
        ]
        densities = special.logsumexp(np.fmax(across, -np.inf), axis=0, b=weights[:, None, None] / 2)
    return hidden.loglik(densities, *model.transitions.chain(point.transition, sample))


def stepwise(
    start: Choice,
    moves: Sequence[Callable[[Choice], Iterable[Choice]]],
    attempt: Callable[[Choice], Entry | None],
) -> Choice:
    """Change one part of the model at a time, for as long as some change lowers the BIC."""

    def rank(choice: Choice) -> float:
        entry = attempt(choice)
        return math.inf if entry is None else entry.rank

    best, previous = start, None
    while best != previous:
        previous = best
        for move in moves:
            best = min([best, *move(best)], key=rank)
    return best
