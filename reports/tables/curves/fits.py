"""Fitted curves as tables and summaries."""

from collections.abc import Sequence

import numpy as np

from ratefit.data.panel import YieldPanel
from ratefit.estimation.results.curve_result import CurveResult, fitted_of, panel_solution_of
from ratefit.models.arrays import Floats
from ratefit.reports.rendering.formats import counted, decimals, number
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.fits import slug
from ratefit.reports.tables.summary import Summary

_RATES = {
    "beta0",
    "beta1",
    "beta2",
    "beta3",
    "theta",
    "risk_neutral_theta",
    "rate",
    "alpha",
    "noise",
    "drift",
}
_RATES |= {"level", "slope", "curvature", "mean", "volatility", "shock_sd", "sigma1", "sigma2", "sigma3"}


def panel_line(panel: YieldPanel) -> str:
    """A panel's source, length and dates, in one line."""
    if len(panel) == 1:
        return f"{panel.source}: the curve of {panel.label(0)}"
    return f"{panel.source}: {len(panel):,} {panel.frequency} curves, {panel.label(0)} to {panel.label(-1)}"


def fit_name(fit: CurveResult) -> str:
    """Such as "gaussian3 by mle"."""
    return f"{fit.model} by {fit.method}"


def in_units(name: str) -> tuple[str, float]:
    """A parameter's label, and the factor that it is shown in."""
    return (f"{name} (%)", 100) if name in _RATES else (f"{name} (years)" if name[:3] == "tau" else name, 1)


def error_line(fit: CurveResult) -> str:
    """A sentence with the fit's root mean square and largest errors."""
    largest = decimals(float(fitted_of(fit).error_sizes(None)["max_error_bp"]), 1)
    typical = f"a root mean square error of {fit.rmse_bp:.2f} bp"
    return f"{fit_name(fit)} has {typical}, and a largest error of {largest} bp."


def summarize_curves(fit: CurveResult) -> Summary:
    """A curve fit's parameters and errors, with its notes and warnings."""
    notes = [error_line(fit), *run_notes(fit), *fit.panel.notes]
    return Summary(
        [panel_line(fit.panel), fitted_of(fit).model.equation], curve_tables(fit), notes, fit.warnings
    )


def run_notes(fit: CurveResult) -> list[str]:
    """Sentences on the likelihood and on how the search or the sampler fared."""
    notes, found, run = [], fit.diagnostics, "Converged" if fit.converged else "DID NOT CONVERGE"
    if scores := fitted_of(fit).scores:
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
    return [*notes, *fitted_of(fit).estimate.notes]


def curve_tables(fit: CurveResult) -> list[Table]:
    """The tables of a curve fit's parameters, and of its errors by maturity."""
    chain = [_chain_table(fit)] if "generator" in fitted_of(fit).params else []
    factors = [_factor_table(fit)] if "correlation" in fitted_of(fit).params else []
    return [_parameter_table(fit), *chain, *factors, _maturity_table(fit)]


def _ranges(fit: CurveResult) -> dict[str, Floats]:
    """Each parameter's least, median and greatest value over the dates."""
    return {name: np.quantile(values, [0, 0.5, 1]) for name, values in fitted_of(fit).params.items()}


def _factor_table(fit: CurveResult) -> Table:
    """A column for each factor, which is its own equation's."""
    fitted, rows = fitted_of(fit), []
    names = list(fitted.state_columns)

    def cells(values: Floats, errors: Floats) -> list[str]:
        pairs = zip(values, errors, strict=True)
        return [number(x, 4) + (f" ({number(error, 2)})" if error > 1e-12 else "") for x, error in pairs]

    for name, values in fitted.params.items():
        (label, factor), errors = in_units(name), fit.stderr[name]
        if np.ndim(values) == 1 and name != "noise":
            rows.append([label, *cells(factor * values, factor * errors)])
        elif np.ndim(values) == 2:
            link = "with" if name == "correlation" else "on"
            rows += [
                [f"{name} {link} {other}", *cells(values[:, at], errors[:, at])]
                for at, other in enumerate(names)
            ]
    header = ["", *(name.capitalize() for name in names)]
    note = "Each column is one factor's equation. Standard errors are in brackets."
    return Table(slug("factors", fit_name(fit)), "The factors' real-world law", header, rows, note)


def _parameter_table(fit: CurveResult) -> Table:
    by_date, rows = panel_solution_of(fit) is None, []
    ranges = _ranges(fit) if by_date and len(fit.panel) > 1 else {}
    table = fit.estimates()
    table = table.loc[fit.panel.index[-1]] if ranges else table
    for name, value in fitted_of(fit).estimates()["params"].items():
        if not np.ndim(value):
            (label, factor), (estimate, stderr, lower, upper, _) = in_units(name), table.loc[name]
            values = (estimate, stderr, *ranges.get(name, (lower, upper)))
            rows.append([label, *(number(factor * float(x)) for x in values)])
    header = ["Parameter", fit.panel.label(-1) if by_date else "Estimate", "Std. error"]
    header += ["Least", "Median", "Greatest"] if ranges else ["95% from", "to"]
    return Table(slug("parameters", fit_name(fit)), f"Parameters of {fit_name(fit)}", header, rows)


def _chain_table(fit: CurveResult) -> Table:
    g, generator = fit.params["g"], fit.params["generator"]
    rows = [
        [str(at), *(number(x, 3) for x in row)] for at, row in enumerate(np.column_stack([g, generator]), 1)
    ]
    header = ["State", "g", *(f"To {at + 1}" for at in range(len(g)))]
    return Table(slug("chain", fit_name(fit)), "The chain: g, and the jump rates a year", header, rows)


def _maturity_table(fit: CurveResult) -> Table:
    panel, sizes = fit.panel, fitted_of(fit).error_sizes(0)
    fitted_to = np.isfinite(panel.values[-1]) | (panel.maturities <= fitted_of(fit).longest_fitted[-1])
    columns = {
        "Observed (%)": (100 * panel.values[-1], 3),
        "Fitted (%)": (100 * np.where(fitted_to, fitted_of(fit).curves(panel.maturities)[-1], np.nan), 3),
        "Error (bp)": (fitted_of(fit).errors_bp[-1], 1),
    }
    note = ""
    if len(panel) > 1:
        columns |= {"RMSE (bp)": (sizes["rmse_bp"], 1), "Largest (bp)": (sizes["max_error_bp"], 1)}
        note = f"The first three columns are of {panel.label(-1)}, and the others are over all dates."
    if np.ndim(noise := fitted_of(fit).params.get("noise", 0)):
        columns["Noise (bp)"] = (1e4 * np.asarray(noise), 1)
    rows = [
        [label, *(decimals(values[at], places) for values, places in columns.values())]
        for at, label in enumerate(panel.columns)
        if np.isfinite(sizes["rmse_bp"][at])
    ]
    return Table(
        slug("errors", fit_name(fit)), "Yields and errors by maturity", ["Maturity", *columns], rows, note
    )


def comparison_table(fits: Sequence[CurveResult]) -> Table:
    """The errors of several curve fits, side by side."""
    rows = [
        [
            fit.model,
            fit.method,
            f"{fitted_of(fit).parameter_count}{' a date' if panel_solution_of(fit) is None else ''}",
            *(
                decimals(float(x), 2)
                for x in (fitted_of(fit).mean_rmse_bp, *fitted_of(fit).error_sizes(None).values())
            ),
        ]
        for fit in fits
    ]
    header = ["Model", "Method", "Parameters", "Mean RMSE of a date", "RMSE", "Largest"]
    return Table("curve-errors", "Errors in basis points", header, rows, labels=2)
