"""NUTS on a state model, whose likelihood and gradient need no PyTensor graph."""

import threading
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from ratefit.estimation.bayes import compat
from ratefit.estimation.bayes.checks import caveats_of, diagnose
from ratefit.estimation.bayes.settings import Settings
from ratefit.estimation.caveats import Caveat
from ratefit.estimation.curves.state_model import StateModel, differences
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Floats


class Drawn(NamedTuple):
    #: The draw of the highest density. Medians, each taken alone, need not fit the curves together.
    centre: Floats
    sds: dict[str, Floats]
    idata: Any
    diagnostics: dict[str, Any]
    caveats: tuple[Caveat, ...]


def sample_posterior(
    model: StateModel, start: Floats, seed: int, progress: Progress, settings: Settings
) -> Drawn:
    progress("loading PyMC", 0, 0)
    compat.arviz()
    import xarray

    from ratefit.estimation.bayes import sampler

    in_use = threading.Lock()  # a model may keep its filter's arrays between calls

    def density(vector: Floats) -> tuple[float, Floats]:
        with in_use:
            loglik, gradient = model.loglik_and_gradient(vector)
        shocks = (vector - model.prior_mean) / model.prior_sd
        if not (np.isfinite(loglik) and np.isfinite(gradient).all()):
            return -1e100, np.zeros_like(vector)
        return loglik - shocks @ shocks / 2, gradient - shocks / model.prior_sd

    # The sampler tunes each axis alone, so it is given the axes of the posterior's normal approximation.
    mode = optimize.minimize(
        lambda at: tuple(-part for part in density(at)), start, jac=True, method="BFGS"
    ).x
    hessian = differences(lambda at: density(at)[1], mode, 1e-4)
    curvatures, axes = np.linalg.eigh(-(hessian + hessian.T) / 2)
    axes = axes / np.sqrt(np.maximum(curvatures, model.prior_sd.max() ** -2))

    def whitened(point: Floats) -> tuple[float, Floats]:
        value, gradient = density(mode + axes @ point)
        return float(value), gradient @ axes

    progress("sampling", 0, 0)
    starts = 0.5 * np.random.default_rng(seed).standard_normal((64, len(mode)))
    trace = sampler.run_chains(whitened, starts, settings, seed)
    points = trace["posterior"]["vector"].to_numpy()
    vectors = [model.in_order(vector) for vector in mode + points.reshape(-1, len(mode)) @ axes.T]
    named = [model.named(vector) for vector in vectors]
    values = {name: np.array([draw[name] for draw in named]) for name in named[0]}
    posterior = xarray.Dataset(
        {
            name: (
                ("chain", "draw", "state", "to")[: value.ndim + 1],
                value.reshape(*points.shape[:2], *value.shape[1:]),
            )
            for name, value in values.items()
        }
    )
    posterior = posterior.assign_coords(
        {dim: np.arange(size) + (dim in ("state", "to")) for dim, size in posterior.sizes.items()}
    )
    groups = {"posterior": posterior, "sample_stats": trace["sample_stats"]}
    # A chain's g has a constant entry, which has no R-hat, so the checks are of the free coordinates.
    checked = xarray.Dataset({"vector": (("chain", "draw", "coordinate"), np.reshape(vectors, points.shape))})
    diagnostics = diagnose(groups | {"posterior": checked}, ["vector"])
    centre = vectors[int(trace["sample_stats"]["logp"].to_numpy().argmax())]
    sds = {name: value.std(axis=0, ddof=1) for name, value in values.items()}
    return Drawn(centre, sds, compat.to_container(groups), diagnostics, caveats_of(diagnostics))
