"""Estimates with their intervals: by estimator, and by window of the sample."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from ratefit.estimation.comparison.candidates import Candidate
from ratefit.estimation.comparison.stability import Stability
from ratefit.estimation.problem.quantities import Quantity
from ratefit.estimation.results.result import Result, solution_of
from ratefit.reports.figures.style import ACCENT, COLOURS, GREY, panel_grid, times
from ratefit.reports.tables.fits import unit_of

#: With no more estimates than this, all are shown.
_FEW = 6


def by_estimator(candidate: Candidate, *, ax: Any = None) -> Any:
    """An axes for each parameter. An interval that runs off the edge is wider than is shown, or unbounded."""
    groups, labels = estimated(candidate.best), list(candidate.fits)
    tables = [fit.estimates() for fit in candidate.fits.values()]
    axes = panel_grid(ax, 0.9 + 0.22 * len(labels) * candidate.best.regimes, len(groups), sharey=True)
    for panel, (name, quantities) in zip(axes, groups.items(), strict=True):
        unit, scale = unit_of(quantities[0])
        rows = [_figures(pd.DataFrame([table.loc[q.name] for table in tables]), scale) for q in quantities]
        limits = _limits(pd.concat(rows))
        for at, own in enumerate(rows):
            heights = np.arange(len(labels)) + 0.6 * ((at + 0.5) / len(rows) - 0.5)
            style = _line_style(quantities, at)
            panel.hlines(
                heights, own["lower"].clip(*limits), own["upper"].clip(*limits), color=style["color"]
            )
            panel.plot(own["estimate"], heights, "o", markersize=4, **style)
        panel.set(xlabel=name + unit, xlim=limits, ylim=(len(labels) - 0.5, -0.5))
        panel.set_yticks(range(len(labels)), labels)
        panel.xaxis.set_major_locator(MaxNLocator(3))
    _regime_legend(axes)
    return axes


def rolling(stability: Stability, *, ax: Any = None) -> Any:
    """An axes for each parameter: its estimate on windows that end at each date, and on the whole series."""
    fit, table = stability.fit, stability.rolling
    groups, whole = estimated(fit), fit.estimates()
    axes = panel_grid(ax, 2.2, len(groups), sharex=True)
    for panel, (name, quantities) in zip(axes, groups.items(), strict=True):
        unit, scale = unit_of(quantities[0])
        rows = [table.xs(quantity.name, level="name") for quantity in quantities]
        limits = _limits(_figures(pd.concat([*rows, whole.loc[[q.name for q in quantities]]]), scale))
        for at, (quantity, own) in enumerate(zip(quantities, rows, strict=True)):
            when, own, style = (
                times(fit.rates)[own["last"]],
                _figures(own, scale),
                _line_style(quantities, at),
            )
            ends = own["lower"].clip(*limits), own["upper"].clip(*limits)
            panel.fill_between(when, *ends, color=style["color"], alpha=0.2, linewidth=0)
            panel.plot(when, own["estimate"], marker=".", **style)
            panel.axhline(
                scale * whole.loc[quantity.name, "estimate"], color=GREY, linestyle="--", linewidth=1
            )
        panel.set(title=name + unit, ylim=limits)
        panel.tick_params(labelbottom=True)
        if when.dtype.kind == "M":
            panel.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=4))
            panel.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    _regime_legend(axes)
    return axes


def estimated(fit: Result) -> dict[str, list[Quantity]]:
    """The equation's parameters and the durations, without what is fixed, on a bound or repeated."""
    solution, groups = solution_of(fit), dict[str, dict[float, Quantity]]()
    wanted = {p.name for p in solution.model.parameters} | {"duration"}
    for quantity, value, stderr in zip(
        solution.problem.catalog.quantities, solution.values, solution.stderr, strict=True
    ):
        if quantity.parameter in wanted and np.isfinite(stderr):
            groups.setdefault(quantity.parameter, {}).setdefault(value, quantity)
    return {name: list(by_value.values()) for name, by_value in groups.items()}


def _figures(rows: pd.DataFrame, scale: float) -> pd.DataFrame:
    return scale * rows[["estimate", "lower", "upper"]].astype(float)


def _limits(rows: pd.DataFrame) -> tuple[float, float]:
    """Room for every estimate and the typical interval, which one vast interval must not take away."""
    estimates = rows["estimate"][np.isfinite(rows["estimate"])]
    distances = (estimates - estimates.median()).abs()
    if len(estimates) > _FEW:  # a ratio such as theta may be wild in one window
        estimates = estimates[distances <= 10 * distances.quantile(0.75)]
    ends = rows[["lower", "upper"]].sub(rows["estimate"], axis=0).abs().to_numpy().ravel()
    ends = ends[np.isfinite(ends) & (ends > 0)]
    margin = min(1.1 * ends.max(), 3 * np.median(ends)) if len(ends) else estimates.abs().max() / 2 + 1e-9
    return estimates.min() - margin, estimates.max() + margin


def _line_style(quantities: list[Quantity], at: int) -> dict[str, Any]:
    if len(quantities) == 1:
        return {"color": ACCENT}
    regime = quantities[at].regimes[0]
    return {"color": COLOURS[regime - 1], "label": f"Regime {regime}"}


def _regime_legend(axes: Any) -> None:
    handles, labels = max(
        (panel.get_legend_handles_labels() for panel in axes), key=lambda pair: len(pair[0])
    )
    if handles:
        axes[0].figure.legend(handles, labels, loc="outside upper right", ncols=6, frameon=False)
