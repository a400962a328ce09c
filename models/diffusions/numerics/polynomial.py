"""Exact moments of a diffusion whose drift is linear in the rate, and its variance quadratic."""

from typing import Any

import numpy as np
from scipy import linalg

from ratefit.models.arrays import Floats
from ratefit.models.interface.continuous_time import ContinuousTime

#: Where a model is asked for its drift and diffusion, in small steps from the rate.
_PROBES = np.array([0, 0.7, 1.9, 3.1, 4.3])


def moment_matrices(model: ContinuousTime, working_params: Floats, rate: float, dt: float) -> Floats | None:
    """`ExactMoments.moment_matrices`, from the generator; None unless its coefficients are polynomials."""
    low, high = model.state_space(model.to_params(working_params[0, 0], dt))
    unit = max(min(high - rate, 0.05), max(low - rate, -0.05), key=abs) / 5
    with np.errstate(all="ignore"):
        probes = [model.coefficients(working_params, np.array(rate + unit * x), dt) for x in _PROBES]
    drift, diffusion = (np.stack(np.broadcast_arrays(*part), axis=-1) for part in zip(*probes, strict=True))
    mean_change, variance = _polynomial(drift, 1, unit), _polynomial(diffusion**2, 2, unit)
    if mean_change is None or variance is None:
        return None
    generator = np.zeros((*working_params.shape[:-1], 3, 3))
    generator[..., 1, :2] = mean_change
    generator[..., 2, :] = variance
    generator[..., 2, 1:] += 2 * mean_change
    return np.asarray(linalg.expm(generator * dt))


def _polynomial(heights: Floats, degree: int, unit: float) -> Floats | None:
    """The coefficients in x, lowest power first, if the heights at the probes lie on one polynomial."""
    design = np.vander(_PROBES, degree + 1, increasing=True)
    found = heights @ np.linalg.pinv(design).T
    fits = np.abs(found @ design.T - heights) <= 1e-11 * np.abs(heights).max(axis=-1, keepdims=True)
    return found / unit ** np.arange(degree + 1) if fits.all() else None


def long_run_moments(growth: Floats, transition: Floats, stationary_probs: Floats) -> tuple[float, float]:
    """The limits of E x and E x^2 under each regime's `moment_matrices`; NaN for one that has none.

    E[x^k; the next regime is j] solves a linear equation, given those of the lower powers.
    """
    moments: list[Any] = [stationary_probs]
    for power in (1, 2):
        carry = transition.T * growth[:, power, power]
        inflow = transition.T @ sum(growth[:, power, lower] * moments[lower] for lower in range(power))
        contracts = np.abs(np.linalg.eigvals(carry)).max() < 1 - 1e-14
        moments.append(np.linalg.solve(np.eye(len(carry)) - carry, inflow) if contracts else np.nan * inflow)
    return float(moments[1].sum()), float(moments[2].sum())
