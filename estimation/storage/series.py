"""What a saved fit of a series holds of its own: the rates, and the working values by regime."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ratefit.data.errors import DataError
from ratefit.data.series import RateSeries
from ratefit.estimation.caveats import Caveat
from ratefit.estimation.estimators.estimate import Estimate, Run
from ratefit.estimation.problem.regressors import digest
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.results.result import Result
from ratefit.estimation.results.series_solution import SeriesSolution
from ratefit.estimation.storage.integrity import AGREEMENT, check_data, check_types, is_number, require
from ratefit.models.interface.parameters import Point
from ratefit.models.registry import MODELS, base_name, find_model
from ratefit.models.regressors import add_regressors

VERSION = 3


def data_state(solution: SeriesSolution) -> dict[str, Any]:
    rates = solution.problem.rates
    return {"rates": rates._to_record(), "regressors_sha256": _digest(rates)}


def point_state(solution: SeriesSolution) -> dict[str, Any]:
    columns = zip(solution.model.working, solution.point.working_params.T, strict=True)
    return {
        "values": {p.name: column for p, column in columns},
        "transition": solution.point.transition,
        "settled": solution.problem.constraints.settled,
    }


def upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """Versions 1 and 2 had no hash of the regressors, and left the maximum in two cases only."""
    if record["format_version"] == VERSION:
        return record
    check_types(record)
    state = record["state"]
    left = record["method"] == "gmm" or "uncorrected_kappa" in state["details"].get("diagnostics", {})
    return record | {"state": {"at_maximum": not left, "regressors_sha256": None} | state}


def read_data(state: Mapping[str, Any], summary: Mapping[str, Any]) -> RateSeries:
    """`summary` is what `RateSeries.to_dict` gave when the fit was saved."""
    rates = RateSeries._from_record(state["rates"])
    require(len(rates) > 1 and rates.values.ndim == 1, "its rates, dates and steps differ in number")
    check_data(rates, summary, [rates.name])
    require(np.isfinite(rates.values).all(), "a rate is missing")
    require(is_number(rates.tick) and rates.tick >= 0, "its tick is not a size")
    require(rates.tick == summary["tick"], "it gives two values for the tick")
    for name, values in rates.regressors.items():
        whole = values.shape == rates.values.shape and np.isfinite(values[1:]).all()
        require(whole, f"its regressor {name} lacks a value")
    require(state["regressors_sha256"] in (None, _digest(rates)), "its regressors do not match their hashes")
    return rates


def rebuild(
    record: Mapping[str, Any],
    path: Path,
    rates: RateSeries,
    estimate: Callable[..., Estimate],
    run: Run,
    caveats: tuple[Caveat, ...],
) -> SeriesSolution:
    state = record["state"]
    if (base := base_name(record["model"])) not in MODELS:
        raise DataError(
            f"{path.name} is a fit of {base!r}, which this ratefit does not have. If it is your own "
            "model, call define_model first."
        )
    model = find_model(record["model"], shift=record.get("shift", 0.0), density=record.get("density"))
    model = model.with_options(transitions=record.get("transitions"), stationary=record.get("stationary"))
    model = add_regressors(model, record.get("regressors", ()), record.get("transition_regressors", ()))
    problem = SeriesProblem(rates, model, record["fix"], state.get("settled"))
    values = np.column_stack([np.array(state["values"][p.name], float) for p in problem.model.working])
    point, trace = Point(values, np.array(state["transition"], float)), record["loglik_trace"]
    for saved, expected in zip(point, problem.guess, strict=True):
        fits = np.shape(saved) == np.shape(expected) and np.isfinite(saved).all()
        require(fits, "its parameters do not fit its model")
    for parameter, column in zip(problem.model.working, values.T, strict=True):
        require(not parameter.positive or column.min() >= 0, f"its {parameter.name} is negative")
    numbers = isinstance(trace, list) and all(value is None or is_number(value) for value in trace)
    require(numbers, "its trace is not numbers")
    return SeriesSolution(
        problem, estimate(problem.catalog.names, point=point, trace=tuple(trace)), run, caveats
    )


def checked(solution: SeriesSolution, record: Mapping[str, Any]) -> Result:
    """What is estimated must agree with the table that the fit had when it was saved."""
    model, estimates = solution.model, record["estimates"]
    with np.errstate(all="ignore"):
        matrix = model.matrix(solution.point)
        sums_to_one = np.allclose(matrix.sum(axis=-1), 1, atol=AGREEMENT)
        require(matrix.min() > -AGREEMENT and sums_to_one, "its transitions are not probabilities")
        logits = model.transitions.fixable if model.transitions.varies else ()
        estimated = {"transition", *logits, *(parameter.name for parameter in model.working)}
        for quantity, value in zip(solution.problem.catalog.quantities, solution.values, strict=True):
            if quantity.parameter in estimated and quantity.name in estimates and math.isfinite(value):
                stated = estimates[quantity.name]["estimate"]
                agrees = math.isclose(stated, value, rel_tol=AGREEMENT, abs_tol=1e-12)
                require(agrees, f"it gives two values for {quantity.name}")
    return Result(solution, solution.warnings)


def _digest(rates: RateSeries) -> dict[str, str]:
    return digest({name: values[1:] for name, values in rates.regressors.items()})
