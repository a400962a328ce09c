"""Options under a potential model, and prices by simulation: each is E[density times payoff]."""

from collections.abc import Mapping

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.potential.model import Potential
from ratefit.models.pricing.contracts import Contract, Payments, Portfolio, exercises
from ratefit.models.pricing.numerical.payoffs import expected_payoffs
from ratefit.models.pricing.pricer import Claims, Strike

#: In logs: a state that holds less than this share of a bond's value is not given to a user's payoff.
_NEGLIGIBLE = -40.0


def option_values(model: Potential, start: Floats, contract: Contract) -> Floats:
    """Each instrument's value from one state."""
    values = np.zeros(1)
    for exercise in exercises(contract):
        states, log_probs = model.process._law(start, exercise.expiry)
        log_weights = log_probs + log_density(model, start, states, exercise.expiry)
        if isinstance(contract, Claims) and not isinstance(contract.payoff, Strike):
            return _expected_payoffs(model, contract, states, log_weights)
        values = values + _payoffs(model, contract, exercise.expiry, states, log_weights).sum(axis=0)
    return values


def simulated_values(
    model: Potential,
    starts: Floats,
    bonds: Mapping[str, Payments],
    contract: Contract | None,
    rng: np.random.Generator,
) -> dict[str, Floats]:
    """What the bonds by name, and any `option_prices`, are worth on a path from each start: (path, item)."""
    values = {name: np.zeros((len(starts), each.amounts.shape[1])) for name, each in bonds.items()}
    expiries = [exercise.expiry for exercise in exercises(contract)] if contract else []
    states, time = starts, 0.0
    for stop in np.unique(np.concatenate([expiries, *(each.dates for each in bonds.values())])):
        states, time = model.process._advance(states, time, stop - time, rng), stop
        log_weights = log_density(model, starts, states, time)
        for name, (dates, amounts) in bonds.items():
            paid = amounts[dates == stop].sum(axis=0)
            values[name][:, paid != 0] += np.exp(log_weights)[:, None] * paid[paid != 0]
        if contract and stop in expiries:
            payoffs = _payoffs(model, contract, stop, states, log_weights)
            values["option_prices"] = values.get("option_prices", 0) + payoffs
    return values


def log_density(model: Potential, starts: Floats, states: Floats, time: float) -> Floats:
    return model.function._log(states) - model.function._log(starts) - model.alpha * time


def log_prices(model: Potential, states: Floats, time: float, dates: Floats) -> Floats:
    """(state, date) of zero-coupon bonds, as seen at a later time."""
    return np.asarray((time - dates) * model._yields(states, dates - time, time))


def _payoffs(
    model: Potential, contract: Contract, expiry: float, states: Floats, log_weights: Floats
) -> Floats:
    """Times each state's weight, which may be as tiny as its bonds are huge."""
    logs = log_weights[:, None]
    if isinstance(contract, Portfolio):
        expiries, maturities, strikes = contract.options
        due = expiries == expiry
        gains = (
            np.exp(logs + log_prices(model, states, expiry, maturities[due])) - np.exp(logs) * strikes[due]
        )
        return np.asarray(np.maximum(gains if contract.are_calls else -gains, 0) @ contract.holdings[due])
    bonds, payoff = log_prices(model, states, expiry, contract.dates), contract.payoff
    if not isinstance(payoff, Strike):
        return np.asarray(np.exp(logs) * payoff(np.exp(bonds) @ contract.amounts))
    gains = np.exp(logs + bonds) @ contract.amounts - np.exp(logs) * payoff.price
    return np.asarray(np.maximum(gains if payoff.is_call else -gains, 0))


def _expected_payoffs(model: Potential, claims: Claims, states: Floats, log_weights: Floats) -> Floats:
    bonds = log_prices(model, states, claims.expiry, claims.dates)
    sizes = log_weights + np.maximum(bonds.max(axis=1), 0)
    kept = sizes > np.nanmax(sizes) + _NEGLIGIBLE
    weights, prices = np.exp(log_weights[kept]), np.exp(bonds[kept]) @ claims.amounts
    if model.process._on_a_line:
        return np.asarray(expected_payoffs(weights[None], prices, claims.payoff)[0])
    return np.asarray(weights @ claims.payoff(prices))
