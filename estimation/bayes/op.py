"""The likelihood as one PyTensor operation over the numba kernels, with the regimes summed out."""

import hashlib
import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key
from pytensor.raise_op import Assert
from pytensor.tensor.math import Sum
from pytensor.tensor.rewriting.basic import register_canonicalize

from ratefit.estimation.bayes.compat import gradient_method
from ratefit.models.arrays import Floats, Ints, kernel_files
from ratefit.models.interface.kernels import DensityKernel
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Future, Sample
from ratefit.models.regimes.likelihood import constant_chain_loglik
from ratefit.models.regimes.model import RegimeModel

_SCALAR, _MATRIX = (numba.types.Array(numba.float64, axes, "C") for axes in (0, 2))
#: By key: what turns the operation's data into a model and its sample.
_SOURCES: dict[float, Any] = {}


class SeriesSource:
    """A series' model, with the tick and the regressors that it sees. A panel's is `PanelVariables`."""

    def __init__(self, model: RegimeModel, future: Future) -> None:
        self.model, self.kernel, self.constants = model, model.kernel, model.kernel_constants(future)
        self._extras = future.tick, future.regressors, future.transition_regressors
        identity = repr((model.name, model.shift, model.density, model.transitions)).encode()
        self.fingerprint = identity + pickle.dumps(self._extras)

    def bind(self, start: Floats, end: Floats, gap_lengths: Ints, gap_index: Ints, dt: Floats) -> Any:
        # Copies, so that the kernels see the array types that they are already compiled for.
        sample = Sample(start.copy(), end.copy(), gap_lengths[gap_index], dt.item(), *self._extras)
        vars(sample).update(gap_lengths=gap_lengths.copy(), gap_index=gap_index.copy())  # spares a sort
        return self.model, sample


def source_of(key: Floats) -> Any:
    """What a model's `model_key` stands for."""
    return _SOURCES[key[0]]


