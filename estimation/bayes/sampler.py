"""Draws from a PyMC model: by nutpie, or by PyMC's own step methods where NUTS cannot serve."""

import itertools
import timeit
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import xarray
from nutpie.compiled_pyfunc import from_pyfunc

from ratefit.estimation.bayes.compat import low_rank_adaptation, to_groups
from ratefit.estimation.bayes.density import Density, TapedDensity, despite_cache, uncompiled
from ratefit.estimation.bayes.native import native_target
from ratefit.estimation.bayes.settings import Settings
from ratefit.estimation.likelihood.ascent import Objective, maximize
from ratefit.estimation.likelihood.curvature import STEP_SIZE
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Floats
from ratefit.models.differences import central_jacobian
from ratefit.models.errors import ModelError
from ratefit.models.linking import BY_ADDRESS

#: In seconds. Under a quicker density, threads only queue for Python's lock. The draws are the same.
_WORTH_THREADS = 1e-3


def sample(
    model: Any,
    starts: Mapping[str, Floats],
    settings: Settings,
    seed: int,
    progress: Progress,
    *,
    own: bool,
    whiten: bool = False,
) -> dict[str, Any]:
    """The posterior and the sampler's statistics. Only a graph that is all ratefit's `own` is taped.

    With `whiten`, NUTS runs along the axes of the normal approximation at the mode.
    """
    progress("compiling", 0, 0)
    density = Density(model)
    vectors = density.unconstrain(starts, len(next(iter(starts.values()))), np.random.default_rng(seed))
    evaluate = (density.taped(vectors[0]) if own else None) or despite_cache(density.compiled)
    progress("sampling", 0, 0)
    if evaluate is None:
        trace = _by_step_methods(model, density.possible_points(vectors, settings.chains), settings, seed)
        variables = {name: trace["posterior"][name].to_numpy() for name in _names(model)}
    else:
        trace = (_run_whitened if whiten else run_chains)(evaluate, vectors, settings, seed)
        variables = density.constrain(trace["posterior"]["vector"].to_numpy())
    return {"posterior": _labelled(model, variables), "sample_stats": trace["sample_stats"]}


def sample_prior(model: Any, draws: int, seed: int) -> Any:
    """Draws from the priors. A variable that has none, as under an improper prior, is NaN."""
    names = _names(model)

    def draw(source: Any, wanted: list[str], count: int) -> Any:
        try:
            return pm.sample_prior_predictive(
                count, source, wanted, random_seed=seed, return_inferencedata=False
            )
        except NotImplementedError:
            return None
        except (ValueError, RuntimeError) as error:
            raise ModelError(f"Cannot draw from the priors: {_first_line(error)}") from None

    with uncompiled():
        warnings.filterwarnings("ignore", "The effect of Potentials")  # the manual says so
        if (drawn := draw(model, names, draws)) is None:
            lacking = [rv for rv in model.free_RVs if draw(model, [rv.name], 1) is None]
            shapes = model.eval_rv_shapes()
            blanks = {rv.name: np.full(shapes[rv.name], np.nan) for rv in lacking}
            drawn = draw(pm.do(model, blanks), names, draws)
    return _labelled(model, {name: drawn[name][None] for name in names})


def run_chains(evaluate: Any, starts: Floats, settings: Settings, seed: int) -> dict[str, Any]:
    """NUTS on a function that gives a vector's log-density and gradient. The draws are named `vector`."""
    size, options = starts.shape[1], low_rank_adaptation(nutpie.sample) | settings._asdict()

    def start(chain_seed: int) -> Floats:
        return np.array(starts[chain_seed % len(starts)])

    failure = None
    if BY_ADDRESS and isinstance(evaluate, TapedDensity) and (kernel := evaluate.model.kernel):
        try:
            target = native_target(evaluate.tape, kernel, evaluate.sample, evaluate.constants, size, start)
            return _checked(_run_nutpie(target, seed, options), evaluate)
        except Exception as error:  # if the model is at fault, the public interface will say so too
            failure = _first_line(error)
    if min(timeit.repeat(lambda: evaluate(starts[0]), number=1, repeat=3)) < _WORTH_THREADS:
        options["cores"] = 1
    try:
        trace = _run_nutpie(_through_python(evaluate, size, start), seed, options)
    except RuntimeError as error:
        cause = _first_line(error)
        raise ModelError(f"The sampler failed ({cause}). Check that the priors allow the data.") from None
    if failure is not None:
        warnings.warn(
            f"nutpie {nutpie.__version__} had to call the model through Python ({failure}). The draws are "
            "the same, but take about four times as long. Releases 0.16.8 to 0.16.11 give full speed.",
            stacklevel=2,
        )
    return trace


