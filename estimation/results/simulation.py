"""Scenario paths, onwards from the end of the data or from given parameters."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratefit.estimation.options import whole_number
from ratefit.models.errors import ModelError
from ratefit.models.interface.sample import Future
from ratefit.models.regimes.origin import Origin
from ratefit.models.sizes import MOST_HELD


@dataclass(frozen=True, eq=False)
class Simulation:
    """Simulated paths, from `simulate` or `Fit.simulate`.

    Attributes
    ----------
    rates : DataFrame
        Decimals a year, with steps in rows and paths in columns. The starting rate is not among them.
    regimes : DataFrame
        The regime that led to each rate, counted from 1.
    seed : int
        The seed that gives these paths again.
    """

    rates: pd.DataFrame
    regimes: pd.DataFrame
    seed: int


@dataclass(frozen=True, eq=False)
class RiskNeutralSimulation(Simulation):
    """Paths under the risk-neutral measure, from `PricingModel.simulate`, or `simulate` with a curve.

    Attributes
    ----------
    rates : DataFrame
        The short rate, a decimal a year, with steps in rows and paths in columns. Today is not among them.
    regimes : DataFrame
        The regime at the end of each step, counted from 1.
    seed : int
        The seed that gives these paths again.
    discounts : DataFrame
        ``exp(-integral of r)`` since today, laid out as `rates`. A payment's price is the mean over the
        paths of the payment times this.
    yields : DataFrame
        Continuously compounded zero yields: a row for each path and step, a column for each maturity.
    notes : tuple of str
        What the paths assume, in sentences.
    warnings : tuple of str
        Reasons to doubt them.
    """

    discounts: pd.DataFrame
    yields: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def simulate_from(
    origin: Origin, future_of: Callable[[int], Future], steps: int, paths: int, seed: int | None
) -> Simulation:
    """`future_of` makes so many steps, once their number is known to be sound."""
    steps, paths = whole_number("steps", steps, 1, MOST_HELD), whole_number("paths", paths, 1, MOST_HELD)
    if steps * paths > MOST_HELD:
        raise ModelError(
            f"{paths:,} paths of {steps:,} steps are over {MOST_HELD:,} rates. Simulate them in parts, "
            "each with its own seed."
        )
    seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
    rng = np.random.default_rng(seed)
    rates, regimes, _ = origin.paths(origin.assign(paths, rng), future_of(steps), rng)
    if not np.isfinite(rates).all():
        raise overflow(int(np.isfinite(rates).all(axis=0).argmin()) + 1)
    axes = pd.RangeIndex(1, steps + 1, name="step"), pd.RangeIndex(1, paths + 1, name="path")
    return Simulation(pd.DataFrame(rates.T, *axes), pd.DataFrame(regimes.T + 1, *axes), seed)


def overflow(step: int) -> ModelError:
    return ModelError(
        f"The model is explosive, and its rates overflow at step {step:,}. Ask for fewer steps."
    )
