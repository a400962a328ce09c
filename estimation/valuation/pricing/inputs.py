"""Checks on what users ask to have priced."""

from typing import Any

import numpy as np

from ratefit.estimation.caveats import listed
from ratefit.estimation.options import real_number, whole_number
from ratefit.estimation.valuation.pricing.user_payoffs import read_payoff
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.pricing import contracts
from ratefit.models.sizes import check_length
from ratefit.models.user_input import floats_or_empty

#: In years. The step of a numerical method is at most a year, so time must end somewhere.
LONGEST = 200.0
_SHORTEST = 1e-4
_MOST_PERIODS = 2000
#: The usual periods: of a cap or floor, and of coupons and swaps.
_QUARTER, _HALF_YEAR = 0.25, 0.5
#: What the terms call an option with a payoff of the user's own.
CLAIM = "claim"
MATURITIES = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])
_METHODS, _PATHS = ("auto", "monte-carlo"), 20_000


def years(name: str, value: Any) -> Floats:
    """One or more lengths of time."""
    times = np.atleast_1d(floats_or_empty(value))
    if times.ndim != 1 or not len(times):
        raise ModelError(f"The {name} must be given in years, as numbers; got {value!r}.")
    check_length(name, len(times))
    if (wrong := ~((times >= _SHORTEST) & (times <= LONGEST))).any():
        raise ModelError(
            f"The {name} must be from {_SHORTEST:g} to {LONGEST:g} years; got {times[wrong][0]:g}."
        )
    return times


def one_time(name: str, value: object) -> float:
    return float(years(name, real_number(name, value))[0])


def regime_probs(regime: Any, count: int) -> Floats:
    """From a regime's number, or a probability for each."""
    given = np.atleast_1d(floats_or_empty(regime))
    if given.shape == (1,) and given[0] in range(1, count + 1):
        return np.asarray(np.eye(count)[int(given[0]) - 1])
    if given.shape == (count,) and given.min() >= 0 and abs(given.sum() - 1) < 1e-3:
        return np.asarray(given / given.sum())
    if count == 1:
        raise ModelError("This model has one regime, so there is none to choose.")
    raise ModelError(
        f"The regime must be a number from 1 to {count}, or {count} probabilities that sum to 1; "
        f"got {regime!r}."
    )


def option_terms(
    option: str | None = None,
    strike: Any = None,
    expiry: Any = None,
    period: Any = None,
    coupon: Any = None,
    payoff: Any = None,
) -> dict[str, Any]:
    """The terms of the coupons and of the option, with their defaults filled in; empty without either."""
    if option is not None and option not in contracts.KINDS:
        raise ModelError(f"Unknown option {option!r}. Choose from {', '.join(contracts.KINDS)}.")
    if payoff is not None and (option is not None or strike is not None):
        raise ModelError("A payoff is the whole of a claim, so it takes no option and no strike.")
    if option in contracts.ON_RATES:
        return _rate_option_terms(option, strike, expiry, period, coupon)
    terms: dict[str, Any] = {}
    if payoff is not None:
        if expiry is None:
            raise ModelError("A payoff needs an expiry: the time at which it is paid.")
        terms = {"option": CLAIM, "payoff": read_payoff(payoff), "expiry": one_time("expiry", expiry)}
    elif option is not None:
        if strike is None or expiry is None:
            raise ModelError(f"A {option} needs a strike and an expiry.")
        terms = {"option": option, "strike": real_number("strike", strike)}
        terms["expiry"] = one_time("expiry", expiry)
    elif idle := [name for name, value in {"strike": strike, "expiry": expiry}.items() if value is not None]:
        raise ModelError(f"To use the {listed(idle)}, choose an option: {', '.join(contracts.KINDS)}.")
    if coupon is not None:
        if (coupon := real_number("coupon", coupon)) < 0:
            raise ModelError(f"The coupon is a decimal rate a year, zero or more; got {coupon:g}.")
        return terms | {
            "coupon": coupon,
            "period": one_time("period", _HALF_YEAR if period is None else period),
        }
    if period is not None and terms:
        raise ModelError(f"A {terms['option']} has no period, unless its bond has a coupon.")
    if period is not None:
        raise ModelError(
            f"To use the period, give a coupon or choose an option: {', '.join(contracts.ON_RATES)}."
        )
    return terms


def _rate_option_terms(option: str, strike: Any, expiry: Any, period: Any, coupon: Any) -> dict[str, Any]:
    is_swaption = option in contracts.SWAPTIONS
    if strike is None or (is_swaption and expiry is None):
        raise ModelError(f"A {option} needs a strike{' and an expiry' if is_swaption else ''}.")
    if coupon is not None:
        raise ModelError(f"A {option} has no coupon: its rate is the strike.")
    if period is None:
        period = _HALF_YEAR if is_swaption else _QUARTER
    period = one_time("period", period)
    expiry = one_time("expiry", period if expiry is None else expiry)
    return {"option": option, "strike": real_number("strike", strike), "expiry": expiry, "period": period}


def recorded(terms: dict[str, Any]) -> dict[str, Any]:
    """The terms as plain data."""
    return terms | {"payoff": terms["payoff"].record} if "payoff" in terms else terms


def simulation_options(method: str, paths: Any, seed: Any) -> dict[str, int]:
    """The paths and the seed of a price by simulation; empty for the model's own method."""
    if method not in _METHODS:
        raise ModelError(f"Unknown pricing method {method!r}. Choose from {', '.join(_METHODS)}.")
    if method == "auto":
        if paths is not None:
            raise ModelError("paths is for the monte-carlo method.")
        return {}
    count = whole_number("paths", _PATHS if paths is None else paths, 2)
    return {"paths": count, "seed": whole_number("seed", seed, 0)}


def maturities_of(given: Any, terms: dict[str, Any], usual: Floats = MATURITIES) -> Floats:
    """Those given. Otherwise the usual ones that the option can have, or all of them if none will do."""
    if given is not None:
        return years("maturities", given)
    later = usual[usual > terms.get("expiry", 0)]
    if "period" in terms and "coupon" not in terms:  # coupons count back from any maturity
        counts = (later - terms["expiry"]) / terms["period"]
        later = later[np.abs(counts - np.round(counts)) < 1e-3]
    return years("maturities", later if len(later) else usual)


def contract_of(terms: dict[str, Any], maturities: Floats) -> contracts.Contract | None:
    """The option that the terms describe, one for each maturity; None if they have none."""
    if "option" not in terms:
        return None
    kind, expiry = terms["option"], terms["expiry"]
    check_periods(terms, maturities)
    if kind in contracts.SWAPTIONS:
        return contracts.swaptions(kind, maturities, terms["strike"], expiry, terms["period"])
    if kind in contracts.ON_RATES:
        return contracts.caps(kind, maturities, terms["strike"], expiry, terms["period"])
    if kind != CLAIM and "coupon" not in terms:
        return contracts.bond_options(kind, maturities, terms["strike"], expiry)
    payoff = terms["payoff"] if kind == CLAIM else contracts.call_or_put(kind, terms["strike"])
    return contracts.bond_claims(payoff, maturities, expiry, terms.get("coupon"), terms.get("period"))


def check_periods(terms: dict[str, Any], maturities: Floats) -> None:
    if maturities.max() / terms.get("period", np.inf) > _MOST_PERIODS:
        kind = "bond" if "coupon" in terms else terms["option"]
        raise ModelError(f"A {kind} can have {_MOST_PERIODS} periods at most. Lengthen the period.")
