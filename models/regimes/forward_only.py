"""Wilson's exact forward-only filter (chapter 5), which needs no backward pass and no history.

For each statistic H it carries E[H; the latest regime is k | the rates so far], which his Theorem 7 updates
one step at a time. Two things differ from the thesis. The weight is the whole density, whereas his drops a
factor that cancels only when the regimes share one sd. And every step is divided by its likelihood, since
the unnormalised recursions overflow.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ratefit.models.arrays import Floats, Ints, compiled
from ratefit.models.regimes.chain import powers


class Expectations(NamedTuple):
    """What EM's update needs, given the rates. Steps are grouped by their length in periods."""

    loglik: float
    gap_lengths: Ints
    #: Probabilities of the first step's regime.
    first: Floats
    #: Expected jumps (length, from, to).
    jumps: Floats
    #: Weighted sums (length, regime, feature). A feature of 1 gives the occupation times.
    sums: Floats


@dataclass(frozen=True, eq=False)
class FilterState:
    """The filter after some steps. Its size depends on the distinct step lengths, not on the steps."""

    loglik: float
    #: Probabilities of the latest step's regime.
    probs: Floats
    #: The latest step's length; 0 before the first.
    latest: int
    gap_lengths: Ints
    #: (latest regime, statistic): the first regime, then for each length its jumps and its sums.
    statistics: Floats
    features: int

    @classmethod
    def begin(cls, initial: Floats, features: int) -> Self:
        """From the law of the first step's regime."""
        return cls(0.0, initial, 0, np.zeros(0, np.int64), np.diag(initial), features)

    def advance(self, log_densities: Floats, features: Floats, periods: Ints, transition: Floats) -> Self:
        """The state after further steps."""
        regimes = len(self.probs)
        block = regimes * (regimes + self.features)
        gap_lengths = np.concatenate([self.gap_lengths, np.setdiff1d(periods, self.gap_lengths)])
        statistics = np.zeros((regimes, regimes + block * len(gap_lengths)))
        statistics[:, : self.statistics.shape[1]] = self.statistics
        order = np.argsort(gap_lengths)
        matrix_index = order[np.searchsorted(gap_lengths[order], periods)]
        before = int(np.argmax(gap_lengths == self.latest)) if self.latest else -1
        loglik, probs, statistics = _advance(
            log_densities,
            features,
            powers(transition, gap_lengths),
            matrix_index,
            before,
            self.probs,
            statistics,
        )
        return type(self)(
            self.loglik + loglik, probs, int(periods[-1]), gap_lengths, statistics, self.features
        )

    def expectations(self) -> Expectations:
        regimes = len(self.probs)
        totals = self.statistics.sum(axis=0)
        blocks = totals[regimes:].reshape(len(self.gap_lengths), regimes, regimes + self.features)
        jumps, sums = blocks[..., :regimes].copy(), blocks[..., regimes:].copy()
        return Expectations(self.loglik, self.gap_lengths, totals[:regimes], jumps, sums)


@compiled
def _advance(
    log_densities: Floats,
    features: Floats,
    transitions: Floats,
    matrix_index: Ints,
    before: int,
    probs: Floats,
    statistics: Floats,
) -> tuple[float, Floats, Floats]:
    """Run the recursions. `before` is the previous step's matrix, or -1 if there was none."""
    regimes, size = statistics.shape
    row = regimes + features.shape[1]
    probs, new_probs = probs.copy(), np.empty(regimes)
    statistics, new = statistics.copy(), np.empty((regimes, size))
    identity, weight = np.eye(regimes), np.empty(regimes)
    loglik = 0.0
    for t in range(len(matrix_index)):
        move = transitions[before] if before >= 0 else identity
        largest = -np.inf
        for k in range(regimes):
            new_probs[k] = 0.0
            for i in range(regimes):
                new_probs[k] += probs[i] * move[i, k]
            if new_probs[k] > 0:
                largest = max(largest, log_densities[t, k])
        total = 0.0
        for k in range(regimes):
            weight[k] = np.exp(min(log_densities[t, k] - largest, 0.0))
            total += new_probs[k] * weight[k]
        loglik += largest + np.log(total)

        for k in range(regimes):
            weight[k] /= total
            new_probs[k] *= weight[k]  # the state, (5.8)
            for s in range(size):
                new[k, s] = 0.0
            for i in range(regimes):
                carry = move[i, k] * weight[k]
                for s in range(size):
                    new[k, s] += carry * statistics[i, s]
                if before >= 0:  # a jump from i to k, (5.10)
                    new[k, regimes + (before * regimes + i) * row + k] += carry * probs[i]
            at = regimes + (matrix_index[t] * regimes + k) * row + regimes
            for f in range(features.shape[1]):  # occupation and weighted sums, (5.12) and (5.13)
                new[k, at + f] += new_probs[k] * features[t, f]
        probs, new_probs = new_probs, probs
        statistics, new = new, statistics
        before = matrix_index[t]
    return loglik, probs, statistics
