"""Text to a grid of cells, by whichever separator makes its lines into dates and numbers."""

import csv
from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby, repeat
from typing import Any

import numpy as np

from ratefit.data.cells.grid import (
    DATE,
    NUMBER,
    TEXT,
    Grid,
    clean,
    grid_from_cells,
    kind_of,
    make_grid,
    shape_of,
)
from ratefit.data.dates.numeric import compact_date
from ratefit.data.errors import DataError
from ratefit.data.formats.spaced import split_spaced, tokens
from ratefit.data.limits import MOST_CELLS, MOST_ROWS, check_size

_SPACE = " "
#: In order of preference: a comma or a space may also stand inside a cell.
_SEPARATORS = ("\t", ";", "|", ",", _SPACE, ":")
_LONGEST_LINE = 1_000_000


def split_text(text: str, decimal: str | None) -> Grid:
    """The cells of delimited or space-aligned text."""
    start = text[:1000].lstrip()
    if not start and not text.strip():
        raise DataError("The file is empty.")
    if start[:5].lower() in ("<!doc", "<html", "<?xml", "<tabl"):
        raise DataError("This is a web page or XML, not a table. Save the rates as CSV or xlsx.")
    check_size(text.count("\n"), MOST_ROWS, "rows")
    lines = text.removesuffix("\n").split("\n")
    check_size(max(map(len, lines)), _LONGEST_LINE, "characters in a line")
    try:
        lines = _unwrapped(lines)
        separator = _find_separator(lines, decimal)
        check_size(text.count(separator) if separator != _SPACE else len(lines), MOST_CELLS, "cells")
        if separator == _SPACE:
            return make_grid(split_spaced(lines), range(1, len(lines) + 1), separator=separator)
        if '"' not in text:
            return _split_unquoted(lines, separator)
        rows, numbers = _records(lines, separator)
    except csv.Error as error:
        raise DataError(f"The text cannot be split into cells: {error}.") from None
    return make_grid(rows, numbers, separator=separator)


def _split_unquoted(lines: list[str], separator: str) -> Grid:
    """Without quotes, the cells of all the lines can be split at once."""
    widths = 1 + np.fromiter(map(str.count, lines, repeat(separator)), np.int64, len(lines))
    cells = separator.join(lines).split(separator)
    return grid_from_cells(cells, widths, np.arange(1, len(lines) + 1), "line", separator)


def _reader(lines: Iterable[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split(line: str, separator: str) -> list[str]:
    return tokens(line) if separator == _SPACE else next(_reader([line], separator), [])


def _sample(lines: list[str]) -> list[str]:
    return [line[:2000] for line in lines[:40] + lines[40 :: len(lines) // 100 + 1] if line.strip()]


def _unwrapped(lines: list[str]) -> list[str]:
    """A spreadsheet that missed the separator saves each line as one quoted cell."""
    sample = _sample(lines)
    inner = [cells[0] for line in sample if line[0] == '"' and len(cells := _split(line, ",")) == 1]
    whole = [
        line for line in sample if line[0] == line[-1] == '"' and '"' not in line[1:-1].replace('""', "")
    ]
    if len(whole) <= len(sample) / 2 or sum(kind_of(clean(cell)) == TEXT for cell in inner) <= len(inner) / 2:
        return lines
    return [line[1:-1].replace('""', '"') if line[:1] == line[-1:] == '"' else line for line in lines]


def _score(line: str, separator: str) -> float:
    """A point for a number, one for a date beside it, and up to one for leaving no other text."""
    return _score_of_shape(shape_of(line), separator)


@lru_cache(maxsize=512)
def _score_of_shape(line: str, separator: str) -> float:
    cells = [clean(cell) for cell in _split(line, separator)]
    kinds = [kind_of(cell) for cell in cells]
    if NUMBER not in kinds:
        return 2 if kinds.count(DATE) > 2 else 0  # a header of dates
    if separator == _SPACE and any(cell.endswith((",", ";", "|")) for cell in cells):
        return 0
    left = sum(len(cell) for cell, kind in zip(cells, kinds, strict=True) if kind == TEXT)
    return (3 if DATE in kinds else 2) - left / sum(map(len, cells))


def _find_separator(lines: list[str], decimal: str | None) -> str:
    sample = _sample(lines)
    present = [mark for mark in _SEPARATORS if mark == _SPACE or any(mark in line for line in sample)]
    scores = {
        mark: sum(
            _score(line, mark) for line in sample if mark == _SPACE or mark in line or len(present) == 2
        )
        for mark in present
    }
    best = max(scores, key=lambda mark: scores[mark])
    # A tab or a semicolon on most lines is no accident, though spaces may split the text cells further.
    for mark in present[: present.index(best)]:
        if mark != "," and scores[mark] >= 0.6 * scores[best] > 0:
            return mark
    return _SPACE if best == "," and _are_decimal_commas(sample, decimal) else best


def _are_decimal_commas(sample: list[str], decimal: str | None) -> bool:
    """Whether every comma could stand inside a number, as in 5,25, and no header says otherwise."""
    scored = [bool(_score(line, ",")) for line in sample]
    if not any(scored):
        return False
    # The table is the longest run of lines with a number; a title may have one too.
    runs = [[*run] for is_row, run in groupby(range(len(sample)), scored.__getitem__) if is_row]
    rows = max(runs, key=len)
    cells: list[str] = []
    for at in rows:
        with_commas = [cell for cell in tokens(sample[at]) if "," in cell]
        if any(map(_has_separating_comma, with_commas)):
            return False
        cells += with_commas
    headed = rows[0] > 0 and any(map(_has_separating_comma, tokens(sample[rows[0] - 1])))
    dated = all(compact_date(cell.split(",")[0]) for cell in cells)
    return decimal == "," or not (headed or dated)


def _has_separating_comma(token: str) -> bool:
    return "," in token and ('"' in token or kind_of(clean(token)) not in (NUMBER, DATE))


def _records(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows and the lines they start on. A quoted cell may span lines, but may not swallow data."""
    rows, numbers, read = [], [], 0
    reader = _reader((line + "\n" for line in lines), separator)
    try:
        for row in reader:
            if reader.line_num > read + 1 and any(
                _score(line, separator) >= 1.5 for line in lines[read + 1 : reader.line_num]
            ):
                break
            rows.append(row)
            numbers.append(read + 1)
            read = reader.line_num
    except csv.Error:
        pass  # an unclosed quote made too long a cell; the remaining lines are read singly
    rows += [_split(line, separator) for line in lines[read:]]
    return rows, [*numbers, *range(read + 1, len(lines) + 1)]
