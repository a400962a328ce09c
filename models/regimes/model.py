"""A whole model: an emission, and the hidden chain that switches its parameters.

This is all that estimators, forecasts and reports may use. One regime is the plain model.
"""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ratefit.models.arrays import Flags, Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.interface.capabilities import (
    ApproximateInformation,
    ExactMoments,
    HiddenDiffusion,
    SupportsEM,
)
from ratefit.models.interface.continuous_time import ContinuousTime
from ratefit.models.interface.emission import Emission, LongRun, MeanEquation, Reversion
from ratefit.models.interface.kernels import Chain, DensityKernel
from ratefit.models.interface.model import Reported
from ratefit.models.interface.parameters import PARTS, Held, Parameter, Point, Prior
from ratefit.models.interface.sample import Future, Sample, State
from ratefit.models.interface.transitions import Transitions
from ratefit.models.regimes import hidden, likelihood
from ratefit.models.regimes.chain import draw_regimes, stationary_probs, walk_chain
from ratefit.models.regimes.continuous import ContinuousTransitions
from ratefit.models.regimes.discrete import DiscreteTransitions

MOST_REGIMES = 6
#: The values of the option `transitions`.
_KINDS = {"discrete": DiscreteTransitions, "continuous": ContinuousTransitions}
#: With a smaller stationary probability, a regime is one that the chain leaves for good.
_TRANSIENT = 1e-30
#: Regimes are numbered by the first of these that switches, with ties going to the next.
_ORDERED_BY = ("volatility", "level", "speed")


class Inference(NamedTuple):
    """Each step's log-likelihood, and its regime probabilities before it, after it and in hindsight."""

    pointwise: Floats
    predicted: Floats
    filtered: Floats
    smoothed: Floats


class Paths(NamedTuple):
    """Rates and the regimes that led to them, by (path, step), and each path's state at its end."""

    rates: Floats
    regimes: Ints
    state: State


