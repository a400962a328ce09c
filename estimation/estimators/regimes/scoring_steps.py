"""The steps of the EM gradient algorithm. They run compiled if the emission has kernels, or in Python."""

from typing import Any, NamedTuple

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints, compiled, jitable, subroutine
from ratefit.models.elimination import solve_in_place
from ratefit.models.interface.kernels import DENSITY, INFORMATION, TIE
from ratefit.models.interface.parameters import Point, SearchSpace
from ratefit.models.regimes.chain import improve_transition
from ratefit.models.regimes.hidden import weigh_scores
from ratefit.models.regimes.likelihood import constant_chain, smooth
from ratefit.models.regimes.squarem import accelerated, extrapolate

#: Past this, the information is a poor guide.
_HALVINGS = 4
#: A start's weighted likelihood is left once a step gains less than this.
_ROUGH_START, _START_STEPS = 1.0, 8
#: The derivatives of a tied value are central differences over this much of a coordinate.
_TIE_STEP = 1e-6

_densities, _information, _tie = DENSITY.call, INFORMATION.call, TIE.call


class Task(NamedTuple):
    #: The emission's functions, or for compiled code their addresses.
    densities: Any
    information: Any
    tie: Any
    start: Floats
    end: Floats
    periods: Ints
    gap_lengths: Ints
    gap_index: Ints
    dt: float
    constants: Floats
    terms: Floats
    levels: Floats
    #: (regime, parameter): each value's free coordinate, or -1.
    owners: Ints
    #: (regime, parameter): the fixed values of the working form and of the other, NaN where there are none.
    given: Floats
    tied: Floats
    space: SearchSpace
    size: int
    has_ties: bool


class Iterate(NamedTuple):
    """A point with its E-step. Its log-likelihood is NaN if no step from it could raise that."""

    working_params: Floats
    transition: Floats
    loglik: float
    scores: Floats
    smoothed: Floats
    jumps: Floats


# Not a subroutine, whose code on disk would have the same name as that in `COMPILED`.
@jitable
def evaluated(task: Task, values: Floats, transition: Floats) -> Iterate:
    densities, scores = _densities(task.densities, values, task.start, task.end, task.periods, task.constants)
    loglik, smoothed, jumps = smooth(densities, constant_chain(transition, task.gap_lengths, task.gap_index))
    return Iterate(values, transition, loglik, scores, smoothed, jumps)


@subroutine
def _improved(task: Task, at: Iterate, _: Iterate) -> Iterate:
    if np.isfinite(at.loglik):
        transition = at.transition
        if task.space.estimates_matrix:
            transition = improve_transition(transition, task.gap_lengths, at.jumps, at.smoothed[0])
        step = _scoring_step(task, at.working_params, at.scores, at.smoothed)
        for halving in range(_HALVINGS):
            trial = evaluated(task, _moved(task, at.working_params, step, 1 / 3**halving), transition)
            if trial.loglik > at.loglik - 1e-7:
                return trial
    return Iterate(at.working_params, at.transition, np.nan, at.scores, at.smoothed, at.jumps)


@subroutine
def _itself(task: Task, at: Iterate) -> Iterate:
    return at


@subroutine
def _extrapolated(
    task: Task, at: Iterate, once: Iterate, twice: Iterate, longest: float
) -> tuple[Iterate, float]:
    far, length = extrapolate(
        task.space, Point(at[0], at[1]), Point(once[0], once[1]), Point(twice[0], twice[1]), longest
    )
    return evaluated(task, _moved(task, far.working_params, np.zeros(task.size), 0.0), far.transition), length


ascend = accelerated(_itself, _improved, _extrapolated)


def fit_weighted(
    task: Task, values: Floats, densities: Floats, scores: Floats, weights: Floats
) -> tuple[Floats, bool]:
    """From values and their densities, those near the best under weights (step, regime), unless it stalls."""
    reached = _weighted_sum(weights, densities)
    for _ in range(_START_STEPS):
        step, gain = _scoring_step(task, values, scores, weights), np.nan
        for halving in range(_HALVINGS):
            trial = _moved(task, values, step, 1 / 3**halving)
            densities, scores = _densities(
                task.densities, trial, task.start, task.end, task.periods, task.constants
            )
            gain = _weighted_sum(weights, densities) - reached
            if gain > -_ROUGH_START / 10:
                values, reached = trial, reached + gain
                break
        if not gain >= _ROUGH_START:
            break
    return values, bool(gain > -_ROUGH_START / 10)


