"""What a saved fit of curves holds of its own: the yields, and the numbers that rebuild the curves."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.panel import YieldPanel
from ratefit.data.series import date_index
from ratefit.estimation.caveats import Caveat
from ratefit.estimation.curve_methods import choose_method, is_by_date, panel_problem
from ratefit.estimation.estimators.estimate import Estimate, Run
from ratefit.estimation.problem.panel import PanelProblem
from ratefit.estimation.results.curve_result import CurveResult
from ratefit.estimation.results.fitted_curves import DailyCurves, FittedCurves
from ratefit.estimation.results.panel_solution import PanelSolution
from ratefit.estimation.storage.integrity import AGREEMENT, check_data, check_text, check_variances, require
from ratefit.models.arrays import Floats
from ratefit.models.differences import central_points, central_slopes
from ratefit.models.panels.registry import build_family

VERSION = 2


def data_state(fitted: FittedCurves) -> dict[str, Any]:
    panel = fitted.panel
    dated = isinstance(panel.index, pd.DatetimeIndex)
    index = [when.isoformat()[:10] for when in panel.index] if dated else panel.index.tolist()
    yields = {field.name: getattr(panel, field.name) for field in fields(panel) if field.init}
    return {"yields": yields | {"index": index}, "index_name": panel.index.name}


def point_state(fitted: FittedCurves) -> dict[str, Any]:
    estimate = fitted.estimate
    if not isinstance(fitted, DailyCurves):
        return {
            "vector": estimate.point,
            "covariance": estimate.point_covariance,
            "vectors": estimate.kept_draws,
        }
    (coefficients, shapes), stderr = fitted.coefficients_and_shapes, fitted.estimates(slice(None))["stderr"]
    return {"coefficients": coefficients, "shapes": shapes, "reach": fitted.longest_fitted, "stderr": stderr}


def upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had the same vector, but of its quantities only the standard errors: see `rebuild`."""
    if record["format_version"] == VERSION:
        return record
    later = {
        "quantities": [],
        "covariances": {},
        "details": {"diagnostics": record["diagnostics"]},
        "at_maximum": True,
    }
    return {"versions": {}} | record | {"state": later | record["state"]}


def read_data(state: Mapping[str, Any], summary: Mapping[str, Any]) -> YieldPanel:
    """`summary` is what `YieldPanel.to_dict` gave when the fit was saved."""
    saved = state["yields"]
    known = {field.name: saved[field.name] for field in fields(YieldPanel) if field.name in saved}
    known = {name: tuple(value) if isinstance(value, list) else value for name, value in known.items()}
    check_text(known["columns"], "the names of its columns")
    dates, maturities = len(saved["index"]), len(saved["columns"])
    index = date_index(saved["index"]) if isinstance(saved["index"][0], str) else pd.Index(saved["index"])
    arrays: dict[str, Any] = {
        "values": np.array(saved["values"], float).reshape(dates, maturities),
        "maturities": _numbers(saved["maturities"], maturities),
        "periods": np.array(saved["periods"], np.int64).reshape(dates - 1),
    }
    panel = YieldPanel(**known | arrays | {"index": index.rename(state["index_name"])})
    check_data(panel, summary, panel.columns)
    return panel


def rebuild(
    record: Mapping[str, Any],
    path: Path,
    panel: YieldPanel,
    estimate: Callable[..., Estimate[Floats]],
    run: Run,
    caveats: tuple[Caveat, ...],
) -> FittedCurves:
    state, model, dates = record["state"], record["model"], len(panel)
    check_text(record["notes"], "its notes")
    notes = tuple(record["notes"])
    if is_by_date(model, choose_method(model, run.method, run.options)):
        family = build_family(model, run.options)
        coefficients = _numbers(state["coefficients"], dates, len(family.parameters) - family.dimensions)
        point = np.hstack([coefficients, _numbers(state["shapes"], dates, family.dimensions)])
        stderr = np.column_stack([_errors(state, name).reshape(dates) for name in family.parameters])
        found, longest = estimate([], point=point, notes=notes), _numbers(state["reach"], dates)
        require(np.isin(longest, panel.maturities).all(), "a curve ends at no maturity of its own")
        return DailyCurves(panel, family, found, run, caveats, stderr, longest)
    problem = panel_problem(panel, model, run.method, run.options)
    own: dict[str, Any] = {"point": _numbers(state["vector"], size := len(problem.model.lower))}
    if state["covariance"] is not None:
        check_variances(own.setdefault("point_covariance", _numbers(state["covariance"], size, size)))
        if record["format_version"] == 1:
            own["covariances"] = {problem.usual_errors: _from_errors(problem, state, **own)}
    require((state["vectors"] is None) == (state["draws"] is None), "it holds only part of a posterior")
    if state["vectors"] is not None:
        own["kept_draws"] = _numbers(state["vectors"], -1, size)
        require(len(own["kept_draws"]) > 1, "it holds too few draws")
    return PanelSolution(problem, estimate(problem.catalog.names, notes=notes, **own), run, caveats)


def checked(fitted: FittedCurves, record: Mapping[str, Any]) -> CurveResult:
    """Its numbers are worked out again, and must agree with the record's."""
    fit, pairs = CurveResult(fitted), list[tuple[Any, Any]]()
    for kind, values in fitted.estimates().items():
        pairs += [(record[kind][name], value) for name, value in values.items()]
    for saved, rebuilt in [*pairs, (record["rmse_bp"], fit.rmse_bp)]:
        agree = np.allclose(np.nan_to_num(np.array(saved, float)), np.nan_to_num(rebuilt), AGREEMENT, 1e-8)
        require(agree, "its parameters do not agree with its curves")
    return fit


def _from_errors(
    problem: PanelProblem, state: Mapping[str, Any], point: Floats, point_covariance: Floats
) -> Floats:
    """The quantities' covariance: the saved standard errors, and correlations by the delta method."""
    stderr = np.concatenate([_errors(state, name).ravel() for name in problem.catalog.shapes])
    slopes = central_slopes(problem.catalog.evaluate_all(list(central_points(point, 1e-6))), 1e-6)
    covariance = slopes @ point_covariance @ slopes.T
    with np.errstate(all="ignore"):
        ratios = stderr / np.sqrt(np.diag(covariance))
        return np.asarray(covariance * np.outer(ratios, ratios))


def _errors(state: Mapping[str, Any], name: str) -> Floats:
    errors = np.array(state["stderr"][name], float)
    require(not (errors < 0).any(), "a standard error is negative")
    return errors


def _numbers(saved: Any, *shape: int) -> Floats:
    numbers = np.array(saved, float).reshape(shape)
    require(np.isfinite(numbers).all(), "a number is missing")
    return numbers
