"""A forecast's fan, and how forecasts fared against a random walk."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from ratefit.estimation.forecasting.backtest import Scorecard, running_gains, schedule_of
from ratefit.estimation.forecasting.forecast import PATHS, QUANTILES, Forecast, make_forecast, quantile_label
from ratefit.estimation.results.result import Result
from ratefit.reports.figures.style import ACCENT, COLOURS, GREY, INK, legend_above, panels, times
from ratefit.reports.rendering.formats import counted

#: About so many fit across a figure.
_LEGEND_CHARACTERS = 120
_PATHS_DRAWN = 5
#: With fewer, no path lies outside a 95% band.
_PATHS_FOR_BANDS = 40


def forecast(
    fit: Result,
    steps: int = 12,
    *,
    quantiles: Sequence[float] = QUANTILES,
    threshold: float | None = None,
    paths: int = PATHS,
    seed: int = 0,
    ax: Any = None,
) -> Any:
    """Plot a fan chart of the forecast after the latest rates.

    Parameters
    ----------
    fit : Fit
        Any fit.
    steps : int, default 12
        Periods ahead.
    quantiles : sequence of float, optional
        The edges of the fan. By default the median and the 50%, 80% and 95% bands.
    threshold : float, optional
        A decimal rate to mark.
    paths : int, default 50000
        Simulated paths behind the quantiles.
    seed : int, default 0
        Seed of the paths.
    ax : Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    return fan(
        make_forecast(fit, steps, quantiles=quantiles, threshold=threshold, paths=paths, seed=seed), ax=ax
    )


def fan(forecast: Forecast, *, ax: Any = None, steps_before: int | None = None) -> Any:
    """The latest rates, then a forecast's mean and bands."""
    (ax,) = panels(ax, 3.6)
    rates, table, levels = forecast.fit.rates, forecast.table, forecast.quantiles
    past = times(rates)
    if "date" in table:
        ahead = np.append(past[-1:], table["date"].to_numpy())
    else:
        past = np.append(0, np.cumsum(rates.periods)) * rates.dt
        past, ahead = past - past[-1], np.append(0, table["years"])
        ax.set_xlabel("Years from the last rate")

    def line(column: str) -> Any:
        return 100 * np.append(rates.values[-1], table[column])

    _draw_bands(ax, ahead, {level: line(quantile_label(level)) for level in levels})
    ax.plot(ahead, line("mean"), color=INK, linewidth=1.2, linestyle="--", label="Mean")
    shown = slice(-(steps_before or max(3 * len(table), 24)), None)
    ax.plot(past[shown], 100 * rates.values[shown], color=INK, linewidth=1.1)
    if forecast.threshold is not None:
        ax.axhline(100 * forecast.threshold, color=COLOURS[2], linewidth=0.9, label="Threshold")
    ax.set(ylabel="Rate (% a year)", xlim=(past[shown][0], ahead[-1]))
    legend_above(ax, 6)
    return ax


def simulated_paths(rates: pd.DataFrame, *, ax: Any = None) -> Any:
    """The first few paths, over the bands of them all where there are enough. Steps are in rows."""
    (ax,) = panels(ax, 3.6)
    steps, percent = rates.index.to_numpy(), 100 * rates.to_numpy()
    if rates.shape[1] >= _PATHS_FOR_BANDS:
        _draw_bands(ax, steps, dict(zip(QUANTILES, np.quantile(percent, QUANTILES, axis=1), strict=True)))
    marker = "." if len(steps) == 1 else ""
    first, *_ = ax.plot(steps, percent[:, :_PATHS_DRAWN], color=INK, linewidth=0.6, marker=marker)
    first.set_label(f"{min(_PATHS_DRAWN, rates.shape[1])} of {counted(rates.shape[1], 'path')}")
    ax.set(xlabel="Step", ylabel="Rate (% a year)", xmargin=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    legend_above(ax, 6)
    return ax


def _draw_bands(ax: Any, places: Any, quantiles: Mapping[float, Any]) -> None:
    """Shade between the outermost pair of quantiles, then more darkly between each inner pair."""
    levels = list(quantiles)
    bands = list(zip(levels[: len(levels) // 2], reversed(levels), strict=False))
    for at, (low, high) in enumerate(bands):
        shade = 1 - (1 - np.array(to_rgb(ACCENT))) * (0.18 + 0.5 * at / len(bands))
        label = quantile_label(high - low)
        ax.fill_between(places, quantiles[low], quantiles[high], color=shade, linewidth=0, label=label)


def backtest(result: Scorecard, *, ax: Any = None) -> Any:
    """Plot the running total of each model's CRPS gain over the random walk.

    Parameters
    ----------
    result : Backtest
        From `ratefit.backtest`.
    ax : sequence of Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    ndarray of Axes
        One for each horizon.
    """
    horizons = schedule_of(result).horizons
    axes = panels(ax, 1 + 1.7 * len(horizons), len(horizons), sharex=True)
    for panel, horizon in zip(axes, horizons, strict=True):
        panel.axhline(0, color=GREY, linewidth=1)
        for at, (name, gains) in enumerate(running_gains(result, horizon).items()):
            style = {
                "color": COLOURS[at % len(COLOURS)],
                "linestyle": ("-", "--", ":")[at // len(COLOURS) % 3],
            }
            panel.plot(gains.index.to_numpy(), 100 * gains.to_numpy(), linewidth=1.2, label=name, **style)
        panel.set_ylabel(f"Gain at horizon {horizon}\n(% points)")
    longest = max(map(len, axes[0].get_legend_handles_labels()[1]), default=1)
    legend_above(axes[0], int(np.clip(_LEGEND_CHARACTERS // (longest + 8), 1, 4)))
    return axes
