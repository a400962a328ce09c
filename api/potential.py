"""The potential approach: `Model(process, function, alpha)`, and what to build it from."""

from collections.abc import Mapping
from typing import Any

from ratefit.estimation.valuation.pricing.potential import PotentialPriceResult, price_potential
from ratefit.models.potential.chain import Chain, ChainModel
from ratefit.models.potential.functions import (
    Cosh,
    ExponentialLinear,
    ExponentialQuadratic,
    Exponentials,
    Linear,
    Quadratic,
)
from ratefit.models.potential.model import Model
from ratefit.models.potential.processes.ellipse import Ellipse
from ratefit.models.potential.processes.gaussian import BrownianBridge, OrnsteinUhlenbeck
from ratefit.models.potential.processes.proportional import (
    BrennanSchwartz,
    GeometricMeanReversion,
    Logistic,
    Proportional,
)
from ratefit.models.potential.processes.square_root import SquareRoot
from ratefit.reports.tables.curves import summarize_potential_prices
from ratefit.reports.tables.summary import Summarized, Summary

__all__ = [
    "BrennanSchwartz",
    "BrownianBridge",
    "Chain",
    "ChainModel",
    "Cosh",
    "Ellipse",
    "ExponentialLinear",
    "ExponentialQuadratic",
    "Exponentials",
    "GeometricMeanReversion",
    "Linear",
    "Logistic",
    "Model",
    "OrnsteinUhlenbeck",
    "Proportional",
    "Quadratic",
    "SquareRoot",
    "price",
]


class PotentialPrices(Summarized, PotentialPriceResult):
    """It prints as a table, and has the numbers under the same names as `Prices`."""

    def summary(self) -> Summary:
        return summarize_potential_prices(self)


def price(model: Model | str, params: Mapping[str, Any] | None = None, **options: Any) -> PotentialPrices:
    """Bonds and options under a `Model`, or under a name such as `potential-chain` with its `params`.

    Give today's `state`, or a chain's `regime`. `maturities`, `option`, `strike`, `expiry`, `period`,
    `method`, `paths` and `seed` are those of `ratefit.price`.
    """
    return PotentialPrices(**vars(price_potential(model, params, **options)))
