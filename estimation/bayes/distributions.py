"""A prior, given as plain data, as a variable of the current PyMC model."""

import inspect
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import PositiveContinuous, UnitContinuous

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Prior

#: These have no finite mass, so nothing can be drawn from them.
_IMPROPER = (pm.Flat, pm.HalfFlat)
#: Not every continuous distribution is a subclass of `pm.Continuous`.
_CONTINUOUS = {pm.Continuous, pm.ChiSquared, pm.LogitNormal, pm.NormalMixture, pm.ZeroSumNormal}
_SIDES = ("lower", "upper")


def prior_variable(
    name: str, prior: Prior, limits: tuple[float, float], truncate: bool = False, **placement: Any
) -> Any:
    """A variable with this prior, which stays within `limits` and the prior's own `lower` and `upper`.

    Draws from the prior keep to its own bounds, and to the limits too if `truncate`.
    """
    family: Any = getattr(pm, str(prior["dist"]), None)
    if _CONTINUOUS.isdisjoint(getattr(family, "__mro__", ())):
        raise ModelError(
            f"The prior for {name} names {prior['dist']!r}, which is no continuous PyMC distribution."
        )
    try:
        accepted = inspect.signature(family.dist).parameters
        given = {key: np.array(value, float) for key, value in prior.items() if key != "dist"}
        if unknown := set(given) - {*accepted, *_SIDES}:
            raise TypeError(f"{family.__name__} has no argument {unknown.pop()!r}")
        bounds = {side: given.pop(side) for side in _SIDES if side in given and side not in accepted}
        if family in _IMPROPER and len(bounds) == 2:
            return prior_variable(name, {"dist": "Uniform", **bounds}, limits, truncate, **placement)
        family.dist(**given)  # so that PyMC names any argument that is missing
        ends = _ends(family, given, bounds, limits)
        truncate = bool(bounds) or (truncate and family is not pm.NormalMixture)  # PyMC has no draws for it
        if ends and truncate and family not in _IMPROPER:
            return _truncated(name, family, given, ends, placement)
        arguments = _as_data(name, family, given)
        if ends:
            placement["default_transform"] = _between(name, ends, arguments)
        return family(name, **arguments, **placement)
    except (TypeError, ValueError, RuntimeError, AssertionError) as error:
        raise ModelError(f"Cannot use the prior for {name}: {error}") from None


def _support(family: Any, given: dict[str, Floats]) -> tuple[Any, Any]:
    if family is pm.Interpolated:
        return given["x_points"][0], given["x_points"][-1]
    if family is pm.Pareto:
        return given["m"], np.inf
    if family is pm.Wald:
        return given.get("alpha", 0.0), np.inf
    if family is pm.VonMises:
        return -np.pi, np.pi
    if issubclass(family, (PositiveContinuous, pm.ChiSquared)):
        return 0.0, np.inf
    unit = issubclass(family, (UnitContinuous, pm.LogitNormal, pm.Uniform, pm.Triangular))
    return given.get("lower", 0.0 if unit else -np.inf), given.get("upper", 1.0 if unit else np.inf)


def _ends(
    family: Any, given: dict[str, Floats], bounds: dict[str, Floats], limits: tuple[float, float]
) -> dict[str, Floats]:
    """The finite ends of the variable's range, or none if PyMC's own transform keeps it there.

    A sampler that could step outside the prior's support would diverge at its edge.
    """
    if not bounds and np.isinf(limits).all() and family is not pm.LogitNormal:  # which has no transform
        return {}
    least, most = _support(family, given)
    lower = np.maximum(np.maximum(least, limits[0]), bounds.get("lower", -np.inf))
    upper = np.minimum(np.minimum(most, limits[1]), bounds.get("upper", np.inf))
    if not np.all(lower < upper):
        raise ValueError(f"it allows no value between {limits[0]:g} and {limits[1]:g}")
    ends = zip(_SIDES, (lower, upper), strict=True)
    return {side: np.asarray(end) for side, end in ends if np.isfinite(end).any()}


def _as_data(name: str, family: Any, values: dict[str, Floats], role: str = "prior") -> dict[str, Any]:
    """As `pm.Data`, numbers are no part of the graph, so one compilation serves every series."""
    if family is pm.Interpolated:  # it takes only arrays
        return dict(values)
    return {key: pm.Data(f"{name}_{role}_{key}", value, shape=value.shape) for key, value in values.items()}


def _between(name: str, ends: dict[str, Floats], arguments: dict[str, Any]) -> Any:
    """A transform that keeps a variable between its ends.

    Truncating would only add a constant, and one that PyTensor 2 must compile afresh every time.
    """
    for key in [key for key, value in arguments.items() if isinstance(value, pt.TensorVariable)][:1]:
        ends = _as_data(name, None, ends, "limit")
        # PyMC lets a transform use only data that its variable depends on.
        arguments[key] = arguments[key] + 0 * sum(pt.isnan(end).sum() for end in ends.values())
    return pm.distributions.transforms.Interval(bounds_fn=lambda *_: [ends.get(side) for side in _SIDES])


def _truncated(
    name: str, family: Any, given: dict[str, Floats], ends: dict[str, Floats], placement: dict[str, Any]
) -> Any:
    """PyMC's `Truncated` needs a distribution function. Without one, the density lacks only its constant."""
    try:
        pm.logcdf(family.dist(**given), 0.0)
    except NotImplementedError:

        def draw(size: Any) -> Any:
            return pm.Truncated.dist(family.dist(**given), **ends, size=size)

        def logp(value: Any) -> Any:
            inside = (value >= ends.get("lower", -np.inf)) & (value <= ends.get("upper", np.inf))
            return pt.switch(inside, pm.logp(family.dist(**given), value), -np.inf)

        return pm.CustomDist(
            name, dist=draw, logp=logp, default_transform=_between(name, ends, {}), **placement
        )
    whole = family.dist(**_as_data(name, family, given))
    return pm.Truncated(name, whole, **_as_data(name, None, ends, "limit"), **placement)
