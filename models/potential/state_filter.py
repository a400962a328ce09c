"""A filter for one Gaussian state that is seen through a nonlinear curve, with noise.

Each date's posterior is integrated by Gauss and Hermite's rule around its mode, and then carried forward
as a normal law with the same mean and variance.
"""

import numpy as np

from ratefit.models.arrays import Floats, compiled

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)


@compiled
def _misfit(table: Floats, limit: float, yields: Floats, state: float) -> tuple[float, float, float]:
    """The squared error of the state's curve, and the slope and curvature that Gauss and Newton give it."""
    spacing = 2 * limit / (len(table) - 1)
    place = (state + limit) / spacing
    at = int(min(max(place, 1.0), len(table) - 3.0)) if np.isfinite(place) else 1
    u = place - at
    squares = gradient = curvature = 0.0
    for m in range(len(yields)):
        if np.isfinite(yields[m]):
            before, here, after, last = table[at - 1, m], table[at, m], table[at + 1, m], table[at + 2, m]
            second, third = (before + after) / 2 - here, (last - before) / 6 + (here - after) / 2
            first = after - here - second - third
            error = yields[m] - (here + u * (first + u * (second + u * third)))
            slope = (first + u * (2 * second + 3 * u * third)) / spacing
            squares, gradient, curvature = squares + error**2, gradient + slope * error, curvature + slope**2
    return squares, gradient, curvature


@compiled
def filter_state(
    table: Floats, limit: float, yields: Floats, noise: float, kept: Floats, shocks: Floats
) -> tuple[Floats, Floats]:
    """Each date's log-likelihood given the past, and its filtered mean state.

    `table` has the curves of even states from -limit to limit. Before date t the state is multiplied by
    kept[t] and gains the variance shocks[t].
    """
    pointwise, means, logs = np.empty(len(yields)), np.empty(len(yields)), np.empty(len(_NODES))
    mean = variance = 0.0
    for t in range(len(yields)):
        mean, variance = kept[t] * mean, kept[t] ** 2 * variance + shocks[t]
        mode, lowest, precision = mean, np.inf, 1.0
        for at in range(len(table) if t == 0 else 0):  # no earlier date says where to look
            state = limit * (2 * at / (len(table) - 1) - 1)
            cost = _misfit(table, limit, yields[t], state)[0] / noise**2 + state**2 / variance
            if cost < lowest:
                mode, lowest = state, cost
        for _ in range(6):
            _, gradient, curvature = _misfit(table, limit, yields[t], mode)
            precision = curvature / noise**2 + 1 / variance
            mode += (gradient / noise**2 - (mode - mean) / variance) / precision
        sd, top = precision**-0.5, -np.inf
        for k in range(len(_NODES)):
            state = mode + sd * _NODES[k]
            squares = _misfit(table, limit, yields[t], state)[0]
            logs[k] = (_NODES[k] ** 2 - squares / noise**2 - (state - mean) ** 2 / variance) / 2
            top = max(top, logs[k])
        total = first = second = 0.0
        for k in range(len(_NODES)):
            weight = _WEIGHTS[k] * np.exp(logs[k] - top)
            total, first, second = (
                total + weight,
                first + weight * _NODES[k],
                second + weight * _NODES[k] ** 2,
            )
        pointwise[t] = top + np.log(total * sd / np.sqrt(2 * np.pi * variance))
        for m in range(yields.shape[1]):
            pointwise[t] -= np.log(2 * np.pi * noise**2) / 2 if np.isfinite(yields[t, m]) else 0.0
        means[t] = mean = mode + sd * first / total
        variance = sd**2 * max(second / total - (first / total) ** 2, 0.0)
    return pointwise, means
