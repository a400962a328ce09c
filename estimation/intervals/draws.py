"""Draws of the parameters around an estimate, which stand in for a posterior's in forecasts and prices."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import scipy
from scipy import special

from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.intervals.drift import drift_columns, rows_of
from ratefit.estimation.intervals.reversion import ReversionTests
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point

#: kappa times the years of the sample, in a draw without mean reversion. At zero, theta would not exist.
_SLOWEST = 0.1
#: In standard errors: where the normal law is checked against the likelihood, and where it is then corrected.
_CHECKED, _GRID = 2.5, np.geomspace(1e-3, 4, 50)
#: The check fails where the likelihood is as low as a normal one this many times as far away.
_TOO_STEEP = 1.5


def draw_points(
    problem: SeriesProblem, estimate: Estimate, tests: Sequence[ReversionTests | None], count: int, seed: int
) -> list[Point]:
    """Normal in the optimiser's coordinates, where the likelihood agrees. kappa follows its own intervals.

    They follow Sobol's sequence, so the first are the same whatever the count. There are none if nothing has
    a standard error.
    """
    layout, point = problem.layout, estimate.point
    if not estimate.covariances:
        return []
    scales = problem.scales(point)
    jacobian = problem.quantity_jacobian(point, np.diag(scales))
    covariance = _coordinate_covariance(problem, next(iter(estimate.covariances.values())), jacobian)
    if not covariance.any():
        return []
    variances, axes = np.linalg.eigh(covariance)
    # The symmetric root, since the signs of eigenvectors differ between machines.
    root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
    sobol = scipy.stats.qmc.Sobol(layout.size, seed=seed).random_base2((count - 1).bit_length())
    moves = special.ndtri(np.clip(sobol[:count], 1e-9, 1 - 1e-9)) @ root

    def moved(move: Floats) -> Point:
        return layout.to_point(layout.clip(layout.to_vector(point) + scales * move))

    with np.errstate(all="ignore"):
        of_kappa = jacobian[rows_of(problem, "kappa")].T
        scores = moves @ of_kappa / np.sqrt(np.diag(of_kappa.T @ covariance @ of_kappa))
        if estimate.at_maximum:
            hessian = _coordinate_covariance(problem, estimate.covariances["hessian"], jacobian)
            moves, covariance = _within_likelihood(
                lambda move: problem.model.loglik(moved(move), problem.sample),
                np.asarray(np.linalg.pinv(hessian, 1e-10, hermitian=True), float),
                moves,
                covariance,
            )
    moves += _towards_confidence(problem, point, tests, moves, scores, covariance, jacobian)
    return list(map(moved, moves))


def _within_likelihood(
    loglik: Callable[[Floats], float], information: Floats, moves: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """The moves and their covariance, drawn in where the likelihood falls far faster than a normal one.

    Each coordinate has a line, along which the others follow it by regression. If one side of that is too
    steep, it is rescaled by the signed root of the likelihood ratio. If both are, the others cannot follow in
    a straight line, as with a floor that is wider than the rates' range, and the coordinate is held.
    """
    highest = loglik(np.zeros(len(covariance)))

    def equivalent(line: Floats, distances: Floats) -> Floats:
        """The distances at which a normal likelihood would have fallen as far."""
        falls = np.nan_to_num([highest - loglik(at * line) for at in distances], nan=1e12, posinf=1e12)
        return np.asarray(np.sqrt(2 * np.maximum(falls, 0) / max(line @ information @ line, 1)))

    # What is left of the moves and of their covariance, given the coordinates that were dealt with.
    rest, left, least = moves, covariance, 1e-9 * np.diag(covariance) + 1e-12
    while lines := {at: left[at] / np.sqrt(left[at, at]) for at in np.flatnonzero(np.diag(left) > least)}:
        excess = {at: equivalent(line, _CHECKED * np.array([-1, 1])) / _CHECKED for at, line in lines.items()}
        worst = max(excess, key=lambda at: excess[at].max())
        if excess[worst].max() <= _TOO_STEEP:
            break
        line, kept = lines[worst], 1e-3 if excess[worst].min() > _TOO_STEEP else 1.0
        down, up = (
            np.maximum.accumulate(np.maximum(equivalent(sign * line, _GRID), _GRID)) for sign in (-1, 1)
        )
        rescale = partial(np.interp, xp=np.r_[-down[::-1], up], fp=kept * np.r_[-_GRID[::-1], _GRID])
        scores = rest[:, worst] / line[worst]
        moves = moves + np.outer(rescale(scores) - scores, line)
        covariance = covariance - (1 - np.mean(rescale([-1, 1]) ** 2)) * np.outer(line, line)
        rest, left = rest - np.outer(scores, line), left - np.outer(line, line)
    return moves, covariance


def _coordinate_covariance(problem: SeriesProblem, covariance: Floats, jacobian: Floats) -> Floats:
    """From the covariance of the quantities, which is all that a saved fit keeps."""
    names = {p.name for p in problem.model.working} | {problem.model.transitions.variable}
    known = np.array([quantity.parameter in names for quantity in problem.catalog.quantities])
    known &= (np.diag(covariance) > 0) & np.isfinite(jacobian).all(axis=1)
    sizes = np.linalg.norm(jacobian[known], axis=1)
    inverse = np.linalg.pinv(jacobian[known] / sizes[:, None], 1e-5) / sizes
    return np.asarray(inverse @ covariance[np.ix_(known, known)] @ inverse.T)


def _towards_confidence(
    problem: SeriesProblem,
    point: Point,
    tests: Sequence[ReversionTests | None],
    moves: Floats,
    scores: Floats,
    covariance: Floats,
    jacobian: Floats,
) -> Floats:
    """Further moves, which put each kappa at the quantile of its confidence distribution that it `scores`.

    The other coordinates follow by their regression on it. No draw is more explosive than the estimate.
    """
    if not any(tests):
        return np.zeros_like(moves)
    model, dt, speed = problem.model, problem.sample.dt, drift_columns(problem)[1]
    if model.working[speed].positive:  # its log is drawn
        return np.zeros_like(moves)
    slopes = jacobian[rows_of(problem, model.working[speed].name)]
    rows, shortfalls = [], []
    for regime, test in enumerate(tests):
        if test is None or not np.isfinite(scores[:, regime]).all():
            continue
        params = np.tile(model.to_params(point.working_params[regime], dt), (len(moves), 1))
        kappa = params[0, speed]
        slowest = min(kappa, _SLOWEST / problem.sample.years.sum())
        params[:, speed] = np.clip(test.kappa_at(scores[:, regime]), slowest, max(kappa, 3 / dt))
        wanted = model.from_params(params, dt)[:, speed] - point.working_params[regime, speed]
        rows.append(slopes[regime])
        shortfalls.append(wanted - moves @ slopes[regime])
    if not rows:
        return np.zeros_like(moves)
    shared = np.array(rows) @ covariance
    return np.asarray(np.transpose(shortfalls) @ np.linalg.pinv(shared @ np.transpose(rows), 1e-9) @ shared)
