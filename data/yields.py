"""`read_yields`: from any source to a checked panel of yields."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ratefit.data.cells.table import Column, Hints, Quotes, SourceTable
from ratefit.data.conventions.kinds import KINDS, column_kind, shared_kind, source_kind
from ratefit.data.conventions.maturities import Maturities, MaturityColumn, find_maturities
from ratefit.data.conventions.outliers import report_outliers
from ratefit.data.conventions.par import PAR_QUOTES
from ratefit.data.conventions.periods import check_stated_period
from ratefit.data.conventions.quotes import QUOTES, conversion_note, market_day_count
from ratefit.data.conventions.sampling import (
    When,
    drop_duplicates,
    nothing_in_window,
    resampled,
    sorted_by_date,
    window,
)
from ratefit.data.conventions.tenors import split_tenor
from ratefit.data.conventions.units import PER_DECIMAL, find_units, units_stated
from ratefit.data.dates.spacing import (
    PERIOD,
    Spacing,
    find_spacing,
    parse_frequency,
    report_spacing,
    require_frequency,
)
from ratefit.data.errors import DataError
from ratefit.data.limits import MOST_CELLS, check_size
from ratefit.data.panel import YieldPanel
from ratefit.data.remarks import Remarks, check_choice, counted, listed, shown
from ratefit.data.sources.resolve import Source, open_table
from ratefit.data.zero_yields import to_zero_yields


def read_yields(
    source: Source,
    *,
    maturities: Maturities | None = None,
    maturity_column: str | None = None,
    maturity_unit: str | None = None,
    column: str | None = None,
    start: When | None = None,
    end: When | None = None,
    units: str | None = None,
    quote: str | None = None,
    tenor: str | None = None,
    day_count: str | None = None,
    frequency: str | float | None = None,
    resample: str | None = None,
    aggregate: str | None = None,
    sheet: str | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
) -> YieldPanel:
    """Read a panel of yields, by date and maturity.

    One date is enough. What was assumed is in the result's `notes`.

    Parameters
    ----------
    source : str, path, file, Series, DataFrame, array_like or dict
        The bundled ``us-treasury``, or any source of `read_rates`. It has a column for each maturity, or a
        column of maturities. A dict or Series from maturities to yields is one curve.
    maturities : sequence or mapping, optional
        By default from headers such as ``3 Mo``, ``10Y`` or ``r36``. Otherwise one for each column, as
        ``["3m", "1y", 10]`` (a number is in years), or a mapping from the wanted columns to theirs.
    maturity_column : str, optional
        The column of maturities, in a table with a row for each. By default, found from its header or cells.
    maturity_unit : str, optional
        ``days``, ``weeks``, ``months`` or ``years``: the unit of maturities that are bare numbers.
    column : str, optional
        Keep only the columns whose headers have these words, or whose codes start with these letters.
    start, end : str, int or date, optional
        The first and last period, inclusive: ``end="2002-12"`` keeps all of that month.
    units : str, optional
        ``percent``, ``decimal`` or ``bp``. By default, judged from the header and the values.
    quote : str, optional
        Convert each yield to continuous compounding from this convention, as in `read_rates`, with its
        maturity as the tenor. ``par`` (two coupons a year) and ``par-annual`` bootstrap zero yields, and
        ``discount-factor`` takes prices. ``forward`` marks forward rates that start at each maturity.
        By default yields stay as quoted, and the result's `kind` keeps what the headers say that they are.
    tenor : str, optional
        How long each forward rate lasts, such as ``1m``. By default an instant.
    day_count : str, optional
        How the quote accrues: ``actual/360``, ``actual/365``, ``actual/actual``, ``30/360`` or
        ``nominal/365``. The default is that of `read_rates`.
    frequency : str or float, optional
        Such as ``daily`` or ``monthly``; or the step in years, such as ``1/250``; or the steps in a year.
        Needed without dates; otherwise it overrides what they suggest.
    resample : str, optional
        Thin the rates to ``weekly``, ``monthly``, ``quarterly`` or ``annual``.
    aggregate : str, optional
        Each resampled period's ``last`` value (the default) or its ``mean``.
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
    YieldPanel
        The yields as decimals a year, with dates in rows and maturities in columns.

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
    >>> panel = rf.read_yields("us-treasury", start="2004", end="2004", quote="par")
    >>> len(panel), panel.label(0)
    (12, '2004-01')
    >>> rf.read_yields({"3m": 0.041, "2y": 0.0385, "10y": 0.0425}).maturities.tolist()
    [0.25, 2.0, 10.0]
    """
    check_choice("quote", quote, (*QUOTES, *PAR_QUOTES, "discount-factor", "forward"))
    if quote in PAR_QUOTES and day_count is not None:
        raise DataError("Par yields are bootstrapped on even coupon periods, so they take no day count.")
    if quote in (None, "forward", "discount-factor") and day_count is not None:
        raise DataError(
            "A day count converts nothing without a quote convention that accrues: set quote too."
        )
    frequency, step = parse_frequency(frequency)
    hints = Hints(
        sheet, date_column, date_order, decimal, column, frequency, True, maturity_column, maturity_unit
    )
    table = open_table(source, hints)
    remarks = table.remarks
    if maturities is not None and not table.dated and len(table.matching(column)) == 1:
        table, column = _as_one_curve(table, table.choose(column), maturities), None
    points = find_maturities(table, column, maturities, maturity_unit, quote)
    kind, bills = _find_kind(table, points, quote)
    quote = quote or (kind if kind == "discount-factor" else None)  # a price is no yield as it stands
    tenor = _forward_tenor(tenor, kind, points)
    step_years = step or PERIOD.get(frequency or "")
    quoted, units = _read_columns(table, points, start, end, units, step_years, kind == "discount-factor")
    labels = [label for point in points for label in point.column.labels]
    day_count = day_count or market_day_count(
        "discount" if bills else quote, labels, table.context, table.source
    )
    decimals = pd.concat(quoted, axis=1, sort=True) / PER_DECIMAL[units]
    converted = _converted(decimals, [points[at] for at in quoted], quote, bills, day_count, remarks)
    sample = resampled(converted, resample, aggregate, frequency, remarks)
    sample = sample.dropna(axis=1, how="all")
    if empty := [point.column.name for at, point in enumerate(points) if at not in sample]:
        remarks.note(f"Left out, with no yield in the sample: {listed(empty)}.")
    if gaps := int(sample.isna().to_numpy().sum()):
        remarks.note(f"The panel lacks {counted(gaps, 'yield')} of {sample.size}; nothing is interpolated.")
    if len(sample) == 1:
        spacing = Spacing("irregular", 1 / 365, np.zeros(0, np.int64))
    else:
        if not table.dated:
            require_frequency(frequency, table.undated_cell)
        spacing = find_spacing(sample.index, resample or frequency, step)
        report_spacing(spacing, sample.index, remarks)
    remarks.issue_warnings()
    return YieldPanel(
        values=sample.to_numpy(),
        index=sample.index,
        maturities=np.array([points[at].years for at in sample]),
        columns=tuple(points[at].column.name for at in sample),
        frequency=spacing.frequency,
        dt=spacing.dt,
        periods=spacing.periods,
        source=table.source,
        units=units,
        quote=quote,
        day_count=day_count,
        kind=kind if quote in (None, "forward") else "zero",
        discount_columns=tuple(name for name in bills if quote is None and kind != "discount"),
        tenor=tenor,
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
    )


def _as_one_curve(table: SourceTable, column: Column, maturities: Maturities) -> SourceTable:
    """A lone column of yields, with a maturity given for each, becomes one row."""
    quotes = column.read(table.remarks)
    given = maturities.split(",") if isinstance(maturities, str) else list(maturities)
    if len(given) != len(quotes.values):
        raise DataError(
            f"There are {len(given)} maturities for the {len(quotes.values)} yields of {shown(column.name)}. "
            "Give one for each."
        )

    def cell(at: int, _: Remarks) -> Quotes:
        return replace(
            quotes, values=pd.Series([quotes.values.iloc[at]], [1]), lines=quotes.lines[at : at + 1]
        )

    columns = [Column(str(name).strip(), column.labels, partial(cell, at)) for at, name in enumerate(given)]
    return replace(table, columns=columns)


def _find_kind(
    table: SourceTable, points: list[MaturityColumn], quote: str | None
) -> tuple[str | None, list[str]]:
    """What the columns hold, by `quote` or else by the source, and those that hold bills' discount rates."""
    names, remarks = [point.column.name for point in points], table.remarks
    kinds = [column_kind(point.column.labels) for point in points]
    kind = shared_kind(kinds, names, remarks if quote is None else Remarks())
    kind = kind or source_kind(names, table.context, table.source)
    bills = [name for name, own in zip(names, kinds, strict=True) if own == "discount"]
    if quote is None:
        if kind is not None and kind != "zero":
            remarks.note(
                f"The source's headers or name mark the values as {KINDS[kind]}; quote overrides that."
            )
        return kind, bills
    if (kind in ("forward", "discount-factor") and quote != kind) or (kind == "zero" and quote in PAR_QUOTES):
        remarks.warn(f"The source marks the values as {KINDS[kind]}, but quote is {quote}, which is used.")
    return quote, bills if quote in PAR_QUOTES else []


