"""The maturity that a header states, in words or in a series' code."""

import re
from enum import IntEnum
from typing import NamedTuple

from ratefit.data.cells.words import fold, folded_pattern

_UNITS = {
    "d": "d|days?|dtm|jours?|tage?n?|dias?|gun|天",
    "w": "w|wks?|weeks?|semaines?|wochen?|周|週間?|주",
    "m": "m|mos?|mths?|months?|mois|monate?n?|mes(?:es)?|mesi|[个個ヶケかカ]月|개월",
    "y": "y|yrs?|years?|a|ans?|j|jahre?n?|anos?|anni|年|년",
}
UNIT_NAMES = {"d": "days", "w": "weeks", "m": "months", "y": "years"}
_UNIT = "|".join(f"(?P<{unit}>{names})" for unit, names in _UNITS.items())
_LENGTH = r"(?<![\d.,])(?P<length>\d{1,4}(?:[.,]\d+)?|(?<![a-z])1\d{4}(?! ?[amy]))"
_WITH_UNIT = folded_pattern(
    rf"{_LENGTH}(?:- | -|[ -])?(?:(?:maturity|tenor|term)\W*(?:in )?)?(?:{_UNIT})(?![a-z]|\d\d\d)"
)
_UNIT_WORD = folded_pattern(rf"(?<![a-z])(?=[a-z]{{2}}|[dwmy]\W*$|[^ -~])(?:{_UNIT})(?![a-z])")
_BARE = re.compile(rf"(?P<prefix>[a-z]*)[ .]?{_LENGTH}(?:ms)?")
_COUNTING = [
    "one",
    "two",
    "three",
    "four",
    "five",
    "six",
    "seven",
    "eight",
    "nine",
    "ten",
    "eleven",
    "twelve",
]
_NUMBERS = {word: at for at, word in enumerate(_COUNTING, 1)} | {"fifteen": 15, "twenty": 20, "thirty": 30}
_NUMBER_WORD = re.compile(rf"(?<!ty[- ])\b(?:{'|'.join(_NUMBERS)})(?=[- ](?:day|week|month|year))")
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
    text = _NUMBER_WORD.sub(lambda word: str(_NUMBERS[word[0]]), fold(label))
    matches = list(_WITH_UNIT.finditer(text))
    tenors = [(_length(match), str(match.lastgroup)) for match in matches]
    if [unit for _, unit in tenors] == ["y", "m"]:
        tenors = [(12 * tenors[0][0] + tenors[1][0], "m")]
    if len(set(tenors)) == 1 and tenors[0][0] > 0:
        return Tenor(*tenors[0], max(_clarity(match, label) for match in matches), label, _prefix(text))
    return Tenor(1, "d", Clarity.OVERNIGHT, label) if _OVERNIGHT.search(text) else None


def bare_tenor(label: str) -> Tenor | None:
    """A number with no unit, alone or after a code's letters: 36, r36 or DGS10."""
    match = _BARE.fullmatch(fold(label))
    if match is None or match["prefix"] == "column" or _length(match) == 0:
        return None
    return Tenor(_length(match), "", Clarity.NUMBER, label, match["prefix"])


def is_tenor(text: str) -> bool:
    return len(text) <= 20 and stated_tenor(text) is not None


def header_unit(header: str) -> str | None:
    """The unit in a header such as `Time to maturity (days)`, spelt out."""
    unit = _UNIT_WORD.search(fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))
    return UNIT_NAMES[str(unit.lastgroup)] if unit and not any(map(str.isdigit, header)) else None


def _clarity(match: re.Match[str], label: str) -> Clarity:
    """FIRMMOIS3D and OIS_3D are codes, 3D is abbreviated, and 3-day is in words."""
    before, spelt_out = match.string[: match.start()], len(match[str(match.lastgroup)]) > 2
    if re.search(r"[a-z]$", before) or (before and " " not in label and not spelt_out):
        return Clarity.CODE
    return Clarity.WORDS if spelt_out else Clarity.ABBREVIATED


def _prefix(text: str) -> str:
    return re.split(r"[ .]?\d", text)[0]


def _length(match: re.Match[str]) -> float:
    return float(match["length"].replace(",", "."))
