"""The warnings of a doubtful fit. Each also stands in the result's `warnings`, its summary and the report."""

import inspect
import warnings
from collections.abc import Iterable
from typing import NamedTuple


class FitWarning(UserWarning):
    """An estimate should not be taken at face value."""


class ConvergenceWarning(FitWarning):
    """An optimiser or sampler may not have reached its target."""


class BoundaryWarning(FitWarning):
    """An estimate sits on a bound, where the usual standard errors do not hold."""


class ApproximationWarning(FitWarning):
    """The result rests on an approximation."""


class Caveat(NamedTuple):
    category: type[FitWarning]
    message: str


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def issue(caveats: Iterable[tuple[type[Warning], str]]) -> tuple[str, ...]:
    """Warn of each, in the name of the user's own line, and return the messages."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "ratefit":
        level, frame = level + 1, frame.f_back
    found = list(caveats)
    for category, message in found:
        warnings.warn(message, category, stacklevel=level)
    return tuple(message for _, message in found)
