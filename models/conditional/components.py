"""What each extension adds to a model: its parameters, their limits and priors, and its equation."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.conditional.kernels import step
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Held, Parameter, Prior
from ratefit.models.interface.sample import Sample

Limits = Mapping[str, tuple[float, float]]

#: By default the floor is this far below zero, or below the lowest rate if that is negative.
CLEARANCE = 0.0025
#: Below 2 a shock has no variance. Above the most, it cannot be told from a normal one.
LEAST_NU, MOST_NU = 2.05, 200.0
_MOST_BETA, _STABLE_FEEDBACK = 0.9999, 0.999
_NO_REACTION = "The scale does not react to shocks, so beta means nothing"
_BETA_LIMITS = "The scale remembers only the last shock", "The scale returns to no level within the sample"


class PriorScale(NamedTuple):
    """What priors take their scale from."""

    sample: Sample
    #: The root mean square of one period's change of x.
    change: float


class Component:
    """A group of parameters. They are the same in both forms, unless `parameters` is set."""

    working: tuple[Parameter, ...] = ()
    #: The entry of a kernel's form that holds its first column.
    entry: int
    #: What it adds to the mean of x', and any further lines of the equation, in which {x} and {sd} are names.
    term = ""
    equations: tuple[str, ...] = ()
    #: What it means for a parameter to rest on its lower limit, and on its upper one.
    limit_meanings: Mapping[str, tuple[str, str]] = MappingProxyType({})
    #: The value, on the edge of a parameter's range, at which it drops out of the model.
    vanishes_at: Held = MappingProxyType({})

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.working

    def limits(self, sample: Sample, held: Held) -> Limits:
        return {}

    def stationary_limits(self, held: Held) -> Limits:
        """What keeps it stable, where `limits` do not."""
        return {}

    def priors(self, scale: PriorScale) -> dict[str, Prior]:
        raise NotImplementedError

    def check(self, params: Held) -> None:
        """Raise a ModelError if these values, which may be only some of them, define no process."""


class Power(Component):
    """The scale is multiplied by an estimated power of the rate."""

    entry = step.GAMMA_AT
    working = (Parameter("gamma", "", usual=(0.0, 2.0)),)

    def limits(self, sample: Sample, held: Held) -> Limits:
        return {"gamma": (0.0, 4.0)}

    def priors(self, scale: PriorScale) -> dict[str, Prior]:
        return {"gamma": {"dist": "Normal", "mu": 0.75, "sigma": 0.75}}

    def check(self, params: Held) -> None:
        _require(params.get("gamma", 0) >= 0, "gamma cannot be negative")


class Floor(Component):
    entry = step.FLOOR_AT
    working = (
        Parameter("lower", "", rate_like=True, size=0.01),
        Parameter("width", "", positive=True, rate_like=True),
    )
    equations = ("r = lower + (u + sqrt(u^2 + width^2)) / 2 with u = x - lower, where x is the shadow rate",)
    vanishes_at = MappingProxyType({"width": 0.0})
    limit_meanings = MappingProxyType(
        {"width": ("The rates show no sign of a floor", "The volatility rises with the rate at every level")}
    )

    def limits(self, sample: Sample, held: Held) -> Limits:
        """A narrower floor is a hard one to any quote. Under a wider one, every rate is in the bend."""
        heights = np.array(sample.extremes) - held["lower"]
        return {"width": (_power_of_two(heights[0] / 8), _power_of_two(8 * heights[1]))}

    def priors(self, scale: PriorScale) -> dict[str, Prior]:
        return {"width": {"dist": "LogNormal", "mu": float(np.log(0.02)), "sigma": 1.0}}


class Lags(Component):
    entry = step.LAGS_AT

    def __init__(self, count: int) -> None:
        self.working = tuple(Parameter(f"phi{lag}", "speed") for lag in range(1, count + 1))
        terms = [f"phi{lag} d{lag}" for lag in range(1, count + 1)]
        self.term = " + ".join(terms if count < 4 else [terms[0], "...", terms[-1]])
        self.equations = (
            "d1 is the last change of {x}" + (", d2 the one before, and so on" if count > 1 else ""),
        )

    def stationary_limits(self, held: Held) -> Limits:
        """For one lag this is enough. For more it is the best that separate limits can do."""
        return {p.name: (-0.5 if len(self.working) == 1 else -0.99, 0.99) for p in self.working}

    def priors(self, scale: PriorScale) -> dict[str, Prior]:
        return {p.name: {"dist": "Normal", "mu": 0.0, "sigma": 0.5} for p in self.working}


class Regressors(Component):
    entry = step.REGRESSORS_AT

    def __init__(self, names: Sequence[str]) -> None:
        self.working = tuple(Parameter(f"coef_{name}", "level", size=1e-3) for name in names)
        self.term = " + ".join(f"coef_{name} {name}" for name in names)

    def priors(self, scale: PriorScale) -> dict[str, Prior]:
        sigmas = self.prior_sigmas(scale)
        return {
            p.name: {"dist": "Normal", "mu": 0.0, "sigma": float(sigma)}
            for p, sigma in zip(self.working, sigmas, strict=True)
        }

    @staticmethod
    def prior_sigmas(scale: PriorScale) -> Floats:
        """One sd of a regressor may well move the rate by a typical change or two."""
        assert scale.sample.regressors is not None
        sds = scale.sample.regressors.std(axis=0)
        return np.asarray(2.5 * scale.change / np.where(sds > 0, sds, 1.0))


class Garch(Component):
    """Estimated with feedback = alpha / (1 - beta), which is below 1 exactly where alpha + beta is."""

    entry = step.SCALE_AT
    working = (Parameter("feedback", "volatility"), Parameter("beta", "volatility"))
    limit_meanings = MappingProxyType({"feedback": (_NO_REACTION, ""), "beta": _BETA_LIMITS})
    vanishes_at = MappingProxyType({"alpha": 0.0})

    def __init__(self, student: bool) -> None:
        shock = "(nu - 2) / nu (s e)^2" if student else "(s e)^2"
        self.equations = (
            f"s'^2 = (1 - beta) {{sd}}^2 + alpha {shock} + beta s^2",
            "estimated with feedback = alpha / (1 - beta)",
        )

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return Parameter("alpha", "volatility"), self.working[1]

    def limits(self, sample: Sample, held: Held) -> Limits:
        return {"feedback": (0.0, 1000.0), "beta": (0.0, _MOST_BETA)}

    def stationary_limits(self, held: Held) -> Limits:
        """With alpha held, feedback follows from beta, which must then take the limit."""
        limits = {"feedback": (0.0, _STABLE_FEEDBACK)}
        if "alpha" in held:
            limits["beta"] = 0.0, max(1 - held["alpha"] / _STABLE_FEEDBACK, 0.0)
        return limits

    def priors(self, scale: PriorScale) -> dict[str, Prior]:
        return {"feedback": {"dist": "LogNormal", "mu": 0.0, "sigma": 0.75}, "beta": _persistence_prior()}

    def check(self, params: Held) -> None:
        _check_recursion(params)


class Gas(Component):
    entry = step.SCALE_AT
    working = (Parameter("alpha", "volatility"), Parameter("beta", "volatility"))
    limit_meanings = MappingProxyType({"alpha": (_NO_REACTION, ""), "beta": _BETA_LIMITS})
    vanishes_at = MappingProxyType({"alpha": 0.0})

    def __init__(self, student: bool) -> None:
        score = "(nu + 1) e^2 / (nu + e^2)" if student else "e^2"
        self.equations = (f"s = {{sd}} exp(h) and h' = beta h + alpha ({score} - 1), from h = 0",)

    def limits(self, sample: Sample, held: Held) -> Limits:
        return {"alpha": (0.0, 1.0), "beta": (0.0, _MOST_BETA)}

    def priors(self, scale: PriorScale) -> dict[str, Prior]:
        return {"alpha": {"dist": "HalfNormal", "sigma": 0.25}, "beta": _persistence_prior()}

    def check(self, params: Held) -> None:
        _check_recursion(params)


class Student(Component):
    entry = step.NU_AT
    working = (Parameter("nu", "", positive=True),)
    vanishes_at = MappingProxyType({"nu": np.inf})
    limit_meanings = MappingProxyType(
        {
            "nu": (
                "The tails are as heavy as a finite variance allows, "
                "often for want of a floor or a moving scale",
                "The shocks are as good as normal, so t adds nothing",
            )
        }
    )

    def limits(self, sample: Sample, held: Held) -> Limits:
        return {"nu": (LEAST_NU, MOST_NU)}

    def priors(self, scale: PriorScale) -> dict[str, Prior]:
        return {"nu": {"dist": "Gamma", "alpha": 2.0, "beta": 0.1}}

    def check(self, params: Held) -> None:
        _require(params.get("nu", LEAST_NU) >= LEAST_NU, f"nu must be at least {LEAST_NU}")


def _persistence_prior() -> Prior:
    return {"dist": "Beta", "alpha": 5.0, "beta": 1.5}


def _check_recursion(params: Held) -> None:
    _require(min(params.get("alpha", 0), params.get("feedback", 0)) >= 0, "alpha cannot be negative")
    _require(0 <= params.get("beta", 0) < 1, "beta must be at least 0 and below 1")


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise ModelError(f"{rule}, or the parameters define no process.")


def _power_of_two(value: float) -> float:
    """So that like series have the same limits."""
    return float(2 ** np.round(np.log2(value)))
