"""Rates simulated from given normal shocks, so that a firm can share those shocks exactly."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ratefit.models.arrays import Floats, Ints
from ratefit.models.differences import value_and_slope
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.monte_carlo import draw_regimes
from ratefit.models.pricing.term_structure import Plan, TermStructure
from ratefit.models.regimes.generator import from_generator


def rate_integrals(
    structure: TermStructure, plan: Plan, shocks: Floats, rng: np.random.Generator
) -> Iterator[Floats]:
    """The integral of the rate over each step, on each path, given the shocks (step, path)."""
    whole, paths, gaps = structure.pricer.dynamics[0], shocks.shape[1], np.diff(plan.times)
    rates = structure.pricer.starts(plan.start, paths, rng)
    regimes = draw_regimes(np.tile(structure.probs[0], (paths, 1)), rng)
    for step, gap in enumerate(gaps):
        dynamics = whole.at(plan.times[step])
        if dynamics.regimes > 1:  # a step takes the regime of its middle
            moves = from_generator(dynamics.generators[0], gap / 2)
            if step:
                moves = (
                    from_generator(whole.at(plan.times[step - 1]).generators[0], gaps[step - 1] / 2) @ moves
                )
            regimes = draw_regimes(moves[regimes], rng)
        if dynamics.jumps:
            values = np.tile(dynamics.model.from_params(dynamics.params[0], gap), (paths, 1, 1))
            after = dynamics.model.draw_paths(
                values, regimes[:, None], rates, np.ones(1, np.int64), gap, rng
            )[:, 0]
        else:
            after = _moved(dynamics, plan, step, rates, regimes, shocks[step])
        if step in plan.rescalings:
            after = plan.rescalings[step].apply(after)
        offset = plan.offsets[step + 1] - plan.offsets[step]
        yield offset + plan.integral(step, rates, after)
        rates = after


def _moved(dynamics: Dynamics, plan: Plan, step: int, rates: Floats, regimes: Ints, shocks: Floats) -> Floats:
    """Normal, or lognormal off the nearer bound, with the moments of the locally linear process."""
    (lower, upper), gap = dynamics.support, plan.times[step + 1] - plan.times[step]
    inside = lower + 1e-12, upper - 1e-12

    def own(by_regime: Floats) -> Floats:
        return np.asarray(
            by_regime[0, 0] if dynamics.regimes == 1 else by_regime[0, regimes, np.arange(len(rates))]
        )

    def drift(at: Floats) -> Floats:
        return own(dynamics.drift(at)) + (plan.extra_drift(step, at) if plan.extra_drift else 0)

    rates = np.clip(rates, *inside)
    step_sizes = 1e-4 * np.minimum(np.abs(rates) + 1e-3, np.minimum(rates - lower, upper - rates))
    own_drift, slope = value_and_slope(drift, rates, step_sizes)
    growth = np.minimum(slope * gap, 1)
    stretch = special.exprel(growth)
    means = np.clip(rates + own_drift * gap * stretch, *inside)
    sds = own(dynamics.diffusion((rates + means) / 2)) * np.sqrt(gap * stretch * (1 + growth * stretch / 2))
    if np.isinf(lower) and np.isinf(upper):
        return np.asarray(means + sds * shocks)
    room = np.where(means - lower < upper - means, means - lower, means - upper)
    spreads = np.copysign(np.sqrt(np.log1p((sds / room) ** 2)), room)
    return np.asarray(np.clip(means + room * np.expm1(spreads * (shocks - spreads / 2)), *inside))
