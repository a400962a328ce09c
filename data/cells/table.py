"""What every source becomes: named columns of quoted values, and the choice of one by name."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.cells.grid import clean
from ratefit.data.cells.words import fold
from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks, listed, shown


@dataclass(frozen=True)
class Hints:
    """What the user said about the layout."""

    sheet: str | None
    date_column: str | None
    date_order: str | None
    decimal: str | None
    column: str | None
    #: The name of the frequency, if one was given.
    frequency: str | None = None
    #: Whether curves are wanted, so that a column of maturities tells series apart.
    by_maturity: bool = False
    maturity_column: str | None = None
    maturity_unit: str | None = None


@dataclass(frozen=True)
class Quotes:
    """Values as quoted, in the source's order and NaN where missing, by date or observation number."""

    values: pd.Series
    lines: NDArray[np.int64]
    line_word: str
    #: The units that the cells themselves show, as with a percent sign.
    units: str | None = None


@dataclass(frozen=True)
class Column:
    """One series of a source, not yet read."""

    name: str
    #: Everything that the source says of this column: header rows, a legend, a column of units.
    labels: Sequence[str]
    #: Reads the values, so that a fault in one column doesn't stop the use of another.
    read: Callable[[Remarks], Quotes]
    #: False for codes, flags and empty columns, which are read only if named.
    likely: bool = True


@dataclass(frozen=True)
class SourceTable:
    """The series of a source, with what it says of them all."""

    columns: list[Column]
    source: str = ""
    #: Titles and footnotes.
    context: str = ""
    from_file: bool = True
    dated: bool = True
    #: Without dates: the column that may have been meant for them, and one of its cells.
    undated_cell: tuple[str, str] | None = None
    #: The units, where the source is known.
    units: str | None = None
    #: Whether the source is known to hold means over each period.
    averaged: bool = False
    remarks: Remarks = field(default_factory=Remarks)

    @property
    def likely(self) -> list[Column]:
        return [column for column in self.columns if column.likely] or self.columns

    def matching(self, wanted: str | None) -> list[Column]:
        if wanted is None:
            return self.likely
        positions = matches(wanted, [[column.name, *column.labels] for column in self.columns])
        columns = [self.columns[at] for at in positions]
        return [column for column in columns if column.likely] or columns

    def choose(self, wanted: str | None) -> Column:
        candidates = self.matching(wanted)
        if len(candidates) == 1:
            return candidates[0]
        if not self.columns:
            raise DataError("There is no column of rates beside the dates.")
        if wanted is None:
            problem = "There are several columns of rates"
        else:
            problem = f"{'Several columns match' if candidates else 'There is no column'} {shown(wanted)}"
        raise DataError(f"{problem}. Set column to one of: {_described(candidates or self.likely)}.")


def matches(wanted: str, labels: Sequence[Sequence[str]]) -> list[int]:
    """The entries that match best: by name, then by another label, then by whole words, then by prefix.

    Each entry's first label is its name. Case, spaces and accents count only between equal names.
    """
    wanted = clean(str(wanted))
    compact = _without_spaces(wanted)
    phrase = _phrase(wanted)
    tests: list[Callable[[Sequence[str]], bool]] = [
        lambda texts: texts[0] == wanted,
        lambda texts: _without_spaces(texts[0]) == compact,
        lambda texts: compact in map(_without_spaces, texts),
        lambda texts: bool(phrase.strip()) and phrase in _phrase(texts[0]),
        lambda texts: bool(phrase.strip()) and any(phrase in _phrase(text) for text in texts),
    ]
    for test in tests:
        if positions := [at for at, texts in enumerate(labels) if test(texts)]:
            return positions
    # A prefix names a family of codes, as ZERO does ZERO01 and ZERO02. DGS1 is no prefix of DGS10.
    prefix = compact.removesuffix("*")
    endings = {
        at: name.removeprefix(prefix)
        for at, texts in enumerate(labels)
        if prefix[-1:].isalpha() and (name := _without_spaces(texts[0])).startswith(prefix)
    }
    numbered = [at for at, ending in endings.items() if ending[:1].isdigit()]
    return numbered or (list(endings) if len(endings) > 1 else [])


def choose_name(wanted: str, names: Sequence[str], option: str) -> int:
    """The position of the one name that matches the value of `option`."""
    positions = matches(wanted, [[name] for name in names])
    if len(positions) != 1:
        raise DataError(f"{shown(wanted)} is not one {option}. Set {option} to one of: {listed(names)}.")
    return positions[0]


def _described(columns: list[Column]) -> str:
    """The names, with a word on what each is where they are only codes."""
    names = listed([column.name for column in columns])
    shared = set.intersection(*(set(column.labels) for column in columns))
    own = [
        [text for text in column.labels if text != column.name and text not in shared] for column in columns
    ]
    if len(columns) > 20 or not all(own) or any(" " in column.name for column in columns):
        return names
    return ", ".join(
        f"{shown(c.name)} ({shown(texts[0])[1:-1]})" for c, texts in zip(columns, own, strict=True)
    )


def _without_spaces(text: str) -> str:
    return fold(text).replace(" ", "")


def _phrase(text: str) -> str:
    return " " + " ".join(re.findall(r"(?:\d[.,]\d|\w)+", fold(text))) + " "
