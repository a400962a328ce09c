"""Compiled kernels from one period's jump rates, which have a diagonal of zero, to its transition matrix."""

import numpy as np

from ratefit.models.arrays import Floats, compiled, subroutine
from ratefit.models.regimes.chain import product

#: At a norm of one half, the series' remainder after so many terms is below rounding.
_TERMS = 16


@subroutine
def _exponential(matrix: Floats) -> Floats:
    """By uniformisation and squaring. For a generator no term is negative, so small chances stay accurate."""
    size, fastest = len(matrix), 0.0
    for i in range(size):
        fastest = max(fastest, -matrix[i, i])
    squarings, scale = 0, 1.0
    while fastest * scale > 0.5 and squarings < 60:
        squarings, scale = squarings + 1, scale / 2
    raised, total = np.empty((size, size)), np.zeros((size, size))
    for i in range(size):
        total[i, i] = 1.0
        for j in range(size):
            raised[i, j] = scale * (matrix[i, j] + (fastest if i == j else 0.0))
    for order in range(_TERMS, 0, -1):
        total = product(raised, total)
        factor = 1.0 if order > 1 else np.exp(-fastest * scale)
        for i in range(size):
            for j in range(size):
                total[i, j] = factor * (total[i, j] / order + (1.0 if i == j else 0.0))
    for _ in range(squarings):
        total = product(total, total)
    return total


@compiled
def rates_to_matrix(rates: Floats) -> Floats:
    generator = rates.copy()
    for i in range(len(rates)):
        for j in range(len(rates)):
            generator[i, i] -= rates[i, j]
    return _exponential(generator)


@compiled
def rates_to_matrices(stack: Floats) -> Floats:
    matrices = np.empty(stack.shape)
    for at in range(len(stack)):
        matrix = rates_to_matrix(stack[at])
        for i in range(len(matrix)):
            for j in range(len(matrix)):
                matrices[at, i, j] = matrix[i, j]
    return matrices


@compiled
def rates_gradient(rates: Floats, grad_matrix: Floats) -> Floats:
    """Carry a gradient G in the matrix back to the rates, through the corner of exp [[Q', G], [0, Q']]."""
    size = len(rates)
    block = np.zeros((2 * size, 2 * size))
    for i in range(size):
        for j in range(size):
            block[i, size + j] = grad_matrix[i, j]
            for at in (0, size):
                block[at + j, at + i] += rates[i, j]
                block[at + i, at + i] -= rates[i, j]
    corner, gradient = _exponential(block), np.empty((size, size))
    for i in range(size):
        for j in range(size):
            gradient[i, j] = corner[i, size + j] - corner[i, size + i]
    return gradient
