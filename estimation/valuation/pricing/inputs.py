"""Checks on what users ask to have priced."""

from typing import Any

import numpy as np

from ratefit.estimation.caveats import listed
from ratefit.estimation.options import real_number
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.pricing import contracts
from ratefit.models.sizes import check_length

#: In years. The step of a numerical method is at most a year, so time must end somewhere.
LONGEST = 200.0
_SHORTEST = 1e-4
_MOST_CAPLETS = 2000


def years(name: str, value: Any) -> Floats:
    """One or more lengths of time."""
    try:
        times = np.atleast_1d(np.array(value, dtype=float))
    except (TypeError, ValueError):
        times = np.zeros(0)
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
    try:
        given = np.atleast_1d(np.array(regime, dtype=float))
    except (TypeError, ValueError):
        given = np.zeros(0)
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


def option_terms(option: str | None, strike: Any, expiry: Any, period: Any) -> dict[str, Any]:
    """The option's terms with their defaults filled in; empty without an option."""
    if option is None:
        given = {"strike": strike, "expiry": expiry, "period": period}
        if idle := [name for name, value in given.items() if value is not None]:
            raise ModelError(f"To use the {listed(idle)}, choose an option: {', '.join(contracts.KINDS)}.")
        return {}
    if option not in contracts.KINDS:
        raise ModelError(f"Unknown option {option!r}. Choose from {', '.join(contracts.KINDS)}.")
    on_bond = option in ("call", "put")
    if strike is None or (on_bond and expiry is None):
        raise ModelError(f"A {option} needs a strike{' and an expiry' if on_bond else ''}.")
    terms: dict[str, Any] = {"option": option, "strike": real_number("strike", strike)}
    if on_bond:
        if period is not None:
            raise ModelError(f"A {option} has no period: that belongs to caps and floors.")
        return terms | {"expiry": one_time("expiry", expiry)}
    period = one_time("period", 0.25 if period is None else period)
    return terms | {"expiry": one_time("expiry", period if expiry is None else expiry), "period": period}


def portfolio_of(terms: dict[str, Any], maturities: Floats) -> contracts.Portfolio | None:
    if not terms:
        return None
    if "period" not in terms:
        return contracts.bond_options(terms["option"], maturities, terms["strike"], terms["expiry"])
    if maturities.max() / terms["period"] > _MOST_CAPLETS:
        raise ModelError(
            f"A {terms['option']} can have {_MOST_CAPLETS} periods at most. Lengthen the period."
        )
    return contracts.caps(terms["option"], maturities, terms["strike"], terms["expiry"], terms["period"])
