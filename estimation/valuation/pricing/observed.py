"""Observed yields: one curve to match, or the curves that go with a fit's rates."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratefit.data.conventions.par import PAR_QUOTES
from ratefit.data.conventions.sampling import window
from ratefit.data.errors import DataError
from ratefit.data.panel import YieldPanel
from ratefit.data.series import RateSeries
from ratefit.data.yields import read_yields
from ratefit.data.zero_yields import zero_yields
from ratefit.estimation.results.curve_result import CurveResult
from ratefit.estimation.valuation.pricing.inputs import LONGEST
from ratefit.models.arrays import Floats, Ints
from ratefit.models.pricing.zero_curve import ZeroCurve

#: The curves of a longer panel are thinned to this many, since neighbours say much the same.
_MOST_CURVES = 600


class Observed(NamedTuple):
    """Yields (curve, maturity), NaN where missing."""

    maturities: Floats
    yields: Floats
    #: Which curves they are, in words.
    label: str
    #: Whether they were bootstrapped from par yields.
    from_par: bool = False


def as_yields(source: Any) -> YieldPanel | Observed:
    """Zero yields, from yields by maturity in years, a panel, or anything that `read_yields` reads."""
    if isinstance(source, CurveResult):
        return zero_yields(source.to_panel())
    if not isinstance(source, Mapping | pd.Series):
        return zero_yields(source if isinstance(source, YieldPanel) else read_yields(source))
    try:
        maturities, yields = np.array(sorted((float(key), float(value)) for key, value in source.items())).T
    except (TypeError, ValueError):
        raise DataError(
            'A curve maps maturities in years to decimal yields, such as {"1": 0.03, "10": 0.04}.'
        ) from None
    if not (
        np.isfinite(yields).all() and np.all(np.diff(maturities, prepend=0) > 0) and maturities[-1] <= LONGEST
    ):
        raise DataError(
            f"A curve needs finite yields, at different maturities above 0 and up to {LONGEST:g} years."
        )
    return Observed(maturities, yields[None], "the given curve")


def one_curve(source: YieldPanel | Observed, date: Any) -> Observed:
    """A panel's last curve, or its last within `date`."""
    if isinstance(source, Observed):
        if date is not None:
            raise DataError("A date picks a curve from a panel, but this is a single curve.")
        return source
    at = last_row_in(source, date)
    quoted = np.isfinite(source.values[at])
    label, from_par = f"the curve of {source.label(at)}", source.quote in PAR_QUOTES
    return Observed(source.maturities[quoted], source.values[[at]][:, quoted], label, from_par)


def last_row_in(panel: YieldPanel, date: Any) -> int:
    """The position of a panel's last curve, or of its last within `date`."""
    rows = window(pd.DataFrame({"at": np.arange(len(panel))}, panel.index), date, date)["at"]
    if not len(rows):
        raise DataError(
            f"There is no curve in {date}. The curves run from {panel.label(0)} to {panel.label(-1)}."
        )
    return int(rows.iloc[-1])


def as_zero_curve(observed: Observed) -> ZeroCurve:
    return ZeroCurve(observed.maturities, observed.yields[0])


def curves_along(panel: YieldPanel, rates: RateSeries, date: Any) -> tuple[Observed, Ints]:
    """The curves that fall in a period of the series after its first, and those periods' positions."""
    rows = window(pd.DataFrame({"at": np.arange(len(panel))}, panel.index), date, date)["at"].to_numpy()
    if isinstance(panel.index, pd.DatetimeIndex) and isinstance(rates.index, pd.DatetimeIndex):
        unit = _PERIODS.get(rates.frequency, "D")
        theirs, ours = (index.to_period(unit) for index in (panel.index[rows], rates.index))
        steps = pd.Series(np.arange(len(ours)), ours).groupby(level=0).last().reindex(theirs)
    else:
        steps = pd.Series(np.nan, rows)
    # Of several curves in one period, the middle one suits both an average and a single day's rate.
    row_by_step = pd.Series(rows).groupby(steps.to_numpy()).agg(lambda same: same.iloc[len(same) // 2])
    row_by_step = row_by_step[row_by_step.index > 0]
    if not len(row_by_step):
        raise DataError(
            f"No curve falls within the fitted rates, {rates.label(0)} to {rates.label(-1)}. To use one "
            "curve from another date, give the rate of that date."
        )
    row_by_step = row_by_step.iloc[:: math.ceil(len(row_by_step) / _MOST_CURVES)]
    at = row_by_step.to_numpy()
    first, last = panel.label(at[0]), panel.label(at[-1])
    label = f"the curve of {first}" if len(at) == 1 else f"{len(at)} curves from {first} to {last}"
    observed = Observed(panel.maturities, panel.values[at], label, panel.quote in PAR_QUOTES)
    return observed, row_by_step.index.to_numpy(np.int64)


_PERIODS = {"weekly": "W", "monthly": "M", "quarterly": "Q", "annual": "Y"}
