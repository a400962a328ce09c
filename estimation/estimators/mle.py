"""The two estimators that maximise the likelihood: by gradients (`mle`) and by the exact filter (`em`)."""

from functools import partial
from typing import Any, cast

import numpy as np

from ratefit.estimation.caveats import Caveat, ConvergenceWarning, FitWarning
from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.optimize import Optimum, maximize_lbfgs
from ratefit.estimation.estimators.panels.estimate import maximum_on_panel
from ratefit.estimation.estimators.panels.search import search_panel
from ratefit.estimation.estimators.regimes import em
from ratefit.estimation.estimators.regimes.degeneracy import is_degenerate
from ratefit.estimation.estimators.regimes.search import FULL, best_of_guesses, find_maximum
from ratefit.estimation.estimators.search import SearchResult
from ratefit.estimation.estimators.uncertainty import check_errors, measure_curvature, preferring
from ratefit.estimation.likelihood.agreement import SAME_MAXIMUM, Search
from ratefit.estimation.likelihood.curvature import CONVERGED
from ratefit.estimation.options import whole_number
from ratefit.estimation.problem.panel import PanelProblem
from ratefit.estimation.problem.problem import Problem
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point

_MOST_CYCLES = 2000


def fit_mle(
    problem: Problem[Any],
    seed: int,
    progress: Progress,
    *,
    starts: int | None = None,
    errors: str | None = None,
) -> Estimate[Any]:
    """Maximum likelihood by gradients."""
    return _maximize(problem, seed, progress, starts, errors, by_em=False)


def fit_em(
    problem: Problem[Any],
    seed: int,
    progress: Progress,
    *,
    starts: int | None = None,
    errors: str | None = None,
) -> Estimate[Any]:
    """EM runs from the start that won the search, so that the trace is a whole run."""
    return _maximize(problem, seed, progress, starts, errors, by_em=True)


def highest_maximum(
    problem: Problem[Any], seed: int, starts: int | None, progress: Progress
) -> SearchResult[Any]:
    """The search alone, without standard errors."""
    starts = None if starts is None else whole_number("starts", starts, 1)
    if isinstance(problem, SeriesProblem):
        return find_maximum(problem, seed, starts, progress)
    return search_panel(cast(PanelProblem, problem), seed, starts, progress)


def _maximize(
    problem: Problem[Any], seed: int, progress: Progress, starts: int | None, errors: str | None, by_em: bool
) -> Estimate[Any]:
    check_errors(errors := problem.usual_errors if errors is None else errors)
    starts = None if starts is None else whole_number("starts", starts, 1)
    if isinstance(problem, SeriesProblem):
        return (_series_by_em if by_em else _series_by_gradients)(problem, seed, progress, starts, errors)
    return maximum_on_panel(cast(PanelProblem, problem), seed, progress, starts, errors, by_em)


def _series_by_gradients(
    problem: SeriesProblem, seed: int, progress: Progress, starts: int | None, errors: str
) -> Estimate[Point]:
    if problem.model.regimes > 1:
        found = find_maximum(problem, seed, starts, progress)
        return _estimate(problem, found.best._replace(trace=[]), found.search, errors, found.unsupported)
    ascent = partial(maximize_lbfgs, problem, rounds=25)
    if em.has_closed_form(problem):
        best, search = ascent(find_maximum(problem, seed, starts, progress).best.point, FULL), Search(1, 1)
    else:
        _, best, search, *_ = best_of_guesses(problem, ascent, FULL)
    return _estimate(problem, best._replace(trace=[]), search, errors)


def _series_by_em(
    problem: SeriesProblem, seed: int, progress: Progress, starts: int | None, errors: str
) -> Estimate[Point]:
    found = find_maximum(problem, seed, starts, progress, polish=False)
    if found.unsupported:
        return _estimate(problem, found.best, found.search, errors, found.unsupported)
    progress("filtering", 0, 0)
    expect = em.e_step(problem)
    best = em.maximize_em(problem, expect, found.start, FULL, _MOST_CYCLES)
    # A gradient search can lead elsewhere than EM does.
    if not best.loglik > found.best.loglik - SAME_MAXIMUM or is_degenerate(problem, best.point):
        best = em.maximize_em(problem, expect, found.best.point, FULL, _MOST_CYCLES)
    return _estimate(problem, best, found.search, errors)


def _estimate(
    problem: SeriesProblem, best: Optimum, search: Search, errors: str, unsupported: Caveat | None = None
) -> Estimate:
    if not (
        np.isfinite(best.point.working_params).all()
        and np.isfinite(problem.model.loglik(best.point, problem.sample))
    ):
        raise ModelError(
            f"No parameters were found that give {problem.model.name} a finite likelihood on these rates."
        )
    point = problem.in_order(best.point)
    curvature = measure_curvature(problem, point, errors)
    converged = curvature.remaining_gain < CONVERGED
    caveats = []
    if not converged:
        caveats.append(
            Caveat(
                "not-converged",
                ConvergenceWarning,
                "The fit did not converge: the likelihood still rises near the estimate.",
            )
        )
    if problem.model.regimes > 1 and search.agreed < 3 and not (problem.earlier and search.starts == 1):
        message = (
            f"Only {search.agreed} of {search.starts} starts reached this maximum, so a "
            "higher one may exist. "
            "Try more starts."
        )
        caveats.append(Caveat("few-starts-agree", ConvergenceWarning, message))
    if curvature.flat:
        names = ", ".join(dict.fromkeys(name.split("[")[0] for name in curvature.flat))
        message = (
            f"The likelihood is flat in some direction, so these lack standard errors, in part: {names}."
        )
        caveats.append(Caveat("flat-likelihood", FitWarning, message))
    return Estimate(
        point=point,
        converged=converged and not unsupported,
        covariances=preferring(errors, curvature.covariances),
        trace=tuple(best.trace),
        details={"diagnostics": search._asdict()},
        caveats=(unsupported,) if unsupported else tuple(caveats),
    )
