"""The fraction of a year between two dates, under the market's day counts."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

DAY_COUNTS = ("actual/360", "actual/365", "actual/actual", "30/360", "nominal/365")


def year_fraction(start: pd.DatetimeIndex, end: pd.DatetimeIndex, day_count: str) -> NDArray[np.float64]:
    """Actual/actual is the ISDA rule, and 30/360 the Eurobond one, where the 31st counts as the 30th."""
    if day_count == "actual/actual":
        fractions = (end.year - start.year) + (_elapsed(end) - _elapsed(start))
    elif day_count == "30/360":
        months = 12 * (end.year - start.year) + (end.month - start.month)
        fractions = (30 * months + np.minimum(end.day, 30) - np.minimum(start.day, 30)) / 360
    else:
        days = (end.to_numpy("datetime64[D]") - start.to_numpy("datetime64[D]")).astype(np.int64)
        fractions = days / (360 if day_count == "actual/360" else 365)
    return np.asarray(fractions, dtype=np.float64)


def _elapsed(dates: pd.DatetimeIndex) -> NDArray[np.float64]:
    return np.asarray((dates.day_of_year - 1) / (365 + dates.is_leap_year))
