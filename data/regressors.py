"""Other series beside the rates: columns of the same table, or pandas objects, matched by date."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.cells.table import Column, Hints, SourceTable
from ratefit.data.conventions.sampling import LARGEST, date_text, sorted_by_date
from ratefit.data.errors import DataError
from ratefit.data.formats.frames import pandas_table
from ratefit.data.remarks import Remarks, listed, shown
from ratefit.data.series import RateSeries, date_index, date_label, other_column

#: Names of columns, with commas between or in a list; pandas objects; or a list of both.
Regressors: TypeAlias = str | pd.Series | pd.DataFrame | Mapping[str, pd.Series] | list[Any] | tuple[Any, ...]

#: The models know this transition regressor by name, so it needs no values.
LAST_RATE = "rate"
MOST_REGRESSORS = 20
_LONGEST_NAME = 40
#: At these frequencies a value belongs to its period, whichever day it is dated by.
CALENDAR_PERIODS = {"weekly": "W-SUN", "monthly": "M", "quarterly": "Q", "annual": "Y"}


def column_reader(
    table: SourceTable, rates: Column, thin: Callable[[pd.DataFrame], pd.DataFrame]
) -> Callable[[str], pd.Series]:
    """Reads a column of the table by name. `thin` takes the window and resamples, as for the rates."""

    def read(name: str) -> pd.Series:
        candidates = table.matching(name)
        if len(candidates) != 1:
            others = listed([column.name for column in candidates or table.columns if column is not rates])
            problem = "Several columns match" if candidates else "There is no column"
            raise DataError(f"{problem} {shown(name)} to use as a regressor. Choose from: {others}.")
        if candidates[0] is rates:
            raise DataError(
                f"{shown(name)} holds the rates themselves, so it cannot explain them. The last rate is in "
                f"every model already, and as a transition regressor it is called {LAST_RATE}."
            )
        values = column_values(candidates[0]).to_frame("value")
        return (thin(values) if len(values) else values)["value"]

    return read


def identifier(name: object) -> str:
    """A name that parameters can be called after: `Output gap (%)` becomes `Output_gap`."""
    return re.sub(r"\W+", "_", str(name))[:_LONGEST_NAME].strip("_") or "x"


def attach(rates: RateSeries, given: Regressors | None, option: str) -> tuple[RateSeries, tuple[str, ...]]:
    """The series with these regressors among its own, and their names. `option` is for messages."""
    if given is None:
        return rates, ()
    columns, names = dict(rates.regressors), list[str]()
    for label, values in _named(given, option):
        name = identifier(label)
        if name in names:
            raise DataError(f"Two of the {option} are called {shown(name)}. Drop or rename one.")
        names.append(name)
        if name == LAST_RATE:
            if values is not None or option == "regressors":
                raise DataError(
                    f"The name {LAST_RATE} is kept for the last rate, which is in every model already and "
                    "can be a transition regressor by that name. Rename this regressor, or leave it out."
                )
        elif values is not None:
            columns[name] = _along(values, rates, label)
        elif name not in columns:
            columns[name] = _along(other_column(rates, label), rates, label)
    if len(names) > MOST_REGRESSORS:
        raise DataError(f"There can be at most {MOST_REGRESSORS} {option}; got {len(names)}.")
    return replace(rates, regressors=columns), tuple(names)


def frame_columns(given: pd.Series | pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Each column's name and values, by date or else by observation number. Flags count as 0 and 1."""
    frame = (
        given.to_frame("x" if given.name is None else given.name) if isinstance(given, pd.Series) else given
    )
    frame = frame.astype(dict.fromkeys(frame.select_dtypes(["bool", "boolean"]), float))
    if frame.empty:
        raise DataError("The regressors are an empty pandas object.")
    if not isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):  # the dates may be in a column
        for column in pandas_table(frame, Hints(None, None, None, None, None)).columns:
            yield column.name, column_values(column)
        return
    dates = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    for name, values in frame.set_axis(date_index(dates)).items():
        try:
            yield str(name), values.astype(float).dropna()
        except (TypeError, ValueError):
            raise DataError(f"The regressor {shown(name)} must hold numbers.") from None


def at_dates(values: pd.Series, dates: pd.DatetimeIndex, frequency: str, name: str) -> NDArray[np.float64]:
    """The value for each date, or for its week, month, quarter or year. NaN where there is none."""
    own, wanted = (
        index.to_period(CALENDAR_PERIODS[frequency]) if frequency in CALENDAR_PERIODS else index
        for index in (values.index, dates)
    )
    pairs = pd.DataFrame({"when": own, "value": values.to_numpy()})[own.isin(wanted)].drop_duplicates()
    if (repeated := pairs["when"].duplicated()).any():
        when = date_label(dates[wanted == pairs["when"][repeated].iloc[0]][0], frequency)
        raise DataError(
            f"The regressor {shown(name)} has several values for {when}, where the {frequency} rates have "
            "one. Resample it, or drop the repeats."
        )
    return np.asarray(pairs.set_index("when")["value"].reindex(wanted), float)


def _named(given: Any, option: str) -> Iterator[tuple[str, pd.Series | None]]:
    """Each regressor's name, with its values unless it is only named."""
    if isinstance(given, str):
        yield from ((name.strip(), None) for name in given.split(",") if name.strip())
    elif isinstance(given, pd.Series | pd.DataFrame):
        yield from frame_columns(given)
    elif isinstance(given, Mapping) and all(isinstance(values, pd.Series) for values in given.values()):
        for name, values in given.items():
            yield from frame_columns(values.rename(name))
    elif isinstance(given, list | tuple | pd.Index):
        for each in given:
            yield from [(each, None)] if isinstance(each, str) else _named(each, option)
    else:
        raise DataError(
            f"{option} must be names of columns, or pandas objects with the rates' dates; got a "
            f"{type(given).__name__}."
        )


def column_values(column: Column) -> pd.Series:
    """Those that are not missing, in order of date."""
    remarks = Remarks()
    values = sorted_by_date(column.read(remarks), remarks)["value"]
    remarks.issue_warnings()
    return values


def _along(values: pd.Series, rates: RateSeries, name: str) -> NDArray[np.float64]:
    """A value for each rate. The first rate ends no step, so it may have none."""
    dated = isinstance(rates.index, pd.DatetimeIndex)
    if len(values) and isinstance(values.index, pd.DatetimeIndex) != dated:
        raise DataError(
            f"The rates have dates and the regressor {shown(name)} has none. Give it a DatetimeIndex."
            if dated
            else f"The regressor {shown(name)} has dates and the rates have none. Give dates to both."
        )
    if dated and len(values):
        aligned = at_dates(values, rates.index, rates.frequency, name)
    else:
        aligned = np.asarray(values.reindex(rates.index), float)
    if (infinite := np.abs(aligned) > LARGEST).any():
        raise DataError(f"The regressor {shown(name)} is infinite at {rates.label(int(infinite.argmax()))}.")
    if len(missing := 1 + np.flatnonzero(np.isnan(aligned[1:]))):
        more = f" and {len(missing) - 1:,} more dates up to {rates.label(missing[-1])}" * (len(missing) > 1)
        span = (
            f"It runs from {date_text(values.index.min())} to {date_text(values.index.max())}. "
            if len(values)
            else ""
        )
        raise DataError(
            f"The regressor {shown(name)} has no value for {rates.label(missing[0])}{more}. {span}"
            "Nothing is interpolated: fill it in, or narrow the rates with start or end."
        )
    aligned = aligned.copy()
    aligned.flags.writeable = False
    return aligned
