"""How a single date may be written."""

import datetime
import re
from enum import IntEnum
from typing import NamedTuple

from ratefit.data.cells.words import fold, month_number


class DateForm(IntEnum):
    """The period that a written date names."""

    #: Three numbers whose order only the whole column can settle.
    UNORDERED = 0
    DAY = 1
    MONTH = 2
    QUARTER = 3
    YEAR = 4


class Parts(NamedTuple):
    """A date as written, not yet checked. An unordered one holds its numbers from left to right."""

    form: DateForm
    year: int
    month: int = 1
    day: int = 1


# The two commonest forms skip the general route, for speed.
_THREE_NUMBERS = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)", re.ASCII)
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.ASCII)
TIME = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?(?: ?(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?))?"
_TRAILER = re.compile(rf"(?:,? |t){TIME}$| ?(?:\*+|[(\[]\w{{1,2}}[)\]])$|(?<=\d) [pre]$")
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of) ")
#: The year before the first of each Japanese era, and of Taiwan's calendar.
_ERAS = {"大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911, "民国": 1911}
_ERAS |= {"S": 1925, "H": 1988, "R": 2018, "昭": 1925, "平": 1988, "令": 2018}
_ERA_YEAR = re.compile(rf"^({'|'.join(_ERAS)})[ .]?(\d{{1,3}}|元)(?= ?年|[-./] ?\d\d?(?!\d))")
_CJK_DATE = re.compile(
    r"(?P<year>\d{4}) ?[-./年년]? ?"
    r"(?:第? ?(?P<quarter>\d) ?(?:季度?|四半期|(?:/\d ?)?분기)"
    r"|(?P<month>\d\d?) ?(?:[月월][份末]?|[-./]|(?=\d\d[日일]))(?: ?(?P<day>\d\d?) ?[日일]?)?)?"
)
_NUMERIC = re.compile(r"\d+([-/.:]|\. )\d+(?:\1\d+\.?)?|\d{4} \d\d \d\d", re.ASCII)
_WORDED = re.compile(r"[a-z0-9][-a-z0-9 ./,:']*")
_TOKEN = re.compile(r"[0-9]+|[a-z]+")
_MARKS = {"q": "q", "t": "q", "qtr": "q", "quarter": "q", "m": "m", "d": "d", "w": "w"}

# Y is a four-digit number, n a shorter one and M a month's name. The positions are of year, month and day.
_LAYOUTS = {
    **dict.fromkeys(["nnY", "nnn"], (DateForm.UNORDERED, (0, 1, 2))),
    **dict.fromkeys(["Ynn", "YMn", "Ymndn"], (DateForm.DAY, (0, 1, 2))),
    **dict.fromkeys(["nMY", "nMn"], (DateForm.DAY, (2, 1, 0))),
    **dict.fromkeys(["MnY", "Mnn"], (DateForm.DAY, (2, 0, 1))),
    **dict.fromkeys(["Yn", "YM", "Ymn", "nM"], (DateForm.MONTH, (0, 1))),
    **dict.fromkeys(["nY", "MY", "mnY", "Mn"], (DateForm.MONTH, (1, 0))),
    **dict.fromkeys(["Yqn"], (DateForm.QUARTER, (0, 1))),
    **dict.fromkeys(["qnY", "nqY", "qnn", "nqn"], (DateForm.QUARTER, (1, 0))),
}


def digit_fields(shape: str) -> tuple[DateForm, list[tuple[int, int]]] | None:
    """For the commonest forms, where the three numbers stand, so that many dates can be read at once."""
    if iso := _ISO.fullmatch(shape):
        return DateForm.DAY, [iso.span(group) for group in (1, 2, 3)]
    if three := _THREE_NUMBERS.fullmatch(shape):
        return DateForm.UNORDERED, [three.span(group) for group in (1, 3, 4)]
    return None


def date_parts(text: str) -> Parts | None:
    """The parts of text that has the shape of a date, whatever its digits are. A lone number is a year."""
    if fields := digit_fields(text):
        return Parts(fields[0], *(int(text[start:end]) for start, end in fields[1]))
    if len(text) > 60:
        return None
    text = _ERA_YEAR.sub(_gregorian_year, text)
    if not text.isascii():
        text = _CJK_DATE.sub(_without_cjk, text, count=1)
    text = _FILLER.sub("", _TRAILER.sub("", fold(text))).strip()
    if not (_NUMERIC.fullmatch(text) or (_WORDED.fullmatch(text) and re.search(r"[a-z]|^\d{4}$", text))):
        return None
    layout, numbers = "", []
    for token in _TOKEN.findall(text):
        if token.isdigit():
            layout += {1: "n", 2: "n", 4: "Y"}.get(len(token), "?")
            numbers.append(int(token))
        elif month := month_number(token):
            layout += "M"
            numbers.append(month)
        else:
            layout += _MARKS.get(token, "?")
    return _arranged(layout, numbers)


def _gregorian_year(era: re.Match[str]) -> str:
    return str(_ERAS[era[1]] + (1 if era[2] == "元" else int(era[2])))


def _without_cjk(date: re.Match[str]) -> str:
    if date[0].isascii():
        return date[0]
    if date["quarter"]:
        return f"{date['year']}-Q{date['quarter']}"
    return "-".join(filter(None, date.group("year", "month", "day")))


def _arranged(layout: str, numbers: list[int]) -> Parts | None:
    if layout == "Y":
        return Parts(DateForm.YEAR, numbers[0])
    if layout == "Ywn":
        try:
            friday = datetime.date.fromisocalendar(numbers[0], numbers[1], 5)
        except ValueError:
            return Parts(DateForm.DAY, numbers[0], 0, 0)
        return Parts(DateForm.DAY, friday.year, friday.month, friday.day)
    if layout not in _LAYOUTS:
        return None
    form, positions = _LAYOUTS[layout]
    year, month, *day = (numbers[at] for at in positions)
    return Parts(form, year, 3 * month - 2 if form == DateForm.QUARTER else month, *day)
