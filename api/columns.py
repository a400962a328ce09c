"""One model fitted to every column of a table."""

import inspect
import io
import sys
import warnings
from collections.abc import Mapping
from typing import Any

from ratefit.arguments import Folder, Names, recipes, warn_of, working
from ratefit.data.cells.table import Hints
from ratefit.data.errors import DataError, DataWarning
from ratefit.data.read import Source, read_rates
from ratefit.data.series import RateSeries
from ratefit.data.sources.resolve import open_table
from ratefit.estimation.columns import ColumnResults, fit_each_series
from ratefit.estimation.options import several
from ratefit.report_config import READING, check_keys
from ratefit.reports.tables.columns import summarize_columns
from ratefit.reports.tables.summary import Summarized, Summary


class ColumnFits(Summarized, ColumnResults):
    """One model's estimates for many series, from `fit_columns`."""

    def summary(self) -> Summary:
        return summarize_columns(self)


def fit_columns(
    source: Source,
    model: str = "vasicek",
    method: str = "mle",
    *,
    columns: Names | None = None,
    shift: float | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Folder | None = None,
    progress: bool | None = None,
    **reading: Any,
) -> ColumnFits:
    """Fit one model to each column of a table. A column that fails is a row with its reason.

    Args:
        source: As for `read_rates`.
        columns: By default every column of rates, or all those that `column` matches.
        options: Keywords of `fit`, such as `fix`.
        **reading: Keywords of `read_rates`, such as `start`.

    The other arguments are those of `fit` and `compare`.
    """
    check_keys("fit_columns", reading, READING)
    (recipe,) = recipes([model], [method], shift, options)
    series = _read_columns(source, columns, reading)
    with working(workers, scheduler, checkpoint, progress) as show:
        result = ColumnFits(**vars(fit_each_series(series, recipe, seed, show)))
    warn_of(result.warnings)
    return result


def _read_columns(
    source: Source, columns: Names | None, reading: Mapping[str, Any]
) -> dict[str, RateSeries | str]:
    """Each column's rates, or why it has none."""
    if isinstance(source, str) and source == "-" and sys.stdin and not sys.stdin.isatty():
        source = getattr(sys.stdin, "buffer", sys.stdin)
    # A stream can be read only once.
    content = source.read() if isinstance(source, io.IOBase) else None

    def opened() -> Source:
        return (
            source
            if content is None
            else io.StringIO(content)
            if isinstance(content, str)
            else io.BytesIO(content)
        )

    if columns is None:
        hints = Hints(**{name: reading.get(name) for name in inspect.signature(Hints).parameters})
        columns = [column.name for column in open_table(opened(), hints).matching(reading.get("column"))]
        if not columns:
            raise DataError("There is no such column of rates.")
    found: dict[str, RateSeries | str] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # each fit keeps its own
        for name in map(str, several("columns", columns)):
            try:
                found[name] = read_rates(opened(), **{**reading, "column": name})
            except DataError as error:
                found[name] = str(error)
    return found
