"""From dates to a frequency, and to the number of periods between observations."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks, check_choice, counted

#: Years in one period.
PERIOD = {
    "daily": 1 / 252,
    "calendar-daily": 1 / 365,
    "weekly": 1 / 52,
    "monthly": 1 / 12,
    "quarterly": 1 / 4,
    "annual": 1.0,
}
FREQUENCIES = (*PERIOD, "irregular")

#: Markets close for a week at most (Lunar New Year, Golden Week); a longer hole is missing data.
LONGEST_HOLIDAY = 6

#: Days in a period, and how far a date may stray from it (last business days, moved auctions).
_NOMINAL_DAYS = {"annual": (365.25, 10), "quarterly": (91.31, 8), "monthly": (30.44, 6), "weekly": (7, 1)}


class Spacing(NamedTuple):
    frequency: str
    dt: float
    periods: NDArray[np.int64]


def find_spacing(index: pd.Index, frequency: str | None = None) -> Spacing:
    """The spacing of increasing dates, or of observation numbers when the frequency is given."""
    check_choice("frequency", frequency, FREQUENCIES)
    if not isinstance(index, pd.DatetimeIndex):
        if frequency not in PERIOD:
            raise DataError(
                "The rates have no dates that can be read, such as 1954-01-31. Set date_column, or set "
                f"frequency to one of {', '.join(PERIOD)}."
            )
        return Spacing(frequency, PERIOD[frequency], _without_holidays(np.diff(index), frequency))

    frequency = frequency or infer_frequency(index)
    if frequency == "irregular":
        days = _days_between(index)
        unit = int(np.gcd.reduce(days))
        return Spacing(frequency, unit / 365, days // unit)
    periods = _count_periods(index, frequency)
    if (periods < 1).any():
        at = int(np.argmax(periods < 1))
        raise DataError(
            f"The rates are not {frequency}: {index[at].date()} and {index[at + 1].date()} share a period. "
            "To thin them out, set resample instead of frequency."
        )
    return Spacing(frequency, PERIOD[frequency], periods)


def infer_frequency(dates: pd.DatetimeIndex) -> str:
    days = _days_between(dates)
    for frequency, (length, slack) in _NOMINAL_DAYS.items():
        periods = _count_periods(dates, frequency)
        on_grid = np.abs(days - periods * length) <= slack
        if periods.min() >= 1 and np.mean(periods == 1) >= 1 / 3 and on_grid.mean() >= 0.9:
            return frequency
    week = _open_weekdays(dates)
    # Under two weeks of dates may not show every trading day.
    if np.mean(days == 1) < 0.4 or (week.sum() < 5 and days.sum() > 14):
        return "irregular"
    return "calendar-daily" if week.all() or (week[5:].all() and (days == 1).all()) else "daily"


def report_spacing(spacing: Spacing, index: pd.Index, remarks: Remarks) -> None:
    if spacing.frequency == "irregular":
        days = round(spacing.dt * 365)
        period = "one day" if days == 1 else f"{days} days"
        remarks.note(
            f"The dates are irregular, so steps are actual/365; per-period figures are for {period}."
        )
        return
    step = "1 year" if spacing.dt == 1 else f"1/{round(1 / spacing.dt)} of a year"
    holidays = ", whatever the weekends and holidays" if spacing.frequency == "daily" else ""
    remarks.note(f"The rates are {spacing.frequency}: a step is {step}{holidays}.")
    if gaps := int((spacing.periods > 1).sum()):
        remarks.note(
            f"Missing periods: {(spacing.periods - 1).sum()}, in {counted(gaps, 'gap')}. "
            "A gap is one longer step; nothing is interpolated."
        )
    if not isinstance(index, pd.DatetimeIndex):
        return
    own = infer_frequency(index)
    stepped, elapsed = spacing.periods.sum() * spacing.dt, _days_between(index).sum() / 365.25
    stretched = elapsed > 1 and abs(stepped / elapsed - 1) > 0.1
    if stretched or (own != spacing.frequency and (own, spacing.frequency) != ("daily", "calendar-daily")):
        remarks.warn(
            f"The rates are taken as {spacing.frequency}, so their steps add up to {stepped:.3g} years; the "
            f"dates span {elapsed:.3g} and look {'uneven' if own == spacing.frequency else own}. "
            "Set frequency to irregular to follow the calendar."
        )


def _days_between(dates: pd.DatetimeIndex) -> NDArray[np.int64]:
    return np.asarray(np.diff(dates.to_numpy("datetime64[D]")), np.int64)


def _open_weekdays(dates: pd.DatetimeIndex) -> NDArray[np.bool_]:
    counts = np.bincount(dates.day_of_week, minlength=7)
    return np.asarray(counts >= counts.max() / 4)


def _count_periods(dates: pd.DatetimeIndex, frequency: str) -> NDArray[np.int64]:
    if frequency == "daily":
        days = dates.to_numpy("datetime64[D]")
        week = _open_weekdays(dates)
        # Weekly dates all fall on one weekday, but the market was open on the others.
        weekmask = week.tolist() if week.sum() >= 5 else "1111100"
        open_days = np.busday_count(days[:-1], days[1:], weekmask=weekmask)
        return _without_holidays(np.maximum(open_days, 1), frequency)
    days_in_period = _NOMINAL_DAYS[frequency][0] if frequency in _NOMINAL_DAYS else 1
    return np.asarray(np.rint(_days_between(dates) / days_in_period), dtype=np.int64)


def _without_holidays(periods: NDArray[np.int64], frequency: str) -> NDArray[np.int64]:
    if frequency != "daily":
        return periods
    # Holidays don't follow each other: three skips in a row are sparser data.
    skips = np.pad(periods > 1, 2)
    thrice = skips[:-2] & skips[1:-1] & skips[2:]
    sparse = thrice[:-2] | thrice[1:-1] | thrice[2:]
    return np.where((periods - 1 <= LONGEST_HOLIDAY) & ~sparse, 1, periods)