class LogLikelihood(Op):  # type: ignore[misc]
    """Gives the log-likelihood and both of its gradients, since one pass yields all three."""

    __props__ = ("kernel",)

    def __init__(self, source: Any) -> None:
        self.source, self.kernel = source, source.kernel
        #: The last input: a number for the model, then its kernel's constants. As data it is no part of the
        #: graph, which models can therefore share.
        self.key = np.append(
            float(int.from_bytes(hashlib.sha256(source.fingerprint).digest()[:6])), source.constants
        )
        _SOURCES[self.key[0]] = source

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.source,)  # so that another process learns the key

    def make_node(self, *inputs: Any) -> Any:
        working_params, transition, *rest = (pt.as_tensor_variable(value) for value in inputs)
        return Apply(
            self,
            [working_params, transition, *rest],
            [pt.dscalar(), working_params.type(), transition.type()],
        )

    def perform(self, node: Any, inputs: list[Any], outputs: list[list[Any]]) -> None:
        for output, value in zip(outputs, _in_python(*inputs), strict=True):
            output[0] = value

    def reverse(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        if not all(isinstance(cotangent.type, DisconnectedType) for cotangent in cotangents[1:]):
            raise NotImplementedError("The likelihood has first derivatives only.")
        by_data = [grad_not_implemented(self, at, inputs[at]) for at in range(2, len(inputs))]
        return [cotangents[0] * outputs[1], cotangents[0] * outputs[2], *by_data]


setattr(LogLikelihood, gradient_method(Op), LogLikelihood.reverse)


class PointwiseLogLikelihood(Op):  # type: ignore[misc]
    """Each step's log-likelihood given the earlier ones, as ArviZ needs them. Samplers need only the sum."""

    def __init__(self, source: Any) -> None:
        self.total = LogLikelihood(source)

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, [pt.as_tensor_variable(value) for value in inputs], [pt.dvector()])

    def perform(self, node: Any, inputs: list[Any], outputs: list[list[Any]]) -> None:
        model, point, sample = _arguments(*inputs)
        outputs[0][0] = model.pointwise_loglik(point, sample)

    def reverse(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        (weights,), total = cotangents, self.total(*inputs)
        check = Assert("The likelihood has a gradient only where its steps are weighted alike.")
        weight = check(weights[0], pt.all(pt.eq(weights, weights[0])))
        by_data = [grad_not_implemented(self, at, inputs[at]) for at in range(2, len(inputs))]
        return [weight * total[1], weight * total[2], *by_data]


setattr(PointwiseLogLikelihood, gradient_method(Op), PointwiseLogLikelihood.reverse)


@register_canonicalize  # type: ignore[untyped-decorator]
@node_rewriter([Sum])  # type: ignore[untyped-decorator]
def _sum_of_steps(graph: Any, node: Any) -> list[Any] | None:
    """Spare samplers the steps' own terms."""
    steps = node.inputs[0].owner
    if steps is None or not isinstance(steps.op, PointwiseLogLikelihood) or node.outputs[0].ndim:
        return None
    return [steps.op.total(*steps.inputs)[0]]


def model_and_sample(*data: Any) -> tuple[Any, Any]:
    """From the operation's inputs, after the two that it has gradients in."""
    model, sample = source_of(data[-1]).bind(*data[:-1])
    return model, sample


def _arguments(working_params: Floats, transition: Floats, *data: Any) -> tuple[Any, Point, Any]:
    model, sample = model_and_sample(*data)
    return model, Point(working_params.copy(), transition.copy()), sample


def _in_python(*inputs: Any) -> tuple[Floats, Floats, Floats]:
    model, point, sample = _arguments(*inputs)
    loglik, gradient = model.loglik_and_gradient(point, sample)
    return np.asarray(loglik), np.ascontiguousarray(gradient[0]), np.ascontiguousarray(gradient[1])


def _calling_back(
    working_params: Floats,
    transition: Floats,
    start: Floats,
    end: Floats,
    gap_lengths: Ints,
    gap_index: Ints,
    dt: Floats,
    key: Floats,
) -> tuple[Floats, Floats, Floats]:
    """For a model with no kernel: a call from compiled code back into Python."""
    with numba.objmode(loglik=_SCALAR, grad_working=_MATRIX, grad_transition=_MATRIX):
        loglik, grad_working, grad_transition = _in_python(
            working_params, transition, start, end, gap_lengths, gap_index, dt, key
        )
    return loglik, grad_working, grad_transition


def _through_kernel(kernel: DensityKernel) -> Callable[..., tuple[Floats, Floats, Floats]]:
    def evaluate(
        working_params: Floats,
        transition: Floats,
        start: Floats,
        end: Floats,
        gap_lengths: Ints,
        gap_index: Ints,
        dt: Floats,
        key: Floats,
    ) -> tuple[Floats, Floats, Floats]:
        # Copies, as in `SeriesSource.bind`.
        transition, gap_lengths, gap_index = transition.copy(), gap_lengths.copy(), gap_index.copy()
        periods = gap_lengths[gap_index]
        densities, scores = kernel(working_params.copy(), start.copy(), end.copy(), periods, key[1:].copy())
        loglik, grad_working, grad_transition = constant_chain_loglik(
            densities, scores, transition, gap_lengths, gap_index
        )
        return np.asarray(loglik), grad_working, grad_transition

    return evaluate


@cache
def _compiled(kernel: DensityKernel | None) -> Any:
    return numba.njit(_calling_back if kernel is None else _through_kernel(kernel))


@register_funcify_and_cache_key(LogLikelihood)  # type: ignore[untyped-decorator]
def _for_numba(op: LogLikelihood, node: Any = None, **kwargs: Any) -> tuple[Any, str]:
    """PyTensor's disk cache does not look at a kernel's source, so the key holds it."""
    kernel = op.kernel or _calling_back
    files = sorted(kernel_files(kernel) | kernel_files(_calling_back))
    sources = b"".join([kernel.__name__.encode(), *(Path(file).read_bytes() for file in files)])
    return _compiled(op.kernel), hashlib.sha256(sources).hexdigest()
