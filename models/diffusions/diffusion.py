"""A whole model from a drift and a diffusion. A subclass replaces whatever it knows in closed form."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats, Ints
from ratefit.models.diffusions.numerics import expansion, polynomial, substeps
from ratefit.models.diffusions.numerics.lattice import Lattice
from ratefit.models.diffusions.numerics.quadrature import Integrals
from ratefit.models.diffusions.numerics.scale import Scale
from ratefit.models.interface.capabilities import ExactMoments
from ratefit.models.interface.continuous_time import ContinuousTime
from ratefit.models.interface.emission import LongRun
from ratefit.models.interface.parameters import Held
from ratefit.models.interface.sample import Steps
from ratefit.models.interface.scores import numerical_scores

APPROXIMATIONS = ("expansion", "shoji-ozaki", "euler")

quiet = np.errstate(all="ignore")


def columns(array: Floats) -> Floats:
    """One array for each parameter."""
    return array.T if array.ndim < 3 else np.moveaxis(array, -1, 0)


def normal_log_density(miss: Floats, variance: Floats) -> Floats:
    """The normal log-density of a value that is `miss` from its mean."""
    return np.asarray(-0.5 * (np.log(2 * np.pi * variance) + miss**2 / variance))


class Diffusion(ContinuousTime, ExactMoments):
    """Methods with an underscore see the shifted rate, and working values rather than parameters."""

    densities: tuple[str, ...] = APPROXIMATIONS
    #: What the working parameters are, where they differ.
    _working_form = ""

    @abstractmethod
    def _drift(self, r: Floats, v: Floats) -> Any:
        """`v` has the parameters along its first axis."""

    @abstractmethod
    def _diffusion(self, r: Floats, v: Floats) -> Any: ...

    @abstractmethod
    def _guess(self, steps: Steps, held: Held) -> Sequence[float]: ...

    def _exact(self, working_params: Floats, steps: Steps) -> Floats:
        """The first of `densities`."""
        return self._expanded(working_params, steps)

    def _bounds(self, v: Floats) -> tuple[Any, Any]:
        return self.domain

    def _limits(self, steps: Steps, smallest: float, held: Held) -> dict[str, tuple[float, float]]:
        """By working parameter, where there are any. `smallest` is the least diffusion to allow."""
        return {}

    def _advance(self, v: Floats, r: Floats, years: float, rng: np.random.Generator) -> Floats:
        return substeps.advance(
            lambda x: self._drift(x, v), lambda x: self._diffusion(x, v), self._bounds(v), r, years, rng
        )

    def _moments(self, v: Floats, r: Floats, years: float) -> tuple[Floats, Floats]:
        return self._lattice(v[None]).moments(r, years)

    def _long_run(self, v: Floats) -> LongRun:
        return self._lattice(v[None]).long_run(np.zeros((1, 1)))

    def equations(self) -> list[str]:
        return [
            *super().equations(),
            *([f"estimated with {self._working_form}"] if self._working_form else []),
        ]

    def drift(self, params: Floats, rates: Floats) -> Floats:
        return self.coefficients(self.from_params(params, 1.0), rates, 1.0)[0]

    def diffusion(self, params: Floats, rates: Floats) -> Floats:
        return self.coefficients(self.from_params(params, 1.0), rates, 1.0)[1]

    def coefficients(self, working_params: Floats, rates: Floats, dt: float) -> tuple[Floats, Floats]:
        return self._coefficients(working_params, np.asarray(rates, float) + self.shift)

    def state_space(self, params: Floats) -> tuple[float, float]:
        lower, upper = self._bounds(self.from_params(params, 1.0))
        return float(lower) - self.shift, float(upper) - self.shift

    @quiet
    def moments(self, params: Floats, rates: Floats, years: float) -> tuple[Floats, Floats]:
        mean, variance = self._moments(self.from_params(params, 1.0), rates + self.shift, years)
        return mean - self.shift, variance + np.zeros_like(mean)

    def moment_matrices(self, working_params: Floats, rate: float, dt: float) -> Floats | None:
        return polynomial.moment_matrices(self, working_params, rate, dt)

    @quiet
    def stationary_density(self, params: Floats, rates: Floats) -> Floats:
        working_params = self.from_params(params, 1.0)
        if not self._long_run(working_params).stationary:
            return np.full(np.shape(rates), np.nan)
        return self._lattice(working_params[None]).stationary_density(rates + self.shift)

    @quiet
    def long_run(
        self, working_params: Floats, transition: Floats, stationary_probs: Floats, dt: float
    ) -> LongRun:
        if len(working_params) == 1:
            law = self._long_run(working_params[0])
        else:
            law = self._switching_long_run(working_params, transition, stationary_probs, dt)
        return LongRun(bool(law.stationary), float(law.mean - self.shift), float(law.sd))

    def _switching_long_run(
        self, working_params: Floats, transition: Floats, stationary_probs: Floats, dt: float
    ) -> LongRun:
        """Exact where the moments have closed forms, and otherwise from the lattice."""
        lower, upper = self._bounds(working_params[0])
        origin = float(lower + min(0.05, (upper - lower) / 2)) if np.isfinite(lower) else 0.0
        growth, exact = self.moment_matrices(working_params[None], origin - self.shift, dt), None
        if growth is not None and np.isfinite(growth).all():
            mean, square = polynomial.long_run_moments(growth[0], transition, stationary_probs)
            exact = LongRun(True, origin + mean, np.sqrt(np.maximum(square - mean**2, 0)))
            if exact.sd > 1e-7:  # or else the rate may only be dying out
                return exact
        # The lattice switches at any time. This chain has the same shares, and as long a memory on average.
        persistence = max((transition.trace() - 1) / (len(transition) - 1), -0.9)
        generator = (transition - np.eye(len(transition))) * 2 / (dt * (1 + persistence))
        law = self._lattice(working_params).long_run(generator)
        return exact if exact and law.stationary else law

    def log_densities(self, working_params: Floats, steps: Steps) -> Floats:
        return self._log_densities(working_params, steps.shifted(self.shift))

    def densities_and_scores(self, working_params: Floats, steps: Steps) -> tuple[Floats, Floats]:
        return numerical_scores(lambda rows: self.log_densities(rows, steps), self.working, working_params)

    @quiet
    def density_errors(self, working_params: Floats, steps: Steps) -> Floats | None:
        if self.density not in APPROXIMATIONS:
            return None
        if self.densities[0] not in APPROXIMATIONS:
            better = self.configured(shift=self.shift).log_densities(working_params, steps)
        else:
            best = [self._integrals(row, steps, "expansion").halved() for row in working_params]
            better = np.column_stack(best)
        return np.asarray(self.log_densities(working_params, steps) - better)

    @quiet
    def tail_probs(self, working_params: Floats, steps: Steps) -> tuple[Floats, Floats]:
        if self.density == "euler":
            miss, variance = self._euler(working_params, steps.shifted(self.shift))
            return special.ndtr(miss / np.sqrt(variance)), special.ndtr(-miss / np.sqrt(variance))
        below, above = np.stack(
            [self._integrals(row, steps, self.density).tails() for row in working_params], axis=-1
        )
        return below, above

    @quiet
    def draw_paths(
        self,
        working_params: Floats,
        regimes: Ints,
        start: Floats,
        periods: Ints,
        dt: float,
        rng: np.random.Generator,
    ) -> Floats:
        paths, rates, every = np.empty(regimes.shape), start + self.shift, np.arange(len(start))
        for t, length in enumerate(periods):
            rates = paths[:, t] = self._advance(
                working_params[every, regimes[:, t]].T, rates, length * dt, rng
            )
        return paths - self.shift

    @quiet
    def guess(self, steps: Steps, held: Held) -> Floats:
        return np.array(self._guess(steps.shifted(self.shift), held), float)

    def limits(self, steps: Steps, guess: Floats, smallest_sd: float, held: Held) -> tuple[Floats, Floats]:
        steps, smallest = steps.shifted(self.shift), smallest_sd / np.sqrt(steps.dt)
        given = self._floors(steps, guess, smallest) | self._limits(steps, smallest, held)
        free = [(1e-12 if p.positive else -np.inf, np.inf) for p in self.working]
        lower, upper = np.array(
            [given.get(p.name, ends) for p, ends in zip(self.working, free, strict=True)]
        ).T
        return lower.copy(), upper.copy()

    @quiet
    def _floors(self, steps: Steps, guess: Floats, smallest: float) -> dict[str, tuple[float, float]]:
        """For a multiplier of the diffusion: the value that gives `smallest` where the rates stand still.

        It stays well below one regime's own value, and is a power of two so that like series share it.
        """
        still = steps.start[steps.start == steps.end]
        rate = np.median(still if len(still) else steps.start, keepdims=True)
        usual, floors = self._coefficients(guess, rate)[1][0], {}
        for p, value, doubled in zip(self.working, guess, guess + np.diag(guess), strict=True):
            if p.positive and value > 0 and np.isclose(self._coefficients(doubled, rate)[1][0] / usual, 2):
                floors[p.name] = float(2 ** np.round(np.log2(value * min(smallest / usual, 0.2)))), np.inf
        return floors

    def _coefficients(self, working_params: Floats, r: Floats) -> tuple[Floats, Floats]:
        v, zeros = columns(working_params), np.zeros(np.broadcast_shapes(working_params.shape[:-1], r.shape))
        return self._drift(r, v) + zeros, self._diffusion(r, v) + zeros

    @quiet
    def _log_densities(self, working_params: Floats, steps: Steps, density: str | None = None) -> Floats:
        density = density or self.density
        if density == "euler":
            densities = normal_log_density(*self._euler(working_params, steps))
        elif density in APPROXIMATIONS:
            densities = self._expanded(working_params, steps, linearised=density == "shoji-ozaki")
        else:
            densities = self._exact(np.ascontiguousarray(working_params), steps)
        return np.ascontiguousarray(np.fmax(densities, -np.inf))  # NaN is a step that cannot happen

    def _euler(self, working_params: Floats, steps: Steps) -> tuple[Floats, Floats]:
        """How far each step ends from its expected rate, and the variance of that."""
        drift, diffusion = self._coefficients(working_params, steps.start[:, None])
        years = steps.years[:, None]
        return (steps.end - steps.start)[:, None] - drift * years, diffusion**2 * years

    def _expanded(self, working_params: Floats, steps: Steps, linearised: bool = False) -> Floats:
        if len(working_params) > 1 and np.ndim(
            self._bounds(working_params.T)[0]
        ):  # each row has its own state space
            return np.hstack([self._expanded(row[None], steps, linearised) for row in working_params])
        scale = Scale(*self._bounds(working_params[0]))
        return expansion.log_densities(
            lambda r: self._coefficients(working_params, r), scale, steps, linearised
        )

    def _lattice(self, working_params: Floats) -> Lattice:
        return Lattice(
            lambda r: self._coefficients(working_params, r), Scale(*self._bounds(working_params[0]))
        )

    def _integrals(self, row: Floats, steps: Steps, density: str) -> Integrals:
        return Integrals(
            lambda these: self._log_densities(row[None], these, density)[:, 0],
            lambda r: self._coefficients(row[None], r),
            Scale(*self._bounds(row)),
            steps.shifted(self.shift),
        )
