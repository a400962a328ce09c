"""The curve that a model implies, and the swaps between two currencies."""

from typing import Any

import numpy as np

from ratefit.estimation.valuation.pricing.prices import PriceResult, ValuationResult, valuation_of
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


def currency_swaps(swaps: ValuationResult, *, ax: Any = None) -> Any:
    """The value of each swap and of any option on it, and its fair fixed rate, by maturity."""
    values, rates = axes = panels(ax, 3.6, columns=2)
    table = 100 * swaps.to_pandas().sort_index()
    values.plot(table["prices"], "o-", color=ACCENT, markersize=3, label="Swap")
    if "option_prices" in table:
        values.plot(table["option_prices"], "o-", color=COLOURS[1], markersize=3, label="Option")
    rates.plot(table["fair_rates"], "o-", color=ACCENT, markersize=3, label="Fair")
    rates.axhline(100 * valuation_of(swaps).terms["fixed_rate"], color=INK, linestyle="--", label="Agreed")
    for panel, label in zip(axes, ("Value (% of the home principal)", "Fixed rate (% a year)"), strict=True):
        panel.set(xlabel="Maturity (years)", ylabel=label, xlim=(0, None))
        legend_above(panel, 2)
    return axes
