"""Vasicek's process as a shadow rate under a soft floor, which is still a diffusion."""

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.conditional.emission import Conditional
from ratefit.models.conditional.form import ConditionalForm
from ratefit.models.conditional.kernels import step
from ratefit.models.conditional.long_run import floored_moments
from ratefit.models.diffusions.vasicek import Vasicek
from ratefit.models.interface.continuous_time import ContinuousTime
from ratefit.models.interface.sample import Future, Sample, Steps

_VASICEK = Vasicek()


class FlooredVasicek(Conditional, ContinuousTime):
    """dx = kappa (theta - x) dt + sigma dW. The rate's drift and diffusion follow by Ito's lemma."""

    def __init__(self) -> None:
        super().__init__(ConditionalForm("vasicek", ("floor",)))

    def equations(self) -> list[str]:
        return ["dx = kappa (theta - x) dt + sigma dW", *super().equations()]

    def log_densities(self, working_params: Floats, steps: Steps) -> Floats:
        return super().log_densities(working_params, Sample(steps.start, steps.end, steps.periods, steps.dt))

    def drift(self, params: Floats, rates: Floats) -> Floats:
        kappa, theta, sigma, lower, width = np.moveaxis(params, -1, 0)
        slope, curvature = _derivatives(params, rates)
        shadow_drift = kappa * (theta - step.to_shadow(rates, lower, width))
        return np.asarray(slope * shadow_drift + curvature * sigma**2 / 2)

    def diffusion(self, params: Floats, rates: Floats) -> Floats:
        return np.asarray(params[..., 2] * _derivatives(params, rates)[0])

    def moments(self, params: Floats, rates: Floats, years: float) -> tuple[Floats, Floats]:
        mean, variance = _VASICEK.moments(params[:3], step.to_shadow(rates, *params[3:]), years)
        return floored_moments(mean, np.sqrt(variance), *params[3:])

    def stationary_density(self, params: Floats, rates: Floats) -> Floats:
        density = _VASICEK.stationary_density(params[:3], step.to_shadow(rates, *params[3:]))
        return np.asarray(density * (rates > params[3]) / _derivatives(params, rates)[0])

    def draw_paths(
        self,
        working_params: Floats,
        regimes: Ints,
        start: Floats,
        periods: Ints,
        dt: float,
        rng: np.random.Generator,
    ) -> Floats:
        carried = np.empty((*working_params.shape[:2], 0))
        return self.simulate(working_params, regimes, start, carried, Future(periods, dt), rng)[0]


def _derivatives(params: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """The first and second derivatives of the rate in the shadow rate."""
    height, width = np.maximum(rates - params[..., 3], step.TINY), params[..., 4]
    total = 4 * height**2 + width**2
    return 4 * height**2 / total, 32 * width**2 * (height / total) ** 3
