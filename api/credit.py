"""A firm's default risk, under a fitted or a given model of the short rate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ratefit.estimation.results.result import Result
from ratefit.estimation.valuation.credit.assessment import assess, horizons_of
from ratefit.estimation.valuation.credit.inputs import make_firm
from ratefit.estimation.valuation.credit.result import DefaultResult
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.errors import ModelError
from ratefit.pricing import PricingModel, setting_of
from ratefit.reports.tables.credit import summarize_default_risk
from ratefit.reports.tables.summary import Summarized, Summary


class DefaultRisk(Summarized, DefaultResult):
    """From `default_risk`. It prints as tables; `to_pandas` and `to_dict` have the numbers."""

    def summary(self) -> Summary:
        return summarize_default_risk(self)


def default_risk(
    model: PricingModel | Result | str | None = None,
    params: Mapping[str, Any] | pd.Series | None = None,
    *,
    value: float,
    firm_volatility: float,
    barrier: float | Mapping[Any, float] | pd.Series | Callable[[float], float] | None = None,
    debt: float | None = None,
    leverage: Mapping[str, float] | None = None,
    correlation: float = 0.0,
    other_correlations: Sequence[float] | None = None,
    horizons: float | Sequence[float] | None = None,
    recovery: float = 0.4,
    method: str = "auto",
    paths: int | None = None,
    seed: int = 0,
    draws: int | None = None,
    level: float = 0.95,
    **state: Any,
) -> DefaultRisk:
    """Risk-neutral default probabilities, risky bond prices and credit spreads, where dV = r V dt + s V dW.

    Args:
        model: A fit, a model's name, or a `PricingModel`. With none, the rate is constant or follows `curve`.
        params: With a name, the model's parameters.
        value: The firm's value V today.
        firm_volatility: The volatility s of that value, as a decimal a year.
        barrier: The firm defaults when its value first falls to this: a number, levels by time in years from
            0, or a function of time.
        debt: The firm defaults if its value is below this at the horizon. With a barrier, either will do.
        leverage: Makes the ratio of the barrier, or else the debt, to the value revert at a `speed` to a
            `target` (by default today's), whose log falls by `sensitivity` times any rise in the rate.
        correlation: Between the firm's shocks and the rate's.
        other_correlations: More to solve for, as `by_correlation` and the plot show.
        horizons: In years. By default 1 to 20.
        recovery: What a defaulted bond pays at its maturity, as a share of its face.
        method: `closed-form`, `fortet`, `tree` or `monte-carlo`; `auto` takes the first that applies.
            `fortet-1d` is Lin's approximation.
        paths: For `monte-carlo`: by default 131,072.
        seed: For `monte-carlo`.
        draws: How many of a posterior's draws make the bands. With 0, no fit has bands.
        level: Of the bands.
        state: The keywords of `PricingModel`, such as `rate`, `regime`, `risk_price` and `curve`.
    """
    setting, times = _setting(model, params, state), horizons_of(horizons)
    firm = make_firm(
        times,
        setting.rate,
        value=value,
        volatility=firm_volatility,
        correlation=correlation,
        barrier=barrier,
        debt=debt,
        leverage=leverage,
    )
    found = assess(
        setting,
        firm,
        times,
        recovery=recovery,
        other_correlations=other_correlations,
        method=method,
        paths=paths,
        seed=seed,
        draws=draws,
        level=level,
    )
    return DefaultRisk(found)


def _setting(model: PricingModel | Result | str | None, params: Any, state: dict[str, Any]) -> Setting:
    if unknown := [name for name in state if name not in (PricingModel.__init__.__kwdefaults__ or ())]:
        raise TypeError(f"default_risk() got an unexpected keyword argument {unknown[0]!r}")
    given = [name for name, value in {"params": params, **state}.items() if value is not None]
    if isinstance(model, PricingModel):
        if given:
            raise ModelError(f"A PricingModel has its own state, so it takes no {given[0]}.")
        return setting_of(model)
    if model is not None:
        return setting_of(PricingModel(model, params, **state))
    if idle := [name for name in given if name not in ("rate", "curve", "date")]:
        raise ModelError(f"Without a model the rate is not random, so name a model to use the {idle[0]}.")
    constant = PricingModel("merton", {"mu": 0, "sigma": 0}, **state)
    return replace(setting_of(constant), name="deterministic")
