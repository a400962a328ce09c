"""A firm's default risk in a setting of the rate."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ratefit.estimation.caveats import issue
from ratefit.estimation.options import fraction, whole_number
from ratefit.estimation.valuation.credit import caveats, inputs
from ratefit.estimation.valuation.credit.bands import default_bands, default_draws
from ratefit.estimation.valuation.credit.result import Assessment, credit_curve
from ratefit.estimation.valuation.pricing.inputs import years
from ratefit.estimation.valuation.pricing.prices import Valuation
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.arrays import Floats
from ratefit.models.credit.firm import Firm
from ratefit.models.credit.methods import choose_method, solve_closely
from ratefit.models.credit.monte_carlo import BATCHES, simulate_defaults
from ratefit.models.errors import ModelError
from ratefit.models.pricing.term_structure import TermStructure

_HORIZONS = (1, 2, 3, 5, 7, 10, 15, 20)
_PATHS = 2**17


def horizons_of(given: Any) -> Floats:
    """The user's horizons in years, checked, or the usual ones."""
    return years("horizons", _HORIZONS if given is None else given)


def assess(
    setting: Setting,
    firm: Firm,
    horizons: Floats,
    *,
    recovery: Any,
    other_correlations: Any,
    method: str,
    paths: Any,
    seed: Any,
    draws: Any,
    level: Any,
) -> Assessment[Setting]:
    """Solve, and warn of whatever makes the result doubtful."""
    recovery, level = inputs.within("The recovery", recovery, 0, 1), fraction("level", level)
    correlations = sorted({firm.correlation, *inputs.correlations(other_correlations)})
    firms, structure = [replace(firm, correlation=each) for each in correlations], setting.structure()
    (method,) = {choose_method(method, each, structure, horizons) for each in firms}
    run = _run(method, paths, seed)
    if draws is not None and setting.fit is None:
        raise ModelError("draws is for the bands around a fit, and given parameters have none.")
    draws = default_draws(setting.fit, method) if draws is None else whole_number("draws", draws, 0)

    with np.errstate(all="ignore"):  # a number that overflows gets a warning of its own
        riskless = _riskless(setting, structure, horizons)
        solutions: Iterable[tuple[Any, Any]] = (
            zip(*simulate_defaults(firm, structure, horizons, np.array(correlations), **run), strict=True)
            if run
            else [solve_closely(method, each, structure, horizons) for each in firms]
        )
        curves = {
            correlation: credit_curve(*solution, riskless.values["prices"], horizons, recovery)
            for correlation, solution in zip(correlations, solutions, strict=True)
        }
        result = Assessment(riskless, firm, recovery, curves, method, simulation=run)
        bands, left_out = default_bands(result, draws, level)
        result = replace(result, bands=bands)
        found = tuple(caveats.default_caveats(result, structure, left_out))
    issue(found)
    return replace(result, notes=caveats.notes(result, structure), caveats=found)


def _run(method: str, paths: Any, seed: Any) -> dict[str, int]:
    """A simulation's options; empty for another method."""
    if method == "monte-carlo":
        paths = whole_number("paths", _PATHS if paths is None else paths, BATCHES)
        return {"paths": paths, "seed": whole_number("seed", seed, 0)}
    if paths is not None:
        raise ModelError(f"paths is for the monte-carlo method, and the method here is {method}.")
    return {}


def _riskless(setting: Setting, structure: TermStructure, horizons: Floats) -> Valuation[Setting]:
    log_prices, error = structure.log_prices(horizons)
    values, errors = {"prices": np.exp(log_prices)}, {"prices": error}
    return Valuation(setting, horizons, values, errors, {"prices": structure.bond_method})
