"""The maturity of each column of a yield panel, from its header or from the user."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ratefit.data.cells.table import Column, Table
from ratefit.data.cells.words import fold
from ratefit.data.conventions.quotes import split_tenor
from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks, listed, shown

Maturities = str | Sequence[str | float] | Mapping[str, str | float]

_UNITS = {
    "d": "d|days?|jours?|tage?|dias?",
    "w": "w|wks?|weeks?|semaines?|wochen?",
    "m": "m|mos?|mths?|months?|mois|monate?|mes(?:es)?|mesi",
    "y": "y|yrs?|years?|a|ans?|j|jahre?|anos?|anni|年",
}
_UNIT = "|".join(f"(?P<{unit}>{names})" for unit, names in _UNITS.items())
_LENGTH = r"(?<![\d.,])(?P<length>\d{1,4}(?:[.,]\d+)?)"
_WITH_UNIT = re.compile(rf"{_LENGTH}[ -]?(?:(?:maturity|tenor|term)\W*(?:in )?)?(?:{_UNIT})(?![a-z]|\d\d\d)")
_BARE = re.compile(rf"(?P<prefix>[a-z]*)[ .]?{_LENGTH}")
_OVERNIGHT = re.compile(r"^o/?n$|\bovernight\b")


class Point(NamedTuple):
    years: float
    tenor: str
    column: Column


def find_points(table: Table, wanted: str | None, given: Maturities | None, remarks: Remarks) -> list[Point]:
    """The columns that are points of the curve, shortest first."""
    columns = table.matching(wanted)
    if not columns:
        table.choose(wanted)
    pairs = _from_headers(columns, remarks) if given is None else _as_given(table, columns, given)
    points = sorted((Point(_years(tenor), tenor, column) for column, tenor in pairs), key=lambda p: p.years)
    if len(points) < 2:
        raise DataError(
            f"A panel needs two or more maturities, and {len(points)} can be told from the columns "
            f"{listed([column.name for column in columns])}. Set maturities, such as 3m,1y,10y."
        )
    for at, point in enumerate(points[1:]):
        if point.years == points[at].years:
            raise DataError(
                f"{shown(points[at].column.name)} and {shown(point.column.name)} have the same maturity. "
                "Set column to words that only the wanted headers have, or set maturities as NAME=3m,NAME=1y."
            )
    used = {point.column.name for point in points}
    if unused := [column.name for column in columns if column.name not in used]:
        remarks.note(f"Left out, with no maturity: {listed(unused)}.")
    return points


def _years(tenor: str) -> float:
    length, in_days = split_tenor(tenor)
    return length / (365 if in_days else 12)


def _as_given(table: Table, columns: list[Column], given: Maturities) -> list[tuple[Column, str]]:
    if isinstance(given, str):
        items = given.split(",")
        given = dict(item.rpartition("=")[::2] for item in items) if "=" in given else items
    if isinstance(given, Mapping):
        return [(table.choose(name), _tenor(value)) for name, value in given.items()]
    if len(given) != len(columns):
        raise DataError(
            f"There are {len(given)} maturities for the columns {listed([c.name for c in columns])}. "
            "Give one for each, or name the wanted ones as NAME=3m,NAME=1y."
        )
    return [(column, _tenor(value)) for column, value in zip(columns, given, strict=True)]


def _tenor(maturity: str | float) -> str:
    """A plain number is in years."""
    text = str(maturity).strip()
    return f"{text}y" if text[-1:].isdigit() else text


def _from_headers(columns: list[Column], remarks: Remarks) -> list[tuple[Column, str]]:
    stated = {column.name: tenor for column in columns if (tenor := _stated(column))}
    bare = {
        column.name: match
        for column in columns
        if column.name not in stated and not column.name.startswith("column ")
        if (match := _BARE.fullmatch(fold(column.name))) and _length(match)
    }
    # Beside gs3m, gs10 is in years. Beside 3m, a number under another name is no maturity.
    prefixes = {re.split(r"[ .]?\d", fold(name))[0] for name in stated}
    bare = {name: match for name, match in bare.items() if not stated or match["prefix"] in prefixes}
    if bare:
        unit = "y" if stated else _bare_unit(list(bare.values()), remarks)
        remarks.note(
            f"The numbers in {listed(list(bare), 3)} are read as {'years' if unit == 'y' else 'months'}."
        )
        stated |= {name: f"{_length(match)}{unit}" for name, match in bare.items()}
    return [(column, stated[column.name]) for column in columns if column.name in stated]


def _stated(column: Column) -> str | None:
    for label in map(fold, (column.name, *column.labels)):
        found = [(_length(match), str(match.lastgroup)) for match in _WITH_UNIT.finditer(label)]
        if [unit for _, unit in found] == ["y", "m"]:
            return f"{12 * found[0][0] + found[1][0]:g}m"
        if len(set(found)) == 1 and found[0][0]:
            return f"{found[0][0]}{found[0][1]}"
        if _OVERNIGHT.search(label):
            return "1d"
    return None


def _length(match: re.Match[str]) -> float:
    return float(match["length"].replace(",", "."))


def _bare_unit(matches: list[re.Match[str]], remarks: Remarks) -> str:
    """Years unless the numbers count in quarters and years of months, as 6, 12, 36 and 120 do."""
    lengths = [_length(match) for match in matches]
    if any(length % 1 for length in lengths):
        return "y"
    longest = max(lengths)
    in_months = longest > 100 or (longest >= 12 and not any(length % 3 for length in lengths if length > 12))
    in_months &= longest > 100 or 10 not in lengths
    # 30, 90 and 180 may be days, and a curve that ends by 30 may be in either unit.
    if not (in_months and longest > 30 and {12, 24, 36} & set(lengths)):
        remarks.warn(
            f"The headers give maturities of {min(lengths):g} to {longest:g} with no unit; they are read "
            f"as {'months' if in_months else 'years'}. Set maturities, such as 3m,1y,10y, to settle it."
        )
    return "m" if in_months else "y"
