"""Caveats of the extensions: pegs, rounding, unstable variances and gaps."""

from collections.abc import Iterator

import numpy as np

from ratefit.estimation.caveats import ApproximationWarning, Caveat, FitWarning
from ratefit.estimation.results.review.wording import in_regimes
from ratefit.estimation.results.series_solution import SeriesSolution

#: Fewer points of log-likelihood than this change no comparison of models.
_HARMLESS = 2.0
#: A floor this low was more likely meant as a percentage.
_FAR_BELOW = -0.1


def review_extensions(solution: SeriesSolution) -> Iterator[Caveat]:
    model, sample = solution.model, solution.sample
    if model.extensions in ((), ("averaged",)):
        return
    if "floor" in model.extensions and (lower := solution.problem.constraints.held["lower"]) <= _FAR_BELOW:
        message = f"The floor is at {100 * lower:g}% a year. lower is a decimal rate: -0.0025 means -0.25%."
        yield Caveat("not-decimal", FitWarning, message)
    if model.rounded and not sample.tick:
        message = "These rates show no rounding, so rounded changes nothing. If they have a tick, give it."
        yield Caveat("not-rounded", FitWarning, message)
    if sample.tick and not model.rounded:
        yield from _beyond_certainty(solution)
    if "feedback" in solution.named:
        yield from _unstable_variance(solution)
    if sample.has_gaps and (model.has_history or "t" in model.extensions):
        yield Caveat(
            "gaps-as-one-step",
            ApproximationWarning,
            f"Each step of several periods ({np.sum(sample.periods > 1):,} of {len(sample):,}) is taken as "
            "one shock with a wider scale, and its change as spread evenly over those periods.",
        )


def _beyond_certainty(solution: SeriesSolution) -> Iterator[Caveat]:
    """A density times the tick is the chance of the quote, which cannot be above 1."""
    excess = np.maximum(solution.at_point.pointwise + np.log(solution.sample.tick), 0)
    if excess.sum() > _HARMLESS:
        yield Caveat(
            "finer-than-tick",
            FitWarning,
            f"At {np.count_nonzero(excess):,} steps the fitted scale is finer than the quotes' tick, "
            f"which inflates the log-likelihood by {excess.sum():,.0f} or more. Add +rounded before "
            "comparing models.",
        )


def _unstable_variance(solution: SeriesSolution) -> Iterator[Caveat]:
    persistence = np.atleast_1d(solution.named["alpha"] + solution.named["beta"])
    if (unstable := persistence >= 1).any():
        yield Caveat(
            "unstable-variance",
            FitWarning,
            f"GARCH's alpha + beta is {persistence.max():.3g}{in_regimes(solution, unstable)}, so its "
            "variance returns to no level, and a forecast's sd grows without bound. Use gas, or stationary.",
        )
