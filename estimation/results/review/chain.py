"""Caveats of the chain of regimes."""

from collections.abc import Iterator

import numpy as np

from ratefit.estimation.caveats import ApproximationWarning, BoundaryWarning, Caveat, FitWarning, listed
from ratefit.estimation.results.series_solution import SeriesSolution
from ratefit.models.arrays import Flags
from ratefit.models.regimes.generator import why_no_generator

#: A regime with fewer steps than this describes some outliers rather than a state of the market.
FEWEST_STEPS = 10
#: With fewer changes of regime than this, the durations are known only to a factor of ten or more.
_AMPLE_CHANGES = 3


def review_chain(solution: SeriesSolution) -> Iterator[Caveat]:
    problem, point = solution.problem, solution.point
    occupation = solution.inference.smoothed.sum(axis=0)
    estimated = problem.layout.estimates_transition and solution.supported
    if problem.layout.size and solution.supported:
        for regime in np.flatnonzero(occupation < FEWEST_STEPS):
            yield Caveat(
                "empty-regime",
                FitWarning,
                f"Regime {regime + 1} is nearly empty: it holds {occupation[regime]:.1f} of "
                f"{len(solution.sample)} steps, "
                "too few to trust its estimates or their errors. Try fewer regimes.",
            )
    jumps = problem.model.smooth(point, problem.sample)[2].sum(axis=0)
    changes = round(float(jumps.sum() - jumps.trace()))
    if estimated and solution.estimate.idata is None and changes < _AMPLE_CHANGES:
        counted = ("hardly any change", "only about one change", "only about two changes")[changes]
        yield Caveat(
            "few-regime-changes",
            FitWarning,
            f"The sample holds {counted} of regime, so it says little of how long the regimes last.",
        )
    if estimated and (unseen := problem.unseen_moves(point)).any():
        move = "rate of jumping" if problem.model.transitions.moves == "generator" else "chance of going"
        yield Caveat(
            "unseen-move",
            BoundaryWarning,
            f"The {move} from regime {_moves(unseen)} is estimated at zero, and has no standard error.",
        )
    if estimated and (saturated := problem.model.transitions.saturated_moves(point.transition)).any():
        yield Caveat(
            "saturated-move",
            BoundaryWarning,
            f"The rate of jumping from regime {_moves(saturated)} rests on its limit, and has no standard "
            "error. Such a regime is over within one period, so these data cannot time it.",
        )
    if np.isnan(solution.named.get("generator", 0)).any():
        reason = why_no_generator(problem.model.matrix(point))
        yield Caveat(
            "no-generator",
            FitWarning,
            f"The transition matrix has no generator: {reason}. The discrete "
            "model stands. For the best chain in continuous time, fit with --transitions continuous "
            '(transitions="continuous" in Python).',
        )
    if len(problem.sample.gap_lengths) > 1:
        yield Caveat(
            "one-regime-per-gap",
            ApproximationWarning,
            "Within a step of several periods the rate is taken to follow one regime; the chain itself moves "
            "on by the whole step.",
        )


def _moves(flags: Flags) -> str:
    return listed(f"{i + 1} to {j + 1}" for i, j in np.argwhere(flags))
