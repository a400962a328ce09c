"""Where an emission's densities meet the chain. MLE, EM and NUTS all call these, compiled or not."""

import numpy as np

from ratefit.models.arrays import Floats, Ints, compiled, jitable
from ratefit.models.interface.kernels import Chain
from ratefit.models.regimes.chain import powers, stationary_probs, transition_gradient
from ratefit.models.regimes.hidden import expected_jumps, forward_backward, weigh_scores


@jitable
def constant_chain(matrix: Floats, gap_lengths: Ints, gap_index: Ints) -> Chain:
    """The chain of one constant matrix, from its stationary law."""
    return Chain(powers(matrix, gap_lengths), gap_index, stationary_probs(matrix))


@jitable
def loglik_and_gradients(
    log_densities: Floats, scores: Floats, chain: Chain
) -> tuple[float, Floats, Floats, Floats]:
    """The log-likelihood, and its gradients in the working parameters, the matrices and the initial law."""
    loglik, smoothed, grad_matrices, grad_initial = forward_backward(
        log_densities, chain.matrices, chain.matrix_index, chain.initial
    )
    return loglik, weigh_scores(smoothed, scores), grad_matrices, grad_initial


@compiled
def constant_chain_loglik(
    log_densities: Floats, scores: Floats, matrix: Floats, gap_lengths: Ints, gap_index: Ints
) -> tuple[float, Floats, Floats]:
    """Under `constant_chain`: the log-likelihood, and its gradients in the working parameters and matrix."""
    if len(matrix) == 1:
        return log_densities.sum(), weigh_scores(np.ones(log_densities.shape), scores), np.zeros((1, 1))
    chain = constant_chain(matrix, gap_lengths, gap_index)
    loglik, grad_working, grad_matrices, grad_initial = loglik_and_gradients(log_densities, scores, chain)
    return loglik, grad_working, transition_gradient(matrix, gap_lengths, grad_matrices, grad_initial)


@jitable
def smooth(log_densities: Floats, chain: Chain) -> tuple[float, Floats, Floats]:
    """The log-likelihood, smoothed probabilities (step, regime) and expected jumps (matrix, from, to)."""
    loglik, smoothed, grad_matrices, _ = forward_backward(
        log_densities, chain.matrices, chain.matrix_index, chain.initial
    )
    return loglik, smoothed, expected_jumps(grad_matrices, chain.matrices)
