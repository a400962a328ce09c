"""How many of a search's starts reached the same maximum."""

from typing import NamedTuple

#: Log-likelihoods this close count as the same maximum.
SAME_MAXIMUM = 0.01


class Search(NamedTuple):
    """How many starts were tried, and how many of them reached the best maximum."""

    starts: int
    agreed: int
