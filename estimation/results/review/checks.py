"""Every check of a finished fit, in the order that its warnings are given."""

from collections.abc import Iterator

from ratefit.estimation.caveats import Caveat
from ratefit.estimation.results.review.averaging import review_averaging
from ratefit.estimation.results.review.bounds import review_bounds
from ratefit.estimation.results.review.chain import review_chain
from ratefit.estimation.results.review.density import review_density
from ratefit.estimation.results.review.extensions import review_extensions
from ratefit.estimation.results.review.logits import review_logits
from ratefit.estimation.results.review.reversion import review_reversion
from ratefit.estimation.results.review.unusual import review_unusual
from ratefit.estimation.results.series_solution import SeriesSolution


def review(solution: SeriesSolution) -> Iterator[Caveat]:
    """The estimator's own caveats, and then those that the checks find."""
    yield from solution.estimate.caveats
    yield from review_bounds(solution)
    yield from review_density(solution)
    yield from review_extensions(solution)
    yield from review_averaging(solution)
    yield from review_reversion(solution)
    yield from review_unusual(solution)
    if solution.model.regimes > 1:
        yield from review_chain(solution)
        yield from review_logits(solution)
