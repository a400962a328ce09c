"""A claim's payoff as users give it: a function of the bond's price, or the corners of its graph."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError

Payoff: TypeAlias = Callable[[Any], Any] | Mapping[Any, float] | pd.Series


@dataclass(frozen=True)
class UserPayoff:
    function: Callable[[Any], Any]
    #: The corners, or the word "function".
    record: dict[float, float] | str

    def __call__(self, prices: Floats) -> Floats:
        """NaN where a price has overflowed."""
        known, paid = np.isfinite(prices), np.full(prices.shape, np.nan)
        paid[known] = self._of_row(prices[known])
        if (wrong := known & ~np.isfinite(paid)).any():
            raise ModelError(
                f"The payoff has no finite value at a price of {prices[wrong][0]:.6g}, which can occur."
            )
        return paid

    def _of_row(self, prices: Floats) -> Floats:
        try:
            paid = self.function(prices.copy())
        except (TypeError, ValueError):  # such as one written with `if` or `max`
            paid = None
        if np.shape(paid) != prices.shape:
            paid = [self.function(price) for price in prices]
        if np.shape(paid) != prices.shape or np.asarray(paid).dtype.kind not in "biuf":
            raise ModelError("The payoff must give one real number for each price of the bond.")
        return np.asarray(paid, float)


def read_payoff(given: Any) -> UserPayoff:
    if callable(given):
        return UserPayoff(given, "function")
    try:
        pairs = given.items() if isinstance(given, Mapping | pd.Series) else []
        corners = np.array(sorted((float(price), float(paid)) for price, paid in pairs))
    except (TypeError, ValueError):
        corners = np.zeros(0)
    if len(corners) < 2 or not np.isfinite(corners).all() or not np.diff(corners[:, 0]).all():
        raise ModelError(
            "A payoff is a function of the bond's price, or maps two or more different prices to what is "
            'paid, such as {"0.8": 0, "0.9": 0.1}.'
        )
    return UserPayoff(partial(np.interp, xp=corners[:, 0], fp=corners[:, 1]), dict(corners.tolist()))
