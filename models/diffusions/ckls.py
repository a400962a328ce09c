"""Chan, Karolyi, Longstaff and Sanders's (1992) model, and Brennan and Schwartz's (1980) case of it."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.diffusions import power
from ratefit.models.diffusions.power import PIVOT, Reverting, pivoted
from ratefit.models.interface.emission import LongRun
from ratefit.models.interface.parameters import Held
from ratefit.models.interface.sample import Steps


class BrennanSchwartz(Reverting):
    name = "brennan-schwartz"
    equation = "dr = kappa (theta - r) dt + sigma r dW"
    _gamma = 1.0

    def _moments(self, v: Floats, r: Floats, years: float) -> tuple[Floats, Floats]:
        return power.polynomial_moments(v[1], v[0], (0, 0, v[2] ** 2), r, years)

    def _long_run(self, v: Floats) -> LongRun:
        """An inverse gamma law."""
        kappa, product, sigma = v
        shape = 1 + 2 * kappa / sigma**2
        if min(shape, product) <= 0:
            return power.NO_LONG_RUN
        mean = product / kappa if shape > 1 else np.nan
        return LongRun(True, mean, mean / np.sqrt(shape - 2) if shape > 2 else np.nan)


class Ckls(Reverting):
    """Regimes share gamma."""

    name = "ckls"
    equation = "dr = kappa (theta - r) dt + sigma r^gamma dW"
    parameters = (power.KAPPA, power.THETA, power.SIGMA, power.GAMMA)
    working = (power.KAPPA, power.KAPPA_THETA, power.VOL_AT_PIVOT, power.GAMMA)
    _working_form = "kappa_theta = kappa theta and vol_at_5pct = sigma 0.05^gamma"
    restrictions = MappingProxyType(
        {
            "merton": {"kappa": 0.0, "gamma": 0.0},
            "vasicek": {"gamma": 0.0},
            "cir": {"gamma": 0.5},
            "dothan": {"kappa": 0.0, "kappa_theta": 0.0, "gamma": 1.0},
            "gbm": {"kappa_theta": 0.0, "gamma": 1.0},
            "brennan-schwartz": {"gamma": 1.0},
            "cir-variable-rate": {"kappa": 0.0, "kappa_theta": 0.0, "gamma": 1.5},
            "cev": {"kappa_theta": 0.0},
        }
    )

    def _diffusion(self, r: Floats, v: Floats) -> Any:
        return v[2] * (r / PIVOT) ** v[3]

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        gamma = power.guess_gamma(steps, held.get("gamma"))
        return [*power.guess_reverting(steps, gamma), gamma]

    def to_params(self, working_params: Floats, dt: float) -> Floats:
        return pivoted(super().to_params(working_params, dt), 2, -working_params[..., 3])

    def from_params(self, params: Floats, dt: float) -> Floats:
        return pivoted(super().from_params(params, dt), 2, params[..., 3])

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        return param * (working[0] if column == 1 else PIVOT ** working[3])
