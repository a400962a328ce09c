"""Signs that the values are returns over a month or a day, and not rates a year."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ratefit.data.cells.words import fold, says
from ratefit.data.conventions.quotes import PER_YEAR
from ratefit.data.remarks import Remarks, shown

_STATED = {
    "quarter": re.compile(r"(%|cent) ?(a |/)quarter|per quarter|ao trimestre"),
    "month": re.compile(r"(%|cent) ?(a |/)month|per month|% ?\(?[ap]\. ?m\b|ao mes|pro monat|par mois"),
    "week": re.compile(r"(%|cent) ?(a |/)week|per week"),
    "day": re.compile(r"(%|cent) ?(a |/)day|per day|% ?\(?[ap]\. ?d\b|ao dia|pro tag|par jour"),
}
_YEARLY = re.compile(r"per (annum|year)|annual(i[sz]ed| rate| terms)|% ?\(?[ap]\. ?[ay]\b|ao ano")
#: RF is the risk-free return of Fama and French's files, and T30RET that of CRSP's.
_RETURN = re.compile(r"\breturns?\b|(?<![a-z])(ret|rf)\b|rfree|\b(not|non)[ -]?annuali[sz]ed")
_PER = {
    "quarterly": "quarter",
    "monthly": "month",
    "weekly": "week",
    "daily": "day",
    "calendar-daily": "calendar-day",
}
#: Values that would be more than this a year, as returns, are taken to be a year's already.
_HIGHEST_USUAL_RATE = 0.2
#: So many days show whether weekends accrue.
_RECENT_DAYS = 1000


def period_note(per: str | None) -> str:
    """The sentence that says which period the rates are taken to be quoted for."""
    if per is None:
        return "They are taken as rates a year; for returns over a month or a day, set per."
    if per == "year":
        return "They are rates a year, as stated."
    return f"They are rates per {per}, and are multiplied by {PER_YEAR[per]} to give rates a year."


def check_stated_period(labels: Sequence[str], advice: str, remarks: Remarks) -> bool:
    """Warn of a header that says the rates are not a year's, and tell whether there is one."""
    for period, words in _STATED.items():
        if label := next((label for label in labels if says(words, label)), None):
            remarks.warn(
                f"{shown(label)} suggests rates per {period}, but they are read as a year's. {advice}"
            )
            return True
    return False


def check_period(
    decimals: pd.Series, frequency: str, labels: Sequence[str], context: str, remarks: Remarks
) -> None:
    """Warn if the headers, the title or the values themselves suggest a return over each period."""
    texts = [*labels, *context.splitlines()]
    if check_stated_period(texts, "Set per to settle it.", remarks):
        return
    if frequency not in _PER or any(says(_YEARLY, label) for label in labels):
        return
    per = _PER[frequency]
    small = decimals.abs().median() * PER_YEAR[per] < _HIGHEST_USUAL_RATE
    if small and (text := next((text for text in texts if _RETURN.search(fold(text))), None)):
        sign = f"{shown(text)} suggests returns"
    elif _accrues(decimals, frequency):
        sign = "The values rise and fall with the number of days that they cover, like returns"
    else:
        return
    remarks.warn(
        f"{sign} per {per}, but they are read as rates a year. Set per to {per} or year to settle it."
    )


def _accrues(decimals: pd.Series, frequency: str) -> bool:
    """Whether values follow their periods' lengths: less in February, or more over a weekend."""
    if not isinstance(decimals.index, pd.DatetimeIndex) or frequency not in ("monthly", "daily"):
        return False
    days = decimals.index.to_numpy("datetime64[D]")
    if frequency == "monthly":
        months = days.astype("datetime64[M]")
        first, after = (
            months.astype("datetime64[D]"),
            (months + np.timedelta64(1, "M")).astype("datetime64[D]"),
        )
        values, candidates = decimals.to_numpy(), [after - first, np.busday_count(first, after)]
    else:
        gaps = np.diff(days[-_RECENT_DAYS:])
        values, candidates = decimals.to_numpy()[-_RECENT_DAYS:][1:-1], [gaps[:-1], gaps[1:]]
    positive = (values[1:] > 0) & (values[:-1] > 0)
    growth = np.log(values[1:][positive] / values[:-1][positive])
    for lengths in candidates:
        lengthening = np.diff(np.log(np.maximum(lengths.astype(float), 1)))[positive]
        changed = lengthening != 0
        if changed.sum() >= 12:
            # The elasticity is 1 for returns and 0 for rates: count the steps that are nearer to 1.
            nearer = np.mean(growth[changed] / lengthening[changed] > 0.5)
            if nearer > 0.5 + 2 / np.sqrt(changed.sum()):  # four standard errors
                return True
    return False
