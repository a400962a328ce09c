"""Transitions of a chain in continuous time, as in Wilson's model: the generator itself is estimated."""

from functools import cached_property
from typing import Any

import numpy as np

from ratefit.models.arrays import Flags, Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Prior
from ratefit.models.interface.transitions import Transitions
from ratefit.models.regimes.chain import SMALLEST_PROB, stationary_probs
from ratefit.models.regimes.constant import ConstantTransitions, scatter
from ratefit.models.regimes.discrete import DiscreteTransitions
from ratefit.models.regimes.generator import nearby_generator, to_generator, why_no_generator
from ratefit.models.regimes.jump_rates import rates_gradient, rates_to_matrices, rates_to_matrix
from ratefit.models.user_input import ROUNDED, read_chain_matrix

#: Jumps in one period. Any faster, one period's regime is all but independent of the last.
FASTEST_JUMPS = 6.0


class ContinuousTransitions(ConstantTransitions):
    """`params` are the jump rates for one period, with a diagonal of zero. The coordinates are their logs.

    As under a discrete chain, one regime governs each step of the rate: the one that holds at its start.
    """

    variable = "jump_rate"
    kind = "continuous"
    moves = "generator"

    @property
    def relaxed(self) -> Transitions | None:
        return None if self.labels_regimes else DiscreteTransitions(self.regimes)

    def matrix(self, params: Floats) -> Floats:
        params = np.ascontiguousarray(params)
        return rates_to_matrix(params) if params.ndim == 2 else rates_to_matrices(params)

    def from_matrix(self, matrix: Floats) -> Floats:
        # No rate starts at zero, which a search in logs could never leave.
        rates = np.clip(nearby_generator(matrix, least=0.01), SMALLEST_PROB, FASTEST_JUMPS)
        return np.where(self._free, rates, self._given)

    def generator(self, params: Floats, dt: float) -> Floats:
        return np.asarray((params - np.diag(params.sum(axis=1))) / dt)

    def _through_matrix(self, params: Floats, grad_matrix: Floats) -> Floats:
        return rates_gradient(params, grad_matrix)

    def _read_whole(self, name: str, matrix: Floats, dt: float) -> Floats:
        generator = matrix = read_chain_matrix(name, matrix, self.regimes)
        if name == "transition":
            generator = to_generator(matrix / matrix.sum(axis=1, keepdims=True), dt)
        if np.isnan(generator).any():
            raise ModelError(
                f"No continuous-time chain has this transition matrix: {why_no_generator(matrix)}. Give a "
                "generator, or use discrete transitions."
            )
        return np.asarray(dt * (generator - np.diag(np.diag(generator))))

    def _read_entries(self, name: str, entries: Floats, dt: float) -> Floats:
        if name == "transition":
            raise ModelError(
                "In continuous time, fix single entries of the generator, not of the transition."
            )
        rates = entries - np.diag(np.diag(entries))
        np.fill_diagonal(rates, 0.0)
        if (rates < 0).any():
            raise ModelError("The generator has a negative jump rate off its diagonal.")
        for row, diagonal in zip(rates, np.diag(entries), strict=True):
            if np.isnan(diagonal):
                continue
            free, left = np.isnan(row), -diagonal - np.nansum(row)
            margin = ROUNDED * max(1, abs(diagonal))
            if left < -margin or (left > margin and not free.any()):
                raise ModelError("Each row of the generator must sum to 0: the current regime is in rows.")
            if left > margin and free.sum() > 1:
                raise ModelError(
                    "The generator's diagonal follows from the jump rates beside it. Fix those, and leave "
                    "the diagonal free."
                )
            row[free] = max(left, 0.0) / max(free.sum(), 1)
        return np.asarray(dt * rates)

    @cached_property
    def _free(self) -> Flags:
        return self._unheld & ~np.eye(self.regimes, dtype=bool)

    # A posterior

    def prior(self) -> Prior:
        """Near zero it has the density that the discrete chain's prior gives a move."""
        return {"dist": "Exponential", "lam": float(self.regimes)}

    def to_sampled(self, params: Floats) -> Floats:
        return np.asarray(params[self._free])

    def from_sampled(self, sampled: Any) -> Any:
        return scatter(sampled, self._free) + self._given

    def off_bounds(self, params: Floats, steps: int) -> Floats:
        shares = stationary_probs(self.matrix(params)) if self.first is None else np.ones(self.regimes)
        visits = steps * shares[:, None]
        return np.where(self._free, (visits * params + 1) / (visits + self.regimes), self._given)

    # The coordinates

    @property
    def parameter_count(self) -> int:
        return int(self._free.sum())

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        count = self.parameter_count
        return np.full(count, np.log(SMALLEST_PROB)), np.full(count, np.log(FASTEST_JUMPS))

    def to_coordinates(self, params: Floats) -> Floats:
        return np.asarray(np.log(np.maximum(params[self._free], SMALLEST_PROB)))

    def from_coordinates(self, coordinates: Floats) -> Floats:
        params = self._given.copy()
        params[self._free] = np.exp(coordinates)
        return params

    def coordinate_gradient(self, params: Floats, gradient: Floats) -> Floats:
        return np.asarray((params * gradient)[self._free])

    def information(self, params: Floats, occupation: Floats) -> Floats:
        # Of several jumps within one period, the data show one at most.
        leaving = params.sum(axis=1, keepdims=True)
        return np.asarray((occupation[:, None] * params / (1 + leaving))[self._free] + 1)

    def unseen_moves(self, params: Floats, periods: int) -> Flags:
        return self._rare(params, periods) & self._free

    def saturated_moves(self, params: Floats) -> Flags:
        return np.asarray((params > FASTEST_JUMPS * (1 - 1e-6)) & self._free)

    def held_coordinates(self, params: Floats, periods: int) -> Flags:
        return np.asarray((self.unseen_moves(params, periods) | self.saturated_moves(params))[self._free])
