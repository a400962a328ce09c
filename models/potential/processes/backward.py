"""E f(X) for a positive process in one dimension, by Kolmogorov's backward equation in log X."""

import warnings
from collections.abc import Callable
from functools import cache
from itertools import count, pairwise

import numpy as np
from scipy import integrate, interpolate

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.potential.functions import SmoothFunction

#: The drift and the variance of log X, given the time and log X.
Coefficients = Callable[[float, Floats], tuple[Floats, float]]

#: How far the grid extends beyond the states, and its spacing, both in log X. Each is tried in turn.
_MARGINS, _SPACINGS = (6.0, 12.0, 24.0, 48.0, 96.0), (0.04, 0.02, 0.01, 0.005, 0.0025)
#: Two margins agree when their yields are this close. Two spacings may differ more, being extrapolated.
_SAME, _CLOSE = 2e-6, 3e-5
_MOST_CALLS = 20_000
_UNSETTLED = "The finite-difference prices do not settle. Price with method='monte-carlo'."


def backward_log_mean(
    coefficients: Coefficients, f: SmoothFunction, states: Floats, time: float, horizons: Floats
) -> Floats:
    logs, centre = np.log(states[:, 0]), float(f._log(states).max())

    def log_mean(horizon: float) -> Floats:
        @cache
        def on_grid(margin: float, spacing: float) -> Floats:
            grid = np.arange(logs.min() - margin, logs.max() + margin, spacing)
            grid = _trimmed(coefficients, grid, logs, np.linspace(time, time + horizon, 9))
            # The cap on f rises with the margin, so that one check covers both.
            ends = np.exp(np.clip(f._log(np.exp(grid)[:, None]) - centre, -200, 2.5 * margin))
            means = interpolate.CubicSpline(grid, _solve(coefficients, grid, ends, time, horizon))(logs)
            return np.asarray(np.log(np.where(means > 1e-10, means, np.nan)))  # less is the solver's noise

        years = max(horizon, 0.01)
        margin = _settled(lambda margin: on_grid(margin, _SPACINGS[0]), _MARGINS, _SAME * years)
        spacing = _settled(lambda spacing: on_grid(margin, spacing), _SPACINGS, _CLOSE * years)
        coarse, fine = on_grid(margin, spacing), on_grid(margin, spacing / 2)
        return fine + (fine - coarse) / 7

    return centre + np.column_stack([log_mean(horizon) for horizon in horizons])


def _trimmed(coefficients: Coefficients, grid: Floats, logs: Floats, times: Floats) -> Floats:
    """Without the ends where the drift back is so strong that they only stall the solver."""
    stiff = np.ones(len(grid), bool)
    for time in times:
        drift, variance = coefficients(time, grid)
        most = 1e3 * (1 + variance + np.abs(np.interp(logs, grid, drift)).max())
        stiff &= drift * np.sign(logs[0] - grid) > most
    (inside,) = np.nonzero(~stiff)
    return grid[inside[0] : inside[-1] + 1]


def _settled(answer: Callable[[float], Floats], settings: tuple[float, ...], tolerance: float) -> float:
    """The first setting whose answer the next confirms."""
    for setting, better in pairwise(settings):
        if (np.abs(answer(better) - answer(setting)) <= tolerance).all():
            return setting
    raise ModelError(_UNSETTLED)


def _solve(coefficients: Coefficients, grid: Floats, ends: Floats, time: float, horizon: float) -> Floats:
    spacing, calls = grid[1] - grid[0], count()

    def change(remaining: float, means: Floats) -> Floats:
        if next(calls) > _MOST_CALLS:
            raise ModelError(_UNSETTLED)
        drift, variance = coefficients(time + horizon - remaining, grid)
        gaps = np.concatenate([[0, 0], np.diff(means), [0, 0]])
        far_below, below, above, far_above = gaps[:-3], gaps[1:-2], gaps[2:-1], gaps[3:]
        # Third order, and leaning the way that the drift points, which keeps a strong drift stable.
        slope = np.where(drift > 0, 2 * below + 5 * above - far_above, 2 * above + 5 * below - far_below) / 6
        curvature = (15 * (above - below) + far_below - far_above) / 12
        return np.asarray(drift * slope / spacing + variance / 2 * curvature / spacing**2)

    with warnings.catch_warnings(action="ignore"):  # a failure becomes the error below
        solved = integrate.solve_ivp(
            change, (0, horizon), ends, "LSODA", [horizon], rtol=1e-9, atol=1e-13, lband=2, uband=2
        )
    if not (solved.success and np.isfinite(solved.y).all()):
        raise ModelError(_UNSETTLED)
    return np.asarray(solved.y[:, 0])