def _forward_tenor(tenor: str | None, kind: str | None, points: list[MaturityColumn]) -> str | None:
    if tenor is None:
        # The Federal Reserve's one-year forward rates.
        return "1y" if kind == "forward" and points[0].column.name.upper().startswith("SVEN1F") else None
    if kind != "forward":
        raise DataError(
            "A panel's tenor is how long its forward rates last. Set quote to forward, or leave it out."
        )
    split_tenor(tenor)
    return tenor


def _converted(
    quotes: pd.DataFrame,
    points: list[MaturityColumn],
    quote: str | None,
    bills: list[str],
    day_count: str | None,
    remarks: Remarks,
) -> pd.DataFrame:
    if quote in (None, "forward"):
        remarks.note(conversion_note(None, None, None))
        return quotes
    if quote == "discount-factor":
        zeros = pd.DataFrame(-np.log(quotes.where(quotes > 0)) / [point.years for point in points])
        if (quotes <= 0).any(axis=None) or zeros.abs().median(axis=None) > 1:
            raise DataError(
                "As discount factors, these values give no plausible yields. Check the maturities, or set "
                "quote to what they are."
            )
        remarks.note("Discount factors are converted to continuously compounded zero yields.")
        return zeros
    if quote in PAR_QUOTES:
        remarks.note("Par yields are bootstrapped to continuously compounded zero yields.")
    else:
        remarks.note(conversion_note(quote, "each maturity", day_count))
    are_bills = [point.column.name in bills for point in points]
    return to_zero_yields(quotes, [point.tenor for point in points], quote, are_bills, day_count)


