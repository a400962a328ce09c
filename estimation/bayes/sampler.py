"""nutpie on a PyMC model."""

import timeit
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import xarray
from nutpie.compiled_pyfunc import from_pyfunc

from ratefit.estimation.bayes import native
from ratefit.estimation.bayes.compat import low_rank_adaptation, to_groups
from ratefit.estimation.bayes.density import Density, TapedDensity, uncompiled
from ratefit.estimation.bayes.settings import Settings
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError

#: In seconds. Under a quicker density, threads only queue for Python's lock. The draws are the same.
_WORTH_THREADS = 1e-3


def sample(
    model: Any, starts: Mapping[str, Floats], settings: Settings, seed: int, progress: Progress
) -> dict[str, Any]:
    """The posterior and the sampler's statistics."""
    progress("compiling", 0, 0)
    density = Density(model)
    vectors = density.unconstrain(starts, len(next(iter(starts.values()))), np.random.default_rng(seed))
    evaluate = density.function(vectors[0])
    progress("sampling", 0, 0)
    trace = run_chains(evaluate, vectors, settings, seed)
    variables = density.constrain(trace["posterior"]["vector"].to_numpy())
    return {"posterior": _labelled(model, variables), "sample_stats": trace["sample_stats"]}


def sample_prior(model: Any, draws: int, seed: int) -> Any:
    names = [variable.name for variable in model.free_RVs + model.deterministics]
    with uncompiled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The effect of Potentials")  # the manual says so
        try:
            drawn = pm.sample_prior_predictive(
                draws, model, names, random_seed=seed, return_inferencedata=False
            )
        except (ValueError, NotImplementedError) as error:
            raise ModelError(f"Cannot draw from the priors: {str(error).splitlines()[0]}") from None
    return _labelled(model, {name: drawn[name][None] for name in names})


def run_chains(evaluate: Any, starts: Floats, settings: Settings, seed: int) -> dict[str, Any]:
    """NUTS on a function that gives a vector's log-density and gradient. The draws are named `vector`."""
    size, options = starts.shape[1], low_rank_adaptation(nutpie.sample) | settings._asdict()

    def start(chain_seed: int) -> Floats:
        return np.array(starts[chain_seed % len(starts)])

    target = None
    if isinstance(evaluate, TapedDensity) and (kernel := evaluate.model.kernel):
        target = native.native_target(evaluate.tape, kernel, evaluate.sample, evaluate.constants, size, start)
    if target is None:
        target = _through_python(evaluate, size, start)
        if min(timeit.repeat(lambda: evaluate(starts[0]), number=1, repeat=3)) < _WORTH_THREADS:
            options["cores"] = 1
    try:
        # Left to wait by itself, nutpie answers Ctrl-C by returning the draws so far as if they were all.
        sampler = nutpie.sample(
            target, seed=seed, progress_bar=False, save_warmup=False, blocking=False, **options
        )
        try:
            return to_groups(sampler.wait())
        except KeyboardInterrupt:
            sampler.cancel()
            raise
    except RuntimeError as error:
        cause = str(error).splitlines()[0]
        raise ModelError(f"The sampler failed ({cause}). Check that the priors allow the data.") from None


def _through_python(evaluate: Any, size: int, start: Callable[[int], Floats]) -> Any:
    def expand(vector: Floats) -> dict[str, Floats]:
        return {"vector": vector.copy()}

    layout = [np.dtype(float)], [(size,)], ["vector"]
    return from_pyfunc(size, lambda: evaluate, lambda *seeds: expand, *layout, make_initial_point_fn=start)


def _labelled(model: Any, variables: Mapping[str, Floats]) -> Any:
    def dims(name: str, value: Floats) -> list[str]:
        declared = model.named_vars_to_dims.get(name) or [None] * (value.ndim - 2)
        return ["chain", "draw", *(dim or f"{name}_dim_{at}" for at, dim in enumerate(declared))]

    group = xarray.Dataset({name: (dims(name, value), value) for name, value in variables.items()})
    return group.assign_coords(
        {dim: np.array(model.coords.get(dim) or range(size)) for dim, size in group.sizes.items()}
    )
