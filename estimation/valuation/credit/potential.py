"""A firm's default risk under a potential model, by simulation."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ratefit.estimation.caveats import ApproximationWarning, Caveat, issue
from ratefit.estimation.options import whole_number
from ratefit.estimation.valuation.credit import caveats, inputs
from ratefit.estimation.valuation.credit.result import Assessment, credit_curve
from ratefit.estimation.valuation.pricing.potential import PotentialSetting, negative_rates, require_computed
from ratefit.estimation.valuation.pricing.prices import Valuation
from ratefit.models.arrays import Floats
from ratefit.models.credit.firm import Firm
from ratefit.models.credit.monte_carlo import BATCHES, RatePaths, simulate_along
from ratefit.models.errors import ModelError
from ratefit.models.potential.risk_neutral import potential_integrals
from ratefit.models.pricing.timeline import timeline

_PATHS = 2**15
#: The paths are warned of when they miss a riskless bond by this many standard errors, and this in yield.
_STDERRS, _YIELD_ERROR = 5.0, 2e-4


def assess_potential(
    setting: PotentialSetting,
    firm: Firm,
    horizons: Floats,
    of_fit: Sequence[Caveat],
    *,
    recovery: Any,
    other_correlations: Any,
    method: str,
    paths: Any,
    seed: Any,
) -> Assessment[PotentialSetting]:
    """Simulate, and warn of whatever makes the result doubtful, beginning with the caveats `of_fit`."""
    model, recovery = setting.model, inputs.within("The recovery", recovery, 0, 1)
    correlations = sorted({firm.correlation, *inputs.correlations(other_correlations)})
    if method not in ("auto", "monte-carlo"):
        raise ModelError(f"Under a potential model, the method is monte-carlo; got {method!r}.")
    if setting.has_regimes and any(correlations):
        raise ModelError("A chain has no Brownian shock for the firm to share. Set the correlation to 0.")
    run = {"paths": whole_number("paths", _PATHS if paths is None else paths, BATCHES)}
    run["seed"] = whole_number("seed", seed, 0)

    times = timeline(firm.stops(horizons), 1 / 24, 12)
    rates = RatePaths(times, partial(potential_integrals, model, setting.starts, setting.probs, times))
    with np.errstate(all="ignore"):  # an overflow becomes an error, or a warning of its own
        exact = _exact_prices(setting, horizons)
        solved, (simulated, stderrs) = simulate_along(firm, rates, horizons, np.array(correlations), **run)
        prices = simulated if exact is None else exact
        curves = {
            correlation: credit_curve(chances, errors, prices, horizons, recovery)
            for correlation, chances, errors in zip(correlations, *solved, strict=True)
        }
        bonds = Valuation(setting, horizons, {"prices": prices})
        result = Assessment(bonds, firm, recovery, curves, "monte-carlo", simulation=run)
        found = (
            *of_fit,
            *negative_rates(model),
            *_of_discounts(horizons, prices, simulated, stderrs),
            *caveats.firm_caveats(result),
        )
    issue(found)
    of_rate = ["The state-price density sets that measure, so no market price of risk is needed."]
    if exact is None:
        of_rate.append("The riskless bonds have no formula here, and come from the same paths.")
    return replace(result, notes=tuple(caveats.firm_notes(result, of_rate)), caveats=found)


def _exact_prices(setting: PotentialSetting, horizons: Floats) -> Floats | None:
    """None where they are not known to be infinite, but only a simulation gives them."""
    setting.require_finite(horizons)
    try:
        prices = setting.prices(horizons)
    except ModelError:
        return None
    require_computed({"prices": prices}, horizons, "prices")
    return prices


def _of_discounts(horizons: Floats, prices: Floats, simulated: Floats, stderrs: Floats) -> Iterator[Caveat]:
    if (missed := np.abs(simulated - prices) > _STDERRS * stderrs + _YIELD_ERROR * horizons * prices).any():
        at = np.flatnonzero(missed)[horizons[missed].argmin()]
        yield Caveat(
            "paths-miss-bond",
            ApproximationWarning,
            f"At {horizons[at]:g} years the paths price the riskless bond at {simulated[at]:.4g}, not "
            f"{prices[at]:.4g}, so the probabilities are doubtful too. The state may move too fast for steps "
            "of half a month, or the price may rest on paths too rare to draw.",
        )
