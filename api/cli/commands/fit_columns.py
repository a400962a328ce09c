"""`ratefit fit-columns`."""

from typing import Annotated, Any

import typer

import ratefit
from ratefit.cli import shared_options as shared
from ratefit.cli.data_options import Data, takes_data
from ratefit.cli.option_groups import takes_batch
from ratefit.cli.output import AsJson, Seed, print_result, read_json
from ratefit.keywords import given


@takes_data
@takes_batch
def fit_columns(
    data: Data,
    model: shared.Model = None,
    method: shared.Method = None,
    columns: Annotated[
        str | None, typer.Option(metavar="A,B", help="By default every column of rates.")
    ] = None,
    shift: shared.Shift = None,
    options: shared.FitOptions = None,
    seed: Seed = 0,
    *,
    batch: dict[str, Any],
    as_json: AsJson = False,
) -> None:
    """Fit one model to each column of a table.

    Example: ratefit fit-columns us-treasury --model vasicek:2
    """
    design = given(model=model, method=method, columns=columns, seed=seed, **data.options)
    design |= given(shift=shift, options=read_json("--options", options))
    design |= batch
    print_result(ratefit.fit_columns(data.source, progress=True, **design), as_json)
