"""An account of the rows that are not read, with a warning for any that may have been data."""

import re

import numpy as np
from numpy.typing import NDArray

from ratefit.data.cells import words
from ratefit.data.cells.grid import BLANK, TEXT, Grid, Mask, Texts, each
from ratefit.data.cells.words import says
from ratefit.data.remarks import Remarks, counted, shown
from ratefit.data.tables.layout import TableLayout

_RATE = re.compile(r"-?\d+[.,]\d\S*")
_UNSPLIT_ROW = re.compile(r"(?=(?:\D{0,3}\d){6})\d\S{5,10}[ ,;|]+-?\d[-\d.,;|% ]*")


def is_comment_or_total(labels: Texts) -> Mask:
    """Comments and totals. A row of hashes is a date too wide for its spreadsheet column."""
    return each(lambda text: (text[:1] == "#" and text[-1] != "#") or says(words.SUMMARY, text), labels, bool)


def report_skipped(
    layout: TableLayout, rows: NDArray[np.intp], at: int, date_at: int | None, remarks: Remarks
) -> None:
    """Report the skipped `rows` of the body and those around it, for the rates in column `at`."""
    inside = layout.body.rows(rows)
    empty = (inside.kinds == BLANK).all(axis=1)
    counts = {
        "title or header row": int((layout.above.kinds != BLANK).any(axis=1).sum()),
        "empty row": int(empty.sum()),
        "remark or total row": int((~empty).sum()),
        "footnote row": int((layout.below.kinds != BLANK).any(axis=1).sum()),
    }
    only_a_header = sum(counts.values()) == counts["title or header row"] == 1
    if any(counts.values()) and not only_a_header:
        remarks.note(f"Skipped {', '.join(counted(n, what) for what, n in counts.items() if n)}.")
    if date_at is None and 0 < empty.sum() < len(layout.body.lines) // 2:
        remarks.warn(
            f"Empty rows, first at {inside.place(empty.argmax())}, are not counted as periods. "
            "Write NA in them if they stand for missing rates."
        )
    for row in np.flatnonzero(inside.kinds[:, at] == TEXT):
        if inside.cells[row, at] not in layout.labels[at]:
            remarks.warn(
                f"{shown(inside.cells[row, at])} at {inside.place(row)} is skipped, and the rates around it "
                "are read as one series. If it heads another table, save that table by itself."
            )
            break
    last_header = layout.above.rows(slice(-1, None))
    # A sole header row, or one that names the dates, may well hold numbers: they are maturities.
    heads = len(layout.above.lines) < 2 or any(
        says(pattern, last_header.cells[0, date_at or 0])
        for pattern in (words.DATE, words.KEY, words.MATURITY, words.ATTRIBUTE)
    )
    _report_unread_rows(last_header, None if heads else at, date_at or 0, remarks)
    _report_unread_rows(inside, None, date_at or 0, remarks)
    _report_unread_rows(layout.below, at, date_at or 0, remarks)


def _report_unread_rows(grid: Grid, at: int | None, date_at: int, remarks: Remarks) -> None:
    """Rates with no date beside them, and rows that another separator keeps in one cell."""
    for column, form in ((at, _RATE), (0, _UNSPLIT_ROW)):
        if column is None or not len(grid.lines):
            continue
        rows = np.flatnonzero(each(form.fullmatch, grid.cells[:, column]).astype(bool))
        rows = rows[~is_comment_or_total(grid.cells[rows, date_at])]
        if len(rows):
            remarks.warn(
                f"Skipped {counted(len(rows), 'row')} that may be data but cannot be read as a date and a "
                f"rate, first {shown(grid.cells[rows[0], column])} at {grid.place(rows[0])}."
            )
