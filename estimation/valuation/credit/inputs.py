"""Checks on the firm that users describe."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.options import real_number
from ratefit.models.arrays import Floats
from ratefit.models.credit.firm import Barrier, Firm, Leverage
from ratefit.models.errors import ModelError

#: A barrier that is given as a function is read at this many times.
_SAMPLES = 1001
_VOLATILITIES = (1e-4, 5.0)
_FASTEST, _MOST_SENSITIVE = 20.0, 100.0


def make_firm(
    horizons: Floats,
    rate: float,
    *,
    value: Any,
    volatility: Any,
    correlation: Any,
    barrier: Any,
    debt: Any,
    leverage: Any,
) -> Firm:
    """Check the user's description of a firm, given today's short rate."""
    value, volatility = _positive("The firm's value", value), _positive("The firm's volatility", volatility)
    if not _VOLATILITIES[0] <= volatility <= _VOLATILITIES[1]:
        raise ModelError(
            f"The firm's volatility must be from {_VOLATILITIES[0]:g} to {_VOLATILITIES[1]:g}; got "
            f"{volatility:g}. It is a decimal: 20% is 0.2."
        )
    if barrier is None and debt is None:
        raise ModelError("Say when the firm defaults: give a barrier, a debt, or both.")
    debt = None if debt is None else _positive("The debt", debt)
    barrier = None if barrier is None else _barrier(barrier, horizons.max())
    if barrier and barrier.levels[0] >= value:
        raise ModelError(
            f"The barrier, {barrier.levels[0]:g}, must start below the firm's value, {value:g}: otherwise "
            "the firm is in default already."
        )
    if leverage is not None:
        if barrier and np.ptp(barrier.levels):
            raise ModelError(
                "With leverage the firm moves its own barrier, so give only today's: one number."
            )
        leverage = _leverage(leverage, (barrier.levels[0] if barrier else debt) / value, rate)
    return Firm(value, volatility, within("The correlation", correlation, -1, 1), barrier, debt, leverage)


def within(name: str, value: Any, least: float, most: float) -> float:
    number = real_number(name, value)
    if not least <= number <= most:
        raise ModelError(f"{name} must be from {least:g} to {most:g}; got {number:g}.")
    return number


def correlations(given: Any) -> list[float]:
    listed = [] if given is None else given if np.iterable(given) and not isinstance(given, str) else [given]
    return sorted({within("The correlation", each, -1, 1) for each in listed})


def _positive(name: str, value: Any) -> float:
    number = real_number(name, value)
    if number <= 0:
        raise ModelError(f"{name} must be positive; got {number:g}.")
    return number


def _barrier(given: Any, last: float) -> Barrier:
    if callable(given):
        given = {time: given(time) for time in np.linspace(0, last, _SAMPLES).tolist()}
    if not isinstance(given, Mapping | pd.Series):
        given = {0: given}
    example = 'such as {"0": 75, "10": 100}'
    try:
        times = np.array([float(time) for time, _ in given.items()])
    except (TypeError, ValueError):
        raise ModelError(f"A barrier that changes maps times in years to levels, {example}.") from None
    levels, order = (
        np.array([_positive("The barrier", level) for _, level in given.items()]),
        np.argsort(times),
    )
    if not (len(times) and times.min() == 0 and np.isfinite(times).all() and np.diff(times[order]).all()):
        raise ModelError(f"The barrier's times must start at 0 and all differ, {example}.")
    return Barrier(times[order], levels[order])


def _leverage(given: Any, today: float, rate: float) -> Leverage:
    defaults = {"target": today, "sensitivity": 0.0}
    if not isinstance(given, Mapping) or "speed" not in given or not set(given) <= {"speed", *defaults}:
        raise ModelError(
            'Leverage takes a speed, and optionally a target and a sensitivity, such as {"speed": 0.18, '
            f'"target": 0.55, "sensitivity": 2.8}}; got {given!r}.'
        )
    terms = {**defaults, **given}
    return Leverage(
        within("The speed of leverage", terms["speed"], 0, _FASTEST),
        _positive("The target leverage", terms["target"]),
        within("The sensitivity of leverage", terms["sensitivity"], -_MOST_SENSITIVE, _MOST_SENSITIVE),
        rate,
    )
