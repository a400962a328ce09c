"""The models whose log rate is Gaussian: Dothan's, geometric Brownian motion and exponential Vasicek."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats
from ratefit.models.diffusions.diffusion import APPROXIMATIONS, columns, normal_log_density
from ratefit.models.diffusions.power import KAPPA, NO_LONG_RUN, PIVOT, SIGMA, THETA, Positive, regress
from ratefit.models.interface.emission import FASTEST, LongRun, Reversion
from ratefit.models.interface.parameters import Held, Parameter
from ratefit.models.interface.sample import Steps


class Lognormal(Positive):
    """d log r = (growth - kappa log(r / pivot)) dt + sigma dW, with sigma as the last parameter."""

    densities = ("exact", *APPROXIMATIONS)

    @abstractmethod
    def _kappa_and_growth(self, v: Floats) -> tuple[Any, Any]: ...

    def _drift(self, r: Floats, v: Floats) -> Any:
        kappa, growth = self._kappa_and_growth(v)
        return (growth + v[-1] ** 2 / 2) * r - kappa * special.xlogy(r, r / PIVOT)

    def _diffusion(self, r: Floats, v: Floats) -> Any:
        return v[-1] * r

    def _log_law(self, v: Floats, r: Floats, years: Any) -> tuple[Floats, Floats]:
        """The mean and the variance of the later log rate."""
        kappa, growth = self._kappa_and_growth(v)
        logs, time = np.log(r), years * special.exprel(-kappa * years)
        mean = logs + (growth - kappa * (logs - np.log(PIVOT))) * time
        return mean, v[-1] ** 2 * years * special.exprel(-2 * kappa * years)

    def _exact(self, working_params: Floats, steps: Steps) -> Floats:
        years = steps.years[:, None] if steps.has_gaps else steps.dt
        mean, variance = self._log_law(working_params.T, steps.start[:, None], years)
        logs = np.log(steps.end)[:, None]
        return np.asarray(normal_log_density(logs - mean, variance) - logs)

    def _advance(self, v: Floats, r: Floats, years: float, rng: np.random.Generator) -> Floats:
        mean, variance = self._log_law(v, r, years)
        return np.asarray(np.exp(mean + np.sqrt(variance) * rng.standard_normal(len(r))))

    def _moments(self, v: Floats, r: Floats, years: float) -> tuple[Floats, Floats]:
        return _of_exponential(*self._log_law(v, r, years))

    def _long_run(self, v: Floats) -> LongRun:
        kappa, growth = self._kappa_and_growth(v)
        if kappa <= 0:
            return NO_LONG_RUN
        mean, variance = _of_exponential(np.log(PIVOT) + growth / kappa, v[-1] ** 2 / (2 * kappa))
        return LongRun(True, *(float(x) if np.isfinite(x) else np.nan for x in (mean, np.sqrt(variance))))


class Dothan(Lognormal):
    name = "dothan"
    equation = "dr = sigma r dW"
    parameters = working = (SIGMA,)

    def _kappa_and_growth(self, v: Floats) -> tuple[Any, Any]:
        return 0.0, -(v[0] ** 2) / 2

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        return regress(_in_logs(steps), [1], 1)[1:]


class GeometricBrownian(Lognormal):
    name = "gbm"
    equation = "dr = mu r dt + sigma r dW"
    parameters = working = (Parameter("mu", "level"), SIGMA)

    def _kappa_and_growth(self, v: Floats) -> tuple[Any, Any]:
        return 0.0, v[0] - v[1] ** 2 / 2

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        growth, sigma = regress(_in_logs(steps), [1], 1)
        return growth + sigma**2 / 2, sigma


class ExponentialVasicek(Lognormal):
    """Black and Karasinski's model with constant parameters. theta is the long-run median."""

    name = "exponential-vasicek"
    equation = "d log r = kappa (log theta - log r) dt + sigma dW"
    parameters = (KAPPA, THETA._replace(positive=True), SIGMA)
    working = (KAPPA, Parameter("growth_at_5pct", "level"), SIGMA)
    linear_drift = True
    _working_form = "growth_at_5pct = kappa log(theta / 0.05)"

    def reversion(self, working_params: Floats, steps: Steps) -> Reversion:
        return Reversion(*steps.shifted(self.shift).logs, logged=True)

    def _kappa_and_growth(self, v: Floats) -> tuple[Any, Any]:
        return v[0], v[1]

    def _guess(self, steps: Steps, held: Held) -> Sequence[float]:
        logs = _in_logs(steps)
        return regress(logs, [-logs.start, 1], 1)

    def _limits(self, steps: Steps, smallest: float, held: Held) -> dict[str, tuple[float, float]]:
        return {"kappa": (-np.inf, FASTEST / steps.dt)}

    def to_params(self, working_params: Floats, dt: float) -> Floats:
        kappa, growth, sigma = columns(working_params)
        with np.errstate(all="ignore"):
            theta = PIVOT * np.exp(growth / kappa)
        return np.stack([kappa, np.where(np.isfinite(theta) & (theta > 0), theta, np.nan), sigma], axis=-1)

    def from_params(self, params: Floats, dt: float) -> Floats:
        kappa, theta, sigma = columns(params)
        return np.stack([kappa, self.tied(1, theta, [kappa], dt), sigma], axis=-1)

    def tied(self, column: int, param: Any, working: Sequence[Any], dt: float) -> Any:
        return working[0] * np.log(param / PIVOT)


def _in_logs(steps: Steps) -> Steps:
    return Steps(np.log(steps.start / PIVOT), np.log(steps.end / PIVOT), steps.periods, steps.dt)


def _of_exponential(mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    level = np.exp(mean + variance / 2)
    return level, level**2 * np.expm1(variance)
