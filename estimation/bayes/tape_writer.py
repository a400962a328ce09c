"""Writing a `Tape`: PyTensor's scalar operations in terms of the few that a tape has."""

from collections.abc import Callable
from functools import cached_property, reduce

import numpy as np

from ratefit.estimation.bayes import tape

_NATIVE = {
    "Add": tape.ADD, "Sub": tape.SUB, "Mul": tape.MUL, "TrueDiv": tape.DIV, "Pow": tape.POW, "Exp": tape.EXP,
    "Expm1": tape.EXPM1, "Log": tape.LOG, "Log1p": tape.LOG1P, "Softplus": tape.SOFTPLUS,
    "Sigmoid": tape.SIGMOID, "LT": tape.LT, "LE": tape.LE, "EQ": tape.EQ,
}  # fmt: skip


class TapeWriter:
    """The first `size` slots are the vector's."""

    def __init__(self, size: int) -> None:
        self.code, self.constants = [(tape.GIVEN, 0, 0, 0)] * size, [0.0] * size
        self._known: dict[float, int] = {}

    def emit(self, operation: int, a: int = 0, b: int = 0, condition: int = 0) -> int:
        self.code.append((operation, a, b, condition))
        self.constants.append(0.0)
        return len(self.code) - 1

    def constant(self, value: float) -> int:
        if value not in self._known:
            self._known[value] = self.emit(tape.GIVEN)
            self.constants[-1] = float(value)
        return self._known[value]

    @cached_property
    def rules(self) -> dict[str, Callable[..., int]]:
        """By the name of PyTensor's scalar operation: from its arguments' slots to that of its result."""
        emit, number = self.emit, self.constant

        def native(operation: int) -> Callable[..., int]:
            if operation in (tape.ADD, tape.MUL):
                return lambda *slots: reduce(lambda a, b: emit(operation, a, b), slots)
            return lambda *slots: emit(operation, *slots)

        def switch(condition: int, a: int, b: int) -> int:
            return emit(tape.SWITCH, a, b, condition)

        def negated(a: int) -> int:
            return emit(tape.SUB, number(0), a)

        def absolute(a: int) -> int:
            return switch(emit(tape.LT, a, number(0)), negated(a), a)

        return {name: native(operation) for name, operation in _NATIVE.items()} | {
            "Second": lambda a, b: b,
            "Switch": switch,
            "Neg": negated,
            "Abs": absolute,
            "Sign": lambda a: emit(tape.SUB, emit(tape.LT, number(0), a), emit(tape.LT, a, number(0))),
            "Sqr": lambda a: emit(tape.MUL, a, a),
            "Sqrt": lambda a: emit(tape.POW, a, number(0.5)),
            "Maximum": lambda a, b: switch(emit(tape.LT, a, b), b, a),
            "GT": lambda a, b: emit(tape.LT, b, a),
            "GE": lambda a, b: emit(tape.LE, b, a),
            "IsNan": lambda a: emit(tape.EQ, emit(tape.EQ, a, a), number(0)),
            "IsInf": lambda a: emit(tape.EQ, absolute(a), number(np.inf)),
            "AND": lambda a, b: switch(a, b, number(0)),
            "OR": lambda a, b: switch(a, number(1), b),
        }
