"""Scores by differences, for an emission that has no formula for them."""

from collections.abc import Callable, Sequence

import numpy as np

from ratefit.models.arrays import Floats, compiled
from ratefit.models.interface.parameters import Parameter

#: Differences are over this share of a parameter's size.
_STEP_SIZE = 2e-5


@np.errstate(all="ignore")
def numerical_scores(
    log_densities: Callable[[Floats], Floats],
    working: Sequence[Parameter],
    working_params: Floats,
    *,
    central: bool = True,
) -> tuple[Floats, Floats]:
    """Log-densities (step, regime), and their central or forward differences (step, regime, parameter)."""
    rows, step_sizes = trials(np.array(working_params, float, order="C"), least_sizes(working), central)
    return differences(np.require(log_densities(rows), float, ["C", "W"]), step_sizes, central)


def least_sizes(working: Sequence[Parameter]) -> Floats:
    """The size that each parameter's numerical step is taken from when its value is near zero."""
    return np.array([0.0 if p.positive else p.size for p in working], float)


@compiled
def trials(working_params: Floats, sizes: Floats, central: bool) -> tuple[Floats, Floats]:
    """For each regime its own row, and rows with one value moved; and the moves (regime, parameter).

    Every trial is a regime of its own, so that one call evaluates them all.
    """
    regimes, count = working_params.shape
    each = 1 + count * (2 if central else 1)
    rows, step_sizes = np.empty((regimes * each, count)), np.empty((regimes, count))
    for i in range(regimes):
        for p in range(count):
            step_sizes[i, p] = _STEP_SIZE * max(abs(working_params[i, p]), sizes[p])
            for trial in range(each):
                sign = (trial == 1 + p) - (trial == 1 + count + p)
                rows[i * each + trial, p] = working_params[i, p] + sign * step_sizes[i, p]
    return rows, step_sizes


@compiled
def differences(at_trials: Floats, step_sizes: Floats, central: bool) -> tuple[Floats, Floats]:
    """The log-densities and the scores, from the log-densities (step, row) of `trials`."""
    regimes, count = step_sizes.shape
    each = at_trials.shape[1] // regimes
    densities, scores = np.empty((len(at_trials), regimes)), np.empty((len(at_trials), regimes, count))
    for i in range(regimes):
        own = i * each
        for t in range(len(at_trials)):
            densities[t, i] = at_trials[t, own]
        for p in range(count):
            below, span = (own + 1 + count + p, 2 * step_sizes[i, p]) if central else (own, step_sizes[i, p])
            for t in range(len(at_trials)):
                score = (at_trials[t, own + 1 + p] - at_trials[t, below]) / span
                scores[t, i, p] = score if np.isfinite(score) else 0.0
    return densities, scores
