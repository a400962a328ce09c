"""Whether the hand-written exp and the register intrinsic earn their upkeep, with two regimes."""

from types import FunctionType

import numba
import numpy as np

from common import duration, header, race, require, row
from ratefit.models.regimes import hidden
from ratefit.models.regimes.exponential import exponentiate

STEPS = 1065
# The same source, with arrays in place of registers.
advance = numba.njit(fastmath={"contract"})(
    FunctionType(hidden._advance.__code__, vars(hidden) | {"registers": np.empty})
)


@numba.njit
def own_exp(logs):
    values = logs.copy()
    exponentiate(values)
    return values


@numba.njit
def library_exp(logs):
    values = logs.copy()
    for at in range(len(values)):
        values[at] = np.exp(values[at])
    return values


@numba.njit
def in_registers(weights, masses, matrices, index):
    masses[0, 0] = masses[0, 1] = 0.5
    hidden._advance(weights, masses, matrices, index, 0, 2)
    return masses[-1, 0]


@numba.njit
def in_arrays(weights, masses, matrices, index):
    masses[0, 0] = masses[0, 1] = 0.5
    advance(weights, masses, matrices, index, 0, 2)
    return masses[-1, 0]


def main():
    rng = np.random.default_rng(0)
    logs = -rng.exponential(3, 2 * STEPS)
    matrices = np.array([[[0.95, 0.05], [0.1, 0.9]]])
    sweep = rng.uniform(0.9, 1.1, (STEPS, 2)), np.empty((STEPS, 2)), matrices, np.zeros(STEPS, np.int64)
    header("Kernel", "Ours", "Plain", "Ratio")
    for label, ours, plain in [
        ("`exp`", lambda: own_exp(logs), lambda: library_exp(logs)),
        ("The forward recursion", lambda: in_registers(*sweep), lambda: in_arrays(*sweep)),
    ]:
        require(np.allclose(ours(), plain(), rtol=1e-12, atol=0), label)
        mine, theirs = race(ours, plain, rounds=3, seconds=0.1)
        row(label, duration(mine), duration(theirs), f"{theirs / mine:.1f}")


if __name__ == "__main__":
    main()
