"""EM's loop, accelerated by Varadhan and Roland's SQUAREM. It runs in Python, or numba compiles it whole."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats, compiled, subroutine
from ratefit.models.interface.parameters import Point, SearchSpace
from ratefit.models.regimes.chain import SMALLEST_PROB, stationary_probs

#: From a task, a start, a tolerance and the most cycles, to the end, the trace and whether it arrived.
Loop = Callable[[Any, Any, float, int], tuple[Any, Floats, bool]]


def accelerated(
    expect: Callable[..., Any], maximize: Callable[..., Any], extrapolation: Callable[..., Any]
) -> Loop:
    """The loop of these three steps, each of which takes the task first.

    A cycle is two EM steps, an extrapolation of the path that they trace, and one more step. One that would
    lower the likelihood is not taken, so the trace never falls.
    """

    def loop(task: Any, start: Any, tolerance: float, cycles: int) -> tuple[Any, Floats, bool]:
        point, expected = start, expect(task, start)
        trace, last, longest, arrived = np.empty(3 * cycles + 1), 0, 4.0, False
        trace[0] = expected.loglik
        for _ in range(cycles):
            before = expected.loglik
            if arrived or not np.isfinite(before):
                break
            once = maximize(task, point, expected)
            expected = expect(task, once)
            trace[last + 1], last = expected.loglik, last + 1
            twice = maximize(task, once, expected)
            far, length = extrapolation(task, point, once, twice, longest)
            at_far = expect(task, far)
            if at_far.loglik >= expected.loglik:
                trace[last + 1], last = at_far.loglik, last + 1
                point = maximize(task, far, at_far)
                longest *= 4 if length == longest else 1
            else:
                point, longest = twice, max(length / 4, 1.0)
            expected = expect(task, point)
            trace[last + 1], last = expected.loglik, last + 1
            arrived = expected.loglik - before < tolerance
        return point, trace[: last + 1], arrived

    return loop


@subroutine
def _coordinates(space: SearchSpace, point: Point) -> Floats:
    """A row for each regime: its values, with the positive ones in logs, and then its log-transitions."""
    regimes, count = point.working_params.shape
    found = np.zeros((regimes, count + regimes))
    for i in range(regimes):
        for p in range(count):
            found[i, p] = (
                np.log(point.working_params[i, p]) if space.positive[p] else point.working_params[i, p]
            )
        for j in range(regimes if space.estimates_matrix else 0):
            found[i, count + j] = np.log(point.transition[i, j])
    return found


@compiled
def extrapolate(
    space: SearchSpace, point: Point, once: Point, twice: Point, longest: float
) -> tuple[Point, float]:
    """The point that two EM steps are heading for, and the step length."""
    origin, first, second = _coordinates(space, point), _coordinates(space, once), _coordinates(space, twice)
    (regimes, count), shares = point.working_params.shape, stationary_probs(once.transition)
    steps = curvatures = 0.0
    for i in range(regimes):
        for p in range(count + regimes):
            step = first[i, p] - origin[i, p]
            curvature = second[i, p] - first[i, p] - step
            weight = shares[i] * (space.information[p] if p < count else once.transition[i, p - count])
            steps, curvatures = steps + weight * step * step, curvatures + weight * curvature * curvature
            first[i, p], second[i, p] = step, curvature
    length = min(np.sqrt(steps / curvatures), longest) if steps > curvatures else 1.0

    working_params, transition = point.working_params.copy(), point.transition.copy()
    for i in range(regimes):
        largest, total = -np.inf, 0.0
        for p in range(count + regimes):
            origin[i, p] += 2 * length * first[i, p] + length * length * second[i, p]
            if p < count:
                value = np.exp(origin[i, p]) if space.positive[p] else origin[i, p]
                working_params[i, p] = min(max(value, space.lower[p]), space.upper[p])
            else:
                origin[i, p] = max(origin[i, p], np.log(SMALLEST_PROB))
                largest = max(largest, origin[i, p])
        if space.estimates_matrix:
            for j in range(regimes):
                transition[i, j] = max(np.exp(origin[i, count + j] - largest), SMALLEST_PROB / 2)
                total += transition[i, j]
            for j in range(regimes):
                transition[i, j] /= total
    return Point(working_params, transition), length
