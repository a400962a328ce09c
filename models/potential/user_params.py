"""Checks on the numbers that a potential model is built from."""

from typing import Any

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.user_input import floats_or_empty


def numbers(name: str, value: Any) -> Floats:
    array = floats_or_empty(value)
    if not array.size or not np.isfinite(array).all():
        raise ModelError(f"{name} must be made of finite numbers; got {value!r}.")
    return array


def scalar(name: str, value: Any, *, positive: bool = False) -> float:
    """Check that a user's value is one finite number."""
    array = numbers(name, value)
    if array.ndim or (positive and array <= 0):
        kind = "positive number" if positive else "number"
        raise ModelError(f"{name} must be one {kind}; got {value!r}.")
    return float(array)


def vector(name: str, value: Any, size: int | None = None) -> Floats:
    """With a size, one number stands for all."""
    array = numbers(name, value)
    if array.ndim == 0:
        return np.full(size or 1, array)
    if array.ndim > 1 or size not in (None, len(array)):
        raise ModelError(f"{name} must be a list of {f'{size} ' if size else ''}numbers; got {value!r}.")
    return array


def matrix(name: str, value: Any, size: int | None = None) -> Floats:
    """A number or a list stands for a diagonal."""
    array = numbers(name, value)
    if array.ndim < 2:
        return np.diag(vector(name, value, size))
    if array.shape != (size or len(array),) * 2:
        raise ModelError(f"{name} must be a square matrix{f' with {size} rows' if size else ''}.")
    return array


def times(name: str, value: Any) -> Floats:
    """Check that a user's value is one or more times in years, none negative."""
    array = vector(name, value)
    if array.min() < 0:
        raise ModelError(f"{name} are in years from now, and cannot be negative; got {array.min():g}.")
    return array
