"""One series from the rows of a table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.cells.grid import BLANK, DATE, MISSING, NUMBER, TEXT, Mask, each, kind_of
from ratefit.data.cells.numbers import read_numbers
from ratefit.data.cells.table import Hints, Quotes
from ratefit.data.dates.written import Days, read_dates
from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks, shown
from ratefit.data.series import date_index
from ratefit.data.tables.date_columns import DateColumn
from ratefit.data.tables.layout import TableLayout
from ratefit.data.tables.skipped import is_comment_or_total, report_skipped


@dataclass(frozen=True)
class Rows:
    """A table's rows under one column of dates, or under none."""

    layout: TableLayout
    dates: DateColumn | None
    hints: Hints
    #: The columns that hold rates.
    valued: list[int]

    def read(self, at: int, members: NDArray[np.intp] | None, remarks: Remarks) -> Quotes:
        """Column `at`, in every row or in the `members` of one series of a long table."""
        body = self.layout.body
        rows = np.arange(len(body.lines)) if members is None else members
        skipped = rows[~self._is_data[rows]]
        report_skipped(self.layout, skipped, at, self.dates.columns[0] if self.dates else None, remarks)
        rows = rows[self._is_data[rows]]
        index = pd.RangeIndex(1, len(rows) + 1)
        if self.dates is not None:
            days, said = self._days
            remarks.add(said)
            rows = rows[~(np.isnat(days[rows]) & self._has_rate[rows])]
            index = date_index(days[rows])
        column = body.column(at).rows(rows)
        values, units = read_numbers(column, self.hints.decimal, remarks)
        self._report_short_rows(rows, remarks)
        return Quotes(pd.Series(values, index), column.lines, body.line_word, units)

    @cached_property
    def _has_rate(self) -> Mask:
        return np.asarray((self.layout.body.kinds[:, self.valued] == NUMBER).any(axis=1))

    @cached_property
    def _is_data(self) -> Mask:
        """Rows that are an observation, be it a missing one, and not a gap, a remark or a total."""
        body = self.layout.body
        if self.dates is None:
            data = self._has_rate | (body.kinds[:, self.valued] == MISSING).any(axis=1)
            data |= (body.kinds[:, self.valued] == BLANK).all(axis=1) & (body.kinds[:, 0] == NUMBER)
            labels = body.cells[:, 0]
            worded = body.kinds[:, 0] == TEXT
            data |= worded & (0 in self.valued) & each(lambda text: text[:1].isdigit(), labels, bool)
        else:
            labels = self.dates.texts
            at = self.dates.columns[0]
            kinds, rewritten = body.kinds[:, at].copy(), labels != body.cells[:, at]
            kinds[rewritten] = each(kind_of, labels[rewritten], np.uint8)
            data = self._has_rate | (kinds == DATE) | (kinds == NUMBER)
            worded = kinds == TEXT
        data[worded] &= ~is_comment_or_total(labels[worded])
        return np.asarray(data)

    @cached_property
    def _days(self) -> tuple[Days, Remarks]:
        assert self.dates is not None
        body, remarks = self.layout.body, Remarks()
        rows = np.flatnonzero(self._is_data & self._has_rate)
        texts = self.dates.texts[rows]
        if (texts == "").any():
            raise DataError(f"The rate at {body.place(rows[(texts == '').argmax()])} has no date.")
        days = np.full(len(body.lines), "NaT", "datetime64[D]")
        try:
            days[rows] = read_dates(texts, lambda at: body.place(rows[at]), self.hints.date_order, remarks)
        except DataError as error:
            raise DataError(f"In {shown(self.layout.names[self.dates.columns[0]])}: {error}") from None
        return days, remarks

    def _report_short_rows(self, rows: NDArray[np.intp], remarks: Remarks) -> None:
        """Some writers leave off empty cells at a row's end, but then they do so often."""
        body = self.layout.body
        if not body.separator or len(self.valued) < 2:
            return
        short = rows[(body.widths[rows] <= self.valued[-1]) & self._has_rate[rows]]
        if 0 < len(short) <= max(1, len(rows) // 100):
            remarks.warn(
                f"There are fewer cells at {body.place(short[0])} than in the other rows. The missing ones "
                "are taken to be the last: check that no value has moved to another column."
            )
