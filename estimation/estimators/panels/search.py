"""How the search ascends on a panel, by least squares or by likelihood."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from ratefit.estimation.estimators.optimize import Optimum, maximize_lbfgs
from ratefit.estimation.estimators.search import SearchResult, search_starts
from ratefit.estimation.likelihood.ascent import ascend
from ratefit.estimation.problem.panel import PanelProblem
from ratefit.estimation.progress import Progress, silent
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.panels.model import NOISE, SupportsScoring

#: Starts whose log-likelihoods are this close found the same maximum. Scoring stops within 0.02 of one.
AGREEMENT = 0.1
TOLERANCE = 1e-5


def maximize_likelihood(problem: PanelProblem, start: Floats, tolerance: float) -> Optimum[Floats]:
    """From a rough start, in the stages that the model asks for. An earlier estimate needs none."""
    model, sample, rough = problem.model, problem.sample, start is not problem.earlier
    if isinstance(model, SupportsScoring):
        noise = np.sqrt(np.mean(model.residuals(start, sample) ** 2) + 1e-12)
        return Optimum(
            *problem.score_from(_with_noise(problem, start, np.log(noise)), model.score_likelihood)
        )
    if rough and model.opens_by_least_squares:
        start = minimize_squares(problem, start, tolerance).point
    if rough and model.held_at_first:
        early = problem.near(start).holding(model.held_at_first, start)
        vector, bounds = early.layout.to_vector(start), (early.layout.lower, early.layout.upper)
        vector, _ = ascend(early.loglik_and_gradient, vector, early.scales(start), bounds, 0.1)
        start = early.layout.to_point(vector)
    best = maximize_lbfgs(problem.near(start), start, tolerance)
    if problem.layout.has_ties and np.isfinite(best.loglik):  # other coordinates may suit the end better
        best = maximize_lbfgs(problem.near(best.point), best.point, tolerance)
    return best


def minimize_squares(problem: PanelProblem, start: Floats, tolerance: float) -> Optimum[Floats]:
    """Its log-likelihood is that of normal errors at their own sd, up to a constant."""
    model, sample, layout = problem.model, problem.sample, problem.near(start).layout
    if isinstance(model, SupportsScoring):
        return Optimum(*problem.score_from(start, model.score_squares))
    count, vector = int(sample.quoted.sum()), layout.to_vector(start).clip(layout.lower, layout.upper)
    moved = ~model.flags(["noise"])[layout.free]

    def errors_bp(coordinates: Floats) -> Floats:
        vector[moved] = coordinates
        try:
            with np.errstate(all="ignore"):
                errors = 1e4 * model.residuals(layout.to_point(vector), sample)
        except ModelError:
            return np.full(count, 1e5)
        return np.nan_to_num(errors, nan=1e5).clip(-1e5, 1e5)

    bounds, best, finished = (layout.lower[moved], layout.upper[moved]), vector[moved], True
    if moved.any():
        found = scipy.optimize.least_squares(errors_bp, best, bounds=bounds, ftol=1e-7, max_nfev=200)
        best, finished = found.x, found.success
    log_noise = max(np.log(1e-8 * np.mean(errors_bp(best) ** 2) + 1e-300) / 2, NOISE.lower)
    return Optimum(_with_noise(problem, layout.to_point(vector), log_noise), [-count * log_noise], finished)


def search_panel(
    problem: PanelProblem,
    seed: int,
    starts: int | None,
    progress: Progress = silent,
    tolerance: float = TOLERANCE,
) -> SearchResult[Floats]:
    """The best of the model's starts: by likelihood, or by least squares if the problem has none."""
    optimize: Callable[..., Optimum[Floats]] = maximize_likelihood if problem.likelihood else minimize_squares
    count, ascent = starts or problem.model.usual_starts, partial(optimize, problem)
    return search_starts(
        problem, ascent, tolerance, seed=seed, count=count, agreement=AGREEMENT, progress=progress
    )


def _with_noise(problem: PanelProblem, point: Floats, log_noise: float) -> Floats:
    return np.where(problem.model.flags(["noise"]) & ~problem.layout.pinned, log_noise, point)
