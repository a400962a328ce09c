"""Prices by simulation, through the model's own simulator, as a check on the other methods.

A step is split symmetrically: half of the chain's move and of any added drift, the model's own step, and
the other halves. With the trapezoid rule for the rate's integral, the bias is of second order in the step.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.pricing.contracts import Portfolio
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.term_structure import Plan, TermStructure
from ratefit.models.pricing.timeline import steps_at
from ratefit.models.regimes.generator import from_generator
from ratefit.models.sizes import MOST_HELD, check_product


class Average(NamedTuple):
    means: Floats
    stderrs: Floats


def simulate_prices(
    structure: TermStructure,
    maturities: Floats,
    portfolio: Portfolio | None,
    paths: int,
    rng: np.random.Generator,
) -> tuple[Average, Average | None]:
    """The first draw's bonds and options. A payoff takes its bond's price from the model's pricer."""
    check_product(MOST_HELD, paths=paths, maturities=len(maturities))
    expiries, ends, strikes = portfolio.options if portfolio else np.zeros((3, 0))
    plan, dynamics = (
        structure.plan(np.concatenate([maturities, expiries, ends])),
        structure.pricer.dynamics[0],
    )
    due, expiring, ending = (steps_at(plan.times, times) for times in (maturities, expiries, ends))

    states = structure.pricer.starts(plan.start, paths, rng)
    regimes = draw_regimes(np.tile(structure.probs[0], (paths, 1)), rng)
    integral, bonds, options = (
        np.zeros(paths),
        np.ones((len(maturities), paths)),
        np.zeros((len(maturities), paths)),
    )
    for step, gap in enumerate(np.diff(plan.times[: due.max() + 1]), 1):
        before = states
        states, regimes = _advance(dynamics, plan, step - 1, states, regimes, rng)
        integral += gap * (plan.start_weight * before + (1 - plan.start_weight) * states)
        if step in due or step in expiring:
            discounts = np.exp(-integral - plan.offsets[step])
            bonds[due == step] = discounts
            for at in np.flatnonzero(expiring == step):
                assert portfolio is not None
                gains = plan.bond(step, ending[at], states)[regimes, np.arange(paths)] - strikes[at]
                payoffs = np.maximum(gains if portfolio.are_calls else -gains, 0)
                options += portfolio.holdings[at, :, None] * (discounts * payoffs)
    return _average(bonds), _average(options) if portfolio else None


def _advance(
    dynamics: Dynamics, plan: Plan, step: int, states: Floats, regimes: Ints, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    gap, paths = float(plan.times[step + 1] - plan.times[step]), np.arange(len(states))
    moves = from_generator(dynamics.generators[0], gap / 2) if dynamics.regimes > 1 else None
    regimes = regimes if moves is None else draw_regimes(moves[regimes], rng)

    def risk_drift(rates: Floats) -> Floats:
        return np.asarray(-dynamics.risk_premium(rates)[0, regimes, paths])

    extra = (
        partial(plan.extra_drift, step) if plan.extra_drift else risk_drift if dynamics.risk_price else None
    )
    states = _drifted(states, extra, gap / 2, dynamics.support)
    values = np.tile(dynamics.model.from_params(dynamics.params[0], gap), (len(states), 1, 1))
    states = dynamics.model.draw_paths(
        values, regimes.reshape(-1, 1), states, np.ones(1, np.int64), gap, rng
    )[:, 0]
    states = _drifted(np.ascontiguousarray(states), extra, gap / 2, dynamics.support)
    return states, regimes if moves is None else draw_regimes(moves[regimes], rng)


def _drifted(
    states: Floats, drift: Callable[[Floats], Floats] | None, time: float, support: tuple[float, float]
) -> Floats:
    if drift is None:
        return states
    inside = support[0] + 1e-14, support[1] - 1e-14
    return np.asarray(
        np.clip(states + time * drift(np.clip(states + time / 2 * drift(states), *inside)), *inside)
    )


def draw_regimes(probs: Floats, rng: np.random.Generator) -> Ints:
    return np.asarray(np.sum(probs[:, :-1].cumsum(axis=1) < rng.random((len(probs), 1)), axis=1))


def _average(values: Floats) -> Average:
    return Average(values.mean(axis=1), values.std(axis=1, ddof=1) / np.sqrt(values.shape[1]))
