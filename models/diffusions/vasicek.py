"""Vasicek's model in its exact autoregressive form."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ratefit.models.arrays import Flags, Floats, Ints, subroutine
from ratefit.models.diffusions.numerics import autoregression, regression
from ratefit.models.diffusions.numerics.information import normal_information
from ratefit.models.interface.capabilities import (
    ApproximateInformation,
    ExactMoments,
    SupportsEM,
)
from ratefit.models.interface.continuous_time import ContinuousTime
from ratefit.models.interface.emission import LongRun
from ratefit.models.interface.kernels import DensityKernel, EMKernels, InformationKernel, TieKernel
from ratefit.models.interface.parameters import Held, Parameter, Prior
from ratefit.models.interface.sample import Sample, Steps


class Vasicek(ContinuousTime, SupportsEM, ApproximateInformation, ExactMoments):
    """dr = kappa (theta - r) dt + sigma dW, which over one period is exactly

        r' = rho r + intercept + sd e,    e standard normal,

    with rho = exp(-kappa dt), intercept = theta (1 - rho) and sd^2 = sigma^2 (1 - rho^2) / (2 kappa).
    """

    name = "vasicek"
    equation = "dr = kappa (theta - r) dt + sigma dW"
    parameters = (
        Parameter("kappa", "speed"),
        Parameter("theta", "level", rate_like=True),
        Parameter("sigma", "volatility", positive=True, rate_like=True),
    )
    working = (
        Parameter("rho", "speed"),
        Parameter("intercept", "level", rate_like=True),
        Parameter("sd", "volatility", positive=True, rate_like=True),
    )
    # The drift is linear already, so Shoji and Ozaki's density is the exact one.
    densities = ("exact", "shoji-ozaki", "euler")
    autoregressive = True
    linear_drift = True
    exact_at_any_horizon = True

    @property
    def kernel(self) -> DensityKernel:
        return autoregression.density_kernel

    def equations(self) -> list[str]:
        return [self.equation, "r' = rho r + intercept + sd e over one period, with e standard normal"]

    def configured(self, *, shift: float = 0.0, density: str | None = None) -> "Vasicek":
        if density == "euler":
            return _EulerVasicek()
        return super().configured(density=None if density == "shoji-ozaki" else density)

    def drift(self, params: Floats, rates: Floats) -> Floats:
        return np.asarray(params[..., 0] * (params[..., 1] - rates))

    def diffusion(self, params: Floats, rates: Floats) -> Floats:
        return np.asarray(params[..., 2] * np.ones_like(rates))

    def moments(self, params: Floats, rates: Floats, years: float) -> tuple[Floats, Floats]:
        rho, intercept, sd = Vasicek.from_params(self, params, years)
        return rho * rates + intercept, np.full(np.shape(rates), sd**2)

    def moment_matrices(self, working_params: Floats, rate: float, dt: float) -> Floats:
        rho, intercept, sd = np.moveaxis(working_params, -1, 0)
        drift = intercept + (rho - 1) * rate
        growth = np.zeros((*rho.shape, 3, 3))
        growth[..., 0, 0] = 1
        growth[..., 1, :2] = np.stack([drift, rho], axis=-1)
        growth[..., 2, :] = np.stack([drift**2 + sd**2, 2 * drift * rho, rho**2], axis=-1)
        return growth

    def stationary_density(self, params: Floats, rates: Floats) -> Floats:
        kappa, theta, sigma = params
        sd = sigma / np.sqrt(2 * kappa) if kappa > 0 else np.nan
        return np.asarray(np.exp(-0.5 * ((rates - theta) / sd) ** 2 - autoregression.LOG_ROOT_TWO_PI) / sd)

    def log_densities(self, working_params: Floats, steps: Steps) -> Floats:
        return autoregression.log_densities(working_params, steps.start, steps.end, steps.periods, False)[0]

    def densities_and_scores(self, working_params: Floats, steps: Steps) -> tuple[Floats, Floats]:
        return autoregression.log_densities(working_params, steps.start, steps.end, steps.periods, True)

    def to_params(self, working_params: Floats, dt: float) -> Floats:
        rho, intercept, sd = np.moveaxis(working_params, -1, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            kappa = np.where(rho > 0, -np.log(rho) / dt, np.nan)
            theta = np.where((rho > 0) & (rho != 1), intercept / (1 - rho), np.nan)
        return np.stack([kappa, theta, sd / _sd_per_sigma(kappa, dt)], axis=-1)

    def from_params(self, params: Floats, dt: float) -> Floats:
        kappa, theta, sigma = np.moveaxis(params, -1, 0)
        intercept = -theta * np.expm1(-kappa * dt)
        return np.stack([np.exp(-kappa * dt), intercept, sigma * _sd_per_sigma(kappa, dt)], axis=-1)

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        return _exact_tie(column, param, working, dt)

    def tail_probs(self, working_params: Floats, steps: Steps) -> tuple[Floats, Floats]:
        shocks = autoregression.shocks(working_params, steps.start, steps.end, steps.periods)
        return special.ndtr(shocks), special.ndtr(-shocks)

    def draw_paths(
        self,
        working_params: Floats,
        regimes: Ints,
        start: Floats,
        periods: Ints,
        dt: float,
        rng: np.random.Generator,
    ) -> Floats:
        return autoregression.paths(
            working_params, regimes, start, periods, rng.standard_normal(regimes.shape)
        )

    def guess(self, steps: Steps, held: Held) -> Floats:
        drift = np.sum(steps.end - steps.start) / np.sum(steps.periods)
        rho = 1 - 1 / np.sum(steps.periods)  # not 1 itself, where theta is undefined
        return np.array([rho, drift + (1 - rho) * steps.start.mean(), steps.typical_change])

    def limits(self, steps: Steps, guess: Floats, smallest_sd: float, held: Held) -> tuple[Floats, Floats]:
        return np.array([-np.inf, -np.inf, smallest_sd]), np.full(3, np.inf)

    def priors(self, steps: Steps, guess: Floats) -> dict[str, Prior]:
        change = steps.typical_change
        # 1 - rho of a stationary series is about change^2 / (2 var): the first term covers any that fast.
        spread = max(float(steps.start.std()), change / 2)
        rho_scale = min(1.0, max(change**2 / spread**2, 2 * steps.dt))
        level = float(np.sqrt(np.mean(steps.start**2)))
        return {
            "rho": {"dist": "Normal", "mu": 1.0, "sigma": rho_scale},
            "intercept": {"dist": "Normal", "mu": 0.0, "sigma": change + rho_scale * level},
            "sd": {"dist": "LogNormal", "mu": float(np.log(change)), "sigma": 1.5},
        }

    def long_run(
        self, working_params: Floats, transition: Floats, stationary_probs: Floats, dt: float
    ) -> LongRun:
        """Stationary if E log|rho| < 0 (Brandt's condition); the moments solve linear equations."""
        rho, intercept, sd = working_params.T
        with np.errstate(divide="ignore"):
            stationary = bool(np.sum(special.xlogy(stationary_probs, np.abs(rho))) < 0)

        def moment(growth: Floats, inflow: Floats) -> Floats:
            """E[r^k; the next regime is j], from m = P' (growth m + inflow)."""
            carry = transition.T * growth
            if not stationary or np.abs(np.linalg.eigvals(np.abs(carry))).max() >= 1 - 1e-14:
                return np.full(len(rho), np.nan)
            return np.asarray(np.linalg.solve(np.eye(len(rho)) - carry, transition.T @ inflow), float)

        first = moment(rho, intercept * stationary_probs)
        inflow = (intercept**2 + sd**2) * stationary_probs + 2 * rho * intercept * first
        variance = moment(rho**2, inflow).sum() - first.sum() ** 2
        return LongRun(stationary, float(first.sum()), float(np.sqrt(np.maximum(variance, 0))))

    def information_on(self, sample: Sample) -> tuple[InformationKernel, Floats, Floats]:
        terms = self.regression_terms(sample) * np.sqrt(sample.periods)[:, None]
        return normal_information, terms, np.empty(0)

    @property
    def scoring_kernels(self) -> tuple[DensityKernel, TieKernel]:
        return self.kernel, _exact_tie

    def rough_densities_and_scores(self, working_params: Floats, sample: Sample) -> tuple[Floats, Floats]:
        return self.densities_and_scores(working_params, sample)

    def features(self, steps: Steps) -> Floats:
        return regression.features(steps, self.origin)

    def maximize(
        self, sums: Floats, working_params: Floats, switches: Flags, lower: Floats, upper: Floats
    ) -> Floats:
        # One regime needs it once, which is not worth a compilation.
        maximize = regression.maximize.__wrapped__ if len(sums) == 1 else regression.maximize  # type: ignore[attr-defined]
        return np.asarray(maximize(sums, self.origin, working_params, switches, lower, upper))

    def equivalent_sample(self, sums: Floats, gap_lengths: Ints, dt: float) -> tuple[Sample, Floats]:
        return regression.equivalent_sample(sums, gap_lengths, dt, self.origin)

    def em_kernels(self, steps: Steps) -> tuple[EMKernels, Floats, Floats]:
        kernels = autoregression.one_period_densities, regression.weighted_sums, regression.maximize
        return (
            kernels,
            np.array([steps.start, steps.end]),
            np.array([steps.start - self.origin, steps.end - steps.start]),
        )


class _EulerVasicek(Vasicek):
    """The same autoregression, read as one Euler step a period."""

    _density = "euler"

    def to_params(self, working_params: Floats, dt: float) -> Floats:
        rho, intercept, sd = np.moveaxis(working_params, -1, 0)
        theta = intercept / np.where(rho != 1, 1 - rho, np.nan)
        return np.stack([(1 - rho) / dt, theta, sd / np.sqrt(dt)], axis=-1)

    def from_params(self, params: Floats, dt: float) -> Floats:
        kappa, theta, sigma = np.moveaxis(params, -1, 0)
        return np.stack([1 - kappa * dt, kappa * theta * dt, sigma * np.sqrt(dt)], axis=-1)

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        return _euler_tie(column, param, working, dt)

    @property
    def scoring_kernels(self) -> tuple[DensityKernel, TieKernel]:
        return self.kernel, _euler_tie


@subroutine
def _exact_tie(column: int, param: Any, working: Any, dt: float) -> Any:
    if column == 0:
        return np.exp(-param * dt)
    rho = working[0]
    return param * (1 - rho) if column == 1 else param * (dt * (rho**2 - 1) / (2 * np.log(rho))) ** 0.5


@subroutine
def _euler_tie(column: int, param: Any, working: Any, dt: float) -> Any:
    if column == 0:
        return 1 - param * dt
    return param * (1 - working[0]) if column == 1 else param * dt**0.5


def _sd_per_sigma(kappa: Floats, dt: float) -> Floats:
    return np.asarray(np.sqrt(dt * special.exprel(-2 * kappa * dt)))
