"""Lin's approximation: Fortet's equation over time alone.

The distance keeps its true mean and variance, but is treated as Markov, as if its past said nothing about the
rate. That is exact only when the rate is not random.
"""

import numpy as np
from scipy import linalg, special

from ratefit.models.arrays import Floats
from ratefit.models.credit.firm import Defaults, Firm
from ratefit.models.credit.fortet import passage_times
from ratefit.models.credit.gaussian import DISTANCE, INTEGRAL, RATE, GaussianRate, joint_law
from ratefit.models.pricing.remainders import decayed_time
from ratefit.models.pricing.timeline import steps_at


def fortet_1d(firm: Firm, rate: GaussianRate, horizons: Floats, level: int) -> Defaults:
    times = passage_times(firm, horizons, level)
    law = joint_law(firm, rate, times)
    with_rate, variances, with_integral = law.covariances[:, DISTANCE, [RATE, DISTANCE, INTEGRAL]].T
    middles, ends = slice(1, None, 2), slice(2, None, 2)
    lags = times[ends, None] - times[middles]
    decays = np.exp(-firm.speed * np.abs(lags))
    gained = np.where(lags > 0, variances[ends, None] - decays**2 * variances[middles], 1)
    sds, own_sds = np.sqrt(np.maximum(gained, 1e-300)), np.sqrt(variances[ends])

    def chance(means: Floats, cells: int, threshold: float) -> float:
        now, then = means[ends][:cells], means[middles][:cells]
        moved = now[:, None] - decays[:cells, :cells] * then
        below = special.ndtr(-moved / sds[:cells, :cells])
        # A cell whose paths all bounce back at once has no passages, rather than a zero to divide by.
        np.fill_diagonal(below, np.maximum(below.diagonal(), 1e-3))
        passages = linalg.solve_triangular(below, special.ndtr(-now / own_sds[:cells]), lower=True)
        recovered = passages @ special.ndtr((moved[-1] - threshold) / sds[cells - 1, :cells])
        return float(special.ndtr((threshold - now[-1]) / own_sds[cells - 1]) + recovered)

    chances = []
    for horizon, step, threshold in zip(
        horizons, steps_at(times, horizons), firm.thresholds(horizons), strict=True
    ):
        tilt = with_integral + with_rate * decayed_time(rate.speed, np.maximum(horizon - times, 0))
        chances.append([chance(law.mean_distances - by, step // 2, threshold) for by in (0, tilt)])
    return Defaults(*np.transpose(chances))
