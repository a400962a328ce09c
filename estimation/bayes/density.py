"""A PyMC model as the plain functions that a sampler calls."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import NullTypeGradError
from pytensor.graph import graph_replace, rewrite_graph, vectorize_graph

from ratefit.estimation.bayes.op import model_and_sample
from ratefit.estimation.bayes.tape import after_likelihood, before_likelihood
from ratefit.estimation.bayes.tracing import Traced, UntraceableError, evaluate, trace
from ratefit.estimation.likelihood.ascent import Objective
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point
from ratefit.models.regimes.likelihood import constant_chain_loglik

_Result = TypeVar("_Result")


@contextmanager
def uncompiled() -> Iterator[None]:
    """Graphs that run a few times run in Python, which needs no C compiler and beats compiling them."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        with (
            pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""),
            np.errstate(all="ignore"),
            warnings.catch_warnings(),
        ):
            # These are about PyTensor's own speed, which no user can mend.
            warnings.filterwarnings(
                "ignore", "Loop fusion failed|Cannot cache compiled|Numba will use object"
            )
            yield
    finally:
        logger.setLevel(level)


def despite_cache(compiling: Callable[[], _Result]) -> _Result:
    """If PyTensor fails to compile, try again without its disk cache, which may be damaged or full."""
    try:
        return compiling()
    except Exception:  # numba wraps the cache's errors in its own, so none can be told apart
        with pytensor.config.change_flags(numba__cache=False):
            result = compiling()
    folder = Path(pytensor.config.base_compiledir) / "numba"
    warnings.warn(
        f"PyTensor's cache is damaged or full, so the model was compiled without it. Delete {folder}, which "
        "holds only compiled code, to speed up the next fit.",
        stacklevel=2,
    )
    return result


class TapedDensity:
    """A vector's log-density and gradient, by a tape around the likelihood. Threads can share it."""

    def __init__(self, traced: Traced) -> None:
        self.tape = traced.tape
        self.model, self.sample = model_and_sample(*traced.data)
        self.constants = np.array(traced.data[-1][1:])

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        # A copy, since the sampler's own is read-only, which numba would compile for again.
        state, *arguments = before_likelihood(self.tape, vector.copy())
        gradient = np.empty(len(vector))
        return after_likelihood(self.tape, state, *self._likelihood(Point(*arguments)), gradient), gradient

    def _likelihood(self, point: Point) -> tuple[float, Floats, Floats]:
        sample, kernel = self.sample, self.model.kernel
        if kernel is None:
            loglik, gradient = self.model.loglik_and_gradient(point, sample)
            return loglik, np.ascontiguousarray(gradient[0]), np.ascontiguousarray(gradient[1])
        # Step for step as in `native`, so that the draws are the same.
        densities, scores = kernel(
            point.working_params, sample.start, sample.end, sample.periods, self.constants
        )
        return constant_chain_loglik(
            densities, scores, point.transition, sample.gap_lengths, sample.gap_index
        )


class Density:
    """The log-posterior over one vector of unconstrained coordinates."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._inputs = [model.rvs_to_values[rv] for rv in model.free_RVs]
        with uncompiled():
            point = model.initial_point(0)
        self._centres = [point[value.name] for value in self._inputs]
        ends = np.cumsum([centre.size for centre in self._centres])
        self._places = {
            value: np.arange(end - centre.size, end).reshape(centre.shape)
            for value, centre, end in zip(self._inputs, self._centres, ends, strict=True)
        }
        self.size = int(ends[-1])

    @cached_property
    def _logp(self) -> Any:
        return rewrite_graph(self._model.logp(), include=["canonicalize", "stabilize"])

    def taped(self, start: Floats) -> TapedDensity | None:
        """For a graph that ratefit built. None if a prior needs an operation that a tape lacks.

        The tape must also give PyTensor's value at `start`, in case a later release changes an operation.
        """
        with uncompiled(), suppress(UntraceableError):
            taped = TapedDensity(trace(self._logp, self._places))
            expected = evaluate(
                self._logp, {value: np.asarray(start[at]) for value, at in self._places.items()}
            )
            if np.isclose(taped(start)[0], expected, 1e-9, 1e-6, equal_nan=True):
                return taped
        return None

    def compiled(self) -> Objective | None:
        """By PyTensor. None if a variable is discrete, or a term has no gradient."""
        if self._model.discrete_value_vars:
            return None
        vector, in_use = pt.vector(shape=(self.size,)), threading.Lock()
        pieces = {
            value: vector[places.ravel()].reshape(places.shape) for value, places in self._places.items()
        }
        with self._model, uncompiled():
            try:
                gradient = pt.concatenate([part.ravel() for part in pt.grad(self._logp, self._inputs)])
            except (NotImplementedError, NullTypeGradError):
                return None
            outputs = graph_replace([self._logp, gradient], pieces)
            function = pm.pytensorf.compile([vector], outputs, mode="NUMBA")
            function(np.zeros(self.size))  # compiles it

        def locked(at: Floats) -> tuple[float, Floats]:
            with in_use:
                value, slopes = function(at.copy())
                return float(value), slopes.copy()

        return locked

    def unconstrain(self, starts: Mapping[str, Floats], count: int, rng: np.random.Generator) -> Floats:
        """Vectors (start, coordinate). What `starts` lacks, or a prior rules out, is near its centre."""
        model, blocks = self._model, []
        with uncompiled():
            for rv, centre in zip(model.free_RVs, self._centres, strict=True):
                block = centre.ravel() + rng.uniform(-1, 1, (count, centre.size))
                if rv.name in starts:
                    given, transform = starts[rv.name], model.rvs_to_transforms[rv]
                    if transform is not None:
                        given = transform.forward(pt.as_tensor(given), *rv.owner.inputs).eval()
                    given = given.reshape(count, -1)
                    block = np.where(np.isfinite(given), given, block)
                blocks.append(block)
        return np.hstack(blocks)

    def possible_points(self, vectors: Floats, count: int) -> list[dict[str, Any]]:
        """Up to `count` vectors that the model allows, as PyMC's points. Integers keep their centres."""
        with uncompiled():
            logp = self._model.compile_logp()
            points = (
                {
                    value.name: vector[places] if centre.dtype.kind == "f" else centre
                    for (value, places), centre in zip(self._places.items(), self._centres, strict=True)
                }
                for vector in vectors
            )
            return list(islice((point for point in points if np.isfinite(logp(point))), count))

    def constrain(self, vectors: Floats) -> dict[str, Floats]:
        """The model's variables and deterministics at vectors (chain, draw, coordinate)."""
        model = self._model
        wanted = model.free_RVs + model.deterministics
        batches = [vectors[..., places] for places in self._places.values()]
        batched = {
            value: pt.tensor(shape=batch.shape) for value, batch in zip(self._inputs, batches, strict=True)
        }
        outputs = vectorize_graph(model.replace_rvs_by_values(wanted), batched)
        with uncompiled():
            values = pytensor.function(list(batched.values()), outputs, on_unused_input="ignore")(*batches)
        return {
            variable.name: np.array(
                np.broadcast_to(value, vectors.shape[:2] + value.shape[value.ndim - variable.ndim :])
            )
            for variable, value in zip(wanted, values, strict=True)
        }
