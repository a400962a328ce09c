"""Standard errors from the likelihood's curvature, carried to every quantity by the delta method."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ratefit.estimation.estimators.leverage import allow_for_leverage
from ratefit.estimation.likelihood.curvature import STEP_SIZE, measure_information
from ratefit.estimation.problem.quantities import Quantity
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Flags, Floats
from ratefit.models.differences import central_points, central_slopes
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point

ERRORS = ("sandwich", "hessian", "hac")


class Curvature(NamedTuple):
    """The likelihood around an estimate."""

    covariances: dict[str, Floats]
    #: What one Newton step would add to the log-likelihood; infinite where it curves upwards.
    remaining_gain: float
    #: Quantities that the likelihood says nothing about.
    flat: list[str]


def check_errors(errors: str) -> None:
    if errors not in ERRORS:
        raise ModelError(f"Unknown errors {errors!r}. Choose from {', '.join(ERRORS)}.")


def preferring(errors: str, covariances: dict[str, Floats]) -> dict[str, Floats]:
    return {errors: covariances[errors]} | covariances


def on_bounds(problem: SeriesProblem, point: Point) -> Flags:
    """Which values (regime, parameter) rest on a bound."""
    return problem.layout.spread(problem.layout.on_bounds(point))


def unseen_moves(problem: SeriesProblem, point: Point) -> Flags:
    """Which transition probabilities (from, to) are estimated at zero."""
    if not problem.layout.estimates_transition:
        return np.zeros((problem.model.regimes,) * 2, bool)
    return problem.model.transitions.unseen_moves(point.transition, int(problem.sample.periods.sum()))


def measure_curvature(problem: SeriesProblem, point: Point, errors: str = "sandwich") -> Curvature:
    """The inverse Hessian, and White's sandwich, which still holds when the shocks are not Gaussian.

    Newey and West's covariance is added only if it is the kind of `errors` asked for.
    """
    kinds = dict.fromkeys(["sandwich", "hessian", errors])
    layout, model = problem.layout, problem.model
    vector = layout.to_vector(point)
    axes = np.diag(problem.scales(point))[~_held(problem, point)]

    def pointwise_and_gradient(at: Floats) -> tuple[Floats, Floats]:
        trial = layout.to_point(at)
        pointwise, grad_point = model.pointwise_and_gradient(trial, problem.sample)
        return pointwise, layout.gradient(at, trial, grad_point)

    information = measure_information(pointwise_and_gradient, vector, axes)
    if information is None:
        return Curvature({kind: _unknown(problem) for kind in kinds}, np.inf, [])
    jacobian = quantity_jacobian(problem, point, axes)
    loose = information.undetermined(jacobian)
    jacobian[loose] = np.nan
    covariances = {kind: jacobian @ information.covariance(kind) @ jacobian.T for kind in kinds}
    return Curvature(
        allow_for_leverage(problem, point, covariances, jacobian),
        information.remaining_gain,
        [name for name, is_loose in zip(problem.catalog.names, loose, strict=True) if is_loose],
    )


def quantity_jacobian(problem: SeriesProblem, point: Point, axes: Floats) -> Floats:
    """Derivatives (quantity, axis) along moves of the free coordinates; NaN for what has no error."""
    layout, catalog, fixed = problem.layout, problem.catalog, problem.constraints.fixed
    moved = central_points(layout.to_vector(point), STEP_SIZE, axes)
    with np.errstate(invalid="ignore"):
        slopes = central_slopes(catalog.evaluate_all([point, *map(layout.to_point, moved)])[1:], STEP_SIZE)
    bound, model = on_bounds(problem, point), problem.model
    limited = unseen_moves(problem, point) | model.transitions.saturated_moves(point.transition)
    pinned = {model.transitions.moves: limited.astype(float)}
    # An error that takes the settled values as known would be far too small for what depends on them.
    understated = problem.constraints.profiled if problem.constraints.settled else set()
    for form, given in ((model.parameters, fixed.continuous), (model.working, fixed.working)):
        for p, column in zip(form, (bound | ~np.isnan(given)).T, strict=True):
            irregular = not p.regular or p.name in understated
            pinned[p.name] = np.maximum(column | irregular, pinned.get(p.name, 0.0))
    slopes[(catalog.join(pinned) > 0) | ~slopes.any(axis=1) | ~np.isfinite(slopes).all(axis=1)] = np.nan
    return slopes


def wald_intervals(
    quantities: Sequence[Quantity], estimates: Floats, stderr: Floats, level: float
) -> tuple[Floats, Floats]:
    """Symmetric on the log scale for what cannot be zero, and on the logit scale for probabilities."""
    support = np.array([quantity.support for quantity in quantities])
    reach = np.outer([-1, 1], special.ndtri(0.5 + level / 2) * stderr)
    with np.errstate(all="ignore"):
        signed = estimates * np.exp(reach / estimates)
        probability = special.expit(special.logit(estimates) + reach / (estimates * (1 - estimates)))
    lower, upper = np.select(
        [support == "signed", support == "probability"], [signed, probability], estimates + reach
    )
    return lower, upper


def _held(problem: SeriesProblem, point: Point) -> Flags:
    """Coordinates on a bound, and those that the others determine."""
    held = problem.layout.on_bounds(point)
    if not problem.layout.estimates_transition:
        return held
    of_chain = problem.model.transitions.held_coordinates(point.transition, int(problem.sample.periods.sum()))
    return np.concatenate([held, of_chain])


def _unknown(problem: SeriesProblem) -> Floats:
    return np.full((len(problem.catalog.names),) * 2, np.nan)
