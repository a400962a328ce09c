"""Panels that are known to hold par yields, although they were read without saying so."""

import re
from dataclasses import replace

from ratefit.data.conventions.par import PAR_QUOTES, bootstrap
from ratefit.data.conventions.quotes import conversion_note
from ratefit.data.panel import YieldPanel

#: FRED's names for the Treasury's constant-maturity series, and headers that say as much.
_PAR_HEADER = re.compile(r"^[DW]?GS\d|constant.maturity|\bpar yield", re.IGNORECASE)


def holds_par_yields(panel: YieldPanel) -> bool:
    """Any stated quote, `continuous` too, is the user's last word."""
    if panel.quote is not None:
        return False
    is_bundled = panel.source.split(" fitted to ")[-1] == "us-treasury"
    return is_bundled or all(_PAR_HEADER.search(column) for column in panel.columns)


def bootstrapped(panel: YieldPanel) -> YieldPanel:
    zeros = bootstrap(panel.to_pandas(), panel.maturities, PAR_QUOTES["par"])
    as_quoted, converted = (conversion_note(quote, None, None) for quote in (None, "par"))
    notes = tuple(converted if note == as_quoted else note for note in panel.notes)
    return replace(panel, values=zeros.to_numpy(), quote="par", notes=notes)
