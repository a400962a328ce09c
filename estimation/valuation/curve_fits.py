"""Bonds and options from a curve fit: by its own factors, or by its model of the short rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.zero_yields import unconverted_quotes
from ratefit.estimation.caveats import Caveat, FitWarning, issue, listed
from ratefit.estimation.options import fraction
from ratefit.estimation.results.curve_result import CurveResult, fitted_of
from ratefit.estimation.valuation.premium import arbitrage_free_model_of
from ratefit.estimation.valuation.pricing import inputs
from ratefit.estimation.valuation.pricing.coupons import coupon_values
from ratefit.estimation.valuation.pricing.observed import last_row_in
from ratefit.estimation.valuation.pricing.prices import Bands, PricingState, Valuation
from ratefit.models.arrays import Floats
from ratefit.models.curves.priced import pricing_arguments
from ratefit.models.errors import ModelError
from ratefit.models.panels.options import discounts, option_prices
from ratefit.models.statespace.observations.affine import GaussianAffine


@dataclass(frozen=True, eq=False)
class FactorSetting(PricingState):
    """A fitted model of factors on one of its dates."""

    fit: CurveResult
    #: The position of today in the fit's panel.
    row: int

    @property
    def label(self) -> str:
        return f"{self.name} by {self.fit.method} on {self.fit.panel.label(self.row)}"

    def record(self) -> dict[str, Any]:
        today = {"date": self.fit.panel.label(self.row), "state": self.fit.states.iloc[self.row].to_dict()}
        return {"model": self.name, "params": self.fit.params, **today, "rate": self.rate}


def one_factor_caveats(fit: CurveResult, date: Any, maturities: Floats) -> list[Caveat]:
    """What is doubtful about these maturities of the curve that was fitted on a date."""
    row = last_row_in(fit.panel, date)
    caveats = fitted_of(fit).extrapolation(maturities, slice(row, row + 1))
    if quotes := unconverted_quotes(fit.panel):
        message = (
            f"The fit took {quotes} for zero yields, which misprices bonds. "
            f"Read them with quote {fit.panel.kind or 'par'}."
        )
        caveats.append(Caveat("par-as-zero", FitWarning, message))
    return caveats


def one_factor_arguments(fit: CurveResult, date: Any) -> dict[str, Any] | None:
    """The model's name, its params and its state on a date, as `price` takes them; None if it has no such."""
    row, params, states = last_row_in(fit.panel, date), fit.params, fit.states
    return pricing_arguments(
        fit.model,
        params.iloc[row] if isinstance(params, pd.DataFrame) else params,
        None if states is None else states.iloc[row],
        float(fit.short_rates.iloc[row]),
    )


def value_by_factors(
    fit: CurveResult, date: Any, maturities: Any, terms: dict[str, Any], level: Any, unused: Sequence[str]
) -> Valuation[FactorSetting]:
    """Price from the filtered factors of the last date, or of the last within `date`."""
    if (linear := arbitrage_free_model_of(fit)) is None:
        raise ModelError(
            f"{fit.model} describes curves, and has no risk-neutral law to price with. Give it as the curve "
            'that a model matches, as in price("hull-white", params, curve=fit), or fit '
            "arbitrage-free-nelson-siegel or gaussian3."
        )
    if unused:
        raise ModelError(
            f"{fit.model} takes no {listed(unused)}: its prices are exact. For its later curves, use the "
            "fit's forecast or simulate."
        )
    (curves, model), row, level = linear, last_row_in(fit.panel, date), fraction("level", level)
    times = inputs.maturities_of(maturities, terms)
    if maturities is None:
        times = times[times <= max(fit.panel.maturities[-1], times[0])]
    contract = inputs.contract_of(terms, times)

    def today(vector: Floats) -> tuple[GaussianAffine, Floats]:
        return model.risk_neutral(vector, model.law(vector)), model.filter(vector, curves.sample)[1][row]

    def banded(vector: Floats) -> Floats:
        neutral, state = today(vector)
        options = [] if contract is None else [option_prices(neutral, state, contract)]
        return np.array([neutral.yields(state, times), *options])

    (neutral, state), (yields, *claims) = today(curves.point), banded(curves.point)
    with np.errstate(over="ignore"):
        prices = np.exp(-times * yields)
    if not np.isfinite(prices).all():
        raise ModelError(
            f"The price at {times.max():g} years is too large to compute. Ask for shorter maturities."
        )
    values = {"prices": prices, "yields": yields, "forwards": neutral.forwards(state, times)}
    values |= {"volatilities": neutral.bond_volatilities(times)}
    values |= {"option_prices": claims[0]} if claims else {}
    values |= coupon_values(terms, times, lambda dates: (discounts(neutral, state, dates), 0 * dates))[0]
    bands = None
    if curves.band_kind:
        ends, draws = curves.band(banded, level), curves.estimate.kept_draws
        by_name = {"prices": np.exp(-times * ends[::-1, 0]), "yields": ends[:, 0]}
        if claims:
            by_name["option_prices"] = ends[:, 1] if "payoff" in terms else np.maximum(ends[:, 1], 0)
        bands = Bands(curves.band_kind, level, None if draws is None else len(draws), by_name)
    notes = (
        f"The prices are those of the fitted curve, which misses that date's yields by "
        f"{fitted_of(fit).error_sizes(1)['rmse_bp'][row]:.1f} bp. "
        "Bands cover the parameters' uncertainty only.",
    )
    caveats = [
        caveat for caveat in curves.caveats if caveat.code in ("distorted-volatility", "not-converged")
    ]
    caveats += fitted_of(fit).extrapolation(times)
    issue(caveats)
    setting = FactorSetting(fit.model, float(neutral.yields(state, np.zeros(1))[0]), fit, row)
    return Valuation(setting, times, values, terms=terms, bands=bands, notes=notes, caveats=tuple(caveats))
