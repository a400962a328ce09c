"""How far a fit's uncertainty moves default probabilities, risky prices and spreads."""

from collections.abc import Callable

import numpy as np

from ratefit.estimation.results.result import Result
from ratefit.estimation.valuation.credit.result import Assessment, credit_values
from ratefit.estimation.valuation.pricing.bands import usual_draws
from ratefit.estimation.valuation.pricing.prices import Bands
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.arrays import Floats
from ratefit.models.credit.methods import solve
from ratefit.models.credit.monte_carlo import simulate_defaults
from ratefit.models.errors import ModelError
from ratefit.models.pricing.term_structure import TermStructure

#: How many of a posterior's draws each method takes by default.
_DRAWS = {"closed-form": 1000, "fortet": 200, "fortet-1d": 200, "tree": 200, "monte-carlo": 100}
_PATHS_A_DRAW = 2048
#: A rough chance that is this far outside [0, 1] has failed.
_SLACK = 0.05


def default_draws(fit: Result | None, method: str) -> int:
    """A simulation for each draw takes minutes, so an estimate has such bands only on request."""
    if method == "monte-carlo" and fit is not None and fit.idata is None:
        return 0
    return usual_draws(fit, _DRAWS[method])


def default_bands(assessment: Assessment[Setting], draws: int, level: float) -> tuple[Bands | None, float]:
    """The bands, and the share of the draws left out.

    Each draw is solved roughly, and corrected by what the same rough solution misses at the estimate.
    """
    setting, horizons, own = assessment.riskless.setting, assessment.horizons, assessment.own.values
    if setting.fit is None or not draws:
        return None, 0.0
    if (drawn := setting.draws(draws)) is None:
        return None, float(setting.fit.idata is not None)
    rough = _rough_solver(assessment)
    correction = np.array([own["probabilities"], own["forward_probabilities"]]) - rough(setting.structure())
    found = []
    for chosen in np.eye(len(drawn.sets), dtype=bool):
        structure = setting.structure(drawn.sets[chosen])
        chances = rough(structure) + correction
        riskless = assessment.riskless.values["prices"]
        if not setting.matches_curve:
            riskless = np.exp(structure.bonds(horizons).log_prices[0])
        found.append(credit_values(chances, riskless, horizons, assessment.recovery))
    ends = {
        name: np.clip(drawn.interval(own[name], np.array([draw[name] for draw in found]), level), 0, most)
        for name, most in {"probabilities": 1, "prices": np.inf, "spreads": np.inf}.items()
    }
    return Bands(drawn.kind, level, len(found), ends), drawn.left_out


def _rough_solver(assessment: Assessment[Setting]) -> Callable[[TermStructure], Floats]:
    """Gives the two chances (2, horizon), with NaN where it fails."""
    firm, run = assessment.firm, assessment.simulation

    def rough(structure: TermStructure, horizons: Floats = assessment.horizons) -> Floats:
        try:
            if run:  # one seed for every draw, so that they differ by their parameters and not by chance
                paths, own = min(run["paths"], _PATHS_A_DRAW), np.array([firm.correlation])
                chances = simulate_defaults(firm, structure, horizons, own, paths, run["seed"])[0][0]
            else:
                chances = np.array(solve(assessment.method, firm, structure, horizons))
        except ModelError:
            chances = np.full((2, len(horizons)), np.nan)
        chances = np.where(np.abs(chances - 0.5) < 0.5 + _SLACK, chances, np.nan)
        # A failure at the longest horizon must not cost the others their bands.
        if np.isnan(chances[:, sooner := horizons < horizons.max()]).any():
            chances[:, sooner] = rough(structure, horizons[sooner])
        return chances

    return rough
