"""From dates to a frequency, and to the number of periods between observations."""

import contextlib
import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks, counted, shown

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
#: The frequency of a numeric step that is near none of the named ones.
REGULAR = "regular"
MOST_STEPS_A_YEAR = 1_000_000

#: Markets close for a week at most (Lunar New Year, Golden Week); a longer hole is missing data.
LONGEST_HOLIDAY = 6

#: Days in a period, and how far a date may stray from it (last business days, moved auctions).
_NOMINAL_DAYS = {"annual": (365.25, 10), "quarterly": (91.31, 8), "monthly": (30.44, 6), "weekly": (7, 1)}
#: With fewer steps than this, an odd one makes the dates irregular.
_FEWEST_WITH_EXCEPTIONS = 8


class Spacing(NamedTuple):
    """The frequency, the years in one period, and the periods in each step."""

    frequency: str
    dt: float
    periods: NDArray[np.int64]
    #: The steps of under half a period, which count as whole ones.
    short_steps: NDArray[np.intp] = np.zeros(0, np.intp)


def parse_frequency(frequency: str | float | None) -> tuple[str | None, float | None]:
    """The frequency's name, and the step in years if it was given as a number: 1/250, 0.004 or 250."""
    if frequency is None or (isinstance(frequency, str) and frequency in FREQUENCIES):
        return frequency, None
    step = math.nan
    with contextlib.suppress(ValueError, ZeroDivisionError):
        numerator, slash, denominator = str(frequency).partition("/")
        number = float(numerator) / (float(denominator) if slash else 1)
        step = 1 / number if number > 1 else number
    if not step >= 1 / MOST_STEPS_A_YEAR:
        raise DataError(
            f"Unknown frequency {frequency!r}. Choose from {', '.join(FREQUENCIES)}; or give the step in "
            f"years, such as 1/250, or the steps in a year, up to {MOST_STEPS_A_YEAR:,}."
        )
    return next((name for name, period in PERIOD.items() if abs(step / period - 1) < 0.1), REGULAR), step