#: `evaluated`, `ascend` and `fit_weighted`, for a task of functions and for one of addresses.
IN_PYTHON: tuple[Any, ...] = evaluated, ascend, fit_weighted
COMPILED = tuple(compiled(step) for step in IN_PYTHON)


@subroutine
def _scoring_step(task: Task, values: Floats, scores: Floats, weights: Floats) -> Floats:
    gradient = weigh_scores(weights, scores)
    information = _information(task.information, task.terms, task.levels, values, weights, gradient)
    space = task.space
    jacobian, least, most = _room(values, task.owners, task.size, space.positive, space.lower, space.upper)
    for a in range(task.size if task.has_ties else 0):
        axis = np.zeros(task.size)
        axis[a] = _TIE_STEP
        above, below = _moved(task, values, axis, 1.0), _moved(task, values, axis, -1.0)
        for i in range(len(values)):
            for p in range(values.shape[1]):
                if not np.isnan(task.tied[i, p]):
                    jacobian[a, i, p] = (above[i, p] - below[i, p]) / (2 * _TIE_STEP)
    return newton_step(gradient, information, jacobian, least, most)


@subroutine
def _moved(task: Task, values: Floats, step: Floats, share: float) -> Floats:
    """After a share of a step in the free coordinates. A tie may give NaN at a limit such as a unit root."""
    moved = _shifted(values, step, share, task.owners, task.space.positive, task.given)
    for i in range(len(moved) if task.has_ties else 0):
        for p in range(moved.shape[1]):
            if not np.isnan(task.tied[i, p]):
                moved[i, p] = _tie(task.tie, p, task.tied[i, p], moved[i], task.dt)
    return moved


@compiled
def _shifted(
    values: Floats, step: Floats, share: float, owners: Ints, positive: Flags, given: Floats
) -> Floats:
    moved = values.copy()
    for i in range(len(values)):
        for p in range(values.shape[1]):
            if owners[i, p] >= 0:
                change = share * step[owners[i, p]]
                moved[i, p] = values[i, p] * np.exp(change) if positive[p] else values[i, p] + change
            elif not np.isnan(given[i, p]):
                moved[i, p] = given[i, p]
    return moved


@compiled
def _room(
    values: Floats, owners: Ints, size: int, positive: Flags, lower: Floats, upper: Floats
) -> tuple[Floats, Floats, Floats]:
    """The free values' derivatives (coordinate, regime, parameter), and how far each coordinate may move."""
    regimes, count = values.shape
    jacobian, least, most = np.zeros((size, regimes, count)), np.empty(size), np.empty(size)
    for i in range(regimes):
        for p in range(count):
            a, value = owners[i, p], values[i, p]
            if a >= 0 and positive[p]:
                jacobian[a, i, p], least[a], most[a] = (
                    value,
                    np.log(lower[p] / value),
                    np.log(upper[p] / value),
                )
            elif a >= 0:
                jacobian[a, i, p], least[a], most[a] = 1.0, lower[p] - value, upper[p] - value
    return jacobian, least, most


@compiled
def _weighted_sum(weights: Floats, densities: Floats) -> float:
    total = 0.0
    for t in range(len(weights)):
        for i in range(weights.shape[1]):
            if weights[t, i] > 0:
                total += weights[t, i] * densities[t, i]
    return total


@compiled
def newton_step(
    gradient: Floats, information: Floats, jacobian: Floats, least: Floats, most: Floats
) -> Floats:
    """In the free coordinates. One that would pass its limit is held there, and the rest are solved again."""
    size, regimes, count = jacobian.shape
    system, slopes = np.zeros((size, size)), np.zeros(size)
    for a in range(size):
        for i in range(regimes):
            for p in range(count):
                if jacobian[a, i, p]:
                    slopes[a] += jacobian[a, i, p] * gradient[i, p]
                    for b in range(size):
                        for q in range(count):
                            system[a, b] += jacobian[a, i, p] * information[i, p, q] * jacobian[b, i, q]
        # A regime that sits at one rate cannot tell its slope from its intercept.
        system[a, a] = system[a, a] * (1 + 1e-9) + 1e-100
    step = np.zeros(size)
    for _ in range(size + 1):
        solution = slopes.copy()
        solve_in_place(system.copy(), solution)
        first, share = -1, 1.0
        for a in range(size):
            wanted = solution[a]
            step[a] = min(max(wanted, least[a]), most[a])
            if step[a] != wanted and step[a] / wanted < share:
                first, share = a, step[a] / wanted
        if first < 0:
            break
        for b in range(size):
            system[first, b] = 0.0
        system[first, first], slopes[first] = 1.0, step[first]
    return step
