"""The options that several commands share, spelt and explained alike."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

import ratefit
from ratefit.cli.data_options import Data
from ratefit.cli.output import read_json
from ratefit.keywords import given
from ratefit.models.errors import ModelError

if TYPE_CHECKING:
    from ratefit.fitting import Fit

_Number = TypeVar("_Number")

Model = Annotated[str | None, typer.Option(help="NAME[+EXTENSION...][:REGIMES[:PARTS]]. By default vasicek.")]
Method = Annotated[str | None, typer.Option(help="The estimator. By default mle.")]
Models = Annotated[str | None, typer.Option(metavar="A,B", help="By default vasicek,cir,ckls,vasicek:2.")]
Methods = Annotated[str | None, typer.Option(metavar="A,B", help="The estimators. By default mle.")]
SavedFit = Annotated[Path | None, typer.Option("--fit", metavar="FILE", help="A fit from `fit --save`.")]
Params = Annotated[
    str | None,
    typer.Option(metavar="JSON", help='Every parameter: {"kappa": 0.2, "theta": 0.05, "sigma": 0.01}.'),
]
Rate = Annotated[
    float | None, typer.Option(help="The first rate, as a decimal. By default the long-run mean.")
]
Shift = Annotated[float | None, typer.Option(help="A positive model is of the rate plus this: 0.01 for 1%.")]
Transitions = Annotated[
    str | None, typer.Option(help="The chain of regimes: discrete (default), or continuous for a generator.")
]
Stationary = Annotated[
    bool | None,
    typer.Option("--stationary", help="Keep each regime's half-life within the span of the sample."),
]
Regressors = Annotated[
    str | None, typer.Option(metavar="A,B", help="Other columns of DATA to put in the mean of each step.")
]
TransitionRegressors = Annotated[
    str | None,
    typer.Option(metavar="A,B", help="Columns that move the chances of changing regime, or the last `rate`."),
]
FutureRegressors = Annotated[
    str | None,
    typer.Option(metavar="VALUES", help='The regressors at each step: a file, last, or {"gap": [0.5, 0.4]}.'),
]
Steps = Annotated[int, typer.Option(help="Periods ahead.")]
FitOptions = Annotated[
    str | None,
    typer.Option(metavar="JSON", help='Keywords for each fit: {"starts": 10, "fix": {"theta": 0.05}}.'),
]
Bootstrap = Annotated[
    int | None,
    typer.Option(metavar="N", help="Replications of a bootstrap test of the number of regimes, such as 199."),
]
Draws = Annotated[int | None, typer.Option(help="bayes: draws in each chain (1000).")]
Tune = Annotated[int | None, typer.Option(help="bayes: tuning draws in each chain (500).")]
Chains = Annotated[int | None, typer.Option(help="bayes: chains (4).")]
TargetAccept = Annotated[float | None, typer.Option(help="bayes: acceptance rate to tune for (0.9).")]
Figure = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the figure, as .png, .pdf or .svg.")]
Workers = Annotated[int | None, typer.Option(help="Local processes. By default every core, for long work.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Checkpoint = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Keep the finished work here, not in the cache until the run ends."),
]


def numbers(option: str, text: str | None, kind: Callable[[str], _Number]) -> list[_Number] | None:
    """The numbers in an option that has commas between them, or None if it was not given."""
    try:
        return None if text is None else [kind(piece) for piece in text.split(",")]
    except ValueError:
        words = "whole numbers" if kind is int else "numbers"
        raise ModelError(f"{option} takes {words} with commas between; got {text!r}.") from None


def json_or_text(option: str, text: str | None) -> Any:
    """For an option that takes JSON, or else names or a path."""
    return read_json(option, text) if text and text.lstrip().startswith(("{", "[")) else text


def refuse(beside: str, **options: Any) -> None:
    """An option that would be ignored is a mistake."""
    for name in given(**options):
        raise ModelError(f"--{name.replace('_', '-')} does not go with {beside}.")


def chosen_fit(
    data: Data,
    saved: Path | None,
    model: str | None,
    method: str | None,
    shift: float | None,
    seed: int,
    **options: Any,
) -> "Fit":
    """A saved fit, or a new one of DATA with these further keywords of `fit`."""
    if (saved is None) != bool(data.source):
        raise ModelError("Give either DATA or --fit FILE.")
    if saved is None:
        return ratefit.fit(
            data.read(), **given(model=model, method=method, shift=shift, **options), seed=seed, progress=True
        )
    refuse("--fit", model=model, method=method, shift=shift, **options, **data.options)
    return load_fit(saved)


def load_fit(path: Path) -> "Fit":
    return of_rates(load_any_fit(path), path)


def of_rates(fit: Any, path: Path) -> "Fit":
    """A saved fit, unless it is of yield curves."""
    if not isinstance(fit, ratefit.Fit):
        raise ModelError(f"{path.name} is a fit of yield curves, which only curve, price and simulate take.")
    return fit


def load_any_fit(path: Path) -> Any:
    """A fit of rates or of yield curves, with its warnings."""
    from ratefit.arguments import warn_of

    fit = ratefit.load(path)
    warn_of(fit.warnings)
    return fit
