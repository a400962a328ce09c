"""The regime chain by itself: its stationary law, its steps of several periods, and their gradients.

The current regime is in rows throughout. The kernels use loops, since array arithmetic is slow to compile.
"""

import numpy as np

from ratefit.models.arrays import Floats, Ints, compiled, subroutine

#: Estimates stay this far from 0, where EM could never leave and the stationary law may not be unique.
SMALLEST_PROB = 1e-12


@subroutine
def _censored(transition: Floats) -> Floats:
    """Eliminate the regimes from last to second (Grassmann, Taksar and Heyman).

    Nothing is subtracted, so regimes that last for years of daily steps lose no digits. The diagonal comes
    back as each regime's chance of moving to an earlier one.
    """
    reduced = transition.copy()
    for last in range(len(reduced) - 1, 0, -1):
        leaving = 1e-50  # keeps an absorbing regime from dividing by zero
        for j in range(last):
            leaving += reduced[last, j]
        reduced[last, last] = leaving
        for i in range(last):
            reduced[i, last] /= leaving
            for j in range(last):
                reduced[i, j] += reduced[i, last] * reduced[last, j]
    return reduced


@compiled
def stationary_probs(transition: Floats) -> Floats:
    """The chain's long-run law, without subtraction, so that rare regimes keep their digits."""
    reduced = _censored(transition)
    probs = np.zeros(len(reduced))
    probs[0] = total = 1.0
    for j in range(1, len(probs)):
        for i in range(j):
            probs[j] += probs[i] * reduced[i, j]
        total += probs[j]
    for j in range(len(probs)):
        probs[j] /= total
    return probs


@subroutine
def _through_stationary(transition: Floats, grad_probs: Floats) -> Floats:
    """Carry a gradient in the stationary law back to the matrix, centred within each row.

    It is pi_i h_j, where h solves Poisson's equation (I - P) h = g - pi'g.
    """
    reduced, probs = _censored(transition), stationary_probs(transition)
    size = len(probs)
    right = np.zeros(size)
    for i in range(size):
        for j in range(size):
            right[i] += probs[j] * (grad_probs[i] - grad_probs[j])
    for last in range(size - 1, 0, -1):
        for i in range(last):
            right[i] += reduced[i, last] * right[last]
    h = np.zeros(size)
    for i in range(1, size):
        for j in range(i):
            right[i] += reduced[i, j] * h[j]
        h[i] = right[i] / reduced[i, i]
    gradient = np.zeros((size, size))
    for i in range(size):
        for j in range(size):
            for k in range(size):
                gradient[i, j] += probs[i] * transition[i, k] * (h[j] - h[k])
    return gradient


@compiled
def product(left: Floats, right: Floats) -> Floats:
    # Loops: at this size a call into BLAS costs more than the arithmetic.
    result = np.zeros(left.shape)
    for i in range(len(left)):
        for k in range(len(left)):
            for j in range(len(left)):
                result[i, j] += left[i, k] * right[k, j]
    return result


@subroutine
def _power(matrix: Floats, exponent: int) -> Floats:
    result, square = matrix.copy(), matrix.copy()
    exponent -= 1
    while exponent:
        if exponent % 2:
            result = product(result, square)
        square = product(square, square)
        exponent //= 2
    return result


@compiled
def powers(transition: Floats, gap_lengths: Ints) -> Floats:
    """The matrix of a step of each length."""
    size = len(transition)
    stack = np.empty((len(gap_lengths), size, size))
    for at in range(len(gap_lengths)):
        power = _power(transition, gap_lengths[at])
        for i in range(size):
            for j in range(size):
                stack[at, i, j] = power[i, j]
    return stack


@subroutine
def _through_powers(transition: Floats, gap_lengths: Ints, grad_matrices: Floats) -> Floats:
    """Carry gradients in `powers` back to the matrix: the corner of [[P', G], [0, P']]^k, summed."""
    size = len(transition)
    gradient = np.zeros((size, size))
    block = np.zeros((2 * size, 2 * size))
    for at in range(len(gap_lengths)):
        for i in range(size):
            for j in range(size):
                block[i, j] = block[size + i, size + j] = transition[j, i]
                block[i, size + j] = grad_matrices[at, i, j]
        power = _power(block, gap_lengths[at])
        for i in range(size):
            for j in range(size):
                gradient[i, j] += power[i, size + j]
    return gradient