def _run_nutpie(target: Any, seed: int, options: Mapping[str, Any]) -> dict[str, Any]:
    # Left to wait by itself, nutpie answers Ctrl-C by returning the draws so far as if they were all.
    sampler = nutpie.sample(
        target, seed=seed, progress_bar=False, save_warmup=False, blocking=False, **options
    )
    try:
        return to_groups(sampler.wait())
    except KeyboardInterrupt:
        sampler.cancel()
        raise


def _checked(trace: dict[str, Any], evaluate: Objective) -> dict[str, Any]:
    """The trace, if the sampler saw the right density at its last draw."""
    vector, seen = trace["posterior"]["vector"].to_numpy(), trace["sample_stats"]["logp"].to_numpy()
    if not np.isclose(evaluate(vector[-1, -1])[0], seen[-1, -1], 1e-9):
        raise ValueError("it misread the compiled density")
    return trace


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]


def _run_whitened(evaluate: Any, starts: Floats, settings: Settings, seed: int) -> dict[str, Any]:
    """The sampler starts out blind to correlations, and would spend most of its time learning them."""
    scales, unbounded = starts.std(axis=0) / 1.5, np.full(starts.shape[1], np.inf)
    mode = maximize(
        evaluate, np.median(starts, axis=0), lambda _: scales, (-unbounded, unbounded), 1e-4
    ).vector
    hessian = central_jacobian(lambda at: evaluate(at)[1] * scales, mode, STEP_SIZE, np.diag(scales))
    curvatures, axes = np.linalg.eigh(np.nan_to_num(hessian + hessian.T) / 2)
    axes = scales[:, None] * axes / np.sqrt(np.maximum(np.abs(curvatures), 1e-6))

    def whitened(at: Floats) -> tuple[float, Floats]:
        value, gradient = evaluate(mode + axes @ at)
        return value, gradient @ axes

    trace = run_chains(
        whitened, 0.5 * np.random.default_rng(seed).standard_normal(starts.shape), settings, seed
    )
    draws = trace["posterior"]["vector"]
    return trace | {"posterior": {"vector": draws.copy(data=mode + draws.to_numpy() @ axes.T)}}


def _by_step_methods(
    model: Any, starts: list[dict[str, Any]], settings: Settings, seed: int
) -> dict[str, Any]:
    """`pm.sample`, which gives each variable a step method that suits it."""
    if not starts:
        raise ModelError("The sampler found no point to start from. Check that the priors allow the data.")
    length = settings.tune + settings.draws

    def run() -> dict[str, Any]:
        # PyMC answers Ctrl-C by going on to the next chain, so the draws are counted to notice a gap.
        counter, chosen = itertools.count(), pm.sampling.mcmc.assign_step_methods(model)[1]

        def count(trace: Any, draw: Any) -> None:
            if next(counter) != draw.chain * length + draw.draw_idx:
                raise InterruptedError

        with suppress(InterruptedError):
            idata = pm.sample(
                settings.draws,
                tune=settings.tune,
                chains=settings.chains,
                cores=1,
                random_seed=seed,
                initvals=[starts[chain % len(starts)] for chain in range(settings.chains)],
                progressbar=False,
                callback=count,
                compute_convergence_checks=False,
                compile_kwargs={"mode": "NUMBA"},
                **({"nuts": {"target_accept": settings.target_accept}} if pm.NUTS in chosen else {}),
            )
            if next(counter) == settings.chains * length:
                return to_groups(idata)
        raise KeyboardInterrupt

    with model, uncompiled():
        return despite_cache(run)


def _names(model: Any) -> list[str]:
    return [variable.name for variable in model.free_RVs + model.deterministics]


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
