"""The potential approach: `Model(process, function, alpha)`, and what to build it from."""

from collections.abc import Mapping, Sequence
from typing import Any

from ratefit.estimation.valuation.pricing.currency_swap import value_swaps
from ratefit.estimation.valuation.pricing.inputs import option_terms, simulation_options
from ratefit.estimation.valuation.pricing.potential import potential_setting, refuse_options, value_potential
from ratefit.estimation.valuation.pricing.prices import ValuationResult
from ratefit.estimation.valuation.pricing.user_payoffs import Payoff
from ratefit.keywords import explains_unknown
from ratefit.models.potential.chain import MarkovChain as Chain
from ratefit.models.potential.functions import (
    Cosh,
    ExponentialLinear,
    ExponentialQuadratic,
    Exponentials,
    Linear,
    Quadratic,
)
from ratefit.models.potential.model import RateCheck
from ratefit.models.potential.processes.ellipse import Ellipse
from ratefit.models.potential.processes.gaussian import BrownianBridge, OrnsteinUhlenbeck
from ratefit.models.potential.processes.proportional import (
    BrennanSchwartz,
    GeometricMeanReversion,
    Logistic,
    Proportional,
)
from ratefit.models.potential.processes.square_root import SquareRoot
from ratefit.potential_models import ChainPotentialModel as ChainModel
from ratefit.potential_models import PotentialModel as Model
from ratefit.potential_models import PotentialPaths
from ratefit.pricing import Prices
from ratefit.reports.tables.currency_swaps import summarize_currency_swaps
from ratefit.results import Plotted

__all__ = [
    "BrennanSchwartz",
    "BrownianBridge",
    "Chain",
    "ChainModel",
    "Cosh",
    "CurrencySwapPrices",
    "Ellipse",
    "ExponentialLinear",
    "ExponentialQuadratic",
    "Exponentials",
    "GeometricMeanReversion",
    "Linear",
    "Logistic",
    "Model",
    "OrnsteinUhlenbeck",
    "PotentialPaths",
    "Proportional",
    "Quadratic",
    "RateCheck",
    "SquareRoot",
    "currency_swap",
    "price",
]


class CurrencySwapPrices(Plotted, ValuationResult):
    """Cross-currency swaps by maturity, in home currency for a home principal of 1, from `currency_swap`.

    In `to_pandas`, `prices` is `fixed_legs` less `floating_legs`, plus `principals`: the value to the side
    that receives the foreign payments. There are also the `fair_rates`, the `forward_exchange_rates` and,
    with an expiry, `option_prices`. `plot` draws the values and the fair rates.
    """

    _summarize = summarize_currency_swaps

    def _draw(self, ax: Any) -> Any:
        from ratefit.reports.figures.term_structure import currency_swaps

        return currency_swaps(self, ax=ax)


@explains_unknown(lambda unknown, call: refuse_options(call["model"], unknown))
def price(
    model: Model | str,
    params: Mapping[str, Any] | None = None,
    *,
    state: float | Sequence[float] | None = None,
    regime: int | Sequence[float] | None = None,
    maturities: float | Sequence[float] | None = None,
    coupon: float | None = None,
    option: str | None = None,
    strike: float | None = None,
    payoff: Payoff | None = None,
    expiry: float | None = None,
    period: float | None = None,
    method: str = "auto",
    paths: int | None = None,
    seed: int = 0,
    level: float = 0.95,
) -> Prices:
    """Price bonds and options under a potential model.

    A bond that pays 1 at time T costs ``exp(-alpha T) E f(X_T) / f(X_0)``. There is no price of risk.

    Parameters
    ----------
    model : Model or str
        A `Model`, or a name such as ``potential-chain``.
    params : mapping, optional
        With a name, the model's parameters.
    state : float or sequence of float, optional
        Today's state.
    regime : int or sequence of float, optional
        For a chain, today's state or a probability for each. By default the stationary ones.
    maturities : float or sequence of float, optional
        In years from today. By default 3 months to 30 years.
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
    method : str, default "auto"
        ``auto`` for the model's own, or ``monte-carlo`` as a check on it.
    paths : int, optional
        For ``monte-carlo``. By default 20,000.
    seed : int, default 0
        For ``monte-carlo``.
    level : float, default 0.95
        Plays no part, since given parameters have no bands.

    Returns
    -------
    Prices
        Bond prices, yields and any options' prices, by maturity.

    Examples
    --------
    >>> from ratefit import potential
    >>> chain = potential.ChainModel([[-1, 1], [0.5, -0.5]], g=[1, 2], alpha=0.05)
    >>> potential.price(chain, regime=1, maturities=[1, 5]).yields.round(4).tolist()
    [0.0399, 0.0474]
    """
    setting, run = potential_setting(model, params, state, regime), simulation_options(method, paths, seed)
    terms = option_terms(option, strike, expiry, period, coupon, payoff)
    return Prices(value_potential(setting, maturities, terms, run))


def currency_swap(
    model: Model | str,
    params: Mapping[str, Any] | None = None,
    *,
    foreign: Model | Mapping[str, Any],
    fixed_rate: float,
    state: float | Sequence[float] | None = None,
    regime: int | Sequence[float] | None = None,
    maturities: float | Sequence[float] | None = None,
    period: float = 0.5,
    expiry: float | None = None,
    spot: float = 1.0,
    method: str = "auto",
    paths: int | None = None,
    seed: int = 0,
) -> CurrencySwapPrices:
    """Price swaps that receive fixed interest in a foreign currency, and pay floating interest at home.

    The home principal is 1, and the principals are exchanged at the end. The two currencies share one
    process, and their exchange rate moves as the ratio of their state-price densities.

    Parameters
    ----------
    model : Model or str
        The home currency: a `Model`, or a name such as ``potential-chain``.
    params : mapping, optional
        With a name, the home parameters.
    foreign : Model or mapping
        The foreign currency: a `Model` over the same process object or, with a name, the parameters that
        differ.
    fixed_rate : float
        The simple rate on the foreign principal, a decimal a year.
    state : float or sequence of float, optional
        Today's state.
    regime : int or sequence of float, optional
        For a chain, today's state or a probability for each. By default the stationary ones.
    maturities : float or sequence of float, optional
        In years from today. By default up to 30.
    period : float, default 0.5
        The years between payments.
    expiry : float, optional
        The swaps start this many years from today, and the option to enter each then is priced too.
    spot : float, default 1
        Today's value of the foreign principal in home currency.
    method : str, default "auto"
        For the option: ``auto`` for the model's own, or ``monte-carlo``.
    paths : int, optional
        For ``monte-carlo``. By default 20,000.
    seed : int, default 0
        For ``monte-carlo``.

    Returns
    -------
    CurrencySwapPrices
        Each swap's value and legs, its fair fixed rate and the forward exchange rate, by maturity.

    Examples
    --------
    >>> from ratefit import potential
    >>> home = {"generator": [[-1, 1], [0.5, -0.5]], "g": [1, 2], "alpha": 0.05}
    >>> swaps = potential.currency_swap(
    ...     "potential-chain", home, foreign={"alpha": 0.03}, fixed_rate=0.03, regime=1, maturities=5
    ... )
    >>> swaps.prices.round(4).tolist()
    [0.0067]
    """
    valuation = value_swaps(
        potential_setting(model, params, state, regime),
        foreign,
        fixed_rate=fixed_rate,
        maturities=maturities,
        period=period,
        expiry=expiry,
        spot=spot,
        method=method,
        paths=paths,
        seed=seed,
    )
    return CurrencySwapPrices(valuation)
