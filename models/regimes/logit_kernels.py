"""From the logits of each step's moves to its transition matrix, and gradients back."""

import numpy as np

from ratefit.models.arrays import Floats, Ints, compiled
from ratefit.models.regimes.chain import SMALLEST_PROB, powers, transition_gradient


@compiled
def softmax(logits: Floats, regimes: int) -> Floats:
    """Matrices (row, from, to) from logits (row, move) against staying. No chance is quite zero."""
    matrices = np.empty((len(logits), regimes, regimes))
    for t in range(len(logits)):
        for i in range(regimes):
            first, largest, total = i * (regimes - 1), 0.0, 0.0
            for move in range(first, first + regimes - 1):
                largest = max(largest, logits[t, move])
            for j in range(regimes):
                logit = 0.0 if j == i else logits[t, first + j - (j > i)]
                matrices[t, i, j] = 1.0 if logit == largest else np.exp(logit - largest)
                total += matrices[t, i, j]
            share = (1 - regimes * SMALLEST_PROB) / total
            for j in range(regimes):
                matrices[t, i, j] = SMALLEST_PROB + share * matrices[t, i, j]
    return matrices


@compiled
def over_gaps(matrices: Floats, periods: Ints) -> Floats:
    """Each step's matrix, to the power of the length of the step before it."""
    raised = matrices.copy()
    for t in range(1, len(matrices)):
        if periods[t - 1] > 1:
            power = powers(matrices[t], periods[t - 1 : t])
            for i, j in np.ndindex(power.shape[1:]):
                raised[t, i, j] = power[0, i, j]
    return raised


@compiled
def through_softmax(matrices: Floats, periods: Ints, grad_raised: Floats, grad_initial: Floats) -> Floats:
    """The gradient in the logits, from those in `over_gaps` and in the first matrix's stationary law."""
    count, regimes, _ = matrices.shape
    grad_logits, grad_matrices = np.empty((count, regimes * (regimes - 1))), grad_raised.copy()
    for t in range(count):
        if t == 0 or periods[t - 1] > 1:
            length = periods[t - 1 : t] if t else np.ones(1, np.int64)
            of_law = np.zeros(regimes) if t else grad_initial
            gradient = transition_gradient(matrices[t], length, grad_raised[t : t + 1], of_law)
            for i, j in np.ndindex(gradient.shape):
                grad_matrices[t, i, j] = gradient[i, j]
        for i in range(regimes):
            mean = 0.0
            for j in range(regimes):
                mean += (matrices[t, i, j] - SMALLEST_PROB) * grad_matrices[t, i, j]
            mean /= 1 - regimes * SMALLEST_PROB
            for j in range(regimes):
                if j != i:
                    slope = (matrices[t, i, j] - SMALLEST_PROB) * (grad_matrices[t, i, j] - mean)
                    grad_logits[t, i * (regimes - 1) + j - (j > i)] = slope
    return grad_logits


@compiled
def information(matrices: Floats, design: Floats, periods: Ints, jumps: Floats) -> Floats:
    """The multinomial logit's, for the coefficients (move, term) in a row. Regimes do not interact."""
    (count, regimes, _), terms = matrices.shape, len(design)
    total = np.zeros((regimes * (regimes - 1) * terms, regimes * (regimes - 1) * terms))
    for t in range(count):
        for i in range(regimes):
            # The first step has no move into it, but its stationary law weighs about as much as one.
            occupation = 0.0 if t else 1.0
            for j in range(regimes):
                occupation += jumps[t, i, j] * periods[t - 1]
            for one in range(regimes - 1):
                chance, row = matrices[t, i, one + (one >= i)], (i * (regimes - 1) + one) * terms
                for other in range(regimes - 1):
                    weight = occupation * chance * ((one == other) - matrices[t, i, other + (other >= i)])
                    column = (i * (regimes - 1) + other) * terms
                    for a in range(terms):
                        for b in range(terms):
                            total[row + a, column + b] += weight * design[a, t] * design[b, t]
    return total
