"""The arguments that several public functions share, read in one way."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

from ratefit.estimation.batch.parallel import running_on
from ratefit.estimation.caveats import FitWarning, issue, uncoded
from ratefit.estimation.comparison.candidates import ComparisonResult
from ratefit.estimation.options import several
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe, recipes_for
from ratefit.fitting import Fit, Rates
from ratefit.models.errors import ModelError
from ratefit.models.registry import find_model
from ratefit.progress import showing

#: A list, or names with commas between.
Names: TypeAlias = str | Sequence[str]
Folder: TypeAlias = str | os.PathLike[str]
Subject: TypeAlias = Rates | Fit | Sequence[Fit]

DEFAULT_MODELS = ("vasicek", "cir", "ckls", "vasicek:2")


def recipes(
    models: Names | None, methods: Names | None, shift: float | None, options: Mapping[str, Any] | None = None
) -> list[Recipe]:
    names = DEFAULT_MODELS if models is None else several("models", models)
    chosen = ["mle"] if methods is None else several("methods", methods)
    return recipes_for([find_model(name, shift=shift or 0.0) for name in names], chosen, options)


def given_fits(subject: Subject, *choices: object) -> ComparisonResult | None:
    """The subject's own fits, or None if it is rates. `choices` are the options that say what to fit."""
    fits = [subject] if isinstance(subject, Fit) else subject
    if not isinstance(fits, list | tuple):
        return None
    if any(choice is not None for choice in choices):
        raise ModelError(
            "shift, models and methods choose what to fit, so they go with rates, not with fits."
        )
    if not all(isinstance(fit, Fit) for fit in fits):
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


def warn_of(doubts: Sequence[str]) -> None:
    issue(map(uncoded, doubts))