def find_spacing(index: pd.Index, frequency: str | None = None, step: float | None = None) -> Spacing:
    """The spacing of increasing dates or observation numbers, given what `parse_frequency` returns."""
    if not isinstance(index, pd.DatetimeIndex):
        frequency = require_frequency(frequency)
        return Spacing(frequency, step or PERIOD[frequency], without_holidays(np.diff(index), frequency))

    frequency = frequency or infer_frequency(index)
    days = _days_between(index)
    if frequency == "irregular":
        unit = int(np.gcd.reduce(days))
        return Spacing(frequency, unit / 365, days // unit)
    step = step or PERIOD[frequency]
    periods = (
        _whole_periods(days, 365.25 * step) if frequency == REGULAR else _count_periods(index, frequency)
    )
    if not _few_short_steps(periods):
        at = int(np.argmax(periods < 1))
        name = f"{_step_text(step)} apart" if frequency == REGULAR else frequency
        raise DataError(
            f"The rates are not {name}: {index[at].date()} and {index[at + 1].date()} share a period. "
            "To thin them out, set resample instead of frequency."
        )
    return Spacing(frequency, step, np.maximum(periods, 1), np.flatnonzero(periods < 1))


def require_frequency(frequency: str | None, suspect: tuple[str, str] | None = None) -> str:
    """Rates without dates need a frequency. `suspect` is a column that may be meant as dates, and a cell."""
    if frequency is not None and frequency != "irregular":
        return frequency
    example = f": {shown(suspect[0])} starts with {shown(suspect[1])}" if suspect else ""
    raise DataError(
        f"The rates have no dates that can be read, such as 1954-01-31{example}. Set date_column, or set "
        f"frequency to one of {', '.join(PERIOD)}, or to a step in years such as 1/250."
    )


def infer_frequency(dates: pd.DatetimeIndex) -> str:
    """The named frequency that increasing dates keep to, or `irregular`."""
    days = _days_between(dates)
    consecutive = np.mean(days == 1)
    for frequency, (length, slack) in _NOMINAL_DAYS.items() if consecutive < 0.4 else ():
        periods = _whole_periods(days, length)
        off_grid = np.count_nonzero(np.abs(days - periods * length) > slack)
        # One moved or extra date puts two steps off the grid.
        allowed = max(len(days) / 10, 2 if len(days) >= _FEWEST_WITH_EXCEPTIONS else 0)
        if _few_short_steps(periods) and np.mean(periods == 1) >= 1 / 3 and off_grid <= allowed:
            return frequency
    week = _open_weekdays(dates)
    # Under two weeks of dates may not show every trading day.
    if consecutive < 0.4 or (week.sum() < 5 and days.sum() > 14):
        return "irregular"
    return "calendar-daily" if week.all() or (week[5:].all() and (days == 1).all()) else "daily"


def trading_days(dates: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """Which days of the week the market is open: as the dates show, or else Monday to Friday."""
    week = _open_weekdays(dates)
    # Weekly dates all fall on one weekday, but the market was open on the others.
    return week if week.sum() >= 5 else np.arange(7) < 5


def report_spacing(spacing: Spacing, index: pd.Index, remarks: Remarks) -> None:
    """Note the frequency and the step, and say where the dates depart from them."""
    if spacing.frequency == "irregular":
        days = round(spacing.dt * 365)
        period = "one day" if days == 1 else f"{days} days"
        remarks.note(
            f"The dates are irregular, so steps are actual/365; per-period figures are for {period}."
        )
        return
    holidays = ", whatever the weekends and holidays" if spacing.frequency == "daily" else ""
    remarks.note(f"The rates are {spacing.frequency}: a step is {_step_text(spacing.dt)}{holidays}.")
    if len(short := spacing.short_steps):
        remarks.note(
            f"Steps of under half a period count as whole ones: {len(short)}, first from "
            f"{index[short[0]].date()} to {index[short[0] + 1].date()}."
        )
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
    agree = spacing.frequency in (own, REGULAR) or (own, spacing.frequency) == ("daily", "calendar-daily")
    if stretched or not agree:
        remarks.warn(
            f"The rates are taken as {spacing.frequency}, so their steps add up to {stepped:.3g} years; the "
            f"dates span {elapsed:.3g} and look {'uneven' if own == spacing.frequency else own}. "
            "Set frequency to irregular to follow the calendar."
        )


def _step_text(step: float) -> str:
    return "1 year" if step == 1 else f"1/{1 / step:.6g} of a year"


def _few_short_steps(periods: NDArray[np.int64]) -> bool:
    """An extra auction, or today's rate after the last month's, leaves the frequency as it is."""
    short = periods < 1
    allowed = max(len(periods) // 20, 1 if len(periods) >= _FEWEST_WITH_EXCEPTIONS else 0)
    return bool(short.sum() <= allowed and not (short[:-2] & short[1:-1] & short[2:]).any())


def _whole_periods(days: NDArray[np.int64], days_in_period: float) -> NDArray[np.int64]:
    return np.asarray(np.rint(days / days_in_period), dtype=np.int64)


def _days_between(dates: pd.DatetimeIndex) -> NDArray[np.int64]:
    return np.asarray(np.diff(dates.to_numpy("datetime64[D]")), np.int64)


def _open_weekdays(dates: pd.DatetimeIndex) -> NDArray[np.bool_]:
    weekdays = (dates.to_numpy("datetime64[D]").astype(np.int64) + 3) % 7  # 1970 began on a Thursday
    counts = np.bincount(weekdays, minlength=7)
    return np.asarray(counts >= counts.max() / 4)


def _count_periods(dates: pd.DatetimeIndex, frequency: str) -> NDArray[np.int64]:
    if frequency == "daily":
        days = dates.to_numpy("datetime64[D]")
        open_days = np.busday_count(days[:-1], days[1:], weekmask=trading_days(dates).tolist())
        return without_holidays(np.maximum(open_days, 1), frequency)
    days_in_period = _NOMINAL_DAYS[frequency][0] if frequency in _NOMINAL_DAYS else 1
    return _whole_periods(_days_between(dates), days_in_period)


def without_holidays(periods: NDArray[np.int64], frequency: str) -> NDArray[np.int64]:
    """The periods of each step, where a short run of closed days counts for none."""
    if frequency != "daily":
        return periods
    # Holidays don't follow each other: three skips in a row are sparser data.
    skips = np.pad(periods > 1, 2)
    thrice = skips[:-2] & skips[1:-1] & skips[2:]
    sparse = thrice[:-2] | thrice[1:-1] | thrice[2:]
    return np.where((periods - 1 <= LONGEST_HOLIDAY) & ~sparse, 1, periods)
