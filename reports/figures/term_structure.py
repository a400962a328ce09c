"""The curve that a model implies."""

from typing import Any

import numpy as np

from ratefit.estimation.valuation.pricing.prices import PriceResult, valuation_of
from ratefit.reports.figures.style import ACCENT, COLOURS, INK, legend_above, panels, plain_title


def term_structure(prices: PriceResult, *, ax: Any = None) -> Any:
    """Plot yields and forward rates by maturity, with the yields' band and any single observed curve.

    Parameters
    ----------
    prices : Prices
        From `ratefit.price`.
    ax : Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    (ax,) = panels(ax, 3.6)
    table = prices.to_pandas().sort_index()
    times = np.append(0, table.index)
    observed, bands = valuation_of(prices).setting.observed, valuation_of(prices).bands

    def in_percent(column: str) -> Any:
        return 100 * np.append(prices.rate, table[column])

    ax.plot(times, in_percent("yields"), color=ACCENT, label="Yield")
    if "forwards" in table:
        forwards = in_percent("forwards")
        ax.plot(times, forwards, color=COLOURS[1], linestyle="--", linewidth=1.1, label="Forward rate")
    if observed and len(observed.yields) == 1:
        ax.plot(
            observed.maturities, 100 * observed.yields[0], "o", color=INK, markersize=3.5, label="Observed"
        )
    if bands and "yields" in bands.ends:
        lower, upper = in_percent("yields_lower"), in_percent("yields_upper")
        ends = np.nan_to_num(lower, nan=-1e4), np.nan_to_num(upper, nan=1e4)  # no finite end: off the chart
        ax.fill_between(
            times, *ends, color=ACCENT, alpha=0.18, linewidth=0, label=f"{100 * bands.level:g}% band"
        )
    # An explosive model's far end would flatten everything else.
    widest, (low, high) = max(15.0, 200 * abs(prices.rate)), ax.get_ylim()
    ax.set(
        xlabel="Maturity (years)",
        ylabel="Rate (% a year)",
        xlim=(0, times[-1]),
        ylim=(max(low, 100 * prices.rate - widest), min(high, 100 * prices.rate + widest)),
    )
    plain_title(ax, prices.model)
    legend_above(ax, 4)
    return ax
