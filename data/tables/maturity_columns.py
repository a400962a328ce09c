"""The column of maturities in a table that has a row for each point of a curve."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ratefit.data.cells import words
from ratefit.data.cells.grid import DATE, NUMBER, TEXT, Mask, each
from ratefit.data.cells.table import Hints, choose_name
from ratefit.data.cells.words import says
from ratefit.data.conventions.tenors import bare_tenor, header_unit, is_tenor, stated_tenor
from ratefit.data.conventions.units import units_named
from ratefit.data.dates.written import read_dates
from ratefit.data.remarks import Remarks, shown
from ratefit.data.tables.date_columns import DateColumn, written_date_columns
from ratefit.data.tables.layout import TableLayout

_RATE = re.compile(r"rate|yield|return|interest|zins|taux|tasa|taxa|faiz")


def find_maturity_columns(
    layout: TableLayout, dates: DateColumn | None, taken: set[int], hints: Hints
) -> list[int]:
    """The columns that give each row's maturity, the plainest first; none if each date has one row."""
    body, names = layout.body, layout.names
    rows = (body.kinds == NUMBER).any(axis=1)
    free = [at for at in range(len(names)) if at not in taken and body.kinds[:, at].any()]
    if len(free) < 2 or (dates is not None and len(set(dates.texts[rows])) > 0.9 * rows.sum()):
        return []
    varying = [at for at in free if len(set(body.cells[rows, at])) > 1]
    tenors = tenor_columns(layout)
    headed = [at for at in varying if at not in tenors and _heads_maturities(names[at])]
    if dates is not None:  # a year or a month beside the full date is no maturity
        headed = [at for at in headed if not says(words.DATE, names[at])]
    if tenors or headed or dates is not None or hints.frequency is not None:
        return tenors + headed
    # Rows with neither dates nor a frequency can only be one curve, if the first column rises.
    first = pd.to_numeric(pd.Index(body.cells[rows, free[0]]), errors="coerce")
    is_wide = any(stated_tenor(name) or bare_tenor(name) for name in names)
    rises = len(first) > 2 and first[0] > 0 and first.is_monotonic_increasing and first.is_unique
    return free[:1] if rises and not is_wide else []


def named_maturity_column(layout: TableLayout, hints: Hints) -> int | None:
    """The column that the user named as that of maturities."""
    if hints.maturity_column is None:
        return None
    return choose_name(hints.maturity_column, layout.names, "maturity_column")


def tenor_columns(layout: TableLayout) -> list[int]:
    """The columns of tenors such as 3M. A plain number may stand among them."""
    rows = layout.body.rows((layout.body.kinds == NUMBER).any(axis=1))
    worded = np.flatnonzero((rows.kinds == TEXT).any(axis=0)).tolist()
    varying = [at for at in worded if len(set(rows.cells[:, at])) > 1]
    return [at for at in varying if each(is_tenor, rows.cells[:, at], bool).mean() > 1 / 3]


def _heads_maturities(name: str) -> bool:
    is_rate = says(_RATE, name) or bool(units_named(name))
    return says(words.MATURITY, name) or (len(name) > 1 and header_unit(name) is not None and not is_rate)


def with_days_to_maturity(layout: TableLayout, hints: Hints, remarks: Remarks) -> TableLayout:
    """Dates of maturity, beside the dates of the quotes, become the days that are left."""
    body, written = layout.body, written_date_columns(layout.body)
    named = named_maturity_column(layout, hints)
    ends = [
        at for at in written if at == named or (named is None and says(words.MATURITY_DATE, layout.names[at]))
    ]
    starts = [at for at in written if at not in ends and hints.date_column in (None, layout.names[at])]
    if len(ends) != 1 or not starts:
        return layout
    rows: Mask = (body.kinds[:, [starts[0], ends[0]]] == DATE).all(axis=1)
    lines = np.flatnonzero(rows)
    # Read together, so that both columns have one order of day and month.
    texts = np.concatenate([body.cells[rows, starts[0]], body.cells[rows, ends[0]]])
    start, end = np.split(
        read_dates(texts, lambda at: body.place(lines[at % len(lines)]), hints.date_order, Remarks()), 2
    )
    days = (end - start).astype(np.int64)
    # A two-digit year is read as past, but a maturity lies ahead.
    later = pd.DatetimeIndex(end) + pd.DateOffset(years=100)
    days = np.where(days < -50 * 365, (later.to_numpy("datetime64[D]") - start).astype(np.int64), days)
    cells, kinds, names = body.cells.copy(), body.kinds.copy(), list(layout.names)
    cells[rows, ends[0]], kinds[rows, ends[0]] = days.astype(str).tolist(), NUMBER
    names[ends[0]] = f"{names[ends[0]]} (days)" if ends[0] == named else "days"
    remarks.note(f"Maturities are the days from {shown(names[starts[0]])} to {shown(layout.names[ends[0]])}.")
    return replace(layout, body=replace(body, cells=cells, kinds=kinds), names=names)
