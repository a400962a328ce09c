"""Pricing a setting's bonds and options, by the model's own method or by simulation."""

from dataclasses import replace
from typing import Any

import numpy as np

from ratefit.estimation.caveats import issue
from ratefit.estimation.options import fraction, whole_number
from ratefit.estimation.valuation.pricing import inputs
from ratefit.estimation.valuation.pricing.bands import usual_draws
from ratefit.estimation.valuation.pricing.caveats import notes, price_caveats
from ratefit.estimation.valuation.pricing.coupons import bond_payments, coupon_values, with_clean_prices
from ratefit.estimation.valuation.pricing.explosion import with_meaning_checked
from ratefit.estimation.valuation.pricing.prices import Bands, Valuation
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.pricing.contracts import Contract
from ratefit.models.pricing.monte_carlo import simulate_prices
from ratefit.models.pricing.pricer import Claims, Strike
from ratefit.models.pricing.term_structure import TermStructure

MATURITIES = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)
METHODS = ("auto", "monte-carlo")
_PATHS = 20_000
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
) -> Valuation:
    """Price, and warn of whatever makes the result doubtful."""
    if maturities is None:
        maturities = _usual_maturities(setting, terms)
    times, level = inputs.years("maturities", maturities), fraction("level", level)
    contract = inputs.contract_of(terms, times)
    if method not in METHODS:
        raise ModelError(f"Unknown pricing method {method!r}. Choose from {', '.join(METHODS)}.")
    if paths is not None and method != "monte-carlo":
        raise ModelError("paths is for the monte-carlo method.")

    structure, left_out = setting.structure(), 0.0
    with np.errstate(all="ignore"):  # a price that overflows gets a warning of its own
        if method == "monte-carlo":
            run = {"paths": whole_number("paths", _PATHS if paths is None else paths, 2)}
            run["seed"] = whole_number("seed", seed, 0)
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
    return replace(result, notes=notes(result, structure), caveats=found)


def _usual_maturities(setting: Setting, terms: dict[str, Any]) -> Floats:
    usual = (
        setting.observed.maturities if setting.matches_curve and setting.observed else np.array(MATURITIES)
    )
    return inputs.fitting_maturities(usual, terms)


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
    of_coupons, coupon_errors = _coupons(structure, times, terms)
    values, errors = values | of_coupons, {"prices": bonds.errors} | coupon_errors
    if contract:
        values["option_prices"], errors["option_prices"] = _options(structure, contract)
    return values, errors


def _coupons(structure: TermStructure, times: Floats, terms: dict[str, Any]) -> tuple[_Arrays, _Arrays]:
    return coupon_values(terms, times, structure.discounts)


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
        for name, values in _coupons(structure, times, terms)[0].items():
            ends[name] = drawn.interval(estimates[name], values, level)
    if contract:
        options = drawn.interval(estimates["option_prices"], _options(structure, contract)[0], level)
        ends["option_prices"] = options if "payoff" in terms else np.maximum(options, 0)
    return Bands(drawn.kind, level, len(drawn.sets), ends), drawn.left_out
