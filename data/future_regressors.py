"""The values that a user gives the regressors over steps that have not been observed."""

import os
from collections.abc import Mapping, Sequence
from functools import partial, reduce
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.cells.table import Hints
from ratefit.data.conventions.sampling import LARGEST
from ratefit.data.dates.spacing import trading_days, without_holidays
from ratefit.data.errors import DataError
from ratefit.data.regressors import at_dates, column_values, frame_columns, identifier
from ratefit.data.remarks import listed, shown
from ratefit.data.series import date_label
from ratefit.data.sources.resolve import open_table

#: A number or a list for each name, a pandas object, or the path of a table.
FutureRegressors: TypeAlias = str | os.PathLike[str] | pd.Series | pd.DataFrame | Mapping[str, Any]
#: So many different values in a row identify a history, wherever they stand in a column.
_DISTINCT = 8


def by_name(given: Any, names: Sequence[str] = ()) -> dict[str, Any]:
    """Each regressor's number, list or Series. With `names`, only those, and all of them."""
    found: dict[Any, Any]
    if isinstance(given, str | os.PathLike):
        table = open_table(given, Hints(None, None, None, None, None))
        exact = {identifier(column.name): [column] for column in table.columns}
        chosen = {name: exact.get(name) or table.matching(name) for name in names or exact}
        found = {name: _with_blanks(column_values(one[0])) for name, one in chosen.items() if len(one) == 1}
    elif isinstance(given, pd.DataFrame):
        found = {name: _with_blanks(values) for name, values in frame_columns(given)}
    elif isinstance(given, Mapping):
        found = dict(given)
    elif isinstance(given, pd.Series) and len(names) != 1:
        is_row = all(isinstance(label, str) for label in given.index)
        found = given.to_dict() if is_row else {given.name or "x": given}
    elif len(names) == 1:
        found = {names[0]: given}
    else:
        raise DataError('Give the values of the regressors by name, such as {"gap": [0.5, 0.4], "cpi": 2}.')
    found = {identifier(name): values for name, values in found.items()}
    if missing := [name for name in names if name not in found]:
        raise DataError(f"The future regressors lack {listed(missing)}.")
    return {name: found[name] for name in names} if names else found


def trading_dates(given: Mapping[str, Any], history: pd.DatetimeIndex, steps: int) -> pd.DatetimeIndex:
    """The days after a daily history on which every dated regressor has a value, so without the holidays.

    They stop before a gap that is no holiday, or after `steps`. There are none if no regressor has dates.
    """
    own = [next(frame_columns(values))[1].index for values in given.values() if _has_dates(values)]
    if not own:
        return history[:0]
    days, week = reduce(pd.Index.intersection, own).unique().sort_values(), trading_days(history)
    days = days[(days > history[-1]) & week[days.day_of_week]]
    known = history[-1:].append(days).to_numpy("datetime64[D]")
    open_days = np.busday_count(known[:-1], known[1:], weekmask=week.tolist())
    return days[np.logical_and.accumulate(without_holidays(open_days, "daily") <= 1)][:steps]


def without_history(
    given: Mapping[str, Any], histories: Mapping[str, NDArray[np.float64]], steps: int, dated: bool
) -> tuple[dict[str, Any], list[str]]:
    """The values that follow the fitted ones, where a column that is read in order repeats those first.

    Also the names of columns that are long enough to hold their history, but in which it was not found.
    """
    columns = {
        name: _numbers(name, values)
        for name, values in given.items()
        if not (dated and _has_dates(values)) and _numbers(name, values).size > steps
    }
    ends = {name: _end_of_history(column, histories[name]) for name, column in columns.items()}
    later, doubtful = dict(given), []
    for name, column in columns.items():
        # Columns of one length are rows of one table, and a dummy's history may be too plain to find.
        end = max(ends[other] for other in columns if len(columns[other]) == len(column))
        later[name] = column[end:]
        if end and len(later[name]) < steps:
            raise DataError(
                f"The first {end:,} values of the regressor {shown(name)} end with those that were fitted, "
                f"which leaves {len(later[name]):,} for {steps:,} steps. Give one for each step ahead."
            )
        if not end and len(column) >= len(histories[name]):
            doubtful.append(name)
    return later, doubtful


def over_steps(
    name: str, values: Any, steps: int, dates: pd.DatetimeIndex | None = None, frequency: str = ""
) -> NDArray[np.float64]:
    """A value for each step: by date where both have dates, else in order. One number holds throughout."""
    if _has_dates(values) and dates is not None:
        values = at_dates(next(frame_columns(values))[1], dates, frequency, name)
    numbers = _numbers(name, values)
    numbers = np.full(steps, numbers) if numbers.ndim == 0 else np.append(numbers, np.nan)[:steps]
    if np.isnan(numbers).any():
        at = int(np.isnan(numbers).argmax())
        when = "" if dates is None else f" ({date_label(dates[at], frequency)})"
        raise DataError(
            f"The regressor {shown(name)} has no value for step {at + 1:,} of {steps:,}{when}. Give one for "
            "each step, or one number for all."
        )
    return numbers


def _numbers(name: str, values: Any) -> NDArray[np.float64]:
    try:
        numbers = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.empty((0, 0))
    if numbers.ndim > 1 or (np.abs(numbers) > LARGEST).any():
        raise DataError(f"The future values of {shown(name)} must be one finite number, or a list of them.")
    return numbers


def _has_dates(values: Any) -> bool:
    return isinstance(values, pd.Series) and isinstance(values.index, pd.DatetimeIndex | pd.PeriodIndex)


def _end_of_history(column: NDArray[np.float64], history: NDArray[np.float64]) -> int:
    """How many values the column has up to the history's last, or 0.

    The whole history may match, or a part of its end that has too many different values to match by chance.
    """
    same = partial(np.isclose, rtol=1e-6, atol=1e-6 * np.ptp(history))
    longest, found = 0, 0
    for end in 1 + np.flatnonzero(same(column, history[-1])):
        size = min(int(end), len(history))
        run = int(np.logical_and.accumulate(same(column[end - size : end][::-1], history[::-1][:size])).sum())
        if run > longest and (
            run == len(history) or len(np.unique(history[-run:])) >= (3 if run == end else _DISTINCT)
        ):
            longest, found = run, int(end)
    return found


def _with_blanks(values: pd.Series) -> pd.Series:
    """Without dates, a blank row must keep its place, or the later values would move up a step."""
    if isinstance(values.index, pd.DatetimeIndex) or values.empty:
        return values
    return values.reindex(range(1, values.index.max() + 1))
