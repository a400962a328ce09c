"""Tables about fits."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.comparison.candidates import Candidate, ComparisonResult
from ratefit.estimation.problem.quantities import Quantity
from ratefit.estimation.results.estimates import HALF_LIFE, MEDIAN_UNBIASED, derived_quantities
from ratefit.estimation.results.result import Result, solution_of
from ratefit.models.interface.emission import DENSITIES
from ratefit.reports.rendering import formats
from ratefit.reports.rendering.formats import MISSING, decimals, number, places_for, uncertain
from ratefit.reports.rendering.table import Cell, Table
from ratefit.reports.tables.intervals import bootstrap_note, interval_notes

RESIDUAL_CHECKS = {
    "uniformity": "Forecast distribution is right",
    "normality": "Tails are right",
    "autocorrelation": "No autocorrelation is left",
    "arch": "No volatility clustering is left",
    "hong_li": "Densities are right as a whole",
}
#: Label, and whether it is a rate.
PREDICTIVE_CHECKS = {
    "change_sd": ("Standard deviation of changes", True),
    "change_kurtosis": ("Kurtosis of changes", False),
    "change_autocorrelation": ("Autocorrelation of changes", False),
    "size_autocorrelation": ("Autocorrelation of their sizes", False),
    "min_rate": ("Lowest rate", True),
    "max_rate": ("Highest rate", True),
}
_FIGURES = ["estimate", "stderr", "lower", "upper"]
_INDICES = "[i] is regime i, and [i,j] a move from i to j."
_ERRORS = {
    "sandwich": "sandwich errors, which allow for shocks that are not Gaussian",
    "hessian": "errors that take the model as true",
    "hac": "Newey and West's errors, which allow for autocorrelation",
    "posterior": "the posterior's quantiles",
}


def slug(*words: str) -> str:
    """The words as a name for a file or an anchor."""
    return re.sub(r"[^a-z0-9]+", "-", " ".join(words).lower()).strip("-")[:80]


def unit_of(quantity: Quantity) -> tuple[str, float]:
    """What follows its name in a label, and the factor that puts it in that unit."""
    if quantity.rate_like:
        return " (%)", 100.0
    if quantity.parameter == "logit_rate":
        return " (per point)", 0.01
    return (" (years)" if quantity.parameter in ("duration", HALF_LIFE) else ""), 1.0


def summary_table(fit: Result, intervals: str = "auto", resamples: int | None = None) -> Table:
    """One fit, with what a reader looks for first at the top, and any regimes as columns."""
    table = fit.estimates(intervals=intervals, resamples=resamples)
    entries = _summary_entries(fit, table)
    rows: list[list[Cell]] = []
    if fit.regimes == 1:
        header = ["", "Estimate", "Std. error", "2.5%", "97.5%", "Interval"]
        for label, by_regime in entries.items():
            row = by_regime[1]
            figures = (_figure(row, column, places_for(row["stderr"])) for column in _FIGURES)
            rows.append([label, *figures, row["method"] or MISSING])
        note = _estimates_note({fit.method: fit}, [table], name_methods=False)
    else:
        regimes = range(1, fit.regimes + 1)
        header = ["", *(f"Regime {regime}" for regime in regimes)]
        for label, by_regime in entries.items():
            cells = {at: with_interval(row, places_for(row["stderr"])) for at, row in by_regime.items()}
            if 0 in cells:
                cells = dict.fromkeys(regimes, "same") | {1: cells[0]}
            rows.append([label, *(cells.get(regime, MISSING) for regime in regimes)])
        note = _estimates_note({fit.method: fit}, [table], name_methods=True).replace(
            _INDICES, "In brackets are 95% intervals. A move is from the regime of its column."
        )
    if (table["method"] == "bootstrap").any():
        note += bootstrap_note(solution_of(fit), resamples)
    return Table("estimates", f"{fit.model} by {fit.method}", header, rows, note)


def _summary_entries(fit: Result, table: pd.DataFrame) -> dict[str, dict[int, pd.Series]]:
    """The figures by label and by regime, in the order shown. Regime 0 stands for all of several."""
    model = solution_of(fit).model
    own = {p.name for p in model.parameters}
    first = [HALF_LIFE, *(p.name for p in model.parameters), MEDIAN_UNBIASED, "duration", "stationary_prob"]
    order = {name: at for at, name in enumerate(first)}
    # A step's drift and any volatility are small, and are spoken of in basis points.
    small = {p.name for p in model.parameters + model.working if p.part == "volatility" or p.name not in own}
    entries: dict[str, dict[int, pd.Series]] = {}
    shown = sorted(_quantity_rows([fit], [table]), key=lambda each: order.get(each[0].parameter, len(order)))
    for quantity, shared, (row,) in shown:
        unit = unit_of(quantity)[0]
        if quantity.rate_like and quantity.parameter in small:
            unit, row[_FIGURES] = " (bp)", 100 * row[_FIGURES]
        origin, *target = quantity.regimes or (1 if fit.regimes == 1 else 0,)
        label = f"{quantity.parameter} to {target[0]}" if target else quantity.parameter
        entries.setdefault(label + unit, {})[0 if shared else origin] = row
    return dict(sorted(entries.items(), key=lambda entry: _move_order(entry[0])))


def _move_order(label: str) -> tuple[bool, bool, str]:
    """The moves come last, transitions first, and each kind by its target."""
    is_move = " to " in label
    return is_move, is_move and not label.startswith("transition"), label if is_move else ""


def estimates_table(candidate: Candidate) -> Table:
    """A model's estimates and intervals, with a column for each estimator."""
    rows: list[list[Cell]] = []
    fits = list(candidate.fits.values())
    tables = [fit.estimates() for fit in fits]
    for label, found in _rows(fits, tables):
        wanted = [places_for(row["stderr"]) for row in found]
        places = max((count for count in wanted if count is not None), default=None)
        rows.append([label, *(with_interval(row, places) for row in found)])
    rows.append(["log-likelihood", *(decimals(fit.loglik, 2) for fit in fits)])
    rows.append(["converged", *("yes" if fit.converged else "NO" for fit in fits)])
    title = f"{candidate.name}: estimates and 95% intervals"
    note = _estimates_note(candidate.fits, tables, name_methods=True)
    return Table(slug("estimates", candidate.name), title, ["", *candidate.fits], rows, note)


