"""Cox, Ingersoll and Ross's (1985) square-root model."""

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats, Ints, compiled
from ratefit.models.diffusions.diffusion import APPROXIMATIONS, quiet
from ratefit.models.diffusions.numerics.bessel import square_root_densities
from ratefit.models.diffusions.power import (
    NO_LONG_RUN,
    Reverting,
    logs_and_years,
    polynomial_moments,
    product_tie,
)
from ratefit.models.interface.emission import LongRun
from ratefit.models.interface.kernels import DensityKernel, TieKernel
from ratefit.models.interface.sample import Future, Steps


class CoxIngersollRoss(Reverting):
    """A step is a scaled noncentral chi-square, whether or not Feller's condition holds."""

    name = "cir"
    equation = "dr = kappa (theta - r) dt + sigma sqrt(r) dW"
    densities = ("exact", *APPROXIMATIONS)
    _gamma = 0.5

    @property
    def kernel(self) -> DensityKernel | None:
        return density_kernel if self.density == "exact" else None

    @property
    def scoring_kernels(self) -> tuple[DensityKernel, TieKernel] | None:
        return None if self.kernel is None else (self.kernel, product_tie)

    def kernel_constants(self, future: Future) -> Floats:
        return np.array([future.dt, self.shift])

    @quiet
    def densities_and_scores(self, working_params: Floats, steps: Steps) -> tuple[Floats, Floats]:
        if self.density != "exact":
            return super().densities_and_scores(working_params, steps)
        steps = steps.shifted(self.shift)
        return _densities(np.ascontiguousarray(working_params), *steps.logs, steps.years)

    def _exact(self, working_params: Floats, steps: Steps) -> Floats:
        return _densities(working_params, *steps.logs, steps.years)[0]

    def _advance(self, v: Floats, r: Floats, years: float, rng: np.random.Generator) -> Floats:
        return draw_square_root(v[0], 2 * v[1] / v[2] ** 2 - 1, v[2], False, r, years, rng)

    def _moments(self, v: Floats, r: Floats, years: float) -> tuple[Floats, Floats]:
        return polynomial_moments(v[1], v[0], (0, v[2] ** 2, 0), r, years)

    def _long_run(self, v: Floats) -> LongRun:
        kappa, product, sigma = v
        if min(kappa, product) <= 0:
            return NO_LONG_RUN
        return LongRun(True, product / kappa, sigma * np.sqrt(product / 2) / kappa)


@compiled
def _densities(
    working_params: Floats, log_start: Floats, log_end: Floats, years: Floats
) -> tuple[Floats, Floats]:
    laws = np.empty((len(working_params), 4))
    for i in range(len(laws)):
        kappa, product, sigma = working_params[i, 0], working_params[i, 1], working_params[i, 2]
        laws[i, 0], laws[i, 1], laws[i, 2], laws[i, 3] = kappa, 2 * product / sigma**2 - 1, sigma, 1.0
    densities, scores = square_root_densities(laws, False, log_start, log_end, years)
    for i in range(len(laws)):
        product, inverse = working_params[i, 1], 1 / working_params[i, 2]
        for t in range(len(years)):
            density = densities[t, i] - log_end[t]
            densities[t, i] = density if density > -np.inf else -np.inf  # NaN is a step that cannot happen
            scores[t, i, 1] *= 2 * inverse * inverse
            scores[t, i, 2] = (scores[t, i, 2] - 2 * product * scores[t, i, 1]) * inverse
    return densities, scores


@compiled
def density_kernel(
    working_params: Floats, start: Floats, end: Floats, periods: Ints, constants: Floats
) -> tuple[Floats, Floats]:
    """A `DensityKernel`, whose constants are dt and the shift."""
    return _densities(working_params, *logs_and_years(start, end, periods, constants[0], constants[1]))


def draw_square_root(
    kappa: Floats,
    order: Floats,
    sigma: Floats,
    absorbing: bool,
    y: Floats,
    years: float,
    rng: np.random.Generator,
) -> Floats:
    """An exact step of the process in `square_root_densities`."""
    c = 2 / (sigma**2 * years * special.exprel(-kappa * years))
    u, alive = c * y * np.exp(-kappa * years), np.ones(len(y), bool)
    absorbed = order < 0 if absorbing else order <= -1
    if absorbed.any():
        # It survives if a gamma variable falls short of u, and then goes on from what is left.
        u = u - rng.standard_gamma(np.where(absorbed, -order, 0))
        alive, order = ~absorbed | (u > 0), np.where(absorbed, 0, order)
    finite = u < 1e18  # beyond it the noise is below rounding, and NumPy's Poisson draw fails
    drawn = rng.noncentral_chisquare(2 * order + 2, 2 * np.where(finite, np.maximum(u, 0), 0)) / 2
    return np.where(alive, np.maximum(np.where(finite, drawn, u + order) / c, 1e-300), 0.0)
