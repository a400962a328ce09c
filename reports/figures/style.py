"""What all figures share."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ratefit.data.series import RateSeries
from ratefit.reports.rendering.escaping import printable

#: Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#56B4E9", "#E69F00", "#CC3311", "#009E73", "#CC79A7", "#0072B2")
INK, GREY, ACCENT = "#1c2430", "#9aa3ad", "#0072B2"
WIDTH = 9.0
_MOST_COLUMNS = 5


def panels(ax: Any, height: float, rows: int = 1, columns: int = 1, **sharing: Any) -> Any:
    """The axes to draw on, as a flat array."""
    if ax is not None and not isinstance(ax, Figure):
        if np.size(ax) != rows * columns:
            raise ValueError(f"This plot needs {rows * columns} axes; ax has {np.size(ax)}.")
        return np.ravel(ax)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained")
    ax.set_size_inches(WIDTH, height)
    axes = ax.subplots(rows, columns, squeeze=False, **sharing).ravel()
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return axes


def panel_grid(ax: Any, row_height: float, count: int, **sharing: Any) -> Any:
    """So many axes, in rows that are not too crowded to read."""
    if ax is not None and not isinstance(ax, Figure):
        return panels(ax, row_height, 1, count)
    rows = math.ceil(count / _MOST_COLUMNS)
    axes = panels(ax, row_height * (1 if rows == 1 else 0.8 * rows), rows, math.ceil(count / rows), **sharing)
    for unused in axes[count:]:
        unused.set_visible(False)
    return axes[:count]


def plain_title(ax: Any, text: str) -> None:
    """A title from a user's file, in which `$` starts no mathematics."""
    text = printable(text)
    ax.set_title(text if len(text) <= 90 else f"{text[:87]}...", loc="left", parse_math=False, usetex=False)


def plain_rows(ax: Any, labels: Collection[str]) -> None:
    """Label the rows from the top down, with text that may come from a user's file."""
    shown = [text if len(text) <= 48 else f"{text[:45]}..." for text in map(printable, labels)]
    ax.set_yticks(range(len(shown)), shown, parse_math=False, usetex=False)
    ax.set_ylim(len(shown) - 0.5, -0.5)


def legend_above(ax: Any, columns: int, **more: Any) -> None:
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, frameon=False, borderaxespad=0, **more)


def times(rates: RateSeries) -> Any:
    return rates.index.to_numpy()


def draw_rates(ax: Any, rates: RateSeries) -> None:
    """In percent, with the line broken where a long run of periods is missing."""
    gaps = np.flatnonzero((rates.periods > 3) & (rates.frequency != "irregular")) + 1
    when = times(rates)
    ax.plot(
        np.insert(when, gaps, when[gaps]),
        np.insert(100 * rates.values, gaps, np.nan),
        color=INK,
        linewidth=0.9,
    )
    ax.set(ylabel="Rate (% a year)", xlim=(when[0], when[-1]))
