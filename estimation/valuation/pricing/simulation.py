"""Scenarios under the risk-neutral measure, with the curve along each path."""

import secrets
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.caveats import ApproximationWarning, Caveat, FitWarning, issue
from ratefit.estimation.options import whole_number
from ratefit.estimation.problem.samples import period_of
from ratefit.estimation.results.simulation import SimulatedRiskNeutralRates, overflow
from ratefit.estimation.valuation.pricing import caveats, inputs
from ratefit.estimation.valuation.pricing.prices import Valuation
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.pricing.curve_paths import simulate_curves
from ratefit.models.sizes import MOST_HELD, check_product

#: A mean discount factor is warned of when it misses its bond by this many standard errors, and this share.
_STDERRS, _SHARE = 5.0, 0.002
#: With fewer paths, their own standard error is too rough for that.
_FEWEST_TESTED = 200


def simulate_setting(
    setting: Setting, steps: Any, paths: Any, maturities: Any, frequency: str | None, seed: Any
) -> SimulatedRiskNeutralRates:
    """Check the user's options, draw risk-neutral paths, and warn of whatever makes them doubtful."""
    steps, paths = whole_number("steps", steps, 1), whole_number("paths", paths, 1)
    terms = np.zeros(0) if maturities is None else inputs.years("maturities", maturities)
    check_product(MOST_HELD, steps=steps, paths=paths, maturities=max(len(terms), 1))
    dt = setting.fit.rates.dt if setting.fit and frequency is None else period_of(frequency or "monthly")
    if steps * dt > inputs.LONGEST + 1e-9:
        raise ModelError(f"These paths would last {steps * dt:g} years, and {inputs.LONGEST:g} is the most.")
    seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)

    structure, ends = setting.structure(), np.unique(steps * dt + np.array([0, terms.max(initial=0)]))
    with np.errstate(all="ignore"):  # an overflow becomes the error below
        drawn = simulate_curves(structure, dt, steps, paths, terms, np.random.default_rng(seed))
        if not (finite := np.isfinite(drawn.rates + drawn.discounts).all(axis=1)).all():
            raise overflow(int(finite.argmin()) + 1)
        # The longest bonds that the paths rest on have the same assumptions, and the same caveats.
        prices, errors = (array[0] for array in structure.discounts(ends))
        methods = {"prices": structure.bond_method}
        bonds = Valuation(setting, ends, {"prices": prices}, {"prices": errors}, methods, {})
        found = [
            *caveats.price_caveats(bonds, structure, 0.0),
            *_of_discounts(drawn.discounts[-1], prices[0]),
        ]
    if not np.isfinite(drawn.yields).all():
        found.append(
            Caveat("overflow", FitWarning, "Some bonds overflow along the paths, and have no yield.")
        )
    notes = [
        "The paths are risk-neutral: they give prices, and are not forecasts.",
        *caveats.notes(setting, structure),
    ]
    if setting.fit:
        notes.append("Every path has the fit's estimates, without their uncertainty.")

    axes = pd.RangeIndex(1, steps + 1, name="step"), pd.RangeIndex(1, paths + 1, name="path")
    yields = pd.DataFrame(
        drawn.yields.swapaxes(0, 1).reshape(steps * paths, len(terms)),
        pd.MultiIndex.from_product(axes[::-1]),
        pd.Index(terms, name="maturity"),
    )
    rates, regimes, discounts = (
        pd.DataFrame(x, *axes) for x in (drawn.rates, drawn.regimes + 1, drawn.discounts)
    )
    return SimulatedRiskNeutralRates(rates, regimes, seed, discounts, yields, tuple(notes), issue(found))


def _of_discounts(discounts: Floats, price: float) -> Iterator[Caveat]:
    if len(discounts) < _FEWEST_TESTED:
        return
    mean, stderr = discounts.mean(), discounts.std() / np.sqrt(len(discounts))
    if abs(mean - price) > _STDERRS * stderr + _SHARE * price:
        yield Caveat(
            "paths-miss-bond",
            ApproximationWarning,
            f"At the last step the mean discount factor is {mean:.4g}, but the bond costs {price:.4g}. "
            "Either the price rests on paths too rare to draw, or the model is too fast for the steps.",
        )
