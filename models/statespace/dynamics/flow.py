"""The exact moments of dx = M x dt + dW over given times, for any matrix M.

Everything is complex, so that one compiled kernel also gives derivatives by a complex step.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratefit.models.arrays import Floats, compiled, jitable, subroutine

Complexes = NDArray[np.complex128]

#: A Taylor series of this many terms is exact to rounding, over a time in which M moves x by this share.
_TERMS, _REACH = 12, 0.25


def linear_flow(drifts: Floats, covariances: Floats, times: Floats) -> tuple[Floats, Floats]:
    """exp(M t), and the covariance that the shocks have built up by then: each (..., time, state, state).

    `drifts` holds M and `covariances` that of dW a year, with any leading axes. No time is negative.
    """
    drifts, covariances = np.broadcast_arrays(drifts, covariances)
    leading, square = drifts.shape[:-2], drifts.shape[-2:]
    distinct, positions = np.unique(np.asarray(times, float), return_inverse=True)
    stacked_drifts, stacked_covariances = (
        np.array(part, complex, order="C").reshape(-1, *square) for part in (drifts, covariances)
    )
    both: NDArray[Any] = _flow(stacked_drifts, stacked_covariances, distinct)
    both = both[:, :, positions].reshape(2, *leading, len(positions), *square)
    if not (np.iscomplexobj(drifts) or np.iscomplexobj(covariances)):
        both = both.real
    return both[0], both[1]


@compiled
def _flow(drifts: Complexes, covariances: Complexes, times: Floats) -> Complexes:
    """Each time's moments are the last time's, carried on by the gap, so equal gaps are solved once."""
    count, size = drifts.shape[:2]
    both = np.zeros((2, count, len(times), size, size), np.complex128)
    total, gap_moments = np.empty((2, size, size), np.complex128), np.empty((2, size, size), np.complex128)
    scratch = np.empty((3, size, size), np.complex128)
    for row in range(count):
        repeated = row > 0  # as most rows of a derivative's batch are
        for i in range(size):
            for j in range(size):
                total[0, i, j], total[1, i, j] = i == j, 0
                repeated &= drifts[row, i, j] == drifts[row - 1, i, j]
                repeated &= covariances[row, i, j] == covariances[row - 1, i, j]
        solved_gap = -1.0
        for at in range(len(times)):
            if not repeated:
                gap = times[at] - (times[at - 1] if at else 0.0)
                if abs(gap - solved_gap) > 1e-14 * gap:
                    _solve(drifts[row], covariances[row], gap, gap_moments, scratch)
                    solved_gap = gap
                _follow(total, gap_moments, scratch)
            for part in range(2):
                for i in range(size):
                    for j in range(size):
                        both[part, row, at, i, j] = (
                            both[part, row - 1, at, i, j] if repeated else total[part, i, j]
                        )
    return both


@subroutine
def _solve(
    drift: Complexes, covariance: Complexes, time: float, moments: Complexes, scratch: Complexes
) -> None:
    """A Taylor series over a short time, then doubling. Unlike Van Loan's method, it cannot overflow."""
    size, norm, doublings = len(drift), 0.0, 0
    power, spread, product = scratch[0], scratch[1], scratch[2]
    for i in range(size):
        for j in range(size):
            norm += drift[i, j].real ** 2
    while np.sqrt(norm) * time > _REACH and doublings < 60:
        time, doublings = time / 2, doublings + 1
    for i in range(size):
        for j in range(size):
            moments[0, i, j] = power[i, j] = i == j
            moments[1, i, j] = spread[i, j] = time * covariance[i, j]
    for term in range(1, _TERMS + 1):
        _multiply(drift, power, product)
        for i in range(size):
            for j in range(size):
                power[i, j] = product[i, j] * (time / term)
                moments[0, i, j] += power[i, j]
        _multiply(drift, spread, product)
        for i in range(size):
            for j in range(size):
                spread[i, j] = (product[i, j] + product[j, i]) * (time / (term + 1))
                moments[1, i, j] += spread[i, j]
    for _ in range(doublings):
        _follow(moments, moments, scratch)


@subroutine
def _follow(first: Complexes, then: Complexes, scratch: Complexes) -> None:
    """Overwrite the moments of `first` with those of one period and then the other. They may be the same."""
    size, transition, product = first.shape[1], scratch[0], scratch[1]
    _multiply(then[0], first[0], transition)
    _multiply(then[0], first[1], product)
    for i in range(size):
        for j in range(i + 1):
            total = then[1, i, j]
            for k in range(size):
                total += product[i, k] * then[0, j, k]
            first[1, i, j] = first[1, j, i] = total
    for i in range(size):
        for j in range(size):
            first[0, i, j] = transition[i, j]


@jitable
def _multiply(left: Complexes, right: Complexes, product: Complexes) -> None:
    size = len(left)
    for i in range(size):
        for j in range(size):
            total = 0j
            for k in range(size):
                total += left[i, k] * right[k, j]
            product[i, j] = total
