"""The Kalman recursion and its reverse-mode derivative.

A date's observations are taken one at a time (Koopman and Durbin, 2000), so nothing is inverted, a missing
one is simply skipped, and the noise may be zero.
"""

import numpy as np

from ratefit.models.arrays import Floats, Ints, compiled


@compiled
def forward(
    observations: Floats,
    gap_index: Ints,
    obs_intercept: Floats,
    loadings: Floats,
    noise_variances: Floats,
    state_intercepts: Floats,
    transitions: Floats,
    shock_covariances: Floats,
    initial_mean: Floats,
    initial_covariance: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Innovations, their variances and covariances with the state; filtered means and covariances.

    The system may be complex, for derivatives by a complex step.
    """
    (dates, series), size, kind = observations.shape, len(initial_mean), initial_mean.dtype
    innovations, variances = np.zeros((dates, series), kind), np.ones((dates, series), kind)
    crosses = np.zeros((dates, series, size), kind)
    means, covariances = np.empty((dates, size), kind), np.empty((dates, size, size), kind)
    mean, covariance = initial_mean.copy(), initial_covariance.copy()
    product = np.empty((size, size), kind)
    for t in range(dates):
        if t > 0:
            gap = gap_index[t - 1]
            for i in range(size):
                mean[i] = state_intercepts[gap, i]
                for j in range(size):
                    mean[i] += transitions[gap, i, j] * means[t - 1, j]
                    product[i, j] = 0
                    for k in range(size):
                        product[i, j] += transitions[gap, i, k] * covariances[t - 1, k, j]
            for i in range(size):
                for j in range(i + 1):
                    total = shock_covariances[gap, i, j]
                    for k in range(size):
                        total += product[i, k] * transitions[gap, j, k]
                    covariance[i, j] = covariance[j, i] = total
        for s in range(series):
            if np.isnan(observations[t, s]):
                continue
            innovation, variance = observations[t, s] - obs_intercept[s], noise_variances[s]
            for i in range(size):
                cross = covariance[i, 0] * loadings[s, 0]
                for j in range(1, size):
                    cross += covariance[i, j] * loadings[s, j]
                crosses[t, s, i] = cross
                innovation -= loadings[s, i] * mean[i]
                variance += loadings[s, i] * cross
            innovations[t, s], variances[t, s] = innovation, variance
            if not variance.real > 0:  # impossible, which the log-likelihood will show
                continue
            precision = 1 / variance
            for i in range(size):
                gain = crosses[t, s, i] * precision
                mean[i] += gain * innovation
                for j in range(i + 1):
                    covariance[i, j] = covariance[j, i] = covariance[i, j] - gain * crosses[t, s, j]
        for i in range(size):
            means[t, i] = mean[i]
            for j in range(size):
                covariances[t, i, j] = covariance[i, j]
    return innovations, variances, crosses, means, covariances


@compiled
def backward(
    observations: Floats,
    gap_index: Ints,
    loadings: Floats,
    transitions: Floats,
    innovations: Floats,
    variances: Floats,
    crosses: Floats,
    means: Floats,
    covariances: Floats,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """The log-likelihood's gradient in the observation intercept, loadings, noise variances and transitions,
    and in each date's predicted mean and covariance.
    """
    (dates, series), size = observations.shape, means.shape[1]
    grad_intercept, grad_noise = np.zeros(series), np.zeros(series)
    grad_loadings, grad_transitions = np.zeros(loadings.shape), np.zeros(transitions.shape)
    grad_means, grad_covariances = np.empty((dates, size)), np.empty((dates, size, size))
    grad_mean, grad_covariance, grad_cross = np.zeros(size), np.zeros((size, size)), np.empty(size)
    mean, covariance, product = np.empty(size), np.empty((size, size)), np.empty((size, size))
    for t in range(dates - 1, -1, -1):
        for i in range(size):
            mean[i] = means[t, i]
            for j in range(size):
                covariance[i, j] = covariances[t, i, j]
        if t < dates - 1:
            gap = gap_index[t]
            for i in range(size):
                for j in range(size):
                    product[i, j] = 0
                    for k in range(size):
                        product[i, j] += grad_covariances[t + 1, i, k] * transitions[gap, k, j]
            for i in range(size):
                grad_mean[i] = 0
                for j in range(size):
                    grad_mean[i] += transitions[gap, j, i] * grad_means[t + 1, j]
                    grad_covariance[i, j], total = 0, grad_means[t + 1, i] * mean[j]
                    for k in range(size):
                        grad_covariance[i, j] += transitions[gap, k, i] * product[k, j]
                        total += 2 * product[i, k] * covariance[k, j]
                    grad_transitions[gap, i, j] += total
        for s in range(series - 1, -1, -1):
            if np.isnan(observations[t, s]):
                continue
            precision = 1 / variances[t, s]
            scaled, along_mean, along_covariance = innovations[t, s] * precision, 0.0, 0.0
            for i in range(size):
                weighted = 0.0
                for j in range(size):
                    weighted += grad_covariance[i, j] * crosses[t, s, j]
                    covariance[i, j] += crosses[t, s, i] * crosses[t, s, j] * precision  # undoes the update
                mean[i] -= crosses[t, s, i] * scaled
                along_mean += grad_mean[i] * crosses[t, s, i]
                along_covariance += weighted * crosses[t, s, i]
                grad_cross[i] = grad_mean[i] * scaled - 2 * weighted * precision
            grad_innovation = along_mean * precision - scaled
            grad_variance = (along_covariance * precision - along_mean * scaled - 0.5) * precision
            grad_variance += 0.5 * scaled**2
            grad_intercept[s] -= grad_innovation
            grad_noise[s] += grad_variance
            for i in range(size):
                grad_cross[i] += grad_variance * loadings[s, i]
            for i in range(size):
                total = grad_variance * crosses[t, s, i] - grad_innovation * mean[i]
                grad_mean[i] -= grad_innovation * loadings[s, i]
                for j in range(size):
                    total += covariance[i, j] * grad_cross[j]
                    grad_covariance[i, j] += 0.5 * (
                        grad_cross[i] * loadings[s, j] + grad_cross[j] * loadings[s, i]
                    )
                grad_loadings[s, i] += total
        for i in range(size):
            grad_means[t, i] = grad_mean[i]
            for j in range(size):
                grad_covariances[t, i, j] = grad_covariance[i, j]
    return grad_intercept, grad_loadings, grad_noise, grad_transitions, grad_means, grad_covariances
