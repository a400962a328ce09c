"""EM's closed-form update for a regression on any terms, whose coefficients may switch or be shared.

A step's features are the lower triangle of v v', where v is its terms and then its change. The terms are in
the order of the working parameters, without sd, and the first one's coefficient is rho - 1.
"""

import math

import numpy as np

from ratefit.models.arrays import Flags, Floats, compiled, inlined, subroutine
from ratefit.models.conditional.kernels.step import RHO, SD

#: A term with less than this share of its own left by the earlier terms keeps its coefficient.
_COLLINEAR = 1e-12
_EMPTY = 1e-200


@inlined
def _column(term: int) -> int:
    return term if term < SD else term + 1


@inlined
def _at(first: int, second: int) -> int:
    """The position of a product among the features."""
    return max(first, second) * (max(first, second) + 1) // 2 + min(first, second)


@inlined
def _coefficient(working_params: Floats, regime: int, term: int) -> float:
    return float(working_params[regime, _column(term)] - (term == RHO))


@subroutine
def log_densities(working_params: Floats, values: Floats) -> Floats:
    """Of one-period steps, from their values (term, step). Its loops are far tighter than the recursion's."""
    (terms, count), regimes = values[:-1].shape, len(working_params)
    densities, misses = np.empty((count, regimes)), np.empty(count)
    for i in range(regimes):
        for t in range(count):
            misses[t] = values[terms, t]
        for term in range(terms):
            coefficient = _coefficient(working_params, i, term)
            for t in range(count):
                misses[t] -= coefficient * values[term, t]
        sd = working_params[i, SD]
        peak, curvature = -math.log(sd * math.sqrt(2 * math.pi)), 0.5 / (sd * sd)
        for t in range(count):
            densities[t, i] = peak - curvature * misses[t] * misses[t]
    return densities


@subroutine
def weighted_sums(weights: Floats, features: Floats) -> Floats:
    """(regime, feature)"""
    sums = np.zeros((weights.shape[1], features.shape[1]))
    for t in range(len(features)):
        for i in range(len(sums)):
            weight = weights[t, i]
            for feature in range(features.shape[1]):
                sums[i, feature] += weight * features[t, feature]
    return sums


@compiled
def maximize(
    sums: Floats, origin: float, working_params: Floats, switches: Flags, lower: Floats, upper: Floats
) -> Floats:
    """Weighted least squares at the current sd, then the sd of its residuals.

    This is the joint maximum unless the sd switches while a coefficient is shared. There each half is a
    conditional maximum, so the expected log-likelihood still rises. These sums use no `origin`.
    """
    regimes, terms = len(sums), working_params.shape[1] - 1
    # The unknowns are the moves of the coefficients. A shared one has only the first regime's place.
    size = regimes * terms
    start, new, held = working_params.copy(), working_params.copy(), np.zeros(size)
    newly_held = True
    while newly_held:  # a coefficient that breaks a limit is held on it, and the others are found again
        normal = np.zeros((size, size + 1))
        for i in range(regimes):
            for a in range(terms):
                row = a + terms * i * switches[_column(a)]
                precision = (1 - held[row]) / working_params[i, SD] ** 2
                normal[row, size] += precision * sums[i, _at(a, terms)]
                for b in range(terms):
                    product = precision * sums[i, _at(a, b)]
                    normal[row, b + terms * i * switches[_column(b)]] += product
                    normal[row, size] -= product * _coefficient(start, i, b)
        _solve(normal)
        newly_held = False
        for i in range(regimes):
            for a in range(terms):
                column = _column(a)
                row = a + terms * i * switches[column]
                new[i, column] = value = start[i, column] + normal[row, size]
                if value < lower[column] or value > upper[column]:
                    start[i, column] = min(max(value, lower[column]), upper[column])
                    held[row], newly_held = 1.0, True

    squares, counts = np.zeros(regimes), np.zeros(regimes)
    for i in range(regimes):
        pool = i * switches[SD]
        counts[pool] += sums[i, _at(1, 1)]
        squares[pool] += sums[i, _at(terms, terms)]
        for a in range(terms):
            fitted = 0.0
            for b in range(terms):
                fitted += sums[i, _at(a, b)] * _coefficient(new, i, b)
            squares[pool] += _coefficient(new, i, a) * (fitted - 2 * sums[i, _at(a, terms)])
    for i in range(regimes):
        pool = i * switches[SD]
        if counts[pool] > _EMPTY:
            new[i, SD] = max(math.sqrt(max(squares[pool] / counts[pool], 0.0)), lower[SD])
    return new


@inlined
def _solve(normal: Floats) -> None:
    """Gauss and Jordan's elimination, in place. The last column becomes the solution, 0 where it is free."""
    size = len(normal)
    diagonal = np.empty(size)
    for k in range(size):
        diagonal[k] = normal[k, k]
    for k in range(size):
        pivot = normal[k, k]
        inverse = 1 / pivot if pivot > _COLLINEAR * diagonal[k] + _EMPTY else 0.0
        for column in range(k, size + 1):
            normal[k, column] *= inverse
        for row in range(size):
            factor = normal[row, k] if row != k else 0.0
            for column in range(k, size + 1 if factor else 0):
                normal[row, column] -= factor * normal[k, column]
