"""Numbers and lists in words, with as many digits as they deserve."""

import math

from ratefit.estimation.caveats import listed as listed

MISSING = "-"


def number(value: float | None, digits: int = 4) -> str:
    """To so many significant digits, and without an exponent at ordinary sizes."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0 or not 1e-6 <= abs(value) < 1e9:
        return f"{value:.{min(digits, 3)}g}"
    return decimals(value, digits - 1 - math.floor(math.log10(abs(value))))


def decimals(value: float | None, places: int) -> str:
    """To so many decimal places, with a dash for NaN or None."""
    if value is None or math.isnan(value):
        return MISSING
    return f"{value:z.{max(places, 0)}f}" if abs(value) < 1e9 else f"{value:.2g}"


def places_for(stderr: float) -> int | None:
    """Enough decimals to show a standard error to two digits."""
    return min(1 - math.floor(math.log10(stderr)), 10) if 0 < stderr < math.inf else None


def uncertain(value: float, places: int | None) -> str:
    """An estimate to the places that `places_for` gives, or to four digits where it gives none."""
    return (
        number(round(value, 10) if math.isfinite(value) else value)
        if places is None
        else decimals(value, places)
    )


def percent(rate: float, digits: int = 3) -> str:
    """A decimal rate in percent, with the sign for it."""
    return MISSING if math.isnan(rate) else f"{number(100 * rate, digits)}%"


def chance(probability: float) -> str:
    """Never rounded to a certainty."""
    if probability > 0.995:
        return "over 99%"
    return "under 1%" if probability < 0.005 else f"{probability:.0%}"


def pvalue(value: float) -> str:
    """To three places, and never as zero."""
    return "< 0.001" if value < 0.001 else decimals(value, 3)


def span(years: float, daily: bool = False) -> str:
    """A length of time in its natural unit."""
    if math.isinf(years):
        return "for ever"
    if years >= 2:
        return f"{number(years, 2)} years"
    if years >= 1 / 12 and not (daily and years < 1 / 4):
        return f"{number(12 * years, 2)} months"
    return f"{number(252 * years, 2)} trading days" if daily else f"{number(365 * years, 2)} days"


def counted(count: int, noun: str) -> str:
    """Such as "1 step" or "1,200 steps"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some_steps(count: int, most: int = 12) -> list[int]:
    """The steps that a table shows: the first, and about `most` evenly spaced ones up to the last."""
    return sorted({1, *range(count, 0, -math.ceil(count / most))})
