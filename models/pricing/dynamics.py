"""A model under the risk-neutral measure, for one or more sets of parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.interface.continuous_time import ContinuousTime

#: A function of the rates and of their lower and upper bounds.
Shape = Callable[[Floats, float, float], Floats]

#: A change this soon after a time, in years, has already happened.
_ROUNDING = 1e-9


class Change(NamedTuple):
    """The parameters and generators that hold from a later time on."""

    time: float
    params: Floats
    generators: Floats


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The real-world drift less risk_price * risk_shape(r) * diffusion(r). Regime risk is not priced."""

    model: ContinuousTime
    #: (draw, regime, parameter)
    params: Floats
    #: (draw, regime, regime)
    generators: Floats
    risk_price: float
    risk_shape: Shape
    #: In order of time. The coefficients below are those that hold before the first.
    changes: tuple[Change, ...] = ()

    def __len__(self) -> int:
        return len(self.params)

    def __getitem__(self, draws: int | list[int]) -> Self:
        kept = np.atleast_1d(draws)
        changes = tuple(Change(time, params[kept], jumps[kept]) for time, params, jumps in self.changes)
        return replace(self, params=self.params[kept], generators=self.generators[kept], changes=changes)

    @cached_property
    def starts(self) -> Floats:
        """The time at which each of `pieces` begins."""
        return np.array([0.0, *(change.time for change in self.changes)])

    @cached_property
    def pieces(self) -> list[Self]:
        """The dynamics with constant parameters that hold one after another."""
        first = replace(self, changes=()) if self.changes else self
        return [
            first,
            *(replace(first, params=each.params, generators=each.generators) for each in self.changes),
        ]

    def piece_index(self, time: float) -> int:
        return int(np.searchsorted(self.starts, time + _ROUNDING)) - 1

    def at(self, time: float) -> Self:
        """The piece that holds just after a time."""
        return self.pieces[self.piece_index(time)]

    def later(self, time: float) -> Self:
        """The model as it will be seen from a later day, with times counted from then."""
        coming = self.changes[self.piece_index(time) :]
        return replace(self.at(time), changes=tuple(each._replace(time=each.time - time) for each in coming))

    def with_changes(self, stops: Floats) -> Floats:
        """These times, and those of the changes before the last of them."""
        return np.append(stops, self.starts[1:][self.starts[1:] < stops.max()])

    @property
    def regimes(self) -> int:
        return int(self.params.shape[1])

    @property
    def jumps(self) -> bool:
        """Whether the rate jumps between fixed levels rather than diffusing."""
        return self.model.states(self.params[0, 0]) is not None

    @cached_property
    def support(self) -> tuple[float, float]:
        """The first draw's lowest and highest rate."""
        lowers, uppers = zip(*map(self.model.state_space, self.params[0]), strict=True)
        return min(lowers), max(uppers)

    def param(self, name: str) -> Floats:
        """(draw, regime)"""
        return self.params[..., [p.name for p in self.model.parameters].index(name)]

    def risk_neutral(self, **params: Floats) -> Self:
        """With these parameters at all times, which already hold the price of risk."""
        first, *later = (
            np.stack([params.get(p.name, piece.param(p.name)) for p in self.model.parameters], axis=-1)
            for piece in self.pieces
        )
        changes = tuple(each._replace(params=new) for each, new in zip(self.changes, later, strict=True))
        return replace(self, params=first, risk_price=0.0, changes=changes)

    def moved(self, name: str, amounts: Floats) -> Self:
        """With these amounts (draw, regime) added to one parameter at all times."""
        added = amounts[..., None] * [p.name == name for p in self.model.parameters]
        changes = tuple(each._replace(params=each.params + added) for each in self.changes)
        return replace(self, params=self.params + added, changes=changes)

    def drift(self, rates: Floats) -> Floats:
        """(draw, regime, rate)"""
        drift = self._evaluate(self.model.drift, rates)
        return drift - self.risk_premium(rates) if self.risk_price else drift

    def diffusion(self, rates: Floats) -> Floats:
        return np.abs(self._evaluate(self.model.diffusion, rates))

    def risk_premium(self, rates: Floats) -> Floats:
        return self.risk_price * self.risk_shape(rates, *self.support) * self.diffusion(rates)

    def linear_drift(self, origin: float = 0.0) -> tuple[Floats, Floats]:
        """The level and the speed (draw, regime) of a drift that is level - speed (r - origin)."""
        drift = self.drift(origin + np.arange(2.0))
        return drift[..., 0], drift[..., 0] - drift[..., 1]

    def _evaluate(self, coefficient: Callable[[Floats, Floats], Floats], rates: Floats) -> Floats:
        return coefficient(self.params[:, :, None], rates) + np.zeros((*self.params.shape[:2], len(rates)))
