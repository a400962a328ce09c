"""What every way of fitting curves hands back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ratefit.data.panel import YieldPanel
from ratefit.estimation.caveats import Caveat
from ratefit.models.arrays import Floats, Ints
from ratefit.models.panels.model import PanelSample


@dataclass(frozen=True, eq=False, kw_only=True)
class Fitted:
    #: The dates that were fitted.
    panel: YieldPanel
    equation: str
    #: From maturities, of which 0 is the short rate, to yields (date, maturity).
    curves: Callable[[Floats], Floats]
    params: Mapping[str, Floats]
    stderr: Mapping[str, Floats]
    #: Each date's state, where the dates share their parameters. Otherwise each parameter has one a date.
    states: Floats | None = None
    pointwise: Floats | None = None
    parameter_count: int = 0
    converged: bool = True
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    idata: Any = None
    notes: tuple[str, ...] = ()
    caveats: tuple[Caveat, ...] = ()


def sample_of(panel: YieldPanel) -> PanelSample:
    return PanelSample(panel.values, panel.maturities, panel.periods, panel.dt)


def some_dates(panel: YieldPanel, rows: Ints) -> YieldPanel:
    clock = np.append(0, np.cumsum(panel.periods))[rows]
    return replace(panel, values=panel.values[rows], index=panel.index[rows], periods=np.diff(clock))


def root_mean_square(errors: Floats, axis: int | None = None) -> Floats:
    """Of the errors that exist; NaN where there are none."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt(np.nansum(errors**2, axis) / np.isfinite(errors).sum(axis)))
