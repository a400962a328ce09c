"""Results as strict JSON can hold them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def to_json(value: Any) -> Any:
    """A copy made of dicts, lists and Python scalars, with None for NaN and infinity."""
    if isinstance(value, Mapping):
        return {str(key): to_json(item) for key, item in value.items()}
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def records(table: Any) -> list[dict[str, Any]]:
    """A DataFrame's rows, each with its labels."""
    return list(to_json(table.reset_index().to_dict("records")))
