"""Cross-currency swaps, and options on them, under two potential models over one process."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ratefit.estimation.caveats import Caveat, FitWarning, issue
from ratefit.estimation.options import real_number
from ratefit.estimation.valuation.pricing import inputs
from ratefit.estimation.valuation.pricing.potential import (
    PotentialSetting,
    dominant_paths,
    negative_rates,
    require_computed,
)
from ratefit.estimation.valuation.pricing.prices import Valuation
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.potential.currency_swap import CurrencySwaps
from ratefit.models.potential.model import Potential
from ratefit.models.potential.named import from_params, is_built
from ratefit.models.pricing.contracts import count_periods, schedule
from ratefit.models.sizes import MOST_HELD, check_product

_KIND = "currency swap"
#: The parameters of a named model that belong to its process, which the currencies share.
_SHARED = ("beta", "generator", "state")


def value_swaps(
    setting: PotentialSetting,
    foreign: Any,
    *,
    fixed_rate: Any,
    maturities: Any,
    period: Any,
    expiry: Any,
    spot: Any,
    method: str,
    paths: Any,
    seed: Any,
) -> Valuation[PotentialSetting]:
    """Price the swaps, in home currency, and with an expiry the options to enter them."""
    abroad, run = _foreign_model(setting, foreign), inputs.simulation_options(method, paths, seed)
    foreign_rate = float(setting.probs @ abroad.rate(setting.starts))
    fixed_rate, spot = real_number("fixed_rate", fixed_rate), real_number("spot", spot)
    period, start = (
        inputs.one_time("period", period),
        0.0 if expiry is None else inputs.one_time("expiry", expiry),
    )
    if spot <= 0:
        raise ModelError(f"spot is the home value of the foreign principal, so it is positive; got {spot:g}.")
    if run and expiry is None:
        raise ModelError("monte-carlo is for the option to enter the swap, which needs an expiry.")
    times = inputs.maturities_of(maturities, {"expiry": start, "period": period})
    inputs.check_periods({"option": _KIND, "period": period}, times)
    count_periods(_KIND, times, fixed_rate, start, period)
    swaps = CurrencySwaps(setting.model, abroad, start, schedule(times, period, start), fixed_rate, spot)

    caveats, stderrs = _swap_caveats(swaps), {}
    with np.errstate(all="ignore"):  # an overflow becomes the error below
        values = _swap_values(swaps, setting)
        if run:
            values["option_prices"], stderrs["option_prices"], of_paths = _simulated_options(
                swaps, setting, **run
            )
            caveats += of_paths
        elif expiry is not None:
            values["option_prices"] = setting.probs @ np.array(
                [swaps.options(x[None]) for x in setting.starts]
            )
    require_computed(values, times, "forward_exchange_rates")
    issue(caveats)
    terms = {"fixed_rate": fixed_rate, "period": period, "expiry": start or None, "spot": spot}
    terms |= {"foreign_rate": foreign_rate} | ({"foreign": foreign} if isinstance(foreign, Mapping) else {})
    methods = dict.fromkeys(stderrs, "monte-carlo")
    return Valuation(setting, times, values, stderrs, methods, terms, simulation=run, caveats=tuple(caveats))


def _foreign_model(setting: PotentialSetting, foreign: Any) -> Potential:
    if isinstance(foreign, Mapping) and setting.params is not None:
        if shared := [name for name in _SHARED if name in foreign]:
            raise ModelError(
                f"The currencies share one process, so the foreign one has no {shared[0]} of its own."
            )
        state = {} if setting.has_regimes else {"state": setting.starts.item()}
        return from_params(setting.name, {**setting.params, **state, **foreign})[0]
    if not is_built(foreign):
        raise ModelError(
            "Give the foreign currency as a Model, or with a name as the parameters that differ."
        )
    if foreign.process is not setting.model.process:
        raise ModelError("Two currencies must be built over the same process object.")
    return foreign


def _swap_values(swaps: CurrencySwaps, setting: PotentialSetting) -> dict[str, Floats]:
    legs = {name: setting.probs @ by_state for name, by_state in swaps.legs(setting.starts).items()}
    fixed, floating = swaps.fixed_rate * legs["annuities"], legs["floating_legs"]
    principals = legs["foreign_principals"] - legs["home_principals"]
    return {
        "prices": fixed - floating + principals,
        "fixed_legs": fixed,
        "floating_legs": floating,
        "principals": principals,
        "fair_rates": (floating - principals) / legs["annuities"],
        "forward_exchange_rates": legs["foreign_principals"] / legs["home_principals"],
    }


def _simulated_options(
    swaps: CurrencySwaps, setting: PotentialSetting, paths: int, seed: int
) -> tuple[Floats, Floats, list[Caveat]]:
    check_product(MOST_HELD, paths=paths, payments=len(swaps.payments.dates))
    rng = np.random.default_rng(seed)
    payoffs, densities = swaps.simulated_options(rng.choice(setting.starts, paths, p=setting.probs), rng)
    return payoffs.mean(axis=0), payoffs.std(axis=0, ddof=1) / np.sqrt(paths), dominant_paths(densities)


def _swap_caveats(swaps: CurrencySwaps) -> list[Caveat]:
    caveats = [
        Caveat(each.code, each.category, each.message.replace("The short rate", f"The {side} short rate"))
        for side, model in (("home", swaps.home), ("foreign", swaps.foreign))
        for each in negative_rates(model)
    ]
    if abs(swaps.fixed_rate) >= 1:
        message = f"The fixed rate is {swaps.fixed_rate:.0%} a year. Rates are decimals here: 4% is 0.04."
        caveats.append(Caveat("not-decimal", FitWarning, message))
    return caveats
