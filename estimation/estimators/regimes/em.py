"""The EM algorithm: two E-steps that give the same numbers, and the M-step."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ratefit.estimation.estimators.optimize import Optimum, maximize_transitions, maximize_weighted
from ratefit.estimation.problem.series import Constraints, SeriesProblem
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.capabilities import SupportsEM
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Sample
from ratefit.models.regimes.forward_only import Expectations, FilterState
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.regimes.squarem import accelerated, extrapolate

EStep = Callable[[Point], Expectations]

#: Steps given to the forward-only filter at a time, which bounds its working memory.
_BATCH = 2048


def sufficient_statistics(model: RegimeModel) -> SupportsEM:
    """The model's own, or an error if it declares none."""
    if model.sufficient_statistics is None:
        raise ModelError(f"{model.name} has no finite set of sums for the forward-only filter to carry.")
    return model.sufficient_statistics


def run_filter(
    model: RegimeModel, point: Point, sample: Sample, state: FilterState | None = None
) -> FilterState:
    """Wilson's forward-only filter, from the stationary law or from where an earlier run stopped.

    A model with a history goes on from `sample.carried`. One with no finite set of sums carries none.
    """
    if model.transitions.varies:
        raise ModelError(
            f"The forward-only filter needs constant transitions, which {model.name} lacks here."
        )
    statistics, matrix, carried = model.sufficient_statistics, model.matrix(point), sample.carried
    features = statistics.features if statistics else lambda steps: np.empty((len(steps), 0))
    if state is None:
        state = FilterState.begin(model.initial_probs(point), features(sample[:1]).shape[1])
    for first in range(0, len(sample), _BATCH):
        batch = replace(sample[first : first + _BATCH], carried=carried)
        densities = model.log_densities(point.working_params, batch)
        state = state.advance(densities, features(batch), batch.periods, matrix)
        if model.has_history and first + _BATCH < len(sample):
            carried = model.carried_out(point, batch)
    return state


def forward_only(problem: SeriesProblem) -> EStep:
    return lambda point: run_filter(problem.model, point, problem.sample).expectations()


def e_step(problem: SeriesProblem) -> EStep:
    """Wilson's filter wherever the model allows it."""
    finite = problem.model.sufficient_statistics and not problem.model.transitions.varies
    return forward_only(problem) if finite else forward_backward(problem)


def forward_backward(problem: SeriesProblem) -> EStep:
    """Faster by about the number of regimes, but its memory grows with the series.

    A model with no finite set of sums gets the weights (step, regime) themselves in their place.
    """
    sums_of = weighted_sums(problem) if problem.model.sufficient_statistics else np.asarray

    def expect(point: Point) -> Expectations:
        loglik, smoothed, jumps = problem.model.smooth(point, problem.sample)
        return Expectations(loglik, problem.sample.gap_lengths, smoothed[0], jumps, sums_of(smoothed))

    return expect


def weighted_sums(problem: SeriesProblem) -> Callable[[Floats], Floats]:
    """From weights (step, regime) to sums (length, regime, feature)."""
    sample = problem.sample
    features = sufficient_statistics(problem.model).features(sample)
    if len(sample.gap_lengths) == 1:
        return lambda weights: (weights.T @ features)[None]
    groups = [np.flatnonzero(sample.periods == length) for length in sample.gap_lengths]
    return lambda weights: np.array([weights[group].T @ features[group] for group in groups])


def has_closed_form(problem: SeriesProblem) -> bool:
    """A step of k periods has rho^k in it, and a fixed value ties the others: both need numerics."""
    unconstrained = not problem.sample.has_gaps and not problem.constraints.fixed.mask.any()
    return unconstrained and problem.model.sufficient_statistics is not None


def maximize(
    constraints: Constraints, point: Point, expected: Expectations, sample: Sample | None = None
) -> Point:
    """The M-step. With sufficient statistics it reads only the expectations, and needs no sample."""
    return Point(
        _update_values(constraints, point, expected, sample),
        _update_chain(constraints, point, expected, sample),
    )


def _update_values(
    constraints: Constraints, point: Point, expected: Expectations, sample: Sample | None
) -> Floats:
    model, statistics = constraints.model, constraints.model.sufficient_statistics
    if statistics is None:
        assert sample is not None
        return maximize_weighted(constraints, point, sample, expected.sums)
    if expected.gap_lengths.max() == 1 and not constraints.fixed.mask.any():
        values = statistics.maximize(
            expected.sums[0], point.working_params, model.switches, constraints.lower, constraints.upper
        )
        if constraints.allows(values):
            return values
    equivalent = statistics.equivalent_sample(expected.sums, expected.gap_lengths, constraints.dt)
    return maximize_weighted(constraints, point, *equivalent)


def _update_chain(
    constraints: Constraints, point: Point, expected: Expectations, sample: Sample | None
) -> Floats:
    transitions, gap_lengths, jumps = constraints.model.transitions, expected.gap_lengths, expected.jumps
    if not constraints.layout.estimates_transition:
        return point.transition
    updated = transitions.closed_form_update(point.transition, gap_lengths, jumps, expected.first)
    if updated is not None:
        return updated
    if not transitions.varies:  # a constant chain asks only how long the steps are
        sample = Sample.along(np.zeros(len(gap_lengths) + 1), gap_lengths, constraints.dt)
        jumps = jumps[np.argsort(gap_lengths)]
    assert sample is not None
    if (updated := transitions.improved(point.transition, sample, jumps, expected.first)) is not None:
        return updated
    return maximize_transitions(transitions, point.transition, sample, jumps, expected.first)


def maximize_em(
    problem: SeriesProblem, expect: EStep, start: Point, tolerance: float, cycles: int
) -> Optimum:
    """Iterate until a cycle gains less than `tolerance`."""
    layout = problem.layout

    def extrapolated(
        constraints: Constraints, point: Point, once: Point, twice: Point, longest: float
    ) -> tuple[Point, float]:
        if problem.model.transitions.is_matrix:
            far, length = extrapolate(constraints.space, point, once, twice, longest)
            return layout.constrain(far), length
        origin, first, second = map(layout.to_vector, (point, once, twice))
        step, curvature, scales = first - origin, second - 2 * first + origin, problem.scales(start)
        ratio = np.linalg.norm(step / scales) / np.linalg.norm(curvature / scales)
        length = min(float(ratio), longest) if ratio > 1 else 1.0
        return layout.to_point(layout.clip(origin + 2 * length * step + length**2 * curvature)), length

    loop = accelerated(lambda _, point: expect(point), partial(maximize, sample=problem.sample), extrapolated)
    with np.errstate(all="ignore"):  # an extrapolation may overflow, and is then not taken
        end, trace, finished = loop(problem.constraints, start, tolerance, cycles)
    return Optimum(end, trace.tolist(), bool(finished))


def maximize_regression(problem: SeriesProblem, start: Point) -> Optimum:
    """With one regime the weights are known, so one M-step is all of EM."""
    expected = forward_backward(problem)(start)
    point = maximize(problem.constraints, start, expected, problem.sample)
    return Optimum(point, [expected.loglik, problem.model.loglik(point, problem.sample)], True)
