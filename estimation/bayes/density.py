"""A PyMC model as the plain functions that a sampler calls. They come from PyTensor's disk cache."""

import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import graph_replace, rewrite_graph, vectorize_graph

from ratefit.estimation.bayes.op import LogLikelihood
from ratefit.models.arrays import Floats


@contextmanager
def uncompiled() -> Iterator[None]:
    """Graphs that run a few times run in Python, which needs no C compiler and beats compiling them."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""), np.errstate(all="ignore"):
            yield
    finally:
        logger.setLevel(level)


class Bound(NamedTuple):
    """A vector's log-density and gradient. Unlike PyTensor's own wrapper, threads can share it."""

    kernel: Any
    data: tuple[Any, ...]
    needs_python: bool

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        # A copy, since the sampler's own is read-only, which numba would compile for again.
        logp, gradient = self.kernel(vector.copy(), *self.data)
        return float(logp), gradient


class Density:
    """The log-posterior over one vector of unconstrained coordinates."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self._inputs = [model.rvs_to_values[rv] for rv in model.free_RVs]
        with uncompiled():
            shapes = [value.shape for value in self._by_input(model.initial_point(0))]
        ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes]).tolist()
        self._places = [
            (slice(first, last), shape) for first, last, shape in zip([0, *ends], ends, shapes, strict=False)
        ]
        self.size: int = ends[-1]
        logp, vector = (
            rewrite_graph(model.logp(), include=["canonicalize", "stabilize"]),
            pt.vector(shape=(self.size,)),
        )
        gradient = pt.concatenate([part.ravel() for part in pt.grad(logp, self._inputs)])
        pieces = {
            value: vector[at].reshape(shape)
            for value, (at, shape) in zip(self._inputs, self._places, strict=True)
        }
        with model, uncompiled(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Loop fusion failed")
            outputs = graph_replace([logp, gradient], pieces)
            self._function = pm.pytensorf.compile([vector], outputs, mode="NUMBA")
        self._function.vm.jit_fn.targetoptions["nogil"] = True  # so that chains can run side by side
        operations = [node.op for node in self._function.maker.fgraph.apply_nodes]
        self._needs_python = any(isinstance(op, LogLikelihood) and op.kernel is None for op in operations)

    def take_data(self, twin: Any) -> None:
        """Adopt the data of a model with the same graph."""
        for variable in twin.data_vars:
            self._model[variable.name].set_value(variable.get_value())
        for dim, length in twin.dim_lengths.items():
            if hasattr(length, "get_value"):
                self._model.dim_lengths[dim].set_value(length.get_value())

    def bound(self) -> Bound:
        """With the data that the model holds now."""
        data = tuple(variable.get_value() for variable in self._function.get_shared())
        evaluate = Bound(self._function.vm.jit_fn, data, self._needs_python)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Cannot cache compiled function")
            evaluate(np.zeros(self.size))  # compiles it
        return evaluate

    def unconstrain(self, starts: Mapping[str, Floats], count: int, rng: np.random.Generator) -> Floats:
        """Vectors (start, coordinate). What `starts` lacks, or a prior rules out, is near its centre."""
        model, blocks = self._model, []
        with uncompiled():
            for rv, centre in zip(model.free_RVs, self._by_input(model.initial_point(0)), strict=True):
                block = centre.ravel() + rng.uniform(-1, 1, (count, centre.size))
                if rv.name in starts:
                    given, transform = starts[rv.name], model.rvs_to_transforms[rv]
                    if transform is not None:
                        given = transform.forward(pt.as_tensor(given), *rv.owner.inputs).eval()
                    given = given.reshape(count, -1)
                    block = np.where(np.isfinite(given), given, block)
                blocks.append(block)
        return np.hstack(blocks)

    def constrain(self, vectors: Floats) -> dict[str, Floats]:
        """The model's variables and deterministics at vectors (chain, draw, coordinate)."""
        model = self._model
        wanted = model.free_RVs + model.deterministics
        batches = [vectors[..., at].reshape(vectors.shape[:2] + shape) for at, shape in self._places]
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

    def _by_input(self, point: Mapping[str, Floats]) -> list[Floats]:
        return [point[value.name] for value in self._inputs]
