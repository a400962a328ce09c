"""The capability that prices rest on: a Markov process in continuous time, with a drift and a diffusion."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.interface.emission import Emission
from ratefit.models.interface.sample import Future, Steps


class ContinuousTime(Emission):
    """An emission whose steps are those of dr = drift dt + diffusion dW, observed exactly."""

    @property
    def exact_at_any_horizon(self) -> bool:
        """Whether its density is as good over many periods as over one."""
        return self.density in ("exact", "spectral", "grid")

    @abstractmethod
    def log_densities(self, working_params: Floats, steps: Steps) -> Floats:
        """The transition log-density (step, regime), of steps that need not follow one another."""

    @abstractmethod
    def drift(self, params: Floats, rates: Floats) -> Floats:
        """The coefficient of dt. The leading axes of `params` broadcast against `rates`."""

    @abstractmethod
    def diffusion(self, params: Floats, rates: Floats) -> Floats:
        """The coefficient of dW; for a model that jumps, the root of the variance a year."""

    def coefficients(self, working_params: Floats, rates: Floats, dt: float) -> tuple[Floats, Floats]:
        """The drift and the diffusion, from working parameters."""
        params = self.to_params(working_params, dt)
        return self.drift(params, rates), self.diffusion(params, rates)

    @abstractmethod
    def moments(self, params: Floats, rates: Floats, years: float) -> tuple[Floats, Floats]:
        """The mean and the variance of the rate `years` after each of `rates`."""

    @abstractmethod
    def stationary_density(self, params: Floats, rates: Floats) -> Floats:
        """NaN where there is no stationary law."""

    @abstractmethod
    def draw_paths(
        self,
        working_params: Floats,
        regimes: Ints,
        start: Floats,
        periods: Ints,
        dt: float,
        rng: np.random.Generator,
    ) -> Floats:
        """Rates (path, step), given each path's parameters, its first rate and its regimes (path, step)."""

    def simulate(
        self,
        working_params: Floats,
        regimes: Ints,
        start: Floats,
        carried: Floats,
        future: Future,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        return self.draw_paths(working_params, regimes, start, future.periods, future.dt, rng), carried

    @np.errstate(all="ignore")
    def fingerprint(self) -> Any:
        """A user may define another model under the same name, so its equation is sampled."""
        return self.coefficients(np.linspace(0.3, 0.7, len(self.working)), np.geomspace(0.001, 0.9, 9), 1.0)