def ranking_table(comparison: ComparisonResult) -> Table:
    """Each model at its highest likelihood, best BIC first."""
    rows, least = [], comparison.ranking[0].best.bic
    for candidate in comparison.ranking:
        fit = candidate.best
        scores = (decimals(score, 1) for score in (fit.loglik, fit.aic, fit.bic, fit.bic - least))
        agreed = (
            "{agreed} of {starts}".format(**fit.diagnostics)
            if fit.diagnostics.get("starts", 1) > 1
            else MISSING
        )
        rows.append(
            [
                candidate.name,
                fit.method,
                str(solution_of(fit).problem.layout.parameter_count),
                *scores,
                agreed,
            ]
        )
    header = [
        "Model",
        "Estimator",
        "Parameters",
        "Log-likelihood",
        "AIC",
        "BIC",
        "BIC above best",
        "Starts that agreed",
    ]
    note = (
        "Each model at its highest likelihood, which is of the decimal rates given the first. "
        "Lower AIC and BIC are better."
    )
    return Table("models", "Models, best first", header, rows, note, labels=2)


def sampler_table(fits: Mapping[str, Result]) -> Table:
    """The convergence diagnostics of each posterior."""
    rows = []
    for label, fit in fits.items():
        found = {key: np.nan if value is None else value for key, value in fit.diagnostics.items()}
        figures = (("max_rhat", 3), ("min_ess", 0), ("min_tail_ess", 0), ("divergences", 0), ("min_bfmi", 2))
        rows.append(
            [label, f"{found['chains']} x {found['draws']}", *(decimals(found[key], n) for key, n in figures)]
        )
    header = [
        "Model",
        "Draws",
        "Largest R-hat",
        "Least bulk ESS",
        "Least tail ESS",
        "Divergences",
        "Least BFMI",
    ]
    note = "Sound chains have R-hat at most 1.01, ESS of 400 or more, no divergences and BFMI of 0.3 or more."
    return Table("sampler", "How the sampler fared", header, rows, note)


def priors_table(label: str, fit: Result) -> Table:
    """The prior of each parameter of a posterior."""

    def shown(value: Any) -> str:
        return f"[{', '.join(map(shown, value))}]" if isinstance(value, list) else f"{value:.3g}"

    rows = []
    for name, prior in (solution_of(fit).estimate.details.get("priors") or {}).items():
        arguments = ", ".join(f"{key} = {shown(value)}" for key, value in prior.items() if key != "dist")
        rows.append([name, f"{prior['dist']}({arguments})"])
    rows = rows or [["all", "as in the PyMC model that was supplied"]]
    return Table(
        slug("priors", label), f"{label}: priors, for decimal rates", ["Parameter", "Prior"], rows, labels=2
    )


def predictive_table(label: str, fit: Result) -> Table:
    """Statistics of the data, beside their ranges under the prior and the posterior."""
    prior, rows = fit.predictive_checks("prior"), list[list[Cell]]()
    for key, row in fit.predictive_checks().iterrows():
        name, is_rate = PREDICTIVE_CHECKS[key]
        scale = 100 if is_rate else 1

        def cell(found: pd.Series, scale: float = scale) -> Cell:
            median, lower, upper = (
                number(scale * found[column], 3) for column in ("median", "lower", "upper")
            )
            return median, f"({lower}, {upper})"

        before = cell(prior.loc[key]) if key in prior.index else MISSING
        rows.append(
            [
                name + " (%)" * is_rate,
                number(scale * row["observed"], 3),
                before,
                cell(row),
                decimals(row["pvalue"], 2),
            ]
        )
    note = (
        "Medians and 95% ranges over simulated series. The last column is the share of "
        "posterior series at or "
        "above the data: near 0 or 1, the model misses that feature."
    )
    header = ["", "Data", "Prior", "Posterior", "Share above"]
    return Table(slug("predictive", label), f"{label}: predictive checks", header, rows, note)


