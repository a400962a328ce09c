"""Prices by simulation, through the model's own simulator, as a check on the other methods.

A step is split symmetrically: half of the chain's move and of any added drift, the model's own step, and
the other halves. With the trapezoid rule for the rate's integral, the bias is of second order in the step.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.pricing.contracts import Contract, Payments, exercises
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.term_structure import Plan, TermStructure
from ratefit.models.pricing.timeline import steps_at
from ratefit.models.regimes.generator import from_generator
from ratefit.models.sizes import MOST_HELD, check_product


class Average(NamedTuple):
    means: Floats
    stderrs: Floats


class Step(NamedTuple):
    """Every path at one of a plan's times."""

    at: int
    states: Floats
    regimes: Ints
    #: exp(-the integral of the rate so far).
    discounts: Floats


def walk(structure: TermStructure, plan: Plan, paths: int, rng: np.random.Generator) -> Iterator[Step]:
    """The first draw's paths, from the end of the first step on."""
    dynamics = structure.pricer.dynamics[0]
    states = structure.pricer.starts(plan.start, paths, rng)
    regimes = draw_regimes(np.tile(structure.probs[0], (paths, 1)), rng)
    integral = np.zeros(paths)
    for step in range(len(plan.times) - 1):
        before = states
        states, regimes = _advance(dynamics.at(plan.times[step]), plan, step, states, regimes, rng)
        if step in plan.rescalings:
            states = plan.rescalings[step].apply(states)
        integral += plan.integral(step, before, states)
        yield Step(step + 1, states, regimes, np.exp(-integral - plan.offsets[step + 1]))


def simulate_prices(
    structure: TermStructure,
    bonds: Mapping[str, Payments],
    contract: Contract | None,
    paths: int,
    rng: np.random.Generator,
) -> dict[str, Average]:
    """The first draw's bonds by name, and any `option_prices`.

    A payoff takes its bonds' prices from the model's pricer.
    """
    due = list(exercises(contract)) if contract else []
    widths = [*(each.amounts.shape[1] for each in bonds.values()), *(len(each.dates) for each in due)]
    check_product(MOST_HELD, paths=paths, maturities=max(widths))
    dates = [*(each.dates for each in bonds.values()), *(np.append(each.dates, each.expiry) for each in due)]
    plan = structure.plan(np.concatenate(dates))
    paying = {name: steps_at(plan.times, each.dates) for name, each in bonds.items()}
    expiring = {int(steps_at(plan.times, np.array(each.expiry))): each for each in due}
    values = {name: np.zeros((each.amounts.shape[1], paths)) for name, each in bonds.items()}
    for step, states, regimes, discounts in walk(structure, plan, paths, rng):
        for name, steps in paying.items():
            paid = bonds[name].amounts[steps == step].sum(axis=0)
            values[name][paid != 0] += paid[paid != 0, None] * discounts
        if exercise := expiring.get(step):
            log_prices = plan.log_prices(step, steps_at(plan.times, exercise.dates), states)
            payoffs = exercise.pays(np.exp(log_prices[regimes, np.arange(paths)]))
            values["option_prices"] = values.get("option_prices", 0) + discounts * payoffs.T
    return {name: _average(by_path) for name, by_path in values.items()}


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
    """One regime, counted from 0, for each row of probabilities."""
    return np.asarray(np.sum(probs[:, :-1].cumsum(axis=1) < rng.random((len(probs), 1)), axis=1))


def _average(values: Floats) -> Average:
    return Average(values.mean(axis=1), values.std(axis=1, ddof=1) / np.sqrt(values.shape[1]))
