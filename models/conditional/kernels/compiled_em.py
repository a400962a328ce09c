"""EM for a switching regression, compiled whole: a search runs a thousand iterations of it."""

from typing import NamedTuple

from ratefit.models.arrays import Flags, Floats, Ints, compiled, subroutine
from ratefit.models.conditional.kernels.least_squares import log_densities, maximize, weighted_sums
from ratefit.models.interface.parameters import Point, SearchSpace
from ratefit.models.regimes.chain import improve_transition
from ratefit.models.regimes.forward_only import Expectations
from ratefit.models.regimes.likelihood import constant_chain, smooth
from ratefit.models.regimes.squarem import accelerated, extrapolate


class Task(NamedTuple):
    #: (the terms and then the change, step)
    values: Floats
    #: (step, feature)
    features: Floats
    gap_lengths: Ints
    matrix_index: Ints
    switches: Flags
    space: SearchSpace


@subroutine
def _expect(task: Task, point: Point) -> Expectations:
    chain = constant_chain(point.transition, task.gap_lengths, task.matrix_index)
    loglik, smoothed, jumps = smooth(log_densities(point.working_params, task.values), chain)
    sums = weighted_sums(smoothed, task.features)
    return Expectations(loglik, task.gap_lengths, smoothed[0].copy(), jumps, sums)


@subroutine
def _maximize(task: Task, point: Point, expected: Expectations) -> Point:
    working_params = maximize(
        expected.sums, point.working_params, task.switches, task.space.lower, task.space.upper
    )
    transition = point.transition
    if task.space.estimates_matrix:
        transition = improve_transition(transition, task.gap_lengths, expected.jumps, expected.first)
    return Point(working_params, transition)


@subroutine
def _extrapolate(task: Task, point: Point, once: Point, twice: Point, longest: float) -> tuple[Point, float]:
    return extrapolate(task.space, point, once, twice, longest)


run_em = compiled(accelerated(_expect, _maximize, _extrapolate))
