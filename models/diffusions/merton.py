"""Merton's (1973) random walk with drift."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.diffusions.diffusion import APPROXIMATIONS, Diffusion, normal_log_density
from ratefit.models.diffusions.power import NO_LONG_RUN, regress
from ratefit.models.interface.emission import LongRun
from ratefit.models.interface.parameters import Held, Parameter
from ratefit.models.interface.sample import Steps


class Merton(Diffusion):
    name = "merton"
    equation = "dr = mu dt + sigma dW"
    parameters = working = (
        Parameter("mu", "level", rate_like=True, size=0.01),
        Parameter("sigma", "volatility", positive=True, rate_like=True),
    )
    densities = ("exact", *APPROXIMATIONS)

    def _drift(self, r: Floats, v: Floats) -> Any:
        return v[0]

    def _diffusion(self, r: Floats, v: Floats) -> Any:
        return v[1]

    def _exact(self, working_params: Floats, steps: Steps) -> Floats:
        return normal_log_density(*self._euler(working_params, steps))

    def _advance(self, v: Floats, r: Floats, years: float, rng: np.random.Generator) -> Floats:
        return np.asarray(r + v[0] * years + v[1] * np.sqrt(years) * rng.standard_normal(len(r)))

    def _moments(self, v: Floats, r: Floats, years: float) -> tuple[Floats, Floats]:
        return r + v[0] * years, v[1] ** 2 * years

    def _long_run(self, v: Floats) -> LongRun:
        return NO_LONG_RUN

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        return regress(steps, [1], 1)

    def _limits(self, steps: Steps, smallest: float, held: Held) -> dict[str, tuple[float, float]]:
        return {"sigma": (smallest, np.inf)}
