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
from ratefit.estimation.results.solution import Solution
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


def derived_quantities(solution: Solution[Any]) -> list[Quantity]:
    """The rows after the catalog's, which a linear drift adds."""
    if not (isinstance(solution, SeriesSolution) and solution.model.linear_drift):
        return []
    kappas = [quantity for quantity in solution.problem.catalog.quantities if quantity.parameter == "kappa"]
    rows = [kappa._replace(parameter=HALF_LIFE) for kappa in kappas]
    if len(kappas) == 1 and not solution.draws:
        rows.append(kappas[0]._replace(parameter=MEDIAN_UNBIASED))
    return rows


def estimates_table(
    fitted: Solution[Any], level: float, intervals: str = "auto", resamples: int | None = None
) -> pd.DataFrame:
    """A row for each quantity, with its standard error, its interval and that interval's method."""
    solution, names = fitted.original, fitted.problem.catalog.names
    level, count = fraction("level", level), check_intervals(intervals, resamples, bool(solution.draws))
    ends, methods = _usual_intervals(solution, level)
    if isinstance(solution, SeriesSolution):
        _refine(solution, level, intervals, count, ends, methods)
    methods[np.isnan(ends).all(axis=0)] = ""
    numbers, derived = np.column_stack([fitted.values, solution.stderr, *ends]), derived_quantities(solution)
    if derived and isinstance(solution, SeriesSolution):
        kappas = rows_of(solution.problem, "kappa")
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


def covariance_table(solution: Solution[Any], errors: str | None) -> pd.DataFrame:
    """Of the rows of `estimates_table`."""
    kinds = (
        {"posterior": solution.draws.covariance()} if solution.draws else dict(solution.estimate.covariances)
    )
    if not kinds:
        cause = "The likelihood is flat" if solution.problem.layout.size else "Every parameter is fixed"
        raise ModelError(f"{cause}, so there is no covariance.")
    of_series = solution if isinstance(solution, SeriesSolution) else None
    offered = [*kinds, "hac"] if of_series and solution.run.method in ("mle", "em", "euler", "ols") else kinds
    if errors is not None and errors not in offered:
        raise ModelError(
            f"This fit has no {errors!r} covariance. Choose from {', '.join(dict.fromkeys(offered))}."
        )
    if of_series and errors == "hac" and errors not in kinds:
        kinds = measure_curvature(of_series.problem, solution.point, errors).covariances
    names, derived = solution.problem.catalog.names, derived_quantities(solution)
    rows, slopes = np.arange(len(names)), np.ones(len(names) + len(derived))
    if of_series and derived:
        kappas = rows_of(of_series.problem, "kappa")
        rows = np.append(rows, np.resize(kappas, len(derived)))
        for at, (kappa, gain) in enumerate(zip(solution.values[kappas], _gains(of_series), strict=True)):
            slopes[len(names) + at] = -np.log(2) / (gain * kappa**2) if kappa > 0 else np.nan
    labels = names + [quantity.name for quantity in derived]
    covariance = kinds[errors or next(iter(kinds))][np.ix_(rows, rows)] * np.outer(slopes, slopes)
    return pd.DataFrame(covariance, labels, labels)


def _usual_intervals(solution: Solution[Any], level: float) -> tuple[Floats, Any]:
    """The catalog's ends (side, quantity) and their methods: a posterior's quantiles, or else Wald's."""
    values, stderr = solution.values, solution.stderr
    if solution.draws:
        ends, method = np.where(np.isnan(stderr), np.nan, solution.draws.interval(level)), "posterior"
    else:
        ends, method = (
            np.array(wald_intervals(solution.problem.catalog.quantities, values, stderr, level)),
            "wald",
        )
    return ends, np.full(len(values), method, object)


def _refine(
    solution: SeriesSolution, level: float, intervals: str, count: int, ends: Floats, methods: Any
) -> None:
    """Put a series' sounder intervals in the place of those. Later rules overrule earlier ones."""
    problem, values, stderr = solution.problem, solution.values, solution.stderr
    quantities = problem.catalog.quantities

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


def _gains(solution: SeriesSolution) -> list[float]:
    return [solution.model.reversion(row, solution.sample).gain for row in solution.point.working_params]


def _half_life(figures: Floats, gain: float) -> list[float]:
    """From kappa's four figures, those of the half-life. It is infinite without mean reversion."""
    kappa, stderr, lower, upper = figures
    with np.errstate(divide="ignore"):
        years, shortest, longest = np.log(2) / np.abs(np.maximum(gain * np.array([kappa, upper, lower]), 0))
    return [years, years * stderr / kappa if kappa > 0 else np.nan, shortest, longest]
