"""Fitted curves, their forecasts and their backtests, as tables and summaries."""

from collections.abc import Sequence

import numpy as np

from ratefit.data.panel import YieldPanel
from ratefit.estimation.curves.backtest import BENCHMARK, CurveBacktestResult
from ratefit.estimation.curves.forecast import CurveForecastResult
from ratefit.estimation.curves.result import CurveResult
from ratefit.estimation.valuation.pricing.potential import PotentialPriceResult
from ratefit.reports.rendering.formats import counted, decimals, number, percent, pvalue
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.fits import slug
from ratefit.reports.tables.summary import Summary

_RATES = {"beta0", "beta1", "beta2", "beta3", "theta", "risk_neutral_theta", "rate", "alpha", "noise"}


def panel_line(panel: YieldPanel) -> str:
    if len(panel) == 1:
        return f"{panel.source}: the curve of {panel.label(0)}"
    return f"{panel.source}: {len(panel):,} {panel.frequency} curves, {panel.label(0)} to {panel.label(-1)}"


def fit_name(fit: CurveResult) -> str:
    return f"{fit.model} by {fit.method}"


def in_units(name: str) -> tuple[str, float]:
    """A parameter's label, and the factor that it is shown in."""
    return (f"{name} (%)", 100) if name in _RATES else (f"{name} (years)" if name[:3] == "tau" else name, 1)


def error_line(fit: CurveResult) -> str:
    largest = decimals(float(fit._sizes(None)["max_error_bp"]), 1)
    typical = f"a root mean square error of {fit.rmse_bp:.2f} bp"
    return f"{fit_name(fit)} has {typical}, and a largest error of {largest} bp."


def summarize_curves(fit: CurveResult) -> Summary:
    notes = [error_line(fit), *run_notes(fit), *fit.panel.notes]
    return Summary([panel_line(fit.panel), fit._fitted.equation], curve_tables(fit), notes, fit.warnings)


def run_notes(fit: CurveResult) -> list[str]:
    notes, found, run = [], fit._fitted.diagnostics, "Converged" if fit.converged else "DID NOT CONVERGE"
    if scores := fit._scores:
        notes.append(
            f"Log-likelihood {scores['loglik']:.3f}, AIC {scores['aic']:.1f}, BIC {scores['bic']:.1f}."
        )
    if "agreed" in found:
        notes.append(
            f"{run}; {found['agreed']} of {found['starts']} starts reached this fit (seed {fit.seed})."
        )
    if "max_rhat" in found:
        checks = f"R-hat {number(found['max_rhat'])}, ESS {number(found['min_ess'], 3)}"
        notes.append(f"{run}; {checks}, {counted(found['divergences'], 'divergence')} (seed {fit.seed}).")
    return [*notes, *fit._fitted.notes]


def curve_tables(fit: CurveResult) -> list[Table]:
    chain = [_chain_table(fit)] if "generator" in fit._fitted.params else []
    return [_parameter_table(fit), *chain, _maturity_table(fit)]


def _parameter_table(fit: CurveResult) -> Table:
    by_date, rows = fit._fitted.states is None, []
    ranges = fit._ranges if by_date and len(fit.panel) > 1 else {}
    last = fit._estimates(-1 if by_date else ...)
    for name, value in last["params"].items():
        if not np.ndim(value):
            label, factor = in_units(name)
            values = (value, last["stderr"][name], *ranges.get(name, ()))
            rows.append([label, *(number(factor * float(x)) for x in values)])
    header = ["Parameter", fit.panel.label(-1) if by_date else "Estimate", "Std. error"]
    header += ["Least", "Median", "Greatest"] if ranges else []
    return Table(slug("parameters", fit_name(fit)), f"Parameters of {fit_name(fit)}", header, rows)


def _chain_table(fit: CurveResult) -> Table:
    g, generator = fit.params["g"], fit.params["generator"]
    rows = [
        [str(at), *(number(x, 3) for x in row)] for at, row in enumerate(np.column_stack([g, generator]), 1)
    ]
    header = ["State", "g", *(f"To {at + 1}" for at in range(len(g)))]
    return Table(slug("chain", fit_name(fit)), "The chain: g, and the jump rates a year", header, rows)


def _maturity_table(fit: CurveResult) -> Table:
    panel, sizes = fit.panel, fit._sizes(0)
    columns = {
        "Observed (%)": (100 * panel.values[-1], 3),
        "Fitted (%)": (100 * fit._fitted.curves(panel.maturities)[-1], 3),
        "Error (bp)": (fit._errors[-1], 1),
    }
    note = ""
    if len(panel) > 1:
        columns |= {"RMSE (bp)": (sizes["rmse_bp"], 1), "Largest (bp)": (sizes["max_error_bp"], 1)}
        note = f"The first three columns are of {panel.label(-1)}, and the last two are over all dates."
    rows = [
        [label, *(decimals(values[at], places) for values, places in columns.values())]
        for at, label in enumerate(panel.columns)
        if np.isfinite(sizes["rmse_bp"][at])
    ]
    return Table(
        slug("errors", fit_name(fit)), "Yields and errors by maturity", ["Maturity", *columns], rows, note
    )


