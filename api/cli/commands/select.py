"""`ratefit select`."""

from typing import Annotated, Any

import typer

import ratefit
from ratefit.cli.data_options import Data, takes_data
from ratefit.cli.option_groups import takes_batch
from ratefit.cli.output import AsJson, Seed, print_result
from ratefit.cli.shared_options import numbers
from ratefit.keywords import given


@takes_data
@takes_batch
def select(
    data: Data,
    budget: Annotated[int | None, typer.Option(help="The most models that the search may fit (36).")] = None,
    horizons: Annotated[
        str | None,
        typer.Option(metavar="1,12", help="Steps ahead to score. By default 1, a quarter and a year."),
    ] = None,
    seed: Seed = 0,
    *,
    batch: dict[str, Any],
    as_json: AsJson = False,
) -> None:
    """Recommend a model for the history, for forecasts and for prices.

    Example: ratefit select us-tbill --start 1954
    """
    options = given(budget=budget, horizons=numbers("--horizons", horizons, int)) | batch
    print_result(ratefit.select(data.read(), seed=seed, progress=True, **options), as_json)
