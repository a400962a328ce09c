"""What the models with a diffusion of sigma r^gamma share."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg

from ratefit.models.arrays import Floats, Ints, subroutine
from ratefit.models.diffusions.diffusion import Diffusion, columns
from ratefit.models.diffusions.numerics.information import normal_information
from ratefit.models.errors import ModelError
from ratefit.models.interface.capabilities import ApproximateInformation
from ratefit.models.interface.emission import FASTEST, LongRun
from ratefit.models.interface.kernels import InformationKernel
from ratefit.models.interface.parameters import Held, Parameter
from ratefit.models.interface.sample import Sample, Steps
from ratefit.models.interface.scores import numerical_scores

#: Near real rates. The diffusion there is almost uncorrelated with gamma, as sigma is far from being.
PIVOT = 0.05

KAPPA = Parameter("kappa", "speed")
THETA = Parameter("theta", "level", rate_like=True, size=0.01)
SIGMA = Parameter("sigma", "volatility", positive=True)
#: Chan, Karolyi, Longstaff and Sanders's 1.5 is about the highest published.
GAMMA = Parameter("gamma", "", usual=(0.0, 2.0))
#: Stays well determined near a unit root, where theta does not.
KAPPA_THETA = Parameter("kappa_theta", "level", rate_like=True, size=1e-3)
VOL_AT_PIVOT = Parameter("vol_at_5pct", "volatility", positive=True, rate_like=True)

NO_LONG_RUN = LongRun(False, np.nan, np.nan)


def clear_of_zero(start: Floats, end: Floats) -> Floats:
    """Where a rough estimate takes each step's diffusion.

    A process that reaches zero has steps from rates like 1e-40, which would outweigh all the others.
    """
    return np.asarray(np.maximum(np.maximum(start, end / 10), start.mean() / 1000))


def guess_gamma(steps: Steps, given: float | None = None) -> float:
    """The best of a few by Euler's likelihood, without a drift."""
    if given is not None:
        return given
    squares, logs = (
        (steps.end - steps.start) ** 2 / steps.years,
        np.log(clear_of_zero(steps.start, steps.end)),
    )
    logs -= logs.mean()
    return float(min(np.arange(0.05, 2.6, 0.1), key=lambda gamma: squares @ np.exp(-2 * gamma * logs)))


def regress(steps: Steps, terms: Sequence[Any], shape: Any) -> list[float]:
    """The coefficients of the drift's terms and the multiple of the diffusion's shape, by least squares."""
    weights = np.sqrt(steps.years) / shape
    changes = (steps.end - steps.start) / steps.years * weights
    design = np.column_stack([term * weights for term in terms])
    sizes = np.linalg.norm(design, axis=0) + 1e-300
    coefficients = np.linalg.lstsq(design / sizes, changes)[0] / sizes
    return [*coefficients, float(np.sqrt(np.mean((changes - design @ coefficients) ** 2)))]


def polynomial_moments(
    inflow: float, kappa: float, variance: Sequence[float], r: Floats, years: float
) -> tuple[Floats, Floats]:
    """Under a drift of inflow - kappa r and a variance rate that is quadratic in r, lowest power first."""
    constant, linear, square = variance
    # The equations of 1, the mean, its square and the variance, which is thus never a difference.
    flow = [
        [0, 0, 0, 0],
        [inflow, -kappa, 0, 0],
        [0, 2 * inflow, -2 * kappa, 0],
        [constant, linear, square, square - 2 * kappa],
    ]
    rows = linalg.expm(np.array(flow, float) * years)
    return rows[1, 0] + rows[1, 1] * r, rows[3, 0] + rows[3, 1] * r + rows[3, 2] * r**2


class Positive(Diffusion):
    domain = (0.0, np.inf)


