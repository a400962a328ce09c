"""The stochastic logistic rate (Lin, 2013, chapters 4 and 5)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.diffusions import power
from ratefit.models.errors import ModelError
from ratefit.models.interface.emission import FASTEST, LongRun
from ratefit.models.interface.parameters import Held
from ratefit.models.interface.sample import Sample, Steps


class LogisticDiffusion(power.Reverting):
    name = "logistic"
    equation = "dr = kappa r (theta - r) dt + sigma r dW"
    working = (power.KAPPA, power.KAPPA_THETA._replace(rate_like=False, size=1.0), power.SIGMA)
    linear_drift = False
    _gamma = 1.0

    def _drift(self, r: Floats, v: Floats) -> Any:
        return r * (v[1] - v[0] * r)

    def _long_run(self, v: Floats) -> LongRun:
        """A gamma law, whose mean is below theta."""
        kappa, product, sigma = v
        shape = 2 * product / sigma**2 - 1
        if min(kappa, shape) <= 0:
            return power.NO_LONG_RUN
        scale = sigma**2 / (2 * kappa)
        return LongRun(True, shape * scale, np.sqrt(shape) * scale)

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        logs = Steps(np.log(steps.start), np.log(steps.end), steps.periods, steps.dt)
        kappa, growth, sigma = power.regress(logs, [-steps.start, 1], 1)
        return max(kappa, 0.1), growth + sigma**2 / 2, sigma

    def _limits(self, steps: Steps, smallest: float, held: Held) -> dict[str, tuple[float, float]]:
        return {
            "kappa": (0.0, np.inf),
            "kappa_theta": (-np.inf, FASTEST / steps.dt),
        }

    def stationary_limits(self, sample: Sample, held: Held) -> dict[str, tuple[float, float]]:
        """Near theta the speed of reversion is kappa theta."""
        limits = super().stationary_limits(sample, held)["kappa"]
        return {"kappa": limits, "kappa_theta": limits}

    def check(self, params: Held) -> None:
        power.Positive.check(self, params)
        if params.get("kappa", 0) < 0:
            raise ModelError("In logistic, kappa cannot be negative: the rate would explode.")
