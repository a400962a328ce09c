"""The search for the highest of a switching likelihood's many maxima."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ratefit.estimation.estimators import em
from ratefit.estimation.estimators.optimize import Optimum, maximize_lbfgs
from ratefit.estimation.estimators.starts import Starts
from ratefit.estimation.likelihood.agreement import SAME_MAXIMUM, Search, best_of
from ratefit.estimation.problem.problem import Problem
from ratefit.estimation.progress import Progress
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point

#: Every start is optimised this far, and those that end near the best are then optimised in full.
_ROUGH, _FINE, _NEAR = 1e-3, 1e-6, 1.0


class SearchResult(NamedTuple):
    start: Point
    best: Optimum
    search: Search


def default_starts(regimes: int) -> int:
    return 1 if regimes == 1 else 40 * (regimes - 1)


def find_maximum(problem: Problem, seed: int, starts: int | None, progress: Progress) -> SearchResult:
    """Half of the starts are independent; the rest rearrange the best solutions so far."""
    optimize = _optimizer(problem)
    if problem.model.regimes == 1:
        return SearchResult(
            problem.constraints.guess, optimize(problem.constraints.guess, _FINE), Search(1, 1)
        )

    count = starts or default_starts(problem.model.regimes)
    rng = np.random.default_rng(seed)
    maker = Starts(problem, rng)
    runs: list[tuple[Point, Optimum]] = []
    leaders: list[Optimum] = []
    for done in range(count):
        progress("searching", done, count)
        fresh = done < count / 2 or not leaders
        start = maker.fresh() if fresh else maker.near(leaders[rng.integers(len(leaders))].point)
        optimum = optimize(start, _ROUGH)
        if not leaders or optimum.loglik > leaders[0].loglik - _NEAR:
            optimum = optimize(optimum.point, _FINE)
        if np.isfinite(optimum.loglik):
            runs.append((start, optimum))
            leaders = _distinct_leaders([*leaders, optimum])
    if not runs:
        raise ModelError(f"No start gave {problem.model.name} a finite likelihood on these rates.")
    winner, search = best_of([optimum.loglik for _, optimum in runs], count)
    return SearchResult(*runs[winner], search)


def _distinct_leaders(optima: list[Optimum], most: int = 3) -> list[Optimum]:
    leaders: list[Optimum] = []
    for optimum in sorted(optima, key=lambda optimum: -optimum.loglik):
        if len(leaders) < most and (not leaders or optimum.loglik < leaders[-1].loglik - SAME_MAXIMUM):
            leaders.append(optimum)
    return leaders


def _optimizer(problem: Problem) -> Callable[[Point, float], Optimum]:
    """Whichever ascent is faster for this problem."""
    if not (em.has_closed_form(problem) and problem.model.transitions.is_matrix):
        return lambda start, tolerance: maximize_lbfgs(problem, start, tolerance, rounds=5)
    if problem.model.regimes == 1:  # it arrives in one step, which is not worth a compilation
        return lambda start, tolerance: em.maximize_em(
            problem, em.forward_backward(problem), start, tolerance, 100
        )
    return lambda start, tolerance: em.maximize_compiled(problem, start, tolerance, cycles=100)
