"""What a Monte Carlo study found."""

from typing import Any

import numpy as np

from ratefit.estimation.studies.measures import LEVEL, rank_band
from ratefit.estimation.studies.study import Experiment, design_of
from ratefit.models.errors import ModelError
from ratefit.reports.figures.style import COLOURS, GREY, legend_above, panels
from ratefit.reports.tables.fits import unit_of

_MOST_PARAMETERS = 9


def study(result: Experiment, *, ax: Any = None) -> Any:
    """Plot bias, RMSE and coverage by sample size, with two Monte Carlo errors either side.

    Parameters
    ----------
    result : Study
        From `ratefit.study`.
    ax : sequence of Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    ndarray of Axes
        Three for each parameter of the model's equation, up to nine parameters.
    """
    quantities = design_of(result).equation_quantities[:_MOST_PARAMETERS]
    axes = panels(ax, 0.8 + 1.35 * len(quantities), len(quantities), 3, sharex=True)
    table = result.table
    sizes, methods = (table.index.unique(level) for level in ("size", "method"))
    for row, quantity in zip(axes.reshape(-1, 3), quantities, strict=True):
        unit, scale = unit_of(quantity)
        for at, method in enumerate(methods):
            by_size = table.xs((method, quantity.name), level=("method", "parameter"))
            places = np.arange(len(sizes)) + 0.1 * (at - (len(methods) - 1) / 2)
            style = {"color": COLOURS[at % len(COLOURS)], "marker": "o", "markersize": 4, "linewidth": 1}
            for panel, name, by in zip(row, ("bias", "rmse", "coverage"), (scale, scale, 100), strict=True):
                panel.errorbar(
                    places, by * by_size[name], 2 * by * by_size[f"{name}_error"], label=method, **style
                )
        for panel, aim in zip(row, (0, 0, 100 * LEVEL), strict=True):
            panel.axhline(aim, color=GREY, linewidth=1, zorder=0)
        row[0].set_ylabel(quantity.name + unit)
    for top, bottom, title in zip(axes, axes[-3:], ("Bias", "RMSE", "Coverage (%)"), strict=False):
        top.set_title(title, loc="left")
        bottom.set_xticks(range(len(sizes)), [f"{size:,}" for size in sizes])
        bottom.set(xlabel="Rates in the sample", xlim=(-0.5, len(sizes) - 0.5))
    legend_above(axes[2], 1 + (len(methods) > 3))
    return axes


def calibration(result: Experiment, *, ax: Any = None) -> Any:
    """Plot how far the truth's rank in the posterior is from uniform.

    A correct posterior stays in the grey band.

    Parameters
    ----------
    result : Study
        A study by ``bayes``, with `priors` in place of `params`.
    ax : Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    ranks = result.replications["rank"].dropna()
    if not design_of(result).calibrates or ranks.empty:
        raise ModelError("A calibration needs a study by bayes, with priors in place of params.")
    (ax,) = panels(ax, 3.2)
    ranks = ranks.xs(ranks.index.unique("size").max(), level="size")
    band = rank_band(len(ranks.index.unique("replication")))
    ax.axhspan(-band, band, color=GREY, alpha=0.25, linewidth=0)
    for at, (name, own_ranks) in enumerate(ranks.groupby("parameter", sort=False)):
        shares = np.sort(own_ranks)
        style = {"color": COLOURS[at % len(COLOURS)], "linestyle": ("-", "--", ":")[at // len(COLOURS) % 3]}
        ax.plot(
            shares, (np.arange(len(shares)) + 0.5) / len(shares) - shares, linewidth=1, label=name, **style
        )
    ax.set(xlabel="Share of the posterior below the truth", ylabel="Excess over uniform", xlim=(0, 1))
    legend_above(ax, 6)
    return ax
