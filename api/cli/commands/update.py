"""`ratefit update`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ratefit
from ratefit.cli.data_options import Data, takes_either
from ratefit.cli.output import AsJson, print_result
from ratefit.cli.shared_options import Regressors, refuse
from ratefit.keywords import given


@takes_either
def update(
    data: Data,
    saved: Annotated[
        Path,
        typer.Option("--fit", metavar="FILE", help="A fit from `fit --save`, `curve --save` or `update`."),
    ],
    refit: Annotated[
        bool, typer.Option("--refit", help="Estimate the parameters again, starting from the saved ones.")
    ] = False,
    regressors: Regressors = None,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Save the updated fit as JSON.")] = None,
    as_json: AsJson = False,
) -> None:
    """Bring a saved fit of rates or of curves up to date, and say if earlier values were revised.

    Example: ratefit update us-tbill --fit old.json --refit --save new.json
    """
    old: Any = ratefit.load(saved)
    if isinstance(old, ratefit.CurveFit):
        refuse("a fit of curves", regressors=regressors)
    new = data.read_like(old.panel if isinstance(old, ratefit.CurveFit) else old.rates)
    fit = old.update(new, refit, progress=True, **given(regressors=regressors))
    try:
        if save is not None:
            fit.save(save)
    finally:  # a fit that cannot be saved is still shown
        print_result(fit, as_json)
