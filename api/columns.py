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
from ratefit.data.read import Source, When, read_rates
from ratefit.data.series import RateSeries
from ratefit.data.sources.resolve import open_table
from ratefit.estimation.columns import ColumnResults, fit_each_series
from ratefit.estimation.options import several
from ratefit.keywords import explains_unknown, given
from ratefit.report_config import READING, check_keys
from ratefit.reports.tables.columns import summarize_columns
from ratefit.results import Plotted, Tabulated


class ColumnFits(Plotted, Tabulated, ColumnResults):
    """One model's estimates for many series, from `fit_columns`.

    It prints as a table; `table` and `stderr` have a row for each column. `plot` draws the estimates, with
    two standard errors either side.
    """

    _summarize = summarize_columns

    def _draw(self, ax: Any) -> Any:
        from ratefit.reports.figures.rankings import column_estimates

        return column_estimates(self, ax=ax)


@explains_unknown(lambda unknown, call: check_keys("fit_columns", unknown, READING))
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
    column: str | None = None,
    start: When | None = None,
    end: When | None = None,
    units: str | None = None,
    per: str | None = None,
    quote: str | None = None,
    tenor: str | None = None,
    day_count: str | None = None,
    frequency: str | float | None = None,
    fill: str | None = None,
    resample: str | None = None,
    aggregate: str | None = None,
    averaged: bool | None = None,
    tick: float | None = None,
    sheet: str | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
) -> ColumnFits:
    """Fit one model to each column of a table.

    A column that fails is a row with its reason. The keywords from `column` on are those of `read_rates`.

    Parameters
    ----------
    source : str, path, file, Series, DataFrame, array_like or dict
        A bundled name (``us-tbill``, ``us-fedfunds``, ``us-treasury``), ``fred:SERIES``, ``boc:SERIES``, the
        path of a text, Excel, Stata or Parquet file, ``-`` for standard input, an open file, or the data.
    model : str, default "vasicek"
        The model's name, as in `fit`.
    method : str, default "mle"
        The estimator, as in `fit`.
    columns : str or sequence of str, optional
        By default every column of rates, or all those that `column` matches.
    shift : float, optional
        Fit positive models to the rate plus this, a decimal. Other models ignore it.
    options : mapping, optional
        Keywords of `fit`, such as `fix`.
    seed : int, default 0
        Seed of the fits.
    workers : int, optional
        Local processes. By default every core, if the work is long enough to repay them.
    scheduler : str, optional
        The address of a Dask scheduler, to use its workers instead.
    checkpoint : str or path, optional
        A folder that keeps the finished work. By default it is in the cache until the run ends.
    progress : bool, optional
        Whether to show progress. By default it is shown in a terminal or a notebook.
    column : str, optional
        Without `columns`, fit those whose headers have these words.
    start, end : str, int or date, optional
        The first and last period, inclusive: ``end="2002-12"`` keeps all of that month.
    units : str, optional
        ``percent``, ``decimal`` or ``bp``. By default, judged from the header and the values.
    per : str, optional
        The period that the rates are quoted for: ``year`` (the default), ``quarter``, ``month``, ``week``,
        ``day`` (252 a year) or ``calendar-day`` (365).
    quote : str, optional
        Convert to continuous compounding from this convention: ``discount``, ``simple``,
        ``bond-equivalent`` or ``annual``. By default rates are used as quoted.
    tenor : str, optional
        The instrument's life, for `quote`: ``3m``, ``1y``, ``91d`` or ``13w``.
    day_count : str, optional
        How the quote accrues: ``actual/360``, ``actual/365``, ``actual/actual``, ``30/360`` or
        ``nominal/365``. The default is that of `read_rates`.
    frequency : str or float, optional
        Such as ``daily`` or ``monthly``; or the step in years, such as ``1/250``; or the steps in a year.
        Needed without dates; otherwise it overrides what they suggest.
    fill : str, optional
        ``forward`` carries each rate until the next, for a policy rate that is listed only when it changes.
        ``none`` leaves gaps as longer steps, as is the default, without warning of such a list.
    resample : str, optional
        Thin the rates to ``weekly``, ``monthly``, ``quarterly`` or ``annual``.
    aggregate : str, optional
        Each resampled period's ``last`` value (the default) or its ``mean``.
    averaged : bool, optional
        Whether each rate, after any resampling, is the mean over its period. By default that is so of the
        bundled series and of rates resampled by mean.
    tick : float, optional
        The rounding unit of the quotes as a decimal rate. By default, found from the values.
    sheet : str, optional
        The workbook's sheet, where several hold rates.
    date_column : str, optional
        The column of dates, where there are several.
    date_order : str, optional
        ``dmy``, ``mdy`` or ``ymd``, where the dates could be read in more than one way.
    decimal : str, optional
        The decimal mark, ``.`` or ``,``, where the numbers could be read both ways.

    Returns
    -------
    ColumnFits
        The estimates, standard errors and scores, with a row for each column.

    Examples
    --------
    >>> import ratefit as rf
    >>> fits = rf.fit_columns("us-treasury", start="2000", end="2007", workers=1)
    >>> bool(fits.table["sigma"].max() < 0.02)
    True
    """
    reading = given(**{name: value for name, value in locals().items() if name in READING})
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
        if content is None:
            return source
        return io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)

    if columns is None:
        given_hints: dict[str, Any] = {
            name: reading.get(name) for name in inspect.signature(Hints).parameters
        }
        hints = Hints(**given_hints)
        columns = [column.name for column in open_table(opened(), hints).matching(reading.get("column"))]
        if not columns:
            raise DataError("There is no such column of rates.")
    series: dict[str, RateSeries | str] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # each fit keeps its own
        for name in map(str, several("columns", columns)):
            try:
                series[name] = read_rates(opened(), **{**reading, "column": name})
            except DataError as error:
                series[name] = str(error)
    return series
