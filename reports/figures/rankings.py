"""Figures with a labelled row for each model, forecaster or series."""

from typing import Any

import pandas as pd
from matplotlib.ticker import MaxNLocator

from ratefit.estimation.columns import ColumnResults, recipe_of, shown_quantities
from ratefit.reports.figures.style import ACCENT, GREY, panel_grid, panels, plain_rows
from ratefit.reports.tables.fits import unit_of


def ranked_bars(scores: pd.Series, label: str, reference: float = 0.0, *, ax: Any = None) -> Any:
    """A bar from `reference` to each score, with the lowest at the top. Missing scores are left out."""
    scores = scores.dropna().astype(float).sort_values(kind="stable")
    (ax,) = panels(ax, 0.9 + 0.26 * len(scores))
    bars = ax.barh(range(len(scores)), scores - reference, 0.6, reference, color=ACCENT)
    ax.bar_label(
        bars, [f"{score:,.{3 if reference else 1}f}" for score in scores], padding=3, fontsize="small"
    )
    ax.axvline(reference, color=GREY, linewidth=1)
    ax.use_sticky_edges = not reference
    ax.set(xlabel=label, xmargin=0.08)
    plain_rows(ax, scores.index)
    return ax


def column_estimates(result: ColumnResults, *, ax: Any = None) -> Any:
    """An axes for each parameter: every column's estimate, with two standard errors either side."""
    table, quantities = result.table, shown_quantities(recipe_of(result))
    stderr = result.stderr.reindex(columns=table.columns)
    axes = panel_grid(ax, 1.1 + 0.22 * len(table), len(quantities), sharey=True)
    for panel, quantity in zip(axes, quantities, strict=True):
        unit, scale = unit_of(quantity)
        estimates, errors = (scale * each[quantity.name].to_numpy(float) for each in (table, stderr))
        panel.errorbar(estimates, range(len(table)), xerr=2 * errors, fmt="o", markersize=4, color=ACCENT)
        panel.set_xlabel(quantity.name + unit, parse_math=False)
        panel.xaxis.set_major_locator(MaxNLocator(3))
        plain_rows(panel, table.index)
    return axes
