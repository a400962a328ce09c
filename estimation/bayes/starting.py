"""Where samplers other than ratefit's own start on its PyMC model.

PyMC starts each variable at its prior's centre, and moves it at random by up to 1 in unconstrained units. For
an intercept that is thousands of standard errors, from where chains settle in lesser modes. So each variable
is given the likelihood's maximum as its centre, and a standard error as its unit. PyMC's own `initval` would
not do, since `compute_log_likelihood` refuses a model that has one.
"""

import copy
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point

from ratefit.estimation.bayes.density import uncompiled
from ratefit.models.arrays import Floats


class Standardized(pm.distributions.transforms.Transform):  # type: ignore[misc]
    """A change of origin and unit, after any other transforms. `start_near` chooses them."""

    name = "standardized"
    centre: Any = 0.0
    scale: Any = 1.0

    def forward(self, value: Any, *inputs: Any) -> Any:
        return (value - self.centre) / self.scale

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self.centre + self.scale * value

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.zeros_like(value) + np.log(self.scale)


def start_near(model: Any, starts: Mapping[str, Floats], units: Mapping[str, Standardized]) -> None:
    """`starts` has scattered values (start, ...) by variable. One whose prior rules them out is left."""
    for variable in model.free_RVs:
        if (values := starts.get(variable.name)) is None:
            continue
        transform = model.rvs_to_transforms[variable]
        with uncompiled():
            free = values
            if transform is not None:
                free = transform.forward(pt.as_tensor(values), *variable.owner.inputs).eval()
        allowed = np.isfinite(free).reshape(len(values), -1).all(axis=1)
        if allowed.mean() < 0.1:
            continue
        if unit := units.get(variable.name):
            low, unit.centre, high = np.quantile(free[allowed], [0.25, 0.5, 0.75], axis=0)
            unit.scale = np.maximum((high - low) / 2, 1e-12)
        op = copy.copy(variable.owner.op)
        op.__class__ = _with_own_start(op.__class__)
        op.start = values[allowed].mean(axis=0)
        variable.owner.op = op


@cache
def _with_own_start(family: Any) -> Any:
    """The same distribution, but with its `start` as its support point."""
    subclass = type(family)(family.__name__, (family,), {})
    _support_point.register(subclass, lambda op, *inputs: pt.as_tensor(op.start))
    return subclass
