"""Checks on the numbers that users pass as options."""

import math
from numbers import Real

from ratefit.models.errors import ModelError
from ratefit.models.sizes import whole_number as whole_number
from ratefit.models.user_input import several as several


def fraction(name: str, value: object) -> float:
    """The option's value, if it lies strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ModelError(f"{name} must lie between 0 and 1, such as 0.95; got {value!r}.")
    return float(value)


def real_number(name: str, value: object) -> float:
    """The option's value, if it is a finite number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ModelError(f"{name} must be a finite number; got {value!r}.")
    return float(value)


def switch(name: str, value: object) -> bool:
    """The option's value, if it is true or false."""
    if value not in (True, False):
        raise ModelError(f"{name} must be true or false; got {value!r}.")
    return bool(value)
