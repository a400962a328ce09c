"""The limit of every option that sets a size, so that a slip is refused at once.

The limits are above any real use. docs/limits.md states them, and a test holds it to this table.
"""

import math
from numbers import Integral

from ratefit.models.errors import ModelError

#: By the option's name.
LIMITS: dict[str, float] = {
    "seed": math.inf,
    "paths": 10_000_000,
    "sizes": 5_000_000,
    "window": 5_000_000,
    "refit": 5_000_000,
    "draws": 1_000_000,
    "tune": 1_000_000,
    "replications": 1_000_000,
    "chains": 1_000,
    "workers": 1_000,
}
#: Of any other whole number, and of the length of a list.
DEFAULT_LIMIT = 100_000
#: Of numbers that are held in memory together, and of those that are drawn a block at a time.
MOST_HELD, MOST_DRAWN = 100_000_000, 10_000_000_000


def whole_number(name: str, value: object, least: int, most: float | None = None) -> int:
    """The value, if it is from `least` to `most`, which by default is the limit of that name."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ModelError(f"{name} must be a whole number, {least} or more; got {value!r}.")
    most = LIMITS.get(name, DEFAULT_LIMIT) if most is None else most
    if int(value) > most:
        raise ModelError(f"{name} can be at most {most:,}; got {int(value):,}.")
    return int(value)


def check_product(most: int, **sizes: int) -> None:
    """Refuse sizes that are each allowed, but too large together."""
    if math.prod(sizes.values()) > most:
        given = " x ".join(f"{size:,}" for size in sizes.values())
        raise ModelError(f"{' x '.join(sizes)} can be at most {most:,}; got {given}. Ask for fewer.")


def check_length(name: str, length: int) -> None:
    """Refuse a list that is longer than any real use needs."""
    if length > DEFAULT_LIMIT:
        raise ModelError(f"{name} can list at most {DEFAULT_LIMIT:,}.")
