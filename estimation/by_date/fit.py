"""Fitting a family of curves to each date on its own."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ratefit.data.errors import DataError
from ratefit.data.panel import YieldPanel, some_dates
from ratefit.estimation.by_date.calibration import Calibration, calibrate
from ratefit.estimation.caveats import BoundaryWarning, Caveat, FitWarning
from ratefit.estimation.estimators.estimate import Estimate, Run
from ratefit.estimation.progress import Progress
from ratefit.estimation.results.fitted_curves import DailyCurves
from ratefit.models.arrays import Flags, Floats
from ratefit.models.curves.family import CurveFamily, shortest_yields
from ratefit.models.errors import ModelError
from ratefit.models.user_input import floats_or_empty

#: A short rate this far from the shortest yield is the curve's guess rather than the market's.
_FAR = 0.01


def fit_by_date(
    panel: YieldPanel, family: CurveFamily, weights: Any, progress: Progress, run: Run
) -> DailyCurves:
    """Dates with too few yields are left out, with a caveat."""
    weights, needed = _weights(weights, panel), family.free_count
    counts = (np.isfinite(panel.values) & (weights > 0)).sum(axis=1)
    if counts.max() < max(needed, 1):
        raise DataError(
            f"{family.name} has {needed} parameters, so it needs {needed} yields on a date; the most here is "
            f"{counts.max()}."
        )
    caveats = []
    if (few := counts < max(needed, 1)).any():
        message = (
            f"Left out, with fewer than the {needed} yields that {family.name} needs: {_dates(panel, few)}."
        )
        caveats, panel = (
            [Caveat("dates-left-out", FitWarning, message)],
            some_dates(panel, np.flatnonzero(~few)),
        )
    found = calibrate(family, panel.maturities, panel.values, weights, progress)
    fitted_to = np.isfinite(panel.values) & (weights > 0)
    longest = np.where(fitted_to, panel.maturities, 0).max(axis=1)
    details = {"diagnostics": {"on_bound": int(found.on_bound.sum())}}
    estimate = Estimate(point=np.hstack([found.coefficients, found.shapes]), details=details)
    caveats += _caveats(panel, found, counts[~few] == needed)
    return DailyCurves(panel, family, estimate, run, tuple(caveats), found.stderr, longest)


def _weights(weights: Any, panel: YieldPanel) -> Floats:
    count = len(panel.maturities)
    array = np.ones(count) if weights is None else floats_or_empty(weights)
    if array.shape != (count,) or not np.isfinite(array).all() or array.min() < 0:
        raise ModelError(f"Give {count} weights, none negative: one for each of {', '.join(panel.columns)}.")
    return array


def _caveats(panel: YieldPanel, found: Calibration, exact: Flags) -> Iterator[Caveat]:
    if found.on_bound.any():
        yield Caveat(
            "curve-on-bound",
            BoundaryWarning,
            f"A parameter rests on a bound on {_dates(panel, found.on_bound)}. The curve stands, but its "
            "parameters say little there, and their standard errors take the bound as known.",
        )
    if exact.any():
        yield Caveat(
            "curve-exact",
            FitWarning,
            f"There are only as many yields as parameters on {_dates(panel, exact)}, so a small error means "
            "nothing there.",
        )
    if (far := np.abs(found.coefficients[:, 0] - shortest_yields(panel.values)) > _FAR).any():
        yield Caveat(
            "curve-short-end",
            FitWarning,
            f"The fitted short rate is over {_FAR * 1e4:.0f} bp from the shortest yield on "
            f"{_dates(panel, far)}. To use it as a series, hold it there with Nelson-Siegel's constraint "
            "short-end-equal.",
        )


def _dates(panel: YieldPanel, marked: Flags) -> str:
    first = panel.label(int(marked.argmax()))
    return first if marked.sum() == 1 else f"{marked.sum():,} of {len(panel):,} dates (first {first})"
