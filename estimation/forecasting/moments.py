"""What a forecast has in closed form."""

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.interface.sample import Future
from ratefit.models.regimes.origin import Origin

#: A path beyond this share of its model's ceiling has exploded.
STOPPED = 0.5


def moment_orders(origin: Origin, largest: Floats) -> Floats:
    """After each step, the order below which moments exist, given the largest simulated rate in size.

    Once a path has been stopped at the ceiling, the paths' moments would only measure the ceiling.
    """
    stopped = np.logical_or.accumulate(largest >= STOPPED * origin.model.ceiling)
    return np.where(stopped, 0.0, origin.model.finite_orders(origin.points, len(largest)))


def regime_probs(origin: Origin, future: Future) -> Floats | None:
    """The law (step, regime) of the regime that governs each step ahead; None if the transitions vary."""
    if origin.model.transitions.varies:
        return None
    laws, probs = np.empty((len(future), origin.model.regimes)), origin.next_regime_probs(future)
    matrices = _matrices(origin, 1, future)
    for step in range(len(future)):
        laws[step] = probs.mean(axis=0)
        probs = np.einsum("pi,pij->pj", probs, matrices)
    return laws


def _matrices(origin: Origin, periods: int, future: Future) -> Floats:
    return origin.model.transitions.next_matrices(
        origin.points.transition, periods, origin.states.rate, future
    )


def exact_moments(origin: Origin, future: Future) -> tuple[Floats, Floats] | None:
    """The mean and sd after each step, or None if the model has no closed form.

    With x the change since the origin, E[x^k; regime] for k up to 2 moves by a linear map wherever one
    period's mean is linear in the rate and its variance quadratic.
    """
    model, working_params, rate, periods = (
        origin.model,
        origin.points.working_params,
        origin.rate,
        future.periods,
    )
    if model.exact_moments is None:
        return model.forecast_moments(origin.points, origin.states, future)
    if (states := model.states(model.to_params(working_params[0, 0], future.dt))) is not None:
        rate = float(states[np.abs(states - rate).argmin()])  # as its paths do
    growth = model.exact_moments.moment_matrices(working_params, rate, future.dt)
    if growth is None:
        return None
    probs = origin.next_regime_probs(future)
    state = np.zeros((*probs.shape, 3))
    state[..., 0] = probs
    totals = np.empty((len(periods), 3))
    with np.errstate(over="ignore", invalid="ignore"):
        maps = {
            length: (np.linalg.matrix_power(growth, length), _matrices(origin, length, future))
            for length in set(periods.tolist())
        }
        for step, length in enumerate(periods):
            within, between = maps[length]
            state = np.einsum("pikl,pil->pik", within, state)
            totals[step] = state.sum(axis=(0, 1)) / len(state)
            state = np.einsum("pik,pij->pjk", state, between)
        return rate + totals[:, 1], np.sqrt(np.maximum(totals[:, 2] - totals[:, 1] ** 2, 0))
