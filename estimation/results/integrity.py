"""Whether the parts of a saved fit agree with one another. Each check raises a ValueError that says how not.

Compiled kernels trust their arrays, so these come before any of them runs. The file holds its estimates
twice, once to read and once to rebuild from, and a change to either shows as a difference. No likelihood is
compared, so that a later release may correct one and still open the file.
"""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ratefit.data.dates.spacing import FREQUENCIES, REGULAR
from ratefit.data.series import RateSeries
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.results.series_solution import SeriesSolution
from ratefit.models.interface.parameters import Point

_TYPES: dict[str, Any] = {
    "model": str,
    "method": str,
    "converged": bool,
    "seed": int,
    "options": dict,
    "versions": dict,
    "warnings": list,
    "loglik_trace": list,
}
#: Rounding is far below this, and so is the difference between machines.
_AGREEMENT = 1e-6


def check_types(record: Mapping[str, Any]) -> None:
    for name, kind in _TYPES.items():
        _require(isinstance(record[name], kind), f"its {name} is of the wrong type")
    details = record["state"]["details"]
    _require(isinstance(details, dict), "its details are of the wrong type")
    _require(isinstance(details.get("diagnostics", {}), dict), "its diagnostics are of the wrong type")
    _require(all(isinstance(text, str) for text in record["warnings"]), "its warnings are not text")
    _require(
        all(isinstance(value, Real | None) for value in record["loglik_trace"]), "its trace is not numbers"
    )


def check_rates(rates: RateSeries, summary: Mapping[str, Any]) -> None:
    """`summary` is what `RateSeries.to_dict` gave when the fit was saved."""
    count = rates.values.size
    shapes = rates.values.shape, rates.index.shape, rates.periods.shape
    _require(
        count > 1 and shapes == ((count,), (count,), (count - 1,)),
        "its rates, dates and steps differ in number",
    )
    _require(_is_finite(rates.dt) and rates.dt > 0 and rates.periods.min() > 0, "a step has no length")
    _require(rates.sha256 == summary["sha256"], "its rates do not match their hash")
    _require(np.isfinite(rates.values).all(), "a rate is missing")
    _require(rates.index.is_monotonic_increasing and rates.index.is_unique, "its dates are out of order")
    _require(_is_finite(rates.tick) and rates.tick >= 0, "its tick is not a size")
    _require(rates.frequency in (*FREQUENCIES, REGULAR), "its frequency is unknown")
    for name in ("tick", "frequency"):
        _require(getattr(rates, name) == summary[name], f"it gives two values for the {name}")
    words = rates.name, rates.source, *rates.notes, *rates.warnings
    _require(all(isinstance(text, str) for text in words), "the notes on its rates are not text")


def check_point(problem: SeriesProblem, point: Point) -> None:
    for saved, expected in zip(point, problem.constraints.guess, strict=True):
        fits = np.shape(saved) == np.shape(expected) and np.isfinite(saved).all()
        _require(fits, "its parameters do not fit its model")
    for parameter, column in zip(problem.model.working, point.working_params.T, strict=True):
        _require(not parameter.positive or column.min() >= 0, f"its {parameter.name} is negative")


def check_solution(solution: SeriesSolution, estimates: Mapping[str, Any]) -> None:
    """`estimates` is the table that the fit had when it was saved, by name."""
    model, point = solution.model, solution.point
    with np.errstate(all="ignore"):
        matrix = model.matrix(point)
        sums_to_one = np.allclose(matrix.sum(axis=-1), 1, atol=_AGREEMENT)
        _require(matrix.min() > -_AGREEMENT and sums_to_one, "its transitions are not probabilities")
        estimated = {"transition", *(parameter.name for parameter in model.working)}
        for quantity, value in zip(solution.problem.catalog.quantities, solution.values, strict=True):
            if quantity.parameter in estimated and quantity.name in estimates and math.isfinite(value):
                stated = estimates[quantity.name]["estimate"]
                agrees = math.isclose(stated, value, rel_tol=_AGREEMENT, abs_tol=1e-12)
                _require(agrees, f"it gives two values for {quantity.name}")
    for covariance in solution.estimate.covariances.values():
        variances = np.nan_to_num(np.diag(covariance))
        _require(variances.min() >= -_AGREEMENT * max(variances.max(), 0), "a variance is negative")


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
