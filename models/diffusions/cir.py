"""Cox, Ingersoll and Ross's (1985) square-root model."""

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.diffusions.diffusion import APPROXIMATIONS, quiet
from ratefit.models.diffusions.numerics.bessel import square_root_densities
from ratefit.models.diffusions.power import NO_LONG_RUN, Reverting, polynomial_moments
from ratefit.models.interface.emission import LongRun
from ratefit.models.interface.sample import Steps


class CoxIngersollRoss(Reverting):
    """A step is a scaled noncentral chi-square, whether or not Feller's condition holds."""

    name = "cir"
    equation = "dr = kappa (theta - r) dt + sigma sqrt(r) dW"
    densities = ("exact", *APPROXIMATIONS)
    _gamma = 0.5

    @quiet
    def densities_and_scores(self, working_params: Floats, steps: Steps) -> tuple[Floats, Floats]:
        if self.density != "exact":
            return super().densities_and_scores(working_params, steps)
        densities, scores = _densities(working_params, steps.shifted(self.shift))
        _, product, sigma = working_params.T
        scores[..., 1] *= 2 / sigma**2
        scores[..., 2] = (scores[..., 2] - 2 * product * scores[..., 1]) / sigma
        return np.fmax(densities, -np.inf), scores

    def _exact(self, working_params: Floats, steps: Steps) -> Floats:
        return _densities(working_params, steps)[0]

    def _advance(self, v: Floats, r: Floats, years: float, rng: np.random.Generator) -> Floats:
        return draw_square_root(v[0], 2 * v[1] / v[2] ** 2 - 1, v[2], False, r, years, rng)

    def _moments(self, v: Floats, r: Floats, years: float) -> tuple[Floats, Floats]:
        return polynomial_moments(v[1], v[0], (0, v[2] ** 2, 0), r, years)

    def _long_run(self, v: Floats) -> LongRun:
        kappa, product, sigma = v
        if min(kappa, product) <= 0:
            return NO_LONG_RUN
        return LongRun(True, product / kappa, sigma * np.sqrt(product / 2) / kappa)


def _densities(working_params: Floats, steps: Steps) -> tuple[Floats, Floats]:
    kappa, product, sigma = working_params.T
    laws = np.array([kappa, 2 * product / sigma**2 - 1, sigma, sigma**0]).T.copy()
    densities, scores = square_root_densities(laws, False, *steps.logs, steps.years)
    return densities - steps.logs[1][:, None], scores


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
