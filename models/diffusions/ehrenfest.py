"""The Ehrenfest model (Kaplun, 2010, chapter 3)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ratefit.models.arrays import Flags, Floats
from ratefit.models.diffusions import bounded, ehrenfest_grid, power
from ratefit.models.diffusions.diffusion import quiet
from ratefit.models.diffusions.numerics import urn
from ratefit.models.errors import ModelError
from ratefit.models.interface.emission import FASTEST, LongRun
from ratefit.models.interface.parameters import Held, Parameter
from ratefit.models.interface.sample import Steps


class Ehrenfest(bounded.Bounded):
    """The rate counts how many of `levels` independent two-state chains are up.

    It lives on `levels` + 1 evenly spaced rates. Observed rates are snapped to the nearest of them.
    """

    name = "ehrenfest"
    equation = "r = lower + (upper - lower) X / levels, X a birth-death chain; E dr = kappa (theta - r) dt"
    parameters = working = (
        bounded.KAPPA._replace(part=""),
        power.THETA._replace(part=""),
        bounded.LOWER,
        bounded.UPPER,
        Parameter("levels", "", positive=True, regular=False),
    )
    densities = ("grid", "euler")
    needs_profile = (
        "kappa",
    )  # the data tell how often some chain flips, which is about kappa times the levels

    def _diffusion(self, r: Floats, v: Floats) -> Any:
        kappa, theta, lower, upper, levels = v
        return np.sqrt(kappa * ((theta - lower) * (upper - r) + (upper - theta) * (r - lower)) / levels)

    def states(self, params: Floats) -> Floats:
        return np.linspace(params[2], params[3], round(params[4]) + 1)

    def check(self, params: Held) -> None:
        super().check(params)
        if not float(params.get("levels", 1)).is_integer():
            raise ModelError(f"In ehrenfest, levels must be a whole number; got {params['levels']:g}.")

    def outside(self, rates: Floats, held: Held) -> Flags:
        return super().outside(rates, {name: held[name] + by for name, by in _SLACK.items() if name in held})

    def _exact(self, working_params: Floats, steps: Steps) -> Floats:
        return np.column_stack(
            [urn.Snapped(steps, *row[2:]).log_densities(*row[:2]) for row in working_params]
        )

    def densities_and_scores(self, working_params: Floats, steps: Steps) -> tuple[Floats, Floats]:
        """The likelihood moves in jumps with the grid, so it has no slope there."""
        if self.density == "euler":
            return super().densities_and_scores(working_params, steps)
        by_regime = [urn.Snapped(steps, *row[2:]).densities_and_scores(*row[:2]) for row in working_params]
        densities, scores = (np.stack(part, axis=1) for part in zip(*by_regime, strict=True))
        return densities, np.concatenate([scores, np.zeros((*densities.shape, 3))], axis=-1)

    def tail_probs(self, working_params: Floats, steps: Steps) -> tuple[Floats, Floats]:
        if self.density == "euler":
            return super().tail_probs(working_params, steps)
        below, above = np.stack(
            [urn.Snapped(steps, *row[2:]).tails(*row[:2]) for row in working_params], axis=-1
        )
        return below, above

    def _advance(self, v: Floats, r: Floats, years: float, rng: np.random.Generator) -> Floats:
        kappa, theta, lower, upper, levels = v
        up = urn.snap(r, lower, upper, levels)
        rise, fall = urn.flips(kappa, (theta - lower) / (upper - lower), years)
        up = up - rng.binomial(up, fall) + rng.binomial(np.rint(levels).astype(np.int64) - up, rise)
        return np.asarray(lower + (upper - lower) * up / levels)

    def _moments(self, v: Floats, r: Floats, years: float) -> tuple[Floats, Floats]:
        kappa, theta, lower, upper, levels = v
        variance = np.array([theta * (upper + lower) - 2 * lower * upper, upper + lower - 2 * theta, 0])
        return power.polynomial_moments(kappa * theta, kappa, list(variance * kappa / levels), r, years)

    def _long_run(self, v: Floats) -> LongRun:
        """A binomial law."""
        _, theta, lower, upper, levels = v
        return LongRun(True, theta, np.sqrt((theta - lower) * (upper - theta) / levels))

    def stationary_density(self, params: Floats, rates: Floats) -> Floats:
        forever = Steps(np.full(len(rates), params[2]), rates, np.ones(len(rates), np.int64), np.inf)
        return np.exp(self._exact(params[None], forever)[:, 0])

    @quiet
    def estimate_bounds(self, steps: Steps, held: Held) -> dict[str, float]:
        return ehrenfest_grid.choose_grid(steps, held)

    @quiet
    def bound_interval(
        self, steps: Steps, held: Held, settled: Held, name: str, drop: float
    ) -> tuple[float, float]:
        return ehrenfest_grid.profile(steps, held, settled, name, drop)

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        grid = [held[name] for name in ("lower", "upper", "levels")]
        return [*urn.Snapped(steps, *grid).guess(), *grid]

    def _limits(self, steps: Steps, smallest: float, held: Held) -> dict[str, tuple[float, float]]:
        margin = 1e-4 * (held["upper"] - held["lower"])
        return {
            "kappa": (1e-3 / steps.years.sum(), FASTEST / steps.dt),
            "theta": (held["lower"] + margin, held["upper"] - margin),
        }


#: A rate may sit on a bound, up to rounding.
_SLACK = {"lower": -1e-12, "upper": 1e-12}
