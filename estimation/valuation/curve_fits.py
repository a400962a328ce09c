"""Bonds and options from a curve fit: by its own factors, or by its model of the short rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.caveats import Caveat, FitWarning, caveats_of, issue, listed, messages
from ratefit.estimation.options import fraction
from ratefit.estimation.results.curve_result import CurveResult, fitted_of
from ratefit.estimation.to_json import to_json
from ratefit.estimation.valuation.premium import arbitrage_free_model_of
from ratefit.estimation.valuation.pricing import inputs
from ratefit.estimation.valuation.pricing.coupons import coupon_values
from ratefit.estimation.valuation.pricing.observed import last_row_in
from ratefit.estimation.valuation.pricing.par_yields import holds_par_yields
from ratefit.estimation.valuation.pricing.prices import Bands, ByMaturity
from ratefit.estimation.valuation.pricing.valuation import MATURITIES
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.panels.factors import FactorModel
from ratefit.models.panels.options import discounts, option_prices
from ratefit.models.potential.named import CHAIN, is_potential
from ratefit.models.statespace.observations.affine import GaussianAffine

_TERMS = ("option", "strike", "expiry", "period", "coupon", "payoff")
#: A fitted sigma of zero stands for this, since the pricers take only positive ones.
_LEAST_SIGMA = 1e-12


@dataclass(frozen=True, eq=False)
class FactorValuation:
    """Prices by factors as the rest of ratefit sees them."""

    fit: CurveResult
    #: The position of today in the fit's panel.
    row: int
    rate: float
    maturities: Floats
    #: prices, yields, forwards, volatilities and any option_prices.
    values: dict[str, Floats]
    terms: dict[str, Any]
    bands: Bands | None
    notes: tuple[str, ...]
    caveats: tuple[Caveat, ...]


@dataclass(frozen=True, eq=False, repr=False)
class FactorPriceResult(ByMaturity):
    """Prices by maturity, under the names that every other model's have."""

    _valuation: FactorValuation

    @property
    def model(self) -> str:
        """The name of the model that gave the prices."""
        return self._valuation.fit.model

    @property
    def rate(self) -> float:
        """Today's short rate."""
        return self._valuation.rate

    @property
    def notes(self) -> tuple[str, ...]:
        """What the prices assume, in sentences."""
        return self._valuation.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the prices, in sentences."""
        return messages(self._caveats)

    @property
    def _caveats(self) -> tuple[Caveat, ...]:
        return self._valuation.caveats

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate every number.

        Returns
        -------
        DataFrame
            A row for each maturity, with the prices, yields, forward rates, volatilities and bands.
        """
        valuation = self._valuation
        columns = valuation.values | (valuation.bands.columns() if valuation.bands else {})
        return pd.DataFrame(columns, pd.Index(valuation.maturities, name="maturity"), copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Give the prices and what they rest on as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit price --json`` prints.
        """
        valuation, fit = self._valuation, self._valuation.fit
        record = {
            "model": fit.model,
            "params": fit.params,
            "date": fit.panel.label(valuation.row),
            "state": fit.states.iloc[valuation.row].to_dict(),
            "rate": self.rate,
            "maturities": valuation.maturities,
            **valuation.terms,
            **valuation.values,
            **({"bands": valuation.bands.to_dict()} if valuation.bands else {}),
        }
        return dict(to_json(record | {"notes": self.notes, "warnings": self.warnings}))


def factor_valuation_of(prices: FactorPriceResult) -> FactorValuation:
    """The internal side of prices by factors."""
    return prices._valuation  # noqa: SLF001


def has_factors(fit: CurveResult) -> bool:
    """Whether `value_by_factors` prices it."""
    linear = arbitrage_free_model_of(fit)
    return linear is not None and isinstance(linear[1], FactorModel)


def one_factor_caveats(fit: CurveResult, date: Any, maturities: Floats) -> list[Caveat]:
    row = last_row_in(fit.panel, date)
    caveats = fitted_of(fit).extrapolation(maturities, slice(row, row + 1))
    if holds_par_yields(fit.panel):
        message = (
            "The fit took par yields for zero yields, which misprices long bonds. Read them with quote par."
        )
        caveats.append(Caveat("par-as-zero", FitWarning, message))
    return caveats


def one_factor_arguments(fit: CurveResult, date: Any) -> dict[str, Any]:
    """The model's name, its params and its state on a date, as `price` takes them."""
    row, fitted = last_row_in(fit.panel, date), fitted_of(fit)
    params = fitted.estimates(row)["params"]
    if is_potential(fit.model):
        state = {"regime" if fit.model.startswith(CHAIN) else "state": fit.states.iloc[row].item()}
        return {"model": fit.model, "params": fit.params, **state}
    if fit.model not in ("vasicek", "cir"):
        raise ModelError(
            f"{fit.model} describes curves, and has no risk-neutral law to price with. Give it as the curve "
            'that a model matches, as in price("hull-white", params, curve=fit), or fit '
            "arbitrage-free-nelson-siegel or gaussian3."
        )
    own = {name: float(params[name]) for name in ("kappa", "theta", "sigma")}
    today = {"rate": float(fit.short_rates.iloc[row]), "risk_price": float(params.get("risk_price", 0))}
    return {"model": fit.model, "params": own | {"sigma": max(own["sigma"], _LEAST_SIGMA)}, **today}


def value_by_factors(
    fit: CurveResult, date: Any, *, maturities: Any = None, level: float = 0.95, **options: Any
) -> FactorValuation:
    """From the filtered factors of the last date, or of the last within `date`."""
    linear, row, level = arbitrage_free_model_of(fit), last_row_in(fit.panel, date), fraction("level", level)
    assert linear is not None
    (curves, model), longest = linear, fit.panel.maturities[-1]
    if unused := [name for name in options if name not in _TERMS]:
        raise ModelError(
            f"{fit.model} takes no {listed(unused)}: its prices are exact. For its later curves, use the "
            "fit's forecast or simulate."
        )
    terms = inputs.option_terms(*(options.get(name) for name in _TERMS))
    usual = inputs.fitting_maturities(np.array(MATURITIES), terms)
    usual = usual[usual <= max(longest, usual[0])]
    times = inputs.years("maturities", usual if maturities is None else maturities)
    contract = inputs.contract_of(terms, times)

    def today(vector: Floats) -> tuple[GaussianAffine, Floats]:
        return model.risk_neutral(vector, model.law(vector)), model.filter(vector)[1][row]

    def banded(vector: Floats) -> Floats:
        neutral, state = today(vector)
        options = [] if contract is None else [option_prices(neutral, state, contract)]
        return np.array([neutral.yields(state, times), *options])

    (neutral, state), (yields, *claims) = today(curves.vector), banded(curves.vector)
    with np.errstate(over="ignore"):
        prices = np.exp(-times * yields)
    if not np.isfinite(prices).all():
        raise ModelError(
            f"The price at {times.max():g} years is too large to compute. Ask for shorter maturities."
        )
    values = {"prices": prices, "yields": yields, "forwards": neutral.forwards(state, times)}
    values |= {"volatilities": neutral.bond_volatilities(times)}
    values |= {"option_prices": claims[0]} if claims else {}
    values |= coupon_values(
        terms, times, lambda dates: (discounts(neutral, state, dates), np.zeros_like(dates))
    )[0]
    bands = None
    if curves.band_kind:
        ends = curves.band(banded, level)
        by_name = {"prices": np.exp(-times * ends[::-1, 0]), "yields": ends[:, 0]}
        if claims:
            by_name["option_prices"] = ends[:, 1] if "payoff" in terms else np.maximum(ends[:, 1], 0)
        bands = Bands(curves.band_kind, level, None if curves.draws is None else len(curves.draws), by_name)
    notes = (
        f"The prices are those of the fitted curve, which misses that date's yields by "
        f"{fitted_of(fit).error_sizes(1)['rmse_bp'][row]:.1f} bp. "
        "Bands cover the parameters' uncertainty only.",
    )
    caveats = [
        caveat for caveat in caveats_of(fit) if caveat.code in ("distorted-volatility", "not-converged")
    ]
    caveats += fitted_of(fit).extrapolation(times)
    issue(caveats)
    rate = float(neutral.yields(state, np.zeros(1))[0])
    return FactorValuation(
        fit, row, rate, times, values, inputs.recorded(terms), bands, notes, tuple(caveats)
    )
