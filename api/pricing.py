"""Bonds, yield curves and options, from a fit or from given parameters."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, cast

import pandas as pd

from ratefit import potential
from ratefit.data.panel import YieldPanel
from ratefit.estimation.curves.result import CurveResult
from ratefit.estimation.results.result import Result
from ratefit.estimation.valuation.pricing import distributions, inputs, valuation
from ratefit.estimation.valuation.pricing.prices import PriceResult
from ratefit.estimation.valuation.pricing.setting import Setting, make_setting
from ratefit.models.potential.named import is_potential
from ratefit.reports.tables.prices import summarize_prices
from ratefit.reports.tables.summary import Summarized, Summary

#: Decimal zero yields by maturity in years, a panel, or anything that `read_yields` reads without options.
Yields: TypeAlias = (
    Mapping[Any, float] | pd.Series | YieldPanel | CurveResult | pd.DataFrame | str | os.PathLike[str]
)


class Prices(Summarized, PriceResult):
    """From `price`. It prints as tables; `to_pandas` and `to_dict` have the numbers."""

    def summary(self) -> Summary:
        return summarize_prices(self)


class PricingModel:
    """A model under the risk-neutral measure, from today's state.

    Args:
        model: A fit, or a model's name. With a curve, also `ho-lee`, `hull-white`, `extended-cir`,
            `black-derman-toy` or `black-karasinski`.
        params: With a name, the real-world parameters. With regimes each is a number or a list, and
            there is a `generator` too.
        rate: Today's short rate. By default a fit's last.
        regime: Today's regime, or a probability for each. By default a fit's filtered probabilities, or
            else the stationary ones.
        risk_price: The market price of risk. Below zero, it raises long yields. By default 0.
        yields: Observed zero yields to estimate `risk_price` from.
        curve: Zero yields to match exactly, by a drift that depends on time.
        date: The date to take from a panel given as `yields` or `curve`.
        shift: With a name, the displacement: the parameters describe the rate plus this.
    """

    def __init__(
        self,
        model: Result | str,
        params: Mapping[str, Any] | pd.Series | None = None,
        *,
        rate: float | None = None,
        regime: int | Sequence[float] | None = None,
        risk_price: float | None = None,
        yields: Yields | None = None,
        curve: Yields | None = None,
        date: Any = None,
        shift: float | None = None,
    ) -> None:
        self._setting = make_setting(
            model,
            params,
            rate=rate,
            regime=regime,
            risk_price=risk_price,
            yields=yields,
            curve=curve,
            date=date,
            shift=shift,
        )

    def __repr__(self) -> str:
        return f"<PricingModel {self._setting.name}, from a rate of {self._setting.rate:.4g}>"

    def price(
        self,
        maturities: float | Sequence[float] | None = None,
        *,
        option: str | None = None,
        strike: float | None = None,
        expiry: float | None = None,
        period: float | None = None,
        horizon: float | None = None,
        method: str = "auto",
        paths: int | None = None,
        seed: int = 0,
        level: float = 0.95,
    ) -> Prices:
        """Zero-coupon bonds, their yields, forward rates and volatilities, and one option for each.

        Args:
            maturities: In years from today. By default 3 months to 30 years, or those of a matched curve.
            option: A European `call` or `put` on each bond, or a `cap` or `floor` that ends at each maturity.
            strike: A price for a bond that pays 1; for a cap or floor, a simple rate.
            expiry: In years. For a cap or floor, the first reset: by default one period from today.
            period: The years between a cap's or floor's resets: by default 0.25.
            horizon: Also give the mean and sd of the rate, and of each yield, this many years ahead.
            method: `auto` for the model's own, or `monte-carlo` as a check on it.
            paths: For `monte-carlo`: by default 20,000.
            seed: For `monte-carlo`.
            level: Of the bands around a fit's prices.
        """
        terms = inputs.option_terms(option, strike, expiry, period)
        found = valuation.value(
            self._setting,
            maturities,
            terms,
            horizon=horizon,
            method=method,
            paths=paths,
            seed=seed,
            level=level,
        )
        return Prices(found)

    def tree(self, horizon: float, steps: int | None = None) -> pd.DataFrame:
        """The rate's trinomial tree, in even steps: by default 50 a year, from 200 to 1000 in all.

        Each row is a node, indexed by its step, with its `time`, `rate`, `probability` and `state_price`,
        and with a matched curve the `theta` of the next step.
        """
        return distributions.tree_table(self._setting, horizon, steps)

    def transform(
        self,
        horizon: float,
        *,
        rate: complex = 0,
        integral: complex = 0,
        regimes: Sequence[complex] | None = None,
    ) -> complex:
        """E exp(rate * r + integral * the integral of r + regimes[the regime]), all at the horizon.

        For Gaussian models whose regimes share one speed. Arguments may be complex.
        """
        return distributions.joint_transform(self._setting, horizon, rate, integral, regimes)


def setting_of(model: PricingModel) -> Setting:
    return model._setting


def price(model: Result | str, params: Mapping[str, Any] | pd.Series | None = None, **options: Any) -> Prices:
    """Price bonds and options in one call, which takes the keywords of `PricingModel` and of its `price`.

    price(fit, maturities=[1, 10])
    price("cir", {"kappa": 0.2, "theta": 0.05, "sigma": 0.05}, rate=0.03, option="cap", strike=0.04)
    """
    if is_potential(model):
        # Its result has the same prices, yields, option_prices, to_pandas and to_dict.
        return cast(Prices, potential.price(str(model), None if params is None else dict(params), **options))
    state = {
        name: options.pop(name) for name in PricingModel.__init__.__kwdefaults__ or () if name in options
    }
    return PricingModel(model, params, **state).price(**options)
