"""Rates that stay in force until the next date listed, as a policy rate does."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.cells.words import says
from ratefit.data.conventions.sampling import When, date_text, window
from ratefit.data.dates.spacing import REGULAR, infer_frequency, trading_days
from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks
from ratefit.data.series import date_index

FILLS = ("forward", "none")

_CHANGE_DATE = re.compile(
    r"dates? (of )?(change|decision)|(change|decision) dates?|effective (date|from)|with effect|valid from|"
    r"gultig ab|调整"
)
#: Central banks move by multiples of 5 or 12.5 basis points.
_POLICY_STEPS = (0.0005, 0.00125)


def window_in_force(rows: pd.DataFrame, start: When | None, end: When | None) -> pd.DataFrame:
    """The rows in the window, and those on either side, which say what rate held at its ends."""
    if not isinstance(rows.index, pd.DatetimeIndex):
        raise DataError("The rates have no dates, so they cannot be carried forward.")
    first = len(rows) - len(window(rows, start, None))
    last = max(len(window(rows, None, end)), first)
    return rows.iloc[max(first - 1, 0) : last + 1]


def fill_frequency(dates: pd.DatetimeIndex, frequency: str | None) -> str:
    """The frequency to carry rates to: the one given, the dates' own, or else trading days."""
    if frequency in (REGULAR, "irregular"):
        raise DataError(
            "Rates are carried forward to days, weeks, months, quarters or years. Set frequency to one."
        )
    own = frequency or (infer_frequency(dates) if len(dates) > 1 else "daily")
    return "daily" if own == "irregular" else own


def carried_forward(rates: pd.DataFrame, frequency: str) -> pd.DataFrame:
    """The rate in force on each trading day, or for any other frequency on each calendar day."""
    listed = rates.index.to_numpy("datetime64[D]")
    days = np.arange(listed[0], listed[-1] + np.timedelta64(1, "D"))
    if frequency == "daily":
        is_daily = len(listed) > 1 and infer_frequency(rates.index) == "daily"
        week = trading_days(rates.index).tolist() if is_daily else "1111100"
        # A last change on a closed day shows on the next open one.
        days = np.unique(np.busday_offset(days, 0, roll="forward", weekmask=week))
    return rates.iloc[np.searchsorted(listed, days, side="right") - 1].set_axis(date_index(days))


def note_carried(dates: pd.Index, remarks: Remarks) -> None:
    """Note that rates are carried forward, and up to which date."""
    remarks.note(
        f"Each rate is carried forward until the next, up to the last one listed, on {date_text(dates[-1])}."
    )


def check_change_dates(decimals: pd.Series, context: str, remarks: Remarks) -> None:
    """Warn of sparse dates under a header that says so, or with the round moves of a policy rate."""
    if not isinstance(decimals.index, pd.DatetimeIndex) or len(decimals) < 3:
        return
    gaps = np.diff(decimals.index.to_numpy("datetime64[D]")).astype(np.int64)
    if np.mean(gaps == 1) >= 0.5:
        return
    pauses = gaps[gaps > 1.5 * np.quantile(gaps, 0.25)]
    has_pauses = len(pauses) >= 3 and pauses.sum() > gaps.sum() / 4
    moves = np.diff(decimals.to_numpy())
    # Dates of change may fall on a weekly or monthly grid, but then with many gaps and no repeated rate.
    if infer_frequency(decimals.index) != "irregular" and not (has_pauses and np.mean(moves == 0) < 0.1):
        return
    multiples = moves[moves != 0, None] / _POLICY_STEPS
    is_round = (np.abs(multiples - np.rint(multiples)) < 1e-3).any(axis=1)
    if says(_CHANGE_DATE, context) or _mostly(is_round):
        remarks.warn(
            "This looks like a policy rate listed only on its dates of change or decision. The time between "
            "them is taken as unobserved, which misstates volatility. Set fill to forward to carry each rate "
            "until the next, or to none to keep the dates as they are."
        )


def _mostly(is_round: NDArray[np.bool_]) -> bool:
    """Whether most moves are round, and far more than the fifth of a market rate's that are by chance."""
    if len(is_round) == 0:
        return False
    return bool(is_round.mean() > max(0.5, 0.2 + 3.5 * np.sqrt(0.2 * 0.8 / len(is_round))))
