"""Numerical derivatives, for those that have no closed form."""

from collections.abc import Callable

import numpy as np

from ratefit.models.arrays import Floats

#: An analytic f has f'(x) = Im f(x + ih) / h to rounding error, since nothing is subtracted.
COMPLEX_STEP = 1e-30


def central_jacobian(
    function: Callable[[Floats], Floats], point: Floats, step: float = 1e-5, axes: Floats | None = None
) -> Floats:
    """Derivatives (..., axis) along each row of `axes`, by default along each coordinate."""
    trials = central_points(point, step, axes)
    if not len(trials):
        return np.zeros((*np.shape(function(point)), 0))
    return central_slopes(np.array([function(trial) for trial in trials]), step)


def central_points(point: Floats, step: float, axes: Floats | None = None) -> Floats:
    """A step up each axis, then a step down each: for a function that takes many points at once."""
    axes = np.eye(len(point)) if axes is None else axes
    return point + step * np.vstack([axes, -axes])


def central_slopes(values: Floats, step: float | Floats) -> Floats:
    """Derivatives (..., axis) from the values (point, ...) at `central_points`."""
    ups, downs = np.split(values, 2)
    with np.errstate(invalid="ignore"):  # infinite on both sides
        return np.asarray(np.moveaxis(ups - downs, 0, -1) / (2 * step))


def forward_jacobian(
    function: Callable[[Floats], Floats], points: Floats, values: Floats, step: float
) -> Floats:
    """Derivatives (row, coordinate, output) of a function of each row of `points`, given its `values`."""
    changes = [function(points + step * axis) - values for axis in np.eye(points.shape[1])]
    return np.stack(changes, axis=1) / step


def value_and_slope(
    function: Callable[[Floats], Floats], points: Floats, steps: Floats
) -> tuple[Floats, Floats]:
    """An elementwise function at `points`, and its derivative by a forward step."""
    values = function(points)
    return values, (function(points + steps) - values) / steps
