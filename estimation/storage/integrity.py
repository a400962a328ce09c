"""Whether the parts of a saved fit agree with one another. Each check raises a ValueError that says how not.

Compiled kernels trust their arrays, so these come before any of them runs. The file holds its estimates
twice, once to read and once to rebuild from, and a change to either shows as a difference. No likelihood is
compared, so that a later release may correct one and still open the file.
"""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ratefit.data.dates.spacing import FREQUENCIES, REGULAR
from ratefit.data.panel import YieldPanel
from ratefit.data.series import RateSeries
from ratefit.models.arrays import Floats

_TYPES: dict[str, Any] = {
    "model": str,
    "method": str,
    "converged": bool,
    "seed": int,
    "options": dict,
    "versions": dict,
    "warnings": list,
}
#: Rounding is far below this, and so is the difference between machines.
AGREEMENT = 1e-6


def check_types(record: Mapping[str, Any]) -> None:
    for name, kind in _TYPES.items():
        require(isinstance(record[name], kind), f"its {name} is of the wrong type")
    details = record["state"]["details"]
    require(isinstance(details, dict), "its details are of the wrong type")
    require(isinstance(details.get("diagnostics", {}), dict), "its diagnostics are of the wrong type")
    check_text(record["warnings"], "its warnings")


def check_text(words: Any, what: str) -> None:
    require(
        isinstance(words, list | tuple) and all(isinstance(text, str) for text in words),
        f"{what} are not text",
    )


def check_data(data: RateSeries | YieldPanel, summary: Mapping[str, Any], names: Sequence[str]) -> None:
    """`summary` is what its `to_dict` gave when the fit was saved."""
    count = len(data.values)
    shapes = data.index.shape, data.periods.shape
    require(shapes == ((count,), (count - 1,)), "its rates, dates and steps differ in number")
    require(is_number(data.dt) and data.dt > 0 and data.periods.min(initial=1) > 0, "a step has no length")
    require(data.sha256 == summary["sha256"], "its rates do not match their hash")
    require(data.index.is_monotonic_increasing and data.index.is_unique, "its dates are out of order")
    require(data.frequency in (*FREQUENCIES, REGULAR), "its frequency is unknown")
    require(data.frequency == summary["frequency"], "it gives two values for the frequency")
    require(
        [data.label(0), data.label(-1)] == [summary["start"], summary["end"]], "it gives two spans of dates"
    )
    check_text((*names, data.source, data.units, *data.notes, *data.warnings), "the notes on its rates")


def check_variances(covariance: Floats) -> None:
    variances = np.nan_to_num(np.diag(covariance))
    require(variances.min() >= -AGREEMENT * max(variances.max(), 0), "a variance is negative")
    sds = np.sqrt(variances + AGREEMENT * variances.max())
    require(not (np.abs(covariance) > 1.001 * np.outer(sds, sds)).any(), "a correlation is beyond 1")


def is_number(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)
