"""Arrays as labelled pandas objects, always copied. Regimes count from 1."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ratefit.data.series import RateSeries
from ratefit.models.arrays import Floats, Ints
from ratefit.models.interface.parameters import Parameter


def regime_index(count: int, name: str = "regime") -> pd.Index:
    return pd.RangeIndex(1, count + 1, name=name)


def by_parameter(named: Mapping[str, Floats], parameters: Sequence[Parameter]) -> pd.Series | pd.DataFrame:
    names = [p.name for p in parameters]
    values = np.column_stack([named[name] for name in names])
    return (
        pd.Series(values[0], names)
        if len(values) == 1
        else pd.DataFrame(values, regime_index(len(values)), names)
    )


def by_regime(values: Floats, name: str) -> pd.Series:
    return pd.Series(values, regime_index(len(values)), name=name, copy=True)


def by_move(matrix: Floats) -> pd.DataFrame:
    return pd.DataFrame(matrix, regime_index(len(matrix), "from"), regime_index(len(matrix), "to"), copy=True)


def by_step(rates: RateSeries, values: Floats | Ints, name: str) -> pd.Series:
    return pd.Series(values, rates.index[1:], name=name, copy=True)


def by_step_and_regime(rates: RateSeries, values: Floats) -> pd.DataFrame:
    return pd.DataFrame(values, rates.index[1:], regime_index(values.shape[1]), copy=True)
