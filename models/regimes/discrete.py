"""Transitions whose parameters are one constant matrix for a period."""

from functools import cached_property
from typing import Any

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints, subroutine
from ratefit.models.errors import ModelError
from ratefit.models.interface.kernels import Chain, ChainData, EMKernels
from ratefit.models.interface.parameters import Point, Prior, SearchSpace
from ratefit.models.interface.sample import Sample
from ratefit.models.regimes.chain import SMALLEST_PROB, improve_transition, stationary_probs
from ratefit.models.regimes.constant import ConstantTransitions, scatter
from ratefit.models.regimes.generator import from_generator, to_generator
from ratefit.models.regimes.likelihood import constant_chain
from ratefit.models.regimes.squarem import extrapolate
from ratefit.models.user_input import ROUNDED, read_chain_matrix


class DiscreteTransitions(ConstantTransitions):
    """The coordinates are the logs of all the free probabilities, each row being normalised afterwards.

    Unlike logits against one reference entry, that still works when any entry goes to zero.
    """

    variable = "transition"

    @property
    def is_matrix(self) -> bool:
        return not self.labels_regimes

    def closed_form_update(
        self, params: Floats, gap_lengths: Ints, jumps: Floats, first: Floats
    ) -> Floats | None:
        return improve_transition(params, gap_lengths, jumps, first) if self.is_matrix else None

    def em_kernels(self, sample: Sample) -> tuple[EMKernels, ChainData]:
        none = np.empty((0, 0))
        data = ChainData(sample.periods, sample.gap_lengths, sample.gap_index, -1, none, none)
        return (_chain, _improve, _extrapolate), data

    def matrix(self, params: Floats) -> Floats:
        return params

    def from_matrix(self, matrix: Floats) -> Floats:
        return matrix

    def generator(self, params: Floats, dt: float) -> Floats:
        return to_generator(params, dt)

    def _through_matrix(self, params: Floats, grad_matrix: Floats) -> Floats:
        return grad_matrix

    def _read_whole(self, name: str, matrix: Floats, dt: float) -> Floats:
        matrix = read_chain_matrix(name, matrix, self.regimes)
        if name == "generator":
            matrix = from_generator(matrix, dt)
        return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))

    def _read_entries(self, name: str, entries: Floats, dt: float) -> Floats:
        if name == "generator":
            raise ModelError(
                "Single entries of the generator can be fixed only where it is estimated: give "
                '--transitions continuous (transitions="continuous" in Python), or fix those of transition.'
            )
        if (entries < 0).any():
            raise ModelError("The transition has a negative chance of a move.")
        entries = entries.copy()
        for row in entries:
            free, left = np.isnan(row), 1 - np.nansum(row)
            if left < -ROUNDED or (left > ROUNDED and not free.any()):
                raise ModelError("Each row of the transition must sum to 1: the current regime is in rows.")
            if free.sum() <= 1 or left < SMALLEST_PROB:  # the rest of the row is determined
                row[free] = left if left >= SMALLEST_PROB else 0.0
                row /= row.sum()
        return entries

    # A posterior. Free entries share what is left of their row in proportion to gamma variables, which makes
    # their prior the same Dirichlet law.

    def prior(self) -> Prior:
        counts = 1 + np.eye(self.regimes)
        if self.held:
            return {"dist": "Gamma", "alpha": counts[self._unheld], "beta": 1.0}
        return {"dist": "Dirichlet", "a": counts}

    def to_sampled(self, params: Floats) -> Floats | None:
        return self.regimes * params[self._unheld] if self.held else None

    def from_sampled(self, sampled: Any) -> Any:
        return self._filled(scatter(sampled, self._unheld))

    def off_bounds(self, params: Floats, steps: int) -> Floats:
        visits = steps * stationary_probs(params) if self.first is None else np.full(self.regimes, steps)
        return np.asarray(self._filled((visits[:, None] * params + 1) * self._unheld))

    def _filled(self, odds: Any) -> Any:
        """The matrix whose free entries are in proportion to `odds`, row by row."""
        totals = odds.sum(axis=1, keepdims=True) + ~self._unheld.any(axis=1, keepdims=True)
        return odds / totals * self._left + self._given

    @cached_property
    def _left(self) -> Floats:
        """What each row has to share among its free entries."""
        return np.asarray(1 - self._given.sum(axis=1, keepdims=True))

    # The coordinates

    @property
    def parameter_count(self) -> int:
        return int(self._unheld.sum() - self._unheld.any(axis=1).sum())

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        count = int(self._unheld.sum())
        return np.full(count, np.log(SMALLEST_PROB)), np.full(count, np.inf)

    def to_coordinates(self, params: Floats) -> Floats:
        return np.asarray(np.log(params[self._unheld]))

    def from_coordinates(self, coordinates: Floats) -> Floats:
        logs = np.full(self._unheld.shape, -1e300)
        logs[self._unheld] = coordinates
        odds = np.maximum(np.exp(logs - logs.max(axis=1, keepdims=True)), SMALLEST_PROB / 2)
        if self.held:
            return np.asarray(self._filled(odds * self._unheld))
        return np.asarray(odds / odds.sum(axis=1, keepdims=True))

    def coordinate_gradient(self, params: Floats, gradient: Floats) -> Floats:
        weighted = np.where(self._unheld, params * gradient, 0)
        shares = params / np.maximum(self._left, SMALLEST_PROB)
        return np.asarray((weighted - shares * weighted.sum(axis=1, keepdims=True))[self._unheld])

    def information(self, params: Floats, occupation: Floats) -> Floats:
        jumps = occupation[:, None] * params
        return np.asarray(jumps[self._unheld] + 1)

    def unseen_moves(self, params: Floats, periods: int) -> Flags:
        return self._rare(params, periods) & self._unheld

    def held_coordinates(self, params: Floats, periods: int) -> Flags:
        largest = np.eye(self.regimes, dtype=bool)[(params * self._unheld).argmax(axis=1)]
        return np.asarray((largest | self.unseen_moves(params, periods))[self._unheld])


@subroutine
def _chain(matrix: Floats, data: ChainData) -> Chain:
    return constant_chain(matrix, data.gap_lengths, data.gap_index)


@subroutine
def _improve(matrix: Floats, data: ChainData, jumps: Floats, first: Floats) -> Floats:
    return improve_transition(matrix, data.gap_lengths, jumps, first)


@subroutine
def _extrapolate(
    data: ChainData, space: SearchSpace, point: Point, once: Point, twice: Point, longest: float
) -> tuple[Point, float]:
    return extrapolate(space, point, once, twice, longest)
