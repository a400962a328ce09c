"""Parameters as users give them, by name: numbers, a list for the regimes, or a chain's matrix."""

from collections.abc import Collection, Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.sizes import DEFAULT_LIMIT, check_length

#: Published parameters are rounded, so sums and shared values need only agree this closely.
ROUNDED = 1e-4


def as_mapping(given: Any) -> Mapping[str, Any] | None:
    """A mapping as it is, and a fit's `params` as one. None for anything else."""
    if isinstance(given, Mapping):
        return given
    return dict(given.items()) if hasattr(given, "to_numpy") and hasattr(given, "items") else None


def check_names(model: str, given: Collection[str], known: Collection[str]) -> None:
    """Refuse a parameter that the model does not have, and list those that it has."""
    if unknown := [name for name in given if name not in known]:
        needs_regimes = unknown[0] in ("generator", "transition", "first_regime") and ":" not in model
        hint = f" For regimes, write {model}:2." if needs_regimes else ""
        raise ModelError(f"{model} has no parameter {unknown[0]!r}. It has {', '.join(known)}.{hint}")


def floats_or_empty(value: Any) -> Floats:
    """An array of the value, which is empty if that is not made of numbers. The caller words the error."""
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        return np.zeros(0)


def read_numbers(name: str, value: Any) -> Floats:
    """Finite numbers, with NaN for None."""
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ModelError(f"{name} must be given in numbers; got {value!r}.") from None
    if np.isinf(numbers).any():
        raise ModelError(f"{name} is too large: it must be finite.")
    return numbers


def read_by_regime(name: str, value: Any, regimes: int) -> Floats:
    """One number for each regime, with NaN for None."""
    numbers = read_numbers(name, value)
    if numbers.shape not in [(), (regimes,)]:
        several = f", or a list of {regimes}, one for each regime" if regimes > 1 else ""
        raise ModelError(f"{name} must be one number{several}.")
    return np.broadcast_to(numbers, regimes)


def read_chain_matrix(name: str, value: Any, size: int) -> Floats:
    """A `generator`, whose rows are made to sum to exactly 0, or a `transition` matrix."""
    matrix, is_generator = read_numbers(f"The {name}", value), name == "generator"
    if matrix.shape != (size, size) or np.isnan(matrix).any():
        raise ModelError(f"The {name} must be a whole {size} x {size} matrix.")
    row_sum = 0 if is_generator else 1
    misses = np.abs(matrix.sum(axis=1) - row_sum)
    if misses.max() > ROUNDED * max(1, np.abs(matrix).max()):
        row = int(misses.argmax())
        raise ModelError(
            f"Each row of the {name} must sum to {row_sum}; row {row + 1} sums to {matrix[row].sum():g}. "
            "The current regime is in rows."
        )
    if not is_generator:
        if matrix.min() < 0:
            raise ModelError("The transition has a negative chance of a move.")
        return matrix
    jumps = matrix - np.diag(np.diag(matrix))
    if jumps.min() < 0:
        raise ModelError("The generator has a negative jump rate off its diagonal.")
    return np.asarray(jumps - np.diag(jumps.sum(axis=1)))


def several(name: str, value: object) -> list[Any]:
    """One value, a list of them, or names with commas between."""
    if isinstance(value, str):
        value = [piece.strip() for piece in value.split(",") if piece.strip()]
    entries = list(islice(value, DEFAULT_LIMIT + 1)) if isinstance(value, Iterable) else [value]
    if not entries:
        raise ModelError(f"{name} must list at least one.")
    check_length(name, len(entries))
    return entries
