"""The best chain in continuous time for a fit whose transition matrix has no generator."""

from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from ratefit.estimation.estimators.optimize import maximize_lbfgs
from ratefit.estimation.estimators.regimes.degeneracy import is_degenerate
from ratefit.estimation.estimators.regimes.search import FULL, find_maximum
from ratefit.estimation.estimators.uncertainty import measure_curvature
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import silent
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.results.series_solution import SeriesSolution
from ratefit.models.interface.parameters import Point

#: The size of the test that refuses a price.
_SIZE = 0.01
_KNOWN: "WeakKeyDictionary[SeriesSolution, Embedding | None]" = WeakKeyDictionary()


class Embedding(NamedTuple):
    #: The fit in continuous time. None for a posterior, whose draws each take the generator nearest them.
    fit: Result | None
    #: The fall in the highest log-likelihood.
    cost: float
    #: The highest cost that the data accept.
    limit: float

    @property
    def rejected(self) -> bool:
        return not self.cost <= self.limit

    @property
    def note(self) -> str:
        used = "the best valid one" if self.fit else "the valid one nearest to it, and to each draw"
        return (
            f"The fit's transition matrix has no generator, so these figures use {used}. A chain in "
            f"continuous time costs {self.cost:.2f} in log-likelihood, which the data accept."
        )


def embedding_of(fit: Result) -> Embedding | None:
    """None if the user has fixed chances of the chain, which no generator then gives."""
    solution = solution_of(fit)
    if solution not in _KNOWN:
        fix = _fix_in_continuous_time(solution.problem.fix)
        _KNOWN[solution] = None if fix is None else _embed(solution, fix)
    return _KNOWN[solution]


def _fix_in_continuous_time(fix: dict[str, Any]) -> dict[str, Any] | None:
    """A move that is ruled out becomes a jump that is."""
    if fix.get("transition") is None:
        return fix
    entries = np.array(fix["transition"], float)
    if np.nansum(entries) or not np.isnan(entries.diagonal()).all():
        return None
    return fix | {"transition": None, "generator": fix["transition"]}


def _embed(solution: SeriesSolution, fix: dict[str, Any]) -> Embedding:
    discrete, point = solution.problem, solution.point
    if solution.draws:  # the test is between maxima
        point = maximize_lbfgs(discrete, point, FULL).point
    highest = discrete.model.loglik(point, discrete.sample)
    model = discrete.model.with_options(transitions="continuous")
    problem = SeriesProblem(discrete.rates, model, fix, discrete.constraints.settled)
    start = Point(point.working_params, problem.model.transitions.from_matrix(point.transition))
    best = maximize_lbfgs(problem, problem.layout.constrain(start), FULL, rounds=25)
    if is_degenerate(problem, best.point) or not highest - best.loglik <= _limit(problem, best.point):
        best = find_maximum(problem, solution.run.seed, None, silent).best
        best = best._replace(point=problem.in_order(best.point))
    cost, limit = max(highest - best.loglik, 0.0), _limit(problem, best.point)
    if solution.draws:
        return Embedding(None, cost, limit)
    covariances = measure_curvature(problem, best.point).covariances
    estimate = replace(
        solution.estimate,
        point=best.point,
        covariances={kind: covariances[kind] for kind in solution.estimate.covariances},
    )
    return Embedding(Result(SeriesSolution(problem, estimate, solution.run)), cost, limit)


def _limit(problem: SeriesProblem, point: Point) -> float:
    """Chi-square with a degree of freedom for each jump rate on a bound, which errs towards accepting."""
    bound = problem.unseen_moves(point) | problem.model.transitions.saturated_moves(point.transition)
    return float(special.chdtri(max(int(bound.sum()), 1), _SIZE) / 2)
