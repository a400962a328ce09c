"""From the logits of each step's moves to its transition matrix, gradients back, and EM's update.

`params` are by (move, term). `ChainData.design` is by (term, step), and the rows of its `limits` are each
term's unit and the most that one unit may move a logit.
"""

import numpy as np

from ratefit.models.arrays import Floats, compiled, subroutine, unrolled
from ratefit.models.elimination import solve_in_place
from ratefit.models.interface.kernels import Chain, ChainData
from ratefit.models.interface.parameters import Point, SearchSpace
from ratefit.models.regimes.chain import SMALLEST_PROB, powers, stationary_probs, transition_gradient
from ratefit.models.regimes.squarem import extrapolate

#: Keeps Newton's step finite for a move that is never made.
_RIDGE = 1e-6
_MOST_HALVINGS, _ON_LIMIT = 20, 1e-3
#: About what one step tells of a standardised coefficient: a move's chance times that of no move.
_USUAL_INFORMATION = 0.05


@compiled
def softmax(logits: Floats, regimes: int) -> Floats:
    """Matrices (row, from, to) from logits (row, move) against staying. No chance is quite zero."""
    matrices = np.empty((len(logits), regimes, regimes))
    _fill_softmax(logits, matrices, regimes)
    return matrices


@unrolled
def _fill_softmax(logits: Floats, matrices: Floats, regimes: int) -> None:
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


@compiled
def by_step(params: Floats, design: Floats) -> Floats:
    """The one-period matrix that leads into each step."""
    logits = np.zeros((design.shape[1], len(params)))
    for move in range(len(params)):
        for term in range(len(design)):
            for t in range(len(logits)):
                logits[t, move] += params[move, term] * design[term, t]
    return softmax(logits, int(np.sqrt(len(params))) + 1)


@compiled
def chain(params: Floats, data: ChainData) -> Chain:
    return _chain_of(by_step(params, data.design), data)


@subroutine
def _chain_of(matrices: Floats, data: ChainData) -> Chain:
    """Matrix t leads into step t. Nothing follows the last step, so any will do for it."""
    matrix_index, initial = np.zeros(len(matrices), np.int64), stationary_probs(matrices[0])
    for t in range(1, len(matrices)):
        matrix_index[t - 1] = t
    for i in range(len(initial) if data.first >= 0 else 0):
        initial[i] = i == data.first
    raised = matrices.copy() if data.gap_lengths[-1] > 1 else matrices
    for t in range(1, len(matrices) if data.gap_lengths[-1] > 1 else 0):
        if data.periods[t - 1] > 1:
            _copy(powers(matrices[t], data.periods[t - 1 : t])[0], raised[t])
    return Chain(raised, matrix_index, initial)


@subroutine
def _copy(matrix: Floats, into: Floats) -> None:
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            into[i, j] = matrix[i, j]


@compiled
def gradient(matrices: Floats, data: ChainData, grad_raised: Floats, grad_initial: Floats) -> Floats:
    """In `params`, from `by_step`'s matrices and the gradients in the chain's matrices and initial law."""
    count, regimes, _ = matrices.shape
    grad_matrices, periods = grad_raised.copy(), data.periods
    for t in range(count):
        if t == 0 or periods[t - 1] > 1:
            length = periods[t - 1 : t] if t else np.ones(1, np.int64)
            of_law = np.zeros(regimes) if t or data.first >= 0 else grad_initial
            _copy(transition_gradient(matrices[t], length, grad_raised[t : t + 1], of_law), grad_matrices[t])
    grad_logits = np.empty((regimes * (regimes - 1), count))
    _through_softmax(matrices, grad_matrices, grad_logits, regimes)
    found = np.empty((len(grad_logits), len(data.design)))
    for move in range(len(found)):
        for term in range(len(data.design)):
            total = 0.0
            for t in range(count):
                total += grad_logits[move, t] * data.design[term, t]
            found[move, term] = total
    return found


@unrolled
def _through_softmax(matrices: Floats, grad_matrices: Floats, grad_logits: Floats, regimes: int) -> None:
    for t in range(len(matrices)):
        for i in range(regimes):
            mean = 0.0
            for j in range(regimes):
                mean += (matrices[t, i, j] - SMALLEST_PROB) * grad_matrices[t, i, j]
            mean *= 1 / (1 - regimes * SMALLEST_PROB)
            for j in range(regimes):
                if j != i:
                    slope = (matrices[t, i, j] - SMALLEST_PROB) * (grad_matrices[t, i, j] - mean)
                    grad_logits[i * (regimes - 1) + j - (j > i), t] = slope


