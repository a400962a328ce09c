"""`ratefit curve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import ratefit
from ratefit.cli.data_options import NO_DATA, Data, takes_yields
from ratefit.cli.figure import check_figure
from ratefit.cli.output import AsJson, Seed, print_json, print_result, read_json
from ratefit.cli.shared_options import (
    Chains,
    Draws,
    Figure,
    TargetAccept,
    Tune,
    load_any_fit,
    numbers,
    refuse,
)
from ratefit.keywords import given
from ratefit.models.errors import ModelError

_MODELS = (
    "nelson-siegel (default), svensson, vasicek, cir, gaussian2, gaussian3, dynamic-nelson-siegel, "
    "arbitrage-free-nelson-siegel, potential-chain[:STATES[:reversible]], potential-cosh, ..."
)
_METHODS = "least-squares (default), first-day, mle (default for factors), em or bayes."
_BOUNDS = 'vasicek, cir by date: {"kappa": [0.01, 1], "sigma": [0.01, null]}.'
_CONSTRAINTS = "Any of positive-level, short-end-equal, short-end-below and negative-curvature."


@takes_yields
def curve(
    data: Data = NO_DATA,
    model: Annotated[str | None, typer.Option(help=_MODELS)] = None,
    method: Annotated[str | None, typer.Option(help=_METHODS)] = None,
    saved: Annotated[
        Path | None,
        typer.Option("--fit", metavar="FILE", help="A fit from `curve --save`, in place of DATA."),
    ] = None,
    date: Annotated[str | None, typer.Option(help="Fit only this date. By default, every date.")] = None,
    weights: Annotated[str | None, typer.Option(metavar="A,B", help="One for each maturity.")] = None,
    constraints: Annotated[str | None, typer.Option(metavar="A,B", help=_CONSTRAINTS)] = None,
    decay_bounds: Annotated[
        str | None, typer.Option(metavar="A,B", help="In years (0.05,30). One number holds it.")
    ] = None,
    bounds: Annotated[str | None, typer.Option(metavar="JSON", help=_BOUNDS)] = None,
    noise: Annotated[
        str | None, typer.Option(help="Factors: the errors' sd is common or by-maturity.")
    ] = None,
    fix: Annotated[
        str | None, typer.Option(metavar="JSON", help='Shared parameters to hold: {"kappa1": 0.01}.')
    ] = None,
    errors: Annotated[
        str | None, typer.Option(help="mle, em: hac (default for factors), sandwich or hessian.")
    ] = None,
    priors: Annotated[
        str | None, typer.Option(metavar="JSON", help='bayes: {"noise": {"sigma": 0.001}}.')
    ] = None,
    starts: Annotated[
        int | None, typer.Option(help="Starts of the search, where dates share parameters.")
    ] = None,
    draws: Draws = None,
    tune: Tune = None,
    chains: Chains = None,
    target_accept: TargetAccept = None,
    forecast: Annotated[
        int | None,
        typer.Option(metavar="STEPS", help="vasicek, cir, factors: forecast the curve this far ahead."),
    ] = None,
    scheme: Annotated[str | None, typer.Option(help="--forecast: exact (default) or euler steps.")] = None,
    paths: Annotated[int | None, typer.Option(help="--forecast: simulate this many paths.")] = None,
    level: Annotated[
        float | None, typer.Option(help="--forecast, --term-premium: of the band (0.95).")
    ] = None,
    term_premium: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Split the yields of these maturities, in years: 2,5,10."),
    ] = None,
    backtest: Annotated[
        int | None,
        typer.Option(metavar="STEPS", help="Score forecasts this far ahead, over the whole panel."),
    ] = None,
    window: Annotated[int | None, typer.Option(help="--backtest: dates before the first forecast.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the curve report here.")] = None,
    figure: Figure = None,
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the fit, for --fit here, in `price` and in `simulate`."),
    ] = None,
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
    from ratefit.reports.tables.curves.files import write_curves, write_short_rates

    ahead = given(scheme=scheme, paths=paths, level=level)
    if forecast is None:
        refuse("a run without --forecast", scheme=scheme, paths=paths, level=None if term_premium else level)
    if backtest is None:
        refuse("a run without --backtest", window=window)
    check_figure(figure)
    decay_times, split = (
        numbers("--decay-bounds", decay_bounds, float),
        numbers("--term-premium", term_premium, float),
    )
    options = given(
        model=model,
        method=method,
        date=date,
        weights=numbers("--weights", weights, float),
        constraints=constraints,
        decay_bounds=decay_times[0] if decay_times and len(decay_times) == 1 else decay_times,
        bounds=read_json("--bounds", bounds),
        noise=noise,
        fix=read_json("--fix", fix),
        errors=errors,
        priors=read_json("--priors", priors),
    ) | given(starts=starts, draws=draws, tune=tune, chains=chains, target_accept=target_accept)
    if (saved is None) != bool(data.source):
        raise ModelError("Give either DATA or --fit FILE.")
    if saved is None:
        panel = data.read_panel()
        fit = ratefit.fit_curve(panel, seed=seed, progress=True, **options)
    else:
        refuse("--fit", **options, **data.options)
        fit = load_any_fit(saved)
        if not isinstance(fit, ratefit.CurveFit):
            raise ModelError(f"{saved.name} is a fit of one series of rates. Give one from `curve --save`.")
        panel = fit.panel
    extras: dict[str, Any] = {}
    if forecast is not None:
        extras["forecast"] = fit.forecast(forecast, seed=seed, **ahead)
    if split is not None:
        extras["term_premium"] = fit.term_premium(split, **given(level=level))
    if backtest is not None:
        extras["backtest"] = ratefit.backtest_curve(panel, backtest, window=window, progress=True)
    try:
        if save is not None:
            fit.save(save)
        if save_curves is not None:
            write_curves(fit, save_curves)
        if save_rates is not None:
            write_short_rates(fit, save_rates)
        if out is not None:
            ratefit.curve_report([fit, *extras.values()], out, progress=True)
        if figure is not None:
            from ratefit.reports.rendering.pictures import save_figure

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
