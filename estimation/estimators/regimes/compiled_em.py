"""EM where its update is in closed form, compiled whole: a search runs a thousand iterations of it.

The emission and the transitions each bring their own kernels, so one loop serves every pair.
"""

from typing import NamedTuple

from ratefit.estimation.estimators.optimize import Optimum
from ratefit.estimation.estimators.regimes.em import sufficient_statistics
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Flags, Floats, compiled, subroutine
from ratefit.models.interface import kernels
from ratefit.models.interface.kernels import ChainData
from ratefit.models.interface.parameters import Point, SearchSpace
from ratefit.models.regimes.likelihood import smooth
from ratefit.models.regimes.squarem import accelerated

_densities, _sums, _least_squares = (prototype.call for prototype in kernels.OF_REGRESSION)
_chain, _improve, _extrapolate = (prototype.call for prototype in kernels.OF_TRANSITIONS)


class _Task(NamedTuple):
    #: The kernels' addresses.
    densities: int
    sums: int
    least_squares: int
    chain: int
    improve: int
    extrapolate: int
    terms: Floats
    features: Floats
    origin: float
    data: ChainData
    switches: Flags
    space: SearchSpace
    estimates_transition: bool


class _Expected(NamedTuple):
    loglik: float
    first: Floats
    jumps: Floats
    sums: Floats


class CompiledEM:
    """`maximize_em`, for a problem that `has_closed_form` and whose transitions have `em_kernels`."""

    def __init__(self, problem: SeriesProblem) -> None:
        model, statistics = problem.model, sufficient_statistics(problem.model)
        of_regression, terms, features = statistics.em_kernels(problem.sample)
        of_transitions, data = model.transitions.em_kernels(problem.sample)
        pairs = zip(
            kernels.OF_REGRESSION + kernels.OF_TRANSITIONS, of_regression + of_transitions, strict=True
        )
        self._task = _Task._make(
            [
                *(prototype.address(kernel) for prototype, kernel in pairs),
                *(terms, features, statistics.origin, data, model.switches),
                *(problem.constraints.space, problem.layout.estimates_transition),
            ]
        )

    def maximize(self, start: Point, tolerance: float, cycles: int = 100) -> Optimum:
        end, trace, finished = _loop(self._task, start, tolerance, cycles)
        return Optimum(end, trace.tolist(), finished)


@subroutine
def _expect(task: _Task, point: Point) -> _Expected:
    densities = _densities(task.densities, point.working_params, task.terms)
    loglik, smoothed, jumps = smooth(densities, _chain(task.chain, point.transition, task.data))
    first = smoothed[0].copy()  # a view would keep the whole series' memory from being reused
    return _Expected(loglik, first, jumps, _sums(task.sums, smoothed, task.features))


@subroutine
def _maximize(task: _Task, point: Point, expected: _Expected) -> Point:
    space, transition = task.space, point.transition
    working_params = _least_squares(
        task.least_squares,
        expected.sums,
        task.origin,
        point.working_params,
        task.switches,
        space.lower,
        space.upper,
    )
    if task.estimates_transition:
        transition = _improve(task.improve, transition, task.data, expected.jumps, expected.first)
    return Point(working_params, transition)


@subroutine
def _extrapolated(
    task: _Task, point: Point, once: Point, twice: Point, longest: float
) -> tuple[Point, float]:
    return _extrapolate(task.extrapolate, task.data, task.space, point, once, twice, longest)  # type: ignore[no-any-return]


_loop = compiled(accelerated(_expect, _maximize, _extrapolated))