@compiled
def improve(params: Floats, data: ChainData, jumps: Floats, first: Floats) -> Floats:
    """One step of Newton's method, halved until it gains. That is enough for EM to converge."""
    matrices, (moves, terms) = by_step(params, data.design), params.shape
    before = _chain_of(matrices, data)
    grad_raised, grad_initial = jumps.copy(), np.zeros(len(first))
    ratios, probs = grad_raised.ravel(), before.matrices.ravel()
    for at in range(len(ratios)):
        ratios[at] /= probs[at]
    for i in range(len(first)):
        grad_initial[i] = first[i] / before.initial[i] if first[i] > 0 else 0.0
    information, slopes = (
        _information(matrices, data, jumps),
        gradient(matrices, data, grad_raised, grad_initial),
    )
    for move in range(moves):
        for term in range(terms):
            # One that presses on its limit stays, or else the others would move as if it went on.
            outwards = params[move, term] * np.sign(slopes[move, term]) * data.limits[0, term]
            if outwards > data.limits[1, term] - _ON_LIMIT:
                information[move * terms + term, move * terms + term] *= 1e30
    step = slopes.ravel()
    solve_in_place(information, step)
    trial = np.empty(params.shape)
    for halving in range(_MOST_HALVINGS):
        for move in range(moves):
            for term in range(terms):
                most = data.limits[1, term] / data.limits[0, term]
                trial[move, term] = min(
                    max(params[move, term] + step[move * terms + term] / 2**halving, -most), most
                )
        after = chain(trial, data)
        gain = _gain(jumps.ravel(), after.matrices.ravel(), probs)
        if gain + _gain(first, after.initial, before.initial) >= 0:
            return trial
    return params


@subroutine
def _gain(counts: Floats, after: Floats, before: Floats) -> float:
    total = 0.0
    for at in range(len(counts)):
        if counts[at] > 0:
            total += counts[at] * np.log(after[at] / before[at])
    return total


@subroutine
def _information(matrices: Floats, data: ChainData, jumps: Floats) -> Floats:
    """The multinomial logit's, for the coefficients (move, term) in a row. Regimes do not interact."""
    (count, regimes, _), design, terms = matrices.shape, data.design, len(data.design)
    total = np.zeros((regimes * (regimes - 1) * terms, regimes * (regimes - 1) * terms))
    weights = np.empty(count)
    for move in range(regimes * (regimes - 1)):
        i, one = divmod(move, regimes - 1)
        for other in range(regimes - 1):
            j, k = one + (one >= i), other + (other >= i)
            for t in range(count):
                # The first step has no move into it, but its stationary law weighs about as much as one.
                occupation = 0.0 if t else 1.0
                for to in range(regimes):
                    occupation += jumps[t, i, to] * data.periods[t - 1]
                weights[t] = occupation * matrices[t, i, j] * ((j == k) - matrices[t, i, k])
            for a in range(terms):
                for b in range(terms):
                    entry = _RIDGE * data.limits[0, a] ** 2 if a == b and j == k else 0.0
                    for t in range(count):
                        entry += weights[t] * design[a, t] * design[b, t]
                    total[move * terms + a, (move - one + other) * terms + b] = entry
    return total


@subroutine
def extrapolated(
    data: ChainData, space: SearchSpace, point: Point, once: Point, twice: Point, longest: float
) -> tuple[Point, float]:
    """`extrapolate`, with the logits of the moves out of each regime as further values of that regime."""
    regimes, count = point.working_params.shape
    size = count + point.transition.size // regimes
    wider = SearchSpace(np.zeros(size, np.bool_), np.empty(size), np.empty(size), np.empty(size), False)
    for p in range(size):
        if p < count:
            wider.positive[p], wider.information[p] = space.positive[p], space.information[p]
            wider.lower[p], wider.upper[p] = space.lower[p], space.upper[p]
        else:
            unit, most = (
                data.limits[0, (p - count) % len(data.design)],
                data.limits[1, (p - count) % len(data.design)],
            )
            wider.lower[p], wider.upper[p], wider.information[p] = (
                -most / unit,
                most / unit,
                _USUAL_INFORMATION * unit**2,
            )
    far, length = extrapolate(wider, _joined(point), _joined(once), _joined(twice), longest)
    values = far.working_params
    return Point(values[:, :count].copy(), values[:, count:].copy().reshape(point.transition.shape)), length


@subroutine
def _joined(point: Point) -> Point:
    regimes = len(point.working_params)
    typical = softmax(point.transition[:, 0].copy().reshape(1, -1), regimes)[0]
    return Point(np.hstack((point.working_params, point.transition.reshape(regimes, -1))), typical)
