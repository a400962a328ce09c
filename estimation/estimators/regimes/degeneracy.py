"""Which maxima of a switching likelihood are accidents of the sample, rather than regimes.

A regime with its own mean and volatility can fit a few steps as closely as it likes, and so beat any real
maximum. The rule here reads only densities and regime probabilities, so that it holds for every model.
"""

from collections.abc import Iterator

import numpy as np

from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point
from ratefit.models.regimes import hidden, likelihood

#: With fewer expected steps than this, a regime is empty.
_EMPTY = 0.5
#: A regime is narrow if its steps' densities are this many times those of the other steps.
_NARROW = 2.5
#: The steps that a narrow regime needs. One that follows another of them counts twice, as chance seldom lines
#: up a whole spell: so a peg needs about half as many.
_NEEDED_IF_NARROW = 20
#: Two regimes are one if their log-densities differ by less than this, in squares summed over their steps.
_ALIKE = 0.1


def is_degenerate(problem: SeriesProblem, point: Point) -> bool:
    """Whether some regime is an artefact of a few steps."""
    return next(degeneracies(problem, point), None) is not None


def degeneracies(problem: SeriesProblem, point: Point) -> Iterator[str]:
    """What is wrong with each degenerate regime, in words that follow "a regime that"."""
    model, sample = problem.model, problem.sample
    own = ~problem.constraints.fixed.mask & model.switches
    if not own.any():
        return
    volatile = np.array([p.part == "volatility" for p in model.working])
    own_volatility, own_means = (own & volatile).any(axis=1), (own & ~volatile).sum(axis=1)

    densities = model.log_densities(point.working_params, sample)
    chain = model.transitions.chain(point.transition, sample)
    loglik, weights, jumps = likelihood.smooth(densities, chain)
    # NumPy sums down a few long columns far more slowly than it multiplies.
    steps, stays = np.ones(len(sample)) @ weights, np.einsum("mii->i", jumps)
    fits = np.ones(len(sample)) @ (weights * np.where(weights > 0, densities, 0.0))

    def is_chance_fit(regime: np.intp) -> bool:
        held, others = steps[regime], len(sample) - steps[regime]
        # About the log of the ratio of the others' sd to its own.
        narrowness = fits[regime] / held - (fits.sum() - fits[regime]) / max(others, _EMPTY)
        if others < _EMPTY or not narrowness > np.log(_NARROW):
            return False
        if held + stays[regime] < _NEEDED_IF_NARROW:
            return True
        if stays[regime] > held / 2 or held > others / 2:
            return False
        # Chance can line up more steps in a longer sample, but not enough to pay for their parameters: at
        # BIC's price, and more for those of the mean, which so narrow a regime needs to be just right.
        parameters = own[regime].sum() + 2 * (model.regimes - 1)
        price = parameters * np.log(len(sample)) / 2 + own_means[regime] * narrowness
        return bool(loglik - hidden.loglik(_without(regime, densities, steps), *chain) < price)

    for regime in np.flatnonzero(own.any(axis=1)):
        if not steps[regime] >= _EMPTY:
            yield "is empty"
        # It needs more steps to measure its volatility on than its mean uses up.
        elif own_volatility[regime] and own_means[regime] and steps[regime] < 2 * own_means[regime] + 1.5:
            yield "has too few steps to determine its own mean and volatility"
        elif own_volatility[regime] and is_chance_fit(regime):
            yield "is a close fit to a few steps, such as chance provides"
        elif _has_twin(regime, weights, densities):
            yield "is the same as another"


def _without(regime: np.intp, densities: Floats, steps: Floats) -> Floats:
    """The log-densities, with one regime's replaced by a mixture of the others'."""
    others, replaced = np.arange(len(steps)) != regime, densities.copy()
    log_shares = np.log(steps[others] / steps[others].sum() + 1e-300)
    replaced[:, regime] = np.logaddexp.reduce(densities[:, others] + log_shares, axis=1)
    return replaced


def _has_twin(regime: np.intp, weights: Floats, densities: Floats) -> bool:
    own, held = densities[:, regime], weights[:, regime]
    with np.errstate(over="ignore", invalid="ignore"):
        return any(
            other != regime and (held + weights[:, other]) @ (densities[:, other] - own) ** 2 < _ALIKE
            for other in range(weights.shape[1])
        )
