"""The compiled steps of the equation in transform.py."""

import numpy as np

from ratefit.models.arrays import Floats, Ints, compiled, jitable

#: The logarithm of an impossible event. It is finite, so that it can be interpolated.
NOTHING = -1e200


@compiled
def advance(
    logs: Floats, slopes: Floats, moves: Floats, first: Ints, weights: Floats, gains: Floats, steps: int
) -> None:
    """Take log G, and its slopes in today's rate, through some steps in place."""
    if steps == 0:
        return
    for today in range(len(logs)):
        own, own_slopes = logs[today], slopes[today]
        moved, moved_slopes = own.copy(), own_slopes.copy()
        _mix(moved, moved_slopes, moves[0], own, own_slopes)
        for step in range(steps):
            for node in range(own.shape[0]):
                for regime in range(own.shape[1]):
                    value, slope, at = gains[node, regime], 0.0, first[node, regime]
                    for near in range(4):
                        value += weights[node, regime, near] * own[at + near, regime]
                        slope += weights[node, regime, near] * own_slopes[at + near, regime]
                    moved[node, regime], moved_slopes[node, regime] = value, slope
            _mix(moved, moved_slopes, moves[0 if step == steps - 1 else 1], own, own_slopes)


@jitable
def _mix(logs: Floats, slopes: Floats, moves: Floats, mixed: Floats, mixed_slopes: Floats) -> None:
    regimes = len(moves)
    for node in range(len(logs)):
        for target in range(regimes):
            # Only regimes that lead to the target may set the scale, or its terms could all underflow.
            largest = NOTHING
            for origin in range(regimes):
                if moves[origin, target] > 0:
                    largest = max(largest, logs[node, origin])
            total, slope = 1e-300, 0.0
            for origin in range(regimes):
                if moves[origin, target] > 0:
                    excess = logs[node, origin] - largest
                    term = moves[origin, target] * (1.0 if excess == 0 else np.exp(excess))
                    total += term
                    slope += term * slopes[node, origin]
            mixed[node, target], mixed_slopes[node, target] = largest + np.log(total), slope / total
