"""The search for the highest of a switching likelihood's many maxima that is not degenerate."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ratefit.estimation.caveats import Caveat, ConvergenceWarning
from ratefit.estimation.estimators.optimize import Optimum, maximize_lbfgs
from ratefit.estimation.estimators.regimes import em, gradient_em
from ratefit.estimation.estimators.regimes.compiled_em import CompiledEM
from ratefit.estimation.estimators.regimes.degeneracy import degeneracies, is_degenerate
from ratefit.estimation.estimators.regimes.starts import Starts
from ratefit.estimation.estimators.search import Ascent, SearchResult, from_earlier, search_starts
from ratefit.estimation.likelihood.agreement import SAME_MAXIMUM, Search
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point

#: Every start is optimised roughly, those that end near the best finely, and the winner in full.
_ROUGH, _FINE, FULL = 1e-3, 1e-6, 1e-9
_NEAR = 1.0
#: Maxima this close to the best are its rivals.
_RIVALRY = 6.0
#: The code of the caveat that every maximum is degenerate.
UNSUPPORTED = "unsupported-regimes"


class _Run(NamedTuple):
    start: Point
    optimum: Optimum


def default_starts(regimes: int) -> int:
    return 1 if regimes == 1 else 40 * (regimes - 1)


def find_maximum(
    problem: SeriesProblem, seed: int, starts: int | None, progress: Progress, *, polish: bool = True
) -> SearchResult:
    """Without `polish`, EM finishes the winner where it can, which spares importing `scipy.optimize`."""
    optimize = _optimizer(problem)
    if problem.model.regimes == 1:
        return best_of_guesses(problem, optimize, _FINE)

    def finish(point: Point) -> Optimum:
        if not polish and em.has_closed_form(problem) and (optimum := optimize(point, FULL)).finished:
            return optimum
        return maximize_lbfgs(problem, point, FULL, rounds=25)

    if warm := from_earlier(problem, lambda start, _: finish(start), FULL, partial(is_degenerate, problem)):
        return warm
    count = starts or default_starts(problem.model.regimes)
    rng = np.random.default_rng(seed)
    sound: list[_Run] = []
    degenerate: list[_Run] = []
    # Where most starts collapse, as on short samples, as many again are tried, none with a small regime.
    for tried, balanced in ((count, False), (2 * count, True)):
        _explore(problem, optimize, Starts(problem, rng, balanced), count, rng, progress, sound, degenerate)
        if not (sound or degenerate):
            raise ModelError(f"No start gave {problem.model.name} a finite likelihood on these rates.")
        found = _winner(problem, finish, sound, degenerate, tried)
        if found and (found.search.agreed >= 3 or 2 * len(degenerate) < count):
            break
    return found or _without_support(problem, degenerate, seed, starts, progress, tried)


def _explore(
    problem: SeriesProblem,
    optimize: Ascent,
    maker: Starts,
    count: int,
    rng: np.random.Generator,
    progress: Progress,
    sound: list[_Run],
    degenerate: list[_Run],
) -> None:
    """Half of the starts are independent; the rest rearrange the best solutions so far."""
    best_so_far = _distinct([run.optimum for run in sound], 3)
    for done in range(count):
        progress("searching", done, count)
        fresh = done < count / 2 or not best_so_far
        start = maker.fresh() if fresh else maker.near(best_so_far[rng.integers(len(best_so_far))].point)
        optimum = optimize(start, _ROUGH)
        if not np.isfinite(optimum.loglik):
            continue
        refined = best_so_far[0] if best_so_far else None
        if refined and 0 <= refined.loglik + _FINE - optimum.loglik < _ROUGH:  # that one again
            sound.append(_Run(start, refined))
            continue
        if is_degenerate(problem, optimum.point):
            degenerate.append(_Run(start, optimum))
            continue
        if not best_so_far or optimum.loglik > best_so_far[0].loglik - _NEAR:
            rough, optimum = optimum, optimize(optimum.point, _FINE)
            if abs(optimum.loglik - rough.loglik) > SAME_MAXIMUM and is_degenerate(problem, optimum.point):
                degenerate.append(_Run(start, optimum))
                continue
        sound.append(_Run(start, optimum))
        best_so_far = _distinct([*best_so_far, optimum], 3)


def _winner(
    problem: SeriesProblem,
    finish: Callable[[Point], Optimum],
    sound: list[_Run],
    degenerate: list[_Run],
    tried: int,
) -> SearchResult | None:
    """The best run that stays sound when it is optimised in full. Those that do not change lists."""
    finished: set[int] = set()
    while sound:
        sound.sort(key=lambda run: -run.optimum.loglik)
        start, best = sound[0]
        alike = sum(run.optimum.loglik > best.loglik - SAME_MAXIMUM for run in sound)
        if id(best) in finished:
            near = [run.optimum for run in sound[alike:] if run.optimum.loglik > best.loglik - _RIVALRY]
            return SearchResult(start, best, Search(tried, alike), tuple(_distinct(near, 12)))
        full = finish(best.point)
        if is_degenerate(problem, full.point):
            degenerate += [_Run(run.start, full) for run in sound[:alike]]
            del sound[:alike]
        else:
            sound[:alike] = [_Run(run.start, full) for run in sound[:alike]]
            finished.add(id(full))
    return None


def _without_support(
    problem: SeriesProblem, runs: list[_Run], seed: int, starts: int | None, progress: Progress, tried: int
) -> SearchResult:
    """The fit of one regime fewer, with a regime written twice. Unlike a spike, it forecasts soundly."""
    model, point = problem.model, max(runs, key=lambda run: run.optimum.loglik).optimum.point
    message = (
        f"The sample does not support {model.regimes} regimes: every maximum found is degenerate, and the "
        f"highest has a regime that {next(degeneracies(problem, point))}. "
    )
    if problem.constraints.fixed.labels_regimes:
        message += "These are its estimates, which mean little. Use fewer regimes, or let fewer parts switch."
    else:
        fewer = problem.with_model(model.with_regimes(model.regimes - 1))
        found = find_maximum(fewer, seed, starts, progress).best.point
        if fewer.model.regimes == 1 and fewer.layout.size:
            found = maximize_lbfgs(fewer, found, FULL).point
        shares = fewer.model.smoothed_probs(found, fewer.sample).sum(axis=0)
        working_params, matrix = _doubled(found.working_params, fewer.model.matrix(found), shares.argmax())
        point = problem.layout.constrain(Point(working_params, model.transitions.from_matrix(matrix)))
        message += (
            f"So these are the estimates of {fewer.model.name}, with one regime written twice. Use that "
            "model, or let fewer parts switch."
        )
    best = Optimum(point, [model.loglik(point, problem.sample)], False)
    return SearchResult(point, best, Search(tried, 0), (), Caveat(UNSUPPORTED, ConvergenceWarning, message))


def best_of_guesses(problem: SeriesProblem, optimize: Ascent, tolerance: float) -> SearchResult:
    """The common search, for a model of one regime."""
    return search_starts(problem, optimize, tolerance, rough=_ROUGH)


def _doubled(working_params: Floats, matrix: Floats, regime: np.intp) -> tuple[Floats, Floats]:
    """The same process with one regime split into two that are alike."""
    rows = np.append(np.arange(len(matrix)), regime)
    pair = np.flatnonzero(rows == regime)
    larger = matrix[np.ix_(rows, rows)]
    larger[:, pair] /= 2
    larger[np.ix_(pair, pair)] *= [[1.8, 0.2], [0.2, 1.8]]
    return working_params[rows], larger


def _distinct(optima: list[Optimum], most: int) -> list[Optimum]:
    best_so_far: list[Optimum] = []
    for optimum in sorted(optima, key=lambda optimum: -optimum.loglik):
        if len(best_so_far) < most and (
            not best_so_far or optimum.loglik < best_so_far[-1].loglik - SAME_MAXIMUM
        ):
            best_so_far.append(optimum)
    return best_so_far


def _optimizer(problem: SeriesProblem) -> Ascent:
    """Whichever ascent is faster for this problem."""
    model, closed_form = problem.model, em.has_closed_form(problem)
    if closed_form and model.regimes == 1:
        return lambda start, tolerance: em.maximize_regression(problem, start)
    if closed_form and (model.transitions.is_matrix or model.transitions.varies):
        return CompiledEM(problem).maximize
    by_scoring = model.regimes > 1 and gradient_em.applies(problem)
    if by_scoring and model.transitions.is_matrix:
        return gradient_em.GradientEM(problem).maximize
    if (closed_form or by_scoring) and model.transitions.relaxed and problem.layout.estimates_transition:
        return _through_relaxed(
            problem, problem.with_model(replace(model, transitions=model.transitions.relaxed))
        )
    return lambda start, tolerance: maximize_lbfgs(problem, start, tolerance, rounds=5)


def _through_relaxed(problem: SeriesProblem, relaxed: SeriesProblem) -> Ascent:
    """EM on a free matrix, and then the problem's own chain from the nearest one to that.

    A rough ascent stops after the first, whose likelihood bounds the second's.
    """
    model, optimize = problem.model, _optimizer(relaxed)
    reached: dict[float, Optimum] = {}

    def ascent(start: Point, tolerance: float) -> Optimum:
        free = optimize(Point(start.working_params, model.matrix(start)), tolerance)
        if not np.isfinite(free.loglik):
            return Optimum(start, free.trace, False)
        point = Point(free.point.working_params, model.transitions.from_matrix(free.point.transition))
        if tolerance == _ROUGH:
            return free._replace(point=point)
        if (key := round(free.loglik, 2)) not in reached:
            reached[key] = maximize_lbfgs(problem, point, tolerance, rounds=5)
        return reached[key]

    return ascent
