"""Inference on a hidden Markov chain from log-densities alone: it knows nothing of what was observed.

Regime t governs step t. `transitions[matrix_index[t]]` then leads to regime t + 1, so that steps of different
lengths each have their own matrix.
"""

import numpy as np

from ratefit.models.arrays import Floats, Ints, compiled, registers, subroutine, unrolled
from ratefit.models.regimes.exponential import exponentiate

#: The masses are rescaled only when their total falls this low, which spares most steps a division and a log.
_FAINT = 1e-50
#: A regime with less mass than this cannot occur.
_IMPOSSIBLE = 1e-300


@subroutine
def _rescale(log_densities: Floats, masses: Floats, weights: Floats) -> float:
    """Set one step's weights so that the masses after it sum to 1. Returns the step's offset."""
    # Scale by the best regime that can occur, so that no outlier underflows them all.
    largest, total = -np.inf, 0.0
    for j in range(len(masses)):
        if masses[j] > _IMPOSSIBLE:
            largest = max(largest, log_densities[j])
    for j in range(len(masses)):
        weights[j] = 0.0 if masses[j] <= _IMPOSSIBLE else np.exp(log_densities[j] - largest)
        total += masses[j] * weights[j]
    for j in range(len(masses)):
        weights[j] /= total
    return float(largest + np.log(total))


@unrolled
def _advance(
    weights: Floats, masses: Floats, transitions: Floats, matrix_index: Ints, first: int, regimes: int
) -> int:
    """Carry the masses before step `first` on to the next step that is too faint, and return that step."""
    before, after = registers(regimes), registers(regimes)
    for j in range(regimes):
        before[j] = masses[first, j]
    for step in range(first, len(masses)):
        t, total = np.uint64(step), 0.0  # unsigned, so that no check for a negative index is compiled
        for j in range(regimes):
            masses[t, j] = after[j] = before[j] * weights[t, j]
            total += after[j]
            if before[j] <= _IMPOSSIBLE:
                weights[t, j] = 0.0
        if not total > _FAINT and step > first:
            for j in range(regimes):
                masses[t, j] = before[j]
            return step
        matrix = np.uint64(matrix_index[t])
        for j in range(regimes):
            mass = after[0] * transitions[matrix, 0, j]
            for i in range(1, regimes):
                mass += after[i] * transitions[matrix, i, j]
            before[j] = mass
    return len(masses)


@unrolled
def _split_largest(logs: Floats, largest: Floats, rest: Floats, regimes: int) -> None:
    """Flat, so that the compiler uses vector instructions."""
    for t in range(len(largest)):
        top = logs[t * regimes]
        for j in range(1, regimes):
            top = max(top, logs[t * regimes + j])
        largest[t] = top
        for j in range(regimes):
            rest[t * regimes + j] = logs[t * regimes + j] - top


@subroutine
def _sweep(
    log_densities: Floats, transitions: Floats, matrix_index: Ints, initial: Floats
) -> tuple[Floats, Floats, Floats]:
    """The forward pass: offsets (step), and weights and masses (step, regime).

    A density is its weight times exp(offset). A mass is the joint density of the regime and the steps so
    far, in those weights.
    """
    (count, regimes), size, logs = log_densities.shape, log_densities.size, log_densities.ravel()
    # One block, which the allocator keeps for the next call. Several it would hand back to the system.
    block = np.empty(2 * size + count)
    flat, offsets = block[:size], block[2 * size :]
    weights, masses = flat.reshape((count, regimes)), block[size : 2 * size].reshape((count, regimes))
    _split_largest(logs, offsets, flat, regimes)
    exponentiate(flat)
    for j in range(regimes if count else 0):
        masses[0, j] = initial[j]
    t = 0
    while t < count:
        offsets[t] = _rescale(log_densities[t], masses[t], weights[t])
        t = _advance(weights, masses, transitions, matrix_index, t, regimes)
    return offsets, weights, masses


@subroutine
def _total(values: Floats) -> float:
    """In blocks, with Kahan's correction between them: a long series' rounding would stall an optimiser."""
    total = lost = 0.0
    spare = len(values) % 16
    for at in range(spare):
        total += values[at]
    for first in range(spare, len(values), 16):
        block = 0.0
        for at in range(16):
            block += values[np.uint64(first + at)]
        block -= lost
        total, lost = total + block, (total + block - total) - block
    return total


@compiled
def loglik(log_densities: Floats, transitions: Floats, matrix_index: Ints, initial: Floats) -> float:
    offsets, _, masses = _sweep(log_densities, transitions, matrix_index, initial)
    return float(_total(offsets) + np.log(_total(masses[-1])))