def residual_table(candidates: Sequence[Candidate]) -> Table:
    """The p-values of the residual tests, with a row for each model."""
    tests = {candidate.name: candidate.best.residual_tests() for candidate in candidates}
    first = next(iter(tests.values()))
    rows = [[name, *map(formats.pvalue, found["pvalue"])] for name, found in tests.items()]
    note = f"Below 0.05, the data rejects the heading. The tests, in order: {'; '.join(first['test'])}."
    return Table(
        "residuals",
        "Residual tests: p-values",
        ["Model", *(RESIDUAL_CHECKS[key] for key in first.index)],
        rows,
        note,
    )


def _rows(fits: Sequence[Result], tables: Sequence[pd.DataFrame]) -> Iterator[tuple[str, list[pd.Series]]]:
    """Each quantity's label, and its figures in each table."""
    for quantity, shared, rows in _quantity_rows(fits, tables):
        yield (quantity.parameter if shared else quantity.name) + unit_of(quantity)[0], rows


def _quantity_rows(
    fits: Sequence[Result], tables: Sequence[pd.DataFrame]
) -> Iterator[tuple[Quantity, bool, list[pd.Series]]]:
    """Each quantity, whether all regimes share it, and its figures in its unit. A shared one appears once."""
    solutions = [solution_of(fit) for fit in fits]
    quantities = list(solutions[0].problem.catalog.quantities)
    continuous = {p.name for p in solutions[0].model.parameters}
    after = sum(quantity.parameter in continuous for quantity in quantities)
    quantities[after:after] = dict.fromkeys(row for each in solutions for row in derived_quantities(each))
    tables = [table.reindex([quantity.name for quantity in quantities]) for table in tables]
    for quantity in quantities:
        siblings = [other.name for other in quantities if other.parameter == quantity.parameter]
        shared = len(quantity.regimes) == 1 and all(
            table.loc[siblings, "estimate"].nunique() == 1 for table in tables
        )
        of_moves = quantity.parameter == "generator" or quantity.parameter.startswith("logit_")
        diagonal = of_moves and len(quantity.regimes) == 2 and quantity.regimes[0] == quantity.regimes[1]
        absent = quantity.parameter == "generator" and all(fit.generator is None for fit in fits)
        if not (diagonal or absent or (shared and quantity.regimes != (1,))):
            scale = unit_of(quantity)[1]
            rows = [table.loc[quantity.name].copy() for table in tables]
            for row in rows:
                row[_FIGURES] *= scale
            yield quantity, shared, rows


def _figure(row: pd.Series, column: str, places: int | None) -> str:
    if math.isinf(row[column]):
        is_end = column in ("lower", "upper") and row["lower"] < row["upper"]
        return "unbounded" if is_end else "infinite"
    return uncertain(row[column], places)


def with_interval(row: pd.Series, places: int | None) -> Cell:
    estimate, lower, upper = (_figure(row, column, places) for column in ("estimate", "lower", "upper"))
    if math.isnan(row["lower"]) or estimate == lower == upper == "infinite":
        return estimate, ""
    return estimate, f"({lower})" if lower == upper == "unbounded" else f"({lower}, {upper})"


def _estimates_note(fits: Mapping[str, Result], tables: Sequence[pd.DataFrame], *, name_methods: bool) -> str:
    by_kind: dict[str, list[str]] = {}
    for label, fit in fits.items():
        if kind := solution_of(fit).errors:
            by_kind.setdefault(kind, []).append(label)
    notes = ["Time is in years."]
    if next(iter(fits.values())).regimes > 1:
        notes.append(_INDICES)
    model = solution_of(next(iter(fits.values()))).model
    if model.regressors:
        notes.append("theta is the level with every regressor at zero.")
    if model.transitions.varies:
        notes.append(
            "A logit is of a move against staying. transition, duration and stationary_prob are with the "
            "transition regressors at their sample means."
        )
    notes += [
        f"Intervals for {formats.listed(labels)} rest on {_ERRORS[kind]}." for kind, labels in by_kind.items()
    ]
    notes += interval_notes(tables, name_methods)
    by_density: dict[str, list[str]] = {}
    for label, fit in fits.items():
        by_density.setdefault(fit.density, []).append(label)
    notes += [
        f"The likelihood{f' for {formats.listed(labels)}' * (len(by_density) > 1)} uses {DENSITIES[density]}."
        for density, labels in by_density.items()
    ]
    return " ".join(notes)
