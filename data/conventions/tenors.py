"""The maturity that a header states, in words or in a series' code."""

import re
from enum import IntEnum
from typing import NamedTuple

from ratefit.data.cells.words import fold, folded_pattern, without_links
from ratefit.data.conventions.tickers import ticker_tenor
from ratefit.data.errors import DataError

_UNITS = {
    "d": "d|days?|dtm|jours?|tage?n?|dias?|gun|天",
    "w": "w|wks?|weeks?|semaines?|wochen?|周|週間?|주",
    "m": "m|mos?|mths?|months?|mois|monate?n?|mes(?:es)?|mesi|[个個ヶケかカ]月|개월",
    "y": "y|yrs?|years?|a|ans?|j|jahre?n?|anos?|anni|年|년",
}
UNIT_NAMES = {"d": "days", "w": "weeks", "m": "months", "y": "years"}
_UNIT = "|".join(f"(?P<{unit}>{names})" for unit, names in _UNITS.items())
_LENGTH = r"(?<![\d,])(?<!\d\.)(?<!^\.)(?<! \.)(?P<length>\d{1,4}(?:[.,]\d+)?|(?<![a-z])1\d{4}(?! ?[amy]))"
_WITH_UNIT = folded_pattern(
    rf"{_LENGTH}(?:- | -|[ .-])?(?:(?:maturity|tenor|term)\W*(?:in )?)?(?:{_UNIT})(?![a-z]|\d\d\d)"
)
_UNIT_WORD = folded_pattern(rf"(?<![a-z])(?=[a-z]{{2}}|[dwmy]\W*$|[^ -~])(?:{_UNIT})(?![a-z])")
_BARE = re.compile(rf"(?P<prefix>[a-z]*(?: [dwmy])?)[ .]?{_LENGTH}(?:ms)?")
_COUNTING = "one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve"
_NUMBERS = {word: at for at, word in enumerate(_COUNTING.split("|"), 1)}
_NUMBERS |= {"fifteen": 15, "twenty": 20, "thirty": 30}
_NUMBER_WORD = re.compile(rf"(?<!ty[- ])\b(?:{'|'.join(_NUMBERS)})(?=[- ](?:day|week|month|year))")
_TENOR = re.compile(r"(\d{1,5}(?:\.\d+)?) *(d|w|m|y)", re.IGNORECASE)
#: Where a name may not hold a point: 1_5MONTH, y0_25 and 1p5Y.
_DECIMAL_POINT = re.compile(r"(?<![\d.])(?:(0)[_p](\d+)|(?<![A-Za-z]\d)(\d\d?)[_p](50?|[27]5)(?!\d))")
_FRACTION = re.compile(r"(?<![\d/.])(?:(\d\d?)[ -]|(\d\d?)(?=\d\u2044))?([1-3])[/\u2044]([24]|12)(?= ?[a-z])")
#: A class of bonds, such as 3-5 year, has no one maturity. Nor has a forward rate such as 5y5y.
_RANGE = re.compile(r"(?<![\w.-])\d\d?(?:-|-? to )\d\d?[- ]?[a-z]|\b\d+(y\d+y|m\d+[my])\b")
#: Month 3, yr10, and the Federal Reserve's RIFLGFCM03 and RIFLGFCY10.
_UNIT_FIRST = folded_pattern(
    rf"(?:(?<![a-z])(?=[wmyja][a-z])|(?<=riflgf[cs]))(?:{_UNIT})[ .]?"
    r"(?=(?P<length>\d{1,3}(?:\.\d+)?)(?: n\.[a-z]+)?$)"
)
_OVERNIGHT = re.compile(r"^o/?n$|\bovernight\b(?! (index|swap))")


class Clarity(IntEnum):
    """How plainly a maturity is stated. Words outrank codes."""

    NUMBER = 0
    CODE = 1
    OVERNIGHT = 2
    ABBREVIATED = 3
    WORDS = 4


