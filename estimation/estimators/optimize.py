"""Ascent of a problem's likelihood, and of the two parts of EM's expected likelihood."""

from typing import Generic, NamedTuple

import numpy as np
import scipy

from ratefit.estimation.likelihood.ascent import ascend, maximize
from ratefit.estimation.problem.problem import Problem
from ratefit.estimation.problem.series import Constraints
from ratefit.models.arrays import Floats
from ratefit.models.interface.model import P
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Sample
from ratefit.models.interface.transitions import Transitions
from ratefit.models.regimes.hidden import weigh_scores


class Optimum(NamedTuple, Generic[P]):
    """Where an ascent ended, and the log-likelihood at each stage of it."""

    point: P
    trace: list[float]
    finished: bool

    @property
    def loglik(self) -> float:
        return self.trace[-1]


def maximize_lbfgs(problem: Problem[P], start: P, tolerance: float, rounds: int = 20) -> Optimum[P]:
    """Maximise the likelihood, in rounds because the scales change on the way."""
    layout = problem.layout
    best = maximize(
        problem.loglik_and_gradient,
        layout.to_vector(start),
        lambda vector: problem.scales(layout.to_point(vector)),
        (layout.lower, layout.upper),
        tolerance,
        rounds,
        normalize=lambda vector: layout.to_vector(layout.to_point(vector)).clip(layout.lower, layout.upper),
    )
    return Optimum(layout.to_point(best.vector), best.trace, best.finished)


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
    vector, _ = ascend(objective, layout.to_vector(point), scales, (layout.lower, layout.upper), 1e-10)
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
    best, _ = ascend(objective, transitions.to_coordinates(params), scales, transitions.bounds, 1e-10)
    return transitions.from_coordinates(best)
