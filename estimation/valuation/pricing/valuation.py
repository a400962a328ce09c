"""Pricing a setting's bonds and options, by the model's own method or by simulation."""

from dataclasses import replace
from typing import Any

import numpy as np

from ratefit.estimation.caveats import issue
from ratefit.estimation.options import fraction
from ratefit.estimation.valuation.pricing import inputs
from ratefit.estimation.valuation.pricing.bands import usual_draws
from ratefit.estimation.valuation.pricing.caveats import notes, price_caveats
from ratefit.estimation.valuation.pricing.coupons import bond_payments, coupon_values, with_clean_prices
from ratefit.estimation.valuation.pricing.explosion import with_meaning_checked
from ratefit.estimation.valuation.pricing.prices import Bands, Valuation
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.arrays import Floats
from ratefit.models.pricing.contracts import Contract
from ratefit.models.pricing.monte_carlo import simulate_prices
from ratefit.models.pricing.pricer import Claims, Strike
from ratefit.models.pricing.term_structure import TermStructure

#: How many of a posterior's draws each method prices, so that none takes more than some seconds.
_DRAWS = {
    "closed-form": 4000,
    "ode": 2000,
    "matrix-exponential": 1000,
    "pde": 400,
    "transform": 400,
    "tree": 100,
}

_Arrays = dict[str, Floats]


def value(
    setting: Setting,
    maturities: Any,
    terms: dict[str, Any],
    *,
    horizon: Any,
    method: str,
    paths: Any,
    seed: Any,
    level: Any,
) -> Valuation[Setting]:
    """Price, and warn of whatever makes the result doubtful."""
    usual = setting.observed.maturities if setting.matches_curve and setting.observed else inputs.MATURITIES
    times, level = inputs.maturities_of(maturities, terms, usual), fraction("level", level)
    contract, run = inputs.contract_of(terms, times), inputs.simulation_options(method, paths, seed)
    structure, left_out = setting.structure(), 0.0
    with np.errstate(all="ignore"):  # a price that overflows gets a warning of its own
        if run:
            values, errors = _simulated(structure, times, terms, contract, **run)
            result = Valuation(
                setting, times, values, errors, dict.fromkeys(errors, method), terms, simulation=run
            )
        else:
            values, errors = (
                {name: x[0] for name, x in part.items()}
                for part in _computed(structure, times, terms, contract)
            )
            methods = dict.fromkeys(errors, structure.bond_method)
            if contract:
                methods["option_prices"] = _option_method(structure, contract)
            bands, left_out = _bands(setting, times, terms, contract, values, methods, level)
            result = Valuation(setting, times, values, errors, methods, terms, bands)
        if horizon is not None:
            ahead = inputs.one_time("horizon", horizon)
            result = replace(result, future=(ahead, structure.future_yields(ahead, np.append(0, times))))
        result = with_meaning_checked(result, structure)
        found = tuple(price_caveats(result, structure, left_out))
    issue(found)
    return replace(result, notes=notes(setting, structure, result.bands), caveats=found)


def _computed(
    structure: TermStructure, times: Floats, terms: dict[str, Any], contract: Contract | None
) -> tuple[_Arrays, _Arrays]:
    """Values and error estimates (draw, maturity)."""
    bonds = structure.bonds(times)
    values = {
        "prices": np.exp(bonds.log_prices),
        "yields": -bonds.log_prices / times,
        "forwards": bonds.forwards,
        "volatilities": bonds.volatilities,
    }
    of_coupons, coupon_errors = coupon_values(terms, times, structure.discounts)
    values, errors = values | of_coupons, {"prices": bonds.errors} | coupon_errors
    if contract:
        values["option_prices"], errors["option_prices"] = _options(structure, contract)
    return values, errors


def _options(structure: TermStructure, contract: Contract) -> tuple[Floats, Floats]:
    if isinstance(contract, Claims):
        values, errors = structure.claims(contract)
        # A numerical method can leave a worthless option just below zero.
        return np.maximum(values, 0) if isinstance(contract.payoff, Strike) else values, errors
    calls, puts, errors = structure.options(contract.options)
    return (calls if contract.are_calls else puts) @ contract.holdings, errors @ contract.holdings


def _option_method(structure: TermStructure, contract: Contract) -> str:
    return (
        structure.claim_method(contract.payoff) if isinstance(contract, Claims) else structure.option_method
    )


def _simulated(
    structure: TermStructure,
    times: Floats,
    terms: dict[str, Any],
    contract: Contract | None,
    paths: int,
    seed: int,
) -> tuple[_Arrays, _Arrays]:
    found = simulate_prices(
        structure, bond_payments(terms, times), contract, paths, np.random.default_rng(seed)
    )
    means = {name: average.means for name, average in found.items()}
    values = {"prices": means["prices"], "yields": -np.log(means["prices"]) / times} | means
    return with_clean_prices(values, terms, times), {name: average.stderrs for name, average in found.items()}


def _bands(
    setting: Setting,
    times: Floats,
    terms: dict[str, Any],
    contract: Contract | None,
    estimates: _Arrays,
    methods: dict[str, str],
    level: float,
) -> tuple[Bands | None, float]:
    """The bands, and the share of draws left out. With a matched curve only the options have any."""
    if setting.matches_curve and not contract:
        return None, 0.0
    drawn = setting.draws(usual_draws(setting.fit, min(_DRAWS[method] for method in methods.values())))
    if drawn is None:
        return None, float(setting.fit is not None and setting.fit.idata is not None)
    structure, ends = setting.structure(drawn.sets), {}
    if not setting.matches_curve:
        bonds = structure.bonds(times)
        yields = drawn.interval(estimates["yields"], -bonds.log_prices / times, level)
        ends = {"prices": np.exp(-yields[::-1] * times), "yields": yields}
        ends["forwards"] = drawn.interval(estimates["forwards"], bonds.forwards, level)
        for name, values in coupon_values(terms, times, structure.discounts)[0].items():
            ends[name] = drawn.interval(estimates[name], values, level)
    if contract:
        options = drawn.interval(estimates["option_prices"], _options(structure, contract)[0], level)
        ends["option_prices"] = options if "payoff" in terms else np.maximum(options, 0)
    return Bands(drawn.kind, level, len(drawn.sets), ends), drawn.left_out
