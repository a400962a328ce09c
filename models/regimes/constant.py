"""What chains with one constant matrix share, whether they run in discrete or in continuous time."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.interface.kernels import Chain
from ratefit.models.interface.model import Reported
from ratefit.models.interface.sample import Future, Sample
from ratefit.models.interface.transitions import Transitions
from ratefit.models.regimes.chain import stationary_probs, transition_gradient
from ratefit.models.regimes.likelihood import constant_chain
from ratefit.models.user_input import read_numbers

#: A move expected fewer times than this in the whole sample is estimated at zero.
_NEVER = 1e-3


@dataclass(frozen=True)
class ConstantTransitions(Transitions):
    """A step of k periods moves the chain by the matrix's k-th power. `params` are by (from, to)."""

    #: The entries of `params` that the user fixes while others stay free, as (from, to, value).
    held: tuple[tuple[int, int, float], ...] = ()

    @abstractmethod
    def generator(self, params: Floats, dt: float) -> Floats:
        """Jump rates a year; NaN throughout if there are none."""

    @abstractmethod
    def _through_matrix(self, params: Floats, grad_matrix: Floats) -> Floats:
        """Carry a gradient in the one-period matrix back to `params`."""

    @abstractmethod
    def _read_whole(self, name: str, matrix: Floats, dt: float) -> Floats:
        """`params` from a user's whole `transition` or `generator`."""

    @abstractmethod
    def _read_entries(self, name: str, entries: Floats, dt: float) -> Floats:
        """`params`, with NaN where they are free, from a user's matrix that has NaN too."""

    # The likelihood

    def chain(self, params: Floats, sample: Sample) -> Chain:
        chain = constant_chain(self.matrix(params), sample.gap_lengths, sample.gap_index)
        return chain if self.first is None else chain._replace(initial=np.eye(self.regimes)[self.first])

    def gradient(self, params: Floats, sample: Sample, grad_matrices: Floats, grad_initial: Floats) -> Floats:
        if self.first is not None:
            grad_initial = np.zeros(self.regimes)
        grad_matrix = transition_gradient(
            self.matrix(params), sample.gap_lengths, grad_matrices, grad_initial
        )
        return self._through_matrix(params, grad_matrix)

    def permuted(self, params: Floats, order: Ints) -> Floats:
        return np.ascontiguousarray(params[np.ix_(order, order)])

    def next_matrices(self, params: Floats, periods: int, rates: Floats, future: Future) -> Floats:
        return np.asarray(np.linalg.matrix_power(self.matrix(params), periods))

    # What the user fixes

    @property
    def fixable(self) -> tuple[str, ...]:
        if self.regimes == 1:
            return ()
        return ("transition", "generator") + (() if self.first is None else ("first_regime",))

    @property
    def labels_regimes(self) -> bool:
        return bool(self.held) or self.first is not None

    def holding(self, given: Mapping[str, Any], dt: float) -> Self:
        if self.regimes == 1:
            return self
        found = replace(self, held=(), first=self.read_first(given.get("first_regime")))
        name, matrix = self._given_matrix(given)
        if matrix is None or not np.isnan(matrix).any():
            return found
        entries = self._read_entries(name, matrix, dt)
        reachable = _check_one_class(name, entries != 0)
        if found.first is None and not reachable.all():
            raise ModelError(
                f"Under the fixed {name} the chain never returns to regime "
                f"{reachable.all(axis=0).argmin() + 1}"
                ', so it must start there: fix the first regime too, as with {"first_regime": 1}.'
            )
        if found.first is not None and not reachable[found.first].all():
            raise ModelError(
                f"Under the fixed {name} the chain never gets from its first regime to regime "
                f"{reachable[found.first].argmin() + 1}. Choose another first regime, or free a move."
            )
        known = np.argwhere(~np.isnan(entries)).tolist()
        return replace(found, held=tuple((i, j, float(entries[i, j])) for i, j in known))

    def read(self, given: Mapping[str, Any], dt: float) -> Floats | None:
        if self.regimes == 1:
            return np.ones((1, 1))
        name, matrix = self._given_matrix(given)
        if matrix is None:
            return None
        read = self._read_entries if np.isnan(matrix).any() else self._read_whole
        params = read(name, matrix, dt)
        if np.isnan(params).any():
            return None
        _check_one_class(name, params > 0)
        return np.ascontiguousarray(params)

    def _given_matrix(self, given: Mapping[str, Any]) -> tuple[str, Floats | None]:
        names = [name for name in ("transition", "generator") if given.get(name) is not None]
        if len(names) == 2:
            raise ModelError("Fix generator or transition, not both: each determines the other.")
        if not names:
            return "", None
        matrix = read_numbers(f"The {names[0]}", given[names[0]])
        if matrix.shape != (self.regimes, self.regimes):
            raise ModelError(
                f"The {names[0]} must be a whole {self.regimes} x {self.regimes} matrix. In a fit, None "
                "(null in JSON) leaves an entry free."
            )
        return names[0], None if np.isnan(matrix).all() else matrix

    @cached_property
    def _given(self) -> Floats:
        """`params` with 0 for every free entry."""
        given = np.zeros((self.regimes, self.regimes))
        for i, j, value in self.held:
            given[i, j] = value
        return given

    @cached_property
    def _unheld(self) -> Flags:
        unheld = np.ones((self.regimes, self.regimes), bool)
        for i, j, _ in self.held:
            unheld[i, j] = False
        return unheld

    # What is reported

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
        matrices = self.matrix(params)
        leaving = np.sum(params, axis=-1, where=~np.eye(self.regimes, dtype=bool))
        with np.errstate(divide="ignore"):
            durations = dt / leaving
        return {
            "transition": matrices,
            "generator": np.array([self.generator(each, dt) for each in params]),
            "duration": durations,
            "stationary_prob": np.array([stationary_probs(matrix) for matrix in matrices]),
        }

    def _rare(self, params: Floats, periods: int) -> Flags:
        """The entries that stand for next to no moves in a sample of so many periods."""
        matrix = self.matrix(params)
        if self.first is None:
            visits = periods * stationary_probs(matrix)
        else:  # the corner of this matrix's power is the sum of the powers
            identity = np.eye(self.regimes)
            summing = np.block([[matrix, identity], [0 * identity, identity]])
            visits = np.linalg.matrix_power(summing, int(periods))[self.first, self.regimes :]
        return np.asarray((visits[:, None] * params < _NEVER) & (params < _NEVER))


def scatter(entries: Any, places: Flags) -> Any:
    """A matrix with the entries in the given places and 0 elsewhere. They may be a PyMC variable."""
    return (entries[:, None] * np.eye(places.size)[places.ravel()]).sum(axis=0).reshape(places.shape)


def _check_one_class(name: str, possible: Flags) -> Flags:
    """Which regimes lead to which. Some regime must be within reach of them all."""
    size = len(possible)
    reachable = np.linalg.matrix_power(np.eye(size) + possible, size) > 0
    if not reachable.all(axis=0).any():
        raise ModelError(
            f"The {name} splits the regimes into groups that never meet, so it has no single stationary law."
        )
    return np.asarray(reachable)
