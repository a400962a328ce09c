"""The search for a likelihood's highest maximum, from each of a problem's starts."""

from collections.abc import Callable
from typing import Generic, NamedTuple

import numpy as np

from ratefit.estimation.caveats import Caveat
from ratefit.estimation.estimators.optimize import Optimum
from ratefit.estimation.likelihood.agreement import SAME_MAXIMUM, Search
from ratefit.estimation.problem.problem import Problem
from ratefit.estimation.progress import Progress, silent
from ratefit.models.errors import ModelError
from ratefit.models.interface.model import P

#: From a start and a tolerance to a maximum.
Ascent = Callable[[P, float], Optimum[P]]


class SearchResult(NamedTuple, Generic[P]):
    start: P
    best: Optimum[P]
    search: Search
    #: Other maxima that are nearly as high, best first. They are rough, so some may be one and the same.
    rivals: tuple[Optimum[P], ...] = ()
    #: Set if every maximum is degenerate. `best` is then no maximum, and must be left as it is.
    unsupported: Caveat | None = None
    #: The log-likelihood of a higher maximum that is spurious.
    passed_over: float | None = None


def from_earlier(
    problem: Problem[P], ascend: Ascent[P], tolerance: float, is_artefact: Callable[[P], bool]
) -> SearchResult[P] | None:
    """A refit's maximum nearest the earlier estimate. None if there is none, or it is not sound."""
    if problem.earlier is None:
        return None
    best = ascend(problem.earlier, tolerance)
    sound = best.finished and np.isfinite(best.loglik) and not is_artefact(best.point)
    return SearchResult(problem.earlier, best, Search(1, 1)) if sound else None


def search_starts(
    problem: Problem[P],
    ascend: Ascent[P],
    tolerance: float,
    *,
    seed: int = 0,
    count: int | None = None,
    rough: float | None = None,
    agreement: float = SAME_MAXIMUM,
    progress: Progress = silent,
) -> SearchResult[P]:
    """The highest maximum that is not spurious, unless all are.

    Starts after the first are taken only to the tolerance `rough`, if there is one, unless they win.
    Maxima within `agreement` of each other count as the same.
    """
    if found := from_earlier(problem, ascend, tolerance, problem.is_spurious):
        return found
    runs: list[tuple[P, Optimum[P]]] = []
    maxima: list[P] = []
    for start in problem.starts(seed, count, maxima):
        progress("searching", len(runs), count or 0)
        runs.append((start, ascend(start, rough if runs and rough else tolerance)))
        maxima.append(runs[-1][1].point)
    if not (finite := [run for run in runs if np.isfinite(run[1].loglik)]):
        raise ModelError(
            f"No parameters were found that give {problem.model.name} a finite likelihood on these rates. "
            "Check their units and any fixed values."
        )
    highest = max(optimum.loglik for _, optimum in finite)
    sound = [run for run in finite if not problem.is_spurious(run[1].point)] or finite
    start, best = max(sound, key=lambda run: run[1].loglik)
    if rough and start is not runs[0][0]:
        best = ascend(best.point, tolerance)
    agreed = max(1, sum(optimum.loglik > best.loglik - agreement for _, optimum in sound))
    passed_over = highest if highest > best.loglik else None
    return SearchResult(start, best, Search(len(runs), agreed), passed_over=passed_over)
