"""Fitted yield curves, their errors, and forecasts of them."""

from typing import Any

import numpy as np

from ratefit.estimation.forecasting.curves.forecast import CurveForecastResult, outlook_of
from ratefit.estimation.results.curve_result import CurveResult, fitted_of
from ratefit.estimation.valuation.premium import TermPremiumResult, decomposition_of
from ratefit.reports.figures.style import ACCENT, COLOURS, GREY, INK, legend_above, panels, plain_title
from ratefit.reports.tables.curves.fits import fit_name, in_units

_AXES = {"xlabel": "Maturity (years)", "ylabel": "Yield (% a year)"}


def curves(fit: CurveResult, *, ax: Any = None) -> Any:
    """Plot observed and fitted yields on the first, the worst-fitted and the last date.

    Parameters
    ----------
    fit : CurveFit
        From `ratefit.fit_curve`.
    ax : Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    (ax,) = panels(ax, 3.6)
    panel, worst = fit.panel, int(fitted_of(fit).error_sizes(1)["rmse_bp"].argmax())
    times = panel.maturities[-1] * np.linspace(0, 1, 150) ** 2
    own = fitted_of(fit)
    fitted = np.where(times <= own.longest_fitted[:, None], 100 * own.curves(times), np.nan)
    for at, colour in zip(sorted({0, worst, len(panel) - 1}), (ACCENT, *COLOURS[1:]), strict=False):
        label = panel.label(at) + " (worst fit)" * (at == worst and len(panel) > 1)
        ax.plot(times, fitted[at], color=colour, linewidth=1.3, label=label)
        ax.plot(panel.maturities, 100 * panel.values[at], "o", color=colour, markersize=3.5)
    ax.set(**_AXES)
    plain_title(ax, fit.model)
    legend_above(ax, 3)
    return ax


def curve_errors(fit: CurveResult, *, ax: Any = None) -> Any:
    """Plot the root mean square and the largest error of the fitted yields.

    Parameters
    ----------
    fit : CurveFit
        From `ratefit.fit_curve`.
    ax : sequence of Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    ndarray of Axes
        Two: by maturity and by date.
    """
    by_maturity, by_date = axes = panels(ax, 3.0, 1, 2, width_ratios=[2, 3])
    for panel, axis, places in (
        (by_maturity, 0, fit.panel.maturities),
        (by_date, 1, fit.panel.index.to_numpy()),
    ):
        sizes, marks = (
            fitted_of(fit).error_sizes(axis),
            {"marker": "." if len(places) < 40 else "", "linewidth": 0.9},
        )
        panel.plot(places, sizes["max_error_bp"], color=GREY, label="Largest", **marks)
        panel.plot(places, sizes["rmse_bp"], color=ACCENT, label="Root mean square", **marks)
        panel.set_ylim(bottom=0)
    by_maturity.set(xlabel=_AXES["xlabel"], ylabel="Error (bp)")
    by_date.tick_params(axis="x", labelrotation=30)
    plain_title(by_maturity, fit_name(fit))
    legend_above(by_date, 2)
    return axes


def curve_history(fit: CurveResult, *, ax: Any = None) -> Any:
    """Plot the fitted short rate, then each parameter or the state, through time.

    Parameters
    ----------
    fit : CurveFit
        From `ratefit.fit_curve`.
    ax : sequence of Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    ndarray of Axes
        One for each series.
    """
    own = fitted_of(fit).state_columns or fitted_of(fit).params
    series = {"rate": fit.short_rates.to_numpy(), **own}
    axes = panels(ax, 0.5 + 1.1 * len(series), len(series), sharex=True)
    for panel, (name, values) in zip(axes, series.items(), strict=True):
        label, factor = in_units(name)
        style = {"color": INK if name == "rate" else ACCENT, "markersize": 2 if len(values) < 1000 else 0.7}
        panel.plot(fit.panel.index.to_numpy(), factor * values, ".", rasterized=True, **style)
        panel.set_ylabel(label)
    return axes


def curve_forecast(forecast: CurveForecastResult, *, ax: Any = None) -> Any:
    """Plot the forecast curve and its band, beside the last observed yields.

    Parameters
    ----------
    forecast : CurveForecast
        From `CurveFit.forecast`.
    ax : Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    Axes
        The axes drawn on.
    """
    (ax,) = panels(ax, 3.6)
    outlook = outlook_of(forecast)
    times, values, panel = outlook.maturities, outlook.values, outlook.fit.panel
    band = {
        "color": ACCENT,
        "alpha": 0.2,
        "linewidth": 0,
        "label": f"{100 * outlook.terms['level']:g}% band",
    }
    ax.fill_between(times, 100 * values["lower"], 100 * values["upper"], **band)
    ax.plot(times, 100 * values["mean"], color=ACCENT, label="Forecast")
    ax.plot(times[1:], 100 * panel.values[-1], "o", color=INK, markersize=3.5, label=panel.label(-1))
    ax.set(**_AXES)
    plain_title(ax, outlook.fit.model)
    legend_above(ax, 3)
    return ax


def term_premium(premium: TermPremiumResult, *, ax: Any = None) -> Any:
    """Plot the longest yield's split through time: the yield and the expected rate, then the premium.

    Parameters
    ----------
    premium : TermPremium
        From `CurveFit.term_premium`.
    ax : sequence of Axes or Figure, optional
        Where to draw. By default a new figure.

    Returns
    -------
    ndarray of Axes
        Two: the yield with the expected rate, and the premium with its band.
    """
    rates, premiums = axes = panels(ax, 4.6, 2, sharex=True)
    split = decomposition_of(premium)
    dates, longest = (
        split.fit.panel.index.to_numpy(),
        {name: 100 * x[:, -1] for name, x in split.values.items()},
    )
    rates.plot(dates, longest["yield"], color=INK, linewidth=1, label=f"{split.maturities[-1]:g}-year yield")
    rates.plot(dates, longest["expected_rate"], color=COLOURS[1], linewidth=1, label="Expected short rate")
    premiums.axhline(0, color=GREY, linewidth=0.6)
    premiums.fill_between(dates, longest["lower"], longest["upper"], color=ACCENT, alpha=0.2, linewidth=0)
    premiums.plot(dates, longest["premium"], color=ACCENT, linewidth=1)
    rates.set_ylabel("% a year")
    premiums.set_ylabel(f"Premium, {100 * split.level:g}% band")
    plain_title(rates, split.fit.model)
    legend_above(rates, 2)
    return axes
