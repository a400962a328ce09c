"""A panel's quotes as continuously compounded zero yields, which is what models of prices take."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ratefit.data.conventions.kinds import KINDS
from ratefit.data.conventions.par import PAR_QUOTES, bootstrap
from ratefit.data.conventions.quotes import conversion_note, convert
from ratefit.data.conventions.tenors import tenor_years
from ratefit.data.errors import DataError
from ratefit.data.panel import YieldPanel


def refuse_forwards(panel: YieldPanel) -> YieldPanel:
    """The panel, unless it holds forward rates."""
    if panel.kind == "forward":
        raise DataError(
            f"{panel.source!r} holds forward rates, which cannot be fitted or priced as yields. Read the "
            "curve's zero or par yields instead. If these are yields, set quote to continuous or par."
        )
    return panel


def unconverted_quotes(panel: YieldPanel) -> str | None:
    """What the panel is known to hold other than continuously compounded zero yields, in words."""
    if panel.kind in (None, "zero"):
        return KINDS["discount"] if panel.discount_columns else None
    return KINDS[panel.kind]


def zero_yields(panel: YieldPanel) -> YieldPanel:
    """The panel converted from whatever its headers say that it holds."""
    if not unconverted_quotes(refuse_forwards(panel)):
        return panel
    quote = None if panel.kind == "zero" else panel.kind
    tenors = [f"{years:.12f}y" for years in panel.maturities]
    bills = [name in panel.discount_columns for name in panel.columns]
    zeros = to_zero_yields(panel.to_pandas(), tenors, quote, bills, panel.day_count)
    quote, as_quoted = quote or "discount", conversion_note(None, None, None)
    converted = conversion_note(quote, None, panel.day_count)
    notes = tuple(converted if note == as_quoted else note for note in panel.notes)
    return replace(panel, values=zeros.to_numpy(), quote=quote, kind="zero", discount_columns=(), notes=notes)


def to_zero_yields(
    quotes: pd.DataFrame,
    tenors: Sequence[str],
    quote: str | None,
    bills: Sequence[bool],
    day_count: str | None,
) -> pd.DataFrame:
    """Convert each column at its tenor: from `quote`, or from a discount rate where `bills` says so."""
    zeros = quotes.copy()
    for name, tenor, is_bill in zip(quotes, tenors, bills, strict=True):
        if (own := "discount" if is_bill else quote) not in (None, *PAR_QUOTES):
            zeros[name] = convert(quotes[name], own, tenor, day_count)
    if quote not in PAR_QUOTES:
        return zeros
    return bootstrap(zeros, np.array([tenor_years(tenor) for tenor in tenors]), PAR_QUOTES[quote], bills)
