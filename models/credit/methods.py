"""The methods by name, which of them applies, and how far each is refined."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.credit import closed_form
from ratefit.models.credit.firm import Defaults, Firm
from ratefit.models.credit.fortet import SOONEST, first_passages, fortet
from ratefit.models.credit.fortet_1d import fortet_1d
from ratefit.models.credit.gaussian import GaussianRate
from ratefit.models.credit.tree import coupled_tree
from ratefit.models.errors import ModelError
from ratefit.models.pricing.closed_form.gaussian import GaussianPricer
from ratefit.models.pricing.term_structure import TermStructure

#: `auto` takes the first that applies.
METHODS = ("closed-form", "fortet", "tree", "monte-carlo", "fortet-1d")
#: The power of the step in each method's error, and the error at which it stops refining.
_CONVERGENCE = {"fortet": (2.0, 2e-5), "fortet-1d": (1.5, 5e-5), "tree": (1.0, 5e-4)}
_LEVELS = 4


def choose_method(method: str, firm: Firm, structure: TermStructure, horizons: Floats) -> str:
    """The method asked for, checked to apply; for `auto`, the first that does."""
    dynamics = structure.pricer.dynamics
    if dynamics.jumps and firm.correlation:
        raise ModelError(
            f"In {dynamics.model.name} the rate jumps between levels, so it has no Brownian shock for the "
            "firm to share. Set the correlation to 0."
        )
    needs = _unmet_needs(firm, structure, horizons)
    usable = [name for name in METHODS if not needs.get(name)]
    if method == "auto":
        return usable[0]
    if method not in METHODS:
        raise ModelError(f"Unknown method {method!r}. Choose from auto, {', '.join(METHODS)}.")
    if method not in usable:
        raise ModelError(f"The {method} method needs {needs[method]}. Choose from {', '.join(usable)}.")
    return method


def solve(method: str, firm: Firm, structure: TermStructure, horizons: Floats, level: int = 0) -> Defaults:
    """By any method but simulation, with its steps halved `level` times."""
    if method == "tree":
        return coupled_tree(firm, structure, horizons, level)
    rate = gaussian_rate(structure)
    assert rate is not None
    if firm.barrier is None:  # Fortet's equation has nothing to add to the free law
        return closed_form.shortfall(firm, rate, horizons)
    if method == "closed-form":
        drift = closed_form.steady_drift(firm, rate, horizons)
        assert drift is not None
        return closed_form.passage(firm, drift, horizons)
    return (fortet if method == "fortet" else fortet_1d)(firm, rate, horizons, level)


def solve_closely(
    method: str, firm: Firm, structure: TermStructure, horizons: Floats
) -> tuple[Floats, Floats]:
    """Both `Defaults` as (2, horizon), and an estimate of their errors."""
    at_level = partial(solve, method, firm, structure, horizons)
    if method not in _CONVERGENCE:
        return np.array(at_level(0)), np.zeros((2, len(horizons)))
    return _extrapolated(at_level, *_CONVERGENCE[method])


def gaussian_rate(structure: TermStructure) -> GaussianRate | None:
    """The rate's law if it is Gaussian with one regime and constant parameters, and otherwise None."""
    if not isinstance(structure.pricer, GaussianPricer):
        return None
    dynamics = structure.pricer.dynamics
    speed, volatility = dynamics.linear_drift()[1][0, 0], dynamics.diffusion(np.zeros(1))[0, 0, 0]
    return GaussianRate(float(speed), float(volatility), lambda times: structure.bonds(times).log_prices[0])


def _unmet_needs(firm: Firm, structure: TermStructure, horizons: Floats) -> dict[str, str]:
    """What each method that does not apply would need."""
    reasons, dynamics, rate = {}, structure.pricer.dynamics, gaussian_rate(structure)
    if rate is None:
        reasons["fortet"] = reasons["fortet-1d"] = "a Gaussian rate with one regime and constant parameters"
    elif firm.barrier and first_passages(firm) < SOONEST:
        reasons["fortet"] = reasons["fortet-1d"] = "a barrier further below the firm's value"
    if rate is None or (firm.barrier and closed_form.steady_drift(firm, rate, horizons) is None):
        reasons["closed-form"] = (
            "a constant rate with a constant or exponential barrier, or else a Gaussian rate and no barrier"
        )
    if dynamics.regimes > 1 or dynamics.jumps:
        reasons["tree"] = "a diffusion with one regime"
    return reasons


def _extrapolated(
    at_level: Callable[[int], Defaults], order: float, tolerance: float
) -> tuple[Floats, Floats]:
    """Richardson's extrapolation from each pair of levels, until two of them agree."""
    coarse, limits = np.array(at_level(0)), []
    for level in range(1, _LEVELS):
        fine = np.array(at_level(level))
        limits.append(fine + (fine - coarse) / (2**order - 1))
        coarse = fine
        if level > 1 and np.abs(limits[-1] - limits[-2]).max() < tolerance:
            break
    return limits[-1], np.abs(limits[-1] - limits[-2])
