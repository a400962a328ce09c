"""Vasicek's model when each observation is the mean of the rate over its period."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats, Ints
from ratefit.models.differences import COMPLEX_STEP
from ratefit.models.diffusions.diffusion import normal_log_density
from ratefit.models.diffusions.vasicek import Vasicek
from ratefit.models.interface.capabilities import HiddenDiffusion
from ratefit.models.interface.emission import FASTEST, Emission, LongRun
from ratefit.models.interface.parameters import Held, Prior
from ratefit.models.interface.sample import Future, Sample
from ratefit.models.statespace.filters.kalman import Filtered, System, run_filter

#: The integrals over a period have closed forms, but those lose every digit as kappa nears zero.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
#: The first period's law exists only for rho below e^1.5.
_MOST_RHO = 2.0


class _Step(NamedTuple):
    """(end, mean) = slopes r + intercepts + a shock, where r is the rate at the end of the step before.

    `end` is the rate at the end of the step, and `mean` its mean over the step's last period.
    """

    slopes: Floats
    intercepts: Floats
    covariance: Floats


def _step(working_params: Floats, periods: int) -> _Step:
    """Over any leading axes. The parameters may be complex, for derivatives by a complex step."""
    rho, intercept, sd = (working_params[..., column, None] for column in range(3))
    speed = -np.log(rho)
    # What an impulse at each node, counted back from the period's end, adds to the end and to the mean.
    to_end = np.exp(-speed * _NODES)
    to_mean = _NODES * (np.exp(-speed[..., None] * np.outer(_NODES, _NODES)) @ _WEIGHTS)
    impulses = np.stack([to_end, to_mean], axis=-2)
    totals, products = impulses @ _WEIGHTS, (impulses * _WEIGHTS) @ impulses.mT
    slopes = np.concatenate([rho, totals[..., :1]], axis=-1)
    intercepts = intercept * totals / totals[..., :1]
    covariance = sd[..., None] ** 2 * products / products[..., :1, :1]
    if periods == 1:
        return _Step(slopes, intercepts, covariance)
    decays = rho ** np.arange(periods - 1)
    unseen_mean = intercept * decays.sum(axis=-1, keepdims=True)
    unseen_variance = sd**2 * np.sum(decays**2, axis=-1, keepdims=True)
    return _Step(
        slopes * rho ** (periods - 1),
        intercepts + slopes * unseen_mean,
        covariance + slopes[..., None] * slopes[..., None, :] * unseen_variance[..., None],
    )


def _after_first(row: Floats, step: _Step, first: float) -> Floats:
    """The mean and variance of the rate at the end of the first period, given that period's mean.

    The rate starts from its stationary law. That enters by its precision, which passes smoothly through
    zero with kappa.
    """
    (rho, intercept, sd), (slopes, intercepts, covariance) = row, step
    surprise, share = first - intercepts[1], covariance[0, 1] / covariance[1, 1]
    precision = (1 - rho**2) / sd**2 + slopes[1] ** 2 / covariance[1, 1]
    start = (intercept * (1 + rho) / sd**2 + slopes[1] * surprise / covariance[1, 1]) / precision
    slope = rho - share * slopes[1]
    mean = slope * start + intercept + share * surprise
    return np.array([mean, slope**2 / precision + covariance[0, 0] - share * covariance[0, 1]])


def _filter(row: Floats, sample: Sample) -> Filtered:
    """The state is the rate at the end of a period, and its mean over it. Date 0 is before the first step."""
    steps = {length: _step(row, length) for length in {1, *sample.gap_lengths.tolist()}}
    by_gap = [steps[length] for length in sample.gap_lengths]
    slopes, intercepts, covariances = map(np.array, zip(*by_gap, strict=True))
    carried = _after_first(row, steps[1], sample.start[0]) if sample.carried is None else sample.carried[0]
    system = System(
        obs_intercept=np.zeros(1),
        loadings=np.array([[0.0, 1.0]]),
        noise_variances=np.zeros(1),
        state_intercepts=intercepts,
        transitions=np.stack([slopes, np.zeros_like(slopes)], axis=-1),
        shock_covariances=covariances,
        initial_mean=np.array([carried[0], 0]),
        initial_covariance=np.diag([carried[1], 0]),
    )
    filtered = run_filter(system, np.append(np.nan, sample.end)[:, None], sample.gap_index)
    return Filtered(*(part[1:] for part in filtered))


class AveragedVasicek(Emission, HiddenDiffusion):
    """The parameters, in both forms, are those of the rate itself and not of its means.

    It carries the mean and the variance of the rate at the end of the latest period.
    """

    name = "vasicek+averaged"
    extensions = ("averaged",)
    diffusion = Vasicek()
    equation, parameters, working = diffusion.equation, diffusion.parameters, diffusion.working
    state_size = 2
    linear_drift = True

    def equations(self) -> list[str]:
        return [*self.diffusion.equations(), "where each observation is the mean of r over its period"]

    def to_params(self, working_params: Floats, dt: float) -> Floats:
        return self.diffusion.to_params(working_params, dt)

    def from_params(self, params: Floats, dt: float) -> Floats:
        return self.diffusion.from_params(params, dt)

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        return self.diffusion.tied(column, param, working, dt)

    @np.errstate(all="ignore")
    def log_densities(self, working_params: Floats, sample: Sample) -> Floats:
        pointwise = np.column_stack([_filter(row, sample).pointwise for row in working_params])
        return np.asarray(np.fmax(pointwise, -np.inf))  # NaN is where the parameters define no process

    @np.errstate(all="ignore")
    def densities_and_scores(self, working_params: Floats, sample: Sample) -> tuple[Floats, Floats]:
        stepped = working_params[:, None] + 1j * COMPLEX_STEP * np.eye(3)
        pointwise = np.array([[_filter(trial, sample).pointwise for trial in trials] for trials in stepped])
        densities = np.where(working_params[:, 0] > 0, np.fmax(pointwise[:, 0].real.T, -np.inf), -np.inf)
        scores = np.nan_to_num(np.moveaxis(pointwise.imag, -1, 0) / COMPLEX_STEP)
        return np.ascontiguousarray(densities), np.ascontiguousarray(scores)

    def tail_probs(self, working_params: Floats, sample: Sample) -> tuple[Floats, Floats]:
        runs = [_filter(row, sample) for row in working_params]
        shocks = np.hstack([run.innovations / np.sqrt(run.variances) for run in runs])
        return special.ndtr(shocks), special.ndtr(-shocks)

    def initial_state(self, working_params: Floats, rate: float, dt: float) -> Floats:
        return np.array([_after_first(row, _step(row, 1), rate) for row in working_params])

    def carried_states(self, working_params: Floats, sample: Sample) -> Floats:
        runs = [_filter(row, sample) for row in working_params]
        return np.stack(
            [np.column_stack([run.means[:, 0], run.covariances[:, 0, 0]]) for run in runs], axis=1
        )

    @np.errstate(over="ignore", invalid="ignore")
    def simulate(
        self,
        working_params: Floats,
        regimes: Ints,
        start: Floats,
        carried: Floats,
        future: Future,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats]:
        """Each path draws the hidden rate too, and so carries it with no variance."""
        steps = {length: _steps_of_paths(working_params, length) for length in np.unique(future.periods)}
        roots = {length: np.linalg.cholesky(step.covariance) for length, step in steps.items()}
        hidden = carried[:, 0, 0] + np.sqrt(carried[:, 0, 1]) * rng.standard_normal(len(start))
        means = np.empty(regimes.shape)
        for t, length in enumerate(future.periods):
            shocks = np.einsum("pij,pj->pi", roots[length], rng.standard_normal((len(start), 2)))
            hidden, means[:, t] = (
                steps[length].slopes * hidden[:, None] + steps[length].intercepts + shocks
            ).T
        return means, np.column_stack([hidden, np.zeros_like(hidden)])[:, None]

    def next_log_densities(
        self, working_params: Floats, start: Floats, carried: Floats, future: Future, end: float
    ) -> Floats:
        slopes, intercepts, covariance = _steps_of_paths(working_params, future.periods[0])
        miss = end - slopes[:, 1] * carried[:, 0, 0] - intercepts[:, 1]
        return normal_log_density(miss, slopes[:, 1] ** 2 * carried[:, 0, 1] + covariance[:, 1, 1])[:, None]

    def long_run(
        self, working_params: Floats, transition: Floats, stationary_probs: Floats, dt: float
    ) -> LongRun:
        return self.diffusion.long_run(working_params, transition, stationary_probs, dt)

    def guess(self, sample: Sample, held: Held) -> Floats:
        # A change in the means has two thirds of the variance of a change in the rate.
        return np.asarray(self.diffusion.guess(sample, held) * [1, 1, np.sqrt(1.5)])

    def limits(self, sample: Sample, guess: Floats, smallest_sd: float, held: Held) -> tuple[Floats, Floats]:
        return np.array([np.exp(-FASTEST), -np.inf, smallest_sd]), np.array([_MOST_RHO, np.inf, np.inf])

    def priors(self, sample: Sample, guess: Floats) -> dict[str, Prior]:
        return self.diffusion.priors(sample, guess)


def _steps_of_paths(working_params: Floats, periods: int) -> _Step:
    """Many paths share their parameters, so each distinct set is worked out once."""
    distinct, index = np.unique(working_params[:, 0], axis=0, return_inverse=True)
    return _Step(*(part[index.ravel()] for part in _step(distinct, periods)))
