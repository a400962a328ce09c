"""The picture that a report opens with."""

from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ratefit.estimation.forecasting.forecast import Forecast
from ratefit.estimation.results.result import Result, solution_of
from ratefit.reports.figures import history
from ratefit.reports.figures.forecasts import fan
from ratefit.reports.figures.style import ACCENT, GREY, draw_rates, legend_above, times

#: The expected size of a move is from about this many draws over all of the steps, within these limits.
_DRAWS, _FEWEST, _MOST = 600_000, 50, 400


def overview(fit: Result, forecast: Forecast | None, *, ax: Figure) -> None:
    """The rates with the fit's regimes, the size of move that it expected, and the forecast."""
    ax.set_size_inches(7.2, 3.7)
    layout: Any = [["rates", "fan"], ["moves", "fan"]] if forecast else [["rates"], ["moves"]]
    axes = ax.subplot_mosaic(layout, height_ratios=[2, 1], width_ratios=[2, 1] if forecast else None)
    if fit.regimes > 1:
        history.regimes(fit, ax=axes["rates"])
        axes["rates"].set_title("", loc="left")
    else:
        draw_rates(axes["rates"], fit.rates)
        axes["rates"].set_title("History", loc="left")
    _moves(axes["moves"], fit)
    axes["moves"].sharex(axes["rates"])
    axes["rates"].tick_params(labelbottom=False)
    if forecast:
        fan(forecast, ax=axes["fan"], steps_before=len(forecast.table))
        axes["fan"].legend(loc="upper left", frameon=False, fontsize="small", handlelength=1.2)
        axes["fan"].set_title("Forecast", loc="left")
        axes["fan"].set_ylabel("")
    for name, panel in axes.items():
        panel.spines[["top", "right"]].set_visible(False)
        if times(fit.rates).dtype.kind == "M" and (name != "fan" or (forecast and "date" in forecast.table)):
            locator = AutoDateLocator(minticks=2, maxticks=4 if name == "fan" else 8)
            panel.xaxis.set_major_locator(locator)
            panel.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))


def _moves(ax: Any, fit: Result) -> None:
    solution, when = solution_of(fit), times(fit.rates)[1:]
    sample = solution.sample
    actual = 1e4 * np.abs(sample.end - sample.start)
    ax.plot(when, actual, ".", color=GREY, markersize=1.5, rasterized=True, label="Actual")
    if solution.model.has_history or fit.regimes == 1:
        draws = int(np.clip(_DRAWS // len(sample), _FEWEST, _MOST))
        ends = solution.model.simulate_steps(
            [solution.point] * draws, sample, np.random.default_rng(fit.seed)
        )
        expected = 1e4 * np.abs(ends - sample.start).mean(axis=0)
    else:
        weights = solution.inference.smoothed
        expected = weights @ (actual @ weights / (weights.sum(axis=0) + 1e-300))
    ax.plot(when, expected, color=ACCENT, linewidth=0.7, label="The model's volatility")
    smallest = max(float(np.quantile(actual[actual > 0], 0.02)) / 2, 1e-3)
    ax.set(yscale="log", ylabel="Move (bp)", ylim=(smallest, None))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    legend_above(ax, 2, fontsize="small", markerscale=4, borderpad=0)
