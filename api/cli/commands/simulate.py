"""`ratefit simulate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import ratefit
from ratefit.cli.data_options import NO_DATA, Data, takes_data
from ratefit.cli.output import AsJson, Seed, print_json, read_json
from ratefit.cli.shared_options import (
    FutureRegressors,
    Method,
    Model,
    Params,
    Rate,
    Regressors,
    SavedFit,
    Shift,
    Steps,
    TransitionRegressors,
    chosen_fit,
    given,
    json_or_text,
    load_any_fit,
    refuse,
)
from ratefit.models.errors import ModelError


@takes_data
def simulate(
    data: Data = NO_DATA,
    model: Model = None,
    method: Method = None,
    shift: Shift = None,
    regressors: Regressors = None,
    transition_regressors: TransitionRegressors = None,
    future_regressors: FutureRegressors = None,
    saved: SavedFit = None,
    params: Params = None,
    rate: Rate = None,
    regime: Annotated[int | None, typer.Option(help="With --params: the first step's regime.")] = None,
    steps: Steps = 12,
    paths: Annotated[int, typer.Option(help="Paths to simulate.")] = 1,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The CSV file. By default, printed.")
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Write scenario paths as CSV: onwards from DATA or a saved fit, or from --params and --frequency.

    Example: ratefit simulate us-tbill --model vasicek:2 --steps 120 --paths 1000 --out paths.csv
    """
    from ratefit.data.atomic import replacing
    from ratefit.estimation.problem.samples import later_dates
    from ratefit.estimation.to_json import to_json
    from ratefit.models.registry import find_model
    from ratefit.reports.tables.scenario_files import write_scenarios

    if [bool(data.source), saved is not None, params is not None].count(True) != 1:
        raise ModelError("Give one of DATA, --fit FILE and --params JSON.")
    kinds = given(
        regressors=json_or_text("--regressors", regressors),
        transition_regressors=json_or_text("--transition-regressors", transition_regressors),
    )
    if params is None:
        refuse("a fit, whose paths start where its rates end", rate=rate, regime=regime)
        if saved is None:
            fit = chosen_fit(data, saved, model, method, shift, seed, **kinds)
        else:
            refuse("--fit", model=model, method=method, shift=shift, **kinds, **data.options)
            fit = load_any_fit(saved)
        if not isinstance(fit, ratefit.Fit):
            refuse("a fit of yield curves", future_regressors=future_regressors)
            _write_curves(fit, steps, paths, seed, out, as_json)
            return
        future = json_or_text("--future-regressors", future_regressors)
        found = fit.simulate(steps, paths, future_regressors=future, seed=seed)
        name, regimes, dates = fit.model, fit.regimes, later_dates(fit.rates, steps)
    else:
        reading = dict(data.options)
        start = given(shift=shift, rate=rate, regime=regime, frequency=reading.pop("frequency", None))
        refuse("--params", method=method, future_regressors=future_regressors, **reading)
        switching = find_model(model or "vasicek")
        found = ratefit.simulate(
            model or "vasicek", read_json("--params", params) or {}, steps, paths, seed=seed, **start, **kinds
        )
        name, regimes, dates = switching.name, switching.regimes, None

    if out is not None:
        with replacing(out) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
            write_scenarios(found, dates, regimes > 1, file)
        print(f"Wrote {paths:,} x {steps:,} rates of {name}, with seed {seed}.", file=sys.stderr)
    elif not as_json:
        write_scenarios(found, dates, regimes > 1, sys.stdout)
    if as_json:
        days = None if dates is None else [when.isoformat()[:10] for when in dates]
        print_json(
            to_json(
                {"model": name, "seed": seed, "dates": days, "rates": found.rates, "regimes": found.regimes}
            )
        )


def _write_curves(
    fit: "ratefit.CurveFit", steps: int, paths: int, seed: int, out: Path | None, as_json: bool
) -> None:
    from ratefit.data.atomic import replacing
    from ratefit.estimation.to_json import to_json
    from ratefit.reports.tables.curves.files import write_curve_paths

    simulation = fit.simulate(steps, paths, seed=seed)
    if out is not None:
        with replacing(out) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
            write_curve_paths(simulation, file)
        print(f"Wrote {paths:,} x {steps:,} curves of {fit.model}, with seed {seed}.", file=sys.stderr)
    elif not as_json:
        write_curve_paths(simulation, sys.stdout)
    if as_json:
        record = {"model": fit.model, "seed": seed, "rates": simulation.rates}
        yields = simulation.yields.to_numpy().reshape(paths, steps, -1)
        print_json(to_json(record | {"maturities": fit.panel.maturities, "yields": yields}))
