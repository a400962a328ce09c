"""A model under the risk-neutral measure, for one or more sets of parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.interface.continuous_time import ContinuousTime

#: A function of the rates and of their lower and upper bounds.
Shape = Callable[[Floats, float, float], Floats]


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

    def __len__(self) -> int:
        return len(self.params)

    def __getitem__(self, draw: int) -> Self:
        return replace(self, params=self.params[[draw]], generators=self.generators[[draw]])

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
        """With parameters that already hold the price of risk."""
        columns = [params.get(p.name, self.param(p.name)) for p in self.model.parameters]
        return replace(self, params=np.stack(columns, axis=-1), risk_price=0.0)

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
