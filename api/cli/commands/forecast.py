"""`ratefit forecast`."""

from functools import partial
from types import SimpleNamespace
from typing import Annotated

import typer

from ratefit.cli.data_options import NO_DATA, Data, takes_data
from ratefit.cli.figure import check_figure, print_and_draw
from ratefit.cli.output import AsJson, Seed
from ratefit.cli.shared_options import (
    Figure,
    FutureRegressors,
    Method,
    Model,
    Regressors,
    SavedFit,
    Shift,
    Stationary,
    Steps,
    TransitionRegressors,
    Transitions,
    chosen_fit,
    json_or_text,
    numbers,
    refuse,
)
from ratefit.keywords import given


@takes_data
def forecast(
    data: Data = NO_DATA,
    model: Model = None,
    method: Method = None,
    shift: Shift = None,
    transitions: Transitions = None,
    stationary: Stationary = None,
    regressors: Regressors = None,
    transition_regressors: TransitionRegressors = None,
    future_regressors: FutureRegressors = None,
    saved: SavedFit = None,
    steps: Steps = 12,
    quantiles: Annotated[
        str | None, typer.Option(metavar="P,Q", help="By default 0.025,0.1,0.25,0.5,0.75,0.9,0.975.")
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(help="A decimal rate: gives the chance of crossing it.")
    ] = None,
    paths: Annotated[int | None, typer.Option(help="Paths to simulate (50000).")] = None,
    parameter_uncertainty: Annotated[
        bool, typer.Option("--parameter-uncertainty", help="Include the uncertainty of the estimates.")
    ] = False,
    figure: Figure = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Forecast the rate and its regime, from DATA or from a saved fit.

    Example: ratefit forecast us-tbill --start 1954 --model auto --steps 24 --threshold 0.05
    """
    from ratefit.arguments import working
    from ratefit.estimation.forecasting.forecast import make_forecast
    from ratefit.estimation.selection.recommendation import best_pool
    from ratefit.models.registry import is_auto
    from ratefit.reports.figures.forecasts import fan
    from ratefit.reports.sections.forecast import summarize_forecast

    check_figure(figure)
    options = given(quantiles=numbers("--quantiles", quantiles, float), threshold=threshold, paths=paths)
    options |= given(future_regressors=json_or_text("--future-regressors", future_regressors))
    options["parameter_uncertainty"] = parameter_uncertainty
    kinds = given(regressors=regressors, transition_regressors=transition_regressors)
    kinds |= given(transitions=transitions, stationary=stationary)
    if is_auto(model) and saved is None and data.source:
        regressed = kinds | given(future_regressors=future_regressors)
        refuse("--model auto", method=None if method == "mle" else method, shift=shift, **regressed)
        with working(None, None, None, True) as show:
            pool = best_pool(data.read(), seed, show)
        result = pool.forecast(steps, seed=seed, **options)
    else:
        fit = chosen_fit(data, saved, model, method, shift, seed, **kinds)
        result = make_forecast(fit, steps, seed=seed, **options)
    shown = SimpleNamespace(to_dict=result.to_dict, summary=partial(summarize_forecast, result))
    print_and_draw(shown, as_json, figure, partial(fan, result))
