"""Parameters that the user holds at given values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratefit.models.arrays import Flags, Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Parameter
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.user_input import ROUNDED, check_names, read_by_regime


@dataclass(frozen=True, eq=False)
class Fixed:
    """Given values (regime, parameter), NaN where free, in the working and the continuous form."""

    working: Floats
    continuous: Floats
    transition: Floats | None
    #: Whether single entries of the chain, or its first regime, are fixed.
    part_of_chain: bool = False

    @property
    def mask(self) -> Flags:
        return ~(np.isnan(self.working) & np.isnan(self.continuous))

    @property
    def labels_regimes(self) -> bool:
        """Whether the user has told the regimes apart, so that their order must be kept."""
        given = np.hstack([self.working, self.continuous])
        same = all(np.array_equal(row, given[0], equal_nan=True) for row in given)
        return self.transition is not None or self.part_of_chain or not same

    def by_regime(self, model: RegimeModel) -> list[dict[str, float]]:
        names = [p.name for p in model.working + model.parameters]
        return [
            {name: float(value) for name, value in zip(names, row, strict=True) if not np.isnan(value)}
            for row in np.hstack([self.working, self.continuous])
        ]

    def held(self, model: RegimeModel) -> dict[str, float]:
        """What has one given value in every regime."""
        first, *others = self.by_regime(model)
        return {name: value for name, value in first.items() if all(o.get(name) == value for o in others)}

    def apply(self, model: RegimeModel, working_params: Floats, dt: float) -> Floats:
        working_params = np.where(np.isnan(self.working), working_params, self.working)
        free = np.isnan(self.continuous)
        if free.all():
            return working_params
        params = np.where(free, model.to_params(working_params, dt), self.continuous)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(free, working_params, model.from_params(params, dt))


def read_fixed(model: RegimeModel, given: Mapping[str, Any], dt: float) -> Fixed:
    """A user's fixed values, checked against the model."""
    known = dict.fromkeys(p.name for p in model.parameters + model.working)
    unset = [name for name, value in given.items() if name == "first_regime" and value is None]
    check_names(model.name, given, [*known, *model.transitions.fixable, *unset])
    given = {name: value for name, value in given.items() if value is not None}
    twins = [(a.name, b.name) for a, b in zip(model.parameters, model.working, strict=True) if a != b]
    for first, second in twins:
        if first in given and second in given:
            raise ModelError(f"Fix {first} or {second}, not both: each determines the other.")

    working, continuous = (
        np.column_stack([_by_regime(p, given.get(p.name), model.regimes) for p in form])
        for form in (model.working, model.parameters)
    )
    continuous[:, [a == b for a, b in zip(model.parameters, model.working, strict=True)]] = np.nan
    fixed = Fixed(working, continuous, model.transitions.read(given, dt), model.transitions.labels_regimes)
    for held in fixed.by_regime(model):
        model.check(held)
    return fixed


def with_defaults(model: RegimeModel, given: Mapping[str, Any], lowest: float) -> dict[str, Any]:
    """The user's values, and the model's own for what it never estimates."""
    defaults = model.default_fix(lowest)
    for name in defaults:
        values = read_by_regime(f"The fixed {name}", given.get(name), model.regimes)
        if given.get(name) is not None and not (values == values[0]).all():
            raise ModelError(f"{name} is never estimated, and the regimes share it. Fix it at one number.")
    return {**given, **{name: value for name, value in defaults.items() if given.get(name) is None}}


def _by_regime(parameter: Parameter, value: Any, regimes: int) -> Floats:
    numbers = read_by_regime(f"The fixed {parameter.name}", value, regimes)
    if parameter.positive and (numbers <= 0).any():
        raise ModelError(f"The fixed {parameter.name} must be positive.")
    return numbers


def check_stationary(
    model: RegimeModel, fixed: Fixed, guess: Floats, limits: tuple[Floats, Floats], dt: float
) -> None:
    """A fixed value may revert as fast as it likes, but not more slowly than `stationary` allows."""
    values, (least, most) = fixed.apply(model, np.tile(guess, (model.regimes, 1)), dt), limits
    slow = (values > most + 1e-12) | ((values < least - 1e-12) & np.isinf(most))
    for column in np.flatnonzero((slow & fixed.mask).any(axis=0)):
        name = model.working[column].name
        limit = f"most {most[column]:.6g}" if np.isfinite(most[column]) else f"least {least[column]:.6g}"
        raise ModelError(
            f"On this sample stationary needs {name} to be at {limit}, which the fixed values rule out. "
            "Free them, or leave out stationary."
        )


def check_shared(model: RegimeModel, fixed: Fixed, guess: Floats, dt: float) -> None:
    """What does not switch must come out the same in every regime, whatever the free values are."""
    trial = guess * (1 - 0.1 * np.outer(np.arange(model.regimes), model.switches))
    working_params = fixed.apply(model, trial, dt)
    if not np.isfinite(working_params).all():
        raise ModelError("The fixed parameters do not define a model over one period: check their sizes.")
    for column in np.flatnonzero(~model.switches):
        held = fixed.mask[:, column]
        if held.any() and not (
            held.all() and np.allclose(working_params[:, column], working_params[0, column], ROUNDED, 0)
        ):
            shared = model.working[column]
            otherwise = f", or let {shared.part} switch" if shared.part else ""
            raise ModelError(
                f"In {model.name} the regimes share one {shared.name}, but the fixed values would make it "
                f"differ. Fix {shared.name} itself at one value{otherwise}."
            )
