"""How the hidden chain moves from one step to the next. The current regime is in rows throughout."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.interface.kernels import Chain, ChainData, EMKernels
from ratefit.models.interface.model import Reported
from ratefit.models.interface.parameters import Prior
from ratefit.models.interface.sample import Future, Sample

#: Among the regressors of the transitions, the rate that a step starts from.
LAST_RATE = "rate"


@dataclass(frozen=True)
class Transitions(ABC):
    """`params` are one two-dimensional array, the `transition` of a `Point`.

    Optimisers move its *coordinates*, which are free but for their bounds.
    """

    regimes: int
    #: The first step's regime, counted from 0. If None, the chain starts from its stationary law.
    first: int | None = field(default=None, kw_only=True)
    #: What the one-period matrix depends on, if it `varies`.
    regressors: tuple[str, ...] = field(default=(), kw_only=True)

    #: The name of `params` in a posterior, in `priors` and in `reported`.
    variable: ClassVar[str]
    #: Whether the one-period matrix differs from date to date.
    varies: ClassVar[bool] = False
    #: The value of the option `transitions` that chooses it.
    kind: ClassVar[str] = "discrete"
    #: The one of `reported` that `unseen_moves` and `saturated_moves` speak of.
    moves: ClassVar[str] = "transition"

    @property
    def is_matrix(self) -> bool:
        """Whether `params` are a free one-period matrix, run from its stationary law, as kernels need."""
        return False

    @property
    def relaxed(self) -> "Transitions | None":
        """A chain that `is_matrix` and holds this one as a special case, if its maxima lead to this one's."""
        return None

    def equations(self) -> list[str]:
        return []

    # Regressors

    @property
    def exogenous(self) -> tuple[str, ...]:
        """The columns of a sample's `transition_regressors`: all of `regressors` but the last rate."""
        return tuple(name for name in self.regressors if name != LAST_RATE)

    def values(self, rates: Floats, exogenous: Floats | None) -> Floats:
        """All of `regressors` (row, regressor), from the last rates and the others. One row may serve all."""
        values = np.empty((len(self.regressors), len(rates)))
        for at, name in enumerate(self.regressors):
            if name == LAST_RATE:
                values[at] = rates
            elif exogenous is None:
                raise ModelError(f"The transitions need the values of {', '.join(self.exogenous)}.")
            else:
                values[at] = exogenous[:, self.exogenous.index(name)]
        return values.T

    def unstandardized(self) -> Self:
        """Without what `standardized` has set."""
        return self

    def standardized(self, rates: Floats, exogenous: Floats | None) -> Self:
        """The same chain, with its coordinates and priors suited to these `values` of its regressors."""
        return self

    def by_step(self, params: Floats, sample: Sample) -> Floats:
        """The one-period matrix (step, from, to) that leads into each step."""
        return np.tile(self.matrix(params), (len(sample), 1, 1))

    # The likelihood

    @abstractmethod
    def chain(self, params: Floats, sample: Sample) -> Chain: ...

    @abstractmethod
    def gradient(self, params: Floats, sample: Sample, grad_matrices: Floats, grad_initial: Floats) -> Floats:
        """Carry gradients in the `chain` back to `params`."""

    @abstractmethod
    def next_matrices(self, params: Floats, periods: int, rates: Floats, future: Future) -> Floats:
        """For a stack of `params`, the matrix into the future's first step.

        The step before it took `periods` periods, and ended at `rates`.
        """

    def closed_form_update(
        self, params: Floats, gap_lengths: Ints, jumps: Floats, first: Floats
    ) -> Floats | None:
        """EM's update from expected jumps (length, from, to), or None if it must be found numerically."""
        return None

    def improved(self, params: Floats, sample: Sample, jumps: Floats, first: Floats) -> Floats | None:
        """If it `varies`, any quick update for EM, which gains without reaching the maximum."""
        return None

    def em_kernels(self, sample: Sample) -> tuple[EMKernels, ChainData]:
        """If it `is_matrix` or `varies`: its part of compiled EM."""
        raise NotImplementedError

    # The parameters

    @abstractmethod
    def matrix(self, params: Floats) -> Floats:
        """The one-period matrix; a typical one if it varies."""

    @abstractmethod
    def from_matrix(self, matrix: Floats) -> Floats:
        """Parameters that give about this one-period matrix, to start a search from."""

    @abstractmethod
    def permuted(self, params: Floats, order: Ints) -> Floats:
        """The same chain, with regime `order[k]` now called k."""

    @property
    def fixable(self) -> tuple[str, ...]:
        """The names that a user may give values for."""
        return ()

    def read(self, given: Mapping[str, Any], dt: float) -> Floats | None:
        """The parameters from a user's values by name, or None if those leave them free."""
        return None

    def holding(self, given: Mapping[str, Any], dt: float) -> Self:
        """The chain with whatever part of it a user's values fix: single entries, or the first regime."""
        return self

    def read_first(self, given: Any) -> int | None:
        """`first`, from a user's `first_regime`."""
        if given is None:
            return None
        if isinstance(given, bool) or np.ndim(given) or given not in range(1, self.regimes + 1):
            raise ModelError(f"first_regime must be a whole number from 1 to {self.regimes}; got {given!r}.")
        return int(given) - 1

    @property
    def labels_regimes(self) -> bool:
        """Whether what it is `holding` tells the regimes apart."""
        return False

    @abstractmethod
    def prior(self) -> Prior:
        """Of `params`, or of `to_sampled` if there is one."""

    def to_sampled(self, params: Floats) -> Floats | None:
        """The vector that a posterior samples in place of `params`, or None if it samples those."""
        return None

    def from_sampled(self, sampled: Any) -> Any:
        """The inverse of `to_sampled`, for a vector that may be a PyMC variable."""
        return sampled

    def off_bounds(self, params: Floats, steps: int) -> Floats:
        """An estimate on so many steps, moved to where a posterior has mass."""
        return params

    @property
    @abstractmethod
    def reported(self) -> dict[str, Reported]: ...

    @abstractmethod
    def quantities(self, params: Floats, dt: float) -> dict[str, Floats]:
        """Everything in `reported`, for a stack of `params`."""

    # The coordinates

    @property
    @abstractmethod
    def parameter_count(self) -> int:
        """The number that AIC and BIC charge for, which may be fewer than the coordinates."""

    @property
    @abstractmethod
    def bounds(self) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def to_coordinates(self, params: Floats) -> Floats: ...

    @abstractmethod
    def from_coordinates(self, coordinates: Floats) -> Floats: ...

    @abstractmethod
    def coordinate_gradient(self, params: Floats, gradient: Floats) -> Floats:
        """Carry a gradient in `params` to the coordinates."""

    @abstractmethod
    def information(self, params: Floats, occupation: Floats) -> Floats:
        """Roughly each coordinate's Fisher information, given the steps spent in each regime."""

    @abstractmethod
    def unseen_moves(self, params: Floats, periods: int) -> Flags:
        """The moves (from, to) whose chance is estimated at zero, on a sample of so many periods."""

    def saturated_moves(self, params: Floats) -> Flags:
        """The moves (from, to) that are estimated to be as fast as they may be."""
        return np.zeros((self.regimes, self.regimes), bool)

    @abstractmethod
    def held_coordinates(self, params: Floats, periods: int) -> Flags:
        """Those to hold in a Hessian: any on a bound, and any that the others determine."""
