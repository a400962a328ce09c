"""Which of several starts won, and how many others reached the same maximum."""

from collections.abc import Sequence
from typing import NamedTuple

#: Log-likelihoods this close count as the same maximum.
SAME_MAXIMUM = 0.01


class Search(NamedTuple):
    """How many starts were tried, and how many of them reached the best maximum."""

    starts: int
    agreed: int


def best_of(logliks: Sequence[float], starts: int, tolerance: float = SAME_MAXIMUM) -> tuple[int, Search]:
    """The position of the highest log-likelihood, and the agreement with it. Failed starts may be absent."""
    best = max(range(len(logliks)), key=logliks.__getitem__)
    return best, Search(starts, sum(loglik > logliks[best] - tolerance for loglik in logliks))
