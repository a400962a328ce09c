"""Quasi-Newton ascent over a bounded vector, in units of each coordinate's own standard error."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from ratefit.models.arrays import Floats

#: From a vector to a value and its gradient.
Objective = Callable[[Floats], tuple[float, Floats]]
Bounds = tuple[Floats, Floats]


class Maximum(NamedTuple):
    """Where an ascent ended, and the log-likelihood at its start and after each round."""

    vector: Floats
    trace: list[float]
    finished: bool

    @property
    def loglik(self) -> float:
        return self.trace[-1]


def maximize(
    objective: Objective,
    start: Floats,
    scales_at: Callable[[Floats], Floats],
    bounds: Bounds,
    tolerance: float,
    rounds: int = 20,
    normalize: Callable[[Floats], Floats] = np.asarray,
) -> Maximum:
    """Ascend in rounds, because the scales change on the way, until one gains no more than `tolerance`.

    Where several vectors mean the same, `normalize` picks the one that the next round starts from.
    """
    vector = np.clip(start, *bounds)
    with np.errstate(all="ignore"):
        trace = [objective(vector)[0]]
    for _ in range(rounds):
        vector, loglik = ascend(objective, vector, scales_at(vector), bounds, tolerance)
        vector = normalize(vector)
        trace.append(loglik)
        if not trace[-1] - trace[-2] > tolerance:
            return Maximum(vector, trace, True)
    return Maximum(vector, trace, False)


def ascend(
    objective: Objective, start: Floats, scales: Floats, bounds: Bounds, tolerance: float
) -> tuple[Floats, float]:
    """One run of L-BFGS-B: the vector that it reached, and the value there."""
    lower, upper = bounds
    start = np.clip(start, lower, upper)
    with np.errstate(all="ignore"):
        base, first_gradient = objective(start)
    if not np.isfinite(base):
        return start, -np.inf
    # What a gradient below the second could gain is lost in the rounding of the value itself.
    flat = max(np.sqrt(tolerance) / 100, 2 * np.sqrt(np.spacing(abs(base))))
    if np.abs(first_gradient * scales).max(initial=0) <= flat:  # the optimiser would stop at once
        return start, base

    def loss(move: Floats) -> tuple[float, Floats]:
        with np.errstate(all="ignore"):
            value, gradient = objective(start + move * scales) if move.any() else (base, first_gradient)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return 1e3, np.zeros_like(move)  # worse than the start, so the line search backs off
        return base - value, -gradient * scales

    found = scipy.optimize.minimize(
        loss,
        np.zeros_like(start),
        jac=True,
        method="L-BFGS-B",
        bounds=scipy.optimize.Bounds((lower - start) / scales, (upper - start) / scales),
        options={"maxiter": 100, "maxcor": 30, "ftol": tolerance / 100, "gtol": flat},
    )
    if not found.fun < 0:
        return start, base
    return start + found.x * scales, base - found.fun
