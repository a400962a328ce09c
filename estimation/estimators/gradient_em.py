"""Lange's (1995) EM gradient algorithm: the exact E-step, and one step of Fisher scoring as the M-step.

The information only sizes the steps, so it may be approximate: the fixed points are the likelihood's own. It
needs a third of the evaluations of L-BFGS, and takes gaps and fixed values in its stride.
"""

from typing import NamedTuple

import numpy as np

from ratefit.estimation.estimators.optimize import Optimum, maximize_lbfgs, maximize_weighted
from ratefit.estimation.problem.problem import Problem
from ratefit.models.arrays import Floats, compiled
from ratefit.models.interface.parameters import Point
from ratefit.models.regimes import likelihood
from ratefit.models.regimes.chain import improve_transition
from ratefit.models.regimes.hidden import weigh_scores
from ratefit.models.regimes.squarem import accelerated, extrapolate

#: Past these, the information is a poor guide, and L-BFGS takes over.
_CYCLES, _HALVINGS = 25, 4
#: A start's weighted likelihood is left once a step gains less than this.
_ROUGH_START, _START_STEPS = 1.0, 8


class _Expected(NamedTuple):
    loglik: float
    scores: Floats
    smoothed: Floats
    jumps: Floats


class _StalledError(Exception):
    """No step in the scoring direction raises the likelihood."""


def applies(problem: Problem) -> bool:
    return problem.model.approximate_information is not None and problem.layout.value_count > 0


class GradientEM:
    def __init__(self, problem: Problem) -> None:
        assert problem.model.approximate_information is not None
        self._problem, self._layout, self._sample = problem, problem.layout, problem.sample
        self._information = problem.model.approximate_information.information_on(problem.sample)
        self._evaluate = problem.model.approximate_information.rough_densities_and_scores
        self._loop = accelerated(GradientEM._expect, GradientEM._maximize, GradientEM._extrapolate)
        self._at_guess: tuple[Floats, Floats] | None = None
        self._latest: tuple[Point, _Expected] | None = None

    def maximize(self, start: Point, tolerance: float) -> Optimum:
        """For a problem whose transitions are one constant matrix."""
        try:
            with np.errstate(all="ignore"):
                end, trace, finished = self._loop(self, start, tolerance, _CYCLES)
                point = self._layout.constrain(end) if self._layout.has_ties else end
        except _StalledError as stall:
            point, finished = self._layout.constrain(stall.args[0]), False
        if not np.isfinite(point.working_params).all():
            point, finished = start, False
        if finished:
            return Optimum(point, trace, True)
        return maximize_lbfgs(self._problem, point, tolerance, rounds=5)

    def fit_weighted(self, weights: Floats) -> Floats:
        """Values near the best under weights (step, regime): enough for a start."""
        constraints, weights = self._problem.constraints, np.ascontiguousarray(weights)
        values = constraints.guess.working_params
        densities, scores = self._at_guess = self._at_guess or self._evaluate(values, self._sample)
        used = weights > 0
        with np.errstate(all="ignore"):
            reached = weights[used] @ densities[used]
            for _ in range(_START_STEPS):
                step = self._scoring_step(values, scores, weights)
                for _ in range(_HALVINGS):
                    trial = self._layout.moved(values, step)
                    densities, scores = self._evaluate(trial, self._sample)
                    if (gain := weights[used] @ densities[used] - reached) > -_ROUGH_START / 10:
                        break
                    step = step / 3
                else:
                    return maximize_weighted(constraints, constraints.guess, self._sample, weights)
                values, reached = trial, reached + gain
                if gain < _ROUGH_START:
                    break
        return values

    def _expect(self, point: Point) -> _Expected:
        if self._latest is None or self._latest[0] is not point:
            sample = self._sample
            densities, scores = self._evaluate(point.working_params, sample)
            chain = likelihood.constant_chain(point.transition, sample.gap_lengths, sample.gap_index)
            loglik, smoothed, jumps = likelihood.smooth(densities, chain)
            self._latest = point, _Expected(loglik, scores, smoothed, jumps)
        return self._latest[1]

    def _maximize(self, point: Point, expected: _Expected) -> Point:
        transition = point.transition
        if self._layout.estimates_transition:
            first = expected.smoothed[0]
            transition = improve_transition(transition, self._sample.gap_lengths, expected.jumps, first)
        step = self._scoring_step(point.working_params, expected.scores, expected.smoothed)
        for _ in range(_HALVINGS):
            trial = Point(self._layout.moved(point.working_params, step), transition)
            if self._expect(trial).loglik > expected.loglik - 1e-7:
                return trial
            step = step / 3
        raise _StalledError(point)

    def _extrapolate(self, point: Point, once: Point, twice: Point, longest: float) -> tuple[Point, float]:
        far, length = extrapolate(self._problem.constraints.space, point, once, twice, longest)
        return Point(self._layout.with_fixed(far.working_params), far.transition), length

    def _scoring_step(self, values: Floats, scores: Floats, weights: Floats) -> Floats:
        gradient = weigh_scores(weights, scores)
        information = self._information(values, weights, gradient)
        return _newton_step(gradient, information, self._layout.jacobian(values), *self._layout.room(values))


@compiled
def _newton_step(
    gradient: Floats, information: Floats, jacobian: Floats, least: Floats, most: Floats
) -> Floats:
    """In the free coordinates. One that would pass its limit is held there, and the rest are solved again."""
    size, regimes, count = jacobian.shape
    system = np.zeros((size, size + 1))
    for a in range(size):
        for i in range(regimes):
            for p in range(count):
                if jacobian[a, i, p]:
                    system[a, size] += jacobian[a, i, p] * gradient[i, p]
                    for b in range(size):
                        for q in range(count):
                            system[a, b] += jacobian[a, i, p] * information[i, p, q] * jacobian[b, i, q]
        # A regime that sits at one rate cannot tell its slope from its intercept.
        system[a, a] = system[a, a] * (1 + 1e-9) + 1e-100
    step, rows = np.zeros(size), np.zeros((size, size + 1))
    for _ in range(size + 1):
        for a in range(size):
            for b in range(size + 1):
                rows[a, b] = system[a, b]
        for a in range(size):  # Gauss and Jordan's elimination, which needs no pivots on such a matrix
            for b in range(size):
                ratio = 0.0 if a == b else rows[b, a] / rows[a, a]
                for c in range(size + 1):
                    rows[b, c] -= ratio * rows[a, c]
        first, share = -1, 1.0
        for a in range(size):
            wanted = rows[a, size] / rows[a, a]
            step[a] = min(max(wanted, least[a]), most[a])
            if step[a] != wanted and step[a] / wanted < share:
                first, share = a, step[a] / wanted
        if first < 0:
            break
        for b in range(size):
            system[first, b] = 0.0
        system[first, first], system[first, size] = 1.0, step[first]
    return step
