"""Simulation of any diffusion inside its state space.

Each short substep is drawn from a law that lives on the state space (a normal, a noncentral chi-square
or a beta) and has the mean and variance of the locally linear process.
Nothing is floored or reflected.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.differences import value_and_slope

_LONGEST, _FEWEST = 1 / 144, 2


def advance(
    drift: Callable[[Floats], Floats],
    diffusion: Callable[[Floats], Floats],
    bounds: tuple[Floats, Floats],
    rates: Floats,
    years: float,
    rng: np.random.Generator,
) -> Floats:
    """The rates `years` later. The functions and the bounds have one entry for each path."""
    lower, upper = bounds
    floored, capped = np.isfinite(lower).all(), np.isfinite(upper).all()
    inside = np.nextafter(lower + 1e-100, np.inf), np.nextafter(upper, -np.inf)  # against rounding only
    count = max(_FEWEST, int(np.ceil(years / _LONGEST - 1e-9)))
    h = years / count
    for _ in range(count):
        step_sizes = 1e-6 * (rates - lower if floored else np.abs(rates) + 1e-3) + 1e-12
        own_drift, slope = value_and_slope(drift, rates, step_sizes)
        growth = np.minimum(slope * h, 20)
        move = own_drift * h * special.exprel(growth)
        if floored:  # a drift out of the state space only draws near its end
            room = np.where(move < 0, rates - lower, upper - rates)
            move = np.where(np.abs(move) < 0.999 * room, move, np.sign(move) * 0.999 * room)
        mean = rates + move
        variance = diffusion(rates + move / 2) ** 2 * h * special.exprel(2 * growth)
        if capped:
            share = (mean - lower) / (upper - lower)
            size = (mean - lower) * (upper - mean) / variance - 1
            drawn = lower + (upper - lower) * rng.beta(_usable(share * size), _usable((1 - share) * size))
        elif floored:
            # As in a square-root process, the mean is what is kept of the start plus what flows in.
            kept = np.minimum((rates - lower) * np.exp(growth), mean - lower)
            unit = variance / (2 * (kept + mean - lower))
            degrees, noncentrality = _usable((mean - lower - kept) / unit), _usable(kept / unit)
            share = rng.noncentral_chisquare(degrees, noncentrality) / (degrees + noncentrality)
            drawn = lower + (mean - lower) * share
        else:
            drawn = mean + np.sqrt(variance) * rng.standard_normal(len(rates))
        rates = np.minimum(np.maximum(drawn, inside[0]), inside[1])
    return rates


def _usable(shape: Floats) -> Floats:
    """A path that has overflowed must not stop the others."""
    return np.asarray(np.fmin(np.fmax(shape, 1e-12), 1e18))
