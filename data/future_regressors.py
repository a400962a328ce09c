"""The values that a user gives the regressors over steps that have not been observed."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.cells.table import Hints
from ratefit.data.conventions.sampling import LARGEST
from ratefit.data.errors import DataError
from ratefit.data.regressors import at_dates, column_values, frame_columns, identifier
from ratefit.data.remarks import listed, shown
from ratefit.data.series import date_label
from ratefit.data.sources.resolve import open_table

#: A number or a list for each name, a pandas object, or the path of a table.
FutureRegressors: TypeAlias = str | os.PathLike[str] | pd.Series | pd.DataFrame | Mapping[str, Any]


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


def over_steps(
    name: str, values: Any, steps: int, dates: pd.DatetimeIndex | None = None, frequency: str = ""
) -> NDArray[np.float64]:
    """A value for each step: by date where both have dates, else in order. One number holds throughout."""
    by_date = isinstance(values, pd.Series) and isinstance(values.index, pd.DatetimeIndex | pd.PeriodIndex)
    if by_date and dates is not None:
        values = at_dates(next(frame_columns(values))[1], dates, frequency, name)
    try:
        numbers = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.empty((0, 0))
    if numbers.ndim > 1 or (np.abs(numbers) > LARGEST).any():
        raise DataError(f"The future values of {shown(name)} must be one finite number, or a list of them.")
    numbers = np.full(steps, numbers) if numbers.ndim == 0 else np.append(numbers, np.nan)[:steps]
    if np.isnan(numbers).any():
        at = int(np.isnan(numbers).argmax())
        when = "" if dates is None else f" ({date_label(dates[at], frequency)})"
        raise DataError(
            f"The regressor {shown(name)} has no value for step {at + 1:,} of {steps:,}{when}. Give one for "
            "each step, or one number for all."
        )
    return numbers


def _with_blanks(values: pd.Series) -> pd.Series:
    """Without dates, a blank row must keep its place, or the later values would move up a step."""
    if isinstance(values.index, pd.DatetimeIndex) or values.empty:
        return values
    return values.reindex(range(1, values.index.max() + 1))
