"""A rectangle of text cells, each known to be blank, a missing marker, a number, a date or other text."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.cells.date_forms import date_parts
from ratefit.data.cells.words import MISSING as _MISSING_MARKER
from ratefit.data.cells.words import fold
from ratefit.data.limits import check_shape

BLANK, MISSING, NUMBER, DATE, TEXT = range(5)

Texts = NDArray[np.object_]
Mask = NDArray[np.bool_]

#: A footnote mark, or a letter for provisional, revised, estimated or a break.
FLAG = r"\*+|[†‡]|[preb]|\([a-z]\)|[(\[]\d[)\]]|\[[a-z]\]"
NUMBER_FORM = re.compile(
    r"(?P<open>\()?(?P<before>% ?)?(?P<sign>[-+])? ?"
    r"(?P<digits>\d*[.,]?\d+|\d+\."
    r"|\d{1,3}(?P<group>[,. '])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d+)?)"
    r"(?P<exponent>e[-+]?\d+)?(?P<minus>-)? ?(?P<unit>%(?: ?p\.? ?a\.?)?|bps?)?(?(open)\))"
    rf"(?: ?(?:{FLAG}))?|[-+]?(?P<infinite>inf|infinity|∞)",
    re.IGNORECASE | re.ASCII,
)

_BY_ROW = ("cells", "kinds", "lines", "widths")
_SHAPE = str.maketrans("012345678", "9" * 9)
# Superscripts go before Unicode normalization, which would make digits of them.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\u2015", "-")
    | dict.fromkeys("\u2019\u02bc", "'")
    | dict.fromkeys("¹²³⁰⁴⁵⁶⁷⁸⁹⁽⁾", "")
)


@dataclass(frozen=True)
class Grid:
    cells: Texts
    kinds: NDArray[np.uint8]
    #: Where each row stands in the source, and what a person calls that.
    lines: NDArray[np.int64]
    #: How many cells each row was written with.
    widths: NDArray[np.int64]
    line_word: str = "line"
    separator: str = ""

    def place(self, row: int | np.integer[Any]) -> str:
        return f"{self.line_word} {self.lines[row]}"

    def rows(self, which: slice | Mask | NDArray[np.intp]) -> Self:
        return replace(self, **{name: getattr(self, name)[which] for name in _BY_ROW})

    def column(self, at: int) -> Self:
        return replace(self, cells=self.cells[:, at : at + 1], kinds=self.kinds[:, at : at + 1])

    def transposed(self) -> "Grid":
        height, width = self.cells.shape
        return Grid(self.cells.T, self.kinds.T, np.arange(1, width + 1), np.full(width, height), "column")


def make_grid(
    rows: Sequence[Sequence[str]], lines: Sequence[int], line_word: str = "line", separator: str = ""
) -> Grid:
    widths = np.fromiter(map(len, rows), np.int64, len(rows))
    width = int(widths.max(initial=1))
    check_shape(len(rows), width)
    cells = np.full((len(rows), width), "", dtype=object)
    kinds = np.zeros(cells.shape, np.uint8)
    filled = np.arange(width) < widths[:, None]
    codes, distinct = factorize(np.fromiter(chain.from_iterable(rows), object, int(widths.sum())))
    texts = np.fromiter(map(clean, distinct), object, len(distinct))
    cells[filled] = texts[codes]
    kinds[filled] = np.fromiter(map(kind_of, texts), np.uint8, len(texts))[codes]
    return Grid(cells, kinds, np.array(lines, dtype=np.int64), widths, line_word, separator)


def factorize(cells: Texts) -> tuple[NDArray[np.int64], list[str]]:
    """Each cell's position among the distinct texts, which keep their order of first appearance."""
    codes, distinct = pd.factorize(cells)
    return codes, distinct.tolist()


def each(function: Callable[[str], Any], cells: Texts, dtype: Any = object) -> NDArray[Any]:
    """`function` of every cell, called once for each distinct text."""
    codes, distinct = factorize(cells)
    return np.fromiter(map(function, distinct), dtype, len(distinct))[codes]


def clean(text: str) -> str:
    """Plain characters and single spaces, without the quotes that keep a spreadsheet from converting."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY))
        text = "".join(c for c in text if c.isprintable() or c.isspace())
    text = " ".join(text.split())
    if text.startswith(('="', '"')) and text.endswith('"') and text.count('"') == 2:
        return text.lstrip("=").strip('" ')
    return text.strip("' ") if text.startswith("'") else text


def kind_of(text: str) -> int:
    return TEXT if len(text) > 60 else _kind_of_shape(text.translate(_SHAPE))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> int:
    if not shape:
        return BLANK
    if NUMBER_FORM.fullmatch(shape):
        return NUMBER
    if _MISSING_MARKER.fullmatch(fold(shape).replace("/9!", "/0!")):
        return MISSING
    return TEXT if date_parts(shape) is None else DATE
