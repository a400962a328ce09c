"""Lange's (1995) EM gradient algorithm: the exact E-step, and one step of Fisher scoring as the M-step.

The information only sizes the steps, so it may be approximate: the fixed points are the likelihood's own. It
needs a third of the evaluations of L-BFGS, and takes gaps and fixed values in its stride.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ratefit.estimation.estimators.optimize import Optimum, maximize_lbfgs, maximize_weighted
from ratefit.estimation.estimators.regimes import scoring_steps
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Floats
from ratefit.models.interface.kernels import DENSITY, INFORMATION, TIE
from ratefit.models.interface.parameters import Point

#: Past this, the information is a poor guide, and L-BFGS takes over.
_CYCLES = 25


def applies(problem: SeriesProblem) -> bool:
    return problem.model.approximate_information is not None and problem.layout.value_count > 0


class GradientEM:
    def __init__(self, problem: SeriesProblem) -> None:
        model, sample, layout = problem.model, problem.sample, problem.layout
        emission = model.approximate_information
        assert emission is not None
        information: Any
        information, terms, levels = emission.information_on(sample)
        self._problem, self._evaluate = problem, emission.rough_densities_and_scores
        densities: Any = lambda values, *_: self._evaluate(values, sample)  # noqa: E731
        tie: Any = model.tied
        if kernels := emission.scoring_kernels:
            densities, information = DENSITY.address(kernels[0]), INFORMATION.address(information)
            tie = TIE.address(kernels[1]) if layout.has_ties else 0
        steps = scoring_steps.COMPILED if kernels else scoring_steps.IN_PYTHON
        self._evaluated, self._ascend, self._fit_weighted = steps
        self._task = scoring_steps.Task(
            densities=densities,
            information=information,
            tie=tie,
            start=sample.start,
            end=sample.end,
            periods=sample.periods,
            gap_lengths=sample.gap_lengths,
            gap_index=sample.gap_index,
            dt=sample.dt,
            constants=model.kernel_constants(sample.future),
            terms=terms,
            levels=levels,
            owners=layout.owners,
            given=problem.constraints.fixed.working,
            tied=problem.constraints.fixed.continuous,
            space=problem.constraints.space,
            size=layout.value_count,
            has_ties=layout.has_ties,
        )

    def maximize(self, start: Point, tolerance: float) -> Optimum:
        """For a problem whose transitions are one constant matrix."""
        with np.errstate(all="ignore"):
            first = self._evaluated(self._task, *start)
            end, trace, finished = self._ascend(self._task, first, tolerance, _CYCLES)
            point = Point(end.working_params, end.transition)
            point = point if finished else self._problem.layout.constrain(point)
        if not np.isfinite(point.working_params).all():
            point, finished = start, False
        if finished:
            return Optimum(point, trace.tolist(), True)
        return maximize_lbfgs(self._problem, point, tolerance, rounds=5)

    def fit_weighted(self, weights: Floats) -> Floats:
        """Values near the best under weights (step, regime): enough for a start."""
        constraints, weights = self._problem.constraints, np.ascontiguousarray(weights)
        with np.errstate(all="ignore"):
            values, sound = self._fit_weighted(
                self._task, constraints.guess.working_params, *self._at_guess, weights
            )
        return (
            values
            if sound
            else maximize_weighted(constraints, constraints.guess, self._problem.sample, weights)
        )

    @cached_property
    def _at_guess(self) -> tuple[Floats, Floats]:
        return self._evaluate(self._problem.constraints.guess.working_params, self._problem.sample)
