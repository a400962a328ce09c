"""The series in a grid, whether they stand side by side, stacked under keys, or a year to a row."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.cells import words
from ratefit.data.cells.grid import DATE, NUMBER, TEXT, Grid, each, factorize
from ratefit.data.cells.table import Column, Hints, Quotes, SourceTable, choose_name
from ratefit.data.cells.words import says
from ratefit.data.conventions.tenors import header_unit
from ratefit.data.limits import MOST_CELLS, check_size
from ratefit.data.remarks import Remarks, listed, shown
from ratefit.data.tables.date_columns import (
    DateColumn,
    find_dates,
    is_counter,
    part_of_year,
    written_date_columns,
    written_dates,
)
from ratefit.data.tables.layout import TableLayout, find_layout, without_column_numbers
from ratefit.data.tables.maturity_columns import (
    find_maturity_columns,
    named_maturity_column,
    tenor_columns,
    with_days_to_maturity,
)
from ratefit.data.tables.rows import Rows


def find_table(grid: Grid, hints: Hints) -> SourceTable:
    """The series in a grid, each with its name, its labels and a way to read it."""
    remarks = Remarks()
    layout = find_layout(without_column_numbers(grid, remarks))
    body, names = layout.body, layout.names
    chosen = None if hints.date_column is None else choose_name(hints.date_column, names, "date_column")
    if hints.by_maturity:
        layout = with_days_to_maturity(layout, hints, remarks)
        body, names = layout.body, layout.names
    dates = find_dates(body, names, chosen, remarks)
    taken = {*written_date_columns(body), *(dates.columns if dates else ())}
    maturities: list[int] = []
    if (named := named_maturity_column(layout, hints)) is not None:
        if dates is not None and named in dates.columns:
            dates = None  # one curve, with its maturities under a header such as `year`
        maturities = [named, *find_maturity_columns(layout, dates, {*taken, named}, hints)]
    elif hints.by_maturity:
        # Beside tenors, dates of maturity are not the dates of the quotes.
        matures = dates is not None and chosen is None and says(words.MATURITY_DATE, names[dates.columns[0]])
        maturities = find_maturity_columns(layout, dates, taken, hints)
        if matures and not maturities and (maturities := tenor_columns(layout)):
            dates = None
    maturity = maturities[0] if maturities else None
    others = [at for at in range(len(names)) if at not in {*taken, *maturities} and not is_counter(body, at)]
    data = body.rows((body.kinds[:, others] == NUMBER).any(axis=1))
    numbers, texts = (data.kinds == NUMBER).sum(axis=0), (data.kinds >= DATE).sum(axis=0)
    worded = [at for at in others if texts[at] > 3 * numbers[at]]
    keys = _key_columns(layout, dates, maturity, others, worded)
    valued = [at for at in others if at not in worded + keys and (numbers[at] or layout.labels[at])]
    likely = _likely(layout, [at for at in valued if numbers[at]])
    rows = Rows(layout, dates, hints, valued)
    undated_cell = None
    if dates is None and not keys:
        undated_cell = _report_undated(data, names, others, worded, remarks)

    if keys:
        columns = _long_table_columns(rows, keys, worded, likely)
    elif dates and (calendar := _calendar_table(rows)):
        columns = [calendar]
    else:
        described = _constants(data, slice(None), worded)
        columns = [
            Column(names[at], [*layout.labels[at], *described], partial(own.read, at, None), at in likely)
            for at, own in zip(valued, _own_rows(rows, remarks), strict=True)
        ]
    return SourceTable(
        columns, context=layout.context, dated=dates is not None, undated_cell=undated_cell, remarks=remarks
    )


def _likely(layout: TableLayout, numeric: list[int]) -> list[int]:
    """Statistical offices surround their one column of values with numeric codes."""
    names = layout.names
    plain = [at for at in numeric if not (says(words.FLAG, names[at]) or _is_date_part(layout, at))]
    plain = plain or numeric
    values = [at for at in plain if says(words.VALUE, names[at])]
    return values if values and len(plain) < len(numeric) else plain


def _is_date_part(layout: TableLayout, at: int) -> bool:
    """A year or a month that stands beside the full date."""
    if not says(words.DATE, layout.names[at]):
        return False
    return all(map(str.isdigit, layout.body.cells[layout.body.kinds[:, at] == NUMBER, at]))


def _report_undated(
    data: Grid, names: list[str], others: list[int], worded: list[int], remarks: Remarks
) -> tuple[str, str] | None:
    """Warn of columns that may be dates. Gives the likeliest one's name and first cell."""
    remarks.note("The rows have no dates, and are taken to run from oldest to newest.")
    others = [at for at in others if data.kinds[:, at].any()]
    if len(others) < 2:
        return None
    suspects = []
    for at in others:
        cells = data.cells[:, at]
        named = says(words.DATE, names[at])
        # Times in years, or observation numbers, that only rise put no row out of order.
        if at not in worded and (
            not named or pd.to_numeric(pd.Index(cells), "coerce").is_monotonic_increasing
        ):
            continue
        if len(set(cells)) > len(cells) / 2 and any(map(str.isdigit, cells[0])):
            suspects.append(at)
            remarks.warn(
                f"{shown(names[at])} is not read as dates. "
                f"If {shown(cells[0])} is one, write it like 1954-01-31."
            )
    likeliest = next(iter([at for at in others if says(words.DATE, names[at])] + suspects + others))
    return names[likeliest], data.cells[0, likeliest]


def _constants(body: Grid, rows: slice | NDArray[np.intp], columns: list[int]) -> list[str]:
    """What text columns say alike in all these rows, such as the series' code or units."""
    said = (set(body.cells[rows, at]) for at in columns)
    return [text for texts in said if len(texts) == 1 for text in texts if text]


