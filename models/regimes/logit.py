"""Transitions that vary with regressors, through a multinomial logit (Diebold, Lee and Weinbach, 1994)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.interface.kernels import Chain, ChainData, EMKernels
from ratefit.models.interface.model import Reported
from ratefit.models.interface.parameters import Prior
from ratefit.models.interface.sample import Future, Sample
from ratefit.models.interface.transitions import Transitions
from ratefit.models.regimes import logit_kernels
from ratefit.models.regimes.chain import SMALLEST_PROB, stationary_probs
from ratefit.models.user_input import read_numbers

#: The most that a logit may be at the regressors' centres, and that one sd of a regressor may move it.
_MOST_LOGIT, _MOST_SLOPE = 200.0, 50.0
#: Nearly every value of a regressor is within this many sds of its centre.
_REACH = 5.0


@dataclass(frozen=True)
class LogitTransitions(Transitions):
    """log(P[i, j] / P[i, i]) is linear in the regressors of the step that the move leads into.

    `params` have a row for each move between two regimes, in the matrix's order. It holds the logit at
    `centres`, and then a slope for each regressor in that regressor's own units. After a step of k periods
    the chain moves by the matrix's k-th power. It starts from the stationary law of the first step's matrix.
    """

    #: The regressors' means and sds, from `standardized`. Until then they count as 0 and 1.
    centres: tuple[float, ...] = ()
    scales: tuple[float, ...] = ()

    variable = "logits"
    varies = True

    def __post_init__(self) -> None:
        if "intercept" in self.regressors:
            raise ModelError(
                "The logits have an intercept already. Drop or rename that transition regressor."
            )

    def standardized(self, rates: Floats, exogenous: Floats | None) -> Self:
        """The centres give `params` their meaning, so once they are set they stay."""
        values = self.values(rates, exogenous)
        scales = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1.0)
        centres = self.centres or tuple(values.mean(axis=0).tolist())
        return replace(self, centres=centres, scales=tuple(scales.tolist()))

    def unstandardized(self) -> Self:
        return replace(self, centres=(), scales=())

    def equations(self) -> list[str]:
        terms = "".join(f" + logit_{name}[i,j] {name}" for name in self.regressors)
        return [f"log(P[i,j] / P[i,i]) = logit_intercept[i,j]{terms}, for the move from regime i to j"]

    def _design(self, rates: Floats, exogenous: Floats | None) -> Floats:
        """What multiplies a row of `params`, by (term, row): 1, and each regressor less its centre."""
        design = np.ones((self._shape[1], len(rates)))
        design[1:] = self.values(rates, exogenous).T - self._centres[:, None]
        return design

    def _data(self, sample: Sample) -> ChainData:
        design, first = self._design(sample.start, sample.transition_regressors), self.first
        limits = np.array([self._units, self.bounds[1][: self._shape[1]]])
        steps = sample.periods, sample.gap_lengths, sample.gap_index
        return ChainData(*steps, -1 if first is None else first, design, limits)

    # The likelihood

    def by_step(self, params: Floats, sample: Sample) -> Floats:
        return logit_kernels.by_step(params, self._data(sample).design)

    def chain(self, params: Floats, sample: Sample) -> Chain:
        return logit_kernels.chain(params, self._data(sample))

    def gradient(self, params: Floats, sample: Sample, grad_matrices: Floats, grad_initial: Floats) -> Floats:
        data = self._data(sample)
        return logit_kernels.gradient(
            logit_kernels.by_step(params, data.design), data, grad_matrices, grad_initial
        )

    def improved(self, params: Floats, sample: Sample, jumps: Floats, first: Floats) -> Floats:
        return logit_kernels.improve(params, self._data(sample), jumps, first)

    def em_kernels(self, sample: Sample) -> tuple[EMKernels, ChainData]:
        return (logit_kernels.chain, logit_kernels.improve, logit_kernels.extrapolated), self._data(sample)

    def next_matrices(self, params: Floats, periods: int, rates: Floats, future: Future) -> Floats:
        logits = np.einsum("pmk,kp->pm", params, self._design(rates, future[:1].transition_regressors))
        return np.asarray(np.linalg.matrix_power(logit_kernels.softmax(logits, self.regimes), periods))

    # The parameters

    def matrix(self, params: Floats) -> Floats:
        """With each regressor at its centre."""
        return np.asarray(logit_kernels.softmax(params[None, :, 0].copy(), self.regimes)[0])

    def from_matrix(self, matrix: Floats) -> Floats:
        logs = np.log(np.maximum(matrix, SMALLEST_PROB))
        params = np.zeros(self._shape)
        params[:, 0] = (logs - np.diag(logs)[:, None])[self._moves]
        return params

    def permuted(self, params: Floats, order: Ints) -> Floats:
        return np.ascontiguousarray(self._by_move(params.T)[:, order][:, :, order][:, self._moves].T)

    @property
    def fixable(self) -> tuple[str, ...]:
        return self._names + (() if self.first is None else ("first_regime",))

    @property
    def labels_regimes(self) -> bool:
        return self.first is not None

    def holding(self, given: Mapping[str, Any], dt: float) -> Self:
        return replace(self, first=self.read_first(given.get("first_regime")))

    def read(self, given: Mapping[str, Any], dt: float) -> Floats | None:
        missing = [name for name in self._names if name not in given]
        if len(missing) == len(self._names):
            return None
        if missing:
            raise ModelError(f"The logits are given all together or not at all. Give {missing[0]} too.")
        matrices = [read_numbers(name, given[name]) for name in self._names]
        for name, matrix in zip(self._names, matrices, strict=True):
            whole = matrix.shape == self._moves.shape and not np.isnan(matrix[self._moves]).any()
            if not whole or np.nan_to_num(np.diag(matrix)).any():
                raise ModelError(
                    f"{name} must be a whole {self.regimes} x {self.regimes} matrix with zeros on its "
                    "diagonal, since each move's logit is measured against staying."
                )
        params = np.column_stack([matrix[self._moves] for matrix in matrices])
        params[:, 0] += params[:, 1:] @ self._centres
        return params

    def prior(self) -> Prior:
        """At the centres, odds of leaving from 1 in 3,000 to 50 to 1. One sd may multiply the odds by 50."""
        mu, sigma = np.zeros(self._shape), np.full(self._shape, 2.0) / self._units
        mu[:, 0], sigma[:, 0] = -2.0, 3.0
        return {"dist": "Normal", "mu": mu, "sigma": sigma}

    @property
    def reported(self) -> dict[str, Reported]:
        by_regime, by_move = (self.regimes,), self._moves.shape
        return dict.fromkeys(self._names, Reported("real", by_move)) | {
            "transition": Reported("probability", by_move),
            "duration": Reported("signed", by_regime),
            "stationary_prob": Reported("probability", by_regime),
        }

    def quantities(self, params: Floats, dt: float) -> dict[str, Floats]:
        """The intercepts are at regressors of zero. The matrix and the rest are at the centres."""
        terms = np.moveaxis(params, -1, 0).copy()
        matrices = logit_kernels.softmax(terms[0], self.regimes)
        terms[0] -= params[..., 1:] @ self._centres
        return dict(zip(self._names, self._by_move(terms), strict=True)) | {
            "transition": matrices,
            "duration": dt / np.sum(matrices, axis=-1, where=self._moves),
            "stationary_prob": np.array([stationary_probs(matrix) for matrix in matrices]),
        }

    # The coordinates are the parameters of standardised regressors

    @property
    def parameter_count(self) -> int:
        return self._shape[0] * self._shape[1]

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        most = np.tile([_MOST_LOGIT] + [_MOST_SLOPE] * len(self.regressors), self._shape[0])
        return -most, most

    def to_coordinates(self, params: Floats) -> Floats:
        return np.asarray((params * self._units).ravel())

    def from_coordinates(self, coordinates: Floats) -> Floats:
        return np.asarray(coordinates.reshape(self._shape) / self._units)

    def coordinate_gradient(self, params: Floats, gradient: Floats) -> Floats:
        return np.asarray((gradient / self._units).ravel())

    def information(self, params: Floats, occupation: Floats) -> Floats:
        matrix = self.matrix(params)
        jumps = occupation[:, None] * matrix * (1 - matrix)
        return np.repeat(jumps[self._moves] + 1, self._shape[1])

    def unseen_moves(self, params: Floats, periods: int) -> Flags:
        """Those that are as good as impossible at any value of the regressors."""
        highest = params[:, 0] + _REACH * np.abs(params * self._units)[:, 1:].sum(axis=1)
        return np.asarray(self._by_move(highest < np.log(1e-3 / periods)) > 0)

    def held_coordinates(self, params: Floats, periods: int) -> Flags:
        on_bound = np.abs(self.to_coordinates(params)) > self.bounds[1] - 1e-7
        return np.asarray(
            on_bound | np.repeat(self.unseen_moves(params, periods)[self._moves], self._shape[1])
        )

    @cached_property
    def _moves(self) -> Flags:
        return ~np.eye(self.regimes, dtype=bool)

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(f"logit_{name}" for name in ("intercept", *self.regressors))

    @cached_property
    def _centres(self) -> Floats:
        return np.array(self.centres or [0.0] * len(self.regressors))

    @cached_property
    def _units(self) -> Floats:
        return np.array([1.0, *(self.scales or [1.0] * len(self.regressors))])

    @property
    def _shape(self) -> tuple[int, int]:
        return self.regimes * (self.regimes - 1), 1 + len(self.regressors)

    def _by_move(self, values: Floats | Flags) -> Floats:
        """A last axis of moves, spread over matrices with zeros on their diagonals."""
        matrices = np.zeros((*values.shape[:-1], self.regimes, self.regimes))
        matrices[..., self._moves] = values
        return matrices
