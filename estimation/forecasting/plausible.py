"""How far a rate can plausibly move. A forecast or a yield beyond that has lost its meaning."""

import numpy as np

from ratefit.data.series import RateSeries
from ratefit.estimation.problem.problem import sample_of
from ratefit.models.arrays import Floats

#: Any rate may move this far, however calm its past.
LEAST_REACH = 0.1


def plausible_reach(rates: RateSeries, years: Floats) -> Floats:
    """The largest of ten points, twice the highest rate seen, and six sds of a random walk like the rates."""
    walk = 6 * sample_of(rates).typical_change * np.sqrt(years / rates.dt)
    return np.asarray(np.maximum(max(LEAST_REACH, 2 * np.abs(rates.values).max()), walk))
