"""Where a fit takes the rate over decades, held against where the rate has been."""

from typing import NamedTuple

import numpy as np

from ratefit.estimation.batch.parallel import FAILURES
from ratefit.estimation.forecasting.plausible import largest_plausible_move
from ratefit.estimation.results.result import Result, solution_of
from ratefit.models.arrays import Flags, Floats
from ratefit.models.interface.sample import Future

YEARS = (1, 10, 30)
QUANTILES = (0.025, 0.5, 0.975)
#: A band is believable if it leaves the history's range by no more than half of that range, or this much.
_LEAST_MARGIN = 0.02
_SIMULATED_STEPS, _FEWEST_PATHS, _MOST_PATHS = 3_000_000, 400, 4000


class LongRunBands(NamedTuple):
    #: (year, quantile). NaN where the paths overflow.
    quantiles: Floats
    lowest: float
    highest: float
    #: By year: whether the band is plausible by the rule for forecasts.
    plausible: Flags

    @property
    def margin(self) -> float:
        return max((self.highest - self.lowest) / 2, _LEAST_MARGIN)

    @property
    def believable(self) -> bool:
        low, high = self.lowest - self.margin, self.highest + self.margin
        return bool(((low <= self.quantiles) & (self.quantiles <= high)).all())


def long_run_bands(fit: Result, seed: int) -> LongRunBands:
    rates, origin, rng = fit.rates, solution_of(fit).origin, np.random.default_rng(seed)
    steps = np.maximum(np.round(np.array(YEARS) / rates.dt).astype(int), 1)
    paths = int(np.clip(_SIMULATED_STEPS // steps[-1], _FEWEST_PATHS, _MOST_PATHS))
    quantiles, done = np.full((len(YEARS), len(QUANTILES)), np.nan), 0
    try:
        with np.errstate(all="ignore"):
            for block in origin.blocks(origin.assign(paths, rng), Future.regular(steps[-1], rates.dt), rng):
                for row in np.flatnonzero((done < steps) & (steps <= done + block.rates.shape[1])):
                    quantiles[row] = np.quantile(block.rates[:, steps[row] - done - 1], QUANTILES)
                done += block.rates.shape[1]
    except FAILURES:
        pass  # the later years stay NaN, which is not believable
    plausible = np.abs(quantiles - rates.values[-1]).max(axis=1) <= largest_plausible_move(
        rates, np.array(YEARS)
    )
    return LongRunBands(quantiles, float(rates.values.min()), float(rates.values.max()), plausible)
