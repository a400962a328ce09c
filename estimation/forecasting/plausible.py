"""How far a rate can plausibly move. A forecast or a yield beyond that has lost its meaning."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ratefit.data.series import RateSeries
from ratefit.estimation.problem.series import sample_of
from ratefit.models.arrays import Floats

#: Any rate may move this far, however calm its past.
ALWAYS_PLAUSIBLE = 0.1


def largest_plausible_move(rates: RateSeries, years: Floats) -> Floats:
    """The largest of ten points, twice the highest rate seen, and four sds of their random walk."""
    walk = 4 * sample_of(rates).typical_change * np.sqrt(years / rates.dt)
    return np.asarray(np.maximum(max(ALWAYS_PLAUSIBLE, 2 * np.abs(rates.values).max()), walk))


def first_implausible(rates: RateSeries, table: pd.DataFrame, bands: Sequence[str]) -> dict[str, int]:
    """The step from which a forecast's `mean`, `sd` and `bands` are each implausible, if they ever are.

    They are judged apart, since rare explosive paths can carry off the moments and leave the bands sound.
    """
    limit, last = largest_plausible_move(rates, table["years"].to_numpy()), rates.values[-1]
    distances = {
        "mean": (table["mean"] - last).abs(),
        "sd": table["sd"],
        "bands": (table[list(bands)] - last).abs().max(axis=1),
    }
    return {name: int(beyond.idxmax()) for name, far in distances.items() if (beyond := far > limit).any()}
