"""The scale of quoted values, and how finely they were rounded."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.cells.table import SourceTable
from ratefit.data.cells.words import fold, without_links
from ratefit.data.conventions.outliers import without_outliers
from ratefit.data.remarks import Remarks, check_choice

#: Quoted units in one decimal rate.
PER_DECIMAL = {"percent": 100.0, "decimal": 1.0, "bp": 10_000.0}

_FINEST_DECIMALS = 8

_UNIT_WORDS = {
    "percent": re.compile(r"%|per ?cent(?!ile)|\bpct\b|prozent|procent|pour ?cent|por ?cie?nto|porcent"),
    "bp": re.compile(r"\bbps?\b|basis ?(point|punkt)|points? de base|p[ou]ntos?[ -]bas"),
    "decimal": re.compile(r"\b(decimal|fraction)\b(?! (place|point|comma|sep|mark))|\b(in|as) decimals"),
}
_UNIT_FILLER = re.compile(r"\b(in|en|s|age|per|annum|year|p|a|y)\b|\W")
#: An amount, such as 25 basis points, says nothing of the column's units.
_AMOUNT = re.compile(r"(?<![\w.])\d+([.,]\d+)?[ -]?(%|per ?cent\b|bps?\b|basis ?points?)")
#: A label with more words than this is a description, which may mention units in passing.
_LONGEST_HEADING = 6


def units_named(text: str) -> list[str]:
    """The units that a text mentions anywhere."""
    text = fold(without_links(text))
    return [units for units, words in _UNIT_WORDS.items() if words.search(text)]


def units_stated(labels: Sequence[str]) -> list[str]:
    """The units that labels give: in a short heading, or in a description's brackets or last clause."""
    parts = []
    for label in labels:
        text = _AMOUNT.sub(" ", fold(without_links(label)))
        if len(text.split()) > _LONGEST_HEADING:
            clauses = [*re.findall(r"[(\[]([^()\[\]]*)[)\]]", text), re.split(r"[,;:] | - ", text)[-1]]
            text = " ; ".join(clause for clause in clauses if is_only_units(clause))
        parts.append(text)
    return units_named(" ; ".join(parts))


def is_only_units(text: str) -> bool:
    """Whether a header cell such as `% p.a.` gives units and no name."""
    text = fold(text)
    return any(not _UNIT_FILLER.sub("", words.sub(" ", text)) for words in _UNIT_WORDS.values())


def find_units(
    columns: Sequence[pd.Series],
    labels: Sequence[str],
    table: SourceTable,
    *,
    step: float | None,
    given: str | None,
    signed: str | None,
    remarks: Remarks,
) -> str:
    """The units as given, else by a sign in the cells, the header, the title, or the size of the values.

    `step` is the years between observations that have no dates.
    """
    check_choice("units", given, PER_DECIMAL)
    if stated := given or table.units:
        remarks.note(f"Values are read as {stated}, as stated.")
        if signed not in (None, stated):
            remarks.warn(f"The cells are marked as {signed}, but units is {stated}, which is used.")
        return stated
    if signed:
        remarks.note(f"Values are read as {signed}, from the sign in the cells.")
        return signed
    values = np.concatenate([without_outliers(column.to_numpy()) for column in columns])
    guess, warning = _by_size(values, lambda: _volatility(columns, step), from_file=table.from_file)
    header = "\n".join(labels)
    for place, text in (("header", header), ("title or footnotes", table.context)):
        named = units_named(_AMOUNT.sub(" ", fold(without_links(text))))
        explicit = units_stated(labels) if place == "header" else []
        # Prose may mention basis points in passing, so it counts only if the values bear it out.
        if len(explicit) == 1 or (len(named) == 1 and named[0] in ("percent", guess)):
            units = explicit[0] if len(explicit) == 1 else named[0]
            remarks.note(f"Values are read as {units}, from the {place}.")
            _check_size(values, units, remarks)
            return units
        if (mentioned := units_named(text)) and guess not in mentioned:
            warning = warning or f"The {place} mentions {mentioned[0]}, but the values look like {guess}"
    if warning:
        advice = "Set units to percent, decimal or bp to settle it."
        if np.abs(values).max() < 1:
            advice += " If they are returns over a month or a day, set per too."
        remarks.warn(f"{warning}; they are read as {guess}. {advice}")
    else:
        remarks.note(f"Values are read as {guess}, from their size.")
    return guess


