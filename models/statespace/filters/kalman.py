"""The Kalman filter of a linear Gaussian system, with its exact derivatives and its smoother.

    y[t] = obs_intercept + loadings x[t] + independent noise
    x[t + 1] = state_intercepts[g] + transitions[g] x[t] + a shock, with g = gap_index[t]

Observations are (date, series), with NaN where missing. `gap_index` has an entry for each step between
dates, and may be left out where all steps are alike.
"""

from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.statespace.filters import kernels


class System(NamedTuple):
    """The matrices of a model; or, in the same shapes, a derivative of them or a gradient in them."""

    #: (series,)
    obs_intercept: Floats
    #: (series, state)
    loadings: Floats
    #: (series,). They may be zero.
    noise_variances: Floats
    #: (gap, state)
    state_intercepts: Floats
    #: (gap, next state, state)
    transitions: Floats
    #: (gap, state, state)
    shock_covariances: Floats
    #: Of the state on the first date, before its observations.
    initial_mean: Floats
    initial_covariance: Floats

    @property
    def flat(self) -> Floats:
        """All entries in one vector."""
        return np.concatenate([np.ravel(part) for part in self])


class Filtered(NamedTuple):
    #: (date, series): each observation less its mean given all before it, and that error's variance.
    #: They are 0 and 1 where it is missing.
    innovations: Floats
    variances: Floats
    #: (date, series, state): each innovation's covariance with the state.
    crosses: Floats
    #: Of the state, given the observations up to and including each date.
    means: Floats
    covariances: Floats
    #: Each date's log-likelihood given the past.
    pointwise: Floats


class Smoothed(NamedTuple):
    """The state's law given all observations."""

    means: Floats
    covariances: Floats
    #: (step, next state, state)
    lag_covariances: Floats
    loglik: float


def run_filter(system: System, observations: Floats, gap_index: Ints | None = None) -> Filtered:
    """The forward pass. The system may be complex, for derivatives by a complex step."""
    kind = complex if any(np.iscomplexobj(part) for part in system) else float
    observations, gap_index = _prepared(observations, gap_index)
    innovations, variances, *state = kernels.forward(
        observations, gap_index, *(np.array(part, kind, order="C") for part in system)
    )
    with np.errstate(all="ignore"):
        terms = np.log(variances) + innovations**2 / variances
    pointwise = -(terms.sum(axis=1) + np.log(2 * np.pi) * np.isfinite(observations).sum(axis=1)) / 2
    return Filtered(innovations, variances, state[0], state[1], state[2], pointwise)


def filter_with_gradient(
    system: System, observations: Floats, gap_index: Ints | None = None
) -> tuple[Filtered, System]:
    """The filter, and the log-likelihood's gradient in every matrix, for the cost of about three passes."""
    observations, gap_index = _prepared(observations, gap_index)
    filtered = run_filter(system, observations, gap_index)
    intercept, loadings, noise, transitions, means, covariances = _backward(
        system, observations, gap_index, filtered
    )
    in_gap = (np.arange(len(transitions))[:, None] == gap_index).astype(float)
    shocks = np.tensordot(in_gap, covariances[1:], 1)
    gradient = intercept, loadings, noise, in_gap @ means[1:], transitions, shocks, means[0], covariances[0]
    return filtered, System(*gradient)


def smooth(system: System, observations: Floats, gap_index: Ints | None = None) -> Smoothed:
    """De Jong's (1989) smoother, whose r and N are in the gradient in each predicted mean and covariance."""
    observations, gap_index = _prepared(observations, gap_index)
    filtered = run_filter(system, observations, gap_index)
    grad_means, grad_covariances = _backward(system, observations, gap_index, filtered)[-2:]
    r = grad_means[1:, :, None]
    n = r @ r.mT - 2 * grad_covariances[1:]
    transitions = system.transitions[gap_index]
    ahead = transitions @ filtered.covariances[:-1]
    predicted = ahead @ transitions.mT + system.shock_covariances[gap_index]
    means, covariances = filtered.means.copy(), filtered.covariances.copy()
    means[:-1] += (ahead.mT @ r)[..., 0]
    covariances[:-1] -= ahead.mT @ n @ ahead
    return Smoothed(means, covariances, ahead - predicted @ n @ ahead, float(filtered.pointwise.sum()))


def _backward(
    system: System, observations: Floats, gap_index: Ints, filtered: Filtered
) -> tuple[Floats, ...]:
    loadings, transitions = (np.array(x, float, order="C") for x in (system.loadings, system.transitions))
    return kernels.backward(observations, gap_index, loadings, transitions, *filtered[:-1])


def _prepared(observations: Floats, gap_index: Ints | None) -> tuple[Floats, Ints]:
    """Fresh arrays of one type, so that each kernel is compiled once."""
    if gap_index is None:
        gap_index = np.zeros(max(len(observations) - 1, 0), np.int64)
    return np.array(observations, float, order="C"), np.array(gap_index, np.int64)
