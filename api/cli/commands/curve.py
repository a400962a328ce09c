"""`ratefit curve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ratefit
from ratefit.cli.data_options import Data, takes_yields
from ratefit.cli.figure import check_figure
from ratefit.cli.output import AsJson, Seed, print_json, print_result
from ratefit.cli.shared_options import Chains, Draws, Figure, TargetAccept, Tune, given, numbers, refuse

_MODELS = "nelson-siegel, svensson, vasicek, cir, potential-chain[:STATES[:reversible]], potential-cosh, ..."
_CONSTRAINTS = "Any of positive-level, short-end-equal, short-end-below and negative-curvature."


@takes_yields
def curve(
    data: Data,
    model: Annotated[str, typer.Option(help=_MODELS)] = "nelson-siegel",
    method: Annotated[str, typer.Option(help="least-squares, first-day, mle or bayes.")] = "least-squares",
    date: Annotated[str | None, typer.Option(help="Fit only this date. By default, every date.")] = None,
    weights: Annotated[str | None, typer.Option(metavar="A,B", help="One for each maturity.")] = None,
    constraints: Annotated[str | None, typer.Option(metavar="A,B", help=_CONSTRAINTS)] = None,
    decay_bounds: Annotated[str | None, typer.Option(metavar="A,B", help="In years (0.05,30).")] = None,
    starts: Annotated[
        int | None, typer.Option(help="Starts of the search, where dates share parameters.")
    ] = None,
    draws: Draws = None,
    tune: Tune = None,
    chains: Chains = None,
    target_accept: TargetAccept = None,
    forecast: Annotated[
        int | None, typer.Option(metavar="STEPS", help="vasicek, cir: forecast the curve this far ahead.")
    ] = None,
    scheme: Annotated[str | None, typer.Option(help="--forecast: exact (default) or euler steps.")] = None,
    paths: Annotated[int | None, typer.Option(help="--forecast: simulate this many paths.")] = None,
    level: Annotated[float | None, typer.Option(help="--forecast: of the band (0.95).")] = None,
    backtest: Annotated[
        int | None,
        typer.Option(metavar="STEPS", help="Score forecasts this far ahead, over the whole panel."),
    ] = None,
    window: Annotated[int | None, typer.Option(help="--backtest: dates before the first forecast.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the curve report here.")] = None,
    figure: Figure = None,
    save_curves: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the fitted curves as CSV, for `price --curve`.")
    ] = None,
    save_rates: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the fitted short rates as CSV, for `fit`.")
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Fit yield curves to one date or a whole panel, and forecast them.

    Example: ratefit curve us-treasury --model svensson --date 2004-03
    """
    from ratefit.reports.tables.curve_files import write_curves, write_short_rates

    ahead = given(scheme=scheme, paths=paths, level=level)
    if forecast is None:
        refuse("a run without --forecast", **ahead)
    if backtest is None:
        refuse("a run without --backtest", window=window)
    check_figure(figure)
    options = given(
        weights=numbers("--weights", weights, float),
        constraints=constraints,
        decay_bounds=numbers("--decay-bounds", decay_bounds, float),
    ) | given(starts=starts, draws=draws, tune=tune, chains=chains, target_accept=target_accept)
    panel = data.read_panel()
    fit = ratefit.fit_curve(panel, model, method, date=date, seed=seed, progress=True, **options)
    extras: dict[str, Any] = {}
    if forecast is not None:
        extras["forecast"] = fit.forecast(forecast, seed=seed, **ahead)
    if backtest is not None:
        extras["backtest"] = ratefit.backtest_curve(panel, backtest, window=window, progress=True)
    try:
        if save_curves is not None:
            write_curves(fit, save_curves)
        if save_rates is not None:
            write_short_rates(fit, save_rates)
        if out is not None:
            ratefit.curve_report([fit, *extras.values()], out, progress=True)
        if figure is not None:
            from ratefit.reports.rendering.document import save_figure

            save_figure(lambda ax: ratefit.plot.curves(fit, ax=ax), figure)
    finally:  # a fit that cannot be saved is still shown
        _show(fit, extras, as_json)


def _show(fit: Any, extras: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(fit.to_dict() | {name: extra.to_dict() for name, extra in extras.items()})
        return
    print_result(fit, False)
    for extra in extras.values():
        print()
        print_result(extra, False)
