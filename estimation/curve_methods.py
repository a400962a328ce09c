"""Which methods and options each model of the curve takes, and the way from its name to a fit."""

from collections.abc import Mapping
from typing import Any

from ratefit.data.panel import YieldPanel
from ratefit.data.zero_yields import zero_yields
from ratefit.estimation.by_date.fit import fit_by_date
from ratefit.estimation.caveats import issue
from ratefit.estimation.estimators.estimate import Run
from ratefit.estimation.estimators.panels.estimate import fit_first_day, fit_least_squares
from ratefit.estimation.methods import METHODS, Method, run_method
from ratefit.estimation.problem.panel import PanelProblem
from ratefit.estimation.progress import Progress
from ratefit.estimation.results.curve_result import CurveResult
from ratefit.estimation.results.fitted_curves import FittedCurves
from ratefit.estimation.results.panel_solution import PanelSolution
from ratefit.estimation.results.review.panel import reviewed_panel
from ratefit.estimation.to_json import to_json
from ratefit.models.errors import ModelError
from ratefit.models.panels.registry import FAMILIES, PANEL_MODELS, base_name, build_family, build_panel_model

LEAST_SQUARES = "least-squares"
_WITHOUT_LIKELIHOOD = {
    LEAST_SQUARES: Method(fit_least_squares, "least squares"),
    "first-day": Method(fit_first_day, "least squares on the first date"),
}
_METHODS = METHODS | _WITHOUT_LIKELIHOOD


def choose_method(model: str, method: str | None, options: Mapping[str, Any]) -> str:
    """The method, by default the model's first. It refuses one, or an option, that does not suit."""
    name = base_name(model)
    by_date = [LEAST_SQUARES] if name in FAMILIES else []
    offered = [*by_date, *(PANEL_MODELS[name].methods() if name in PANEL_MODELS else ())]
    if (method := offered[0] if method is None else method) not in offered:
        raise ModelError(f"{name} is fitted by {', '.join(offered)}, not by {method!r}.")
    if method in by_date:
        known = ["weights", *FAMILIES[name].options]
    else:
        known = [*_METHODS[method].options, "fix", *PANEL_MODELS[name].options]
    if unknown := [option for option in options if option not in known]:
        raise ModelError(f"{name} by {method} has no option {unknown[0]!r}. It takes {', '.join(known)}.")
    return method


def is_by_date(model: str, method: str) -> bool:
    """Whether each date is fitted on its own."""
    return method == LEAST_SQUARES and base_name(model) in FAMILIES


def panel_problem(panel: YieldPanel, model: str, method: str, options: Mapping[str, Any]) -> PanelProblem:
    """The named model on the panel as it is, with those of the options that are the model's or `fix`."""
    built = build_panel_model(model, panel.maturities, panel.dt, options)
    return PanelProblem(panel, built, options.get("fix"), method not in _WITHOUT_LIKELIHOOD)


def as_needed(panel: YieldPanel, model: str) -> YieldPanel:
    """As zero yields, if the model needs those and the panel is known to hold others."""
    kind = PANEL_MODELS.get(base_name(model))
    return zero_yields(panel) if kind and kind.needs_zero_yields else panel


def estimate_curves(
    panel: YieldPanel,
    model: str,
    method: str | None,
    options: Mapping[str, Any],
    seed: int,
    progress: Progress,
) -> CurveResult:
    """Fit curves, and warn of whatever makes the result doubtful."""
    fitted: FittedCurves
    if is_by_date(model, method := choose_method(model, method, options)):
        run = Run(method, seed, to_json(options), _METHODS[method].versions)
        fitted = fit_by_date(panel, build_family(model, options), options.get("weights"), progress, run)
    else:
        problem = panel_problem(as_needed(panel, model), model, method, options)
        fitted = solve_panel(problem, method, options, seed, progress)
    issue(fitted.caveats)
    return CurveResult(fitted)


def solve_panel(
    problem: PanelProblem, method: str, options: Mapping[str, Any], seed: int, progress: Progress
) -> PanelSolution:
    """`options` has the model's and `fix` too, all of which the run records."""
    found, run = run_method(problem, method, _METHODS[method], seed, progress, options)
    return reviewed_panel(PanelSolution(problem, found, run))
