"""A fit on a longer history: its estimate carried over, or a refit that starts from it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ratefit.data.panel import YieldPanel
from ratefit.data.regressors import Regressors, attach
from ratefit.data.series import RateSeries
from ratefit.data.updating import extended
from ratefit.estimation.bayes.estimator import with_new_observations
from ratefit.estimation.caveats import issue
from ratefit.estimation.curve_methods import as_needed, estimate_curves, solve_panel
from ratefit.estimation.methods import solve_series
from ratefit.estimation.progress import Progress
from ratefit.estimation.results.curve_result import CurveResult, fitted_of
from ratefit.estimation.results.panel_solution import PanelSolution
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.results.solution import Solution
from ratefit.models.errors import ModelError

_Solution = TypeVar("_Solution", bound=Solution[Any])


def update_series(
    fit: Result, rates: RateSeries, regressors: Regressors | None, refit: bool, progress: Progress
) -> Result:
    """Regressors that are not given are looked up by name in the table that the rates came from."""
    old = solution_of(fit)
    rates = attach(attach(rates, regressors, "regressors")[0], list(fit.rates.regressors), "regressors")[0]
    rates = extended(fit.rates, rates, _remark(old, refit))
    if refit:
        problem = old.problem.on_data(rates, old.point)
        new = solve_series(problem, fit.method, _options(old), fit.seed, progress)
    else:
        new = _carried(old, rates)
    issue(new.caveats)
    return Result(new, new.warnings)


def update_curves(fit: CurveResult, panel: YieldPanel, refit: bool, progress: Progress) -> CurveResult:
    """Curves that were fitted date by date share no parameters, so each date is fitted anew."""
    old, panel = fitted_of(fit), as_needed(panel, fit.model)
    if not isinstance(old, PanelSolution):
        panel = extended(fit.panel, panel, same_step=False)
        return estimate_curves(panel, fit.model, fit.method, old.run.options, fit.seed, progress)
    panel = extended(fit.panel, panel, _remark(old, refit))
    if refit:
        new = solve_panel(
            old.problem.on_data(panel, old.point), fit.method, _options(old), fit.seed, progress
        )
    else:
        new = _carried(old, panel)
    issue(new.caveats)
    return CurveResult(new)


def _carried(old: _Solution, data: RateSeries | YieldPanel) -> _Solution:
    new = old.carried_to(data)
    if not np.isfinite(new.pointwise).all():
        at = int(np.isfinite(new.pointwise).argmin()) - len(new.pointwise)
        raise ModelError(
            f"Under these parameters {old.problem.model.name} cannot give what was observed at "
            f"{data.label(at)}. Update with refit."
        )
    if old.draws is None:
        return new
    idata = with_new_observations(new.problem, new.estimate, old.run.seed)
    return replace(new, estimate=replace(new.estimate, idata=idata))


def _remark(old: Solution[Any], refit: bool) -> str:
    if refit:
        return "The parameters were estimated again, starting from the earlier ones."
    data = old.original.problem.data
    return f"The parameters and their intervals are those estimated on {data.label(0)} to {data.label(-1)}."


def _options(old: Solution[Any]) -> Mapping[str, Any]:
    if old.draws and "priors" in old.estimate.details and old.estimate.details["priors"] is None:
        raise ModelError(
            "This posterior is of a pymc_model of your own, which holds the earlier data. Build it again on "
            "the new data and fit that, or update without refit."
        )
    return old.run.options
