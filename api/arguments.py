"""The arguments that several public functions share, read in one way."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

from ratefit.data.regressors import Regressors
from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import running_on
from ratefit.estimation.caveats import FitWarning, issue, uncoded
from ratefit.estimation.comparison.candidates import ComparisonResult
from ratefit.estimation.options import several
from ratefit.estimation.problem.regressors import attach_both
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe, recipes_for
from ratefit.fitting import Fit, Rates, as_series
from ratefit.models.errors import ModelError
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.registry import find_model, is_auto
from ratefit.models.regressors import add_regressors
from ratefit.progress import showing

#: A list, or names with commas between.
Names: TypeAlias = str | Sequence[str]
Folder: TypeAlias = str | os.PathLike[str]
Subject: TypeAlias = Rates | Fit | Sequence[Fit]

DEFAULT_MODELS = ("vasicek", "cir", "ckls", "vasicek:2")


class RegressorNames(NamedTuple):
    of_mean: tuple[str, ...] = ()
    of_transitions: tuple[str, ...] = ()

    def added_to(self, model: RegimeModel) -> RegimeModel:
        """Among several models, one with a single regime simply has no transitions."""
        return add_regressors(model, self.of_mean, self.of_transitions if model.regimes > 1 else ())

    def check_used(self, chosen: Sequence[Recipe]) -> None:
        if self.of_transitions and all(recipe.model.regimes == 1 for recipe in chosen):
            raise ModelError("transition_regressors need a model with regimes, such as vasicek:2.")
        if self.of_mean and not chosen:
            raise ModelError("auto takes no regressors. Name a model for them, such as vasicek.")


def with_regressors(
    rates: RateSeries, regressors: Regressors | None, transition_regressors: Regressors | None
) -> tuple[RateSeries, RegressorNames]:
    """The series with a user's regressors in it, and their names for `recipes`."""
    rates, of_mean, of_transitions = attach_both(rates, regressors, transition_regressors)
    return rates, RegressorNames(of_mean, of_transitions)


def recipes(
    models: Names | None,
    methods: Names | None,
    shift: float | None,
    options: Mapping[str, Any] | None = None,
    regressors: RegressorNames = RegressorNames(),  # noqa: B008
) -> list[Recipe]:
    names = DEFAULT_MODELS if models is None else several("models", models)
    chosen = ["mle"] if methods is None else several("methods", methods)
    built = [regressors.added_to(find_model(name, shift=shift or 0.0)) for name in names]
    return recipes_for(built, chosen, options)


def split_auto(models: Names | None) -> tuple[bool, Names | None]:
    """Whether `auto` is among the models, and the others."""
    names = [] if models is None else list(several("models", models))
    others = [name for name in names if not is_auto(name)]
    return (True, others) if len(others) < len(names) else (False, models)


def series_and_recipes(
    rates: Rates,
    models: Names | None,
    methods: Names | None,
    shift: float | None,
    options: Mapping[str, Any] | None,
    regressors: Regressors | None,
    transition_regressors: Regressors | None,
) -> tuple[RateSeries, list[Recipe]]:
    """The series, and how to fit each model to it. The regressors may be among the options too."""
    if isinstance(options, Mapping):
        options = dict(options)
        regressors = options.pop("regressors", regressors)
        transition_regressors = options.pop("transition_regressors", transition_regressors)
    series, names = with_regressors(as_series(rates), regressors, transition_regressors)
    chosen = recipes(models, methods, shift, options, names)
    names.check_used(chosen)
    return series, chosen


def given_fits(
    subject: Any, *choices: object, kinds: tuple[type, ...] = (Fit,)
) -> ComparisonResult[Any] | None:
    """The subject's own fits, or None if it is rates. `choices` are the options that say what to fit."""
    fits = [subject] if isinstance(subject, kinds) else subject
    if not isinstance(fits, list | tuple):
        return None
    if any(choice is not None for choice in choices):
        raise ModelError(
            "shift, models, methods and regressors choose what to fit, so they go with rates, not with fits."
        )
    if not all(isinstance(fit, kinds) for fit in fits):
        raise ModelError("Give rates, a fit, or a list of fits.")
    return ComparisonResult(fits)


@contextmanager
def working(
    workers: int | None, scheduler: str | None, checkpoint: Folder | None, progress: bool | None
) -> Iterator[Progress]:
    """For work of many fits. Their warnings are silenced, since its result holds those that matter."""
    with running_on(workers, scheduler, checkpoint), showing(progress) as show, warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        yield show


def warn_of(messages: Sequence[str]) -> None:
    """Issue each message as a `FitWarning`, from the user's own line."""
    issue(map(uncoded, messages))