@compiled
def forward(
    log_densities: Floats, transitions: Floats, matrix_index: Ints, initial: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each step's log-likelihood given the past, and its regime probabilities before and after it."""
    pointwise, predicted, filtered = _sweep(log_densities, transitions, matrix_index, initial)
    count, regimes = filtered.shape
    earlier = 1.0
    for t in range(count):
        total = 0.0
        for j in range(regimes):
            total += filtered[t, j]
        for j in range(regimes):
            predicted[t, j] = 0.0 if t else initial[j]
            for i in range(regimes if t else 0):
                predicted[t, j] += filtered[t - 1, i] * transitions[matrix_index[t - 1], i, j]
            filtered[t, j] /= total
        pointwise[t] += np.log(total / earlier)
        earlier = total
    return pointwise, predicted, filtered


@unrolled
def _sweep_back(
    weights: Floats,
    masses: Floats,
    transitions: Floats,
    matrix_index: Ints,
    grad_transitions: Floats,
    regimes: int,
) -> None:
    """Turn the masses into smoothed probabilities, and the first weights into the initial law's gradient."""
    ahead, revision, last = registers(regimes), registers(regimes), 1 / _total(masses[-1])
    for j in range(regimes):
        ahead[j] = last
    for t in range(len(masses) - 1, 0, -1):
        now, earlier = np.uint64(t), np.uint64(t - 1)
        matrix = np.uint64(matrix_index[earlier])
        for j in range(regimes):
            revision[j] = weights[now, j] * ahead[j]
            masses[now, j] *= ahead[j]
        for i in range(regimes):
            mass, total = masses[earlier, i], transitions[matrix, i, 0] * revision[0]
            for j in range(1, regimes):
                total += transitions[matrix, i, j] * revision[j]
            for j in range(regimes):
                grad_transitions[matrix, i, j] += mass * revision[j]
            ahead[i] = total
    for j in range(regimes):
        weights[0, j] *= ahead[j]
        masses[0, j] *= ahead[j]


@compiled
def forward_backward(
    log_densities: Floats, transitions: Floats, matrix_index: Ints, initial: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """The log-likelihood, and its gradients in the log-densities, the transitions and the initial law.

    The first gradient is the smoothed probabilities. The second, times the transitions, is the expected
    number of jumps.
    """
    offsets, weights, masses = _sweep(log_densities, transitions, matrix_index, initial)
    value, grad_transitions = _total(offsets) + np.log(_total(masses[-1])), np.zeros(transitions.shape)
    _sweep_back(weights, masses, transitions, matrix_index, grad_transitions, masses.shape[1])
    return value, masses, grad_transitions, weights[0].copy()


@compiled
def expected_jumps(grad_transitions: Floats, transitions: Floats) -> Floats:
    jumps = grad_transitions.copy()
    flat, probs = jumps.ravel(), transitions.ravel()
    for at in range(len(flat)):
        flat[at] *= probs[at]
    return jumps


@compiled
def most_likely_path(log_densities: Floats, transitions: Floats, matrix_index: Ints, initial: Floats) -> Ints:
    """Viterbi's algorithm. Regimes count from 0 here."""
    count, regimes = log_densities.shape
    log_transitions = np.log(transitions)
    best = np.empty((count, regimes))
    came_from = np.zeros((count, regimes), np.int64)
    for t in range(count):
        for j in range(regimes):
            top = np.log(initial[j]) if t == 0 else -np.inf
            for i in range(regimes if t > 0 else 0):
                score = best[t - 1, i] + log_transitions[matrix_index[t - 1], i, j]
                if score > top:
                    top, came_from[t, j] = score, i
            best[t, j] = top + log_densities[t, j]
    path = np.empty(count, np.int64)
    path[-1] = np.argmax(best[-1])
    for t in range(count - 1, 0, -1):
        path[t - 1] = came_from[t, path[t]]
    return path


@compiled
def weigh_scores(weights: Floats, scores: Floats) -> Floats:
    """Scores (step, regime, parameter) summed over the steps. Under smoothed weights, the gradient."""
    total = np.empty(scores.shape[1:])
    _weigh(weights, scores, total, scores.shape[2])
    return total


@unrolled
def _weigh(weights: Floats, scores: Floats, total: Floats, parameters: int) -> None:
    sums = registers(parameters)
    for i in range(len(total)):
        for p in range(parameters):
            sums[p] = 0.0
        for t in range(len(scores)):
            if weights[t, i] > 0:  # a regime that cannot have made the step may have no score
                for p in range(parameters):
                    sums[p] += weights[t, i] * scores[t, i, p]
        for p in range(parameters):
            total[i, p] = sums[p]
