"""The scale of quoted values, and how finely they were rounded."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ratefit.data.cells.table import Table
from ratefit.data.cells.words import fold
from ratefit.data.remarks import Remarks, check_choice, shown

#: Quoted units in one decimal rate.
PER_DECIMAL = {"percent": 100.0, "decimal": 1.0, "bp": 10_000.0}

_FINEST_DECIMALS = 8

_UNIT_WORDS = {
    "percent": re.compile(r"%|per ?cent(?!ile)|\bpct\b|prozent|procent|pour ?cent|por ?cie?nto|porcent"),
    "bp": re.compile(r"\bbps?\b|basis ?(point|punkt)|points? de base|p[ou]ntos?[ -]bas"),
    "decimal": re.compile(r"\b(decimal|fraction)\b(?! (place|point|comma|sep|mark))|\b(in|as) decimals"),
}
_UNIT_FILLER = re.compile(r"\b(in|en|s|age|per|annum|year|p|a|y)\b|\W")
_SHORTER_PERIODS = {
    "month": re.compile(r"(%|cent) ?(a |/)month|per month|% ?\(?[ap]\. ?m\b|ao mes|pro monat|par mois"),
    "day": re.compile(r"(%|cent) ?(a |/)day|per day|% ?\(?[ap]\. ?d\b|ao dia|pro tag|par jour"),
}


def units_named(text: str) -> list[str]:
    text = fold(text)
    return [units for units, words in _UNIT_WORDS.items() if words.search(text)]


def is_only_units(text: str) -> bool:
    """Whether a header cell such as `% p.a.` gives units and no name."""
    text = fold(text)
    return any(not _UNIT_FILLER.sub("", words.sub(" ", text)) for words in _UNIT_WORDS.values())


def find_units(
    values: NDArray[np.float64],
    labels: Sequence[str],
    table: Table,
    *,
    given: str | None,
    signed: str | None,
    remarks: Remarks,
) -> str:
    """The units as given, else by a sign in the cells, the header, the title, or the size of the values."""
    check_choice("units", given, PER_DECIMAL)
    if stated := given or table.units:
        remarks.note(f"Values are read as {stated}, as stated.")
        if signed not in (None, stated):
            remarks.warn(f"The cells are marked as {signed}, but units is {stated}, which is used.")
        return stated
    if signed:
        remarks.note(f"Values are read as {signed}, from the sign in the cells.")
        return signed
    guess, doubt = _by_size(values, from_file=table.from_file)
    for place, text in (("header", "\n".join(labels)), ("title or footnotes", table.context)):
        named = units_named(text)
        # A title may mention basis points in passing, so it counts only if the values bear it out.
        if len(named) == 1 and (place == "header" or named[0] in ("percent", guess)):
            remarks.note(f"Values are read as {named[0]}, from the {place}.")
            _check_size(values, named[0], remarks)
            return named[0]
        if named and guess not in named:
            doubt = doubt or f"The {place} mentions {named[0]}, but the values look like {guess}"
    if doubt:
        remarks.warn(f"{doubt}; they are read as {guess}. Set units to percent, decimal or bp to settle it.")
    else:
        remarks.note(f"Values are read as {guess}, from their size.")
    return guess


def check_period(labels: Sequence[str], advice: str, remarks: Remarks) -> None:
    """Warn of a header that says the rates are not a year's."""
    for period, words in _SHORTER_PERIODS.items():
        if said := next((label for label in labels if words.search(fold(label))), None):
            remarks.warn(
                f"{shown(said)} suggests rates per {period}, but they are read as a year's. {advice}"
            )


def _on_grid(values: NDArray[np.float64], decimals: int) -> bool:
    return bool(np.allclose(values, values.round(decimals), rtol=1e-7, atol=1e-12))


def _by_size(values: NDArray[np.float64], *, from_file: bool) -> tuple[str, str | None]:
    """The likeliest units, and the reason to doubt them, if any."""
    largest, typical = float(np.abs(values).max()), float(np.median(np.abs(values)))
    if typical > 40 or (largest > 25 and _on_grid(values, 0)):
        guess = "bp" if typical > 100 or _on_grid(values, 0) else "percent"
        return guess, f"Values of up to {largest:g} could be basis points or very high percents"
    if largest > 1:
        return "percent", None
    # As decimals, two-digit quotes would all be whole percents, which market rates are not.
    looks_percent = largest > 0.3 or _on_grid(values, 2)
    if not from_file and not looks_percent:
        return "decimal", None
    guess = "percent" if from_file and looks_percent else "decimal"
    return guess, f"No value exceeds {largest:g}, so they could be decimals or percents near zero"


def _check_size(values: NDArray[np.float64], units: str, remarks: Remarks) -> None:
    """Headers outlive conversions, and a spreadsheet stores a cell that shows 5.25% as 0.0525."""
    largest = float(np.abs(values).max())
    if units == "decimal":
        suspect = "percent" if np.median(np.abs(values)) > 1 else None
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
        if on_grid.mean() >= 0.75:
            multiple = np.gcd.reduce(np.rint(scaled[on_grid]).astype(np.int64))
            # A few values share a factor by chance; many do so only on a grid such as quarter points.
            return (int(multiple) if on_grid.sum() >= 10 else 1) / 10.0**decimals
    return 0.0
