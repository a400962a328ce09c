"""A base model with its extensions, laid out as columns of parameters and as the kernels' flags."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.conditional.components import (
    Component,
    Floor,
    Garch,
    Gas,
    Lags,
    Power,
    Regressors,
    Student,
)
from ratefit.models.conditional.extensions import lags_of
from ratefit.models.conditional.kernels import step
from ratefit.models.diffusions.vasicek import Vasicek
from ratefit.models.interface.parameters import Parameter


@dataclass(frozen=True)
class ConditionalForm:
    base: str
    extensions: tuple[str, ...]
    regressors: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return "+".join([self.base, *self.extensions])

    def has(self, extension: str) -> bool:
        return extension in self.extensions

    @cached_property
    def lags(self) -> int:
        return lags_of(self.extensions)

    @property
    def scale_moves(self) -> bool:
        return self.has("garch") or self.has("gas")

    @property
    def has_power(self) -> bool:
        """Whether the scale is multiplied by a power of the rate, which must then be positive."""
        return self.base != "vasicek"

    @property
    def is_gaussian_regression(self) -> bool:
        """Whether x is a linear regression with normal errors of one size."""
        return not (self.scale_moves or self.has("t") or self.has("rounded"))

    @cached_property
    def components(self) -> tuple[Component, ...]:
        student = self.has("t")
        offered = (
            (self.base == "ckls", Power()),
            (self.has("floor"), Floor()),
            (self.lags, Lags(self.lags)),
            (self.regressors, Regressors(self.regressors)),
            (self.has("garch"), Garch(student)),
            (self.has("gas"), Gas(student)),
            (student, Student()),
        )
        return tuple(component for wanted, component in offered if wanted)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        kappa, theta, sigma = Vasicek.parameters
        own = (p for component in self.components for p in component.parameters)
        return kappa, theta, sigma._replace(rate_like=not self.has_power), *own

    @cached_property
    def working(self) -> tuple[Parameter, ...]:
        rho, intercept, sd = Vasicek.working
        own = (p for component in self.components for p in component.working)
        return rho, intercept, sd._replace(name="sd_at_5pct") if self.has_power else sd, *own

    @cached_property
    def columns(self) -> dict[str, int]:
        """The position of each parameter, by its name in either form."""
        return {p.name: at for form in (self.parameters, self.working) for at, p in enumerate(form)}

    @cached_property
    def coefficient_columns(self) -> list[int]:
        """Those of the mean: rho, the intercept, the lags and the regressors."""
        others = [p.name for component in self.components if component.term for p in component.working]
        return [step.RHO, step.INTERCEPT, *(self.columns[name] for name in others)]

    def restriction_to(self, smaller: "ConditionalForm") -> dict[str, float] | None:
        """The values that make this form the smaller one, regressors apart; None if there are none."""
        lacking = {word for word in smaller.extensions if not (self.has(word) or lags_of([word]))}
        if lacking or smaller.lags > self.lags or smaller.has("rounded") != self.has("rounded"):
            return None
        if self.base not in (smaller.base, "ckls"):
            return None
        held = {f"phi{lag}": 0.0 for lag in range(smaller.lags + 1, self.lags + 1)}
        if self.base != smaller.base:
            held["gamma"] = float(smaller._flags[step.POWER])  # noqa: SLF001
        edges = (item for component in self.components for item in component.vanishes_at.items())
        return held | {name: value for name, value in edges if name not in smaller.columns}

    def value(self, name: str, working_params: Floats, otherwise: float = 0.0) -> Floats:
        """One parameter over any leading axes, or `otherwise` if the model has none of that name."""
        if name in self.columns:
            return working_params[..., self.columns[name]]
        return np.full(working_params.shape[:-1], otherwise)

    def gamma(self, working_params: Floats) -> Floats:
        return self.value("gamma", working_params, self._flags[step.POWER])

    def phi(self, working_params: Floats) -> Floats:
        """The coefficients (..., lag) of the lagged changes."""
        return working_params[..., self.coefficient_columns[2 : 2 + self.lags]]

    def to_shadow(self, working_params: Floats, rates: Floats) -> Floats:
        """x, before any shift, under one row of parameters."""
        if not self.has("floor"):
            return rates
        return step.to_shadow(rates, self.value("lower", working_params), self.value("width", working_params))

    def flags(self, shift: float, tick: float) -> Floats:
        """The form as the kernels take it."""
        flags = self._flags.copy()
        flags[step.SHIFT], flags[step.TICK] = shift, tick if self.has("rounded") else 0.0
        return flags

    def equations(self) -> list[str]:
        x, sd = "x" if self.has("floor") else "r", self.working[step.SD].name
        terms = [
            "intercept",
            f"rho {x}",
            *(component.term for component in self.components if component.term),
        ]
        scale = "s" if self.scale_moves else sd
        if self.has_power:
            scale += f" (r / 0.05)^{'gamma' if self.base == 'ckls' else '0.5'}"
        shock = "Student's t of nu degrees and unit scale" if self.has("t") else "standard normal"
        lines = [f"{x}' = {' + '.join(terms)} + {scale} e over one period, with e {shock}"]
        lines += [line.format(x=x, sd=sd) for component in self.components for line in component.equations]
        return [*lines, "each rate is rounded to the tick of the quotes"] if self.has("rounded") else lines

    @cached_property
    def _flags(self) -> Floats:
        flags = np.zeros(step.FORM_SIZE)
        flags[: step.LAGS] = -1
        for component in self.components:
            flags[component.entry] = self.columns[component.working[0].name]
        flags[step.LAGS], flags[step.POWER] = self.lags, 0.5 if self.base == "cir" else 0.0
        flags[step.SCALE_KIND] = (
            step.GARCH if self.has("garch") else step.GAS if self.has("gas") else step.CONSTANT
        )
        return flags
