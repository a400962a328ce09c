"""`read_rates`: from any source to a checked series."""

from numbers import Real

import numpy as np
import pandas as pd

from ratefit.data.cells.table import Hints
from ratefit.data.conventions.filling import (
    FILLS,
    carried_forward,
    check_change_dates,
    fill_frequency,
    note_carried,
    window_in_force,
)
from ratefit.data.conventions.outliers import report_outliers
from ratefit.data.conventions.periods import check_period, period_note
from ratefit.data.conventions.quotes import PER_YEAR, conversion_note, convert, market_day_count
from ratefit.data.conventions.sampling import (
    AVERAGING_BIAS,
    RESAMPLINGS,
    drop_duplicates,
    nothing_in_window,
    resampled,
    sorted_by_date,
    window,
)
from ratefit.data.conventions.sampling import When as When
from ratefit.data.conventions.units import PER_DECIMAL, find_tick, find_units
from ratefit.data.dates.spacing import (
    PERIOD,
    find_spacing,
    infer_frequency,
    parse_frequency,
    report_spacing,
    require_frequency,
)
from ratefit.data.errors import DataError
from ratefit.data.regressors import column_reader
from ratefit.data.remarks import Remarks, check_choice, counted, shown
from ratefit.data.series import OtherColumns, RateSeries
from ratefit.data.sources.resolve import Source as Source
from ratefit.data.sources.resolve import open_table

FEWEST_RATES = 4


def read_rates(
    source: Source,
    *,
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
) -> RateSeries:
    """Read one series of interest rates.

    The layout, the dates and the units are worked out from the source. What was assumed is in the result's
    `notes`, and each keyword settles one of those assumptions.

    Parameters
    ----------
    source : str, path, file, Series, DataFrame, array_like or dict
        A bundled name (``us-tbill``, ``us-fedfunds``, ``us-treasury``), ``fred:SERIES``, ``boc:SERIES``, the
        path of a text, Excel, Stata or Parquet file, ``-`` for standard input, an open file, or the data.
    column : str, optional
        The column to use, or the series of a long table, where there are several.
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
        ``nominal/365``. By default as in the US money market, unless the source names a 365-day market.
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
    RateSeries
        The rates as decimals a year, oldest first.

    Raises
    ------
    DataError
        If the data cannot be used. The message names the cause and the cure.

    Warns
    -----
    DataWarning
        For each assumption that may be wrong. The result's `warnings` keep the same sentences.

    Examples
    --------
    >>> import ratefit as rf
    >>> rates = rf.read_rates("us-tbill", start="1954", end="2007")
    >>> len(rates), rates.frequency, rates.label(-1)
    (648, 'monthly', '2007-12')

    Rates without dates need their step:

    >>> rf.read_rates([5.21, 5.25, 5.18, 5.2], frequency=1 / 250).dt
    0.004
    """
    check_choice("per", per, PER_YEAR)
    if tick is not None and (isinstance(tick, bool) or not isinstance(tick, Real) or not 0 <= tick < 1):
        raise DataError(
            f"The tick is a decimal rate, zero or more and below 1, such as 0.0001; got {tick!r}."
        )
    if averaged not in (None, True, False):
        raise DataError(f"averaged must be true or false; got {averaged!r}.")
    check_choice("fill", fill, FILLS)
    frequency, step = parse_frequency(frequency)
    table = open_table(source, Hints(sheet, date_column, date_order, decimal, column, frequency))
    if table.undated_cell is not None:
        require_frequency(frequency, table.undated_cell)
    chosen, remarks = table.choose(column), table.remarks
    if len(table.columns) > 1:
        remarks.note(f"The rates are from {shown(chosen.name)}.")
    quotes = chosen.read(remarks)
    whole = sorted_by_date(quotes, remarks)
    if whole.empty:
        raise DataError(f"Every value of {shown(chosen.name)} is missing.")
    if missing := len(quotes.values) - len(whole):
        remarks.note(f"Skipped {counted(missing, 'row')} with no value.")
    in_window = window_in_force if fill == "forward" else window
    rows = drop_duplicates(in_window(whole, start, end), quotes.line_word, remarks)
    report_outliers(rows, quotes.line_word, remarks)
    carried_to, values = None, rows["value"]
    if fill == "forward":
        carried_to = fill_frequency(whole.index.unique(), resample or frequency)
        values = window(carried_forward(rows, carried_to), start, end)["value"]
        note_carried(whole.index, remarks)
        frequency = frequency or carried_to
        if resample is None and aggregate is None and carried_to in RESAMPLINGS:
            resample = carried_to
    if values.empty:
        raise nothing_in_window(whole.index)

    # Judged on the whole column, since a window may hold only rates near zero.
    units = find_units(
        [whole["value"]],
        chosen.labels,
        table,
        step=step or PERIOD.get(frequency or ""),
        given=units,
        signed=quotes.units,
        remarks=remarks,
    )
    remarks.note(period_note(per))
    decimals = values / PER_DECIMAL[units]
    if day_count is None and tenor is not None:
        day_count = market_day_count(quote, chosen.labels, table.context, table.source)
    both = decimals.to_frame("quoted").assign(rate=convert(decimals, quote, tenor, day_count, per))
    remarks.note(conversion_note(quote, tenor, day_count))
    sample = resampled(both, resample, aggregate, frequency, remarks)
    if len(sample) < FEWEST_RATES:
        raise DataError(f"Only {len(sample)} rates are in the sample; at least {FEWEST_RATES} are needed.")
    if np.ptp(quoted := sample["quoted"].to_numpy()) <= 1e-14 * abs(quoted[0]):
        level = quoted[0] * PER_DECIMAL[units]
        raise DataError(f"Every rate in the sample is {level:g}, so there is nothing to estimate.")
    spacing = find_spacing(sample.index, resample or frequency, step)
    report_spacing(spacing, sample.index, remarks)
    if fill is None:
        check_change_dates(decimals, table.context, remarks)
    if per is None:
        own = spacing.frequency if resample is None and fill != "forward" else infer_frequency(rows.index)
        check_period(rows["value"] / PER_DECIMAL[units], own, chosen.labels, table.context, remarks)
    per = per or "year"
    if averaged is None:
        # Thinning by the last value loses it: the last month's mean is not the quarter's.
        thinned = len(sample) < len(rows) or (fill == "forward" and aggregate == "mean")
        averaged = aggregate == "mean" if thinned else table.averaged
    elif averaged:
        remarks.note(f"The rates are taken as means over each period. {AVERAGING_BIAS}")
    remarks.issue_warnings()

    def thin(other: pd.DataFrame) -> pd.DataFrame:
        inside = window(other if carried_to is None else carried_forward(other, carried_to), start, end)
        return resampled(inside, resample, aggregate, None, Remarks()) if len(inside) else other

    return RateSeries(
        values=sample["rate"].to_numpy(),
        index=sample.index,
        frequency=spacing.frequency,
        dt=spacing.dt,
        periods=spacing.periods,
        tick=find_tick(quoted) * PER_YEAR[per] if tick is None else tick,
        name=chosen.name,
        source=table.source,
        units=units,
        quote=quote,
        tenor=tenor,
        day_count=day_count,
        per=per,
        averaged=bool(averaged),
        _other_columns=OtherColumns(column_reader(table, chosen, thin) if len(table.columns) > 1 else None),
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
    )
