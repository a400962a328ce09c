"""Everything that `select` finds: a model for each purpose, and the evidence."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from ratefit.data.series import RateSeries
from ratefit.estimation.caveats import Caveat, FitWarning
from ratefit.estimation.forecasting.backtest import Scorecard, plan_schedule, score_recipes
from ratefit.estimation.forecasting.walk import RefitSchedule, ThinnedSchedule
from ratefit.estimation.options import whole_number
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.results.result import Result
from ratefit.estimation.selection.history import search_history
from ratefit.estimation.selection.long_run import LongRunBands, long_run_bands
from ratefit.estimation.selection.pool import Pool, fit_pool
from ratefit.estimation.selection.pricing import best_for_pricing, search_pricing
from ratefit.estimation.selection.search import Entry, ModelSearch
from ratefit.estimation.selection.traits import Traits
from ratefit.estimation.selection.trial import PoolTrial, try_pool
from ratefit.models.errors import ModelError

#: The most models that a search fits, unless told otherwise.
BUDGET = 36
#: The theses' own models, which every recommendation is held against.
BASELINES = ("vasicek", "vasicek:2")
_FEWEST_RATES, _LEAST_BUDGET = 20, 6
#: The trial out of sample: its refits, about how many dates it forecasts from, and its paths.
_REFITS, _ORIGINS, _PATHS = 4, 160, 400
#: In its refits, for each regime beyond the first.
_STARTS = 3


@dataclass(frozen=True, eq=False)
class Recommendation:
    rates: RateSeries
    traits: Traits
    #: Every model that was tried, best first.
    entries: list[Entry]
    history: Entry
    pricing: Entry | None
    baselines: list[Entry]
    #: Of those three kinds.
    long_runs: dict[Entry, LongRunBands]
    pool: Pool
    trial: PoolTrial
    #: The pool, the three kinds and the random walk, out of sample.
    scorecard: Scorecard
    budget: int
    seed: int
    caveats: tuple[Caveat, ...]

    @property
    def recommended(self) -> dict[str, Any]:
        forecast = [
            {
                "horizon": horizon,
                "members": [
                    member.specification | {"weight": float(weight), "role": role}
                    for (role, member), weight in zip(self.pool.members.items(), weights, strict=True)
                ],
            }
            for horizon, weights in zip(self.pool.horizons, self.pool.weights, strict=True)
        ]
        pricing = self.pricing and self.pricing.recipe.specification(self.seed)
        return {
            "history": self.history.recipe.specification(self.seed),
            "forecast": forecast,
            "pricing": pricing,
        }


def recommend(
    rates: RateSeries,
    seed: int,
    progress: Progress,
    budget: int = BUDGET,
    horizons: int | Sequence[int] | None = None,
) -> Recommendation:
    """Search the models, choose one for each purpose, and test them out of sample beside the pool."""
    schedule, search = _schedule(rates, horizons), _searched(rates, seed, progress, budget)
    history = _best(search)
    progress("simulating the long run", 0, 0)
    bands_of = cache(lambda entry: long_run_bands(fit_of(entry), seed))
    pricing = best_for_pricing(search.entries, bands_of)
    baselines = [entry for name in BASELINES if (entry := search.attempt(name)) and entry.fit is not None]
    shown = list(dict.fromkeys(filter(None, [history, pricing, *baselines])))
    trial = try_pool(rates, schedule, _PATHS, seed, progress)
    scorecard = score_recipes(
        rates, [_quick(entry.recipe) for entry in shown], schedule, _PATHS, seed, progress, trial.scores
    )
    return Recommendation(
        rates,
        search.traits,
        search.entries,
        history,
        pricing,
        baselines,
        {entry: bands_of(entry) for entry in shown},
        fit_pool(rates, schedule.horizons, trial.weights, seed),
        trial,
        scorecard,
        budget,
        seed,
        tuple(_caveats(search, budget, bands_of(pricing) if pricing else None)),
    )


def best_description(rates: RateSeries, seed: int, progress: Progress) -> Recipe:
    """The model that `recommend` chooses for the history, without the work of the other purposes."""
    return _best(_searched(rates, seed, progress, BUDGET)).recipe


def best_pool(rates: RateSeries, seed: int, progress: Progress) -> Pool:
    """The pool that `recommend` chooses for forecasts, without the work of the other purposes."""
    schedule = _schedule(rates, None)
    return fit_pool(rates, schedule.horizons, try_pool(rates, schedule, _PATHS, seed, progress).weights, seed)


def fit_of(entry: Entry) -> Result:
    """The fit of an entry that is known to have one."""
    assert entry.fit is not None
    return entry.fit


def _searched(rates: RateSeries, seed: int, progress: Progress, budget: int) -> ModelSearch:
    _check_length(rates)
    budget = whole_number("budget", budget, _LEAST_BUDGET)
    search = ModelSearch(rates, whole_number("seed", seed, 0), progress)
    search.allow_up_to(max(budget // 3, len(BASELINES) + 2))
    for name in BASELINES:
        search.attempt(name)
    search_pricing(search)
    search.allow_up_to(budget)
    search_history(search)
    return search


def _quick(recipe: Recipe) -> Recipe:
    """For the refits of the trial, which only sets the model beside the pool."""
    if recipe.model.regimes == 1:
        return recipe
    return replace(recipe, options={**recipe.options, "starts": _STARTS * (recipe.model.regimes - 1)})


def _best(search: ModelSearch) -> Entry:
    best = search.entries[0]
    if best.flaw:
        raise ModelError(f"No model gave a sound fit to these rates. For {best.recipe.name}: {best.flaw}")
    return best


def _check_length(rates: RateSeries) -> None:
    if len(rates) < _FEWEST_RATES:
        raise ModelError(
            f"Choosing a model takes at least {_FEWEST_RATES} rates, and there are {len(rates)}. "
            "Name a small model instead, such as vasicek."
        )


def _schedule(rates: RateSeries, horizons: int | Sequence[int] | None) -> RefitSchedule:
    """A backtest's usual second half and horizons, with a third horizon between, and few refits and dates."""
    _check_length(rates)
    plan = plan_schedule(rates, horizons)
    if horizons is None:
        plan = replace(plan, horizons=tuple(sorted({*plan.horizons, max(round(plan.horizons[-1] / 4), 1)})))
    later = len(rates) - plan.window
    stride = max(round(later / _ORIGINS), 1)
    refit = stride * math.ceil(later / (_REFITS * stride))
    return ThinnedSchedule(plan.horizons, plan.window, False, refit, stride=stride)


def _caveats(search: ModelSearch, budget: int, bands: LongRunBands | None) -> Iterator[Caveat]:
    if search.cut_short:
        message = f"The budget of {budget} models cut the search short. A larger one may find a better model."
        yield Caveat("budget-spent", FitWarning, message)
    if bands is None:
        message = (
            "No stationary model in continuous time gave a sound fit, so none is recommended for pricing."
        )
        yield Caveat("nothing-to-price", FitWarning, message)
    elif not bands.believable:
        message = (
            "Every model that can be priced strays far outside the history's range within 30 years. Use the "
            "recommended one for short maturities only, or match it to a yield curve."
        )
        yield Caveat("long-run-astray", FitWarning, message)
