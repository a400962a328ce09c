"""PyMC's graph of a log-posterior, written out as a `Tape`.

A tensor that depends on the vector is traced as an array of slots. PyTensor's own operations rearrange those,
and evaluate whatever does not depend on it.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.elemwise import CAReduce, Elemwise

from ratefit.estimation.bayes import tape
from ratefit.estimation.bayes.op import LogLikelihood
from ratefit.estimation.bayes.tape_writer import TapeWriter
from ratefit.models.arrays import Floats, Ints

#: Operations that only move their inputs' entries about, or only look at their shapes.
_MOVING = {
    "AdvancedSubtensor", "AdvancedSubtensor1", "Alloc", "DimShuffle", "Join", "Reshape", "SpecifyShape",
    "Subtensor", "ViewOp",
}  # fmt: skip
_MEASURING = {"Shape", "Shape_i"}


class UntraceableError(Exception):
    """The graph has an operation that a tape lacks."""


class Traced(NamedTuple):
    tape: tape.Tape
    likelihood: LogLikelihood
    #: The values of the likelihood's inputs after its two arguments.
    data: list[Any]


class _Slots(NamedTuple):
    array: Any


def trace(logp: Any, inputs: Mapping[Any, Ints]) -> Traced:
    """`inputs` gives each value variable's places in the vector."""
    tracer = _Tracer(sum(places.size for places in inputs.values()))
    with np.errstate(all="ignore"):
        (result,) = tracer.run([logp], {value: _Slots(places) for value, places in inputs.items()})
    if len(tracer.likelihoods) != 1:
        raise UntraceableError("The likelihood must enter once, as a whole.")
    tracer.emit(tape.ADD, int(tracer.slots(result)), tracer.constant(0.0))  # so that it comes last
    likelihood, slot, (working_params, transition, *data) = tracer.likelihoods[0]
    code, working_params, transition = (
        np.array(each, np.int64, order="C") for each in (tracer.code, working_params, transition)
    )
    return Traced(
        tape.Tape(code, np.array(tracer.constants), working_params, transition, slot), likelihood, data
    )


def evaluate(logp: Any, inputs: Mapping[Any, Floats]) -> float:
    """The graph's value by PyTensor's own operations, one at a time."""
    with np.errstate(all="ignore"):
        return float(_Tracer(0).run([logp], dict(inputs))[0])