def _own_rows(rows: Rows, remarks: Remarks) -> list[Rows]:
    """For each column of rates, the rows under its dates: series side by side may each bring their own."""
    layout = rows.layout
    if rows.dates is None or rows.hints.date_column is not None:
        return [rows] * len(rows.valued)
    first = rows.dates.columns[0]
    starts = [
        at
        for at in written_date_columns(layout.body)
        if at + 1 in rows.valued
        and (at == first or not layout.labels[at] or says(words.DATE, layout.labels[at][0]))
    ]
    if len(starts) < 2:
        return [rows] * len(rows.valued)
    remarks.note("Each series takes the nearest dates to its left; date_column chooses one column for all.")
    owners = [max((start for start in starts if start < at), default=first) for at in rows.valued]
    blocks = {
        start: Rows(
            layout,
            written_dates(layout.body, start),
            rows.hints,
            [at for at, owner in zip(rows.valued, owners, strict=True) if owner == start],
        )
        for start in set(owners)
    }
    return [blocks[owner] for owner in owners]


def _key_columns(
    layout: TableLayout, dates: DateColumn | None, maturity: int | None, others: list[int], worded: list[int]
) -> list[int]:
    """The columns that say which series a row belongs to: named so, or telling repeated dates apart."""
    body, names = layout.body, layout.names
    keys = [] if maturity is None else [maturity]
    rows = np.flatnonzero((body.kinds[:, others] == NUMBER).any(axis=1))
    named = [at for at in others if says(words.KEY, names[at])]
    options = [at for at in worded if at in named or not says(words.FLAG, names[at])]
    options += [at for at in named if at not in worded]
    if not options or not len(rows) or (dates is None and maturity is None):
        return keys
    series = np.zeros(len(rows), np.int64)
    groups = series if dates is None else factorize(dates.texts[rows])[0]
    if maturity is not None:
        series = factorize(body.cells[rows, maturity])[0]
        groups = pd.factorize(groups * (series.max() + 1) + series)[0]
    for at in sorted(options, key=lambda at: (at not in worded, at not in named)):
        codes, distinct = factorize(body.cells[rows, at])
        finer, split = (pd.factorize(known * len(distinct) + codes)[0] for known in (groups, series))
        separates = finer.max() + 1 >= 1.1 * (groups.max() + 1)
        names_series = at in named and at in worded and not keys and split.max() > 0 and "" not in distinct
        if (separates or names_series) and len(distinct) <= len(rows) / (2 if groups.max() else 1):
            keys.append(at)
            groups, series = finer, split
    return keys


def _long_table_columns(rows: Rows, keys: list[int], worded: list[int], likely: list[int]) -> list[Column]:
    body, names = rows.layout.body, rows.layout.names
    held = np.flatnonzero((body.kinds[:, rows.valued] < DATE).any(axis=1) & body.kinds[:, keys].any(axis=1))
    orphans = (body.kinds[:, rows.valued] == NUMBER).any(axis=1) & ~body.kinds[:, keys].any(axis=1)
    # A damaged number must be reported, where a repeated header is passed over.
    damaged = np.zeros(len(body.lines), bool)
    for at in likely:
        worded_rows = (body.kinds[:, at] >= DATE) & (body.cells[:, at] != names[at])
        damaged[worded_rows] |= each(
            lambda text: any(map(str.isdigit, text)), body.cells[worded_rows, at], bool
        )
    held = np.union1d(held, np.flatnonzero(orphans | damaged))
    titles = body.cells[held, keys[0]]
    for at in keys[1:]:
        titles = titles + " " + body.cells[held, at]
    codes, distinct = factorize(titles)
    check_size(len(distinct) * len(rows.valued), MOST_CELLS // 500, "series")
    groups = np.split(held[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    columns, unit = [], rows.hints.maturity_unit or header_unit(names[keys[0]])
    for title, members in zip(distinct, groups, strict=True):
        described = _constants(body, members, sorted({*keys, *worded}))
        # A maturity that is a bare number takes its unit from the header.
        if body.kinds[members[0], keys[0]] != TEXT and unit is not None:
            described.append(f"{body.cells[members[0], keys[0]]} {unit}")
        for at in rows.valued:
            name = (title or "unnamed") if likely == [at] else f"{title} {names[at]}"
            filled = at in likely and bool(((body.kinds[members, at] == NUMBER) | damaged[members]).any())
            labels = [*described, *rows.layout.labels[at]]
            columns.append(Column(name, labels, partial(rows.read, at, members), filled))
    return columns


def _calendar_table(rows: Rows) -> Column | None:
    """One series from a table with years down the side and months or quarters across the top."""
    assert rows.dates is not None
    layout, years = rows.layout, rows.dates
    parts = {at: part for at in rows.valued if (part := part_of_year(layout.names[at]))}
    if len(set(parts.values())) not in (4, 12):
        return None
    are_years = each(lambda text: len(text) == 4 and text.isdigit(), years.texts, bool)
    if are_years.mean() < 0.5:
        return None

    def read(remarks: Remarks) -> Quotes:
        remarks.note(f"Each row is a year, read across {listed([layout.names[at] for at in parts])}.")
        pieces = []
        for at, part in parts.items():
            dates = DateColumn(np.where(are_years, part + " " + years.texts, years.texts), years.columns)
            pieces.append(Rows(layout, dates, rows.hints, [at]).read(at, None, remarks))
        lines = np.concatenate([piece.lines for piece in pieces])
        values = pd.concat([piece.values for piece in pieces])
        order = np.argsort(values.index.to_numpy(), kind="stable")
        return Quotes(values.iloc[order], lines[order], layout.body.line_word, pieces[0].units)

    return Column("rate", [], read)
