"""Pricing a setting's bonds and options, by the model's own method or by simulation."""

from dataclasses import replace
from typing import Any

import numpy as np

from ratefit.estimation.caveats import issue
from ratefit.estimation.options import fraction, whole_number
from ratefit.estimation.valuation.pricing import inputs
from ratefit.estimation.valuation.pricing.caveats import doubts, notes
from ratefit.estimation.valuation.pricing.explosion import with_meaning_checked
from ratefit.estimation.valuation.pricing.prices import Bands, Valuation
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.pricing.contracts import Portfolio
from ratefit.models.pricing.monte_carlo import simulate_prices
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
    portfolio = inputs.portfolio_of(terms, times)
    if method not in METHODS:
        raise ModelError(f"Unknown pricing method {method!r}. Choose from {', '.join(METHODS)}.")
    if paths is not None and method != "monte-carlo":
        raise ModelError("paths is for the monte-carlo method.")

    structure, left_out = setting.structure(), 0.0
    with np.errstate(all="ignore"):  # a price that overflows gets a warning of its own
        if method == "monte-carlo":
            run = {"paths": whole_number("paths", _PATHS if paths is None else paths, 2)}
            run["seed"] = whole_number("seed", seed, 0)
            values, errors = _simulated(structure, times, portfolio, **run)
            result = Valuation(
                setting, times, values, errors, dict.fromkeys(errors, method), terms, simulation=run
            )
        else:
            values, errors = (
                {name: x[0] for name, x in part.items()} for part in _computed(structure, times, portfolio)
            )
            methods = dict(zip(errors, (structure.bond_method, structure.option_method), strict=False))
            bands, left_out = _bands(setting, times, portfolio, values, methods, level)
            result = Valuation(setting, times, values, errors, methods, terms, bands)
        if horizon is not None:
            ahead = inputs.one_time("horizon", horizon)
            result = replace(result, future=(ahead, structure.future_yields(ahead, np.append(0, times))))
        result = with_meaning_checked(result, structure)
        found = tuple(doubts(result, structure, left_out))
    issue(found)
    return replace(result, notes=notes(result, structure), caveats=found)


def _usual_maturities(setting: Setting, terms: dict[str, Any]) -> Floats:
    usual = (
        setting.observed.maturities if setting.matches_curve and setting.observed else np.array(MATURITIES)
    )
    later = usual[usual > terms.get("expiry", 0)]
    if "period" in terms:
        counts = (later - terms["expiry"]) / terms["period"]
        later = later[np.abs(counts - np.round(counts)) < 1e-3]
    return later if len(later) else usual


def _computed(
    structure: TermStructure, times: Floats, portfolio: Portfolio | None
) -> tuple[_Arrays, _Arrays]:
    """Values and error estimates (draw, maturity)."""
    bonds = structure.bonds(times)
    values = {
        "prices": np.exp(bonds.log_prices),
        "yields": -bonds.log_prices / times,
        "forwards": bonds.forwards,
        "volatilities": bonds.volatilities,
    }
    errors = {"prices": bonds.errors}
    if portfolio:
        values["option_prices"], errors["option_prices"] = _options(structure, portfolio)
    return values, errors


def _options(structure: TermStructure, portfolio: Portfolio) -> tuple[Floats, Floats]:
    calls, puts, errors = structure.options(portfolio.options)
    return (calls if portfolio.are_calls else puts) @ portfolio.holdings, errors @ portfolio.holdings


def _simulated(
    structure: TermStructure, times: Floats, portfolio: Portfolio | None, paths: int, seed: int
) -> tuple[_Arrays, _Arrays]:
    bonds, options = simulate_prices(structure, times, portfolio, paths, np.random.default_rng(seed))
    values, errors = (
        {"prices": bonds.means, "yields": -np.log(bonds.means) / times},
        {"prices": bonds.stderrs},
    )
    if options:
        values["option_prices"], errors["option_prices"] = options
    return values, errors


def _bands(
    setting: Setting,
    times: Floats,
    portfolio: Portfolio | None,
    estimates: _Arrays,
    methods: dict[str, str],
    level: float,
) -> tuple[Bands | None, float]:
    """The bands, and the share of draws left out. With a matched curve only the options have any."""
    if setting.matches_curve and not portfolio:
        return None, 0.0
    spread = setting.spread(min(_DRAWS[method] for method in methods.values()))
    if spread is None:
        return None, float(setting.fit is not None and setting.fit.idata is not None)
    structure, ends = setting.structure(spread.scenarios), {}
    if not setting.matches_curve:
        bonds = structure.bonds(times)
        yields = spread.interval(estimates["yields"], -bonds.log_prices / times, level)
        ends = {"prices": np.exp(-yields[::-1] * times), "yields": yields}
        ends["forwards"] = spread.interval(estimates["forwards"], bonds.forwards, level)
    if portfolio:
        options = spread.interval(estimates["option_prices"], _options(structure, portfolio)[0], level)
        ends["option_prices"] = np.maximum(options, 0)
    draws = len(spread.scenarios) if spread.kind == "posterior" else None
    return Bands(spread.kind, level, draws, ends), spread.left_out
