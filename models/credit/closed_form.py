"""Default probabilities that have a formula."""

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.credit.firm import Defaults, Firm
from ratefit.models.credit.gaussian import DISTANCE, INTEGRAL, GaussianRate, joint_law
from ratefit.models.pricing.timeline import steps_at, timeline


def shortfall(firm: Firm, rate: GaussianRate, horizons: Floats) -> Defaults:
    """Merton's rule under a Gaussian rate: the chance that a normal distance ends below zero."""
    # Only a distance that reverts weighs the mean rate unevenly over time, and so needs short steps.
    times = timeline(horizons, 0.01 if firm.speed else np.inf, 1)
    law, due = joint_law(firm, rate, times), steps_at(times, horizons)
    means, covariances = law.mean_distances[due], law.covariances[due, DISTANCE]
    sds = np.sqrt(covariances[:, DISTANCE])
    return Defaults(special.ndtr(-means / sds), special.ndtr((covariances[:, INTEGRAL] - means) / sds))


def steady_drift(firm: Firm, rate: GaussianRate, horizons: Floats) -> float | None:
    """The distance's drift, if it is one constant up to the last horizon."""
    if rate.volatility or firm.speed:
        return None
    times = np.linspace(0, horizons.max(), 65)
    if firm.barrier is not None:
        times = np.union1d(times, np.minimum(firm.barrier.times, times[-1]))
    totals = np.cumsum(firm.drift_integrals(times)) - rate.log_prices(times[1:])
    drift = float(totals[-1] / times[-1])
    return drift if np.abs(totals - drift * times[1:]).max() < 1e-10 else None


def passage(firm: Firm, drift: float, horizons: Floats) -> Defaults:
    """Black and Cox's rule, alone or with Merton's, by reflecting a Brownian motion with drift."""
    start, thresholds, sds = firm.distance, firm.thresholds(horizons), firm.volatility * np.sqrt(horizons)
    below = special.ndtr((thresholds - start - drift * horizons) / sds)
    reflected = special.log_ndtr((drift * horizons - start - thresholds) / sds)
    chances = below + np.exp(reflected - 2 * drift * start / firm.volatility**2)
    return Defaults(chances, chances)
