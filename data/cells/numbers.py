"""A column of cells to numbers, with its decimal mark settled from the whole column."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ratefit.data.cells.grid import NUMBER, NUMBER_FORM, TEXT, Grid, Mask, each, factorize, shapes_of
from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks, counted, shown

#: Numbers that databases write for a missing value. None is a possible rate in any unit.
_SENTINELS = (-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0, -999999.0)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}


def read_numbers(grid: Grid, decimal: str | None, remarks: Remarks) -> tuple[NDArray[np.float64], str | None]:
    """A one-column grid's values, NaN where missing, and the units that the cells themselves show."""
    cells, kinds = grid.cells[:, 0], grid.kinds[:, 0]
    _check_words(grid, remarks)
    rows = np.flatnonzero(kinds == NUMBER)
    codes, texts = factorize(cells[rows])
    if mark := _plain_mark(shapes_of(texts)[1], decimal, grid.separator):
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
        signs = np.zeros(len(texts), dtype="U1")
        _note_mark(mark, remarks)
    else:
        numbers, signs = _parse(
            texts, lambda code: grid.place(rows[np.argmax(codes == code)]), grid, decimal, remarks
        )
    for sentinel in np.unique(numbers[np.isin(numbers, _SENTINELS)]):
        remarks.note(f"The value {sentinel:g} is read as missing.")
        numbers[numbers == sentinel] = np.nan
    values = np.full(len(cells), np.nan)
    values[rows] = numbers[codes]
    if not (signs != "").any():
        return values, None
    return values, _shown_units(numbers[codes], signs[codes], grid.rows(rows))


def _parse(
    texts: list[str], place: Callable[[int], str], grid: Grid, decimal: str | None, remarks: Remarks
) -> tuple[NDArray[np.float64], NDArray[np.str_]]:
    """The value of each text, and the first character of its sign of units."""
    forms = [NUMBER_FORM.fullmatch(text) for text in texts]
    numbers = np.empty(len(texts))
    signs = np.zeros(len(texts), dtype="U1")
    mark = decimal or _column_mark([form["digits"] or "" for form in forms if form], grid, remarks)
    for code, form in enumerate(forms):
        assert form is not None
        try:
            numbers[code] = _value(form, mark, strict=decimal is not None)
        except ValueError:
            rule = f"with {mark!r} as the decimal mark" if mark else "in a column that mixes decimal marks"
            raise DataError(
                f"Cannot read {shown(form[0])} at {place(code)} {rule}. "
                "Correct it, or set decimal to '.' or ','."
            ) from None
        signs[code] = (form["before"] or form["unit"] or "").lower()
    _note_mark(mark, remarks)
    return numbers, signs


def _plain_mark(shapes: list[str], decimal: str | None, separator: str) -> str | None:
    """The decimal mark, if the numbers are bare digits around one that cannot be grouping thousands."""
    for mark in decimal or ".,":
        if all(re.fullmatch(rf"-?9+([{mark}]9+)?", shape) for shape in shapes):
            shown_by_one = any(mark in shape and shape[-4:] != f"{mark}999" for shape in shapes)
            return mark if shown_by_one or (mark == "." and separator != ";") else None
    return None


def _note_mark(mark: str | None, remarks: Remarks) -> None:
    if mark == ",":
        remarks.note("The comma is read as the decimal mark.")


def _check_words(grid: Grid, remarks: Remarks) -> None:
    """A word stands for a missing value, but anything with a digit may be a damaged number."""
    others = np.flatnonzero(grid.kinds[:, 0] > NUMBER)
    if not len(others):
        return
    cells = grid.cells[others, 0]
    damaged: Mask = each(lambda text: any(map(str.isdigit, text)), cells, bool)
    if damaged.any():
        row = others[damaged.argmax()]
        cause = "" if grid.kinds[row, 0] == TEXT else ": a spreadsheet may have turned it into a date"
        raise DataError(
            f"{shown(grid.cells[row, 0])} at {grid.place(row)} is not a number{cause}. "
            "Correct it, or empty the cell."
        )
    remarks.warn(
        f"Words in place of a rate are read as missing in {counted(len(others), 'row')}, "
        f"first {shown(cells[0])} at {grid.place(others[0])}."
    )


def _own_mark(digits: str) -> str | None:
    """The decimal mark that a number shows by itself; 1,234 and 1234 show none."""
    last = max(".,", key=digits.rfind)
    if last not in digits or _EITHER.fullmatch(digits):
        return None
    return last if digits.count(last) == 1 else _OTHER[last]


def _column_mark(numbers: list[str], grid: Grid, remarks: Remarks) -> str | None:
    marks = set(map(_own_mark, numbers)) - {None}
    if marks:
        return marks.pop() if len(marks) == 1 else None
    unsettled = [digits for digits in numbers if _EITHER.fullmatch(digits)]
    marks = {digits[-4] for digits in unsettled}
    if len(marks) != 1:
        return None
    seen = unsettled[0][-4]
    # Rates in the thousands are rare, so the mark groups digits only beside whole hundreds such as 987.
    groups = sum(len(digits) == 3 and digits.isdigit() for digits in numbers) > 1
    groups &= seen == "," or grid.separator == ";"
    if groups or (seen == "," and grid.separator != ";"):
        reading = unsettled[0].replace(seen, "" if groups else ".")
        remarks.warn(
            f"The {seen!r} in {unsettled[0]} could mark decimals or thousands; it is read as {reading}. "
            "Set decimal to '.' or ',' to settle it."
        )
    return _OTHER[seen] if groups else seen


def _value(form: re.Match[str], mark: str | None, *, strict: bool) -> float:
    if form["infinite"]:
        return np.inf
    digits = form["digits"]
    if digits.isdigit() or (mark == "." and "," not in digits and digits.count(".") == 1):
        mark = "."
    else:
        own = _own_mark(digits)
        if (strict and own not in (None, mark)) or (mark is None and _EITHER.fullmatch(digits)):
            raise ValueError(digits)
        mark = own or mark or "."
    plain = digits.replace(_OTHER[mark], "").replace(" ", "").replace("'", "").replace(",", ".")
    size = float(plain + (form["exponent"] or ""))
    return -size if form["sign"] == "-" or form["minus"] or form["open"] else size


def _shown_units(values: NDArray[np.float64], signs: NDArray[np.str_], grid: Grid) -> str | None:
    signed = np.flatnonzero(signs != "")
    sign = signs[signed[0]]
    sized = np.isfinite(values) & (values != 0)
    like, unlike = sized & (signs == sign), sized & (signs != sign)
    if like.any() and unlike.any():
        ratio = float(np.median(np.abs(values[unlike]))) / float(np.median(np.abs(values[like])))
        if (signs[unlike] != "").any() or not 1 / 20 < ratio < 20:
            one, other = (
                f"{shown(grid.cells[row, 0])} at {grid.place(row)}"
                for row in (like.argmax(), unlike.argmax())
            )
            raise DataError(f"The column mixes units: {one} and {other}. Write every rate the same way.")
        if sign == "b" and like.sum() < unlike.sum():
            return None  # on a few quotes like the rest, bp is two flags: a break, and provisional
    return "percent" if sign == "%" else "bp"
