"""Forecasts of the curve, and their backtests."""

from ratefit.estimation.forecasting.curves.backtest import (
    BENCHMARK,
    FACTOR_WINDOW,
    CurveBacktestResult,
    scoreboard_of,
)
from ratefit.estimation.forecasting.curves.forecast import CurveForecastResult, outlook_of
from ratefit.reports.rendering.formats import counted, decimals, pvalue
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.curves.fits import fit_name, panel_line
from ratefit.reports.tables.fits import slug
from ratefit.reports.tables.summary import Summary

_HEADINGS = {
    "today": "Fitted today",
    "mean": "Forecast",
    "lower": "Lower",
    "upper": "Upper",
    "adjusted": "Adjusted",
    "adjusted_lower": "Lower",
    "adjusted_upper": "Upper",
}


def forecast_table(forecast: CurveForecastResult) -> Table:
    """The forecast and its band at each maturity."""
    outlook = outlook_of(forecast)
    terms, fit = outlook.terms, outlook.fit
    labels = ["short rate", *fit.panel.columns]
    headings = {name: heading for name, heading in _HEADINGS.items() if name in outlook.values}
    columns = [outlook.values[name] for name in headings]
    rows = [
        [label, *(decimals(100 * x, 3) for x in row)] for label, *row in zip(labels, *columns, strict=True)
    ]
    how = f", on {terms['paths']:,} paths (seed {terms['seed']})" if "paths" in terms else ""
    return Table(
        slug("forecast", fit_name(fit)),
        f"The curve {counted(terms['steps'], 'step')} after {fit.panel.label(-1)}, in percent",
        ["Maturity", *headings.values()],
        rows,
        f"From {fit_name(fit)}, by {terms['scheme']} steps{how}, with a {100 * terms['level']:g}% band.",
    )


def summarize_forecast(forecast: CurveForecastResult) -> Summary:
    """A curve forecast's table, with its notes and warnings."""
    return Summary([], [forecast_table(forecast)], forecast.notes, forecast.warnings)


def backtest_finding(backtest: CurveBacktestResult) -> str:
    """A sentence on whether any forecaster beats no change."""
    best = scoreboard_of(backtest).scores[backtest.winner]
    forecasts = counted(scoreboard_of(backtest).origins, "forecast")
    opening = f"{counted(backtest.steps, 'step')} ahead, over {forecasts},"
    if backtest.winner == BENCHMARK:
        return f"{opening} no model beats no change, whose error is {best['rmse_bp']:.2f} bp."
    evidence = "more than" if best["pvalue"] < 0.05 else "within"
    return (
        f"{opening} {backtest.winner} does best, at {best['rmse_bp']:.2f} bp or {best['ratio']:.3f} of no "
        f"change's error. That gain is {evidence} what chance would give at the 5% level."
    )


def backtest_table(backtest: CurveBacktestResult) -> Table:
    """The scores of each forecaster, best first."""
    rows = [
        [
            name,
            decimals(score["rmse_bp"], 2),
            decimals(score["ratio"], 3),
            pvalue(score["pvalue"]),
            decimals(100 * score["coverage"], 0),
        ]
        for name, score in scoreboard_of(backtest).scores.items()
    ]
    note = (
        "The ratio and the Diebold-Mariano p-value are against no change. A -change forecast adds the "
        "model's expected move to the observed curve, where the others start from the fitted one. The "
        f"parameters of vasicek-kalman come from the first {backtest.window:,} dates."
    )
    if backtest.window >= FACTOR_WINDOW:
        note += (
            " The models of factors are fitted afresh whenever the history has doubled, and an -adjusted "
            "forecast keeps part of the day's fitting error."
        )
    else:
        note += f" The models of factors need a window of {FACTOR_WINDOW} dates."
    header = ["Forecaster", "RMSE (bp)", "Ratio", "p-value", "In 95% band (%)"]
    return Table(f"curve-backtest-{backtest.steps}", "Forecasts of the curve", header, rows, note)


def summarize_backtest(backtest: CurveBacktestResult) -> Summary:
    """A curve backtest's scores and its conclusion."""
    return Summary(
        [panel_line(scoreboard_of(backtest).panel)],
        [backtest_table(backtest)],
        [backtest_finding(backtest)],
        backtest.warnings,
    )
