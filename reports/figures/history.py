"""The rates and their regimes through time."""

from typing import Any

import numpy as np

from ratefit.data.series import RateSeries
from ratefit.estimation.results.result import Result
from ratefit.reports.figures.style import (
    ACCENT,
    COLOURS,
    draw_rates,
    legend_above,
    panels,
    plain_title,
    times,
)


def series(rates: RateSeries, *, ax: Any = None) -> Any:
    """Plot the rates, and below them the change at each step.

    Parameters
    ----------
    rates : RateSeries
        From `ratefit.read_rates`.
    ax : sequence of Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    ndarray of Axes
        Two: the levels and the changes.
    """
    levels, changes = axes = panels(ax, 4.2, 2, sharex=True, height_ratios=[2, 1])
    draw_rates(levels, rates)
    plain_title(levels, rates.name)
    changes.plot(times(rates)[1:], 100 * np.diff(rates.values), color=ACCENT, linewidth=0.6)
    changes.set_ylabel("Change (% points)")
    return axes


def regimes(fit: Result, *, ax: Any = None) -> Any:
    """Plot the rates, shaded by the likeliest sequence of regimes.

    Parameters
    ----------
    fit : Fit
        A fit with regimes.
    ax : Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    (ax,) = panels(ax, 3.4)
    path, edges = fit.most_likely_path.to_numpy(), np.repeat(times(fit.rates), 2)[1:-1]
    for regime, colour in enumerate(COLOURS[: fit.regimes], 1):
        inside = np.repeat(path == regime, 2)
        shade = {
            "color": colour,
            "alpha": 0.4,
            "linewidth": 0,
            "rasterized": True,
            "label": f"Regime {regime}",
        }
        ax.fill_between(edges, 0, 1, where=inside, transform=ax.get_xaxis_transform(), **shade)
    draw_rates(ax, fit.rates)
    plain_title(ax, fit.rates.name if len(fit.rates.name) < 50 - 7 * fit.regimes else "")
    legend_above(ax, fit.regimes)
    return ax


def probabilities(fit: Result, *, filtered: bool = False, ax: Any = None) -> Any:
    """Plot the probability of each regime through time, stacked.

    Parameters
    ----------
    fit : Fit
        A fit with regimes.
    filtered : bool, default False
        Show the filtered probabilities, which use no hindsight, in place of the smoothed ones.
    ax : Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    (ax,) = panels(ax, 1.9)
    probs, when = (fit.filtered_probs if filtered else fit.smoothed_probs).to_numpy(), times(fit.rates)
    labels = [f"Regime {regime + 1}" for regime in range(fit.regimes)]
    stacked = np.vstack([probs[:1], probs]).T
    ax.stackplot(
        when, stacked, step="pre", labels=labels, colors=COLOURS, alpha=0.75, linewidth=0, rasterized=True
    )
    ax.set(ylabel="Probability", ylim=(0, 1), xlim=(when[0], when[-1]))
    legend_above(ax, fit.regimes)
    return ax
