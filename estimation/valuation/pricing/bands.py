"""Intervals for prices, from draws of the parameters: a posterior's, or those around an estimate."""

from dataclasses import dataclass

import numpy as np

from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.valuation.pricing.parameter_sets import ParameterSets, parameter_sets_at
from ratefit.models.arrays import Floats

POSTERIOR, AROUND_ESTIMATE = "posterior", "parameter-draws"


@dataclass(frozen=True, eq=False)
class ParameterDraws:
    kind: str
    sets: ParameterSets
    #: The share of the draws that have no continuous-time form.
    left_out: float

    def interval(self, estimate: Floats, values: Floats, level: float) -> Floats:
        """The two ends, given the values (set, item). A draw that overflowed counts at both extremes."""
        ends = []
        for sign, outermost in ((-1, np.fmin), (1, np.fmax)):
            finite = np.clip(np.where(np.isnan(values), sign * np.inf, values), -1e300, 1e300)
            if self.kind == POSTERIOR:
                ends.append(np.quantile(finite, 0.5 + sign * level / 2, axis=0))
            else:  # each draw stands for the middle of its share, and none has the estimate's bias
                end = np.quantile(finite, 0.5 + sign * level / 2, axis=0, method="hazen")
                ends.append(outermost(end, estimate))
        return np.where(np.abs(ends) < 1e100, ends, np.nan)


def usual_draws(fit: Result | None, of_posterior: int) -> int:
    """Draws around an estimate are spread evenly, so fewer do as well as a posterior's."""
    if fit is not None and fit.idata is not None:
        return of_posterior
    return int(2 ** np.round(np.log2(np.clip(of_posterior / 4, 128, 512))))


def parameter_draws(fit: Result, most: int) -> ParameterDraws | None:
    """None where nothing was estimated. At most `most` draws are used, and always the same ones."""
    solution = solution_of(fit)
    if fit.idata is None:
        kind, points = AROUND_ESTIMATE, solution.confidence.points(most, solution.run.seed)
    else:
        count = len(solution.points)
        chosen = np.linspace(0, count - 1, min(most, count)).round().astype(int)
        kind, points = POSTERIOR, [solution.points[at] for at in chosen]
    if not points:
        return None
    sets = parameter_sets_at(fit, points)
    usable = sets.usable
    return ParameterDraws(kind, sets[usable], 1 - usable.mean()) if usable.any() else None
