"""Where the table lies in a grid, and what its columns are called."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ratefit.data.cells import words
from ratefit.data.cells.grid import BLANK, DATE, MISSING, NUMBER, TEXT, Grid, Mask, Texts, each
from ratefit.data.cells.words import says
from ratefit.data.conventions.tenors import is_tenor
from ratefit.data.conventions.units import is_only_units
from ratefit.data.dates.numeric import compact_date
from ratefit.data.dates.written import in_sequence
from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks
from ratefit.data.tables.date_columns import is_counter

#: Header rows and footnotes are looked for this near the table.
_NEAR = 500
_MOST_HEADER_ROWS = 50


@dataclass(frozen=True)
class TableLayout:
    body: Grid
    above: Grid
    below: Grid
    names: list[str]
    #: For each column, everything that the header rows and a legend say of it.
    labels: list[list[str]]
    #: Titles and footnotes, which belong to no one column.
    context: str


def without_column_numbers(grid: Grid, remarks: Remarks) -> Grid:
    """The grid without a row under its header that only numbers the columns, as printed tables have."""
    head = grid.rows(slice(_MOST_HEADER_ROWS))
    filled = np.flatnonzero((head.kinds != BLANK).any(axis=1))
    for above, at, below in zip(filled, filled[1:], filled[2:], strict=False):
        if NUMBER in head.kinds[above] or not _numbers_the_columns(head.cells[at], head.cells[below]):
            continue
        # Unless other rows tell the columns apart, 1, 2, 3 are their names, and may be maturities.
        headers = [" ".join(cells).strip() for cells in head.cells[:at, head.cells[at] != ""].T]
        if len(set(headers)) == len(headers) and all(headers[1:]):
            remarks.note(f"Skipped {grid.place(at)}, which only numbers the columns.")
            return grid.rows(np.arange(len(grid.lines)) != at)
    return grid


def _numbers_the_columns(cells: Texts, next_cells: Texts) -> bool:
    """1,2,3 or (1),(2),(3), perhaps with nothing or a letter for the first column."""
    texts = [text.strip("()[].").removesuffix(".0") for text in "\t".join(cells).strip("\t").split("\t")]
    numbers = texts[1:] if len(texts[0]) == 1 and texts[0].isalpha() else texts
    if len(numbers) < 2 or not any(
        numbers == [str(n + start) for n in range(len(numbers))] for start in range(3)
    ):
        return False
    # A row of data that starts with a small number would be followed by another.
    return not (cells[0].isdigit() and re.fullmatch(r"-?\d{1,3}([.,]\d+)?", next_cells[0]))


def find_layout(grid: Grid) -> TableLayout:
    """Split a grid into its body and the rows around it, and name the body's columns."""
    if _dates_run_across(grid):
        grid = grid.transposed()
    first, end, anchor = _find_body(grid)
    body, above, below = (grid.rows(slice(*ends)) for ends in ((first, end), (first,), (end, None)))
    head = above.rows(slice(-_NEAR, None))
    valued = (body.kinds == NUMBER).any(axis=0)
    valued[anchor] &= valued.sum() == 1
    row = _name_row(head, anchor, valued)
    names = [""] * len(valued) if row is None else _fitted_names(head, row, body)

    labels: list[list[str]] = [[] for _ in names]
    position = {name: at for at, name in enumerate(names) if name and at != anchor}
    context = [*below.cells[:_NEAR].ravel()]
    blank = np.flatnonzero((head.kinds == BLANK).all(axis=1))
    adjoining = blank[blank < (row or 0)].max(initial=-1)
    stacked, fragments = [], []
    for at, cells in enumerate(head.cells):
        if at == row:
            fragments.append(cells)
            continue
        covered = (cells[valued] != "").mean() if valued.any() else 0
        if cells[0] in position:  # a legend: the column's name, then its description
            labels[position[cells[0]]] += filter(None, cells[1:])
        elif covered >= 0.8 or (covered and at > adjoining):
            stacked.append(cells)
            if not cells[anchor] or says(words.DATE, cells[anchor]):
                fragments.append(cells)
            context += [cells[anchor]]
        else:
            context += [*cells]
    for at, name in enumerate(names):
        labels[at] = [*filter(None, [name, *(cells[at] for cells in stacked)]), *labels[at]]
        # A name may be split over the rows that have no heading of their own.
        if len(parts := [cells[at] for cells in fragments if cells[at]]) > 1:
            labels[at].append(" ".join(parts))
    context.append(names[anchor])
    names = _unique_names(names, [list(cells) for cells in stacked])
    return TableLayout(body, above, below, names, labels, "\n".join(filter(None, context)))


def _dates_run_across(grid: Grid) -> bool:
    dates = grid.kinds == DATE
    down = int(dates.sum(axis=0).max(initial=0))
    if grid.cells.shape[1] <= min(down, 3):
        return False
    for cells, kinds in zip(grid.cells[:_NEAR], grid.kinds[:_NEAR], strict=True):
        if len(set(cells[kinds == DATE])) > max(down, 1):
            return True
        numbers = cells[kinds == NUMBER]
        if len(numbers) > 3:
            dated = len(set(numbers)) > max(down, 3) and all(map(compact_date, numbers))
            return dated and in_sequence(each(lambda text: int(re.split("[.,]", text)[0]), numbers, int))
    return False


