"""The maturity of each column of a yield panel, from its header or from the user."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ratefit.data.cells.table import Column, SourceTable
from ratefit.data.cells.words import MATURITY, says
from ratefit.data.conventions.kinds import INSURANCE_CURVE, KINDS, column_kind, preferred_kinds
from ratefit.data.conventions.tenors import (
    UNIT_NAMES,
    Clarity,
    Tenor,
    bare_tenor,
    header_unit,
    stated_tenor,
    tenor_years,
)
from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks, check_choice, listed, shown

Maturities = str | Sequence[str | float] | Mapping[str, str | float]

#: Insurance regulators' curves run this far, and no bond does.
_MOST_YEARS = 150
#: The units of numbers after the Federal Reserve's codes: DTB3 is a bill, and DGS10 a bond.
_CODE_UNITS = {
    "m": re.compile(r"[dw]?tb|t?bills?"),
    "y": re.compile(r"[dw]?(gs|fii)|[dwm]swp|(sven|tips)(y|py|f)|threef[yf]"),
}
_ADVICE = "Set maturities, such as 3m,1y,10y, to settle it."


class MaturityColumn(NamedTuple):
    """A column of a panel, with its maturity in years and as a tenor such as 3m."""

    years: float
    tenor: str
    column: Column


def find_maturities(
    table: SourceTable, wanted: str | None, given: Maturities | None, unit: str | None, quote: str | None
) -> list[MaturityColumn]:
    """The columns that are points of the curve, shortest first. `unit` is that of bare numbers."""
    check_choice("maturity_unit", unit, UNIT_NAMES.values())
    columns, remarks, unit = table.matching(wanted), table.remarks, unit and unit[0]
    if not columns:
        table.choose(wanted)
    if given is None:
        unit = unit or _titled_unit(table.context, columns[0].labels)
        columns = _of_one_kind(columns, unit, quote, remarks)
        pairs = _from_headers(columns, unit, remarks)
    else:
        pairs = [(column, _tenor(value, unit)) for column, value in _as_given(table, columns, given)]
    points = [MaturityColumn(tenor_years(tenor), tenor, column) for column, tenor in pairs]
    points.sort(key=lambda point: point.years)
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
    if points[-1].years > _MOST_YEARS:
        remarks.warn(
            f"{shown(points[-1].column.name)} is read as {points[-1].years:g} years, longer than any bond. "
            f"{_ADVICE}"
        )
    used = {point.column.name for point in points}
    if unused := [column.name for column in columns if column.name not in used]:
        remarks.note(f"Left out, with no maturity: {listed(unused)}.")
    return points


def _titled_unit(context: str, labels: Sequence[str]) -> str | None:
    """The unit of bare maturities, from a heading such as `years:`, or in an insurance regulator's curve."""
    headings = [line for line in context.splitlines() if says(MATURITY, line)]
    if unit := next(filter(None, map(header_unit, reversed(headings))), None):
        return unit[0]
    return "y" if says(INSURANCE_CURVE, " ".join([context, *labels])) else None


def _of_one_kind(
    columns: list[Column], unit: str | None, quote: str | None, remarks: Remarks
) -> list[Column]:
    """One curve of a source that has several, as the Federal Reserve's has zero, par and forward rates."""
    kinds = {column.name: column_kind(column.labels) for column in columns}
    if len(set(kinds.values())) == 1:
        return columns
    points = [(column, tenor_years(tenor)) for column, tenor in _from_headers(columns, unit, Remarks())]
    kept = [point for point in points if (kinds[point[0].name] == "forward") == (quote == "forward")]
    if len({years for _, years in kept}) < len(kept):
        choices = (
            [point for point in kept if kinds[point[0].name] in some] for some in preferred_kinds(quote)
        )
        kept = next((choice for choice in choices if len(choice) > 1), kept)
    if len(kept) in (0, 1, len(points)):
        return columns
    others = {kinds[column.name] for column, _ in points} - {kinds[column.name] for column, _ in kept}
    names = " and ".join(words for kind, words in KINDS.items() if kind in others) or "other columns"
    remarks.note(f"The {names} are left out; column or quote chooses them.")
    return [column for column, _ in kept]


def _as_given(
    table: SourceTable, columns: list[Column], given: Maturities
) -> list[tuple[Column, str | float]]:
    if isinstance(given, str):
        items = given.split(",")
        given = dict(item.rpartition("=")[::2] for item in items) if "=" in given else items
    if isinstance(given, Mapping):
        return [(table.choose(name), value) for name, value in given.items()]
    if len(given) != len(columns):
        raise DataError(
            f"There are {len(given)} maturities for the columns {listed([c.name for c in columns])}. "
            "Give one for each, or name the wanted ones as NAME=3m,NAME=1y."
        )
    return list(zip(columns, given, strict=True))


