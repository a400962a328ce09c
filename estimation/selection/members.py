"""The members of the forecasting pool. To add one, write a `Member` and list it in `members_for`."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import FAILURES, reason
from ratefit.estimation.forecasting.forecast import Forecast
from ratefit.estimation.forecasting.forecasters import ModelForecaster
from ratefit.estimation.forecasting.scores import PathPrediction, sample_crps
from ratefit.estimation.forecasting.walk import Block, Forecaster
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.selection.history import ModelParts
from ratefit.estimation.selection.mixture import cramer_distances, probability_grid
from ratefit.estimation.selection.traits import Traits
from ratefit.models.arrays import Floats
from ratefit.models.registry import find_model

#: A half-life of 14 years: too slow to estimate, but it keeps long forecasts near the history.
_SLOW_KAPPA = 0.05
#: Below this many steps a floor and a moving variance cannot be estimated, and below the next nor can tails.
_FOR_VARIANCE, _FOR_TAILS = 60, 24
#: What is kept of a member's forecast. Its distance to each member follows, and its quantiles at `GRID`.
MEAN, LOG_SCORE, CRPS, PIT, DISTANCES = range(5)
GRID = probability_grid(31)


class Member(Forecaster[RateSeries], Protocol):
    """A forecaster that gives paths, so that it can be mixed with others."""

    @property
    def name(self) -> str: ...
    @property
    def specification(self) -> dict[str, Any]: ...
    def predict(self, history: RateSeries, block: Block) -> PathPrediction: ...
    def forecast(self, steps: int, **options: Any) -> Forecast:
        """From the last date that was fitted, with the options of `make_forecast`."""


def members_for(rates: RateSeries) -> dict[str, Member]:
    """By role. They differ most in the drift, which is what the data says least about.

    A short series gets simpler models in the same roles.
    """
    traits = Traits.of(rates)
    main = other = ModelParts(lags=1, tails="t") if traits.steps >= _FOR_TAILS else ModelParts()
    # A calm spell says little about next year, when moves in one direction may add up.
    steady = ModelParts(lags=2 * main.lags)
    if traits.steps >= _FOR_VARIANCE:
        moves = traits.allows_moving_variance
        main = main._replace(base="vasicek+floor", variance="gas" if moves else "")
        steady = ModelParts("vasicek+floor", lags=3)
        other = other._replace(lags=2, variance="garch" if moves else "")

    def member(parts: ModelParts, **options: Any) -> Member:
        return ModelForecaster(Recipe(find_model(parts.name(traits.rounded)), "mle", options))

    no_drift, median = {"rho": 1.0, "intercept": 0.0}, round(float(np.median(rates.values)), 6)
    return {
        "fitted reversion": member(main, stationary=True),
        "slow reversion": member(main, fix={"kappa": _SLOW_KAPPA, "theta": median}),
        "no reversion": member(main, fix=no_drift),
        "no floor": member(other, stationary=True),
        "steady volatility": member(steady, fix=no_drift),
        "random walk": ModelForecaster(Recipe(find_model("merton"), "mle", {"fix": {"mu": 0.0}})),
    }


class MemberPredictions(NamedTuple):
    """Each member's, or None. Their `scores` (origin, horizon, member, entry) suffice for any mixture's."""

    made: list[PathPrediction | None]

    def scores(self, actual: Floats) -> Floats:
        kept = np.full((*actual.shape, len(self.made), DISTANCES + len(self.made) + len(GRID)), np.nan)
        for at in np.ndindex(actual.shape):
            samples = {}
            for member, own in enumerate(self.made):
                if own is None or np.isnan(own.log_density[at]):
                    continue
                ends, entries = np.sort(own.paths[at]), kept[at][member]
                if np.isfinite([ends[0], ends[-1], own.mean[at]]).all():
                    # A quote on a tick may tie with many paths.
                    pit = np.searchsorted(ends, [actual[at] - 1e-12, actual[at] + 1e-12]).mean() / len(ends)
                    entries[:DISTANCES] = (
                        own.mean[at],
                        own.log_density[at],
                        sample_crps(ends, actual[at]),
                        pit,
                    )
                    entries[-len(GRID) :] = np.interp(GRID * (len(ends) + 1) - 1, np.arange(len(ends)), ends)
                    samples[member] = ends
            present = np.array(list(samples), int)
            kept[at][present[:, None], DISTANCES + present] = cramer_distances(list(samples.values()))
        return kept


@dataclass(frozen=True, eq=False)
class Members(Forecaster[RateSeries]):
    """All of them as one forecaster. One that cannot be fitted is None, and the others share its weight."""

    by_role: dict[str, Member | None] = field(default_factory=dict)
    #: Why the last of those failed.
    failure: str = ""

    def fit(self, history: RateSeries, seed: int) -> Self:
        fitted, failure = dict[str, Member | None](), ""
        for role, member in members_for(history).items():
            try:
                fitted[role] = member.fit(history, seed)
            except FAILURES as error:
                fitted[role], failure = None, reason(error)
        return type(self)(fitted, failure)

    def predict(self, history: RateSeries, block: Block) -> MemberPredictions:
        numbered = enumerate(self.by_role.values(), block.seed * len(self.by_role))
        return MemberPredictions(
            [m.predict(history, block._replace(seed=own)) if m else None for own, m in numbered]
        )