@dataclass(frozen=True)
class RegimeModel:
    emission: Emission
    transitions: Transitions = DiscreteTransitions(1)  # noqa: RUF009
    #: The parts that switch.
    parts: tuple[str, ...] = PARTS
    #: Whether estimates are kept within the emission's `stationary_limits`.
    stationary: bool = False

    # What it is

    @cached_property
    def name(self) -> str:
        if self.regimes == 1:
            return self.family
        suffix = "" if self.parts in (PARTS, self.available_parts) else ":" + "+".join(self.parts)
        return f"{self.family}:{self.regimes}{suffix}"

    @property
    def family(self) -> str:
        """The name without the regimes."""
        return self.emission.name

    @property
    def extensions(self) -> tuple[str, ...]:
        return self.emission.extensions

    @property
    def regimes(self) -> int:
        return self.transitions.regimes

    @property
    def regressors(self) -> tuple[str, ...]:
        """The names of those in the mean."""
        return self.emission.regressors

    @property
    def transition_regressors(self) -> tuple[str, ...]:
        return self.transitions.regressors

    @property
    def exogenous(self) -> tuple[str, ...]:
        """The regressors of both kinds whose values must be given."""
        return tuple(dict.fromkeys(self.regressors + self.transitions.exogenous))

    @property
    def available_parts(self) -> tuple[str, ...]:
        return self.emission.parts

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.emission.parameters

    @property
    def working(self) -> tuple[Parameter, ...]:
        return self.emission.working

    @property
    def density(self) -> str:
        return self.emission.density

    @property
    def densities(self) -> tuple[str, ...]:
        return self.emission.densities

    @property
    def shift(self) -> float:
        return self.emission.shift

    @property
    def domain(self) -> tuple[float, float]:
        return self.emission.domain

    @property
    def restrictions(self) -> Mapping[str, Held]:
        return self.emission.restrictions

    def restriction_to(self, smaller: "RegimeModel") -> Held | None:
        return self.emission.restriction_to(smaller.emission)

    @property
    def edges(self) -> Held:
        return self.emission.edges

    @property
    def limit_meanings(self) -> Mapping[str, tuple[str, str]]:
        return self.emission.limit_meanings

    @property
    def needs_profile(self) -> tuple[str, ...]:
        return self.emission.needs_profile

    def equations(self) -> list[str]:
        return [*self.emission.equations(), *self.transitions.equations()]

    def fingerprint(self) -> Any:
        """What tells it from another model of the same name, as plain data."""
        return [self.density, self.domain, self.emission.fingerprint(), repr(self.transitions)]

    def configured(self, *, shift: float, density: str | None) -> "RegimeModel":
        return replace(self, emission=self.emission.configured(shift=shift, density=density))

    def with_regimes(self, regimes: int) -> "RegimeModel":
        if regimes == 1:
            return replace(self, transitions=DiscreteTransitions(1), parts=self.available_parts)
        return replace(self, transitions=replace(self.transitions, regimes=regimes))

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `with_options` that differ from their defaults."""
        chain = {} if self.transitions.kind == "discrete" else {"transitions": self.transitions.kind}
        return chain | ({"stationary": True} if self.stationary else {})

    def with_options(
        self, *, transitions: str | None = None, stationary: bool | None = None
    ) -> "RegimeModel":
        """None leaves an option as it is. One regime has no transitions to choose."""
        if transitions is not None and not (isinstance(transitions, str) and transitions in _KINDS):
            raise ModelError(f"transitions must be discrete or continuous; got {transitions!r}.")
        if stationary not in (None, True, False):
            raise ModelError(f"stationary must be true or false; got {stationary!r}.")
        model = self if stationary in (None, self.stationary) else replace(self, stationary=bool(stationary))
        if transitions is None or transitions == self.transitions.kind or self.regimes == 1:
            return model
        if self.transitions.varies:
            raise ModelError("Transitions that depend on regressors are discrete. They cannot be continuous.")
        return replace(model, transitions=_KINDS[transitions](self.regimes))

    def holding(self, fix: Mapping[str, Any], dt: float) -> "RegimeModel":
        """With the single entries of the chain, and the first regime, that a user fixes."""
        transitions = self.transitions.holding(fix, dt)
        return self if transitions == self.transitions else replace(self, transitions=transitions)

    def centred(self, rate: float) -> "RegimeModel":
        """The same model, with any sufficient statistics measured from a rate near the data."""
        emission = copy.copy(self.emission)
        if not isinstance(emission, SupportsEM):
            return self
        emission.origin = rate
        return replace(self, emission=emission)

    def standardized(self, rates: Floats, steps: Sample | Future) -> "RegimeModel":
        """The same model, with any regressors of its transitions measured from their means on these steps."""
        if not self.transitions.varies:
            return self
        return replace(self, transitions=self.transitions.standardized(rates, steps.transition_regressors))

    def unstandardized(self) -> "RegimeModel":
        """The same model, ready to measure those regressors on other steps."""
        return replace(self, transitions=self.transitions.unstandardized())

    def transition_values(self, sample: Sample) -> dict[str, Floats]:
        """Each regressor of the transitions, at each step."""
        values = self.transitions.values(sample.start, sample.transition_regressors)
        return dict(zip(self.transition_regressors, values.T, strict=True))

    # What it can do. Each is None, or False, unless its components declare it.

    @property
    def autoregressive(self) -> bool:
        return self.emission.autoregressive

    @property
    def linear_drift(self) -> bool:
        return self.emission.linear_drift

    @property
    def rounded(self) -> bool:
        return self.emission.rounded

    @property
    def ceiling(self) -> float:
        return self.emission.ceiling

    @property
    def has_history(self) -> bool:
        """Whether a step depends on more of the past than the last rate and the regime."""
        return self.emission.state_size > 0

    @cached_property
    def sufficient_statistics(self) -> SupportsEM | None:
        """The finite sums behind EM's update. Under constant transitions Wilson's filter carries them."""
        return self.emission if isinstance(self.emission, SupportsEM) else None

    @cached_property
    def approximate_information(self) -> ApproximateInformation | None:
        return self.emission if isinstance(self.emission, ApproximateInformation) else None

    @cached_property
    def exact_moments(self) -> ExactMoments | None:
        declared = self.emission if isinstance(self.emission, ExactMoments) else None
        return None if self.transitions.varies else declared

    @cached_property
    def continuous_time(self) -> ContinuousTime | None:
        declared = self.emission if isinstance(self.emission, ContinuousTime) else None
        return None if self.transitions.varies else declared

    @cached_property
    def hidden_diffusion(self) -> ContinuousTime | None:
        """The process behind observations that are not its own values, such as its means."""
        return self.emission.diffusion if isinstance(self.emission, HiddenDiffusion) else None

    def require_continuous_time(self) -> ContinuousTime:
        """The process that prices rest on."""
        if self.hidden_diffusion is not None:
            return self.hidden_diffusion
        if self.continuous_time is None:
            raise ModelError(
                f"{self.name} exists only in discrete time, so it gives no prices or default risk. "
                f"The nearest model that does is {self.nearest_diffusion}."
            )
        return self.continuous_time

    @property
    def nearest_diffusion(self) -> str:
        """In words, what is left without the parts that exist only in discrete time."""
        family = self.family.partition("+")[0] + ("+floor" if "floor" in self.extensions else "")
        without = ", without regressors" if self.regressors or self.transition_regressors else ""
        return family + self.name.removeprefix(self.family) + without

    @property
    def kernel(self) -> DensityKernel | None:
        """The compiled density, if with `likelihood.constant_chain` it makes the whole likelihood."""
        return self.emission.kernel if self.transitions.is_matrix else None

    def kernel_constants(self, future: Future) -> Floats:
        return self.emission.kernel_constants(future)

    # Its parameters. `Emission` documents those that only pass through.

    @cached_property
    def switches(self) -> Flags:
        """Which working parameters differ by regime."""
        return np.array([self.regimes > 1 and p.part in self.parts for p in self.working])

    @cached_property
    def ordering(self) -> list[int]:
        """The columns that regimes are sorted by, most important first."""
        working = list(enumerate(self.working))
        return [at for part in _ORDERED_BY for at, p in working if p.part == part and self.switches[at]]

    @property
    def ordered_by_sample(self) -> bool:
        """Whether regimes are sorted by their mean scale while they hold, before any parameter."""
        return self.emission.scale_moves and self.regimes > 1 and "volatility" in self.parts

    def in_order(self, point: Point, sample: Sample | None = None) -> Point:
        if not self.ordering:
            return point
        keys = list(point.working_params[:, self.ordering[::-1]].T)
        if self.ordered_by_sample and sample is not None:
            with np.errstate(all="ignore"):  # a draw from a prior may be wild
                weights = self.smoothed_probs(point, sample)
                scales = self.emission.step_scales(point.working_params, sample)
                keys.append((weights * scales).sum(axis=0) / weights.sum(axis=0))
        order = np.lexsort(keys)
        return Point(point.working_params[order], self.transitions.permuted(point.transition, order))

    def to_params(self, working_params: Floats, dt: float) -> Floats:
        return self.emission.to_params(working_params, dt)

    def from_params(self, params: Floats, dt: float) -> Floats:
        return self.emission.from_params(params, dt)

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        return self.emission.tied(column, param, working, dt)

    def check(self, params: Held) -> None:
        self.emission.check(params)

    def outside(self, rates: Floats, held: Held) -> Flags:
        return self.emission.outside(rates, held)

    def default_fix(self, lowest: float) -> dict[str, float]:
        return self.emission.default_fix(lowest)

    def admitting(self, point: Point, lowest: float, fixed: Collection[str]) -> Point:
        working_params = self.emission.admitting(point.working_params, lowest, fixed)
        return point if working_params is point.working_params else Point(working_params, point.transition)

    def state_space(self, params: Floats) -> tuple[float, float]:
        return self.emission.state_space(params)

    def states(self, params: Floats) -> Floats | None:
        return self.emission.states(params)

    def guess(self, sample: Sample, held: Held) -> Floats:
        return self.emission.guess(sample, held)

    def other_guesses(self, sample: Sample, held: Held, reached: Floats) -> list[Floats]:
        return self.emission.other_guesses(sample, held, reached)

    def limits(self, sample: Sample, guess: Floats, smallest_sd: float, held: Held) -> tuple[Floats, Floats]:
        lower, upper = self.emission.limits(sample, guess, smallest_sd, held)
        least, most = self.stationary_limits(sample, held)
        return np.maximum(lower, least), np.minimum(upper, most)

    def stationary_limits(self, sample: Sample, held: Held) -> tuple[Floats, Floats]:
        """The limits that `stationary` adds. They are infinite without it."""
        named = self.emission.stationary_limits(sample, held) if self.stationary else {}
        least, most = np.array([named.get(p.name, (-np.inf, np.inf)) for p in self.working]).T
        return least, most

    def priors(self, sample: Sample, guess: Floats) -> dict[str, Prior]:
        return self.emission.priors(sample, guess)

    def estimate_bounds(self, sample: Sample, held: Held) -> dict[str, float]:
        return self.emission.estimate_bounds(sample, held)

    def bound_interval(
        self, sample: Sample, held: Held, bounds: Held, name: str, drop: float
    ) -> tuple[float, float]:
        return self.emission.bound_interval(sample, held, bounds, name, drop)

    @cached_property
    def reported(self) -> dict[str, Reported]:
        by_regime = (self.regimes,) if self.regimes > 1 else ()
        return {
            p.name: Reported("signed" if p.positive else "real", by_regime, p.rate_like)
            for p in self.parameters + self.working
        } | self.transitions.reported

    @property
    def coords(self) -> dict[str, range]:
        return dict.fromkeys(("regime", "to"), range(1, self.regimes + 1)) if self.regimes > 1 else {}

    def quantities(self, points: Sequence[Point], dt: float) -> dict[str, Floats]:
        """Everything that is reported, by name, with a first axis for the points."""
        working_params, transitions = Point.stack(points)
        both_forms = np.concatenate([self.to_params(working_params, dt), working_params], axis=-1)
        columns = zip(self.parameters + self.working, both_forms.transpose(2, 0, 1), strict=True)
        return {p.name: column for p, column in columns} | self.transitions.quantities(transitions, dt)

    def matrix(self, point: Point) -> Floats:
        """The one-period transition matrix; a typical one if it varies."""
        return self.transitions.matrix(point.transition)

    def forecast_moments(self, points: Point, states: State, future: Future) -> tuple[Floats, Floats] | None:
        """The exact mean and sd after each step, from stacks of points and states, if there are any."""
        if self.transitions.varies:
            return None
        matrices = self.transitions.next_matrices(points.transition, 1, states.rate, future)
        first = states._replace(probs=self.next_regime_probs(points, states, future), latest=0)
        return self.emission.forecast_moments(points.working_params, first, matrices, future)

    def finite_orders(self, points: Point, steps: int) -> Floats:
        return self.emission.finite_orders(points.working_params, steps)

    def long_run(self, point: Point, dt: float) -> LongRun:
        matrix = self.matrix(point)
        probs = np.ones(1) if self.regimes == 1 else stationary_probs(matrix)
        kept = probs > _TRANSIENT
        law = self.emission.long_run(point.working_params[kept], matrix[np.ix_(kept, kept)], probs[kept], dt)
        # The typical matrix is a guide to stationarity, but its moments are not the model's.
        return LongRun(law.stationary, np.nan, np.nan) if self.transitions.varies else law

    # The likelihood

    def log_densities(self, working_params: Floats, sample: Sample) -> Floats:
        return self.emission.log_densities(working_params, sample)

    def densities_and_scores(self, working_params: Floats, sample: Sample) -> tuple[Floats, Floats]:
        return self.emission.densities_and_scores(working_params, sample)

    def tail_probs(self, working_params: Floats, sample: Sample) -> tuple[Floats, Floats]:
        return self.emission.tail_probs(working_params, sample)

    def density_errors(self, working_params: Floats, sample: Sample) -> Floats | None:
        return self.emission.density_errors(working_params, sample)

    def mean_equation(self, working_params: Floats, sample: Sample) -> MeanEquation:
        return self.emission.mean_equation(working_params, sample)

    def reversion(self, working_params: Floats, sample: Sample) -> Reversion:
        return self.emission.reversion(working_params, sample)

    # One regime has no chain to sum out, so its fit need not wait for the chain's kernels to compile.

    def loglik(self, point: Point, sample: Sample) -> float:
        if self.regimes == 1:
            return float(self.log_densities(point.working_params, sample).sum())
        densities, chain = self._densities_and_chain(point, sample)
        return hidden.loglik(densities, *chain)

    def loglik_and_gradient(self, point: Point, sample: Sample) -> tuple[float, Point]:
        if self.regimes == 1:
            pointwise, gradient = self.pointwise_and_gradient(point, sample)
            return float(pointwise.sum()), gradient
        densities, scores = self.emission.densities_and_scores(point.working_params, sample)
        return self._gradient(
            point, sample, densities, scores, self.transitions.chain(point.transition, sample)
        )

    def pointwise_and_gradient(self, point: Point, sample: Sample) -> tuple[Floats, Point]:
        densities, scores = self.emission.densities_and_scores(point.working_params, sample)
        if self.regimes == 1:
            return densities[:, 0], Point(np.einsum("tip->ip", scores), np.zeros((1, 1)))
        chain = self.transitions.chain(point.transition, sample)
        _, gradient = self._gradient(point, sample, densities, scores, chain)
        return hidden.forward(densities, *chain)[0], gradient

    def pointwise_loglik(self, point: Point, sample: Sample) -> Floats:
        return self.filter(point, sample)[0]

    def filter(
        self, point: Point, sample: Sample, state: State | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Each step's log-likelihood given the past, and its regime probabilities before and after it.

        With a `state`, the sample carries on from where an earlier one ended.
        """
        if self.regimes == 1:
            densities = self.log_densities(point.working_params, _continuing(sample, state))
            return densities[:, 0], np.ones_like(densities), np.ones_like(densities)
        densities, chain = self._densities_and_chain(point, sample, state)
        return hidden.forward(densities, *chain)

    def smooth(self, point: Point, sample: Sample) -> tuple[float, Floats, Floats]:
        """The log-likelihood, smoothed probabilities (step, regime) and expected jumps (matrix, from, to)."""
        if self.regimes == 1:
            jumps = np.bincount(sample.gap_index[:-1], minlength=len(sample.gap_lengths)).astype(float)
            return self.loglik(point, sample), np.ones((len(sample), 1)), jumps[:, None, None]
        return likelihood.smooth(*self._densities_and_chain(point, sample))

    def smoothed_probs(self, point: Point, sample: Sample) -> Floats:
        return np.ones((len(sample), 1)) if self.regimes == 1 else self.smooth(point, sample)[1]

    def infer(self, point: Point, sample: Sample) -> Inference:
        if self.regimes == 1:
            return Inference(*self.filter(point, sample), self.smoothed_probs(point, sample))
        densities, chain = self._densities_and_chain(point, sample)
        return Inference(*hidden.forward(densities, *chain), likelihood.smooth(densities, chain)[1])

    def most_likely_path(self, point: Point, sample: Sample) -> Ints:
        densities, chain = self._densities_and_chain(point, sample)
        return hidden.most_likely_path(densities, *chain)

    # States and simulation

    def initial_probs(self, point: Point) -> Floats:
        """The law of the first step's regime: the stationary one, unless a regime has been chosen."""
        first = self.transitions.first
        return stationary_probs(self.matrix(point)) if first is None else np.eye(self.regimes)[first]

    def initial_state(self, point: Point, rate: float, dt: float) -> State:
        """At the start of a history."""
        carried = self.emission.initial_state(point.working_params, rate, dt)
        return State(np.array(rate, float), carried, self.initial_probs(point), 0)

    def states_after(
        self, point: Point, sample: Sample, steps: Sequence[int], state: State | None = None
    ) -> list[State]:
        """The state after each of the given steps, counted from 0. None of them knows of a later rate."""
        carried = self.emission.carried_states(point.working_params, _continuing(sample, state))
        # One regime has no filter for an impossible rate to break.
        filtered = np.ones((len(sample), 1)) if self.regimes == 1 else self.filter(point, sample, state)[2]
        return [
            State(np.array(sample.end[t]), carried[t].copy(), filtered[t].copy(), int(sample.periods[t]))
            for t in steps
        ]

    def carried_out(self, point: Point, sample: Sample) -> Floats:
        """What the emission carries (regime, entry) out of a sample's last step."""
        return np.array(self.emission.carried_states(point.working_params, sample)[-1])

    def next_regime_probs(self, points: Point, states: State, future: Future) -> Floats:
        """For stacks of points and states, the law (row, regime) of the future's first regime."""
        if not states.latest or self.regimes == 1:
            return states.probs
        matrices = self.transitions.next_matrices(points.transition, states.latest, states.rate, future)
        return np.asarray(np.einsum("pi,pij->pj", states.probs, matrices))

    def simulate(self, points: Point, states: State, future: Future, rng: np.random.Generator) -> Paths:
        """A path for each row of the stacks of points and states."""
        if not self.transitions.varies:
            return self._simulate_block(points, states, future, rng)
        blocks = []
        for step in range(len(future)):  # each matrix may depend on the rate just drawn
            blocks.append(self._simulate_block(points, states, future[step : step + 1], rng))
            states = blocks[-1].state
        return Paths(np.hstack([b.rates for b in blocks]), np.hstack([b.regimes for b in blocks]), states)

    def simulate_histories(
        self, points: Sequence[Point], rate: float, future: Future, rng: np.random.Generator
    ) -> Paths:
        """A whole history for each point, from a first rate."""
        stacked = Point.stack(points)
        states = State.stack([self.initial_state(point, rate, future.dt) for point in points])
        if self.transitions.varies and self.transitions.first is None:  # as the likelihood starts
            matrices = self.transitions.next_matrices(stacked.transition, 1, states.rate, future)
            states = states._replace(probs=np.array([stationary_probs(matrix) for matrix in matrices]))
        return self.simulate(stacked, states, future, rng)

    def simulate_steps(self, points: Sequence[Point], sample: Sample, rng: np.random.Generator) -> Floats:
        """Other ends (point, step) for a sample's steps, each from the rates observed before it."""
        uniforms, ends = rng.random((len(points), len(sample))), np.empty((len(points), len(sample)))
        chains = [self.transitions.chain(point.transition, sample) for point in points]
        regimes = np.array([walk_chain(*chain, row) for chain, row in zip(chains, uniforms, strict=True)])
        carried = np.array([self._carried_into(point, sample) for point in points])
        if sample.regressors is not None:  # no two steps are alike, so the points are drawn side by side
            stacked = Point.stack(points).working_params
            for t, start in enumerate(sample.start):
                state = np.full(len(points), start), carried[:, t].copy()
                drawn = self.emission.simulate(
                    stacked, regimes[:, [t]], *state, sample.future[t : t + 1], rng
                )
                ends[:, t] = drawn[0][:, 0]
            return ends
        groups = [np.flatnonzero(sample.periods == length) for length in sample.gap_lengths]
        for at in groups:  # steps that are alike are drawn side by side, as if they were paths
            future = sample.future[at[0] : at[0] + 1]
            for row, point in enumerate(points):
                working_params = np.tile(point.working_params, (len(at), 1, 1))
                rates, _ = self.emission.simulate(
                    working_params,
                    regimes[row, at].reshape(-1, 1),
                    sample.start[at],
                    carried[row, at],
                    future,
                    rng,
                )
                ends[row, at] = rates[:, 0]
        return ends

    def next_log_densities(self, points: Point, states: State, future: Future, end: float) -> Floats:
        """For stacks of points and states, the log-density (row, regime) of reaching `end` in one step."""
        return self.emission.next_log_densities(
            points.working_params, states.rate, states.carried, future, end
        )

    def _densities_and_chain(
        self, point: Point, sample: Sample, state: State | None = None
    ) -> tuple[Floats, Chain]:
        chain = self.transitions.chain(point.transition, sample)
        if state is not None:
            initial = self.next_regime_probs(Point.stack([point]), State.stack([state]), sample.future)
            chain = chain._replace(initial=initial[0])
        return self.emission.log_densities(point.working_params, _continuing(sample, state)), chain

    def _gradient(
        self, point: Point, sample: Sample, densities: Floats, scores: Floats, chain: Chain
    ) -> tuple[float, Point]:
        loglik, grad_working, grad_matrices, grad_initial = likelihood.loglik_and_gradients(
            densities, scores, chain
        )
        grad_transition = self.transitions.gradient(point.transition, sample, grad_matrices, grad_initial)
        return loglik, Point(grad_working, grad_transition)

    def _carried_into(self, point: Point, sample: Sample) -> Floats:
        first = self.emission.initial_state(point.working_params, sample.start[0], sample.dt)
        return np.concatenate([first[None], self.emission.carried_states(point.working_params, sample)[:-1]])

    def _simulate_block(
        self, points: Point, states: State, future: Future, rng: np.random.Generator
    ) -> Paths:
        """Steps over which the one-period matrix stays the same."""
        gap_lengths, gap_index = np.unique(future.periods, return_inverse=True)
        matrices = self.transitions.next_matrices(points.transition, 1, states.rate, future)
        first = self.next_regime_probs(points, states, future)
        uniforms = rng.random((len(first), len(future)))
        if self.regimes == 1:
            regimes = np.zeros(uniforms.shape, np.int64)
        else:
            regimes = draw_regimes(np.ascontiguousarray(matrices), first, gap_lengths, gap_index, uniforms)
        rates, carried = self.emission.simulate(
            points.working_params, regimes, states.rate, states.carried, future, rng
        )
        probs = np.eye(self.regimes)[regimes[:, -1]]
        return Paths(rates, regimes, State(rates[:, -1].copy(), carried, probs, int(future.periods[-1])))


def _continuing(sample: Sample, state: State | None) -> Sample:
    return sample if state is None else replace(sample, carried=state.carried)
