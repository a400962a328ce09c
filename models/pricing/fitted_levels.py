"""The common move of the regimes' levels that best fits a curve.

When regimes share one speed, adding a function of time to the rate is the same as changing their levels.
When they do not, it is not: each regime would approach the new level at the average speed, not its own. So
the levels move first, and the function of time closes only the gap that is left.
"""

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.numerical.grid import GridPricer
from ratefit.models.pricing.zero_curve import ZeroCurve

#: Levels that hardly bear on the curve could otherwise move without limit.
_LARGEST_MOVE, _LARGEST_STEP = 0.2, 0.05
_NUDGE, _MOST_STEPS = 1e-4, 10


def with_fitted_levels(dynamics: Dynamics, curve: ZeroCurve, probs: Floats) -> Dynamics:
    """Each draw with one amount added to every regime's theta. Shared and explosive speeds are left alone."""
    speeds = np.hstack([piece.param("kappa") for piece in dynamics.pieces])
    differ = np.any([np.ptp(piece.param("kappa"), axis=1) > 1e-11 for piece in dynamics.pieces], axis=0)
    # Many draws serve only for bands, so they stop at a larger last step.
    moves, tolerance = np.zeros(len(dynamics)), 5e-4 if len(dynamics) == 1 else 0.01
    for draw in np.flatnonzero(differ & (speeds >= 0).all(axis=1)):
        moves[draw] = _best_move(dynamics[int(draw)], curve, probs[draw], tolerance)
    return dynamics.moved("theta", moves[:, None])


@np.errstate(all="ignore")
def _best_move(dynamics: Dynamics, curve: ZeroCurve, probs: Floats, tolerance: float) -> float:
    """By Gauss-Newton on the yields. A move and its neighbour are priced as two draws, which is quick."""
    pair, move = dynamics[[0, 0]], 0.0
    today = np.array([max(curve.short_rate, dynamics.support[0] + 1e-6)])
    for _ in range(_MOST_STEPS):
        pricer = GridPricer(pair.moved("theta", move + np.array([[0], [_NUDGE]])))
        log_prices = pricer.curves(today, curve.maturities).log_prices[:, :, 0]
        yields, nudged = -special.logsumexp(log_prices, axis=1, b=probs[:, None]) / curve.maturities
        slopes = (nudged - yields) / _NUDGE
        step = np.clip(slopes @ (curve.yields - yields) / (slopes @ slopes), -_LARGEST_STEP, _LARGEST_STEP)
        before, move = move, float(np.clip(move + np.nan_to_num(step), -_LARGEST_MOVE, _LARGEST_MOVE))
        if abs(move - before) < tolerance:
            break
    return move
