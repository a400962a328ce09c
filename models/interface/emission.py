"""The law of one step given the past and the regime: what the author of a model writes.

Rates go in and come out as they are observed. The parameters describe `rate + shift`.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.interface.kernels import DensityKernel
from ratefit.models.interface.parameters import PARTS, Held, Parameter, Prior
from ratefit.models.interface.sample import Future, Sample, State
from ratefit.models.interface.scores import numerical_scores

#: What each kind of density is, in the words that results use.
DENSITIES = {
    "exact": "the exact transition density",
    "spectral": "the spectral sum, with an expansion at short steps and wherever the sum cancels",
    "grid": "the exact probability of the rates snapped to the grid, divided by the grid step",
    "expansion": "a second-order closed-form expansion of the transition density",
    "shoji-ozaki": "Shoji and Ozaki's local linearisation",
    "euler": "Euler's Gaussian approximation",
}
#: The most reversion in one period. Faster, a step forgets its start, and its sd can shrink without end.
FASTEST = 3.0


class LongRun(NamedTuple):
    """The stationary law of the rate.

    Attributes
    ----------
    stationary : bool
        Whether the rate as a whole has one.
    mean, sd : float
        Its moments, as decimals. One that is not finite is NaN.
    """

    stationary: bool
    mean: float
    sd: float


class Reversion(NamedTuple):
    """The series x that reverts, in an emission with a `linear_drift`."""

    #: x before and after each step.
    start: Floats
    end: Floats
    #: How much further lagged changes carry a move in the end: 1 / (1 - the sum of their coefficients).
    gain: float = 1.0
    #: Whether x reverts to the log of theta, rather than to theta.
    logged: bool = False


class MeanEquation(NamedTuple):
    """The mean of a step as a weighted regression, in an emission with `regressors`."""

    #: Its coefficients' places among the working parameters, and what they multiply (step, coefficient).
    columns: list[int]
    terms: Floats
    #: (step, regime): each shock's weight in the estimate, and the sd of a normal shock with its 95% range.
    weights: Floats
    sds: Floats


class Emission(ABC):
    """A conditional density with named, constrained parameters.

    `working_params` have a row for each regime. A row's density may depend on every earlier rate, through a
    state that it carries, but not on the other rows or on which regimes held before. That keeps the filter
    exact. An emission promises nothing else: see `capabilities` and `ContinuousTime`.
    """

    name: str
    equation: str
    #: The parameters of the equation.
    parameters: tuple[Parameter, ...]
    #: The same parameters, in the same order, as they are estimated.
    working: tuple[Parameter, ...]
    #: How many numbers each regime carries from step to step, besides the rate. 0 for a Markov model.
    state_size = 0
    #: The keys of `DENSITIES` that it offers, best first.
    densities: tuple[str, ...] = ("exact",)
    #: The rates that some parameters allow, before any shift. `state_space` is that of given parameters.
    domain: tuple[float, float] = (-np.inf, np.inf)
    #: Named special cases, as working parameters to hold.
    restrictions: Mapping[str, Held] = {}
    #: Parameters that depend so much on any estimated bound that they need a profile interval as well.
    needs_profile: tuple[str, ...] = ()
    #: By working parameter: what it means to rest on the lower limit and on the upper, where that is special.
    limit_meanings: Mapping[str, tuple[str, str]] = {}
    #: Whether the scale follows a recursion, so that no parameter tells how volatile a regime is.
    scale_moves = False
    #: Values on the edge of a parameter's range at which a whole extension drops out.
    edges: Mapping[str, float] = {}
    #: Whether its working parameters include those of r' = rho r + intercept + sd e.
    autoregressive = False
    #: Whether some series x is pulled by kappa (theta - x), with parameters of those names. See `reversion`.
    linear_drift = False
    #: The words after the base model's name, and the names of the regressors in its mean.
    extensions: tuple[str, ...] = ()
    regressors: tuple[str, ...] = ()
    #: Whether its density is the probability of the quote's tick, over the tick. `tail_probs` leave that out.
    rounded = False
    #: Its simulated paths stop this far from zero, so that an explosive one stays finite.
    ceiling = np.inf
    #: Added to the rate before the equation applies.
    shift = 0.0
    _density: str | None = None

    @property
    def density(self) -> str:
        """The key of the density in use."""
        return self._density or self.densities[0]

    @property
    def parts(self) -> tuple[str, ...]:
        """Those of `PARTS` that it has a parameter for."""
        return tuple(part for part in PARTS if any(p.part == part for p in self.working))

    @property
    def kernel(self) -> DensityKernel | None:
        """`densities_and_scores` as one compiled function, where there is one."""
        return None

    def kernel_constants(self, future: Future) -> Floats:
        """Whatever else `kernel` needs to know of the model and of these steps, as one vector."""
        return np.empty(0)

    def configured(self, *, shift: float = 0.0, density: str | None = None) -> Self:
        """The model displaced, or under another density. Without a floor, a shift would change nothing."""
        if density not in (None, *self.densities):
            raise ModelError(
                f"{self.name} has no {density!r} density. Choose from {', '.join(self.densities)}."
            )
        other = copy.copy(self)
        other.shift = shift if np.isfinite(self.domain[0]) else 0.0
        other._density = density
        return other if (other.shift, other.density) != (self.shift, self.density) else self

    def equations(self) -> list[str]:
        """The equation, and the form that it is estimated in if that differs."""
        displaced = [f"where r is the rate plus a shift of {100 * self.shift:g}%"] if self.shift else []
        return [self.equation, *displaced]

    def fingerprint(self) -> Any:
        """What tells it from another emission of the same name, as plain data."""
        return self.equation

    # The likelihood

    @abstractmethod
    def log_densities(self, working_params: Floats, sample: Sample) -> Floats:
        """Each step's log-density (step, regime) given the earlier rates, with every constant."""

    def densities_and_scores(self, working_params: Floats, sample: Sample) -> tuple[Floats, Floats]:
        """The log-densities, and their derivatives (step, regime, parameter). By default numerical ones."""
        return numerical_scores(lambda rows: self.log_densities(rows, sample), self.working, working_params)

    @abstractmethod
    def tail_probs(self, working_params: Floats, sample: Sample) -> tuple[Floats, Floats]:
        """The chances (step, regime) of ending below, and above, where each step did."""

    def density_errors(self, working_params: Floats, sample: Sample) -> Floats | None:
        """Roughly how far each log-density is from the true one, where that is not rounding alone."""
        return None

    def reversion(self, working_params: Floats, sample: Sample) -> Reversion:
        """With a `linear_drift`: what reverts under one regime's parameters. By default the shifted rate."""
        return Reversion(sample.start + self.shift, sample.end + self.shift)

    def mean_equation(self, working_params: Floats, sample: Sample) -> MeanEquation:
        """With `regressors`: the regression that estimates their coefficients, whose terms come last."""
        raise NotImplementedError

    # The state, and simulation. A model with a `state_size` overrides the first two.

    def initial_state(self, working_params: Floats, rate: float, dt: float) -> Floats:
        """What is carried (regime, entry) into the first step of a history that begins at `rate`."""
        return np.zeros((len(working_params), self.state_size))

    def carried_states(self, working_params: Floats, sample: Sample) -> Floats:
        """What is carried (step, regime, entry) out of each step.

        The recursion begins at `sample.carried`, or at `initial_state` if that is None.
        """
        if self.state_size:
            raise NotImplementedError(f"{self.name} has a state, so it must define carried_states.")
        return np.zeros((len(sample), len(working_params), 0))

    @abstractmethod
    def simulate(
        self,
        working_params: Floats,
        regimes: Ints,
        start: Floats,
        carried: Floats,
        future: Future,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        """Rates (path, step), and what is carried (path, regime, entry) out of the last step.

        Each path has its own parameters, its regimes (path, step), its first rate and its first state.
        """

    def next_log_densities(
        self, working_params: Floats, start: Floats, carried: Floats, future: Future, end: float
    ) -> Floats:
        """The log-density (path, regime) of reaching `end` in one step, from each path's own state."""
        ends = np.array([end])
        return np.array(
            [
                self.log_densities(row, future.observed(np.array([rate]), ends, state))[0]
                for row, rate, state in zip(working_params, start, carried, strict=True)
            ]
        )

    def forecast_moments(
        self, working_params: Floats, states: State, matrices: Floats, future: Future
    ) -> tuple[Floats, Floats] | None:
        """The exact mean and sd after each step, where they need more of the state than `ExactMoments` has.

        The arguments are stacks, of one-period `matrices` and of `states` with the first step's law.
        """
        return None

    def finite_orders(self, working_params: Floats, steps: int) -> Floats:
        """After each step, the order below which the rate's moments exist under all of a stack of points."""
        return np.full(steps, np.inf)

    @abstractmethod
    def long_run(
        self, working_params: Floats, transition: Floats, stationary_probs: Floats, dt: float
    ) -> LongRun:
        """The stationary law of the rate when the regimes follow the one-period matrix `transition`."""

    # The two forms of the parameters, which by default are one

    def to_params(self, working_params: Floats, dt: float) -> Floats:
        """The equation's parameters, over any leading axes; NaN where there are none."""
        return working_params

    def from_params(self, params: Floats, dt: float) -> Floats:
        """The inverse of `to_params`."""
        return params

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        """One column of `from_params`, given the working parameters, which may be PyMC's variables.

        It may use the earlier columns, and those that are their own parameter.
        """
        return param

    # What the parameters allow

    def check(self, params: Held) -> None:
        """Raise a ModelError if these parameters, which may be only some of them, define no process."""
        for p in self.parameters:
            if p.positive and params.get(p.name, 1) <= 0:
                raise ModelError(f"In {self.name}, {p.name} must be positive.")

    def step_scales(self, working_params: Floats, sample: Sample) -> Floats:
        """If `scale_moves`, the scale (step, regime) of each shock, up to a factor that regimes share."""
        raise NotImplementedError

    def restriction_to(self, smaller: "Emission") -> Held | None:
        """The values that leave the same model with fewer extensions; None unless `smaller` is that."""
        return None

    def default_fix(self, lowest: float) -> dict[str, float]:
        """Parameters that are never estimated, at their values on a series whose lowest rate this is."""
        return {}

    def admitting(self, working_params: Floats, lowest: float, fixed: Collection[str]) -> Floats:
        """Those parameters moved, if need be, for a new lowest rate. `fixed` names the user's own."""
        return working_params

    def state_space(self, params: Floats) -> tuple[float, float]:
        """The lowest and the highest rate under one set of parameters."""
        return self.domain[0] - self.shift, self.domain[1] - self.shift

    def states(self, params: Floats) -> Floats | None:
        """Every rate that can occur, for a model that has finitely many."""
        return None

    def outside(self, rates: Floats, held: Held) -> Flags:
        """Which rates have no likelihood, whatever the free parameters are."""
        return (rates + self.shift <= self.domain[0]) | (rates + self.shift >= self.domain[1])

    # Starts, bounds and priors

    @abstractmethod
    def guess(self, sample: Sample, held: Held) -> Floats:
        """Rough working parameters for one regime."""

    def other_guesses(self, sample: Sample, held: Held, reached: Floats) -> list[Floats]:
        """More starts for one regime, if the maximum that `guess` `reached` may not be the highest."""
        return []

    def limits(self, sample: Sample, guess: Floats, smallest_sd: float, held: Held) -> tuple[Floats, Floats]:
        """The least and the greatest values to search. They should keep a period's sd above `smallest_sd`."""
        lower = np.array([1e-12 if p.positive else -np.inf for p in self.working])
        return lower, np.full(len(lower), np.inf)

    def stationary_limits(self, sample: Sample, held: Held) -> dict[str, tuple[float, float]]:
        """Further limits, by working parameter, under the option `stationary`.

        They keep a half-life within the span of the sample, and any recursion of the variance stable.
        """
        names, slowest = [p.name for p in self.working], np.log(2) / sample.years.sum()
        if "rho" in names:
            return {"rho": (float(np.exp(-FASTEST)), float(np.exp(-slowest * sample.dt)))}
        if "kappa" in names:
            return {"kappa": (float(slowest), np.inf)}
        raise ModelError(
            f"{self.name} has no kappa to set its half-life, so it cannot be kept stationary. Choose a model "
            "such as vasicek, cir or ckls."
        )

    def priors(self, sample: Sample, guess: Floats) -> dict[str, Prior]:
        """Weak priors for the working parameters: around the guess, and each worth about one step."""
        scores = self.densities_and_scores(guess[None], sample)[1][:, 0]
        sizes = np.sqrt(np.mean(scores**2, axis=0)) + 1e-12
        overlap = (scores / sizes).T @ (scores / sizes) / len(sample) + 1e-4 * np.eye(len(sizes))
        spreads = np.sqrt(np.diag(np.linalg.inv(overlap))) / sizes
        return {
            p.name: {"dist": "LogNormal", "mu": float(np.log(centre)), "sigma": 1.5}
            if p.positive
            else {"dist": "Normal", "mu": float(centre), "sigma": float(spread)}
            for p, centre, spread in zip(self.working, guess, spreads, strict=True)
        }

    def estimate_bounds(self, sample: Sample, held: Held) -> dict[str, float]:
        """Estimates of the free parameters that the likelihood is not smooth in. Estimators hold them."""
        return {}

    def bound_interval(
        self, sample: Sample, held: Held, bounds: Held, name: str, drop: float
    ) -> tuple[float, float]:
        """For one of those, or of `needs_profile`: where its profile is within `drop` of the maximum."""
        raise KeyError(name)
