"""Profile-likelihood intervals, by fitting again with one parameter held."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy

from ratefit.estimation.estimators.optimize import maximize_lbfgs
from ratefit.estimation.problem.quantities import Quantity
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point

#: In the log-likelihood, and in its signed root, whose unit is about one standard error.
_TOLERANCE, _CLOSE = 1e-4, 2e-3
#: An end this many first strides away is taken to be infinite.
_FURTHEST = 1e5


class Interval(NamedTuple):
    """The two ends of an interval.

    Attributes
    ----------
    lower, upper : float
        An end that the data do not set is infinite, or the parameter's own limit.
    """

    lower: float
    upper: float


def profile_interval(problem: SeriesProblem, point: Point, name: str, level: float) -> Interval:
    """`point` need only be near the maximum. With regimes, the profile stays on that maximum's hill."""
    constraints, model = problem.constraints, problem.model
    quantity, column = _find(problem, name)
    critical = float(scipy.special.ndtri(0.5 + level / 2))
    if constraints.settled and quantity.parameter in constraints.profiled:
        given = constraints.held, constraints.settled
        return Interval(*model.bound_interval(problem.sample, *given, quantity.parameter, critical**2 / 2))
    regime = quantity.regimes[0] - 1 if quantity.regimes else 0
    if constraints.fixed.mask[regime, column]:
        raise ModelError(f"{name} is fixed, so it has no profile.")

    best = maximize_lbfgs(problem, point, _TOLERANCE)
    at = problem.catalog.names.index(quantity.name)
    centre = float(problem.catalog.evaluate(best.point)[at])
    if not np.isfinite(centre):
        raise ModelError(f"{name} does not exist at this estimate, so it has no profile.")
    limits = np.array([0.0 if quantity.support == "signed" else -np.inf, np.inf])
    if quantity.parameter == model.working[column].name:
        limits = np.array([constraints.lower[column], constraints.upper[column]])
    stride = critical * _rough_error(problem, best.point, at) or 1e-3 * abs(centre) or 1e-6

    def end(direction: int, limit: float) -> float:
        visited = {centre: best.point}

        def excess(value: float) -> float:
            nearest = visited[min(visited, key=lambda known: abs(known - value))]
            loglik, visited[value] = _held_at(problem, quantity, column, value, nearest)
            return min(float(np.sqrt(2 * max(best.loglik - loglik, 0))), 100.0) - critical

        found = _crossing(excess, centre, -critical, direction * stride, limit)
        # The search for a bound stops somewhere, but if the data allow that they allow any.
        distant = np.abs(problem.rates.values - limit).min() > np.ptp(problem.rates.values)
        return (
            direction * np.inf if found == limit and distant and not model.working[column].regular else found
        )

    return Interval(end(-1, float(limits[0])), end(1, float(limits[1])))


def _find(problem: SeriesProblem, name: str) -> tuple[Quantity, int]:
    model = problem.model
    columns = {p.name: at for form in (model.parameters, model.working) for at, p in enumerate(form)}
    known = {q.name: q for q in problem.catalog.quantities if q.parameter in columns}
    known |= {q.parameter: q for q in known.values() if not problem.model.switches[columns[q.parameter]]}
    if name not in known:
        raise ModelError(
            f"{problem.model.name} has no parameter {name!r} to profile. It has {', '.join(known)}."
        )
    return known[name], columns[known[name].parameter]


def _rough_error(problem: SeriesProblem, point: Point, at: int) -> float:
    layout, catalog = problem.layout, problem.catalog
    vector, centre = layout.to_vector(point), catalog.evaluate(point)[at]
    moved = [layout.to_point(vector + axis) for axis in np.diag(problem.scales(point) / 100)]
    return float(100 * np.linalg.norm(np.nan_to_num(catalog.evaluate_all(moved)[:, at] - centre)))


def _held_at(
    problem: SeriesProblem, quantity: Quantity, column: int, value: float, start: Point
) -> tuple[float, Point]:
    given: Any = value
    if problem.model.switches[column]:
        given = list(
            np.broadcast_to(np.array(problem.fix.get(quantity.parameter), float), problem.model.regimes)
        )
        given[quantity.regimes[0] - 1] = value
    fix = problem.fix | {quantity.parameter: given}
    try:
        for held in problem.constraints.fixed.by_regime(problem.model):
            problem.model.check(held | {quantity.parameter: value})
    except ModelError:  # no such process
        return -np.inf, start
    narrower = SeriesProblem(problem.rates, problem.model, fix, problem.constraints.settled)
    with np.errstate(all="ignore"):
        start = narrower.layout.constrain(start)
        if not narrower.layout.size:
            return problem.model.loglik(start, problem.sample), start
        best = maximize_lbfgs(narrower, start, _TOLERANCE, rounds=4)
    return best.loglik if np.isfinite(best.loglik) else -np.inf, best.point


def _crossing(
    excess: Callable[[float], float], centre: float, at_centre: float, stride: float, limit: float
) -> float:
    """Where `excess`, which is nearly linear, passes zero on the way to `limit`; or else the limit."""
    known = {centre: at_centre}

    def remembered(value: float) -> float:
        if value not in known:
            known[value] = excess(value)
        return 0.0 if abs(known[value]) < _CLOSE else known[value]

    inside, distance = centre, stride
    while abs(distance) < _FURTHEST * abs(stride) and abs(inside - limit) > 1e-9 * abs(stride):
        outside = centre + distance if abs(distance) < abs(limit - centre) else limit
        if remembered(outside) >= 0:
            return float(
                scipy.optimize.brentq(remembered, inside, outside, xtol=1e-4 * abs(outside - inside))
            )
        inside = outside
        distance *= float(np.clip(-1.1 * at_centre / max(known[outside] - at_centre, 1e-9), 1.3, 8))
    return limit
