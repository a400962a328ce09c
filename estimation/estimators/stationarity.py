"""What it costs to keep a model stationary."""

from dataclasses import replace

import numpy as np

from ratefit.estimation.caveats import BoundaryWarning, Caveat, listed
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.optimize import maximize_lbfgs
from ratefit.estimation.estimators.regimes import em
from ratefit.estimation.estimators.regimes.degeneracy import is_degenerate
from ratefit.estimation.estimators.regimes.search import find_maximum
from ratefit.estimation.likelihood.agreement import SAME_MAXIMUM
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress
from ratefit.models.interface.parameters import Point

_TOLERANCE = 1e-5


def with_stationary_cost(
    problem: SeriesProblem, estimate: Estimate, seed: int, progress: Progress
) -> Estimate:
    """Add the fall in the highest log-likelihood to the diagnostics, and a caveat if there is one."""
    progress("costing the constraint", 0, 0)
    free = problem.with_model(problem.model.with_options(stationary=False))
    held, point = _highest_near(problem, estimate.point)
    highest = _highest_near(free, point)[0]
    if problem.model.regimes > 1 and em.has_closed_form(free):  # only there is a second search cheap
        highest = max(highest, find_maximum(free, seed, None, progress).best.loglik)
    cost = max(highest - held, 0.0)

    binding = problem.constraints.on_stationary_limits(point)
    caveats = estimate.caveats
    if binding.any() or cost > SAME_MAXIMUM:
        message = f"Keeping the model stationary costs {cost:.2f} in log-likelihood."
        if binding.any():
            message += f" It holds {listed(_names(problem, binding))} at the limit"
            message += "." if estimate.idata is not None else ", with no standard error."
            message += " So the long run owes more to the constraint than to the data."
        caveats += (Caveat("stationary-cost", BoundaryWarning, message),)
    diagnostics = {**estimate.details.get("diagnostics", {}), "stationary_cost": cost}
    return replace(estimate, details={**estimate.details, "diagnostics": diagnostics}, caveats=caveats)


def _highest_near(problem: SeriesProblem, point: Point) -> tuple[float, Point]:
    """The maximum nearest the point, unless that is degenerate."""
    best = maximize_lbfgs(problem, problem.layout.constrain(point), _TOLERANCE)
    if is_degenerate(problem, best.point) or not np.isfinite(best.loglik):
        return problem.model.loglik(point, problem.sample), point
    return best.loglik, best.point


def _names(problem: SeriesProblem, flags: np.ndarray) -> list[str]:
    model = problem.model
    names = [
        model.working[column].name + (f"[{regime + 1}]" if model.switches[column] else "")
        for column, regime in np.argwhere(flags.T)
    ]
    return list(dict.fromkeys(names))
