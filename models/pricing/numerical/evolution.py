"""exp(A t) applied to vectors, for a banded A, at several times."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy.linalg import lapack

from ratefit.models.arrays import Floats


def _pade_fractions() -> list[tuple[complex, complex]]:
    """Poles and residues of the (3, 4) Pade form of exp, which is of order 7 and damps stiff modes."""
    top = Polynomial([math.comb(3, k) * math.factorial(7 - k) for k in range(4)])
    bottom = Polynomial([math.comb(4, k) * math.factorial(7 - k) * (-1) ** k for k in range(5)])
    # One Newton step polishes each root. A residue is doubled to stand for its conjugate too.
    poles = [
        pole - bottom(pole) / bottom.deriv()(pole) for pole in map(complex, bottom.roots()) if pole.imag > 0
    ]
    return [(complex(pole), 2 * complex(top(pole) / bottom.deriv()(pole))) for pole in poles]


_FRACTIONS = _pade_fractions()


def evolve(
    rows: Floats, start: Floats, times: Floats, longest: float, fewest: int, *, transposed: bool = False
) -> Floats:
    """exp(A t) start, as (time, row, column), where A[i, i + k] is `rows[i, half + k]`.

    No step exceeds `longest`, or the time that it leads to divided by `fewest`.
    """
    stops, back = np.unique(times, return_inverse=True)
    steppers: dict[float, Callable[[Floats], Floats]] = {}
    values, found = start, []
    for stop, gap in zip(stops.tolist(), np.diff(stops, prepend=0).tolist(), strict=True):
        if gap > 0:
            # Powers of two, so that few steps differ and their factors can be used again.
            count = 2 ** max(0, math.ceil(math.log2(gap / min(longest, stop / fewest)) - 1e-9))
            step = float(f"{gap / count:.13g}")
            if step not in steppers:
                steppers[step] = stepper(rows * step, transposed)
            for _ in range(count):
                values = steppers[step](values)
        found.append(values)
    return np.array(found)[back]


def stepper(rows: Floats, transposed: bool) -> Callable[[Floats], Floats]:
    """One step: what multiplies values by exp(A), or by its transpose."""
    size, half = len(rows), rows.shape[1] // 2
    scale = 1 / (1 + np.abs(rows[:, [half]]))  # rows near a bound are huge, and would mislead the pivoting
    # Row i of A is column i of its transpose, so this is LAPACK's band storage of the transpose.
    band = np.zeros((size, 3 * half + 1), complex)
    band[:, half:] = rows * scale
    factors: list[tuple[Any, Any, Any]] = []
    for pole, residue in _FRACTIONS:
        shifted = band.copy()
        shifted[:, 2 * half] -= pole * scale[:, 0]
        lu, pivots, _ = lapack.zgbtrf(shifted.T, half, half, overwrite_ab=True)
        factors.append((lu, pivots, residue * scale))

    def step(values: Floats) -> Floats:
        if transposed:
            parts = [weight * lapack.zgbtrs(lu, half, half, values, at)[0] for lu, at, weight in factors]
        else:
            parts = [lapack.zgbtrs(lu, half, half, weight * values, at, 1)[0] for lu, at, weight in factors]
        return np.asarray((parts[0] + parts[1]).real)

    return step
