"""The mean and covariance of a process whose drift is linear and whose covariance is at most quadratic."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from ratefit.models.arrays import Floats


def linear_moments(
    level: Floats, speed: Floats, noise: Callable[[Floats], Floats], states: Floats, horizons: Floats
) -> tuple[Floats, Floats]:
    """Means (state, horizon, d) and covariances (state, horizon, d, d) under the drift level - speed x.

    With z = (1, x), E[z z'] obeys a linear equation. `noise` maps it to the expected covariance a year.
    """
    size = len(level) + 1
    drift = np.zeros((size, size))
    drift[1:] = np.column_stack([level, -speed])
    units = np.eye(size**2).reshape(-1, size, size)
    system = np.array(
        [(drift @ unit + unit @ drift.T + np.pad(noise(unit), (1, 0))).ravel() for unit in units]
    )
    starts = np.column_stack([np.ones(len(states)), states])
    squares = (starts[:, :, None] * starts[:, None]).reshape(len(states), -1)
    later = np.einsum("ni,mij->nmj", squares, linalg.expm(horizons[:, None, None] * system))
    later = later.reshape(len(states), len(horizons), size, size)
    means = later[..., 0, 1:]
    return means, later[..., 1:, 1:] - means[..., :, None] * means[..., None, :]
