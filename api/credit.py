"""A firm's default risk, under a fitted or a given model of the short rate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ratefit.estimation.results.curve_result import CurveResult
from ratefit.estimation.results.result import Result
from ratefit.estimation.valuation.credit.assessment import assess, horizons_of
from ratefit.estimation.valuation.credit.inputs import make_firm
from ratefit.estimation.valuation.credit.potential import assess_potential
from ratefit.estimation.valuation.credit.result import DefaultResult
from ratefit.estimation.valuation.curve_fits import one_factor_arguments, one_factor_caveats
from ratefit.estimation.valuation.pricing.potential import PotentialSetting, potential_setting, refuse_options
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.keywords import given
from ratefit.models.errors import ModelError
from ratefit.models.potential.model import Potential
from ratefit.models.potential.named import is_potential
from ratefit.pricing import PricingModel, Yields, setting_of
from ratefit.reports.tables.credit import summarize_default_risk
from ratefit.results import Plotted


class DefaultRisk(Plotted, DefaultResult):
    """A firm's default probabilities, bond prices and credit spreads by horizon, from `default_risk`.

    It prints as tables, and `plot` draws the probabilities and the spreads. `to_pandas` and `to_dict` have
    the numbers, in which rates and chances are decimals.

    Attributes
    ----------
    method : str
        The method that was used, never ``auto``.
    notes : tuple of str
        What the numbers assume, in sentences.
    warnings : tuple of str
        Reasons to doubt them.
    """

    _summarize = summarize_default_risk

    def _draw(self, ax: Any) -> Any:
        from ratefit.reports.figures import credit

        return credit.default_risk(self, ax=ax)


def default_risk(
    model: PricingModel | Result | Potential | CurveResult | str | None = None,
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
    rate: float | None = None,
    regime: int | Sequence[float] | None = None,
    risk_price: float | None = None,
    yields: Yields | None = None,
    curve: Yields | None = None,
    date: Any = None,
    shift: float | None = None,
    state: float | Sequence[float] | None = None,
) -> DefaultRisk:
    """Compute a firm's risk-neutral default probabilities, risky bond prices and credit spreads.

    The firm's value follows ``dV = r V dt + s V dW``, where the short rate r follows the model.

    Parameters
    ----------
    model : Fit, str, PricingModel, potential.Model or CurveFit, optional
        The model of the short rate, which may be a potential model, given or fitted. With none, the rate is
        constant or follows `curve`.
    params : mapping or Series, optional
        With a name, the model's parameters.
    value : float
        The firm's value V today.
    firm_volatility : float
        The volatility s of that value, as a decimal a year.
    barrier : float, mapping, Series or callable, optional
        The firm defaults when its value first falls to this: a number, levels by time in years from 0, or a
        function of time.
    debt : float, optional
        The firm defaults if its value is below this at the horizon. With a barrier, either will do.
    leverage : mapping, optional
        Makes the ratio of the barrier, or else the debt, to the value revert at a `speed` to a `target` (by
        default today's), whose log falls by `sensitivity` times any rise in the rate.
    correlation : float, default 0
        Between the firm's shocks and the rate's.
    other_correlations : sequence of float, optional
        More to solve for, as `by_correlation` and the plot show.
    horizons : float or sequence of float, optional
        In years. By default 1 to 20.
    recovery : float, default 0.4
        What a defaulted bond pays at its maturity, as a share of its face.
    method : str, default "auto"
        ``closed-form``, ``fortet``, ``tree`` or ``monte-carlo``; ``auto`` takes the first that applies.
        ``fortet-1d`` is Lin's approximation.
    paths : int, optional
        For ``monte-carlo``. By default 131,072, or 32,768 under a potential model.
    seed : int, default 0
        For ``monte-carlo``.
    draws : int, optional
        How many draws of a fit's parameters make the bands. With 0, no fit has bands.
    level : float, default 0.95
        The coverage of the bands.
    rate : float, optional
        Today's short rate, a decimal. By default a fit's last.
    regime : int or sequence of float, optional
        Today's regime, or a probability for each. By default a fit's filtered probabilities, or else the
        stationary ones.
    risk_price : float, optional
        The market price of risk. Below zero, it raises long yields. By default 0.
    yields : mapping, Series, YieldPanel, CurveFit, DataFrame, str or path, optional
        Observed zero yields to estimate `risk_price` from: decimals by maturity in years, or a panel.
    curve : mapping, Series, YieldPanel, CurveFit, DataFrame, str or path, optional
        Zero yields to match exactly, by a drift that depends on time.
    date : str or date, optional
        The date to take from a panel given as `yields` or `curve`, or else from a curve fit.
    shift : float, optional
        With a name, the displacement: the parameters describe the rate plus this.
    state : float or sequence of float, optional
        Today's state, only for a potential model.

    Returns
    -------
    DefaultRisk
        Probabilities, prices and spreads by horizon.

    Examples
    --------
    >>> import ratefit as rf
    >>> risk = rf.default_risk(rate=0.03, value=150, barrier=75, firm_volatility=0.2, horizons=[5, 10])
    >>> risk.probabilities.round(3).tolist()
    [0.101, 0.228]
    """
    today = given(
        rate=rate, regime=regime, risk_price=risk_price, yields=yields, curve=curve, date=date, shift=shift
    )
    setting = _potential_setting(model, params, state, today) or _setting(model, params, today)
    times = horizons_of(horizons)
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
    options: dict[str, Any] = {"recovery": recovery, "other_correlations": other_correlations}
    options |= {"method": method, "paths": paths, "seed": seed}
    if isinstance(setting, Setting):
        return DefaultRisk(assess(setting, firm, times, draws=draws, level=level, **options))
    if draws:
        raise ModelError("draws is for the bands around a fit, and a potential model has none.")
    of_fit = one_factor_caveats(model, date, times) if isinstance(model, CurveResult) else []
    return DefaultRisk(assess_potential(setting, firm, times, of_fit, **options))


def _potential_setting(model: Any, params: Any, state: Any, today: dict[str, Any]) -> PotentialSetting | None:
    """None for any other kind of model."""
    others = dict(today)
    if isinstance(model, CurveResult) and is_potential(model.model):
        fitted = one_factor_arguments(model, others.pop("date", None)) or {}
        if idle := list(others | given(params=params, state=state)):
            raise ModelError(f"A curve fit has its own parameters and state, so it takes no {idle[0]}.")
        return potential_setting(fitted["model"], fitted["params"], fitted.get("state"), fitted.get("regime"))
    if is_potential(model):
        regime = others.pop("regime", None)
        refuse_options(model, others)
        return potential_setting(model, params, state, regime)
    if state is not None:
        raise ModelError("A state is only for a potential model. Give rate and regime instead.")
    return None


def _setting(model: Any, params: Any, state: dict[str, Any]) -> Setting:
    names = list(given(params=params, **state))
    if isinstance(model, PricingModel):
        if names:
            raise ModelError(f"A PricingModel has its own state, so it takes no {names[0]}.")
        return setting_of(model)
    if model is not None:
        return setting_of(PricingModel(model, params, **state))
    if idle := [name for name in names if name not in ("rate", "curve", "date")]:
        raise ModelError(f"Without a model the rate is not random, so name a model to use the {idle[0]}.")
    constant = PricingModel("merton", {"mu": 0, "sigma": 0}, **state)
    return replace(setting_of(constant), name="deterministic")
