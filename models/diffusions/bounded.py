"""What Kaplun's (2010) two models share: a linear drift between two bounds."""

from typing import Any

import numpy as np

from ratefit.models.arrays import Flags, Floats
from ratefit.models.diffusions.diffusion import Diffusion
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Held, Parameter
from ratefit.models.interface.sample import Steps

KAPPA = Parameter("kappa", "speed", positive=True)
LOWER = Parameter("lower", "", rate_like=True, size=0.005, regular=False)
UPPER = LOWER._replace(name="upper")

#: An estimated bound is sought within this many ranges of the data. Further off, it has no effect.
FURTHEST = 20.0


class Bounded(Diffusion):
    """kappa and theta come first."""

    linear_drift = True

    def _drift(self, r: Floats, v: Floats) -> Any:
        return v[0] * (v[1] - r)

    def _bounds(self, v: Floats) -> tuple[Any, Any]:
        at = self.working.index(LOWER)
        return v[at], v[at + 1]

    def check(self, params: Held) -> None:
        super().check(params)
        given = [params[name] for name in ("lower", "theta", "upper") if name in params]
        if (np.diff(given) <= 0).any():
            raise ModelError(f"In {self.name}, lower must be below theta, and theta below upper.")

    def outside(self, rates: Floats, held: Held) -> Flags:
        return (rates <= held.get("lower", -np.inf)) | (rates >= held.get("upper", np.inf))


def covered(steps: Steps, held: Held) -> tuple[float, float]:
    """The least interval that the bounds must hold."""
    points = [*steps.extremes, held.get("theta", steps.extremes[0])]
    return min(points), max(points)


def guess_kappa(steps: Steps) -> float:
    """From the variance of the changes against that of the level, which is never negative."""
    return min(steps.typical_change**2 / (2 * float(steps.start.var()) + 1e-300), 1.0) / steps.dt
