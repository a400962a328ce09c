"""Bonds, yield curves and options, from a fit or from given parameters."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import pandas as pd

from ratefit.data.panel import YieldPanel
from ratefit.estimation.caveats import issue, listed
from ratefit.estimation.results.curve_result import CurveResult
from ratefit.estimation.results.result import Result
from ratefit.estimation.to_json import to_json
from ratefit.estimation.valuation import curve_fits
from ratefit.estimation.valuation.pricing import distributions, inputs, valuation
from ratefit.estimation.valuation.pricing.potential import potential_setting, refuse_options, value_potential
from ratefit.estimation.valuation.pricing.prices import PriceResult, valuation_of
from ratefit.estimation.valuation.pricing.setting import Setting, make_setting
from ratefit.estimation.valuation.pricing.simulation import simulate_setting
from ratefit.estimation.valuation.pricing.user_payoffs import Payoff
from ratefit.keywords import explains_unknown, given
from ratefit.models.errors import ModelError
from ratefit.models.potential.model import Potential
from ratefit.models.potential.named import is_potential
from ratefit.reports.tables.prices import summarize_prices, summarize_setting
from ratefit.reports.tables.summary import Summary
from ratefit.results import Plotted
from ratefit.simulations import RiskNeutralSimulation

#: Decimal zero yields by maturity in years, a panel, or anything that `read_yields` reads without options.
Yields: TypeAlias = (
    Mapping[Any, float] | pd.Series | YieldPanel | CurveResult | pd.DataFrame | str | os.PathLike[str]
)


class Prices(Plotted, PriceResult):
    """Prices of bonds and options by maturity, from `price`.

    Every kind of model gives this result. It prints as tables, and `plot` draws the yield curve. `to_pandas`
    and `to_dict` have the numbers, in which rates are decimals and time is in years.

    Attributes
    ----------
    notes : tuple of str
        What the prices assume, in sentences.
    warnings : tuple of str
        Reasons to doubt them.
    """

    _summarize = summarize_prices

    def _draw(self, ax: Any) -> Any:
        from ratefit.reports.figures.term_structure import term_structure

        return term_structure(self, ax=ax)


class PricingModel(Plotted):
    """A model under the risk-neutral measure, from today's state.

    Make one to price several things from the same state. For a single call, use `price`. It prints its
    parameters, and `plot` draws today's yield curve.

    Parameters
    ----------
    model : Fit or str
        A fit, or a model's name. With a curve, also ``ho-lee``, ``hull-white``, ``extended-cir``,
        ``black-derman-toy`` or ``black-karasinski``.
    params : mapping or Series, optional
        With a name, the real-world parameters. With regimes each is a number or a list, and there is a
        `generator` too. A step function of time maps years from 0 to values: ``{0: 0.01, 5: 0.02}``.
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
        The date to take from a panel given as `yields` or `curve`.
    shift : float, optional
        With a name, the displacement: the parameters describe the rate plus this.

    Examples
    --------
    >>> import ratefit as rf
    >>> model = rf.PricingModel("vasicek", {"kappa": 0.2, "theta": 0.05, "sigma": 0.01}, rate=0.03)
    >>> model.price([1, 10]).yields.round(4).tolist()
    [0.0319, 0.0409]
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

    def _summarize(self) -> Summary:
        return summarize_setting(self._setting)

    def _draw(self, ax: Any) -> Any:
        return self.price().plot(ax=ax)

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate the parameters that prices depend on.

        Returns
        -------
        DataFrame
            A row for each regime and each time from which they hold. With regimes, a column such as
            ``to 2`` has the generator's rates of jumps a year.
        """
        return self._setting.table()

    def to_dict(self) -> dict[str, Any]:
        """Give the model and today's state as plain data, ready for JSON.

        Returns
        -------
        dict
            The keys with which that of its prices begins.
        """
        return dict(to_json(self._setting.record()))

    def price(
        self,
        maturities: float | Sequence[float] | None = None,
        *,
        coupon: float | None = None,
        option: str | None = None,
        strike: float | None = None,
        payoff: Payoff | None = None,
        expiry: float | None = None,
        period: float | None = None,
        horizon: float | None = None,
        method: str = "auto",
        paths: int | None = None,
        seed: int = 0,
        level: float = 0.95,
    ) -> Prices:
        """Price bonds, and one option for each maturity.

        A bond that pays 1 at time T costs the risk-neutral mean of ``exp(-integral of r from 0 to T)``.

        Parameters
        ----------
        maturities : float or sequence of float, optional
            In years from today. By default 3 months to 30 years, or those of a matched curve.
        coupon : float, optional
            Also price bonds that pay this decimal rate a year. A call, put or payoff is then on those bonds.
        option : str, optional
            A European ``call`` or ``put`` on each bond; or a ``cap``, ``floor``, ``payer-swaption`` or
            ``receiver-swaption`` that ends at each maturity.
        strike : float, optional
            For a call or put, a price for a face of 1. For the others, a simple rate.
        payoff : callable or mapping, optional
            In place of an option, what a European claim pays, as a function of its bond's price then.
            A mapping of prices to payments is joined by straight lines, and is flat beyond its ends.
        expiry : float, optional
            In years. For a cap or floor, the first reset: by default one period from today.
        period : float, optional
            The years between payments. By default 0.5, or 0.25 for a cap or floor.
        horizon : float, optional
            Also give the mean and sd of the rate, and of each yield, this many years ahead.
        method : str, default "auto"
            ``auto`` for the model's own, or ``monte-carlo`` as a check on it.
        paths : int, optional
            For ``monte-carlo``. By default 20,000.
        seed : int, default 0
            For ``monte-carlo``.
        level : float, default 0.95
            The coverage of the bands around a fit's prices.

        Returns
        -------
        Prices
            Bond prices, yields, forward rates, volatilities and any options' prices, by maturity.
        """
        terms = inputs.option_terms(option, strike, expiry, period, coupon, payoff)
        result = valuation.value(
            self._setting,
            maturities,
            terms,
            horizon=horizon,
            method=method,
            paths=paths,
            seed=seed,
            level=level,
        )
        return Prices(result)

    def simulate(
        self,
        steps: int,
        paths: int = 1,
        *,
        maturities: float | Sequence[float] | None = None,
        frequency: str | None = None,
        seed: int | None = None,
    ) -> RiskNeutralSimulation:
        """Simulate the rate, the discount factor and the curve, under the risk-neutral measure.

        Parameters
        ----------
        steps : int
            Periods ahead.
        paths : int, default 1
            The number of paths.
        maturities : float or sequence of float, optional
            In years, of the zero yields to record at each step. By default none.
        frequency : str, optional
            The length of a step, as in `simulate`. By default a fit's own, or else ``monthly``.
        seed : int, optional
            By default a fresh one, which the result records.

        Returns
        -------
        RiskNeutralSimulation
            `rates`, `discounts`, `yields` and `regimes`.

        Examples
        --------
        >>> import ratefit as rf
        >>> model = rf.PricingModel("hull-white", {"kappa": 0.1, "sigma": 0.01}, curve={1: 0.03, 20: 0.04})
        >>> model.simulate(12, 100, maturities=[1, 10], seed=1).yields.shape
        (1200, 2)
        """
        drawn = simulate_setting(self._setting, steps, paths, maturities, frequency, seed)
        return RiskNeutralSimulation(**vars(drawn))

    def tree(self, horizon: float, steps: int | None = None) -> pd.DataFrame:
        """Build the rate's trinomial tree, in even steps.

        Parameters
        ----------
        horizon : float
            The years that the tree spans.
        steps : int, optional
            By default 50 a year, from 200 to 1000 in all.

        Returns
        -------
        DataFrame
            A row for each node, indexed by its step, with its `time`, `rate`, `probability` and
            `state_price`, and with a matched curve the `theta` of the next step.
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
        """Evaluate the joint transform of the rate, its integral and the regime.

        It is ``E exp(rate * r + integral * (the integral of r) + regimes[the regime])``, all at the horizon,
        for Gaussian models whose regimes share one speed.

        Parameters
        ----------
        horizon : float
            In years from today.
        rate : complex, default 0
            The coefficient of the rate at the horizon.
        integral : complex, default 0
            The coefficient of the rate's integral. With -1 alone, the transform is a bond's price.
        regimes : sequence of complex, optional
            A term for each regime. By default zeros.

        Returns
        -------
        complex
            The expectation under the risk-neutral measure.
        """
        return distributions.joint_transform(self._setting, horizon, rate, integral, regimes)