def _find_body(grid: Grid) -> tuple[int, int, int]:
    """The first row of data, the row after its last, and the column that marks them."""
    numbers, dates = grid.kinds == NUMBER, grid.kinds == DATE
    count = numbers.sum(axis=1)
    if not count.any():
        cause = "Every value is missing or unreadable" if dates.sum() > 1 else "There is no table of rates"
        raise DataError(f"{cause}: no cell holds a number such as 5.25.")
    dated = (dates & (count > 0)[:, None]).sum(axis=0)
    if dated.max() >= 0.3 * np.count_nonzero(count):
        anchor = int(dated.argmax())
        sure = dates[:, anchor] & (count > 0)
        # A damaged date at either end must be reported, not passed over as a title or footnote.
        possible = dates.any(axis=1) & (dates[:, anchor] | (count > 0))
        numbers_beside = count - numbers[:, anchor]
        odd = np.flatnonzero(~dates[:, anchor] & (numbers_beside > 0))
        possible[odd] = each(_is_nearly_date, grid.cells[odd, anchor], bool)
    else:
        totals = numbers.sum(axis=0)
        numeric = (totals > (grid.kinds == TEXT)[count > 0].sum(axis=0)) & (totals >= totals.max() / 2)
        anchor = int(numeric.argmax())
        possible = (count > 0) & (grid.kinds[:, anchor] != TEXT)
        sure = possible & (count >= min(2, numeric.sum())) & ~(grid.kinds[:, numeric] == TEXT).any(axis=1)
        sure = sure if sure.any() else count > 0
        # A number as long as the first row's date, beside a damaged rate, is a row and not a footnote.
        odd = np.flatnonzero(possible & (grid.kinds[:, numeric] == TEXT).any(axis=1))
        length = max(4, len(grid.cells[sure.argmax(), anchor]))
        possible[odd] = numbers[odd, anchor] & (each(len, grid.cells[odd, anchor], int) == length)
        # So is a point of a curve, whatever stands for its yield.
        if anchor > 0 and is_tenor(grid.cells[sure.argmax(), 0]):
            possible |= each(is_tenor, grid.cells[:, 0], bool)
    first, last = np.flatnonzero(sure)[[0, -1]].tolist()
    first, end = (
        first - _leading_count(possible[:first][::-1]),
        last + 1 + _leading_count(possible[last + 1 :]),
    )
    marked = numbers[first + 1 : end, anchor][sure[first + 1 : end]]
    if grid.kinds[first, anchor] == BLANK and len(marked) and marked.all():
        first += 1  # a header of numbers, such as maturities
    return first, end, anchor


def _is_nearly_date(text: str) -> bool:
    return sum(map(str.isdigit, text)) >= 4 and sum(map(str.isalpha, text)) <= 3 and text[0] != "#"


def _leading_count(mask: Mask) -> int:
    return len(mask) if mask.all() else int(mask.argmin())


def _name_row(head: Grid, anchor: int, valued: Mask) -> int | None:
    """The header row that names the date column or, failing that, tells most columns apart."""
    best, best_row = (False, 1, False), None
    for at, (cells, kinds) in enumerate(zip(head.cells, head.kinds, strict=True)):
        heads_dates = says(words.DATE, cells[anchor]) and not valued[anchor]
        naming = (kinds == TEXT) | (kinds == NUMBER)
        naming |= (kinds == MISSING) & (heads_dates | (cells == "x") | (cells == "X"))
        if not (naming & valued).any():
            continue
        naming[anchor] &= valued[anchor]
        distinct = sum(heads_dates or not is_only_units(cell) for cell in set(cells[naming]))
        score = (heads_dates, distinct, bool(valued[anchor]) or not says(words.ATTRIBUTE, cells[anchor]))
        if score >= best:
            best, best_row = score, at
    return best_row


def _fitted_names(head: Grid, row: int, body: Grid) -> list[str]:
    """The names, refused if numbers lie beyond them: the cells of those rows may have shifted."""
    names: list[str] = head.cells[row].tolist()
    width = int(np.flatnonzero((head.kinds[row:] != BLANK).any(axis=0))[-1]) + 1
    beyond = (body.kinds[:, width:] == NUMBER).any(axis=1)
    if body.separator == ",":  # an unquoted 5,25 may spill into an empty column
        for at in np.flatnonzero(body.widths > head.widths[row])[:_NEAR]:
            beyond[at] |= bool(re.fullmatch(r"[^.]*,-?\d{1,3},\d+,[^.]*", ",".join(body.cells[at])))
    if not beyond.any() or not body.separator:
        return names
    if width == len(names) - 1 and names[0] and is_counter(body, 0):  # R gives row numbers no header
        return ["", *names[:-1]]
    at = int(beyond.argmax())
    cause = " If a number has a comma in it, put it in quotes." if body.separator == "," else ""
    raise DataError(
        f"There are {body.widths[at]} cells at {body.place(at)}, but the header at "
        f"{head.place(row)} has {width}. Give every column a name.{cause}"
    )


def _unique_names(names: list[str], stacked: list[list[str]]) -> list[str]:
    """Repeated names take on the header rows around them, whose merged cells span to the right."""
    for cells in reversed(stacked):
        counts, spanned = Counter(names), ""
        longer = []
        for name, cell in zip(names, cells, strict=True):
            spanned = cell or spanned
            longer.append(f"{spanned} {name}".strip() if name and counts[name] > 1 else name or cell)
        names = longer if len(set(longer)) > len(counts) else names
    counts = Counter(names)
    return [
        f"column {at}" if not name else f"{name} (column {at})" if counts[name] > 1 else name
        for at, name in enumerate(names, 1)
    ]
