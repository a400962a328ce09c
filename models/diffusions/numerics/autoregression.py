"""Compiled steps of r' = rho r + intercept + sd e, over one period or several."""

import numpy as np

from ratefit.models.arrays import Floats, Ints, compiled, jitable, subroutine, unrolled

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


@jitable
def compound(rho: float, periods: int) -> tuple[float, float, float, float, float, float]:
    """rho^k, the sums of rho^j and of rho^2j below k, and the three derivatives in rho.

    Summed term by term, which stays exact at rho = 1.
    """
    power, total, squares = 1.0, 0.0, 0.0
    d_power, d_total, d_squares = 0.0, 0.0, 0.0
    for _ in range(periods):
        total, d_total = total + power, d_total + d_power
        squares, d_squares = squares + power * power, d_squares + 2 * power * d_power
        power, d_power = power * rho, d_power * rho + power
    return power, total, squares, d_power, d_total, d_squares


@unrolled
def _fill(densities: Floats, start: Floats, end: Floats, laws: Floats, regimes: int) -> None:
    """Flat, so that the compiler uses vector instructions."""
    for t in range(len(start)):
        for i in range(regimes):
            shock = (end[t] - laws[0, i] * start[t] - laws[1, i]) * laws[2, i]
            densities[t * regimes + i] = laws[3, i] - 0.5 * shock * shock


@compiled
def log_densities(
    working_params: Floats, start: Floats, end: Floats, periods: Ints, with_scores: bool
) -> tuple[Floats, Floats]:
    """Log-densities (step, regime), and their derivatives, which have no rows unless they are asked for.

    It takes a run of steps of one length at a time, which keeps the loops tight.
    """
    count, regimes = len(start), len(working_params)
    densities, laws = np.empty(count * regimes), np.empty((4, regimes))
    scores = np.empty((count if with_scores else 0, regimes, 3))
    first = last = 0
    while last < count:
        first, length = last, periods[last]
        while last < count and periods[np.uint64(last)] == length:
            last += 1
        for i in range(regimes):
            rho, intercept, sd = working_params[i, 0], working_params[i, 1], working_params[i, 2]
            power, total, squares, d_power, d_total, d_squares = compound(rho, length)
            precision, d_log_sd = 1 / (sd * np.sqrt(squares)), 0.5 * d_squares / squares
            laws[0, i], laws[1, i], laws[2, i] = power, total * intercept, precision
            laws[3, i] = np.log(precision) - LOG_ROOT_TWO_PI
            for t in range(np.uint64(first), np.uint64(last if with_scores else first)):
                shock = (end[t] - power * start[t] - total * intercept) * precision
                by_mean, by_log_sd = shock * precision, shock * shock - 1
                by_rho = d_power * start[t] + d_total * intercept
                scores[t, i, 0] = by_mean * by_rho + by_log_sd * d_log_sd
                scores[t, i, 1] = by_mean * total
                scores[t, i, 2] = by_log_sd / sd
        _fill(densities[regimes * first :], start[first:last], end[first:], laws, regimes)
    return densities.reshape((count, regimes)), scores


@subroutine
def one_period_densities(working_params: Floats, rates: Floats) -> Floats:
    """`log_densities` without gaps or derivatives, from the rows of the steps' starts and ends."""
    regimes, count = len(working_params), rates.shape[1]
    densities, laws = np.empty(count * regimes), np.empty((4, regimes))
    for i in range(regimes):
        laws[0, i], laws[1, i], laws[2, i] = (
            working_params[i, 0],
            working_params[i, 1],
            1 / working_params[i, 2],
        )
        laws[3, i] = np.log(laws[2, i]) - LOG_ROOT_TWO_PI
    _fill(densities, rates[0], rates[1], laws, regimes)
    return densities.reshape((count, regimes))


@subroutine
def density_kernel(
    working_params: Floats, start: Floats, end: Floats, periods: Ints, constants: Floats
) -> tuple[Floats, Floats]:
    """The log-densities and their scores, in the form that a compiled search calls."""
    return log_densities(working_params, start, end, periods, True)


@jitable
def _mean_and_sd(working_params: Floats, start: float, periods: int) -> tuple[float, float]:
    power, total, squares, _, _, _ = compound(working_params[0], periods)
    return power * start + total * working_params[1], working_params[2] * np.sqrt(squares)


@compiled
def shocks(working_params: Floats, start: Floats, end: Floats, periods: Ints) -> Floats:
    """Each step's standardised shock (step, regime)."""
    found = np.empty((len(start), len(working_params)))
    for t in range(len(start)):
        for i in range(len(working_params)):
            mean, sd = _mean_and_sd(working_params[i], start[t], periods[t])
            found[t, i] = (end[t] - mean) / sd
    return found


@compiled
def paths(working_params: Floats, regimes: Ints, start: Floats, periods: Ints, normals: Floats) -> Floats:
    """Rates (path, step), given each path's parameters, regimes, first rate and normal shocks."""
    rates = np.empty(regimes.shape)
    for path in range(len(rates)):
        rate = start[path]
        for t in range(len(periods)):
            mean, sd = _mean_and_sd(working_params[path, regimes[path, t]], rate, periods[t])
            rate = mean + sd * normals[path, t]
            rates[path, t] = rate
    return rates
