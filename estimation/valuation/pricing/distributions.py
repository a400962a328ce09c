"""The risk-neutral law of the rate: its tree, and its joint transform."""

from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.options import whole_number
from ratefit.estimation.valuation.pricing.inputs import one_time
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.errors import ModelError

#: A tree's nodes can number the square of its steps.
MOST_TREE_STEPS = 10_000


def tree_table(setting: Setting, horizon: Any, steps: Any) -> pd.DataFrame:
    """The rate's trinomial tree in even steps, with a row for each node."""
    years = one_time("horizon", horizon)
    usual = int(np.clip(round(50 * years), 200, 1000))
    count = usual if steps is None else whole_number("steps", steps, 1, MOST_TREE_STEPS)
    tree = setting.structure().tree(np.linspace(0, years, count + 1))
    at = np.repeat(np.arange(count + 1), [len(layer.rates) for layer in tree.layers])
    rates, probs, state_prices = (np.concatenate(arrays) for arrays in zip(*tree.layers, strict=True))
    columns = {"time": tree.times[at], "rate": rates, "probability": probs, "state_price": state_prices}
    if setting.matches_curve:
        columns["theta"] = np.append(tree.adjustments, np.nan)[at]
    return pd.DataFrame(columns, pd.Index(at, name="step"))


def joint_transform(setting: Setting, horizon: Any, rate: Any, integral: Any, regimes: Any) -> complex:
    """E exp(rate r + integral * the integral of r + regimes[the regime]) at the horizon."""
    count = setting.point.probs.shape[1]
    try:
        weights = np.array([rate, integral, *(np.zeros(count) if regimes is None else regimes)], complex)
    except (TypeError, ValueError):
        weights = np.zeros(0, complex)
    if weights.shape != (2 + count,) or not np.isfinite(weights).all():
        raise ModelError(
            f"The transform takes a finite number for rate and integral, and {count} for regimes."
        )
    given = weights if weights.imag.any() else weights.real
    with np.errstate(all="ignore"):
        expectation = setting.structure().transform(
            one_time("horizon", horizon), given[0], given[1], np.exp(given[2:])
        )
    if not np.isfinite(expectation[0]):
        raise ModelError("The transform overflows at these arguments.")
    return complex(expectation[0]) if weights.imag.any() else float(expectation[0])
