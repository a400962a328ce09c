"""Chan, Karolyi, Longstaff and Sanders's (1992) model, and Brennan and Schwartz's (1980) case of it."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats, Ints, compiled, subroutine
from ratefit.models.diffusions import power
from ratefit.models.diffusions.numerics.expansion import along_steps, nodes_around, tabulate
from ratefit.models.diffusions.power import PIVOT, Reverting, logs_and_years, pivoted
from ratefit.models.interface.emission import LongRun
from ratefit.models.interface.kernels import DensityKernel, TieKernel
from ratefit.models.interface.parameters import Held
from ratefit.models.interface.sample import Future, Steps
from ratefit.models.interface.scores import differences, least_sizes, trials


class BrennanSchwartzDiffusion(Reverting):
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

    @property
    def kernel(self) -> DensityKernel | None:
        return density_kernel if self.density == "expansion" else None

    @property
    def scoring_kernels(self) -> tuple[DensityKernel, TieKernel] | None:
        return None if self.kernel is None else (_rough_kernel, _tie)

    def kernel_constants(self, future: Future) -> Floats:
        return np.array([future.dt, self.shift, *least_sizes(self.working)])

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        gamma = power.guess_gamma(steps, held.get("gamma"))
        return [*power.guess_reverting(steps, gamma), gamma]

    def to_params(self, working_params: Floats, dt: float) -> Floats:
        return pivoted(super().to_params(working_params, dt), 2, -working_params[..., 3])

    def from_params(self, params: Floats, dt: float) -> Floats:
        return pivoted(super().from_params(params, dt), 2, params[..., 3])

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        return _tie(column, param, working, dt)


@subroutine
def _tie(column: int, param: Any, working: Any, dt: float) -> Any:
    return param * (working[0] if column == 1 else PIVOT ** working[3])


@compiled
def density_kernel(
    working_params: Floats, start: Floats, end: Floats, periods: Ints, constants: Floats
) -> tuple[Floats, Floats]:
    """A `DensityKernel`, whose constants are dt, the shift and the parameters' `least_sizes`."""
    return _expanded(working_params, start, end, periods, constants, True)


@subroutine
def _rough_kernel(
    working_params: Floats, start: Floats, end: Floats, periods: Ints, constants: Floats
) -> tuple[Floats, Floats]:
    return _expanded(working_params, start, end, periods, constants, False)


@subroutine
def _expanded(
    working_params: Floats, start: Floats, end: Floats, periods: Ints, constants: Floats, central: bool
) -> tuple[Floats, Floats]:
    """The expansion's coordinate is the log of the rate."""
    rows, step_sizes = trials(working_params, constants[2:], central)
    log_start, log_end, years = logs_and_years(start, end, periods, constants[0], constants[1])
    z = nodes_around(log_start, log_end)
    ratio, dy, log_diffusion = (
        np.empty((len(z), len(rows))),
        np.empty((len(z), len(rows))),
        np.empty((len(z), len(rows))),
    )
    for b in range(len(rows)):
        log_volatility = np.log(rows[b, 2]) - rows[b, 3] * np.log(PIVOT)
        for node in range(len(z)):
            log_diffusion[node, b] = log_volatility + rows[b, 3] * z[node]
    for node in range(len(z)):
        rate = np.exp(z[node])
        for b in range(len(rows)):
            inverse = np.exp(-log_diffusion[node, b])
            ratio[node, b], dy[node, b] = (rows[b, 1] - rows[b, 0] * rate) * inverse, rate * inverse
    tables = tabulate(ratio, dy, log_diffusion, z.reshape((len(z), 1)))
    return differences(
        along_steps(tables, z[0], log_start, log_end, log_end, years, False), step_sizes, central
    )