class _Tracer(TapeWriter):
    def __init__(self, size: int) -> None:
        super().__init__(size)
        self.likelihoods: list[tuple[LogLikelihood, int, list[Any]]] = []

    def slots(self, value: Any) -> Ints:
        return np.asarray(value.array if isinstance(value, _Slots) else _each(self.constant, value), np.int64)

    def run(self, outputs: Sequence[Any], values: dict[Any, Any]) -> list[Any]:
        """Each output as `_Slots`, or as its value if it does not depend on the vector."""

        def value_of(variable: Any) -> Any:
            if variable in values:
                return values[variable]
            if hasattr(variable, "get_value"):
                return variable.get_value()
            if hasattr(variable, "data"):
                return variable.data
            raise UntraceableError(f"{variable} has no value.")

        for node in toposort(outputs):
            results = self._apply(node, [value_of(variable) for variable in node.inputs])
            values.update(zip(node.outputs, results, strict=False))
        return [value_of(output) for output in outputs]

    def _apply(self, node: Any, inputs: list[Any]) -> list[Any]:
        op, name = node.op, type(node.op).__name__
        if isinstance(op, OpFromGraph):
            return self.run(op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True)))
        if not any(isinstance(value, _Slots) for value in inputs):
            return _perform(node, inputs)
        if name in _MEASURING:
            return _perform(node, [np.asarray(inputs[0].array)])
        return [_Slots(self._traced(node, name, inputs))]

    def _traced(self, node: Any, name: str, inputs: list[Any]) -> Any:
        op = node.op
        if isinstance(op, LogLikelihood) and not any(isinstance(value, _Slots) for value in inputs[2:]):
            arguments = [*map(self.slots, inputs[:2]), *inputs[2:]]
            self.likelihoods.append((op, slot := self.emit(tape.GIVEN), arguments))
            return slot
        if isinstance(op, Elemwise):
            return _each(self._scalar(op.scalar_op, node), *map(self.slots, inputs))
        if isinstance(op, CAReduce):
            return self._reduced(self._scalar(op.scalar_op, node), self.slots(inputs[0]), op.axis)
        if isinstance(op, CheckAndRaise):  # as PyMC's samplers read a check of the parameters
            allowed = reduce(self.rules["AND"], (int(self.slots(value)) for value in inputs[1:]))
            return _each(self.rules["Switch"], allowed, self.slots(inputs[0]), self.constant(-np.inf))
        if name == "CumOp" and op.mode == "add":
            slots = self.slots(inputs[0]).astype(object)
            add = np.frompyfunc(self.rules["Add"], 2, 1)
            return add.accumulate(slots.ravel()) if op.axis is None else add.accumulate(slots, op.axis)
        if name in ("Softmax", "LogSoftmax"):
            return self._softmax(self.slots(inputs[0]), op.axis, logged=name == "LogSoftmax")
        if name == "MakeVector":
            return [self.slots(value) for value in inputs]
        if name in ("ScalarFromTensor", "TensorFromScalar"):
            return inputs[0].array
        if name in _MOVING or getattr(op, "set_instead_of_inc", False):
            return self._moved(node, name, inputs)
        raise UntraceableError(f"A tape has no {op}.")

    def _moved(self, node: Any, name: str, inputs: list[Any]) -> Any:
        """Slots go through as floats. An input's place tells data from an index: either may be an integer."""
        given, tensors = [], 1 if name in _MOVING else 2  # the second holds entries to be set in the first
        for at, value in enumerate(inputs):
            is_data = node.inputs[at].ndim > 0 if name == "Join" else at < tensors  # a scalar is Join's axis
            if isinstance(value, _Slots) and not is_data:
                raise UntraceableError("An index depends on the parameters.")
            given.append(self.slots(value).astype(float) if is_data else value)
        (moved,) = _perform(node, given)
        if np.asarray(moved).dtype != float:
            raise UntraceableError(f"{node.op} changes its inputs' type.")
        return moved

    def _reduced(self, rule: Callable[..., int], slots: Ints, axis: Any) -> Ints:
        axes = _axes(slots, axis)
        rows = np.moveaxis(slots, axes, range(len(axes)))
        rows = rows.reshape(int(np.prod(rows.shape[: len(axes)])), *rows.shape[len(axes) :])
        if not len(rows):
            raise UntraceableError("A reduction is empty.")
        return np.asarray(reduce(lambda a, b: _each(rule, a, b), rows))

    def _softmax(self, slots: Ints, axis: Any, logged: bool) -> Ints:
        def over_axis(name: str, terms: Ints) -> Ints:
            return np.expand_dims(self._reduced(self.rules[name], terms, axis), _axes(terms, axis))

        below = _each(self.rules["Sub"], slots, over_axis("Maximum", slots))
        odds = _each(self.rules["Exp"], below)
        if logged:
            return _each(self.rules["Sub"], below, _each(self.rules["Log"], over_axis("Add", odds)))
        return _each(self.rules["TrueDiv"], odds, over_axis("Add", odds))

    def _scalar(self, scalar_op: Any, node: Any) -> Callable[..., int]:
        name, dtype = type(scalar_op).__name__, node.outputs[0].dtype
        # A tape has only floats, which stand for truth values too, but not for integers or their bits.
        allowed = (
            dtype == "float64" or (dtype == "bool" and name != "Add") or name in ("Switch", "Second", "Mul")
        )
        if name not in self.rules or not allowed:
            raise UntraceableError(f"A tape has no {scalar_op} of {dtype}.")
        return self.rules[name]


def _axes(slots: Ints, axis: Any) -> tuple[int, ...]:
    return tuple(range(slots.ndim) if axis is None else np.atleast_1d(axis).tolist())


def _each(rule: Callable[..., int], *arrays: Any) -> Ints:
    return np.asarray(np.frompyfunc(rule, len(arrays), 1)(*arrays), np.int64)


def _perform(node: Any, inputs: list[Any]) -> list[Any]:
    outputs: list[list[Any]] = [[None] for _ in node.outputs]
    try:
        node.op.prepare_node(node, None, None, "py")
        node.op.perform(node, inputs, outputs)
    except Exception as error:
        raise UntraceableError(f"{node.op} cannot be evaluated.") from error
    return [output[0] for output in outputs]