def _volatility(columns: Sequence[pd.Series], step: float | None) -> float:
    """The standard deviation a year of a typical column's moves, with the largest tenth cut down."""
    volatilities = []
    for column in columns:
        moves, years = np.abs(np.diff(without_outliers(column.to_numpy()))), step
        if len(moves) < 10:
            continue
        if isinstance(column.index, pd.DatetimeIndex):
            days = np.median(np.diff(column.index.to_numpy("datetime64[D]")).astype(float))
            years = max(float(days) / 365, 1 / 252)
        if years is not None:
            typical = np.minimum(moves, np.quantile(moves, 0.9, method="lower")).mean()
            volatilities.append(typical * np.sqrt(np.pi / 2 / years))
    return float(np.median(volatilities)) if volatilities else 0.0


def _on_grid(values: NDArray[np.float64], decimals: int) -> bool:
    return bool(np.allclose(values, values.round(decimals), rtol=1e-7, atol=1e-12))


def _by_size(
    values: NDArray[np.float64], volatility: Callable[[], float], *, from_file: bool
) -> tuple[str, str | None]:
    """The likeliest units, and the reason to warning them, if any."""
    largest, typical = float(np.abs(values).max()), float(np.median(np.abs(values)))
    if typical > 40 or (largest > 25 and _on_grid(values, 0)):
        guess = "bp" if typical > 100 or _on_grid(values, 0) else "percent"
        return guess, f"Values of up to {largest:g} could be basis points or very high percents"
    if largest > 1:
        return "percent", None
    # As decimals, US bills moved by 4% a year in 1980, and no policy rate has been below -1%.
    moves = volatility()
    too_volatile = moves > 0.06 and moves > typical
    # Percents are rounded to a few places, and simulated decimals are not rounded at all.
    coarse = moves > 0.05 and _on_grid(values, 3)
    if coarse or (too_volatile and moves > 0.1 and _on_grid(values, 6)):
        return (
            "percent",
            f"As decimals these values would move by {moves:.0%} a year, so they look like percents",
        )
    if np.median(values) < -0.03 and _on_grid(values, 6):
        return (
            "percent",
            f"As decimals these values would be near {np.median(values):.0%}, so they look like percents",
        )
    # As decimals, two-digit quotes would all be whole percents, which market rates are not.
    looks_percent = largest > 0.3 or _on_grid(values, 2)
    if not from_file and not looks_percent:
        if too_volatile:
            return "decimal", f"The values move by {moves:.0%} a year, as percents near zero would"
        return "decimal", None
    guess = "percent" if from_file and looks_percent else "decimal"
    return guess, f"No value exceeds {largest:g}, so they could be decimals or percents near zero"


def _check_size(values: NDArray[np.float64], units: str, remarks: Remarks) -> None:
    """Headers outlive conversions, and a spreadsheet stores a cell that shows 5.25% as 0.0525."""
    largest = float(np.abs(values).max())
    if units == "decimal":
        suspect = "percent" if np.median(np.abs(values)) > 1 else None
    elif units == "bp" and 0.3 < largest < 25 and values.min() >= 0 and not _on_grid(values, 1):
        suspect = "percent"
    else:
        suspect = "decimal" if largest <= 0.3 and not _on_grid(values, 3) else None
    if suspect:
        remarks.warn(
            f"The data says {units}, which is used, but values of up to {largest:g} look like {suspect}. "
            "Set units to settle it."
        )


def find_tick(rates: NDArray[np.float64]) -> float:
    """The grid that most distinct decimal rates lie on, or 0 for unrounded ones.

    Most rather than all, because publishers add a digit for part of a series.
    """
    distinct = np.unique(rates)
    for decimals in range(2, _FINEST_DECIMALS + 1):
        scaled = distinct * 10.0**decimals
        # The relative part lets quotes that were stored as 32-bit floats keep their grid.
        slack = np.minimum(1e-6 + 1e-7 * np.abs(scaled), 0.01)
        on_grid = np.abs(scaled - np.rint(scaled)) <= slack
        # Many values around one point of the grid are small changes, not one quote.
        if on_grid.mean() >= 0.75 and on_grid.sum() <= 8 * len(np.unique(np.rint(scaled[on_grid]))):
            multiple = np.gcd.reduce(np.rint(scaled[on_grid]).astype(np.int64))
            # A few values share a factor by chance; many do so only on a grid such as quarter points.
            return (int(multiple) if on_grid.sum() >= 10 else 1) / 10.0**decimals
    return 0.0
