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

#: Eurostat's flags, which may be combined. Alone, one must follow a quote: 30 d is a maturity.
_STATUS = r"(?-i:(?<= )(?!feb|sep|dec)[bcdefnprsuz]{2,3}|(?<=[.,]\d\d )[cdfnsuz])"
#: A footnote mark, or a letter for provisional, revised, estimated or a break.
FLAG = rf"\*+|[†‡]|{_STATUS}|[preb]|\([a-z]{{1,2}}\)|[(\[]\d[)\]]|\[[a-z]{{1,2}}\]"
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
    """Cleaned cells, the kind of each, and where each row came from."""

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

    def rows(self, selection: slice | Mask | NDArray[np.intp]) -> Self:
        return replace(self, **{name: getattr(self, name)[selection] for name in _BY_ROW})

    def column(self, at: int) -> Self:
        return replace(self, cells=self.cells[:, at : at + 1], kinds=self.kinds[:, at : at + 1])

    def transposed(self) -> "Grid":
        height, width = self.cells.shape
        return Grid(self.cells.T, self.kinds.T, np.arange(1, width + 1), np.full(width, height), "column")


def make_grid(
    rows: Sequence[Sequence[str]], lines: Sequence[int], line_word: str = "line", separator: str = ""
) -> Grid:
    """A grid from rows of text, which may differ in length."""
    widths = np.fromiter(map(len, rows), np.int64, len(rows))
    check_shape(len(rows), int(widths.max(initial=1)))
    return grid_from_cells(list(chain.from_iterable(rows)), widths, np.array(lines), line_word, separator)


def grid_from_cells(
    texts: list[str], widths: NDArray[np.int64], lines: NDArray[np.int64], line_word: str, separator: str
) -> Grid:
    """A grid from all its cells, row after row, and the number of them in each row."""
    width = int(widths.max(initial=1))
    check_shape(len(widths), width)
    codes, shapes = shapes_of(texts)
    flat = np.fromiter(texts, object, len(texts))
    cleaned = [clean(shape) for shape in shapes]
    dirty = np.array([new != old for new, old in zip(cleaned, shapes, strict=True)], bool)[codes]
    flat[dirty] = each(clean, flat[dirty])
    cells = np.full((len(widths), width), "", dtype=object)
    kinds = np.zeros(cells.shape, np.uint8, order="F")  # long columns are far quicker to sum like this
    filled = np.arange(width) < widths[:, None]
    cells[filled] = flat
    kinds[filled] = np.array([kind_of(shape) for shape in cleaned], np.uint8)[codes]
    return Grid(cells, kinds, lines.astype(np.int64), widths, line_word, separator)


def shape_of(text: str) -> str:
    """The text with every digit as 9. What a cell holds depends only on this."""
    return text.translate(_SHAPE)


def shapes_of(texts: list[str]) -> tuple[NDArray[np.int64], list[str]]:
    """Each text's position among the distinct shapes, of which even a long table has few."""
    joined = shape_of("\0".join(texts))
    if texts and joined == "\0".join([first := shape_of(texts[0])] * len(texts)) and "\0" not in first:
        return np.zeros(len(texts), np.int64), [first]
    shapes = joined.split("\0")
    if len(shapes) != len(texts):  # a text holds that separator
        shapes = [shape_of(text) for text in texts]
    positions = {shape: at for at, shape in enumerate(dict.fromkeys(shapes))}
    return np.fromiter(map(positions.__getitem__, shapes), np.int64, len(shapes)), list(positions)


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
    """Whether a cleaned cell is BLANK, MISSING, a NUMBER, a DATE or TEXT."""
    return TEXT if len(text) > 60 else _kind_of_shape(shape_of(text))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> int:
    if not shape:
        return BLANK
    if NUMBER_FORM.fullmatch(shape):
        return NUMBER
    if _MISSING_MARKER.fullmatch(fold(shape).replace("/9!", "/0!")):
        return MISSING
    return TEXT if date_parts(shape) is None else DATE