def setting_of(model: PricingModel) -> Setting:
    """The internal side of a pricing model."""
    return model._setting  # noqa: SLF001


def _refuse_option(unknown: Mapping[str, Any], call: Mapping[str, Any]) -> None:
    if not is_potential(call["model"]):
        raise TypeError(f"price() got an unexpected keyword argument {next(iter(unknown))!r}")
    refuse_options(call["model"], unknown)


@explains_unknown(_refuse_option)
def price(
    model: Result | CurveResult | Potential | str,
    params: Mapping[str, Any] | pd.Series | None = None,
    *,
    rate: float | None = None,
    regime: int | Sequence[float] | None = None,
    risk_price: float | None = None,
    yields: Yields | None = None,
    curve: Yields | None = None,
    date: Any = None,
    shift: float | None = None,
    state: float | Sequence[float] | None = None,
    maturities: float | Sequence[float] | None = None,
    coupon: float | None = None,
    option: str | None = None,
    strike: float | None = None,
    payoff: Payoff | None = None,
    expiry: float | None = None,
    period: float | None = None,
    horizon: float | None = None,
    method: str = "auto",
    paths: int | None = None,
    seed: int = 0,
    level: float = 0.95,
) -> Prices:
    """Price bonds and options, from a fit or from given parameters.

    A bond that pays 1 at time T costs the risk-neutral mean of ``exp(-integral of r from 0 to T)``.

    Parameters
    ----------
    model : Fit, CurveFit, potential.Model or str
        A fit, or a model or its name. With a curve, also ``ho-lee``, ``hull-white``, ``extended-cir``,
        ``black-derman-toy`` or ``black-karasinski``.
    params : mapping or Series, optional
        With a name, the real-world parameters. With regimes each is a number or a list, and there is a
        `generator` too. A step function of time maps years from 0 to values: ``{0: 0.01, 5: 0.02}``.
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
        Today's state, only for a potential model such as ``potential-cosh``.
    maturities : float or sequence of float, optional
        In years from today. By default 3 months to 30 years, or those of a matched curve.
    coupon : float, optional
        Also price bonds that pay this decimal rate a year. A call, put or payoff is then on those bonds.
    option : str, optional
        A European ``call`` or ``put`` on each bond; or a ``cap``, ``floor``, ``payer-swaption`` or
        ``receiver-swaption`` that ends at each maturity.
    strike : float, optional
        For a call or put, a price for a face of 1. For the others, a simple rate.
    payoff : callable or mapping, optional
        In place of an option, what a European claim pays, as a function of its bond's price then.
        A mapping of prices to payments is joined by straight lines, and is flat beyond its ends.
    expiry : float, optional
        In years. For a cap or floor, the first reset: by default one period from today.
    period : float, optional
        The years between payments. By default 0.5, or 0.25 for a cap or floor.
    horizon : float, optional
        Also give the mean and sd of the rate, and of each yield, this many years ahead.
    method : str, default "auto"
        ``auto`` for the model's own, or ``monte-carlo`` as a check on it.
    paths : int, optional
        For ``monte-carlo``. By default 20,000.
    seed : int, default 0
        For ``monte-carlo``.
    level : float, default 0.95
        The coverage of the bands around a fit's prices.

    Returns
    -------
    Prices
        Bond prices, yields, forward rates, volatilities and any options' prices, by maturity.

    See Also
    --------
    PricingModel : Price several things from one state.

    Examples
    --------
    >>> import ratefit as rf
    >>> params = {"kappa": 0.2, "theta": 0.05, "sigma": 0.01}
    >>> rf.price("vasicek", params, rate=0.03, maturities=[1, 10]).prices.round(4).tolist()
    [0.9686, 0.6645]
    >>> caps = rf.price("vasicek", params, rate=0.03, maturities=5, option="cap", strike=0.04)
    >>> caps.option_prices.round(4).tolist()
    [0.016]
    """
    today = given(rate=rate, risk_price=risk_price, yields=yields, curve=curve, date=date, shift=shift)
    asked = given(option=option, strike=strike, expiry=expiry, period=period, coupon=coupon, payoff=payoff)
    if isinstance(model, CurveResult):
        today.pop("date", None)
        if idle := today | given(params=params, regime=regime, state=state):
            raise ModelError(
                f"A curve fit has its own parameters and state, so it takes no {listed(idle)}. Choose a "
                "date, or name a model and give the fit as its curve."
            )
        how = given(method=None if method == "auto" else method, paths=paths, horizon=horizon)
        if (fitted := curve_fits.one_factor_arguments(model, date)) is None:
            terms = inputs.option_terms(**asked)
            return Prices(curve_fits.value_by_factors(model, date, maturities, terms, level, list(how)))
        found = valuation_of(price(**fitted, maturities=maturities, **asked, **how, seed=seed, level=level))
        issue(of_fit := curve_fits.one_factor_caveats(model, date, found.maturities))
        return Prices(replace(found, caveats=(*found.caveats, *of_fit)))
    if is_potential(model):
        refuse_options(model, today | given(horizon=horizon))
        setting, run = (
            potential_setting(model, params, state, regime),
            inputs.simulation_options(method, paths, seed),
        )
        return Prices(value_potential(setting, maturities, inputs.option_terms(**asked), run))
    if state is not None:
        raise TypeError("price() takes a state only for a potential model. Give rate and regime instead.")
    return PricingModel(model, params, regime=regime, **today).price(  # type: ignore[arg-type]
        maturities, **asked, horizon=horizon, method=method, paths=paths, seed=seed, level=level
    )
