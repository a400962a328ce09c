"""pandas objects as tables."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ratefit.data.cells import words
from ratefit.data.cells.grid import clean, make_grid
from ratefit.data.cells.table import Column, Hints, Quotes, Table
from ratefit.data.cells.words import says
from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks
from ratefit.data.series import date_index
from ratefit.data.tables.shapes import find_table


def pandas_table(data: pd.Series | pd.DataFrame, hints: Hints) -> Table:
    frame = data.to_frame("rate" if data.name is None else data.name) if isinstance(data, pd.Series) else data
    frame = frame.set_axis([_name(name) for name in frame.columns], axis=1).infer_objects()
    if frame.empty:
        raise DataError("There are no rates: the pandas object is empty.")
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.set_axis(frame.index.to_timestamp())
    dated = isinstance(frame.index, pd.DatetimeIndex)
    numbered = pd.api.types.is_numeric_dtype(frame.index) and not says(words.DATE, str(frame.index.name))
    numeric = all(pd.api.types.is_any_real_numeric_dtype(dtype) for dtype in frame.dtypes)
    plain = frame.shape[1] == 1 or (frame.index.is_unique and not any(says(words.DATE, n) for n in frame))
    if numeric and plain and (dated or numbered) and hints.date_column is None:
        index = date_index(frame.index) if dated else pd.RangeIndex(1, len(frame) + 1)
        columns = [
            Column(name, [name], partial(_quotes, frame.iloc[:, at], index)) for at, name in enumerate(frame)
        ]
        return Table(columns, "pandas", from_file=False, dated=dated)
    # Text, dates in a column or a long table: these are read as the same cells in a file would be.
    levels = [] if numbered else [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    header = [*(_name(level.name or "date") for level in levels), *frame.columns]
    cells = [_texts(values) for values in (*levels, *(frame.iloc[:, at] for at in range(frame.shape[1])))]
    grid = make_grid([header, *zip(*cells, strict=True)], range(len(frame) + 1), "row")
    return replace(find_table(grid, hints), source="pandas", from_file=False)


def _name(name: object) -> str:
    return clean(" ".join(map(str, name)) if isinstance(name, tuple) else str(name))


def _texts(values: pd.Series | pd.Index) -> list[str]:
    return ["" if gone else str(value) for value, gone in zip(values.tolist(), values.isna(), strict=True)]


def _quotes(values: pd.Series, index: pd.Index, _: Remarks) -> Quotes:
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    if (undated := index.isna() & ~np.isnan(numbers)).any():
        raise DataError(f"The rate at row {undated.argmax() + 1} has no date.")
    return Quotes(pd.Series(numbers, index), np.arange(1, len(index) + 1), "row")
