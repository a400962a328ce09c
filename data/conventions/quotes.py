"""Market quotes to continuously compounded rates a year."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.cells.words import fold
from ratefit.data.conventions.sampling import date_text
from ratefit.data.conventions.tenors import split_tenor
from ratefit.data.dates.day_counts import DAY_COUNTS, year_fraction
from ratefit.data.errors import DataError
from ratefit.data.remarks import check_choice

QUOTES = ("discount", "simple", "bond-equivalent", "annual", "continuous")
#: Periods in a year, for rates that are not quoted a year. A day is a trading day, as in `daily`.
PER_YEAR = {"year": 1, "quarter": 4, "month": 12, "week": 52, "day": 252, "calendar-day": 365}

Years = float | NDArray[np.float64]

#: The money markets whose year has 365 days, by name and by the country in the IMF's and OECD's codes.
_MARKETS_365 = re.compile(
    r"canad|^boc:|united kingdom|england|sterling|australia|new zealand|south africa|\bindian?\b|365.day"
    r"|(?<![.\w])(uk|gbp|cad|aud|nzd|zar|inr|rba|sonia|corra|cdor|bbsw)\b|act(ual)?/365"
    r"|^(int[a-z]{3}|ir\w{4}\d\d)(ca|gb|au|nz|za|in)[mqa]\d{3}n\b"
)
_MARKETS_360 = re.compile(r"\bu\.s\.|\b(us[ad]?|euro?)\b|united states|euribor|act(ual)?/360|360.day")


def convert(
    rates: pd.Series, quote: str | None, tenor: str | None, day_count: str | None, per: str | None = None
) -> pd.Series:
    """Decimal rates a year: continuous ones with the same price if `quote` is given, else as quoted."""
    check_choice("quote", quote, QUOTES)
    check_choice("day_count", day_count, DAY_COUNTS)
    periods = PER_YEAR[per or "year"]
    if quote is None:
        if tenor is not None or day_count is not None:
            option = "tenor" if tenor is not None else "day count"
            raise DataError(f"A {option} converts nothing without the quote convention: set quote too.")
        return rates * periods
    if periods > 1:
        if tenor is not None or day_count is not None or quote in ("annual", "bond-equivalent"):
            raise DataError(
                f"A rate per {per} accrues over one {per}: set quote to simple, discount or continuous, "
                "and leave tenor and day_count out."
            )
        years: Years = 1 / periods
        accrual = years
    elif tenor is None and day_count is None and quote in ("annual", "continuous"):
        years = accrual = 1.0
    elif tenor is None:
        raise DataError(f"The {quote} quote needs its tenor, such as 3m or 91d.")
    else:
        years, accrual = _year_fractions(tenor, quote, day_count, rates.index)
    converted = _log_growth(rates.to_numpy() * periods, quote, accrual) / years
    if (impossible := ~np.isfinite(converted) & rates.notna().to_numpy()).any():
        at = int(impossible.argmax())
        raise DataError(
            f"As a {quote} quote, {rates.iloc[at]:.2%} at {date_text(rates.index[at])} gives no "
            "positive price. Check the units."
        )
    return pd.Series(converted, rates.index)


def market_day_count(quote: str | None, labels: Sequence[str], context: str, source: str) -> str | None:
    """`nominal/365` for a money-market quote whose headers, title or file name put it in such a market."""
    if quote in ("discount", "simple", "bond-equivalent"):
        for texts in (labels, context.splitlines(), [source]):
            if any(_MARKETS_360.search(fold(text)) for text in texts):
                break
            if any(_MARKETS_365.search(fold(text)) for text in texts):
                return "nominal/365"
    return None


def conversion_note(quote: str | None, tenor: str | None, day_count: str | None) -> str:
    """The sentence that says how the quotes were converted, if at all."""
    if quote is None:
        return "Rates are used as quoted, with no change of compounding."
    if tenor and quote in ("discount", "simple"):
        day_count = day_count or "a 360-day year"
    terms = (f" with a tenor of {tenor}" if tenor else "") + (f", on {day_count}," if day_count else "")
    return f"Rates are converted from {quote} quotes{terms} to continuous compounding."


def _log_growth(rates: NDArray[np.float64], quote: str, accrual: Years) -> NDArray[np.float64]:
    """The logarithm of the repayment over the price."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if quote == "continuous":
            return rates * accrual
        if quote == "annual":
            return np.log1p(rates) * accrual
        if quote == "discount":
            return -np.log1p(-rates * accrual)
        simple = np.log1p(rates * accrual)
        if quote == "simple":
            return simple
        coupon = np.log1p(rates / 2)
        # Between six months and a year, the Treasury's rule: one half-year coupon, then simple interest.
        longer = np.where(accrual < 1, coupon + np.log1p(rates * (accrual - 0.5)), 2 * accrual * coupon)
        return np.where(accrual <= 0.5, simple, longer)


def _year_fractions(tenor: str, quote: str, day_count: str | None, index: pd.Index) -> tuple[Years, Years]:
    """The instrument's life in years of 365 days, and as its quote accrues it."""
    length, in_days = split_tenor(tenor)
    years = length / (365 if in_days else 12)
    if day_count is None:
        return years, years * (365 / _usual_year(quote, years, index))
    if day_count == "nominal/365" or (in_days and day_count == "actual/365"):
        return years, years
    if in_days and day_count == "actual/360":
        return years, length / 360
    if not isinstance(index, pd.DatetimeIndex) or length % 1 or length > (36_500 if in_days else 1200):
        raise DataError(
            f"Counting {tenor} on {day_count} needs dates, and a whole number of days or months up to a "
            "century. Leave the day count out, or use nominal/365."
        )
    end = index + pd.DateOffset(**{"days" if in_days else "months": int(length)})
    accrual = year_fraction(index, end, day_count)
    return year_fraction(index, end, "actual/365"), accrual


def _usual_year(quote: str, years: float, index: pd.Index) -> Years:
    """The days in a year of the quote, by the conventions of the US money market."""
    if quote in ("discount", "simple"):
        return 360
    if quote == "bond-equivalent" and years < 1 and isinstance(index, pd.DatetimeIndex):
        # The Treasury counts the days in the twelve months ahead, which may hold a 29 February.
        return 365 * year_fraction(index, index + pd.DateOffset(years=1), "actual/365")
    return 365