class Reverting(Positive, ApproximateInformation):
    """Starts with kappa and theta, and estimates their product in place of theta."""

    parameters: tuple[Parameter, ...] = (KAPPA, THETA, SIGMA)
    working: tuple[Parameter, ...] = (KAPPA, KAPPA_THETA, SIGMA)
    linear_drift = True
    _working_form = "kappa_theta = kappa theta"
    #: The power of r in the diffusion.
    _gamma: float

    def _drift(self, r: Floats, v: Floats) -> Any:
        return v[1] - v[0] * r

    def _diffusion(self, r: Floats, v: Floats) -> Any:
        return v[2] * r**self._gamma

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        return guess_reverting(steps, self._gamma, 1.0)

    def information_on(self, sample: Sample) -> tuple[InformationKernel, Floats, Floats]:
        """That of Euler's density, in mid-step, since near zero the start would overstate it."""
        rates = (sample.start + sample.end) / 2 + self.shift
        axes = np.eye(len(self.working))
        terms = np.column_stack([self._drift(rates, axis) for axis in axes[:2]])
        terms *= (np.sqrt(sample.years) / self._diffusion(rates, axes[2]))[:, None]
        return normal_information, terms, np.log(rates / PIVOT)

    def rough_densities_and_scores(self, working_params: Floats, sample: Sample) -> tuple[Floats, Floats]:
        if self.density == "exact":
            return self.densities_and_scores(working_params, sample)
        densities = partial(self._log_densities, steps=sample.shifted(self.shift))
        return numerical_scores(densities, self.working, working_params, central=False)

    def _limits(self, steps: Steps, smallest: float, held: Held) -> dict[str, tuple[float, float]]:
        # Their product cannot be negative, so a fixed theta sets the sign of kappa.
        theta, fastest = held.get("theta", 0), FASTEST / steps.dt
        kappa = 0.0 if theta > 0 else -np.inf, 0.0 if theta < 0 else fastest
        return {"kappa": kappa, KAPPA_THETA.name: (0.0, np.inf)}

    def check(self, params: Held) -> None:
        super().check(params)
        if params.get(KAPPA_THETA.name, params.get("kappa", 0) * params.get("theta", 0)) < 0:
            raise ModelError(f"In {self.name}, kappa times theta cannot be negative: the rate would be too.")

    def to_params(self, working_params: Floats, dt: float) -> Floats:
        kappa, product, *rest = columns(working_params)
        return np.stack([kappa, product / np.where(kappa == 0, np.nan, kappa), *rest], axis=-1)

    def from_params(self, params: Floats, dt: float) -> Floats:
        kappa, theta, *rest = columns(params)
        return np.stack([kappa, kappa * theta, *rest], axis=-1)

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        return product_tie(column, param, working, dt)


@subroutine
def product_tie(column: int, param: Any, working: Any, dt: float) -> Any:
    """kappa theta, from a fixed theta."""
    return param * working[0]


@subroutine
def logs_and_years(
    start: Floats, end: Floats, periods: Ints, dt: float, shift: float
) -> tuple[Floats, Floats, Floats]:
    """For a kernel: the logs of the shifted starts and ends, and the steps' lengths."""
    steps = np.empty((3, len(start)))
    for t in range(len(start)):
        steps[0, t] = steps[1, t - 1] if t and start[t] == end[t - 1] else np.log(start[t] + shift)
        steps[1, t], steps[2, t] = np.log(end[t] + shift), periods[t] * dt
    return steps[0], steps[1], steps[2]


def guess_reverting(steps: Steps, gamma: float, pivot: float = PIVOT) -> list[float]:
    """kappa, kappa theta and the diffusion at the pivot, away from where the drift degenerates."""
    levels = clear_of_zero(steps.start, steps.end)
    kappa, product, multiple = regress(steps, [-steps.start, 1], (levels / pivot) ** gamma)
    if min(kappa, product) <= 0:
        kappa = 1 / steps.years.sum()
        product = kappa * float(levels.min())
    return [kappa, product, multiple]


def pivoted(array: Floats, column: int, power: Floats) -> Floats:
    """A copy with one column multiplied by a power of the pivot."""
    result = np.array(array, float)
    with np.errstate(over="ignore"):
        result[..., column] *= PIVOT**power
    return result
