"""Fisher's scoring over a bounded vector, damped as Levenberg and Marquardt's method is."""

from collections.abc import Callable

import numpy as np

from ratefit.estimation.likelihood.ascent import Bounds, Maximum
from ratefit.models.arrays import Floats

#: The ascent has arrived when this many steps together gain less than this much log-likelihood.
_PATIENCE, _GAIN = 20, 0.02


def maximize_by_scoring(
    score: Callable[[Floats], tuple[float, Floats, Floats]], start: Floats, bounds: Bounds, steps: int = 800
) -> Maximum:
    """`score` gives a value, its gradient, and a positive stand-in for its negative Hessian."""
    lower, upper = bounds
    vector, damping = start.clip(lower, upper), 10.0
    value, gradient, curvature = score(vector)
    trace = [value]
    for step in range(steps if np.isfinite(value) else 0):
        free = ~(((vector <= lower) & (gradient < 0)) | ((vector >= upper) & (gradient > 0)))
        system = curvature * free * free[:, None] + damping * np.eye(len(vector))
        move = np.linalg.solve(system, gradient * free).clip(-1, 1)
        trial = (vector + move).clip(lower, upper)
        tried = score(trial)
        if tried[0] > value:
            vector, (value, gradient, curvature), damping = trial, tried, max(damping / 3, 1e-4)
        else:
            damping *= 4
        trace.append(value)
        if step >= _PATIENCE and value - trace[-_PATIENCE] < _GAIN:
            return Maximum(vector, trace, True)
    return Maximum(vector, trace, False)