def _tenor(maturity: str | float, unit: str | None) -> str:
    """A plain number is in `unit`, or else in years."""
    text = str(maturity).strip()
    return text + (unit or "y") if text[-1:].isdigit() else text


def _from_headers(
    columns: list[Column], given_unit: str | None, remarks: Remarks
) -> list[tuple[Column, str]]:
    named = _without_series_numbers(columns)
    stated = {at: tenor for at, column in enumerate(named) if (tenor := _stated(column, remarks))}
    stated = _without_hundredths(stated, remarks)
    bare = {at: tenor for at, column in enumerate(named) if at not in stated and (tenor := _bare(column))}
    stated |= _with_unit_first(bare)
    families: dict[str, dict[int, Tenor]] = {}
    for at, tenor in bare.items():
        if at not in stated:
            # With no unit anywhere, unknown codes are judged together.
            key = tenor.prefix if stated or _code_unit(tenor.prefix) else ""
            families.setdefault(key, {})[at] = tenor
    tenors = dict(stated)
    for prefix, family in families.items():
        if unit := _family_unit(prefix, family, stated, given_unit, remarks):
            names = listed([columns[at].name for at in family], 3)
            remarks.note(f"The numbers in {names} are read as {UNIT_NAMES[unit]}.")
            tenors |= _in_unit(family, unit)
    _check_days(tenors, remarks)
    _check_order(tenors, columns, remarks)
    return [(columns[at], str(tenors[at])) for at in sorted(tenors)]


def _without_series_numbers(columns: list[Column]) -> list[Column]:
    """Beside curve_2_10Y, curve_2_5Y is five years and not two and a half."""
    stems = {
        stem[0]
        for column in columns
        if (stem := re.match(r".*[1-9]_(?=\d)(?!(50?|[27]5)\b|(50?|[27]5)\D)", column.name))
    }

    def plain(label: str) -> str:
        return label.replace("_", " ") if label.startswith(tuple(stems)) else label

    return [
        replace(column, name=plain(column.name), labels=[*map(plain, column.labels)]) for column in columns
    ]


def _with_unit_first(bare: dict[int, Tenor]) -> dict[int, Tenor]:
    """M3 beside Y3. One letter by itself is no unit: y3 and y120 may be yields by the month."""
    lettered = {at: tenor for at, tenor in bare.items() if tenor.prefix[-1:] in UNIT_NAMES}
    stems = Counter(prefix[:-1] for prefix in {tenor.prefix for tenor in lettered.values()})
    return {
        at: tenor._replace(unit=tenor.prefix[-1], clarity=Clarity.ABBREVIATED)
        for at, tenor in lettered.items()
        if stems[tenor.prefix[:-1]] > 1 and not _code_unit(tenor.prefix)
    }


def _stated(column: Column, remarks: Remarks) -> Tenor | None:
    """The maturity that the column's labels state most plainly, or first."""
    tenors = [tenor for label in (column.name, *column.labels) if (tenor := stated_tenor(label))]
    if not tenors:
        return None
    best = max(tenors, key=lambda tenor: tenor.clarity)
    # 4 weeks is a month, and 91 days three.
    differing = [
        tenor for tenor in tenors if abs(tenor_years(str(tenor)) / tenor_years(str(best)) - 1) > 0.15
    ]
    if other := max(differing, key=lambda tenor: tenor.clarity, default=None):
        conflict = (
            f"{shown(best.label)} says {best.in_words()} and {shown(other.label)} says {other.in_words()}"
        )
        if other.clarity < min(best.clarity, Clarity.ABBREVIATED):
            remarks.note(f"The headers disagree: {conflict}. The words are used.")
        else:
            remarks.warn(f"The headers disagree: {conflict}. The first is used. {_ADVICE}")
    return best


def _bare(column: Column) -> Tenor | None:
    """From the name, or in a long table from the key that starts it."""
    keys = [label for label in column.labels if column.name.startswith(f"{label} ")]
    return next(filter(None, map(bare_tenor, (column.name, *keys))), None)


def _without_hundredths(stated: dict[int, Tenor], remarks: Remarks) -> dict[int, Tenor]:
    """The Bank of Canada's codes leave out the decimal point: ZC025YR is a quarter of a year."""
    coded = [tenor for tenor in stated.values() if tenor.clarity == Clarity.CODE and tenor.unit == "y"]
    if not coded or not all(tenor.length % 25 == 0 and re.search(r"\d{3}", tenor.label) for tenor in coded):
        return stated
    remarks.warn(
        f"The codes are read as hundredths of a year, so {shown(coded[-1].label)} is "
        f"{coded[-1].length / 100:g} years. {_ADVICE}"
    )
    return {at: t._replace(length=t.length / 100) if t in coded else t for at, t in stated.items()}


