"""x' = intercept + rho x + (lagged changes and regressors) + scale * shock, with any of the extensions."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy import special

from ratefit.models.arrays import Flags, Floats, Ints
from ratefit.models.conditional import forecast, guesses, moments
from ratefit.models.conditional.components import CLEARANCE, PriorScale, Regressors
from ratefit.models.conditional.form import ConditionalForm
from ratefit.models.conditional.kernels import step
from ratefit.models.conditional.kernels.paths import CEILING, draw_paths
from ratefit.models.conditional.kernels.recursion import DENSITIES, SCORES, STATES, density_kernel, recursion
from ratefit.models.conditional.long_run import long_run
from ratefit.models.diffusions.vasicek import Vasicek
from ratefit.models.errors import ModelError
from ratefit.models.interface.emission import Emission, LongRun, MeanEquation, Reversion
from ratefit.models.interface.kernels import DensityKernel
from ratefit.models.interface.parameters import Held, Prior
from ratefit.models.interface.sample import Future, Sample, State

_VASICEK = Vasicek()
_NO_ROWS, _NO_RATES = np.empty((0, 0)), np.empty(0)
#: A simulated history starts from GARCH's long-run variance, but from no more than this times sd^2.
_MOST_FIRST_VARIANCE = 25.0


class Conditional(Emission):
    """kappa, theta and sigma are those of the Vasicek process that has this rho, intercept and sd."""

    linear_drift = True
    ceiling = CEILING

    def __init__(self, form: ConditionalForm) -> None:
        self.form, self.name = form, form.name
        self.extensions, self.regressors = form.extensions, form.regressors
        self.parameters, self.working = form.parameters, form.working
        self.equation = "; ".join(form.equations())
        self.state_size = form.scale_moves + form.lags
        self.autoregressive = not form.has_power
        self.limit_meanings = {k: v for each in form.components for k, v in each.limit_meanings.items()}
        self.edges = {k: v for each in form.components for k, v in each.vanishes_at.items()}
        self.rounded, self.scale_moves = form.has("rounded"), form.scale_moves
        if form.has_power:
            self.domain = 0.0, np.inf

    def equations(self) -> list[str]:
        return [*self.form.equations(), *super().equations()[1:]]

    # The likelihood

    @property
    def kernel(self) -> DensityKernel:
        return density_kernel

    def kernel_constants(self, future: Future) -> Floats:
        return np.concatenate([self.form.flags(self.shift, future.tick), self._regressors(future).ravel()])

    def log_densities(self, working_params: Floats, sample: Sample) -> Floats:
        return self._run(working_params, sample, DENSITIES)[0]

    def densities_and_scores(self, working_params: Floats, sample: Sample) -> tuple[Floats, Floats]:
        return self._run(working_params, sample, SCORES)[:2]

    def tail_probs(self, working_params: Floats, sample: Sample) -> tuple[Floats, Floats]:
        below, above = np.moveaxis(self._run(working_params, sample, STATES)[2], -1, 0)
        if not self.form.has("t"):
            return special.ndtr(below), special.ndtr(-above)
        nu = self.form.value("nu", working_params)
        return special.stdtr(nu, below), special.stdtr(nu, -above)

    def reversion(self, working_params: Floats, sample: Sample) -> Reversion:
        start, end = (self.form.to_shadow(working_params, r) + self.shift for r in (sample.start, sample.end))
        return Reversion(start, end, float(1 / max(1 - self.form.phi(working_params).sum(), 1e-3)))

    def mean_equation(self, working_params: Floats, sample: Sample) -> MeanEquation:
        form, periods = self.form, sample.periods[:, None]
        start, end, *_ = self.reversion(working_params[0], sample)
        scales = self.step_scales(working_params, sample) if self.scale_moves else working_params[:, step.SD]
        levels = np.maximum(sample.start[:, None] + self.shift, step.TINY) / step.PIVOT
        variances = (scales * levels ** form.gamma(working_params)) ** 2 * periods
        variances = variances + self.rounded * sample.tick**2 / 12
        weights, sds = 1 / variances, np.sqrt(variances)
        if form.has("t"):
            nu, shocks = form.value("nu", working_params), self._run(working_params, sample, STATES)[2]
            weights = weights * (nu + 1) / (nu + shocks.mean(axis=-1) ** 2)
            sds = sds * special.stdtrit(nu, 0.975) / special.ndtri(0.975)
        terms = guesses.design(form, sample, start, end) * periods
        return MeanEquation(form.coefficient_columns, terms, weights, sds)

    # The state, and simulation

    def initial_state(self, working_params: Floats, rate: float, dt: float) -> Floats:
        carried = super().initial_state(working_params, rate, dt)
        if self.form.has("garch"):
            room = np.maximum(1 - self.form.value("feedback", working_params), 1 / _MOST_FIRST_VARIANCE)
            carried[:, 0] = working_params[:, step.SD] ** 2 / room
        return carried

    def carried_states(self, working_params: Floats, sample: Sample) -> Floats:
        return self._run(working_params, sample, STATES)[3]

    def step_scales(self, working_params: Floats, sample: Sample) -> Floats:
        after = self.carried_states(working_params, sample)[..., 0]
        states = np.vstack([after[:1], after[:-1]])  # the first step borrows the second's
        return np.sqrt(states) if self.form.has("garch") else working_params[:, step.SD] * np.exp(states)

    def simulate(
        self,
        working_params: Floats,
        regimes: Ints,
        start: Floats,
        carried: Floats,
        future: Future,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        if self.form.has("t"):
            shocks = rng.standard_t(self.form.value("nu", working_params)[:, :1], regimes.shape)
        else:
            shocks = rng.standard_normal(regimes.shape)
        return draw_paths(
            _plain(working_params),
            self.form.flags(self.shift, future.tick),
            np.require(regimes, np.int64, ["C", "W"]),
            _plain(start),
            _plain(carried),
            np.require(future.periods, np.int64, ["C", "W"]),
            self._regressors(future),
            shocks,
        )

    def next_log_densities(
        self, working_params: Floats, start: Floats, carried: Floats, future: Future, end: float
    ) -> Floats:
        paths, regimes, size = working_params.shape
        ends = np.array([end], float)
        sample = future.observed(ends, ends, carried.reshape(paths * regimes, self.state_size))
        densities = self._run(working_params.reshape(-1, size), sample, DENSITIES, np.repeat(start, regimes))[
            0
        ]
        return densities.reshape(paths, regimes)

    def forecast_moments(
        self, working_params: Floats, states: State, matrices: Floats, future: Future
    ) -> tuple[Floats, Floats] | None:
        if not forecast.has_exact_moments(self.form, working_params.shape[1]) or future.periods.max() > 1:
            return None
        regressors = self._regressors(future) if self.regressors else np.empty((len(future), 0))
        return forecast.exact_moments(self.form, working_params, states, matrices, regressors)

    def finite_orders(self, working_params: Floats, steps: int) -> Floats:
        return moments.finite_orders(self.form, working_params, steps)

    def long_run(
        self, working_params: Floats, transition: Floats, stationary_probs: Floats, dt: float
    ) -> LongRun:
        def simulate(regimes: Ints, rate: float, rng: np.random.Generator) -> Floats:
            paths, steps = regimes.shape
            stack, carried = (
                np.tile(rows, (paths, 1, 1))
                for rows in (working_params, self.initial_state(working_params, rate, dt))
            )
            return self.simulate(
                stack, regimes, np.full(paths, rate), carried, Future.regular(steps, dt), rng
            )[0]

        return long_run(self.form, working_params, transition, stationary_probs, self.shift, simulate)

    # The two forms of the parameters

    def to_params(self, working_params: Floats, dt: float) -> Floats:
        params = np.array(working_params, float)
        params[..., :3] = _VASICEK.to_params(working_params[..., :3], dt)
        return self._rescaled(params, 1)

    def from_params(self, params: Floats, dt: float) -> Floats:
        working_params = np.array(params, float)
        working_params[..., :3] = _VASICEK.from_params(params[..., :3], dt)
        return self._rescaled(working_params, -1)

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        if column > step.SD:  # GARCH's alpha
            return param / (1 - working[column + 1])
        if column == step.SD and self.form.has_power:
            gamma = working[self.form.columns["gamma"]] if self.form.base == "ckls" else 0.5
            param = param * step.PIVOT**gamma
        return _VASICEK.tied(column, param, working, dt)

    # What the parameters allow

    def check(self, params: Held) -> None:
        super().check(params)
        for component in self.form.components:
            component.check(params)

    def restriction_to(self, smaller: Emission) -> Held | None:
        if isinstance(smaller, Conditional):
            return self.form.restriction_to(smaller.form)
        # Of the diffusions, only Vasicek's exact step has this form.
        return (
            self.form.restriction_to(ConditionalForm("vasicek", ()))
            if smaller.name == _VASICEK.name
            else None
        )

    def default_fix(self, lowest: float) -> dict[str, float]:
        return {"lower": round(min(lowest, 0.0) - CLEARANCE, 12)} if self.form.has("floor") else {}

    def admitting(self, working_params: Floats, lowest: float, fixed: Collection[str]) -> Floats:
        if not self.form.has("floor"):
            return working_params
        column = self.form.columns["lower"]
        # The default keeps its clearance. The user's own stays until it is broken.
        if lowest - working_params[0, column] > (0.0 if "lower" in fixed else CLEARANCE - 1e-9):
            return working_params
        moved = working_params.copy()
        moved[:, column] = lowest - CLEARANCE
        return moved

    def state_space(self, params: Floats) -> tuple[float, float]:
        return float(self.form.value("lower", params, self.domain[0] - self.shift)), np.inf

    def outside(self, rates: Floats, held: Held) -> Flags:
        return super().outside(rates, held) | (rates <= held.get("lower", -np.inf))

    # Starts, bounds and priors

    def guess(self, sample: Sample, held: Held) -> Floats:
        self._regressors(sample)
        return guesses.guess(self.form, sample, self.shift, held)

    def other_guesses(self, sample: Sample, held: Held, reached: Floats) -> list[Floats]:
        others = guesses.other_recursions(self.form, sample, reached)
        return [self.guess(sample, {**given, **held}) for given in others]

    def limits(self, sample: Sample, guess: Floats, smallest_sd: float, held: Held) -> tuple[Floats, Floats]:
        lower, upper = np.full(len(guess), -np.inf), np.full(len(guess), np.inf)
        # Rounding bounds the likelihood by itself, and a peg needs a scale well inside the tick.
        lower[step.SD] = smallest_sd / 8 if self.rounded and sample.tick else smallest_sd
        if self.form.has_power and (level := sample.start.mean() + self.shift) > step.PIVOT:
            lower[step.SD] /= 2 ** np.round(2 * np.log2(level / step.PIVOT))
        for component in self.form.components:
            for name, ends in component.limits(sample, held).items():
                column, value = self.form.columns[name], held.get(name, ends[0])  # a user may go beyond
                lower[column], upper[column] = min(ends[0], value), max(ends[1], value)
        return lower, upper

    def stationary_limits(self, sample: Sample, held: Held) -> dict[str, tuple[float, float]]:
        limits = super().stationary_limits(sample, held)
        for component in self.form.components:
            limits |= component.stationary_limits(held)
        return limits

    def priors(self, sample: Sample, guess: Floats) -> dict[str, Prior]:
        """Vasicek's own for x at the guessed width, and each extension's."""
        reverting = self.reversion(guess, sample)
        shadow = sample.future.observed(reverting.start, reverting.end)
        scale = PriorScale(sample, shadow.typical_change)
        priors = _VASICEK.priors(shadow, guess)
        priors[self.working[step.SD].name] = priors.pop("sd") | {"mu": float(np.log(guess[step.SD]))}
        if self.regressors:  # the intercept must be free to offset their means
            priors["intercept"]["sigma"] += float(
                Regressors.prior_sigmas(scale) @ np.abs(self._regressors(sample).mean(axis=0))
            )
        for component in self.form.components:
            priors |= component.priors(scale)
        return priors

    def _run(
        self, working_params: Floats, sample: Sample, wanted: int, origins: Floats = _NO_RATES
    ) -> tuple[Floats, Floats, Floats, Floats]:
        return recursion(
            _plain(working_params),
            self.form.flags(self.shift, sample.tick),
            _plain(sample.start),
            _plain(sample.end),
            sample.periods,
            self._regressors(sample),
            _NO_ROWS if sample.carried is None else _plain(sample.carried),
            origins,
            wanted,
        )

    def _regressors(self, steps: Sample | Future) -> Floats:
        if not self.regressors:
            return _NO_ROWS
        if steps.regressors is None or steps.regressors.shape != (len(steps), len(self.regressors)):
            raise ModelError(f"{self.name} needs the value of {', '.join(self.regressors)} at every step.")
        return _plain(steps.regressors)

    def _rescaled(self, values: Floats, direction: int) -> Floats:
        """In place: the factors between sd_at_5pct and sigma, and between feedback and alpha."""
        with np.errstate(all="ignore"):
            if self.form.has_power:
                values[..., step.SD] *= step.PIVOT ** (-direction * self.form.gamma(values))
            if self.form.has("garch"):
                values[..., self.form.columns["alpha"]] *= (1 - self.form.value("beta", values)) ** direction
        return values


def _plain(array: Floats) -> Floats:
    """numba would compile again for a read-only or strided array."""
    return array if array.flags.carray and array.dtype == float else np.array(array, float, order="C")
