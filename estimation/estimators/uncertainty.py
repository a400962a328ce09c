"""Standard errors from the likelihood's curvature, carried to every quantity by the delta method."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ratefit.estimation.estimators.leverage import allow_for_leverage
from ratefit.estimation.likelihood.curvature import Information, measure_information
from ratefit.estimation.problem.problem import Problem
from ratefit.estimation.problem.quantities import Quantity
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.model import P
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
    """With that kind first, so that it gives the standard errors."""
    return {errors: covariances[errors]} | covariances


def probe(problem: Problem[P], point: P) -> tuple[Floats, Information | None]:
    """An axis of about one standard error for each free coordinate, and the curvature along those."""
    axes = np.diag(problem.scales(point))[~problem.held(point)]
    return axes, measure_information(problem.pointwise_and_gradient, problem.layout.to_vector(point), axes)


def covariances_of(
    information: Information, jacobian: Floats, by_kind: dict[str, Floats]
) -> dict[str, Floats]:
    """The quantities', from those along the axes. One that moves along a flat direction has none."""
    jacobian = np.where(information.undetermined(jacobian)[:, None], np.nan, jacobian)
    return {kind: jacobian @ covariance @ jacobian.T for kind, covariance in by_kind.items()}


def measure_curvature(problem: SeriesProblem, point: Point, errors: str = "sandwich") -> Curvature:
    """The inverse Hessian, and White's sandwich, which still holds when the shocks are not Gaussian.

    Newey and West's covariance is added only if it is the kind of `errors` asked for.
    """
    kinds, names = dict.fromkeys(["sandwich", "hessian", errors]), problem.catalog.names
    axes, information = probe(problem, point)
    if information is None:
        return Curvature({kind: np.full((len(names),) * 2, np.nan) for kind in kinds}, np.inf, [])
    jacobian = problem.quantity_jacobian(point, axes)
    covariances = covariances_of(
        information, jacobian, {kind: information.covariance(kind) for kind in kinds}
    )
    jacobian[loose := information.undetermined(jacobian)] = np.nan
    flat = [name for name, is_loose in zip(names, loose, strict=True) if is_loose]
    return Curvature(
        allow_for_leverage(problem, point, covariances, jacobian), information.remaining_gain, flat
    )


def wald_intervals(
    quantities: Sequence[Quantity], estimates: Floats, stderr: Floats, level: float
) -> tuple[Floats, Floats]:
    """Symmetric in the log of what cannot be zero, a probability's logit and a correlation's Fisher z."""
    support = np.array([quantity.support for quantity in quantities])
    margins = np.outer([-1, 1], special.ndtri(0.5 + level / 2) * stderr)
    with np.errstate(all="ignore"):
        ends = {
            "signed": estimates * np.exp(margins / estimates),
            "probability": special.expit(special.logit(estimates) + margins / (estimates * (1 - estimates))),
            "correlation": np.tanh(np.arctanh(estimates) + margins / (1 - estimates**2)),
        }
    lower, upper = np.select([support == kind for kind in ends], list(ends.values()), estimates + margins)
    return lower, upper
