"""`read_yields`: from any source to a checked panel of yields."""

import numpy as np
import pandas as pd

from ratefit.data.cells.table import Hints, Table
from ratefit.data.conventions.maturities import Maturities, Point, find_points
from ratefit.data.conventions.outliers import report_outliers, without_outliers
from ratefit.data.conventions.par import PAR_QUOTES, bootstrap
from ratefit.data.conventions.quotes import QUOTES, conversion_note, convert
from ratefit.data.conventions.sampling import (
    When,
    drop_duplicates,
    nothing_in_window,
    resampled,
    sorted_by_date,
    window,
)
from ratefit.data.conventions.units import PER_DECIMAL, check_period, find_units, units_named
from ratefit.data.dates.spacing import Spacing, find_spacing, report_spacing
from ratefit.data.errors import DataError
from ratefit.data.panel import YieldPanel
from ratefit.data.remarks import Remarks, check_choice, counted, listed, shown
from ratefit.data.sources.resolve import Source, open_table


def read_yields(
    source: Source,
    *,
    maturities: Maturities | None = None,
    column: str | None = None,
    start: When | None = None,
    end: When | None = None,
    units: str | None = None,
    quote: str | None = None,
    day_count: str | None = None,
    frequency: str | None = None,
    resample: str | None = None,
    aggregate: str | None = None,
    sheet: str | None = None,
    date_column: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
) -> YieldPanel:
    """Read a panel of yields, by date and maturity. One date is enough.

    Args:
        source: As for `read_rates`; the bundled panel is `us-treasury`.
        maturities: By default from headers such as `3 Mo`, `10Y` or `r36`. Otherwise one for each column,
            as `["3m", "1y", 10]` (a number is in years), or a mapping from the wanted columns to theirs.
        column: Keep only the columns whose headers have these words, such as `coupon equivalent`.
        quote: Convert each yield to continuous compounding, with its maturity as the tenor. `par`
            (two coupons a year) and `par-annual` bootstrap par yields to zero yields.

    The other arguments are those of `read_rates`.
    """
    table = open_table(source, Hints(sheet, date_column, date_order, decimal, column))
    remarks = table.remarks
    points = find_points(table, column, maturities, remarks)
    quoted, units = _read_columns(table, points, start, end, units)
    decimals = {at: values / PER_DECIMAL[units] for at, values in quoted.items()}
    sample = resampled(
        _converted(decimals, points, quote, day_count, remarks), resample, aggregate, frequency, remarks
    )
    sample = sample.dropna(axis=1, how="all")
    if empty := [point.column.name for at, point in enumerate(points) if at not in sample]:
        remarks.note(f"Left out, with no yield in the sample: {listed(empty)}.")
    if gaps := int(sample.isna().to_numpy().sum()):
        remarks.note(f"The panel lacks {counted(gaps, 'yield')} of {sample.size}; nothing is interpolated.")
    if len(sample) == 1:
        spacing = Spacing("irregular", 1 / 365, np.zeros(0, np.int64))
    else:
        spacing = find_spacing(sample.index, resample or frequency)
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
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
    )


def _converted(
    quoted: dict[int, pd.Series],
    points: list[Point],
    quote: str | None,
    day_count: str | None,
    remarks: Remarks,
) -> pd.DataFrame:
    check_choice("quote", quote, (*QUOTES, *PAR_QUOTES))
    if quote in PAR_QUOTES:
        if day_count is not None:
            raise DataError("Par yields are bootstrapped on even coupon periods, so they take no day count.")
        remarks.note("Par yields are bootstrapped to continuously compounded zero yields.")
        years = np.array([points[at].years for at in quoted])
        return bootstrap(pd.concat(quoted, axis=1, sort=True), years, PAR_QUOTES[quote])
    converted = {
        at: convert(values, quote, points[at].tenor if quote else None, day_count)
        for at, values in quoted.items()
    }
    remarks.note(conversion_note(quote, "each maturity", day_count))
    return pd.concat(converted, axis=1, sort=True)


def _read_columns(
    table: Table, points: list[Point], start: When | None, end: When | None, units: str | None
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
        named = [quotes.units] if quotes.units else units_named("\n".join(point.column.labels))
        marked |= {named[0]: point.column.name} if len(named) == 1 else {}
        if len(rows):
            quoted[at] = rows["value"]
    index = pd.concat(wholes).index.unique()
    if not len(index):
        raise DataError("Every value is missing.")
    if not quoted:
        raise nothing_in_window(index)
    if len(marked) > 1 and units is None:
        raise DataError(
            f"The columns {listed(list(marked.values()))} are in different units. Choose those of one with "
            "column or maturities."
        )
    if most_rows > len(index):
        remarks.note(f"Skipped {counted(most_rows - len(index), 'row')} with no yield or a repeated date.")
    labels = [label for point in points for label in point.column.labels]
    check_period(labels, "Convert them to rates a year first.", remarks)
    evidence = np.concatenate([without_outliers(whole.to_numpy()) for whole in wholes])
    return quoted, find_units(evidence, labels, table, given=units, signed=signed, remarks=remarks)