def comparison_table(fits: Sequence[CurveResult]) -> Table:
    rows = [
        [
            fit.model,
            fit.method,
            f"{fit._fitted.parameter_count}{' a date' if fit._fitted.states is None else ''}",
            *(decimals(float(x), 2) for x in (fit._mean_rmse_bp, *fit._sizes(None).values())),
        ]
        for fit in fits
    ]
    header = ["Model", "Method", "Parameters", "Mean RMSE of a date", "RMSE", "Largest"]
    return Table("curve-errors", "Errors in basis points", header, rows, labels=2)


def forecast_table(forecast: CurveForecastResult) -> Table:
    terms, fit = forecast._terms, forecast._fit
    labels = ["short rate", *fit.panel.columns]
    columns = [forecast._values[name] for name in ("today", "mean", "lower", "upper")]
    rows = [
        [label, *(decimals(100 * x, 3) for x in row)] for label, *row in zip(labels, *columns, strict=True)
    ]
    how = f", on {terms['paths']:,} paths (seed {terms['seed']})" if "paths" in terms else ""
    return Table(
        slug("forecast", fit_name(fit)),
        f"The curve {counted(terms['steps'], 'step')} after {fit.panel.label(-1)}, in percent",
        ["Maturity", "Fitted today", "Forecast", "Lower", "Upper"],
        rows,
        f"From {fit_name(fit)}, by {terms['scheme']} steps{how}, with a {100 * terms['level']:g}% band.",
    )


def summarize_curve_forecast(forecast: CurveForecastResult) -> Summary:
    return Summary([], [forecast_table(forecast)], forecast.notes, forecast.warnings)


def verdict(backtest: CurveBacktestResult) -> str:
    best = backtest._scores[backtest.winner]
    opening = f"{counted(backtest.steps, 'step')} ahead, over {counted(backtest._origins, 'forecast')},"
    if backtest.winner == BENCHMARK:
        return f"{opening} no model beats no change, whose error is {best['rmse_bp']:.2f} bp."
    evidence = "more than" if best["pvalue"] < 0.05 else "within"
    return (
        f"{opening} {backtest.winner} does best, at {best['rmse_bp']:.2f} bp or {best['ratio']:.3f} of no "
        f"change's error. That gain is {evidence} what chance would give at the 5% level."
    )


def backtest_table(backtest: CurveBacktestResult) -> Table:
    rows = [
        [
            name,
            decimals(score["rmse_bp"], 2),
            decimals(score["ratio"], 3),
            pvalue(score["pvalue"]),
            decimals(100 * score["coverage"], 0),
        ]
        for name, score in backtest._scores.items()
    ]
    note = (
        "The ratio and the Diebold-Mariano p-value are against no change. A -change forecast adds the "
        "model's expected move to the observed curve, where the others start from the fitted one. The Kalman "
        f"filter's parameters come from the first {backtest.window:,} dates."
    )
    header = ["Forecaster", "RMSE (bp)", "Ratio", "p-value", "In 95% band (%)"]
    return Table(f"curve-backtest-{backtest.steps}", "Forecasts of the curve", header, rows, note)


def summarize_curve_backtest(backtest: CurveBacktestResult) -> Summary:
    return Summary(
        [panel_line(backtest._panel)], [backtest_table(backtest)], [verdict(backtest)], backtest.warnings
    )


def summarize_potential_prices(result: PotentialPriceResult) -> Summary:
    headings = {
        "prices": "Price",
        "yields": "Yield (%)",
        "option_prices": str(result._record.get("option")).title(),
    }
    columns = {"Years": [f"{time:g}" for time in result._maturities]}
    for name, values in result._values.items():
        columns[headings[name]] = [
            decimals(100 * x, 3) if name == "yields" else decimals(x, 6) for x in values
        ]
        if name in result._stderr:
            columns[f"{headings[name]} std. error"] = [number(x, 2) for x in result._stderr[name]]
    terms = [key for key in ("strike", "expiry", "period", "paths", "seed") if key in result._record]
    note = ", ".join(f"{key} {result._record[key]:g}" for key in terms).capitalize()
    rows = list(zip(*columns.values(), strict=True))
    table = Table(
        slug("bonds", result.model), "Zero-coupon bonds that pay 1", list(columns), rows, note and f"{note}."
    )
    heading = f"{result.model}, from a short rate of {percent(result.rate, 4)}"
    if (probs := result._record.get("regime_probs")) is not None:
        mixed = f", averaged over the states with probabilities {', '.join(f'{p:.3f}' for p in probs)}"
        heading += f" in state {probs.argmax() + 1}" if probs.max() == 1 else mixed
    return Summary([heading], [table], (), result.warnings)
