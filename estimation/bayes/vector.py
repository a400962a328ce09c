"""NUTS on a log-likelihood of a vector with independent normal priors. It needs no PyTensor graph."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ratefit.estimation.bayes import compat
from ratefit.estimation.bayes.checks import diagnose
from ratefit.estimation.bayes.settings import Settings
from ratefit.estimation.likelihood.ascent import Objective, maximize
from ratefit.estimation.likelihood.curvature import STEP_SIZE
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Floats
from ratefit.models.differences import central_jacobian

_STARTS = 64


class VectorDraws(NamedTuple):
    #: (chain, draw, coordinate)
    vectors: Floats
    #: The mode, or a draw of higher density. Medians, each taken alone, need not fit the data together.
    centre: Floats
    sample_stats: Any
    diagnostics: dict[str, Any]


def sample_vector(
    loglik_and_gradient: Objective,
    prior: tuple[Floats, Floats],
    start: Floats,
    scales: Floats,
    in_order: Callable[[Floats], Floats],
    settings: Settings,
    seed: int,
    progress: Progress,
) -> VectorDraws:
    """Sample around the mode nearest `start`, whose coordinates have standard errors of about `scales`.

    `prior` is the means and the sds. `in_order` picks one of the vectors that mean the same.
    """
    progress("loading PyMC", 0, 0)
    compat.arviz()
    import xarray

    from ratefit.estimation.bayes import sampler

    prior_mean, prior_sd = prior

    def density(vector: Floats) -> tuple[float, Floats]:
        loglik, gradient = loglik_and_gradient(vector)
        if not (np.isfinite(loglik) and np.isfinite(gradient).all()):
            return -1e100, np.zeros_like(vector)
        shocks = (vector - prior_mean) / prior_sd
        return float(loglik - shocks @ shocks / 2), gradient - shocks / prior_sd

    # The sampler starts out blind to correlations, so it gets the axes of the normal approximation.
    unbounded = np.full(len(start), np.inf)
    mode = maximize(density, start, lambda _: scales, (-unbounded, unbounded), 1e-4).vector
    hessian = central_jacobian(lambda at: density(at)[1], mode, STEP_SIZE, np.diag(scales)) / scales
    curvatures, axes = np.linalg.eigh(-(hessian + hessian.T) / 2 * np.outer(prior_sd, prior_sd))
    axes = prior_sd[:, None] * axes / np.sqrt(np.maximum(curvatures, 1))

    def whitened(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(mode + axes @ point)
        return float(value), gradient @ axes

    progress("sampling", 0, 0)
    starts = 0.5 * np.random.default_rng(seed).standard_normal((_STARTS, len(mode)))
    trace = sampler.run_chains(whitened, starts, settings, seed)
    vectors = np.apply_along_axis(in_order, -1, mode + trace["posterior"]["vector"].to_numpy() @ axes.T)
    stats = trace["sample_stats"]
    checked = xarray.Dataset({"vector": (("chain", "draw", "coordinate"), vectors)})
    densities = stats["logp"].to_numpy()
    best = vectors.reshape(-1, len(mode))[int(densities.argmax())]
    centre = in_order(mode) if density(mode)[0] > densities.max() else best
    diagnostics = diagnose({"posterior": checked, "sample_stats": stats}, ["vector"])
    return VectorDraws(vectors, centre, stats, diagnostics)
