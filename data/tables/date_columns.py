"""Which columns of a table hold its dates."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratefit.data.cells import words
from ratefit.data.cells.grid import BLANK, DATE, NUMBER, TEXT, Grid, Texts, each
from ratefit.data.cells.words import fold, says
from ratefit.data.dates.numeric import date_from_number, written_out
from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks, shown


@dataclass(frozen=True)
class DateColumn:
    """Each row's date as text, and the columns that it was made from."""

    texts: Texts
    columns: tuple[int, ...]


def find_dates(body: Grid, names: list[str], chosen: int | None, remarks: Remarks) -> DateColumn | None:
    """The dates of the rows: written out, in parts such as year and month, or as numbers."""
    if chosen is not None:
        dated = _dates_in(body, names, chosen, remarks, named=True)
        if dated is None:
            cell = next(filter(None, body.cells[:, chosen]), "")
            raise DataError(
                f"The date column {shown(names[chosen])} holds no dates like 1954-01-31: "
                f"it starts with {shown(cell)}."
            )
        return dated
    # FRED's realtime_start and realtime_end say when a value was current, not what date it is for.
    written = [at for at in written_date_columns(body) if not fold(names[at]).startswith("realtime ")]
    if len(written) == 1 and body.cells[0, written[0]] != body.cells[-1, written[0]]:
        return written_dates(body, written[0])
    distinct = [len(set(body.cells[:, at].tolist())) for at in written]
    # A column of one date is a download or release stamp, unless nothing else dates the rows.
    if written and max(distinct) > 1:
        at = next(at for at, count in zip(written, distinct, strict=True) if count > max(distinct) / 2)
        if len(written) > 1:
            remarks.note(f"Dates are taken from {shown(names[at])}; date_column chooses another column.")
        return written_dates(body, at)
    numeric = [at for at in range(len(names)) if (body.kinds[:, at] == NUMBER).any()]
    numeric = [at for at in numeric if not is_counter(body, at)]
    for at in numeric if len(numeric) > 1 else []:
        named = says(words.DATE, names[at])
        if (named or at == numeric[0]) and (dated := _dates_in(body, names, at, remarks, named=named)):
            return dated
    return written_dates(body, written[0]) if written else None


def written_date_columns(body: Grid) -> list[int]:
    dates = (body.kinds == DATE).sum(axis=0)
    return np.flatnonzero((dates > 0) & (2 * dates >= (body.kinds >= NUMBER).sum(axis=0))).tolist()


def written_dates(body: Grid, at: int) -> DateColumn:
    texts = body.cells[:, at].copy()
    numbers = body.kinds[:, at] == NUMBER
    texts[numbers] = each(date_from_number, texts[numbers])
    return DateColumn(texts, (at,))


def is_counter(body: Grid, at: int) -> bool:
    """Row numbers, as R and pandas write them in the first column."""
    if at > 0 or body.cells.shape[1] == 1:
        return False
    cells = body.cells[body.kinds[:, at] == NUMBER, at]
    if not len(cells) or cells[0] not in ("0", "1"):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))


def part_of_year(text: str) -> str | None:
    """A month or quarter that needs only its year: Jan, M01 or Q1."""
    text = fold(re.sub(r"^(\d\d?) ?[月월]$", r"m\1", text)).rstrip(".")
    if quarter := re.fullmatch(r"(?:q|qtr|t) ?0?([1-4])|([1-4]) ?[qt]", text):
        return f"Q{quarter[1] or quarter[2]}"
    month = int(text[1:]) if re.fullmatch(r"m(0?[1-9]|1[0-2])", text) else words.month_number(text)
    return words.MONTH_NAMES[month - 1] if month else None


def _dates_in(body: Grid, names: list[str], at: int, remarks: Remarks, *, named: bool) -> DateColumn | None:
    if at in written_date_columns(body):
        return written_dates(body, at)
    numbers = body.kinds[:, at] == NUMBER
    cells = body.cells[numbers, at]
    are_years = each(lambda text: bool(re.fullmatch(r"[12]\d{3}(\.0)?", text)), cells, bool).all()
    if (are_years or says(words.YEAR, names[at])) and (combined := _from_parts(body, names, at)):
        remarks.note(
            f"Dates are put together from {' and '.join(shown(names[c]) for c in combined.columns)}."
        )
        return combined
    result = written_out(cells, named=named)
    if result is None or not (named or _mostly_in_sequence(cells)):
        return None
    texts = body.cells[:, at].copy()
    texts[numbers] = result[0]
    remarks.note(f"The numbers in {shown(names[at])} are read as dates: {result[1]}.")
    return DateColumn(texts, (at,))


def _mostly_in_sequence(cells: Texts) -> bool:
    numbers = pd.to_numeric(pd.unique(each(lambda text: text.replace(",", "."), cells)), errors="coerce")
    return len(numbers) < 2 or abs(np.mean(np.diff(numbers) > 0) - 0.5) >= 0.35


def _from_parts(body: Grid, names: list[str], year_at: int) -> DateColumn | None:
    # Printed tables give the year only on its first row.
    stated = np.where(body.kinds[:, year_at] != BLANK, np.arange(len(body.lines)), 0)
    years = each(lambda text: text.removesuffix(".0"), body.cells[np.maximum.accumulate(stated), year_at])
    month_at = _part_column(body, names, years, year_at, (words.MONTH, words.QUARTER), 12)
    if month_at is None:
        return None
    cells = body.cells[:, month_at]
    numbers = {_whole(text) for text in set(cells)} - {None}
    quarterly = says(words.QUARTER, names[month_at]) or (
        numbers == {1, 2, 3, 4} and len(set(years)) > 1 and not says(words.MONTH, names[month_at])
    )

    def part(text: str) -> str:
        if (number := _whole(text)) is not None:
            text = f"{'q' if quarterly else 'm'}{number}"
        return part_of_year(text) or text

    texts = each(part, cells) + " " + years
    day_at = _part_column(body, names, texts, month_at, (words.DAY,), 31, taken=year_at)
    if day_at is None:
        return DateColumn(each(str.strip, texts), (year_at, month_at))
    days = each(lambda text: text.removesuffix(".0"), body.cells[:, day_at])
    return DateColumn(days + " " + texts, (year_at, month_at, day_at))


def _part_column(
    body: Grid,
    names: list[str],
    longer: Texts,
    beside: int,
    headers: tuple[re.Pattern[str], ...],
    most: int,
    taken: int = -1,
) -> int | None:
    """The column that divides the `longer` periods: named so, or beside them where they repeat."""
    named = [at for header in headers for at, name in enumerate(names) if says(header, name)]
    near = [beside + 1, beside - 1] if len(set(longer)) < 0.6 * len(longer) else []
    for at in named + near:
        if at != taken and 0 <= at < len(names) and not (at not in named and is_counter(body, at)):
            cells = body.cells[np.isin(body.kinds[:, at], (NUMBER, TEXT)), at]
            fits = each(
                lambda text: 1 <= (_whole(text) or 0) <= most or (most == 12 and bool(part_of_year(text))),
                cells,
                bool,
            )
            # Whole-number rates and maturities fit too, but have headers of their own.
            anonymous = not names[at] or re.fullmatch(r"column \d+|[a-z]|period", fold(names[at]))
            if len(fits) and fits.mean() >= 0.75 and (at in named or anonymous or _whole(cells[0]) is None):
                return at
    return None


def _whole(text: str) -> int | None:
    return int(text.removesuffix(".0")) if re.fullmatch(r"[0-9]{1,2}(\.0)?", text) else None
