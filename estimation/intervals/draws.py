"""Draws of the parameters around an estimate, which stand in for a posterior's in forecasts and prices."""

from collections.abc import Sequence

import numpy as np
import scipy
from scipy import special

from ratefit.estimation.estimators.estimate import Estimate
from ratefit.estimation.estimators.uncertainty import quantity_jacobian
from ratefit.estimation.intervals.drift import drift_columns, rows_of
from ratefit.estimation.intervals.reversion import ReversionTests
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point

#: kappa times the years of the sample, in a draw without mean reversion. At zero, theta would not exist.
_SLOWEST = 0.1


def draw_points(
    problem: SeriesProblem, estimate: Estimate, tests: Sequence[ReversionTests | None], count: int, seed: int
) -> list[Point]:
    """Normal in the optimiser's coordinates, except that kappa follows its confidence distribution.

    They follow Sobol's sequence, so the first are the same whatever the count. There are none if nothing has
    a standard error.
    """
    layout, point = problem.layout, estimate.point
    if not estimate.covariances:
        return []
    scales = problem.scales(point)
    jacobian = quantity_jacobian(problem, point, np.diag(scales))
    covariance = _coordinate_covariance(problem, next(iter(estimate.covariances.values())), jacobian)
    if not covariance.any():
        return []
    variances, axes = np.linalg.eigh(covariance)
    # The symmetric root, since the signs of eigenvectors differ between machines.
    root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
    sobol = scipy.stats.qmc.Sobol(layout.size, seed=seed).random_base2((count - 1).bit_length())
    moves = special.ndtri(np.clip(sobol[:count], 1e-9, 1 - 1e-9)) @ root
    moves += _towards_confidence(problem, point, tests, moves, covariance, jacobian)
    return [layout.to_point(layout.clip(layout.to_vector(point) + scales * move)) for move in moves]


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
    covariance: Floats,
    jacobian: Floats,
) -> Floats:
    """Further moves, which put each kappa at the same quantile of its confidence distribution.

    The other coordinates follow by their regression on it. No draw is more explosive than the estimate.
    """
    if not any(tests):
        return np.zeros_like(moves)
    model, dt, speed = problem.model, problem.sample.dt, drift_columns(problem)[1]
    if model.working[speed].positive:  # its log is drawn
        return np.zeros_like(moves)
    slopes, of_kappa = (jacobian[rows_of(problem, name)] for name in (model.working[speed].name, "kappa"))
    rows, shortfalls = [], []
    for regime, test in enumerate(tests):
        spread = np.sqrt(of_kappa[regime] @ covariance @ of_kappa[regime])
        if test is None or not spread > 0:
            continue
        params = np.tile(model.to_params(point.working_params[regime], dt), (len(moves), 1))
        kappa = params[0, speed]
        slowest = min(kappa, _SLOWEST / problem.sample.years.sum())
        params[:, speed] = np.clip(
            test.kappa_at(moves @ of_kappa[regime] / spread), slowest, max(kappa, 3 / dt)
        )
        wanted = model.from_params(params, dt)[:, speed] - point.working_params[regime, speed]
        rows.append(slopes[regime])
        shortfalls.append(wanted - moves @ slopes[regime])
    if not rows:
        return np.zeros_like(moves)
    shared = np.array(rows) @ covariance
    return np.asarray(np.transpose(shortfalls) @ np.linalg.pinv(shared @ np.transpose(rows), 1e-9) @ shared)
