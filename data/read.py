"""`read_rates`: from any source to a checked series."""

import numpy as np
import pandas as pd

from ratefit.data.cells.table import Hints
from ratefit.data.conventions.outliers import report_outliers, without_outliers
from ratefit.data.conventions.quotes import PER_YEAR, conversion_note, convert
from ratefit.data.conventions.sampling import (
    AVERAGING_BIAS,
    drop_duplicates,
    nothing_in_window,
    resampled,
    sorted_by_date,
    window,
)
from ratefit.data.conventions.sampling import When as When
from ratefit.data.conventions.units import PER_DECIMAL, check_period, find_tick, find_units
from ratefit.data.dates.spacing import find_spacing, report_spacing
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
    frequency: str | None = None,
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

    What was assumed is in the result's `notes`. What may be wrong is in its `warnings`, and is also
    issued as a `DataWarning`. Data that cannot be used raises `DataError`.

    Args:
        source: A bundled name (`us-tbill`, `us-fedfunds`, `us-treasury`), `fred:SERIES`, `boc:SERIES`,
            the path of a text file or workbook, `-` for standard input, an open file, or a pandas object.
        column: The column to use, or the series of a long table, where there are several.
        start, end: The first and last period, inclusive: `end="2002-12"` keeps all of that month.
        units: `percent`, `decimal` or `bp`. By default, judged from the header and the values.
        per: The period that the rates are quoted for: `year`, `month`, `day` (252 a year) or
            `calendar-day` (365).
        quote: Convert to continuous compounding from this convention: `discount`, `simple`,
            `bond-equivalent` or `annual`. By default rates are used as quoted.
        tenor: The instrument's life, for `quote`: `3m`, `1y`, `91d` or `13w`.
        day_count: How the quote accrues: `actual/360`, `actual/365`, `actual/actual` or `30/360`.
        frequency: Needed without dates; otherwise it overrides what the dates suggest.
        resample: Thin the rates to `weekly`, `monthly`, `quarterly` or `annual`.
        aggregate: Each resampled period's `last` value (the default) or its `mean`.
        averaged: Whether each rate, after any resampling, is the mean over its period. By default that is
            so of the bundled series and of rates resampled by mean.
        tick: The rounding unit of the quotes as a decimal rate. By default, found from the values.
        sheet: The workbook's sheet, where several hold rates.
        date_column: The column of dates, where there are several.
        date_order: `dmy`, `mdy` or `ymd`, where the dates could be read in more than one way.
        decimal: The decimal mark, `.` or `,`, where the numbers could be read both ways.
    """
    check_choice("per", per, PER_YEAR)
    if tick is not None and not 0 <= tick < np.inf:
        raise DataError(f"The tick is a decimal rate, zero or more, such as 0.0001; got {tick}.")
    if averaged not in (None, True, False):
        raise DataError(f"averaged must be true or false; got {averaged!r}.")
    table = open_table(source, Hints(sheet, date_column, date_order, decimal, column))
    chosen, remarks = table.choose(column), table.remarks
    if len(table.columns) > 1:
        remarks.note(f"The rates are from {shown(chosen.name)}.")
    quotes = chosen.read(remarks)
    whole = sorted_by_date(quotes, remarks)
    if whole.empty:
        raise DataError(f"Every value of {shown(chosen.name)} is missing.")
    if missing := len(quotes.values) - len(whole):
        remarks.note(f"Skipped {counted(missing, 'row')} with no value.")
    rows = drop_duplicates(window(whole, start, end), quotes.line_word, remarks)
    if rows.empty:
        raise nothing_in_window(whole.index)
    report_outliers(rows, quotes.line_word, remarks)

    # Judged on the whole column, since a window may hold only rates near zero.
    evidence = without_outliers(whole["value"].to_numpy())
    units = find_units(evidence, chosen.labels, table, given=units, signed=quotes.units, remarks=remarks)
    if per is None:
        check_period([*chosen.labels, *table.context.splitlines()], "Set per to settle it.", remarks)
    per = per or "year"
    remarks.note(
        "They are taken as rates a year."
        if per == "year"
        else f"They are rates per {per}, and are multiplied by {PER_YEAR[per]} to give rates a year."
    )
    decimals = rows["value"] / PER_DECIMAL[units]
    both = decimals.to_frame("quoted").assign(rate=convert(decimals, quote, tenor, day_count, per))
    remarks.note(conversion_note(quote, tenor, day_count))
    sample = resampled(both, resample, aggregate, frequency, remarks)
    if len(sample) < FEWEST_RATES:
        raise DataError(f"Only {len(sample)} rates are in the sample; at least {FEWEST_RATES} are needed.")
    if np.ptp(quoted := sample["quoted"].to_numpy()) <= 1e-14 * abs(quoted[0]):
        level = quoted[0] * PER_DECIMAL[units]
        raise DataError(f"Every rate in the sample is {level:g}, so there is nothing to estimate.")
    spacing = find_spacing(sample.index, resample or frequency)
    report_spacing(spacing, sample.index, remarks)
    if averaged is None:
        # Thinning by the last value loses it: the last month's mean is not the quarter's.
        averaged = aggregate == "mean" if len(sample) < len(rows) else table.averaged
    elif averaged:
        remarks.note(f"The rates are taken as means over each period. {AVERAGING_BIAS}")
    remarks.issue_warnings()

    def thin(other: pd.DataFrame) -> pd.DataFrame:
        inside = window(other, start, end)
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
