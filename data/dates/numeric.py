"""Dates that are stored as plain numbers: 195401, 1954.25, a spreadsheet's serial or Unix time."""

import datetime
import re
from collections.abc import Callable

from ratefit.data.cells.grid import Texts, each

_YEAR = r"(1[6-9]\d\d|2[0-9]\d\d)"
_MONTH = r"(0[1-9]|1[0-2])"
_COMPACT = re.compile(rf"{_YEAR}(?:{_MONTH}([0-3]\d)?)?(?:[.,]0+)?")
_SERIAL_ZERO = datetime.date(1899, 12, 30)
_UNIX_ZERO = datetime.date(1970, 1, 1)

Reader = Callable[[str], str | None]


def compact_date(text: str) -> str | None:
    """Digits such as 19540131 or 195401 as a date with hyphens, if they can be one."""
    match = _COMPACT.fullmatch(text)
    return match and "-".join(filter(None, match.groups()))


def _rewriter(pattern: str, template: str) -> Reader:
    form = re.compile(pattern)
    return lambda text: (match := form.fullmatch(text)) and match.expand(template)


def _dotted_month(text: str) -> str | None:
    match = re.fullmatch(rf"{_YEAR}[.,](0[1-9]|1[0-2]?)", text)
    return match and f"{match[1]}-{match[2]:0<2}"  # as a number, October loses its zero


def _month_dot_year(text: str) -> str | None:
    match = re.fullmatch(r"(0?[1-9]|1[0-2])[.,](\d{1,4})", text)
    year = f"{match[2]:0<4}" if match else ""  # as a number, 10.2020 loses its last zero
    if match and re.fullmatch(_YEAR if year == match[2] else r"(19|20)\d\d", year):
        return f"{year}-{match[1]}"
    return None


def _fractional_year(text: str) -> str | None:
    match = re.fullmatch(rf"{_YEAR}(?:[.,](\d+))?", text)
    if not match:
        return None
    months = 12 * float(f"0.{match[2] or 0}")
    return f"{match[1]}-{round(months) + 1:02}" if abs(months - round(months)) < 0.07 else None


def _serial(text: str) -> str | None:
    match = re.fullmatch(r"([1-9]\d{2,5})(?:[.,]\d+)?", text)
    return match and str(_SERIAL_ZERO + datetime.timedelta(int(match[1])))


def _unix(text: str) -> str | None:
    match = re.fullmatch(r"-?\d{8,13}", text)
    if not match:
        return None
    seconds = int(text) // 1000 if len(text.lstrip("-")) > 10 else int(text)
    return str(_UNIX_ZERO + datetime.timedelta(seconds // 86_400))


_MONTH_FIRST = "months and years without separators"
_READERS: dict[str, Reader] = {
    "years, months or days without separators": compact_date,
    "years and quarters": _rewriter(rf"{_YEAR}[.,]?([1-4])", r"\1-Q\2"),
    "years and months": _dotted_month,
    "fractions of years": _fractional_year,
    "months and years": _month_dot_year,
    _MONTH_FIRST: _rewriter(r"(0?[1-9]|1[0-2])((?:19|20)\d\d)", r"\2-\1"),
    "days and months without separators": _rewriter(rf"([0-3]?\d)([0-3]\d){_YEAR}", r"\1/\2/\3"),
    "dates with two-digit years": _rewriter(r"(\d\d)([0-3]\d)(\d\d)", r"\1-\2-\3"),
    "spreadsheet serial numbers, counted from 1900": _serial,
    "Unix times": _unix,
}


def written_out(numbers: Texts, *, named: bool) -> tuple[Texts, str] | None:
    """The numbers as written dates, and what they were; None if they are no dates.

    Without a header that says so, only numbers that no rate or row number resembles will do.
    """
    sample = list(dict.fromkeys(numbers[:: len(numbers) // 2000 + 1]))
    if not sample or not (named or all(map(_has_a_year, sample))):
        return None
    shares = {
        name: sum(read(text) is not None for text in sample) / len(sample) for name, read in _READERS.items()
    }
    if _looks_like_yymmdd(sample):
        del shares[next(iter(_READERS))]
    if len({text[:-4] for text in sample}) < 3:  # 42005 and 42036 are serials, not two Aprils
        del shares[_MONTH_FIRST]
    # Nearly any number is a serial, so a damaged cell must not hand it a column of months.
    name = next((name for name, share in shares.items() if share >= 0.9), None)
    if name is None or (_READERS[name] is _serial and not named and min(len(text) for text in sample) < 5):
        return None
    return each(lambda text: _READERS[name](text) or text, numbers), name


def _has_a_year(text: str) -> bool:
    return bool(re.search(r"\d{4}", text) or re.fullmatch(r"\d\d?\.(199|20\d)", text))


def _looks_like_yymmdd(sample: list[str]) -> bool:
    """191201 then 200101 is a month's step in yymmdd, not 89 years in yyyymm."""
    short = all(re.fullmatch(rf"\d\d{_MONTH}\d\d", text) for text in sample)
    return short and len({text[:2] for text in sample}) > 1


def date_from_number(text: str) -> str:
    """A number among written dates, such as a cell that lost its date format."""
    return compact_date(text) or (_serial(text) if re.fullmatch(r"\d{5}([.,]\d+)?", text) else None) or text
