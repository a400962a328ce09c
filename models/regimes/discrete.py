"""Transitions whose parameters are one constant matrix for a period."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Prior
from ratefit.models.interface.sample import Future, Sample
from ratefit.models.interface.transitions import Chain, Reported, Transitions
from ratefit.models.regimes.chain import (
    SMALLEST_PROB,
    improve_transition,
    stationary_probs,
    transition_gradient,
)
from ratefit.models.regimes.generator import from_generator, to_generator
from ratefit.models.regimes.likelihood import constant_chain
from ratefit.models.user_input import read_chain_matrix

#: A move expected fewer times than this in the whole sample has a probability of zero.
_NEVER = 1e-3


class DiscreteTransitions(Transitions):
    """A step of k periods moves the chain by the matrix's k-th power, and it starts from its stationary law.

    The coordinates are the logs of all the probabilities, each row being normalised afterwards. Unlike logits
    against one reference entry, that still works when any entry goes to zero.
    """

    variable = "transition"
    is_matrix = True

    def chain(self, params: Floats, sample: Sample) -> Chain:
        return constant_chain(params, sample.gap_lengths, sample.gap_index)

    def gradient(self, params: Floats, sample: Sample, grad_matrices: Floats, grad_initial: Floats) -> Floats:
        return transition_gradient(params, sample.gap_lengths, grad_matrices, grad_initial)

    def next_matrices(self, params: Floats, periods: int, rates: Floats, future: Future) -> Floats:
        return np.asarray(np.linalg.matrix_power(params, periods))

    def closed_form_update(self, params: Floats, gap_lengths: Ints, jumps: Floats, first: Floats) -> Floats:
        return improve_transition(params, gap_lengths, jumps, first)

    def matrix(self, params: Floats) -> Floats:
        return params

    def from_matrix(self, matrix: Floats) -> Floats:
        return matrix

    def permuted(self, params: Floats, order: Ints) -> Floats:
        return np.ascontiguousarray(params[np.ix_(order, order)])

    @property
    def fixable(self) -> tuple[str, ...]:
        return ("transition", "generator") if self.regimes > 1 else ()

    def read(self, given: Mapping[str, Any], dt: float) -> Floats | None:
        if self.regimes == 1:
            return np.ones((1, 1))
        if "generator" in given and "transition" in given:
            raise ModelError("Fix generator or transition, not both: each determines the other.")
        name = "generator" if "generator" in given else "transition"
        if name not in given:
            return None
        matrix = read_chain_matrix(name, given[name], self.regimes)
        if name == "generator":
            matrix = from_generator(matrix, dt)
        reaches = np.linalg.matrix_power(np.eye(self.regimes) + (matrix > 0), self.regimes) > 0
        if not reaches.all(axis=0).any():
            raise ModelError(
                f"The {name} splits the regimes into groups that never meet, so it has no single "
                "stationary law."
            )
        return np.ascontiguousarray(matrix / matrix.sum(axis=1, keepdims=True))

    def prior(self) -> Prior:
        return {"dist": "Dirichlet", "a": 1 + np.eye(self.regimes)}

    @property
    def reported(self) -> dict[str, Reported]:
        if self.regimes == 1:
            return {}
        by_regime, by_move = (self.regimes,), (self.regimes, self.regimes)
        return {
            "transition": Reported("probability", by_move),
            "generator": Reported("signed", by_move),
            "duration": Reported("signed", by_regime),
            "stationary_prob": Reported("probability", by_regime),
        }

    def quantities(self, params: Floats, dt: float) -> dict[str, Floats]:
        """Durations are in years."""
        if self.regimes == 1:
            return {}
        leaving = np.sum(params, axis=-1, where=~np.eye(self.regimes, dtype=bool))
        with np.errstate(divide="ignore"):
            durations = dt / leaving
        return {
            "transition": params,
            "generator": np.array([to_generator(matrix, dt) for matrix in params]),
            "duration": durations,
            "stationary_prob": np.array([stationary_probs(matrix) for matrix in params]),
        }

    @property
    def parameter_count(self) -> int:
        return self.regimes * (self.regimes - 1)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        return np.full(self.regimes**2, np.log(SMALLEST_PROB)), np.full(self.regimes**2, np.inf)

    def to_coordinates(self, params: Floats) -> Floats:
        return np.asarray(np.log(params).ravel())

    def from_coordinates(self, coordinates: Floats) -> Floats:
        logs = coordinates.reshape(self.regimes, -1)
        odds = np.maximum(np.exp(logs - logs.max(axis=1, keepdims=True)), SMALLEST_PROB / 2)
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def coordinate_gradient(self, params: Floats, gradient: Floats) -> Floats:
        weighted = params * gradient
        return np.asarray((weighted - params * weighted.sum(axis=1, keepdims=True)).ravel())

    def information(self, params: Floats, occupation: Floats) -> Floats:
        jumps = occupation[:, None] * params
        return np.asarray(jumps.ravel() + 1)

    def unseen_moves(self, params: Floats, periods: int) -> Flags:
        expected = periods * stationary_probs(params)[:, None] * params
        return np.asarray((expected < _NEVER) & (params < _NEVER))

    def held_coordinates(self, params: Floats, periods: int) -> Flags:
        largest = np.eye(self.regimes, dtype=bool)[params.argmax(axis=1)]
        return np.asarray((largest | self.unseen_moves(params, periods)).ravel())
