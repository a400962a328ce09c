"""pandas objects, arrays, lists and dicts as tables."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.cells import words
from ratefit.data.cells.grid import clean, make_grid
from ratefit.data.cells.table import Column, Hints, Quotes, SourceTable
from ratefit.data.cells.words import says
from ratefit.data.dates.numeric import compact_date, written_out
from ratefit.data.dates.spacing import infer_frequency
from ratefit.data.dates.written import read_dates
from ratefit.data.errors import DataError
from ratefit.data.limits import check_shape
from ratefit.data.remarks import Remarks
from ratefit.data.series import date_index
from ratefit.data.tables.shapes import find_table


def as_pandas(data: Any) -> pd.Series | pd.DataFrame:
    """An array, list or tuple of rates or of rows, or a dict of rates or of columns."""
    try:
        if isinstance(data, Mapping):
            nested = any(pd.api.types.is_list_like(value) for value in data.values())
            return pd.DataFrame(dict(data)) if nested else pd.Series(dict(data))
        frame = pd.DataFrame(data)
    except (ValueError, TypeError):
        raise DataError(
            f"Cannot read this {type(data).__name__} as a table. Give one rate for each date, or rows or "
            "columns of equal length."
        ) from None
    if not isinstance(frame.columns, pd.RangeIndex):
        return frame
    if frame.shape[1] == 1:
        return frame[0].rename(None)
    return frame.rename(columns=lambda at: f"column {at + 1}")


def pandas_table(data: pd.Series | pd.DataFrame, hints: Hints) -> SourceTable:
    """The series in a pandas object, whose dates may be in its index or in a column."""
    frame = data.to_frame("rate" if data.name is None else data.name) if isinstance(data, pd.Series) else data
    title = " ".join(_name(name) for name in frame.columns.names if name is not None)
    frame = frame.set_axis([_name(name) for name in frame.columns], axis=1).infer_objects()
    if frame.empty:
        raise DataError("There are no rates: the data is empty.")
    check_shape(*frame.shape)
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.set_axis(frame.index.to_timestamp())
    dated = isinstance(frame.index, pd.DatetimeIndex)
    numbered = pd.api.types.is_numeric_dtype(frame.index) and not _holds_dates(frame.index, hints)
    if hints.by_maturity and numbered and (header := _maturity_header(frame, hints)):
        frame, numbered = frame.rename_axis(header), False
    numeric = all(pd.api.types.is_any_real_numeric_dtype(dtype) for dtype in frame.dtypes)
    if numeric and (dated or numbered) and hints.date_column is None and _only_rates(frame, hints):
        index = date_index(frame.index) if dated else pd.RangeIndex(1, len(frame) + 1)
        columns = [
            Column(name, [name], partial(_quotes, frame.iloc[:, at], index)) for at, name in enumerate(frame)
        ]
        context = f"{_name(frame.index.name or '')}\n{title}".strip()
        table = SourceTable(columns, "pandas", context, from_file=False, dated=dated)
        if not dated:
            _report_falling_index(frame.index, table.remarks)
        return table
    # Text, dates in a column or a long table: these are read as the same cells in a file would be.
    levels = [] if numbered else [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    header_row = [*(_level_name(level, hints) for level in levels), *frame.columns]
    cells = [_texts(values) for values in (*levels, *(frame.iloc[:, at] for at in range(frame.shape[1])))]
    grid = make_grid([header_row, *zip(*cells, strict=True)], range(len(frame) + 1), "row")
    return replace(find_table(grid, hints), source="pandas", from_file=False)


def _holds_dates(numbers: pd.Index | pd.Series, hints: Hints) -> bool:
    """Whether numbers are dates such as 201806, and not the row numbers that a slice or filter leaves."""
    if says(words.DATE, str(numbers.name)):
        return True
    sample = pd.unique(numbers.to_numpy(dtype=float, na_value=np.nan))[:200]
    texts = np.array([f"{number:.15g}" for number in sample[np.isfinite(sample)]], object)
    if len(texts) < 2 or (written := written_out(texts, named=False)) is None:
        return False
    if all(len(text) >= 6 and compact_date(text) for text in texts) or np.nanmin(sample) > 1e8:
        return True
    # Years and serial numbers are like row numbers, so their spacing must bear them out.
    try:
        days = np.unique(read_dates(written[0], str, hints.date_order, Remarks()))
    except DataError:
        return False
    if len(days) < len(texts) or not np.datetime64("1690") <= days[0] <= days[-1] < np.datetime64("2060"):
        return False
    own = infer_frequency(date_index(days))
    return own not in ("irregular", "calendar-daily") and hints.frequency in (None, own)


def _report_falling_index(index: pd.Index, remarks: Remarks) -> None:
    """Reversed row numbers are harmless, but times that fall mean that the newest row is first."""
    if len(index) > 1 and index.is_monotonic_decreasing and not (np.diff(index) == -1).all():
        remarks.warn(
            f"The index falls from {index[0]:g} to {index[-1]:g} and is not read as dates, so the first "
            "row is taken as the oldest. If it is the newest, sort by the index; if not, reset it."
        )


def _only_rates(frame: pd.DataFrame, hints: Hints) -> bool:
    """Whether no numeric column may hold dates, keys or maturities."""
    if hints.maturity_column is not None:
        return False
    if frame.shape[1] == 1:
        return True
    if not frame.index.is_unique or any(says(words.DATE, name) for name in frame):
        return False
    if isinstance(frame.index, pd.DatetimeIndex):
        return True
    may_be_one_curve = hints.by_maturity and hints.frequency is None
    return not (may_be_one_curve or _holds_dates(frame.iloc[:, 0], hints))


def _maturity_header(frame: pd.DataFrame, hints: Hints) -> str | None:
    """The header for a numeric index that holds maturities: so named, or beside a lone column of yields."""
    index, name = frame.index, _name(frame.index.name or "")
    if name == hints.maturity_column:
        return name
    is_headed = says(words.MATURITY, name)
    if not is_headed and (frame.shape[1] > 1 or not index.min() > 0):
        return None
    if is_headed and name.lower() != "maturity":
        return name
    # A plain number is in years, as everywhere in Python, unless the numbers look like months or days.
    return "maturity" if hints.maturity_unit or index.max() > 50 or (index % 3 == 0).all() else "years"


def _level_name(level: pd.Index, hints: Hints) -> str:
    if level.name is not None:
        return _name(level.name)
    is_maturity = (
        hints.by_maturity and pd.api.types.is_numeric_dtype(level) and not _holds_dates(level, hints)
    )
    return "maturity" if is_maturity else "date"


def _name(name: object) -> str:
    return clean(" ".join(map(str, name)) if isinstance(name, tuple) else str(name))


def _texts(values: pd.Series | pd.Index) -> list[str]:
    return ["" if gone else str(value) for value, gone in zip(values.tolist(), values.isna(), strict=True)]


def _quotes(values: pd.Series, index: pd.Index, _: Remarks) -> Quotes:
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    if (undated := index.isna() & ~np.isnan(numbers)).any():
        raise DataError(f"The rate at row {undated.argmax() + 1} has no date.")
    return Quotes(pd.Series(numbers, index), np.arange(1, len(index) + 1), "row")