def _code_unit(prefix: str) -> str | None:
    return next((unit for unit, codes in _CODE_UNITS.items() if codes.fullmatch(prefix)), None)


def _family_unit(
    prefix: str, family: dict[int, Tenor], stated: dict[int, Tenor], given: str | None, remarks: Remarks
) -> str | None:
    """The unit of the numbers that follow one prefix, or None if they are no maturities."""
    lengths = [tenor.length for tenor in family.values()]
    siblings = {
        at: tenor
        for at, tenor in stated.items()
        if tenor.prefix == prefix or (prefix == "y" and not tenor.prefix)
    }
    spelt = {tenor.unit for tenor in siblings.values()}
    known = _code_unit(prefix)
    if known == "y" or (known == "m" and max(lengths) <= 12 and not {4, 8} & set(lengths)):
        return known
    if stated and not siblings and not known and (prefix or not given):
        return None  # beside 3m, a number under another name is no maturity
    if given:
        return given
    if any(length % 1 for length in lengths):
        return "y"
    if siblings and not known:
        # A code spells out the units other than its usual one: beside y3m, y10 is in years.
        preferred = "ym" if max(lengths) in (10, 20, 30) else "my"
        units = [unit for unit in preferred if unit not in spelt] or list(preferred)
        ordered = [unit for unit in units if _is_monotonic(siblings | _in_unit(family, unit))]
        unit, sure = (ordered or units)[0], ["y"] in (units, ordered) and max(lengths) <= 50
    else:
        unit, sure = _unit_by_pattern(set(lengths))
    if not sure:
        remarks.warn(
            f"The headers give maturities of {min(lengths):g} to {max(lengths):g} with no unit; they are "
            f"read as {UNIT_NAMES[unit]}. Set maturities or maturity_unit to settle it."
        )
    return unit


def _unit_by_pattern(lengths: set[float]) -> tuple[str, bool]:
    """The unit in which these are usual maturities, and whether no other will do."""
    longest, whole_years = max(lengths), bool({12, 24, 36} & lengths)
    if lengths <= {4, 6, 8, 13, 17, 26, 39, 52} and lengths & {13, 26, 52}:
        return "w", False
    if lengths == set(range(1, _MOST_YEARS + 1)):
        return "y", False
    if longest > 1200 or (not whole_years and (lengths & {90, 91, 180, 182} or longest > 360)):
        return "d", False
    in_quarters = longest >= 12 and 10 not in lengths and not any(n % 3 for n in lengths if n > 12)
    if longest > 100 or in_quarters:
        return "m", longest > 30 and whole_years and not any(n % 3 for n in lengths if n > 24)
    return "y", False


def _in_unit(family: dict[int, Tenor], unit: str) -> dict[int, Tenor]:
    return {at: tenor._replace(unit=unit) for at, tenor in family.items()}


def _is_monotonic(tenors: dict[int, Tenor]) -> bool:
    years = [tenor_years(str(tenors[at])) for at in sorted(tenors)]
    return years in (sorted(years), sorted(years, reverse=True))


def _check_days(tenors: dict[int, Tenor], remarks: Remarks) -> None:
    """Markets quote a day, a week and longer, so the D of OIS3D is likelier to stand for daily data."""
    for tenor in tenors.values():
        if (tenor.clarity, tenor.unit) == (Clarity.CODE, "d") and tenor.length in (2, 3, 5, 6, 9, 10, 12):
            remarks.warn(
                f"{shown(tenor.label)} is read as {tenor.in_words()}, an unusual maturity. {_ADVICE}"
            )
            return


def _check_order(tenors: dict[int, Tenor], columns: list[Column], remarks: Remarks) -> None:
    """Curves are laid out by maturity, unless by name, so disorder suggests a misread code."""
    names = [columns[at].name for at in sorted(tenors)]
    if _is_monotonic(tenors) or names == sorted(names):
        return
    if all(tenor.clarity > Clarity.CODE or not tenor.prefix for tenor in tenors.values()):
        remarks.note("The maturities are out of order, and are sorted.")
        return
    readings = [f"{columns[at].name} = {tenors[at].in_words()}" for at in sorted(tenors)]
    remarks.warn(
        f"The maturities are out of order, so a code may be misread: {listed(readings, 12)}. {_ADVICE}"
    )
