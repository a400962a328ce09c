"""The members of the forecasting pool. Each is a rule from the rates known so far to a model."""

from typing import Any

import numpy as np

from ratefit.data.series import RateSeries
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.selection.history import ModelParts
from ratefit.estimation.selection.traits import Traits
from ratefit.models.registry import find_model

#: They differ most in the drift, which is what the data says least about.
MEMBERS = (
    "fitted reversion",
    "slow reversion",
    "no reversion",
    "no floor",
    "steady volatility",
    "random walk",
)
#: A half-life of 14 years: too slow to estimate, but it keeps long forecasts near the history.
_SLOW_KAPPA = 0.05
#: Below this many steps a floor and a moving variance cannot be estimated, and below the next nor can tails.
_FOR_VARIANCE, _FOR_TAILS = 60, 24


def member_recipes(rates: RateSeries) -> list[Recipe]:
    """In the order of `MEMBERS`. A short series gets simpler models in the same roles."""
    traits = Traits.of(rates)
    form = ModelParts(lags=1, tails="t") if traits.steps >= _FOR_TAILS else ModelParts()
    other = form
    # A calm spell says little about next year, when moves in one direction may add up.
    steady = ModelParts(lags=2 * form.lags)
    if traits.steps >= _FOR_VARIANCE:
        moves = traits.allows_moving_variance
        form = form._replace(base="vasicek+floor", variance="gas" if moves else "")
        steady = ModelParts("vasicek+floor", lags=3)
        other = other._replace(lags=2, variance="garch" if moves else "")

    def recipe(form: ModelParts, **options: Any) -> Recipe:
        return Recipe(find_model(form.name(traits.rounded)), "mle", options)

    no_drift = {"rho": 1.0, "intercept": 0.0}
    return [
        recipe(form, stationary=True),
        recipe(form, fix={"kappa": _SLOW_KAPPA, "theta": round(float(np.median(rates.values)), 6)}),
        recipe(form, fix=no_drift),
        recipe(other, stationary=True),
        recipe(steady, fix=no_drift),
        Recipe(find_model("merton"), "mle", {"fix": {"mu": 0.0}}),
    ]