@compiled
def transition_gradient(
    transition: Floats, gap_lengths: Ints, grad_matrices: Floats, grad_initial: Floats
) -> Floats:
    """The gradient in the one-period matrix, for changes that keep each row's sum at 1."""
    gradient, more = (
        _through_powers(transition, gap_lengths, grad_matrices),
        _through_stationary(transition, grad_initial),
    )
    for i in range(len(gradient)):
        for j in range(len(gradient)):
            gradient[i, j] += more[i, j]
    return gradient


@subroutine
def _expected_loglik(transition: Floats, gap_lengths: Ints, jumps: Floats, first: Floats) -> float:
    total, matrices, probs = 0.0, powers(transition, gap_lengths), stationary_probs(transition)
    for i in range(len(probs)):
        total += first[i] * np.log(probs[i])
        for at in range(len(gap_lengths)):
            for j in range(len(probs)):
                total += jumps[at, i, j] * np.log(matrices[at, i, j])
    return total


@compiled
def improve_transition(transition: Floats, gap_lengths: Ints, jumps: Floats, first: Floats) -> Floats:
    """EM's update, from expected jumps (length, from, to) and the first regime's probabilities.

    Wilson's Theorem 8 divides jumps by occupation times, which ignores that the first regime is drawn from
    the matrix's own stationary law. That law's gradient enters here as extra jumps, so the fixed point is
    the likelihood's maximum. The step is halved in the rare case that it overshoots.
    """
    size, grad_matrices, grad_initial = (
        len(transition),
        powers(transition, gap_lengths),
        stationary_probs(transition),
    )
    for i in range(size):
        grad_initial[i] = first[i] / grad_initial[i]
        for at in range(len(gap_lengths)):
            for j in range(size):
                grad_matrices[at, i, j] = jumps[at, i, j] / grad_matrices[at, i, j]
    counts, from_start = (
        _through_powers(transition, gap_lengths, grad_matrices),
        _through_stationary(transition, grad_initial),
    )
    proposal = np.empty((size, size))
    for i in range(size):
        occupation = 1e-200
        for j in range(size):
            occupation += transition[i, j] * counts[i, j]
        total = 0.0
        for j in range(size):
            # A negative term divides instead of subtracting: the same fixed point, but never below zero.
            growth = (counts[i, j] + max(from_start[i, j], 0.0) + 1e-200) / (
                occupation + max(-from_start[i, j], 0.0)
            )
            proposal[i, j] = transition[i, j] * growth
            total += proposal[i, j]
        kept = 0.0
        for j in range(size):
            proposal[i, j] = max(proposal[i, j] / total, SMALLEST_PROB)
            kept += proposal[i, j]
        for j in range(size):
            proposal[i, j] /= kept
    before = _expected_loglik(transition, gap_lengths, jumps, first)
    for _ in range(20):
        if _expected_loglik(proposal, gap_lengths, jumps, first) >= before:
            return proposal
        for i in range(size):
            for j in range(size):
                proposal[i, j] = (proposal[i, j] + transition[i, j]) / 2
    return transition.copy()


@compiled
def walk_chain(matrices: Floats, matrix_index: Ints, initial: Floats, uniforms: Floats) -> Ints:
    """A regime for each step, counted from 0. `matrices[matrix_index[t]]` leads on from step t."""
    regimes, probs = np.empty(len(uniforms), np.int64), initial
    for t in range(len(uniforms)):
        regime, left = 0, uniforms[t] - probs[0]
        while left >= 0 and regime < len(probs) - 1:
            regime += 1
            left -= probs[regime]
        regimes[t] = regime
        probs = matrices[matrix_index[t], regime]
    return regimes


@compiled
def draw_regimes(
    transitions: Floats, initial: Floats, gap_lengths: Ints, gap_index: Ints, uniforms: Floats
) -> Ints:
    """Regimes (path, step), for each path's own constant matrix and initial law."""
    regimes = np.empty(uniforms.shape, np.int64)
    for path in range(len(uniforms)):
        walk = walk_chain(powers(transitions[path], gap_lengths), gap_index, initial[path], uniforms[path])
        for t in range(len(walk)):
            regimes[path, t] = walk[t]
    return regimes
