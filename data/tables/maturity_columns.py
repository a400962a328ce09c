"""The column of maturities in a table that has a row for each point of a curve."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ratefit.data.cells import words
from ratefit.data.cells.grid import DATE, NUMBER, Mask, each
from ratefit.data.cells.table import Hints
from ratefit.data.cells.words import says
from ratefit.data.conventions.tenors import is_tenor
from ratefit.data.dates.written import read_dates
from ratefit.data.remarks import Remarks, shown
from ratefit.data.tables.date_columns import DateColumn, written_date_columns
from ratefit.data.tables.layout import Layout


def find_maturity_column(layout: Layout, dates: DateColumn | None, taken: set[int]) -> int | None:
    """The column that is headed as maturities or holds tenors such as 3M, where rows share their dates."""
    body = layout.body
    rows = (body.kinds == NUMBER).any(axis=1)
    if dates is not None and len(set(dates.texts[rows])) > 0.9 * rows.sum():
        return None
    free = [at for at in range(len(layout.names)) if at not in taken]
    tenors = [at for at in free if each(is_tenor, body.cells[rows, at], bool).mean() > 1 / 3]
    headed = [at for at in free if says(words.MATURITY, layout.names[at])]
    varying = [at for at in tenors + headed if len(set(body.cells[rows, at])) > 1]
    return varying[0] if varying and len(free) > 1 else None


def with_days_to_maturity(layout: Layout, hints: Hints, remarks: Remarks) -> Layout:
    """Dates of maturity, beside the dates of the quotes, become the days that are left."""
    body, written = layout.body, written_date_columns(layout.body)
    ends = [at for at in written if says(words.MATURITY_DATE, layout.names[at])]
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
    cells[rows, ends[0]], kinds[rows, ends[0]], names[ends[0]] = days.astype(str).tolist(), NUMBER, "days"
    remarks.note(f"Maturities are the days from {shown(names[starts[0]])} to {shown(layout.names[ends[0]])}.")
    return replace(layout, body=replace(body, cells=cells, kinds=kinds), names=names)
