"""Maxima of the likelihood that rival the highest, and whether a posterior's draws reach them."""

from collections.abc import Sequence

import numpy as np

from ratefit.estimation.caveats import Caveat, FitWarning, listed
from ratefit.estimation.estimators.optimize import maximize_lbfgs
from ratefit.estimation.estimators.regimes.degeneracy import is_degenerate
from ratefit.estimation.estimators.search import SearchResult
from ratefit.estimation.likelihood.agreement import SAME_MAXIMUM
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.interface.parameters import Point

#: A maximum this far below the highest may still hold a share of the posterior.
_NEAR = 4.0
#: The draws reach a maximum if each of its values has at least this share of them on either side.
_TAIL = 0.002


def unvisited_maxima(problem: SeriesProblem, found: SearchResult, draws: Sequence[Point]) -> list[float]:
    """How far below the highest maximum each near one is that the draws miss, in log-likelihood."""
    values = Point.stack(draws).working_params
    low, high = np.quantile(values, [_TAIL, 1 - _TAIL], axis=0)
    gaps: list[float] = []
    for rival in (found.best, *found.rivals):
        if rival.loglik < found.best.loglik - _NEAR:
            break
        optimum = maximize_lbfgs(problem, rival.point, 1e-5)
        point, gap = problem.in_order(optimum.point), max(found.best.loglik - optimum.loglik, 0.0)
        if gap > _NEAR or is_degenerate(problem, point) or any(abs(gap - g) < SAME_MAXIMUM for g in gaps):
            continue
        # Draws only approach a bound that a maximum rests on.
        layout = problem.layout
        exempt = layout.spread(layout.on_bounds(point)) | problem.constraints.fixed.mask
        if not (exempt | ((low <= point.working_params) & (point.working_params <= high))).all():
            gaps.append(gap)
    return sorted(gaps)


def caveats_of_modes(gaps: Sequence[float]) -> tuple[Caveat, ...]:
    if not gaps:
        return ()
    maxima, them = ("a maximum", "it") if len(gaps) == 1 else (f"{len(gaps)} maxima", "them")
    message = (
        f"The posterior leaves out {maxima} of the likelihood, {listed(f'{gap:.1f}' for gap in gaps)} below "
        f"the highest in log-likelihood: no chain reached {them}. So the intervals are too narrow, and other "
        "regimes describe the sample about as well. Fewer regimes or switching parts may avoid that."
    )
    return (Caveat("modes-left-out", FitWarning, message),)
