"""Default risk as tables and as a summary."""

import math

from ratefit.estimation.valuation.credit.result import Assessment, DefaultResult, assessment_of
from ratefit.estimation.valuation.pricing.prices import PricingState
from ratefit.models.arrays import Floats
from ratefit.models.credit.firm import Firm
from ratefit.reports.rendering.formats import MISSING, decimals
from ratefit.reports.rendering.table import Cell, Table
from ratefit.reports.tables.prices import bands_note, state_line
from ratefit.reports.tables.summary import Summary

METHODS = {
    "closed-form": "in closed form",
    "fortet": "by Fortet's equation over time and the rate",
    "fortet-1d": "by Lin's one-dimensional approximation to Fortet's equation",
    "tree": "on the coupled trinomial tree",
    "monte-carlo": "by simulation",
}
#: Each quantity's heading, the factor that it is shown in, and its decimals.
COLUMNS = {
    "probabilities": ("Default probability (%)", 100, 2),
    "prices": ("Risky bond", 1, 4),
    "spreads": ("Credit spread (bp)", 1e4, 1),
}


def summarize_default_risk(result: DefaultResult) -> Summary:
    """Lay out the firm, its default risk by horizon, and any other correlations."""
    assessment = assessment_of(result)
    firm = assessment.firm
    heading = [
        f"Rate: {state_line(assessment.riskless.setting)}.",
        f"Firm: worth {firm.value:g}, with a volatility of {100 * firm.volatility:g}% and a correlation of "
        f"{firm.correlation:zg} with the rate.",
        _rule(firm),
    ]
    sweeps = [
        _by_correlation(assessment, name)
        for name in ("probabilities", "spreads")
        if len(assessment.curves) > 1
    ]
    return Summary(heading, [_term_structure(assessment), *sweeps], result.notes, result.warnings)


def _rule(firm: Firm) -> str:
    events = []
    if firm.barrier:
        (_, *later), (first, *levels) = firm.barrier
        change = f" today and {levels[-1]:g} in {later[-1]:g} years" if later else ""
        events.append(f"first falls to a barrier of {first:g}{change}")
    if firm.debt:
        events.append(f"is below a debt of {firm.debt:g} at the horizon")
    line = f"It defaults if its value {', or '.join(events)}."
    if not firm.leverage:
        return line
    speed, target, sensitivity, _ = firm.leverage
    return (
        f"{line} From today its borrowing changes: leverage reverts to {target:.1%} at a speed of {speed:g}, "
        f"with a sensitivity of {sensitivity:g} to the rate."
    )


def _term_structure(assessment: Assessment[PricingState]) -> Table:
    (values, errors), bands = assessment.own, assessment.bands
    columns: dict[str, list[Cell]] = {"Years": [f"{time:g}" for time in assessment.horizons]}
    for name, (heading, _, _) in COLUMNS.items():
        columns[heading] = [*_shown(name, values[name])]
        if bands and name != "prices":
            ends = zip(
                _shown(name, values[name]), *(_shown(name, end) for end in bands.ends[name]), strict=True
            )
            columns[heading] = [(value, f"[{lower}, {upper}]") for value, lower, upper in ends]
        if name == "probabilities":
            if assessment.simulation:
                columns["Std. error"] = [*_shown(name, errors[name])]
            columns["Riskless bond"] = [*_shown("prices", assessment.riskless.values["prices"])]
    note = f"Solved {METHODS[assessment.method]}"
    if run := assessment.simulation:
        note += f", with {run['paths']:,} paths (seed {run['seed']})"
    elif (error := errors["probabilities"].max()) > 0:
        note += f", with a numerical error of about {error:.0e} in a probability"
    note += f". Each bond promises 1, and after a default pays {assessment.recovery:g} at its maturity."
    if bands:
        note += bands_note(bands)
    rows = list(zip(*columns.values(), strict=True))
    return Table("default-risk", "Risk-neutral default risk", list(columns), rows, note)


def _by_correlation(assessment: Assessment[PricingState], name: str) -> Table:
    columns = [_shown(name, curve.values[name]) for curve in assessment.curves.values()]
    rows = [[f"{time:g}", *cells] for time, *cells in zip(assessment.horizons, *columns, strict=True)]
    header = ["Years", *(f"{correlation:zg}" for correlation in assessment.curves)]
    return Table(f"{name}-by-correlation", f"{COLUMNS[name][0]}, by correlation", header, rows)


def _shown(name: str, values: Floats) -> list[str]:
    _, factor, places = COLUMNS[name]
    return [decimals(factor * value, places) if math.isfinite(value) else MISSING for value in values]
