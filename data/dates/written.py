"""A column of written dates to days. Day against month, and the century, come from the whole column."""

import datetime
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.cells.date_forms import DateForm, date_parts, digit_fields
from ratefit.data.cells.grid import Texts, factorize, shapes_of
from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks, counted, shown

DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

Days = NDArray[np.datetime64]
DateNumbers = NDArray[np.int64]

_NO_DAY = np.datetime64("NaT", "D")


def read_dates(cells: Texts, place: Callable[[int], str], order: str | None, remarks: Remarks) -> Days:
    """The day of each cell. It is NaT for a summary, such as a year's row among its months."""
    texts = cells.tolist()

    def where(row: int | np.intp) -> str:
        return f"{shown(texts[row])} at {place(int(row))}"

    forms, numbers = _parts(cells)
    if (forms == DateForm.MONTH).all() and len(set(texts)) > 4:
        _check_months(numbers, texts, where, remarks)
    unordered = forms == DateForm.UNORDERED
    if unordered.any():
        order = order or _settle_order(numbers, unordered, texts, where, remarks)
        remarks.note(f"Dates are read with the {DATE_ORDERS[order]}.")
        numbers = _undo_swap(_in_order(numbers, unordered, order), unordered, remarks)
    days = _days(numbers)
    if np.isnat(days).any():
        rule = f" with the {DATE_ORDERS[order]}" if order and unordered.any() else ""
        raise DataError(
            f"{where(np.isnat(days).argmax())} is not a date{rule}. Write it like 1954-01-31, "
            "or set date_order or date_column."
        )
    if (numbers[:, 0] < 100).any():
        first, last = (str(day)[:4] for day in (days.min(), days.max()))
        remarks.note(f"Two-digit years are read as {first} to {last}, so that none is in the future.")
    summaries = _summaries(days, np.maximum(forms, DateForm.DAY))
    if summaries.any():
        remarks.warn(
            f"Skipped {counted(int(summaries.sum()), 'row')} dated by a longer period than the rest, "
            f"first {where(summaries.argmax())}."
        )
    return np.where(summaries, _NO_DAY, days)


def _parts(cells: Texts) -> tuple[DateNumbers, DateNumbers]:
    """The form and the three numbers of each date. Text that is no date has zeros."""
    parts = np.zeros((len(cells), 4), np.int64)
    codes, shapes = shapes_of(cells.tolist())
    unread = np.ones(len(cells), bool)
    for code, shape in enumerate(shapes):
        if fields := digit_fields(shape):
            rows = np.flatnonzero(codes == code)
            characters = np.frombuffer("".join(cells[rows].tolist()).encode(), np.uint8)
            digits = characters.reshape(len(rows), len(shape)) - ord("0")
            parts[rows, 0] = fields[0]
            for at, (start, end) in enumerate(fields[1], 1):
                parts[rows, at] = digits[:, start:end] @ 10 ** np.arange(end - start)[::-1]
            unread[rows] = False
    codes, texts = factorize(cells[unread])
    if texts:
        parts[unread] = np.array([date_parts(text) or (DateForm.DAY, 0, 0, 0) for text in texts])[codes]
    return parts[:, 0], parts[:, 1:]


def in_sequence(values: NDArray[np.generic]) -> bool:
    """Whether the values never fall, or never rise."""
    steps = np.diff(values.astype(np.int64))
    return bool((steps >= 0).all() or (steps <= 0).all())


def _check_months(
    numbers: DateNumbers, texts: list[str], where: Callable[[int], str], remarks: Remarks
) -> None:
    """Two things look like a year and a month: 1954:3 for a quarter, and 5-Jan for a day."""
    years, months = numbers[:, 0], numbers[:, 1]
    if set(months) == {1, 2, 3, 4} and not any(c.isalpha() for text in texts[:5] for c in text):
        numbers[:, 1] = 3 * months - 2
        remarks.note("The numbers 1 to 4 beside the years are read as quarters.")
    elif years.max() <= 31 and len(set(months)) > 1:
        distinct = months[~pd.Index(texts).duplicated()]
        if np.mean(np.diff(distinct) == 0) > 0.5:
            raise DataError(f"Dates such as {where(0)} have no year. Write them like 1954-01-31.")


def _in_order(numbers: DateNumbers, unordered: NDArray[np.bool_], order: str) -> DateNumbers:
    return np.where(unordered[:, None], numbers[:, [order.index(part) for part in "ymd"]], numbers)


