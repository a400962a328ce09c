"""A linear drift as a regression: the change in x is `drift - adjustment x`, plus a shock.

x is measured from a `centre`. Over one period the speed of `adjustment` is 1 - exp(-kappa dt), and `drift` is
`adjustment (theta - centre)`. Unlike theta, both stay well determined at a unit root.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.intervals.small_sample import student_variance
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Floats
from ratefit.models.differences import central_jacobian
from ratefit.models.interface.parameters import Point

#: Differences are taken over this share of a rough standard error.
_STEP_SIZE = 0.1
#: A step's leverage counts for no more than this, as in Cribari-Neto and others' (2007) HC5.
_MOST_LEVERAGE = 0.7


class DriftTerms(NamedTuple):
    """Each step's part in the regression."""

    #: x at the step's start, from the centre.
    levels: Floats
    #: The periods for which this drift was in force.
    exposure: Floats
    shocks: Floats
    #: The rest of the change: what regressors and other regimes did.
    other_changes: Floats
    #: The derivative of the log-density in `drift`, and minus its second derivative.
    scores: Floats
    weights: Floats
    #: (step, column): whatever else shifts the drift by an estimated amount.
    controls: Floats


@dataclass(frozen=True, eq=False)
class DriftRegression:
    terms: DriftTerms
    centre: float
    #: `drift` and `adjustment`, and their covariance.
    coefficients: Floats
    covariance: Floats
    #: The derivatives of the model's working intercept in those two.
    intercept_slopes: Floats
    #: False where theta, or the intercept, is fixed.
    has_constant: bool
    #: As in `Reversion`.
    gain: float
    logged: bool


def drift_columns(problem: SeriesProblem) -> tuple[int, int]:
    """The columns of theta and of kappa."""
    names = [p.name for p in problem.model.parameters]
    return names.index("theta"), names.index("kappa")


def rows_of(problem: SeriesProblem, parameter: str) -> list[int]:
    """A parameter's place in the catalog, for each regime."""
    return [at for at, quantity in enumerate(problem.catalog.quantities) if quantity.parameter == parameter]


def drift_regression(problem: SeriesProblem, estimate: Estimate, regime: int) -> DriftRegression | None:
    """For a regime counted from 0. None where kappa is fixed, or the data do not determine the drift."""
    model, sample, point = problem.model, problem.sample, estimate.point
    level, speed = drift_columns(problem)
    row, held = point.working_params[regime], problem.constraints.fixed.mask[regime]
    if held[speed] or not np.isfinite(model.to_params(row, sample.dt)[[speed, level]]).all():
        return None
    reversion = model.reversion(row, sample)
    probs = model.smoothed_probs(point, sample)
    if model.switches[speed]:  # otherwise every regime tells of the one kappa
        probs = probs * (np.arange(model.regimes) == regime)
    scores, weights = _level_derivatives(problem, point, probs)
    if not (np.isfinite(scores + weights).all() and weights.sum() > 0):
        return None
    if held[level]:
        centre = _pivot(problem, point, regime, reversion.logged)
    else:
        centre = float(np.average(reversion.start, weights=np.maximum(weights, 0)))

    step_sizes = _step_sizes(problem, row)
    coefficients = _coefficients(problem, row, centre, reversion.logged)
    jacobian = central_jacobian(
        lambda at: _coefficients(problem, at, centre, reversion.logged), row, 1.0, np.diag(step_sizes)
    )
    jacobian /= step_sizes
    if not (np.isfinite(jacobian).all() and jacobian[0, level]):
        return None
    scores, weights = scores / jacobian[0, level], weights / jacobian[0, level] ** 2
    refitted = not _is_free_maximum(problem, estimate, regime)  # then weighted least squares takes over
    covariance = None if refitted else _own_covariance(problem, estimate, regime, jacobian)
    if covariance is None and not refitted:
        return None

    levels, changes = reversion.start - centre, reversion.end - reversion.start
    controls, positive = _controls(problem, probs, regime), np.maximum(weights, 0)
    design = np.column_stack([np.full(len(sample), float(not held[level])), -levels, controls])
    influence = _influence(design, positive)
    rest = changes / sample.periods - design[:, :2] @ coefficients - coefficients[0] * held[level]
    correction = influence.T @ (positive * rest)
    shocks = (rest - design @ correction) * sample.periods
    if refitted:
        scores, weights = positive * shocks / sample.periods, positive
    moves = influence[:, :2] * scores[:, None]
    if covariance is None:
        coefficients, covariance = coefficients + correction[:2], moves.T @ moves
    covariance = _with_leverage(covariance, moves, positive * np.sum(design * influence, axis=1))
    if model.regimes > 1:
        covariance = covariance * student_variance(probs.sum())
    if not (covariance[1, 1] > 0 and (held[level] or np.linalg.det(covariance) > 0)):
        return None

    share = probs.sum(axis=1)
    other_changes = (
        share * reversion.gain * sample.periods * (controls @ correction[2:]) + (1 - share) * changes
    )
    terms = DriftTerms(
        levels, share * sample.periods, share * shocks, other_changes, scores, weights, controls
    )
    slopes = np.array([1, -jacobian[0, speed] / jacobian[1, speed]]) / jacobian[0, level]
    return DriftRegression(
        terms, centre, coefficients, covariance, slopes, not held[level], reversion.gain, reversion.logged
    )


