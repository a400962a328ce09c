"""The compiled loop of the wild bootstrap."""

import numpy as np

from ratefit.models.arrays import Floats, compiled, subroutine

#: So many series are simulated together, which keeps them in the processor's cache.
_TOGETHER = 500


@compiled
def regression_sums(
    first: float, steps: Floats, shocks: Floats, scores: Floats, terms: Floats, controls: Floats
) -> Floats:
    """Simulate x' = decay x + inflow + scale shock, take out the controls, and sum over the blocks.

    `steps` holds decay, inflow and scale by block, and `terms` a constant c, weights w and variances v.
    `shocks` and `scores` are (block, series). `controls` is (2, control, block): the weights that give each
    control's coefficient, and the control itself. The sums are of w c x, w x^2, v c x, v x^2, score c and
    score x.
    """
    blocks, series = shocks.shape
    sums, paths = np.zeros((6, series)), np.empty((blocks, _TOGETHER))
    for start in range(0, series, _TOGETHER):
        stop = min(start + _TOGETHER, series)
        wcx, wxx, vcx = sums[0, start:stop], sums[1, start:stop], sums[2, start:stop]
        vxx, sc, sx = sums[3, start:stop], sums[4, start:stop], sums[5, start:stop]
        for i in range(_TOGETHER):
            paths[0, i] = first
        for k in range(blocks - 1):
            now, then, shock = paths[k], paths[k + 1], shocks[k, start:stop]
            decay, inflow, scale = steps[0, k], steps[1, k], steps[2, k]
            for i in range(stop - start):
                then[i] = decay * now[i] + inflow + scale * shock[i]
        coefficients = np.zeros((controls.shape[1], _TOGETHER))
        for j in range(len(coefficients)):
            for k in range(blocks):
                _add(coefficients[j], controls[0, j, k], paths[k])
        for k in range(blocks):
            x, score = paths[k], scores[k, start:stop]
            for j in range(len(coefficients)):
                _add(x, -controls[1, j, k], coefficients[j])
            c, w, v = terms[0, k], terms[1, k], terms[2, k]
            for i in range(stop - start):
                wcx[i] += w * c * x[i]
                wxx[i] += w * x[i] * x[i]
                sx[i] += score[i] * x[i]
            for i in range(stop - start):
                vcx[i] += v * c * x[i]
                vxx[i] += v * x[i] * x[i]
                sc[i] += score[i] * c
    return sums


@subroutine
def _add(total: Floats, factor: float, values: Floats) -> None:
    for i in range(len(total)):
        total[i] += factor * values[i]
