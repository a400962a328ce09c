"""Quasi-Newton ascent with analytic gradients."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ratefit.estimation.problem.problem import Constraints, Problem
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Sample
from ratefit.models.interface.transitions import Transitions
from ratefit.models.regimes.hidden import weigh_scores

Objective = Callable[[Floats], tuple[float, Floats]]


class Optimum(NamedTuple):
    """Where an ascent ended, and the log-likelihood at each stage of it."""

    point: Point
    trace: list[float]
    finished: bool

    @property
    def loglik(self) -> float:
        return self.trace[-1]


def maximize_lbfgs(problem: Problem, start: Point, tolerance: float, rounds: int = 20) -> Optimum:
    """Maximise the likelihood, in rounds because the scales change as the regimes take shape."""
    layout, point = problem.layout, start
    trace = [problem.model.loglik(point, problem.sample)]
    for _ in range(rounds):
        scales = problem.scales(point)
        vector, loglik = _ascend(
            problem.loglik_and_gradient,
            layout.to_vector(point),
            scales,
            (layout.lower, layout.upper),
            tolerance,
        )
        point = layout.constrain(layout.to_point(vector))
        trace.append(loglik)
        if not trace[-1] - trace[-2] > tolerance:
            return Optimum(point, trace, True)
    return Optimum(point, trace, False)


def maximize_weighted(constraints: Constraints, point: Point, sample: Sample, weights: Floats) -> Floats:
    """The values that maximise the log-densities under weights (step, regime): EM's update for any model."""
    layout = constraints.layout
    unmoved = np.zeros_like(point.transition)

    def objective(vector: Floats) -> tuple[float, Floats]:
        trial = layout.to_point(vector)
        densities, scores = constraints.model.densities_and_scores(trial.working_params, sample)
        gradient = Point(weigh_scores(np.ascontiguousarray(weights), scores), unmoved)
        return float(np.vdot(weights, np.where(weights > 0, densities, 0))), layout.gradient(
            vector, trial, gradient
        )

    if not layout.value_count:
        return point.working_params
    scales = constraints.scales(point, sample, weights)
    vector, _ = _ascend(objective, layout.to_vector(point), scales, (layout.lower, layout.upper), 1e-10)
    return layout.to_point(vector).working_params


def maximize_transitions(
    transitions: Transitions, params: Floats, sample: Sample, jumps: Floats, first: Floats
) -> Floats:
    """EM's update for any transitions, from expected jumps (matrix, from, to) and the first regime's law."""

    def objective(coordinates: Floats) -> tuple[float, Floats]:
        trial = transitions.from_coordinates(coordinates)
        matrices, _, initial = transitions.chain(trial, sample)
        value = scipy.special.xlogy(jumps, matrices).sum() + scipy.special.xlogy(first, initial).sum()
        ratios = (
            counts / np.maximum(probs, 1e-300) for counts, probs in ((jumps, matrices), (first, initial))
        )
        return float(value), transitions.coordinate_gradient(
            trial, transitions.gradient(trial, sample, *ratios)
        )

    scales = transitions.information(params, jumps.sum(axis=(0, 2))) ** -0.5
    best, _ = _ascend(objective, transitions.to_coordinates(params), scales, transitions.bounds, 1e-10)
    return transitions.from_coordinates(best)


def _ascend(
    objective: Objective, start: Floats, scales: Floats, bounds: tuple[Floats, Floats], tolerance: float
) -> tuple[Floats, float]:
    lower, upper = bounds
    start = np.clip(start, lower, upper)
    with np.errstate(all="ignore"):
        base, first_gradient = objective(start)
    if not np.isfinite(base):
        return start, -np.inf
    # What a gradient below the second could gain is lost in the rounding of the value itself.
    flat = max(np.sqrt(tolerance) / 100, 2 * np.sqrt(np.spacing(abs(base))))
    if np.abs(first_gradient * scales).max(initial=0) <= flat:  # the optimiser would stop at once
        return start, base

    def loss(move: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            value, gradient = objective(start + move * scales) if move.any() else (base, first_gradient)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return 1e3, np.zeros_like(move)  # worse than the start, so the line search backs off
        return base - value, -gradient * scales

    found = scipy.optimize.minimize(
        loss,
        np.zeros_like(start),
        jac=True,
        method="L-BFGS-B",
        bounds=scipy.optimize.Bounds((lower - start) / scales, (upper - start) / scales),
        options={"maxiter": 100, "maxcor": 30, "ftol": tolerance / 100, "gtol": flat},
    )
    if not found.fun < 0:
        return start, base
    return start + found.x * scales, base - found.fun
