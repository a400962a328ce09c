"""A fit's table of estimates: which interval each quantity gets, and the rows that follow from kappa."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ratefit.estimation.estimators.uncertainty import measure_curvature, wald_intervals
from ratefit.estimation.intervals.bootstrap import FEWEST_RESAMPLES, RESAMPLES, bootstrap_ends
from ratefit.estimation.intervals.drift import rows_of
from ratefit.estimation.intervals.small_sample import bound_level, corrected_margins
from ratefit.estimation.options import fraction, whole_number
from ratefit.estimation.problem.quantities import Quantity
from ratefit.estimation.results.series_solution import SeriesSolution
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError

INTERVALS = ("auto", "wald", "bootstrap")
HALF_LIFE, MEDIAN_UNBIASED = "half_life", "kappa_median_unbiased"
_ENDS = ["lower", "upper"]


def check_intervals(intervals: str, resamples: int | None, is_posterior: bool) -> int:
    """Returns the number of resamples."""
    if intervals not in INTERVALS:
        raise ModelError(f"Unknown intervals {intervals!r}. Choose from {', '.join(INTERVALS)}.")
    if is_posterior and intervals != "auto":
        raise ModelError(f"A posterior's intervals are its own quantiles. For {intervals} ones, fit by mle.")
    if resamples is None:
        return RESAMPLES
    if intervals != "bootstrap":
        raise ModelError("resamples is for bootstrap intervals, so ask for those too.")
    return whole_number("resamples", resamples, FEWEST_RESAMPLES)


def derived_quantities(solution: SeriesSolution) -> list[Quantity]:
    """The rows after the catalog's, which a linear drift adds."""
    if not solution.model.linear_drift:
        return []
    kappas = [quantity for quantity in solution.problem.catalog.quantities if quantity.parameter == "kappa"]
    rows = [kappa._replace(parameter=HALF_LIFE) for kappa in kappas]
    if len(kappas) == 1 and not solution.draws:
        rows.append(kappas[0]._replace(parameter=MEDIAN_UNBIASED))
    return rows


def estimates_table(
    solution: SeriesSolution, level: float, intervals: str, resamples: int | None
) -> pd.DataFrame:
    level, count = fraction("level", level), check_intervals(intervals, resamples, bool(solution.draws))
    ends, methods = _intervals(solution, level, intervals, count)
    methods[np.isnan(ends).all(axis=0)] = ""
    names, kappas = solution.problem.catalog.names, rows_of(solution.problem, "kappa")
    numbers = np.column_stack([solution.values, solution.stderr, *ends])
    if derived := derived_quantities(solution):
        rows = [_half_life(numbers[at], gain) for at, gain in zip(kappas, _gains(solution), strict=True)]
        if derived[-1].parameter == MEDIAN_UNBIASED:
            rows.append([solution.confidence.kappa_at(0, np.zeros(1))[0], *numbers[kappas[0], 1:]])
        numbers, methods = (
            np.vstack([numbers, rows]),
            np.append(methods, np.resize(methods[kappas], len(rows))),
        )
    index = pd.Index(names + [quantity.name for quantity in derived], name="name")
    return pd.DataFrame(numbers, index, ["estimate", "stderr", *_ENDS]).assign(method=methods.astype(str))


def estimates_record(table: pd.DataFrame) -> dict[str, Any]:
    """For JSON, which has no infinity: `unbounded` names the ends that the data do not set."""
    return {
        name: row | {"unbounded": [end for end in _ENDS if np.isinf(row[end])]}
        for name, row in table.to_dict("index").items()
    }


def covariance_table(solution: SeriesSolution, errors: str | None) -> pd.DataFrame:
    kinds = (
        {"posterior": solution.draws.covariance()} if solution.draws else dict(solution.estimate.covariances)
    )
    if not kinds:
        raise ModelError("Every parameter is fixed, so there is no covariance.")
    offered = [*kinds, "hac"] if solution.run.method in ("mle", "em", "euler", "ols") else kinds
    if errors is not None and errors not in offered:
        raise ModelError(
            f"This fit has no {errors!r} covariance. Choose from {', '.join(dict.fromkeys(offered))}."
        )
    if errors == "hac" and errors not in kinds:
        kinds = measure_curvature(solution.problem, solution.point, errors).covariances
    names, derived = solution.problem.catalog.names, derived_quantities(solution)
    rows, slopes = np.arange(len(names)), np.ones(len(names) + len(derived))
    if derived:
        kappas = rows_of(solution.problem, "kappa")
        rows = np.append(rows, np.resize(kappas, len(derived)))
        for at, (kappa, gain) in enumerate(zip(solution.values[kappas], _gains(solution), strict=True)):
            slopes[len(names) + at] = -np.log(2) / (gain * kappa**2) if kappa > 0 else np.nan
    labels = names + [quantity.name for quantity in derived]
    covariance = kinds[errors or next(iter(kinds))][np.ix_(rows, rows)] * np.outer(slopes, slopes)
    return pd.DataFrame(covariance, labels, labels)


def _intervals(solution: SeriesSolution, level: float, intervals: str, count: int) -> tuple[Floats, Any]:
    """The catalog's ends (side, quantity), and their methods. Later rules overrule earlier ones."""
    problem, values, stderr = solution.problem, solution.values, solution.stderr
    quantities = problem.catalog.quantities
    if solution.draws:
        ends, method = np.where(np.isnan(stderr), np.nan, solution.draws.interval(level)), "posterior"
    else:
        ends, method = np.array(wald_intervals(quantities, values, stderr, level)), "wald"
    methods = np.full(len(values), method, object)

    def overrule(better: Floats, method: str) -> None:
        known = ~np.isnan(better).any(axis=0)
        ends[:, known], methods[known] = better[:, known], method

    if not solution.draws and intervals != "wald" and solution.estimate.covariances:
        margins = corrected_margins(problem, solution.estimate, level) / special.ndtri(0.5 + level / 2)
        sides = [wald_intervals(quantities, values, stderr * margins[side], level)[side] for side in (0, 1)]
        overrule(np.array(sides), "small-sample")
        if intervals == "bootstrap":
            overrule(
                bootstrap_ends(problem, values, stderr, solution.confidence.resamples(count), level),
                "bootstrap",
            )
        for at, span in solution.confidence.drift_intervals(level).items():
            ends[:, at], methods[at] = span
    for name in solution.profiled:
        if methods[at := problem.catalog.names.index(name)] != "bootstrap":
            ends[:, at] = solution.profile_interval(
                name, level if intervals == "wald" else bound_level(level)
            )
            methods[at] = "profile"
    return ends, methods


def _gains(solution: SeriesSolution) -> list[float]:
    return [solution.model.reversion(row, solution.sample).gain for row in solution.point.working_params]


def _half_life(figures: Floats, gain: float) -> list[float]:
    """From kappa's four figures, those of the half-life. It is infinite without mean reversion."""
    kappa, stderr, lower, upper = figures
    with np.errstate(divide="ignore"):
        years, shortest, longest = np.log(2) / np.abs(np.maximum(gain * np.array([kappa, upper, lower]), 0))
    return [years, years * stderr / kappa if kappa > 0 else np.nan, shortest, longest]
