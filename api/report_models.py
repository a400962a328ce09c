"""Which models a report fits, and by which estimators."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ratefit.arguments import Names, RegressorNames, recipes, split_auto
from ratefit.data.series import RateSeries
from ratefit.estimation.batch.backends import WorkersError
from ratefit.estimation.batch.parallel import FAILURES, reason
from ratefit.estimation.comparison.candidates import ComparisonResult, fit_each
from ratefit.estimation.methods import DEFAULT_METHODS, find_method
from ratefit.estimation.options import several
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe, recipes_for
from ratefit.estimation.selection.recommendation import Recommendation, fit_of, recommend

#: With nothing named. A posterior takes most of the time, so only two of them have one.
_CLASSIC = {
    "vasicek": DEFAULT_METHODS,
    "cir": ("mle", "gmm"),
    "ckls": ("mle",),
    "vasicek:2": ("em", "mle", "bayes"),
    "vasicek:3": ("em", "mle"),
}
_FOR_RECOMMENDED = ("em", "bayes")
#: Its posterior is the slowest part, and half of the usual draws are enough on most series.
_DRAWS = 500


class ReportFits(NamedTuple):
    comparison: ComparisonResult
    recommendation: Recommendation | None = None
    #: Why there is no recommendation, if one was wanted.
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class ReportModels:
    named: list[Recipe]
    #: The estimators of the recommended model, which has mle in any case. None if nothing is recommended.
    methods: Sequence[str] | None

    def fit(self, rates: RateSeries, seed: int, progress: Progress) -> ReportFits:
        if self.methods is None:
            return ReportFits(fit_each(rates, self.named, seed, progress))
        try:
            recommendation = recommend(rates, seed, progress)
        except WorkersError:
            raise
        except FAILURES as error:
            if not self.named:
                raise
            why = f"No model is recommended. {reason(error)}"
            return ReportFits(fit_each(rates, self.named, seed, progress), None, [why])
        labels = {recipe.label for recipe in self.named}
        entries = dict.fromkeys(filter(None, [recommendation.history, recommendation.pricing]))
        made = [fit_of(entry) for entry in entries if entry.recipe.label not in labels]
        own = [each for each in _recipes(recommendation, self.methods) if each.label not in labels]
        return ReportFits(fit_each(rates, [*own, *self.named], seed, progress, made), recommendation)


def plan_models(
    models: Names | None, methods: Names | None, shift: float | None, regressors: RegressorNames
) -> ReportModels:
    """A mistake in the names is refused here, before anything is fitted."""
    own = _FOR_RECOMMENDED if methods is None else list(map(str, several("methods", methods)))
    for name in own:
        find_method(name)
    if models is None:
        # The search tries no regressors, so its recommendations would pass over those that were asked for.
        auto = not any(regressors)
        named = [
            recipe
            for model, its in _CLASSIC.items()
            for recipe in recipes([model], methods or its, shift, None, regressors)
        ]
    else:
        auto, others = split_auto(models)
        named = (
            []
            if auto and not others
            else recipes(others, methods or DEFAULT_METHODS, shift, None, regressors)
        )
    regressors.check_used(named)
    return ReportModels(named, own if auto else None)


def _recipes(recommendation: Recommendation, methods: Sequence[str]) -> Iterator[Recipe]:
    """The model for the history by each further estimator that suits it."""
    chosen = recommendation.history.recipe
    options = {**chosen.options, "draws": _DRAWS}
    for recipe in recipes_for([chosen.model], [*methods, "mle", "bayes"], options):
        if recipe.method in methods and recipe.method != "mle":
            yield recipe