def _days(numbers: DateNumbers) -> Days:
    years, months, days = numbers.T
    short = years < 100
    if short.any():
        this_year = datetime.date.today().year
        years = np.where(short, this_year - (this_year - years) % 100, years)
        years = _unwrapped(years) if short.all() else years
    firsts = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = firsts.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    valid = (years >= 1000) & (months >= 1) & (months <= 12) & (days >= 1)
    late = days > 28
    valid[late] &= dates[late].astype("datetime64[M]") == firsts[late]
    return np.where(valid, dates, _NO_DAY)


def _unwrapped(years: DateNumbers) -> DateNumbers:
    """Years that run in order but for a jump of a century go back that century, as 1925 before 1950."""
    steps = np.diff(years)
    jumps = np.where(np.abs(steps) > 80, -100 * np.sign(steps), 0)
    shifts = np.concatenate([[0], np.cumsum(jumps)])
    moved: DateNumbers = years + shifts - shifts.max()
    return moved if not in_sequence(years) and in_sequence(moved) else years


def _settle_order(
    numbers: DateNumbers,
    unordered: NDArray[np.bool_],
    texts: list[str],
    where: Callable[[int], str],
    remarks: Remarks,
) -> str:
    orders = list(DATE_ORDERS) if numbers[unordered].max() < 100 else ["dmy", "mdy"]
    readings = {order: _days(_in_order(numbers, unordered, order)) for order in orders}
    # An impossible date counts against an order, and is then reported under the best one.
    faults = {order: int(np.isnat(days).sum()) for order, days in readings.items()}
    candidates = [order for order in orders if faults[order] == min(faults.values())]
    if faults[candidates[0]] > 0:
        return candidates[0]
    candidates = [order for order in candidates if in_sequence(readings[order])] or candidates
    candidates = [order for order in candidates if _evenness(readings[order]) >= 0.5] or candidates
    example = int(unordered.argmax())
    if candidates != ["ymd"] and "-" not in texts[example]:
        candidates = [order for order in candidates if order != "ymd"]
    if all(np.array_equal(readings[order], readings[candidates[0]]) for order in candidates):
        return candidates[0]
    example = int(np.argmax(readings[candidates[0]] != readings[candidates[1]]))
    meanings = " or ".join(f"{readings[order][example]} ({order})" for order in candidates)
    question = f"{where(example)} could be {meanings}"
    trading = [order for order in candidates if _is_trading_run(readings[order])]
    if len(trading) == 1 and not any(
        (pd.DatetimeIndex(readings[order]).day == 1).all() for order in candidates
    ):
        remarks.warn(f"{question}; {trading[0]} gives trading days and is used. Set date_order to settle it.")
        return trading[0]
    raise DataError(
        f"{question}, and the other dates don't settle it. Set date_order to {' or '.join(candidates)}."
    )


def _gaps(days: Days) -> DateNumbers:
    return np.asarray(np.diff(np.unique(days)), np.int64)


def _evenness(days: Days) -> float:
    """Near 1 for evenly spaced dates. Months misread as days bunch in January, which gives near 0."""
    gaps = _gaps(days)
    return float(np.median(gaps) / gaps.mean()) if len(gaps) else 1.0


def _is_trading_run(days: Days) -> bool:
    return len(days) > 1 and bool(np.is_busday(days).all() and _gaps(days).max() <= 4)


def _undo_swap(numbers: DateNumbers, unordered: NDArray[np.bool_], remarks: Remarks) -> DateNumbers:
    """A spreadsheet set to the other order swaps day and month where it can, and leaves the rest as text."""
    if unordered.all() or in_sequence(_days(numbers)):
        return numbers
    swapped = np.where(unordered[:, None], numbers, numbers[:, [0, 2, 1]])
    if np.isnat(_days(swapped)).any() or not in_sequence(_days(swapped)):
        return numbers
    remarks.warn(
        "Some dates have day and month swapped, as a spreadsheet leaves them. They are swapped back, "
        "which puts every row in order."
    )
    return swapped


def _summaries(days: Days, forms: DateNumbers) -> NDArray[np.bool_]:
    """Dates of a longer period than the commonest, unless all could be starts of that longer period."""
    usual = np.bincount(forms, minlength=2).argmax()
    if forms.max(initial=0) <= usual:
        return np.zeros(len(days), bool)
    finer = days[forms == usual]
    months = finer.astype("datetime64[M]")
    are_months = usual == DateForm.DAY and (months == finer).all()
    return np.asarray(forms > (DateForm.MONTH if are_months else usual))
