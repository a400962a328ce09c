"""`ratefit simulate`."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import ratefit
from ratefit.cli.data_options import NO_DATA, Data, takes_data
from ratefit.cli.output import AsJson, Seed, print_json, read_json
from ratefit.cli.rate_model import read_curves
from ratefit.cli.shared_options import (
    FutureRegressors,
    Method,
    Model,
    Params,
    Rate,
    Regressors,
    SavedFit,
    Shift,
    Stationary,
    Steps,
    TransitionRegressors,
    Transitions,
    chosen_fit,
    json_or_text,
    load_any_fit,
    numbers,
    refuse,
)
from ratefit.keywords import given
from ratefit.models.errors import ModelError

if TYPE_CHECKING:
    import pandas as pd


class _Output(NamedTuple):
    #: What was simulated, in a word.
    noun: str
    write: Callable[[IO[str]], None]
    drawn: "ratefit.Simulation | ratefit.CurveSimulation"
    #: What the command adds to the simulation's own JSON.
    more: dict[str, Any]


@takes_data
def simulate(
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
    params: Params = None,
    rate: Rate = None,
    regime: Annotated[int | None, typer.Option(help="With --params: the first step's regime.")] = None,
    curve: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Zero yields to match, as for `price`. The paths are then risk-neutral."
        ),
    ] = None,
    date: Annotated[str | None, typer.Option(help="The date to take from --curve.")] = None,
    risk_price: Annotated[
        float | None, typer.Option(help="The market price of risk, for risk-neutral paths.")
    ] = None,
    maturities: Annotated[
        str | None,
        typer.Option(
            metavar="A,B", help="In years, of yields to record. A short rate's paths are then risk-neutral."
        ),
    ] = None,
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
    from ratefit.estimation.problem.regressors import later_steps, read_future
    from ratefit.estimation.results.result import solution_of

    if [bool(data.source), saved is not None, params is not None].count(True) != 1:
        raise ModelError("Give one of DATA, --fit FILE and --params JSON.")
    kinds = given(
        regressors=json_or_text("--regressors", regressors),
        transition_regressors=json_or_text("--transition-regressors", transition_regressors),
    )
    reading, terms = dict(data.options), numbers("--maturities", maturities, float)
    # Without DATA, --units and --quote describe the curve's file.
    is_curve_file = curve is not None and not curve.lstrip().startswith("{") and not data.source
    of_curve = {name: reading.pop(name, None) for name in ("units", "quote") if is_curve_file}
    measure = given(curve=read_curves("--curve", curve, **of_curve), date=date, risk_price=risk_price)
    if params is not None:
        refuse("--params", transitions=transitions, stationary=stationary)
        start = given(shift=shift, rate=rate, regime=regime, frequency=reading.pop("frequency", None))
        refuse("--params", method=method, future_regressors=future_regressors, **reading)
        name, values = model or "vasicek", read_json("--params", params) or {}
        drawn = ratefit.simulate(
            name, values, steps, paths, maturities=terms, seed=seed, **start, **kinds, **measure
        )
        name, regimes = _name_and_regimes(name)
        output = _rate_output(drawn, regimes, None)
    else:
        kinds |= given(transitions=transitions, stationary=stationary)
        refuse("a fit, whose paths start where its rates end", rate=rate, regime=regime)
        if saved is None:
            fit = chosen_fit(data, saved, model, method, shift, seed, **kinds)
        else:
            refuse("--fit", model=model, method=method, shift=shift, **kinds, **reading)
            fit = load_any_fit(saved)
        name = fit.model
        if not isinstance(fit, ratefit.Fit):
            refuse("a fit of yield curves", future_regressors=future_regressors, **measure)
            output = _curve_output(fit.simulate(steps, paths, maturities=terms, seed=seed))
        elif measure or terms:
            refuse("risk-neutral paths", future_regressors=future_regressors)
            drawn = ratefit.PricingModel(fit, **measure).simulate(steps, paths, maturities=terms, seed=seed)
            output = _rate_output(drawn, fit.regimes, None)
        else:
            fitted = solution_of(fit).model
            future = read_future(fit.rates, fitted, json_or_text("--future-regressors", future_regressors))
            drawn = fit.simulate(steps, paths, future_regressors=future, seed=seed)
            output = _rate_output(drawn, fit.regimes, later_steps(fit.rates, fitted, steps, future).dates)

    if out is not None:
        with replacing(out) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
            output.write(file)
        print(f"Wrote {paths:,} x {steps:,} {output.noun} of {name}, with seed {seed}.", file=sys.stderr)
    elif not as_json:
        output.write(sys.stdout)
    if as_json:
        print_json({"model": name, **output.more, **output.drawn.to_dict()})


def _name_and_regimes(model: str) -> tuple[str, int]:
    from ratefit.models.pricing.matched_names import MATCHED_NAMES
    from ratefit.models.registry import find_model

    if (alias := model.strip().lower()) in MATCHED_NAMES:
        return alias, 1
    switching = find_model(model)
    return switching.name, switching.regimes


def _rate_output(drawn: "ratefit.Simulation", regimes: int, dates: "pd.DatetimeIndex | None") -> _Output:
    from ratefit.reports.tables.scenario_files import write_paths, write_scenarios

    days = {"dates": None if dates is None else [when.isoformat()[:10] for when in dates]}
    if isinstance(drawn, ratefit.RiskNeutralSimulation):
        others = ["discount", "regime"] if regimes > 1 else ["discount"]
        return _Output("risk-neutral rates", partial(write_paths, drawn, drawn.yields, others), drawn, days)
    return _Output("rates", partial(write_scenarios, drawn, dates, regimes > 1), drawn, days)


def _curve_output(drawn: "ratefit.CurveSimulation") -> _Output:
    from ratefit.reports.tables.scenario_files import write_paths

    return _Output("curves", partial(write_paths, drawn, drawn.yields, []), drawn, {})