class Tenor(NamedTuple):
    length: float
    #: One of d, w, m and y; empty for a number with no unit.
    unit: str
    clarity: Clarity
    label: str
    #: The letters before a number in a code.
    prefix: str = ""

    def __str__(self) -> str:
        return f"{self.length}{self.unit}"

    def in_words(self) -> str:
        return f"{self.length:g} {UNIT_NAMES[self.unit].removesuffix('s' if self.length == 1 else '')}"


def stated_tenor(label: str) -> Tenor | None:
    """The one maturity with a unit that a label has."""
    if ticker := ticker_tenor(label):
        return Tenor(*ticker, Clarity.ABBREVIATED, label)
    text = _with_decimals(label)
    if _RANGE.search(text):
        return None
    matches = list(_WITH_UNIT.finditer(text)) or list(_UNIT_FIRST.finditer(text))
    tenors = [(_length(match), _unit(match)) for match in matches]
    if [unit for _, unit in tenors] == ["y", "m"]:
        tenors = [(12 * tenors[0][0] + tenors[1][0], "m")]
    if len(set(tenors)) == 1 and tenors[0][0] > 0:
        return Tenor(*tenors[0], max(_clarity(match, label) for match in matches), label, _prefix(text))
    return Tenor(1, "d", Clarity.OVERNIGHT, label) if _OVERNIGHT.search(text) else None


def bare_tenor(label: str) -> Tenor | None:
    """A number with no unit, alone or after a code's letters: 36, r36 or DGS10."""
    match = _BARE.fullmatch(_with_decimals(label))
    if match is None or match["prefix"] == "column" or _length(match) == 0:
        return None
    return Tenor(_length(match), "", Clarity.NUMBER, label, match["prefix"])


def split_tenor(tenor: str) -> tuple[float, bool]:
    """The length of a tenor such as 3m or 13w, and whether that is in days rather than months."""
    match = _TENOR.fullmatch(str(tenor).strip())
    if not match or float(match[1]) == 0:
        raise DataError(f"Cannot read the tenor {tenor!r}. Write it like 91d, 13w, 3m or 1y.")
    unit = match[2].lower()
    return float(match[1]) * {"d": 1, "w": 7, "m": 1, "y": 12}[unit], unit in "dw"


def tenor_years(tenor: str) -> float:
    """A tenor such as 3m or 13w, in years."""
    length, in_days = split_tenor(tenor)
    return length / (365 if in_days else 12)


def is_tenor(text: str) -> bool:
    """Whether a cell is short and states a maturity."""
    return len(text) <= 24 and stated_tenor(text) is not None


def header_unit(header: str) -> str | None:
    """The unit in a header such as `Time to maturity (days)`, spelt out."""
    unit = _UNIT_WORD.search(fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))
    return UNIT_NAMES[str(unit.lastgroup)] if unit and not any(map(str.isdigit, header)) else None


def _clarity(match: re.Match[str], label: str) -> Clarity:
    """FIRMMOIS3D and OIS_3D are codes, 3D is abbreviated, and 3-day is in words."""
    before, spelt_out = match.string[: match.start()], len(match[_unit(match)]) > 2
    if re.search(r"[a-z]$", before) or (before and " " not in label and not spelt_out):
        return Clarity.CODE
    return Clarity.WORDS if spelt_out else Clarity.ABBREVIATED


def _with_decimals(label: str) -> str:
    """The folded label, with its numbers as decimals: from words, from fractions and from 1_5."""
    text = fold(
        _DECIMAL_POINT.sub(lambda match: ".".join(filter(None, match.groups())), without_links(label))
    )
    text = _FRACTION.sub(lambda part: str(int(part[1] or part[2] or 0) + int(part[3]) / int(part[4])), text)
    return _NUMBER_WORD.sub(lambda word: str(_NUMBERS[word[0]]), text)


def _unit(match: re.Match[str]) -> str:
    return next(unit for unit in _UNITS if match[unit])


def _prefix(text: str) -> str:
    return re.split(r"[ .]?\d", text)[0]


def _length(match: re.Match[str]) -> float:
    return float(match["length"].replace(",", "."))
