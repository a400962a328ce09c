"""Under a Gaussian rate, the rate, the firm's distance and the rate's integral are jointly normal."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ratefit.models.arrays import Floats
from ratefit.models.credit.firm import Firm

#: Positions in the state, each less its mean.
RATE, DISTANCE, INTEGRAL = range(3)


class GaussianRate(NamedTuple):
    """dr = (level(t) - speed r) dt + volatility dW, where the level is known through today's bond prices."""

    speed: float
    volatility: float
    log_prices: Callable[[Floats], Floats]


class JointLaw(NamedTuple):
    """The state at increasing times from 0."""

    #: Over each step the state is multiplied by one matrix, and gains noise with the other as covariance.
    transitions: Floats
    noises: Floats
    #: At each time, as seen from today.
    covariances: Floats
    mean_distances: Floats
    #: Over each step, the integral of the distance's drift at a distance of 0 and the mean rate.
    mean_drifts: Floats


def joint_law(firm: Firm, rate: GaussianRate, times: Floats) -> JointLaw:
    transitions, noises = _steps(firm, rate, np.diff(times))
    covariances = np.zeros((len(times), 3, 3))
    for step, (transition, noise) in enumerate(zip(transitions, noises, strict=True)):
        covariances[step + 1] = transition @ covariances[step] @ transition.T + noise
    integrals = np.diff(covariances[:, INTEGRAL, INTEGRAL] / 2 - np.append(0, rate.log_prices(times[1:])))
    moves, means = firm.moves(times), [firm.distance]
    for decay, change in zip(moves.decay, moves.intercept + moves.loading * integrals, strict=True):
        means.append(decay * means[-1] + change)
    drifts = firm.drift_integrals(times) + firm.rate_loading * integrals
    return JointLaw(transitions, noises, covariances, np.array(means), drifts)


def _steps(firm: Firm, rate: GaussianRate, gaps: Floats) -> tuple[Floats, Floats]:
    """By matrix exponentials, which need no special case where the two speeds are zero or equal."""
    drift = np.array([[-rate.speed, 0, 0], [firm.rate_loading, -firm.speed, 0], [1, 0, 0]])
    volatilities = np.array([rate.volatility, firm.volatility, 0])
    shocks = np.outer(volatilities, volatilities)
    shocks[[RATE, DISTANCE], [DISTANCE, RATE]] *= firm.correlation
    # The covariance solves C' = drift C + C drift' + shocks, which is linear in its entries and a constant.
    growth = np.zeros((10, 10))
    growth[:9] = np.column_stack([np.kron(drift, np.eye(3)) + np.kron(np.eye(3), drift), shocks.ravel()])
    lengths, back = np.unique(gaps.round(15), return_inverse=True)
    transitions, grown = (linalg.expm(lengths[:, None, None] * matrix)[back] for matrix in (drift, growth))
    return transitions, grown[:, :9, 9].reshape(-1, 3, 3)
