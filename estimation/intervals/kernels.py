"""The compiled loops of the wild bootstrap. Arrays are (block, series)."""

import numpy as np

from ratefit.models.arrays import Floats, compiled


@compiled
def autoregress(first: float, decay: Floats, inflow: Floats, scale: Floats, shocks: Floats) -> Floats:
    """x at the start of each block, where x' = decay x + inflow + scale shock."""
    paths = np.empty_like(shocks)
    paths[0] = first
    for k in range(len(paths) - 1):
        now, then, shock = paths[k], paths[k + 1], shocks[k]
        for i in range(len(now)):
            then[i] = decay[k] * now[i] + inflow[k] + scale[k] * shock[i]
    return paths


@compiled
def weighted_sums(
    paths: Floats, constant: Floats, weights: Floats, variances: Floats, scores: Floats
) -> Floats:
    """Sums over the blocks of w c x, w x^2, v c x, v x^2 and score x, for weights w and variances v."""
    sums = np.zeros((5, paths.shape[1]))
    wcx, wxx, vcx, vxx, sx = sums[0], sums[1], sums[2], sums[3], sums[4]
    for k in range(len(paths)):
        x, score, c, w, v = paths[k], scores[k], constant[k], weights[k], variances[k]
        for i in range(len(x)):
            wcx[i] += w * c * x[i]
            wxx[i] += w * x[i] * x[i]
        for i in range(len(x)):
            vcx[i] += v * c * x[i]
            vxx[i] += v * x[i] * x[i]
        for i in range(len(x)):
            sx[i] += score[i] * x[i]
    return sums
