"""A fit's main figures in words, with a column for each regime; and what a posterior owes to its prior."""

import numpy as np

from ratefit.estimation.bayes.sensitivity import prior_influence
from ratefit.estimation.comparison.candidates import Candidate
from ratefit.estimation.comparison.stability import HALVES, Stability
from ratefit.estimation.results.result import Result, solution_of
from ratefit.models.conditional.extensions import phrases_of
from ratefit.reports.rendering.formats import MISSING, chance, decimals, number, places_for
from ratefit.reports.rendering.table import Cell, Table
from ratefit.reports.tables.fits import slug, unit_of, with_interval

_FIGURES = ["estimate", "stderr", "lower", "upper"]
_MEANINGS = {
    "half_life": "Half-life of a deviation",
    "theta": "Level that it reverts to, theta",
    "duration": "Expected stay",
    "kappa": "Speed of reversion, kappa",
    "sigma": "Volatility, sigma",
    "gamma": "Elasticity of the volatility, gamma",
    "lower": "Floor, lower",
    "width": "Softness of the floor, width",
    "phi1": "Share of the last change that carries on, phi1",
    "alpha": "Reaction of the volatility, alpha",
    "beta": "Persistence of the volatility, beta",
    "nu": "Degrees of freedom of the shocks, nu",
}
_LEADING = ("half_life", "theta", "duration")


def main_figures(name: str, fit: Result) -> Table:
    """A fit's main estimates under their meanings in words, with a column for each regime."""
    solution, table = solution_of(fit), fit.estimates()
    parameters = {p.name: p for p in solution.model.parameters}
    # These letters mean something else in a model without a moving volatility.
    meanings = _MEANINGS if solution.model.has_history else _MEANINGS | {"alpha": "alpha", "beta": "beta"}

    def row(parameter: str) -> list[Cell]:
        in_percent = parameter in parameters and parameters[parameter].rate_like
        unit = " (%)" if in_percent else " (years)" if parameter in ("half_life", "duration") else ""
        labels = (
            [f"{parameter}[{regime + 1}]" for regime in range(fit.regimes)]
            if fit.regimes > 1
            else [parameter]
        )
        if not set(labels) <= set(table.index):
            return []
        figures = table.loc[labels, _FIGURES].astype(float) * (100 if in_percent else 1)
        cells = [with_interval(own, places_for(own["stderr"])) for _, own in figures.iterrows()]
        return [meanings.get(parameter, parameter) + unit, *cells]

    rows: list[list[Cell]] = [
        ["Typical move in one step (bp)", *(number(1e4 * move, 2) for move in solution.typical_moves)]
    ]
    leading = [row(parameter) for parameter in _LEADING]
    if fit.regimes > 1:
        leading.append(["Share of the time", *map(chance, fit.stationary_probs)])
        leading.append([f"Probability at {fit.rates.label(-1)}", *map(chance, fit.filtered_probs.iloc[-1])])
    others = [row(parameter) for parameter in parameters if parameter not in _LEADING]
    header = [f"Regime {regime + 1}" for regime in range(fit.regimes)] if fit.regimes > 1 else ["Estimate"]
    remarks = [phrase.remark for phrase in phrases_of(solution.model.extensions) if phrase.remark]
    note = " ".join([f"By {fit.method}, with 95% intervals in brackets.", *remarks])
    shown = [*rows, *filter(None, [*leading, *others])]
    return Table(slug("figures", name), f"{fit.model}: the main figures", ["", *header], shown, note)


def prior_table(label: str, fit: Result, candidate: Candidate) -> Table:
    """How far each parameter's posterior depends on its prior."""
    maximum = solution_of(candidate.best).point if candidate.best.idata is None else None
    rows = [
        [name, decimals(100 * row["prior_share"], 1), decimals(row["shift"], 2)]
        for name, row in prior_influence(solution_of(fit).problem, fit.idata, maximum).iterrows()
    ]
    note = (
        "The prior's share is its precision over the posterior's, both from interquartile ranges: under "
        "10%, the data decide. The shift is the posterior's median less the maximum-likelihood estimate, "
        "in posterior sds."
    )
    header = ["Parameter", "The prior's share (%)", "Shift from the maximum"]
    return Table(slug("prior-influence", label), f"{label}: what it owes to its prior", header, rows, note)


def halves_table(stability: Stability) -> Table:
    """The estimates on each half of the series, and the gap between them."""
    rates, gaps = stability.fit.rates, stability.gaps
    quantities = {q.name: q for q in solution_of(stability.fit).problem.catalog.quantities}
    halves = [stability.table.loc[half] for half in HALVES]
    rows: list[list[Cell]] = []
    for name in halves[0].index:
        unit, scale = unit_of(quantities[name])
        figures = [half.loc[name, _FIGURES].astype(float) * scale for half in halves]
        cells = [with_interval(own, places_for(own["stderr"])) for own in figures]
        rows.append(
            [name + unit, *cells, decimals(gaps[name], 1) if np.isfinite(gaps.get(name, np.nan)) else MISSING]
        )
    spans = [
        f"{rates.label(half['first'].iloc[0])} to {rates.label(half['last'].iloc[0])}" for half in halves
    ]
    note = "A gap beyond 2 or 3 standard errors suggests that the parameter has changed."
    title = f"{stability.fit.model}: each half of the series"
    return Table("halves", title, ["", *spans, "Gap in standard errors"], rows, note)
