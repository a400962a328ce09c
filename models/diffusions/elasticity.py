"""The models in which a power of the rate is a square-root process: CEV, and Marsh and Rosenfeld's."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.diffusions import power
from ratefit.models.diffusions.cir import draw_square_root
from ratefit.models.diffusions.diffusion import APPROXIMATIONS, columns, quiet
from ratefit.models.diffusions.numerics.bessel import square_root_densities
from ratefit.models.diffusions.power import PIVOT, pivoted
from ratefit.models.interface.emission import FASTEST, LongRun
from ratefit.models.interface.parameters import Held, Parameter
from ratefit.models.interface.sample import Steps

#: Nearer zero than this, the exact density loses more to rounding than the expansion does to truncation.
_LEAST_POWER = 2e-3
_VARIANCE_GAMMA = power.GAMMA._replace(usual=(0.0, 4.0))


class PowerOfSquareRoot(power.Positive):
    """With x = r / pivot, dx = x (growth - reversion (1 - x^-p) / p) dt + s x^(1 - p/2) dW.

    Then x^p is a square-root process. In this form nothing is singular at p = 0, the lognormal limit.
    """

    densities = ("exact", *APPROXIMATIONS)
    #: Whether the square-root process stays at zero whenever it can get there.
    _absorbing: bool

    @abstractmethod
    def _form(self, v: Floats) -> tuple[Any, Any, Any, Any]:
        """growth, reversion, s and p."""

    def _drift(self, r: Floats, v: Floats) -> Any:
        growth, reversion, _, p = self._form(v)
        return r * (growth - reversion * special.boxcox(np.maximum(r, 1e-100) / PIVOT, -p))

    def _diffusion(self, r: Floats, v: Floats) -> Any:
        _, _, s, p = self._form(v)
        return PIVOT * s * (r / PIVOT) ** (1 - p / 2)

    def _law(self, v: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """kappa, the Bessel order and sigma of x^p, and p."""
        growth, reversion, s, p = self._form(v)
        p = np.where(np.abs(p) < 1e-5, 1e-5, p)
        return reversion - growth * p, (2 * reversion / (p * s**2) - 1) / p, np.abs(p) * s, p

    def _exact(self, working_params: Floats, steps: Steps) -> Floats:
        laws = np.column_stack(self._law(working_params.T))
        start, end = np.log(steps.start / PIVOT), np.log(steps.end / PIVOT)
        densities = square_root_densities(laws, self._absorbing, start, end, steps.years)[0]
        densities -= np.log(steps.end)[:, None]
        if (lognormal := np.abs(laws[:, 3]) < _LEAST_POWER).any():
            densities[:, lognormal] = self._expanded(working_params[lognormal], steps)
        return densities

    def _advance(self, v: Floats, r: Floats, years: float, rng: np.random.Generator) -> Floats:
        kappa, order, sigma, p = self._law(v)
        drawn = draw_square_root(kappa, order, sigma, self._absorbing, (r / PIVOT) ** p, years, rng)
        return np.asarray(PIVOT * drawn ** (1 / p))


class ConstantElasticity(PowerOfSquareRoot):
    """Cox's (1975) process. With gamma below 1 the rate can reach zero, and stays there."""

    name = "cev"
    equation = "dr = mu r dt + sigma r^gamma dW"
    parameters = (Parameter("mu", "level"), power.SIGMA, power.GAMMA)
    working = (parameters[0], power.VOL_AT_PIVOT, power.GAMMA)
    _working_form = "vol_at_5pct = sigma 0.05^gamma"
    _absorbing = True

    def _form(self, v: Floats) -> tuple[Any, Any, Any, Any]:
        return v[0], 0.0, v[1] / PIVOT, 2 - 2 * v[2]

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        gamma = power.guess_gamma(steps, held.get("gamma"))
        x = power.clear_of_zero(steps.start, steps.end) / PIVOT
        return [*power.regress(steps, [steps.start], x**gamma), gamma]

    def to_params(self, working_params: Floats, dt: float) -> Floats:
        return pivoted(working_params, 1, -working_params[..., 2])

    def from_params(self, params: Floats, dt: float) -> Floats:
        return pivoted(params, 1, params[..., 2])

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        return param * PIVOT ** working[2]


class MarshRosenfeld(PowerOfSquareRoot):
    """As in their 1983 paper, gamma is the elasticity of the variance: twice the gamma of `ckls`."""

    name = "marsh-rosenfeld"
    equation = "dr = (beta r^(gamma - 1) + alpha r) dt + sigma r^(gamma / 2) dW"
    parameters = (Parameter("beta", "speed"), Parameter("alpha", "level"), power.SIGMA, _VARIANCE_GAMMA)
    working = (
        Parameter("reversion_at_5pct", "speed"),
        Parameter("growth_at_5pct", "level"),
        power.VOL_AT_PIVOT,
        _VARIANCE_GAMMA,
    )
    _working_form = "drift / r (growth), its fall with log r (reversion) and the diffusion (vol), at r = 5%"
    _absorbing = False

    def _form(self, v: Floats) -> tuple[Any, Any, Any, Any]:
        return v[1], v[0], v[2] / PIVOT, 2 - v[3]

    def _long_run(self, v: Floats) -> LongRun:
        kappa, order, _, _ = self._law(v)
        return super()._long_run(v) if kappa > 0 and order > -1 else power.NO_LONG_RUN

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        gamma = held.get("gamma", 2 * power.guess_gamma(steps))
        x = power.clear_of_zero(steps.start, steps.end) / PIVOT
        terms = [-PIVOT * x * special.boxcox(x, gamma - 2), PIVOT * x]
        return [*power.regress(steps, terms, x ** (gamma / 2)), gamma]

    def _limits(self, steps: Steps, smallest: float, held: Held) -> dict[str, tuple[float, float]]:
        # A drift that steepens upwards would explode, or be absorbed at zero.
        return {"reversion_at_5pct": (0.0, FASTEST / steps.dt)}

    @quiet
    def to_params(self, working_params: Floats, dt: float) -> Floats:
        reversion, growth, volatility, gamma = columns(working_params)
        inflow = reversion / np.where(gamma == 2, np.nan, 2 - gamma)
        sigma = volatility / PIVOT ** (gamma / 2)
        return np.stack([inflow * PIVOT ** (2 - gamma), growth - inflow, sigma, gamma], axis=-1)

    def from_params(self, params: Floats, dt: float) -> Floats:
        beta, alpha, sigma, gamma = columns(params)
        inflow = beta * PIVOT ** (gamma - 2)
        return np.stack([inflow * (2 - gamma), alpha + inflow, sigma * PIVOT ** (gamma / 2), gamma], axis=-1)

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        gamma = working[3]
        if column == 0:
            return param * (2 - gamma) * PIVOT ** (gamma - 2)
        return param + working[0] / (2 - gamma) if column == 1 else param * PIVOT ** (gamma / 2)
