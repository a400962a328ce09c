"""The warnings of a doubtful fit. Each also stands in the result's `warnings`, its summary and the report."""

import inspect
import warnings
from collections.abc import Iterable, Mapping
from typing import NamedTuple


class FitWarning(UserWarning):
    """An estimate should not be taken at face value."""


class ConvergenceWarning(FitWarning):
    """An optimiser or sampler may not have reached its target."""


class BoundaryWarning(FitWarning):
    """An estimate sits on a bound, where the usual standard errors do not hold."""


class ApproximationWarning(FitWarning):
    """The result rests on an approximation."""


_CATEGORIES = {
    category.__name__: category
    for category in (FitWarning, ConvergenceWarning, BoundaryWarning, ApproximationWarning)
}


class Caveat(NamedTuple):
    """One reason to doubt a result."""

    #: The kind of doubt, such as "unit-root": the same for every result, whatever the message's figures.
    #: Saved fits hold it, so it is never renamed.
    code: str
    category: type[FitWarning]
    #: Whole sentences, as they stand in the result's `warnings`.
    message: str

    def to_record(self) -> dict[str, str]:
        return {"code": self.code, "category": self.category.__name__, "message": self.message}

    @classmethod
    def from_record(cls, record: Mapping[str, str]) -> "Caveat":
        """A category that only a later release knows becomes FitWarning."""
        return cls(record["code"], _CATEGORIES.get(record["category"], FitWarning), record["message"])


def uncoded(message: str) -> Caveat:
    """A caveat of which only the words are known, as in the earliest saved fits."""
    return Caveat("", FitWarning, message)


def messages(caveats: Iterable[Caveat]) -> tuple[str, ...]:
    """The caveats' sentences, as they stand in a result's `warnings`."""
    return tuple(caveat.message for caveat in caveats)


def listed(items: Iterable[str]) -> str:
    """The items as words, such as "a, b and c"."""
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def issue(caveats: Iterable[Caveat]) -> tuple[str, ...]:
    """Warn of each, in the name of the user's own line, and return the messages."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "ratefit":
        level, frame = level + 1, frame.f_back
    issued = list(caveats)
    for caveat in issued:
        warnings.warn(caveat.message, caveat.category, stacklevel=level)
    return messages(issued)
