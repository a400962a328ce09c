"""`ratefit report`."""

import shlex
import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from ratefit.cli.data_options import NO_DATA, Data, takes_data, with_flags
from ratefit.cli.option_groups import takes_batch
from ratefit.cli.output import AsJson, print_json, show_warning
from ratefit.cli.shared_options import Bootstrap, Regressors, Shift, TransitionRegressors
from ratefit.data.errors import DataError
from ratefit.keywords import given
from ratefit.reports.rendering.escaping import printable


@takes_data
@takes_batch
def report(
    data: Data = NO_DATA,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for index.html and its tables (out).")
    ] = None,
    models: Annotated[
        str | None, typer.Option(metavar="A,B", help="By default auto, beside a handful of classic models.")
    ] = None,
    methods: Annotated[
        str | None, typer.Option(metavar="A,B", help="By default ols,em,mle,bayes, where they suit.")
    ] = None,
    shift: Shift = None,
    regressors: Regressors = None,
    transition_regressors: TransitionRegressors = None,
    bootstrap: Bootstrap = None,
    backtest: Annotated[bool | None, typer.Option(help="Add a backtest of the models.")] = None,
    study: Annotated[bool | None, typer.Option(help="Add a Monte Carlo study of the best model.")] = None,
    term_structure: Annotated[
        bool | None, typer.Option(help="Add the yield curve that the best model implies.")
    ] = None,
    forecast: Annotated[bool | None, typer.Option(help="Include the forecast (the default).")] = None,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A TOML file of options. Those given here override it."),
    ] = None,
    seed: Annotated[int | None, typer.Option(help="The seed of everything random (0).")] = None,
    title: Annotated[str | None, typer.Option(help="By default, made from the name of the series.")] = None,
    *,
    batch: dict[str, Any],
    as_json: AsJson = False,
) -> None:
    """Choose and fit models, forecast, and write the report.

    Example: ratefit report us-tbill --out out
    """
    from ratefit.reporting import merge_options, write_report

    asked = given(data=data.source or None, out=out, models=models, methods=methods, seed=seed, title=title)
    asked |= given(shift=shift, bootstrap=bootstrap, backtest=backtest, study=study, forecast=forecast)
    asked |= given(regressors=regressors, transition_regressors=transition_regressors)
    asked |= batch | given(term_structure=term_structure)
    options = merge_options(asked | data.options, config)
    try:
        results = write_report(options, True, [shlex.join(["ratefit", *sys.argv[1:]])])
    except DataError as error:
        raise DataError(with_flags(str(error))) from None
    page = str(Path(options["out"]) / "index.html")
    for warning in results["warnings"]:
        show_warning(warning)
    if as_json:
        print_json(results | {"report": page})
        return
    for finding in results["findings"]:
        print(textwrap.fill(printable(finding), 100, initial_indent="- ", subsequent_indent="  "))
    print(f"\nThe report is in {printable(page)}")
