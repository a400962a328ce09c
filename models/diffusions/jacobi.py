"""The Jacobi diffusion (Kaplun, 2010, chapter 4)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.diffusions import bounded, power
from ratefit.models.diffusions.diffusion import APPROXIMATIONS
from ratefit.models.diffusions.numerics import jacobi_density
from ratefit.models.interface.emission import FASTEST, LongRun
from ratefit.models.interface.parameters import Held, Prior
from ratefit.models.interface.sample import Sample, Steps


class Jacobi(bounded.Bounded):
    name = "jacobi"
    equation = "dr = kappa (theta - r) dt + sigma sqrt((r - lower) (upper - r)) dW"
    parameters = working = (bounded.KAPPA, power.THETA, power.SIGMA, bounded.LOWER, bounded.UPPER)
    densities = ("spectral", *APPROXIMATIONS)
    needs_profile = ("sigma",)

    def _diffusion(self, r: Floats, v: Floats) -> Any:
        return v[2] * np.sqrt((r - v[3]) * (v[4] - r))

    def _exact(self, working_params: Floats, steps: Steps) -> Floats:
        return jacobi_density.log_densities(working_params, steps)

    def _moments(self, v: Floats, r: Floats, years: float) -> tuple[Floats, Floats]:
        kappa, theta, sigma, lower, upper = v
        variance = sigma**2 * np.array([-lower * upper, lower + upper, -1])
        return power.polynomial_moments(kappa * theta, kappa, list(variance), r, years)

    def _long_run(self, v: Floats) -> LongRun:
        """A beta law."""
        kappa, theta, sigma, lower, upper = v
        return LongRun(True, theta, np.sqrt((theta - lower) * (upper - theta) / (1 + 2 * kappa / sigma**2)))

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        low, high = bounded.covered(steps, held)
        lower, upper = held.get("lower", low - (high - low) / 20), held.get("upper", high + (high - low) / 2)
        below = power.clear_of_zero(steps.start - lower, steps.end - lower)
        above = power.clear_of_zero(upper - steps.start, upper - steps.end)
        sigma = power.regress(steps, [1], np.sqrt(below * above))[-1]
        return bounded.guess_kappa(steps), float(steps.start.mean()), sigma, lower, upper

    def _limits(self, steps: Steps, smallest: float, held: Held) -> dict[str, tuple[float, float]]:
        """A bound that could touch a rate would make the likelihood infinite, so it stays a rounding away."""
        low, high = bounded.covered(steps, held)
        gap, far = max(smallest * np.sqrt(3 * steps.dt), 1e-5), bounded.FURTHEST * (high - low)
        margin = 1e-4 * (high - low)
        return {
            "kappa": (1e-3 / steps.years.sum(), FASTEST / steps.dt),
            "theta": (held.get("lower", low - gap) + margin, held.get("upper", high + gap) - margin),
            "sigma": (smallest / far, np.inf),
            "lower": (low - far, low - gap),
            "upper": (high + gap, high + far),
        }

    def priors(self, steps: Sample, guess: Floats) -> dict[str, Prior]:
        low, high = steps.extremes
        centres = {"theta": float(guess[1]), "lower": low, "upper": high}
        spreads = {"theta": high - low, "lower": 5 * (high - low), "upper": 5 * (high - low)}
        return super().priors(steps, guess) | {
            name: {"dist": "Normal", "mu": centres[name], "sigma": spreads[name]} for name in centres
        }
