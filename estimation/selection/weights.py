"""A pool's weights, from how its members' earlier forecasts turned out."""

import numpy as np

from ratefit.models.arrays import Floats

#: Each member starts as if this many independent forecasts had gone its way, so none is ever dropped.
_PRIOR_COUNT = 1.0
_TOLERANCE, _MOST_ITERATIONS = 1e-6, 1000


def pool_weights(log_scores: Floats, importance: Floats) -> Floats:
    """The weights under which the mixture would have had the best log score, drawn towards equal ones.

    This is Geweke and Amisano's (2011) optimal pool under a Dirichlet prior, found by EM.

    Args:
        log_scores: (forecast, member). NaN, where a member gave no forecast, counts as no chance at all.
        importance: What each forecast counts for: less than 1 where it overlaps its neighbours.
    """
    log_scores = np.fmax(log_scores, -np.inf)
    usable = np.isfinite(log_scores).any(axis=1)
    densities = np.exp(log_scores[usable] - log_scores[usable].max(axis=1, keepdims=True))
    weights = np.full(log_scores.shape[1], 1 / log_scores.shape[1])
    for _ in range(_MOST_ITERATIONS):
        counts = _PRIOR_COUNT + weights * ((importance[usable] / (densities @ weights)) @ densities)
        weights, earlier = counts / counts.sum(), weights
        if np.abs(weights - earlier).max() < _TOLERANCE:
            break
    return weights