def _read_columns(
    table: SourceTable,
    points: list[MaturityColumn],
    start: When | None,
    end: When | None,
    units: str | None,
    step: float | None,
    are_prices: bool,
) -> tuple[dict[int, pd.Series], str]:
    """The quoted values of each point that has any in the window, and the units they share."""
    remarks = table.remarks
    quoted, wholes, signed, most_rows = {}, [], None, 0
    marked: dict[str, str] = {}
    for at, point in enumerate(points):
        try:
            quotes = point.column.read(remarks)
            whole = sorted_by_date(quotes, remarks)
            rows = drop_duplicates(window(whole, start, end), quotes.line_word, remarks)
        except DataError as error:
            raise DataError(f"In {shown(point.column.name)}: {error}") from None
        report_outliers(rows, quotes.line_word, remarks)
        wholes.append(whole["value"])
        most_rows, signed = max(most_rows, len(quotes.values)), signed or quotes.units
        named = [quotes.units] if quotes.units else units_stated(point.column.labels)
        marked |= {named[0]: point.column.name} if len(named) == 1 else {}
        if len(rows):
            quoted[at] = rows["value"]
    index = pd.concat(wholes).index.unique()
    if not len(index):
        raise DataError("Every value is missing.")
    check_size(len(index) * len(points), MOST_CELLS, "cells by date and maturity")
    if not quoted:
        raise nothing_in_window(index)
    if len(marked) > 1 and units is None:
        raise DataError(
            f"The columns {listed(list(marked.values()))} are in different units. Choose those of one with "
            "column or maturities."
        )
    if most_rows > len(index):
        remarks.note(f"Skipped {counted(most_rows - len(index), 'row')} with no yield or a repeated date.")
    if are_prices and units is None:
        return quoted, "percent" if max(values.max() for values in quoted.values()) > 2 else "decimal"
    labels = [label for point in points for label in point.column.labels]
    check_stated_period(labels, "Convert them to rates a year first.", remarks)
    return quoted, find_units(wholes, labels, table, step=step, given=units, signed=signed, remarks=remarks)
