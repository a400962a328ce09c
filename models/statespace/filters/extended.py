"""The extended Kalman filter: each date's observations are taken as linear around the predicted state."""

from collections.abc import Callable

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.statespace.filters.kalman import Filtered, System, run_filter


def run_extended_filter(
    system: System, tangent: Callable[[Floats], tuple[Floats, Floats]], observations: Floats, gap_index: Ints
) -> Filtered:
    """`tangent` gives the intercepts and the loadings at a state, which stand in for the system's own."""
    dates: list[Filtered] = []
    for at, row in enumerate(observations):
        if at:
            gap, last = gap_index[at - 1], dates[-1]
            transition = system.transitions[gap]
            system = system._replace(
                initial_mean=system.state_intercepts[gap] + transition @ last.means[0],
                initial_covariance=transition @ last.covariances[0] @ transition.T
                + system.shock_covariances[gap],
            )
        intercepts, loadings = tangent(system.initial_mean)
        dates.append(run_filter(system._replace(obs_intercept=intercepts, loadings=loadings), row[None]))
    return Filtered(*map(np.concatenate, zip(*dates, strict=True)))
