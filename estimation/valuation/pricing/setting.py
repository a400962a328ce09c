"""Everything that prices rest on: the parameters, today's state, and the price of risk or a matched curve."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.panel import YieldPanel
from ratefit.estimation.caveats import listed
from ratefit.estimation.options import real_number
from ratefit.estimation.results.curve_result import CurveResult
from ratefit.estimation.results.result import Result
from ratefit.estimation.valuation.pricing import inputs
from ratefit.estimation.valuation.pricing.bands import ParameterDraws, parameter_draws
from ratefit.estimation.valuation.pricing.embedding import Embedding, embedding_of
from ratefit.estimation.valuation.pricing.observed import (
    Observed,
    as_yields,
    as_zero_curve,
    curves_along,
    one_curve,
)
from ratefit.estimation.valuation.pricing.parameter_sets import (
    ParameterSets,
    point_of,
    read_params,
    why_not_priced,
)
from ratefit.estimation.valuation.pricing.prices import PricingState
from ratefit.estimation.valuation.pricing.risk_price import RiskPrice, estimate_risk_price
from ratefit.models.errors import ModelError
from ratefit.models.pricing.matched_names import unmatched_name
from ratefit.models.pricing.registry import matched, pricer_for, pricing_of
from ratefit.models.pricing.term_structure import TermStructure
from ratefit.models.registry import find_model

#: A rate this far outside the model's range is rounding.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Setting(PricingState):
    """A model of the short rate from today's state, under the risk-neutral measure."""

    point: ParameterSets
    risk_price: RiskPrice
    fit: Result | None = None
    #: Whether the user chose the regime, so that draws do not use their own probabilities.
    regime_given: bool = False
    #: Set if the user's fit had no generator. `fit` is then the one in continuous time.
    embedding: Embedding | None = None

    @property
    def matches_curve(self) -> bool:
        return self.risk_price.source == "curve"

    @property
    def params(self) -> dict[str, Any]:
        """Those that the prices depend on."""
        idle = (
            pricing_of(self.point.model).replaced if self.matches_curve and self.point.probs.size == 1 else {}
        )
        return {name: value for name, value in self.point.named().items() if name not in idle}

    def table(self) -> pd.DataFrame:
        """The parameters and any generator, with a row for each time from which they hold and each regime."""
        pieces, regimes = self.point.pieces, range(1, self.point.probs.shape[1] + 1)
        rows = pd.MultiIndex.from_product(
            [[piece.time for piece in pieces], regimes], names=["time", "regime"]
        )
        names, jumps = [p.name for p in self.point.model.parameters], [f"to {regime}" for regime in regimes]
        values = np.vstack([np.hstack([piece.params[0], piece.generators[0]]) for piece in pieces])
        used = [name for name in names if name in self.params]
        return pd.DataFrame(values, rows, names + jumps)[used + jumps if len(jumps) > 1 else used]

    def record(self) -> dict[str, Any]:
        risk = self.risk_price
        return {
            "model": self.name,
            "params": self.params,
            "shift": self.point.model.shift,
            "rate": self.rate,
            "regime_probs": self.point.probs[0],
            "risk_price": None if self.matches_curve else risk.value,
            "risk_price_source": risk.source,
            **({} if risk.rmse_bp is None else {"rmse_bp": risk.rmse_bp}),
            **({"generator_cost": self.embedding.cost} if self.embedding else {}),
        }

    def equations(self) -> list[str]:
        model, clauses = self.point.model, []
        if model.shift:
            clauses.append(f"where r is the rate plus a shift of {100 * model.shift:g}%")
        if self.matches_curve:
            clauses.append(f"with {self.structure().matching}")
        lines = [", ".join([model.equation, *clauses])]
        for name, steps in self.params.items():
            if isinstance(steps, dict):
                times = [f"{time:g}" for time in steps][1:]
                when = (
                    listed(times) if len(times) < 8 else f"{len(times)} times, from {times[0]} to {times[-1]}"
                )
                lines.append(f"{name} changes at {when} year{'' if times == ['1'] else 's'}")
        return lines

    def structure(self, sets: ParameterSets | None = None) -> TermStructure:
        chosen = self.point if sets is None else sets
        pricer = pricer_for(
            chosen.model, chosen.params, chosen.generators, self.risk_price.value, chosen.changes
        )
        if self.matches_curve and self.observed:
            return matched(pricer, as_zero_curve(self.observed), chosen.probs)
        return TermStructure(pricer, self.rate, chosen.probs)

    def draws(self, most: int) -> ParameterDraws | None:
        drawn = None if self.fit is None else parameter_draws(self.fit, most)
        if drawn and self.regime_given:
            return replace(drawn, sets=drawn.sets.with_probs(self.point.probs[0]))
        return drawn


