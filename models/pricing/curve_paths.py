"""Scenarios under the risk-neutral measure: the rate, the discount factor and the curve along each path."""

import math
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.pricing.monte_carlo import walk
from ratefit.models.pricing.term_structure import TermStructure
from ratefit.models.pricing.timeline import steps_at

#: In years. A longer period is simulated in equal parts.
_LONGEST_STEP = 1 / 48


class CurvePaths(NamedTuple):
    """Arrays start with the axes (step, path)."""

    rates: Floats
    regimes: Ints
    discounts: Floats
    yields: Floats


def simulate_curves(
    structure: TermStructure, dt: float, steps: int, paths: int, maturities: Floats, rng: np.random.Generator
) -> CurvePaths:
    """The first draw's paths over steps of `dt` years, with the yields of these maturities at each."""
    parts = math.ceil(dt / _LONGEST_STEP - 1e-9)
    even = np.linspace(0, steps * dt, steps * parts + 1)
    times = np.unique(structure.pricer.dynamics.with_changes(even).round(9))
    plan, curves_along = structure.plan_with_curves(times, maturities)
    kept = steps_at(times, even[parts::parts])
    wanted = set(kept.tolist())
    recorded = [step for step in walk(structure, plan, paths, rng) if step.at in wanted]
    _, states, regimes, discounts = map(np.array, zip(*recorded, strict=True))
    curves = curves_along(kept, states, regimes)
    return CurvePaths(curves[..., 0], regimes, discounts, curves[..., 1:])
