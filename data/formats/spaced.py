"""Text whose columns are set apart by spaces, which may also stand inside dates and names."""

import re
from itertools import takewhile

from ratefit.data.cells import words
from ratefit.data.cells.date_forms import TIME
from ratefit.data.cells.grid import DATE, FLAG, NUMBER, TEXT, clean, kind_of
from ratefit.data.cells.words import says
from ratefit.data.errors import DataError
from ratefit.data.limits import MOST_CELLS, check_size

Span = tuple[int, int]

_WORD = r"[^\W\d_]{3,10}\.?"
_DATE_WITH_SPACES = re.compile(
    rf"(?:\d\d?\.? {_WORD} \d{{2,4}}|{_WORD} \d\d?,? \d{{4}}|{_WORD} \d{{2,4}}"
    rf"|\d{{4}} (?:{_WORD}|[qm]\d\d?)|q\d \d{{4}})(?!\S)",
    re.IGNORECASE,
)
_TOKEN = re.compile(
    rf'"[^"]*"|[^ \t]+(?:(?<=\d) (?:{TIME}|%|bps?)(?!\S))?(?:(?<=[\d%]) (?:{FLAG})(?!\S))?', re.IGNORECASE
)
_PHRASE = re.compile(r"[^ \t]+(?: [^ \t]+)*")
_MATURITY_OR_WORD = re.compile(r"(?:\d+ (?=[^\W\d]))?[^ \t]+(?: \([^)]{0,80}\))?")


def tokens(line: str) -> list[str]:
    return [line[start:end] for start, end in _spans(line)]


def split_spaced(lines: list[str]) -> list[list[str]]:
    """Rows of cells. A short row is placed by where its cells stand, since any of them may be the gap."""
    rows, widths, total = [], [], 0
    for line in lines:
        rows.append(tokens(line))
        widths.append(_data_width(rows[-1]))
        total += len(rows[-1])
        check_size(total, MOST_CELLS, "cells")
    width = max(widths)
    if not width:
        return [[line] for line in lines]
    full = [line for line, own in zip(lines, widths, strict=True) if own == width]
    columns = _columns(full[:: len(full) // 200 + 1], width)
    remarked = any(len(row) > own == width for row, own in zip(rows, widths, strict=True))
    date_words = len(rows[widths.index(width)][0].split())
    for at, (line, own) in enumerate(zip(lines, widths, strict=True)):
        if not own:
            rows[at] = _header_cells(line, width, columns, date_words, remarked=remarked)
        elif own == width or own == 1:
            rows[at] = [*rows[at][:own], *[""] * (width - own), " ".join(rows[at][own:])]
        elif cells := _placed(line, _spans(line)[:own], columns):
            rows[at] = cells
        else:
            raise DataError(
                f"There are {own} cells at line {at + 1} but {width} at line {widths.index(width) + 1}, and "
                "the spaces don't show which is missing. Write NA in empty cells, or save the table as CSV."
            )
    return rows


def _spans(line: str) -> list[Span]:
    start = len(line) - len(line.lstrip())
    date = _DATE_WITH_SPACES.match(line, start)
    if date and kind_of(clean(date[0])) == DATE:
        return [date.span(), *(token.span() for token in _TOKEN.finditer(line, date.end()))]
    return [token.span() for token in _TOKEN.finditer(line)]


def _data_width(cells: list[str]) -> int:
    """The cells of a row of data up to any closing remark; 0 for a title, header or footnote."""
    kinds = [kind_of(clean(cell)) for cell in cells]
    if not kinds or (kinds[0] == TEXT and not (DATE in kinds[:3] and kinds[-1] == NUMBER)):
        return 0
    width = max(at for at, kind in enumerate(kinds, 1) if kind != TEXT)
    numeric_date = len(cells[0]) >= 4 and width > 1 and 2 * kinds[:width].count(TEXT) <= width
    return width if DATE in kinds[:3] or numeric_date or 2 * kinds.count(TEXT) < len(kinds) else 0


def _columns(full: list[str], width: int) -> list[Span]:
    """Where each column stands, or nothing if they don't line up."""
    spans = [_spans(line) for line in full]
    columns = [(min(row[at][0] for row in spans), max(row[at][1] for row in spans)) for at in range(width)]
    return columns if all(columns[at][1] <= columns[at + 1][0] for at in range(width - 1)) else []


def _placed(line: str, spans: list[Span], columns: list[Span]) -> list[str] | None:
    """The cells by the one column that each overlaps. Single spaces show nothing of where a gap is."""
    if not columns or "  " not in line or len(spans) > len(columns) or len(columns) > 1000:
        return None
    cells = [""] * len(columns)
    for start, end in spans:
        under = [at for at, (left, right) in enumerate(columns) if start < right and left < end]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = line[start:end]
    return cells


def _header_cells(
    line: str, width: int, columns: list[Span], date_words: int, *, remarked: bool
) -> list[str]:
    line = re.sub(r"^\s*#", lambda mark: " " * len(mark[0]), line)
    if width == 1:
        return [line]
    phrases = list(_PHRASE.finditer(line))
    splits = [[phrase[0] for phrase in phrases], _TOKEN.findall(line), _MATURITY_OR_WORD.findall(line)]
    for cells in splits:
        # Year and Month head the one cell 1954 Jan.
        parts = len(list(takewhile(lambda cell: says(words.DATE, cell), cells[:date_words])))
        cells[:parts] = cells[: min(parts, 1)]
    for cells in splits:
        if len(cells) == (width + 1 if remarked else width):
            return cells
    for cells in splits:
        if len(cells) == width:
            return cells
    if len(phrases) > 1 and (placed := _placed(line, [phrase.span() for phrase in phrases], columns)):
        return placed
    for cells in splits:
        if len(cells) == width - 1 > 1:  # R and pandas give the dates no header
            return ["", *cells]
    return line.split(None, 1) if width == 2 else [line]
