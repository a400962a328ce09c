"""A graph of scalar operations as arrays, and the kernels that run it and take its gradient.

They are compiled once and serve every model, whereas PyTensor needs up to a minute for each graph.
"""

from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats, Ints, compiled, subroutine

GIVEN, ADD, SUB, MUL, DIV, POW, EXP, EXPM1, LOG, LOG1P, SOFTPLUS, SIGMOID, LT, LE, EQ, SWITCH = range(16)


class Tape(NamedTuple):
    """Each value has a slot. The first slots hold the vector, and the last the log-density."""

    #: (slot, 4): the operation, and the slots of its arguments. A switch has its condition last.
    code: Ints
    #: The values of the slots that are `GIVEN`.
    constants: Floats
    #: The slots of the likelihood's two arguments, and of its value.
    working_params: Ints
    transition: Ints
    loglik: int


@compiled
def before_likelihood(tape: Tape, vector: Floats) -> tuple[Floats, Floats, Floats]:
    """The tape's state, and the working parameters and transition that the vector stands for."""
    state = np.zeros((len(tape.code), 4))  # a value, its derivatives in two arguments, and the adjoint
    for slot in range(len(state)):
        state[slot, 0] = vector[slot] if slot < len(vector) else tape.constants[slot]
    _forward(tape.code, state, 0, tape.loglik)
    return state, _gathered(state, tape.working_params), _gathered(state, tape.transition)


@compiled
def after_likelihood(
    tape: Tape, state: Floats, loglik: float, grad_working: Floats, grad_transition: Floats, gradient: Floats
) -> float:
    """The log-density. Its gradient in the vector is written to `gradient`."""
    last = len(state) - 1
    state[tape.loglik, 0], state[last, 3] = loglik, 1.0
    _forward(tape.code, state, tape.loglik, len(state))
    _backward(tape.code, state, tape.loglik, len(state))
    _scatter(state, tape.working_params, grad_working, state[tape.loglik, 3])
    _scatter(state, tape.transition, grad_transition, state[tape.loglik, 3])
    _backward(tape.code, state, 0, tape.loglik)
    for slot in range(len(gradient)):
        gradient[slot] = state[slot, 3]
    return float(state[last, 0])


@subroutine
def _forward(code: Ints, state: Floats, first: int, last: int) -> None:
    for slot in range(first, last):
        operation, a, b = code[slot, 0], state[code[slot, 1], 0], state[code[slot, 2], 0]
        if operation == SWITCH:
            chosen = state[code[slot, 3], 0] != 0
            state[slot, 0], state[slot, 1], state[slot, 2] = a if chosen else b, chosen, not chosen
        elif operation != GIVEN:
            state[slot, 0], state[slot, 1], state[slot, 2] = _apply(operation, a, b)


@subroutine
def _apply(operation: int, a: float, b: float) -> tuple[float, float, float]:
    """The value, and its derivatives in a and b."""
    if operation == ADD:
        return a + b, 1.0, 1.0
    if operation == SUB:
        return a - b, 1.0, -1.0
    if operation == MUL:
        return a * b, b, a
    if operation == DIV:
        return a / b, 1 / b, -a / (b * b)
    if operation == POW:
        return a**b, b * a ** (b - 1), a**b * np.log(a) if a > 0 else 0.0
    if operation == EXP:
        return np.exp(a), np.exp(a), 0.0
    if operation == EXPM1:
        return np.expm1(a), np.exp(a), 0.0
    if operation == LOG:
        return np.log(a), 1 / a, 0.0
    if operation == LOG1P:
        return np.log1p(a), 1 / (1 + a), 0.0
    if operation == SOFTPLUS:
        return max(a, 0.0) + np.log1p(np.exp(-abs(a))), 1 / (1 + np.exp(-a)), 0.0
    if operation == SIGMOID:
        share = 1 / (1 + np.exp(-a))
        return share, share / (1 + np.exp(a)), 0.0
    holds = a < b if operation == LT else a <= b if operation == LE else a == b
    return 1.0 if holds else 0.0, 0.0, 0.0


@subroutine
def _backward(code: Ints, state: Floats, first: int, last: int) -> None:
    for slot in range(last - 1, first - 1, -1):
        for argument in (1, 2):
            if state[slot, 3] != 0 and state[slot, argument] != 0:  # a branch not taken may be infinite
                state[code[slot, argument], 3] += state[slot, 3] * state[slot, argument]


@subroutine
def _gathered(state: Floats, slots: Ints) -> Floats:
    values = np.empty(slots.shape)
    for i in range(len(slots)):
        for j in range(slots.shape[1]):
            values[i, j] = state[slots[i, j], 0]
    return values


@subroutine
def _scatter(state: Floats, slots: Ints, gradient: Floats, weight: float) -> None:
    for i in range(len(slots)):
        for j in range(slots.shape[1]):
            state[slots[i, j], 3] += weight * gradient[i, j]