def _is_free_maximum(problem: SeriesProblem, estimate: Estimate, regime: int) -> bool:
    """Whether the estimate maximises the likelihood in theta and kappa, with neither on a bound."""
    bound = problem.on_bounds(estimate.point)[regime, list(drift_columns(problem))].any()
    return estimate.at_maximum and not bound


def _coefficients(problem: SeriesProblem, working_params: Floats, centre: float, logged: bool) -> Floats:
    theta, kappa = problem.model.to_params(working_params, problem.sample.dt)[list(drift_columns(problem))]
    adjustment = -np.expm1(-kappa * problem.sample.dt)
    return np.array([adjustment * ((np.log(theta) if logged else theta) - centre), adjustment])


def _step_sizes(problem: SeriesProblem, working_params: Floats) -> Floats:
    space = problem.constraints.space
    rough_errors = np.where(space.positive, working_params, 1) / np.sqrt(
        space.information * len(problem.sample)
    )
    sizes = np.maximum(np.abs(working_params), [p.size for p in problem.model.working])
    return np.asarray(np.minimum(_STEP_SIZE * rough_errors, 0.01 * sizes))


def _level_derivatives(problem: SeriesProblem, point: Point, probs: Floats) -> tuple[Floats, Floats]:
    """Each step's score for the level, and its information. Forward, since the level may be on its floor."""
    level, rows = drift_columns(problem)[0], point.working_params
    step_size = _step_sizes(problem, rows[0])[level]
    if rows[:, level].max() + 2 * step_size > problem.constraints.upper[level]:
        step_size = -step_size
    trials = np.tile(rows, (3, 1))
    trials[:, level] += step_size * np.repeat(np.arange(3), len(rows))
    here, near, far = np.split(problem.model.log_densities(trials, problem.sample), 3, axis=1)
    with np.errstate(invalid="ignore"):  # a step may be impossible in a regime that it is not in
        first, second = (4 * near - 3 * here - far) / (2 * step_size), (2 * near - here - far) / step_size**2
        scores, weights = (np.where(probs > 0, probs * each, 0).sum(axis=1) for each in (first, second))
    return scores, weights


def _pivot(problem: SeriesProblem, point: Point, regime: int, logged: bool) -> float:
    """With theta or the intercept fixed: the one x at which the drift does not move with kappa."""
    speed, moved = drift_columns(problem)[1], point.working_params.copy()
    moved[:, speed] += _step_sizes(problem, moved[regime])[speed]
    moved = problem.constraints.fixed.apply(problem.model, moved, problem.sample.dt)
    before, after = (
        _coefficients(problem, rows[regime], 0.0, logged) for rows in (point.working_params, moved)
    )
    return float((after[0] - before[0]) / (after[1] - before[1]))


def _own_covariance(
    problem: SeriesProblem, estimate: Estimate, regime: int, jacobian: Floats
) -> Floats | None:
    """Of `drift` and `adjustment`, from the fit's own. None if the likelihood is flat in them."""
    at = [rows_of(problem, p.name)[regime] for p in problem.model.working]
    covariance = next(iter(estimate.covariances.values()))[np.ix_(at, at)]
    free = [at for at in drift_columns(problem) if not problem.constraints.fixed.mask[regime, at]]
    if np.isnan(np.diag(covariance)[free]).any():
        return None
    covariance = jacobian @ np.nan_to_num(covariance) @ jacobian.T
    if problem.model.regimes > 1:  # on a regime's few steps, the sandwich is often far too small
        least = jacobian @ np.nan_to_num(estimate.covariances["hessian"][np.ix_(at, at)]) @ jacobian.T
        growth = np.sqrt(np.maximum(np.diag(least) / (np.diag(covariance) + 1e-300), 1))
        covariance *= np.outer(growth, growth)
    return np.asarray(covariance)


def _controls(problem: SeriesProblem, probs: Floats, regime: int) -> Floats:
    """The regressors, and any other regimes that have this kappa but their own level."""
    level, speed = drift_columns(problem)
    switches, regressors = problem.model.switches, problem.sample.regressors
    others = np.delete(probs, regime, axis=1) if switches[level] and not switches[speed] else probs[:, :0]
    return others if regressors is None else np.hstack([others, regressors])


def _influence(design: Floats, weights: Floats) -> Floats:
    """How far a unit of each step's score moves each coefficient of a weighted regression."""
    sizes = np.sqrt(weights @ design**2) + 1e-300
    scaled = design / sizes
    return np.asarray(scaled @ np.linalg.pinv(scaled.T * weights @ scaled, hermitian=True) / sizes)


def _with_leverage(covariance: Floats, moves: Floats, leverage: Floats) -> Floats:
    """Enlarged as MacKinnon and White's HC3 enlarges White's sandwich."""
    sizes = np.linalg.norm(moves, axis=0)
    enlarged = np.linalg.norm(moves / (1 - np.minimum(leverage, _MOST_LEVERAGE))[:, None], axis=0)
    growth = np.divide(enlarged, sizes, out=np.ones(2), where=sizes > 0)
    return np.asarray(covariance * np.outer(growth, growth))
