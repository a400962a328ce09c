"""A model at parameters that the user gives, with no data behind them."""

from typing import Any

import numpy as np

from ratefit.estimation.caveats import listed
from ratefit.estimation.options import real_number, whole_number
from ratefit.estimation.problem.fixed import check_shared, read_fixed, with_defaults
from ratefit.models.errors import ModelError
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Future
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.regimes.origin import Origin
from ratefit.models.user_input import as_mapping


def point_from_params(model: RegimeModel, params: Any, dt: float) -> Point:
    """From what `fix` takes, with nothing left free."""
    if (params := as_mapping(params)) is None:
        raise ModelError('params must be a mapping, such as {"kappa": 0.2, "theta": 0.05, "sigma": 0.01}.')
    guess = np.full(len(model.working), 0.5)
    fixed = read_fixed(model, with_defaults(model, params, 0.0), dt)
    missing = [
        p.name for p, held in zip(model.parameters, np.ravel(fixed.mask.all(axis=0)), strict=True) if not held
    ]
    if fixed.transition is None:
        missing += model.transitions.fixable if model.transitions.varies else ["generator (or transition)"]
    if missing or fixed.transition is None:
        raise ModelError(f"{model.name} needs a value for {listed(missing)} as well.")
    check_shared(model, fixed, guess, dt)
    working_params = fixed.apply(model, np.tile(guess, (model.regimes, 1)), dt)
    return Point(np.ascontiguousarray(working_params), fixed.transition)


def centred_at(model: RegimeModel, rate: float | None, future: Future) -> RegimeModel:
    """With no series to take means from, the transitions' regressors are measured from these values."""
    level = 0.0 if rate is None else real_number("rate", rate)
    return model.standardized(np.full(len(future), level), future)


def first_rate(model: RegimeModel, point: Point, dt: float, rate: float | None) -> float:
    """By default the long-run mean."""
    if rate is None:
        if not np.isfinite(mean := model.long_run(point, dt).mean):
            raise ModelError(f"{model.name} has no long-run mean to start from here. Give a rate.")
        return mean
    rate = real_number("rate", rate)
    for params in model.to_params(point.working_params, dt):
        low, high = model.state_space(params)
        if not low <= rate <= high:
            raise ModelError(
                f"{model.name} cannot start at {rate:g}: its rates lie from {low:zg} to {high:zg}."
            )
    return rate


def origin_from_params(
    model: RegimeModel, point: Point, dt: float, rate: float | None, regime: int | None
) -> Origin:
    """Where paths start without a history: at a rate, and in a regime or by the chain's own law."""
    state = model.initial_state(point, first_rate(model, point, dt, rate), dt)
    if regime is not None:
        if whole_number("regime", regime, 1) > model.regimes:
            raise ModelError(f"{model.name} has no regime {regime}: they count from 1 to {model.regimes}.")
        state = state._replace(probs=np.eye(model.regimes)[regime - 1])
    return Origin.of(model, [point], [state])
