"""EM where its update is in closed form, compiled whole: a search runs a thousand iterations of it."""

from typing import NamedTuple

from ratefit.models.arrays import Flags, Floats, Ints, compiled, subroutine
from ratefit.models.diffusions.numerics.autoregression import log_densities
from ratefit.models.diffusions.numerics.regression import maximize, weighted_sums
from ratefit.models.interface.parameters import Point, SearchSpace
from ratefit.models.interface.sample import Steps
from ratefit.models.regimes.chain import improve_transition
from ratefit.models.regimes.forward_only import Expectations
from ratefit.models.regimes.likelihood import constant_chain, smooth
from ratefit.models.regimes.squarem import accelerated, extrapolate


class _Task(NamedTuple):
    start: Floats
    end: Floats
    periods: Ints
    gap_lengths: Ints
    matrix_index: Ints
    origin: float
    switches: Flags
    space: SearchSpace


def run_em(
    steps: Steps,
    origin: float,
    switches: Flags,
    space: SearchSpace,
    start: Point,
    tolerance: float,
    cycles: int,
) -> tuple[Point, Floats, bool]:
    arrays = steps.start, steps.end, steps.periods, steps.gap_lengths, steps.gap_index
    return _loop(_Task(*arrays, origin, switches, space), start, tolerance, cycles)


@subroutine
def _expect(task: _Task, point: Point) -> Expectations:
    densities, _ = log_densities(point.working_params, task.start, task.end, task.periods, False)
    chain = constant_chain(point.transition, task.gap_lengths, task.matrix_index)
    loglik, smoothed, jumps = smooth(densities, chain)
    sums = weighted_sums(smoothed, task.start, task.end, task.origin)
    first = smoothed[0].copy()  # a view would keep the whole series' memory from being reused
    return Expectations(loglik, task.gap_lengths, first, jumps, sums)


@subroutine
def _maximize(task: _Task, point: Point, expected: Expectations) -> Point:
    working_params = maximize(
        expected.sums, task.origin, point.working_params, task.switches, task.space.lower, task.space.upper
    )
    transition = point.transition
    if task.space.estimates_matrix:
        transition = improve_transition(transition, task.gap_lengths, expected.jumps, expected.first)
    return Point(working_params, transition)


@subroutine
def _extrapolate(task: _Task, point: Point, once: Point, twice: Point, longest: float) -> tuple[Point, float]:
    return extrapolate(task.space, point, once, twice, longest)


_loop = compiled(accelerated(_expect, _maximize, _extrapolate))
