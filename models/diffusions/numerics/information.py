"""Fisher's information of steps that are nearly normal, with a linear mean and an sd of sigma r^gamma."""

import math

import numpy as np

from ratefit.models.arrays import Floats, compiled


@compiled
def normal_information(
    terms: Floats, log_levels: Floats, working_params: Floats, weights: Floats, gradient: Floats
) -> Floats:
    """By (regime, parameter, parameter), for two coefficients of the mean, sigma, and perhaps gamma.

    `terms` (step, 2) are the mean's derivatives over the step's sd at a sigma of 1 and a gamma of 0.
    """
    regimes, count = working_params.shape
    information = np.zeros((regimes, count, count))
    for i in range(regimes):
        sigma = working_params[i, 2]
        first = cross = second = steps = logs = squares = 0.0
        for t in range(len(terms)):
            weight = precision = weights[t, i]
            steps += weight
            if count > 3:
                precision *= math.exp(-2 * working_params[i, 3] * log_levels[t])
                logs, squares = logs + weight * log_levels[t], squares + weight * log_levels[t] ** 2
            a, b = terms[t, 0], terms[t, 1]
            first, cross, second = (
                first + precision * a * a,
                cross + precision * a * b,
                second + precision * b * b,
            )
        information[i, 0, 0], information[i, 1, 1] = first / sigma**2, second / sigma**2
        information[i, 0, 1] = information[i, 1, 0] = cross / sigma**2
        # Where the shocks' mean square is not 1, this makes a step in log sigma land on the best sigma.
        excess = max(gradient[i, 2] * sigma / (steps + 1e-200), -0.99)
        factor = 2 * excess / math.log1p(excess) if abs(excess) > 1e-8 else 2.0
        information[i, 2, 2] = factor * steps / sigma**2
        if count > 3:
            information[i, 2, 3] = information[i, 3, 2] = factor * logs / sigma
            information[i, 3, 3] = factor * squares
    return information
