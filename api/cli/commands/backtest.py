"""`ratefit backtest`."""

from typing import Annotated, Any

import typer

import ratefit
from ratefit.cli import shared_options as shared
from ratefit.cli.data_options import Data, takes_data
from ratefit.cli.figure import check_figure, print_and_draw
from ratefit.cli.option_groups import takes_batch
from ratefit.cli.output import AsJson, Seed, read_json
from ratefit.keywords import given


@takes_data
@takes_batch
def backtest(
    data: Data,
    models: shared.Models = None,
    methods: shared.Methods = None,
    horizons: Annotated[
        str | None, typer.Option(metavar="1,12", help="Steps ahead. By default 1, and a year's up to 21.")
    ] = None,
    window: Annotated[
        int | None, typer.Option(help="Rates in the first fit. By default half of them.")
    ] = None,
    rolling: Annotated[
        bool, typer.Option("--rolling", help="Fit to the latest window, not to all so far.")
    ] = False,
    refit: Annotated[int | None, typer.Option(help="Steps between refits. By default a year's.")] = None,
    paths: Annotated[int | None, typer.Option(help="Paths to simulate for each forecast (2000).")] = None,
    shift: shared.Shift = None,
    regressors: shared.Regressors = None,
    transition_regressors: shared.TransitionRegressors = None,
    future_regressors: Annotated[
        str, typer.Option(help="last holds the regressors in each forecast; actual uses their later values.")
    ] = "last",
    options: shared.FitOptions = None,
    figure: shared.Figure = None,
    seed: Seed = 0,
    *,
    batch: dict[str, Any],
    as_json: AsJson = False,
) -> None:
    """Score forecasts made with no look-ahead against a random walk's.

    Example: ratefit backtest us-tbill --start 1954 --models vasicek,vasicek:2 --horizons 1,12
    """
    check_figure(figure)
    design = given(models=models, methods=methods, window=window, rolling=rolling, refit=refit, paths=paths)
    design |= given(horizons=shared.numbers("--horizons", horizons, int), seed=seed)
    design |= given(shift=shift, options=read_json("--options", options))
    design |= given(regressors=regressors, transition_regressors=transition_regressors)
    design |= batch | {"future_regressors": future_regressors}
    result = ratefit.backtest(data.read(), progress=True, **design)
    print_and_draw(result, as_json, figure, result.plot)
