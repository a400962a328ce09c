"""Ait-Sahalia's (1996) nonlinear drift, with the power diffusion of his 1999 paper."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.diffusions import power
from ratefit.models.diffusions.diffusion import columns
from ratefit.models.diffusions.power import PIVOT, pivoted
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Held, Parameter
from ratefit.models.interface.sample import Steps

_SQUARE, _INVERSE = Parameter("alpha2", "", size=10.0), Parameter("alpha_m1", "", size=1e-6)


class AitSahalia(power.Positive):
    """The four powers of r are nearly collinear, so the drift is estimated as its tangent and two bends."""

    name = "ait-sahalia"
    equation = "dr = (alpha2 r^2 + alpha1 r + alpha0 + alpha_m1 / r) dt + sigma r^gamma dW"
    parameters = (
        _SQUARE,
        Parameter("alpha1", "speed"),
        Parameter("alpha0", "level"),
        _INVERSE,
        power.SIGMA,
        power.GAMMA,
    )
    working = (
        _SQUARE,
        Parameter("slope_at_5pct", "speed"),
        Parameter("drift_at_5pct", "level", rate_like=True, size=1e-3),
        _INVERSE,
        power.VOL_AT_PIVOT,
        power.GAMMA,
    )
    _working_form = "the drift, its slope and the diffusion (vol) at r = 5%"

    def _drift(self, r: Floats, v: Floats) -> Any:
        away = r - PIVOT
        return v[2] + v[1] * away + (v[0] + v[3] / (PIVOT**2 * r)) * away**2

    def _diffusion(self, r: Floats, v: Floats) -> Any:
        return v[4] * (r / PIVOT) ** v[5]

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        gamma = power.guess_gamma(steps, held.get("gamma"))
        kappa, product, volatility = power.guess_reverting(steps, gamma)
        return 0.0, -kappa, product - kappa * PIVOT, 0.0, volatility, gamma

    def _limits(self, steps: Steps, smallest: float, held: Held) -> dict[str, tuple[float, float]]:
        return {"alpha_m1": (0.0, np.inf), "alpha2": (-np.inf, 0.0)}

    def check(self, params: Held) -> None:
        super().check(params)
        if params.get("alpha_m1", 0) < 0 or params.get("alpha2", 0) > 0:
            raise ModelError(
                "In ait-sahalia, alpha_m1 cannot be negative nor alpha2 positive: the rate would be driven "
                "to zero, or explode."
            )

    def to_params(self, working_params: Floats, dt: float) -> Floats:
        params = pivoted(working_params, 4, -working_params[..., 5])
        for column in (1, 2):
            params[..., column] -= self.tied(column, 0.0, list(columns(working_params)), dt)
        return params

    def from_params(self, params: Floats, dt: float) -> Floats:
        working_params = np.array(params, float)
        for column in (1, 2, 4):
            working_params[..., column] = self.tied(
                column, params[..., column], list(columns(working_params)), dt
            )
        return working_params

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        square, slope, _, inverse, _, gamma = working
        if column == 1:
            return param + 2 * square * PIVOT - inverse / PIVOT**2
        if column == 2:
            return param + slope * PIVOT - square * PIVOT**2 + 2 * inverse / PIVOT
        return param * PIVOT**gamma
