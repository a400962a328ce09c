"""`ratefit study`."""

from typing import Annotated, Any

import typer

import ratefit
from ratefit.cli import shared_options as shared
from ratefit.cli.figure import check_figure, print_and_draw
from ratefit.cli.option_groups import takes_batch
from ratefit.cli.output import AsJson, Seed, read_json
from ratefit.cli.shared_options import of_rates
from ratefit.keywords import given


@takes_batch
def study(
    model: shared.Model = None,
    params: shared.Params = None,
    saved: shared.SavedFit = None,
    priors: Annotated[
        str | None,
        typer.Option(metavar="JSON", help="For bayes. Without --params, each truth is drawn from them."),
    ] = None,
    methods: shared.Methods = None,
    sizes: Annotated[str | None, typer.Option(metavar="120,600", help="Rates in a series.")] = None,
    replications: Annotated[int | None, typer.Option(help="Series of each size (200).")] = None,
    rate: shared.Rate = None,
    frequency: Annotated[str | None, typer.Option(help="daily, weekly, monthly (the default), ...")] = None,
    shift: shared.Shift = None,
    options: shared.FitOptions = None,
    figure: shared.Figure = None,
    seed: Seed = 0,
    *,
    batch: dict[str, Any],
    as_json: AsJson = False,
) -> None:
    """Measure estimators' bias, RMSE and coverage on series simulated from a known model.

    Example: ratefit study --model vasicek --params '{"kappa": 0.2, "theta": 0.05, "sigma": 0.01}'
    """

    check_figure(figure)
    if saved is not None:
        shared.refuse("--fit", model=model)
    design = given(methods=methods, replications=replications, rate=rate, frequency=frequency, seed=seed)
    design |= given(sizes=shared.numbers("--sizes", sizes, int), priors=read_json("--priors", priors))
    design |= given(shift=shift, options=read_json("--options", options))
    design |= batch
    result = ratefit.study(
        (model or "vasicek") if saved is None else of_rates(ratefit.load(saved), saved),
        read_json("--params", params),
        progress=True,
        **design,
    )
    print_and_draw(result, as_json, figure, result.plot)