def make_setting(
    model: Any,
    params: Any,
    *,
    rate: Any,
    regime: Any,
    risk_price: Any,
    yields: Any,
    curve: Any,
    date: Any,
    shift: Any,
) -> Setting:
    """Check the arguments of `PricingModel`, and estimate the price of risk or match the curve."""
    if isinstance(model, CurveResult):
        raise ModelError(
            "A curve fit is a model only for `price`. Here, name a model and give the fit as its curve."
        )
    _check_choices(rate, risk_price, yields, curve, date)
    fit, embedding = model if isinstance(model, Result) else None, None
    observed = None if curve is None else one_curve(as_yields(curve), date)
    if fit is None:
        name, point = _from_params(model, params, shift, observed)
    elif params is not None or shift is not None:
        raise ModelError("A fit has its own parameters and shift. To change them, name the model instead.")
    else:
        if fit.generator is None and not why_not_priced(fit) and (embedding := embedding_of(fit)):
            fit = embedding.fit or fit
        name, point = fit.model, point_of(fit)

    if regime is not None:
        point = point.with_probs(inputs.regime_probs(regime, point.probs.shape[1]))
    elif np.isnan(point.probs).any():
        raise ModelError("These regimes have no single stationary law, so say which regime holds today.")
    if observed is not None:
        risk = RiskPrice(0.0, "curve")
        setting = Setting(name, 0.0, point, risk, fit, regime is not None, embedding, observed=observed)
        return replace(setting, rate=setting.structure().rate)

    today = _todays_rate(point, rate, fit)
    if yields is None:
        given = risk_price is not None
        found = RiskPrice(real_number("risk_price", risk_price), "given") if given else _ASSUMED
    elif isinstance(source := as_yields(yields), YieldPanel) and fit is not None and rate is None:
        observed, steps = curves_along(source, fit.rates, date)
        found = estimate_risk_price(
            point, observed, fit.rates.values[steps], fit.filtered_probs.to_numpy()[steps - 1]
        )
    else:
        observed = one_curve(source, date)
        found = estimate_risk_price(point, observed, np.array([today]), point.probs)
    return Setting(name, today, point, found, fit, regime is not None, embedding, observed=observed)


_ASSUMED = RiskPrice(0.0, "assumed")


def _check_choices(rate: Any, risk_price: Any, yields: Any, curve: Any, date: Any) -> None:
    if curve is not None and not (rate is None and risk_price is None and yields is None):
        raise ModelError(
            "A matched curve sets today's rate and the risk-neutral drift, so it takes no rate, no price of "
            "risk and no other yields."
        )
    if risk_price is not None and yields is not None:
        raise ModelError("Give the price of risk, or yields to estimate it from, not both.")
    if date is not None and curve is None and yields is None:
        raise ModelError("A date picks a curve from a panel, so it goes with a curve or with yields.")


def _from_params(model: Any, params: Any, shift: Any, curve: Observed | None) -> tuple[str, ParameterSets]:
    alias = str(model).strip().lower()
    if (base := unmatched_name(alias)) and curve is None:
        raise ModelError(f"{alias} is {base} matched to today's curve, so it needs a curve.")
    found = find_model(base or model, shift=0.0 if shift is None else shift)
    defaults = (
        pricing_of(found.require_continuous_time()).replaced
        if curve is not None and found.regimes == 1
        else {}
    )
    return alias if base else found.name, read_params(found, params, defaults)


def _todays_rate(point: ParameterSets, rate: Any, fit: Result | None) -> float:
    if rate is not None:
        today = real_number("rate", rate)
    elif fit is not None:
        today = float(fit.rates.values[-1])
    else:
        raise ModelError("Give today's short rate, as a decimal such as 0.04.")
    lower, upper = point.model.state_space(point.params[0, 0])
    if not lower - _ROUNDING <= today <= upper + _ROUNDING:
        allowed = f"from {lower:zg} to {upper:zg}" if np.isfinite(upper) else f"of {lower:zg} or more"
        raise ModelError(
            f"Today's rate is {today:g}, but this {point.model.name} model has only rates {allowed}."
        )
    return float(np.clip(today, lower, upper))
