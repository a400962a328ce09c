"""Values that look like a slipped decimal point, or like a change of units."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ratefit.data.conventions.sampling import LARGEST, date_text
from ratefit.data.remarks import Remarks


def _find_outliers(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Values about a power of ten from their neighbours, by a far larger move than the series makes."""
    moves = np.abs(np.diff(values))
    if len(values) < 4 or not moves.any():
        return np.zeros(len(values), bool)
    around = _rolling_median(values)
    powers = _powers_apart(values, around)
    slipped = (np.abs(powers - np.rint(powers)) < 0.1) & (np.abs(powers) > 0.5) | (powers > 1)
    if not slipped.any():
        return np.asarray(slipped)
    # Near zero a tenfold move is one tick, so the move must be large by the series' own standard too.
    usual = np.quantile(moves[moves > 0], 0.5, method="lower") if np.count_nonzero(moves) > 4 else moves.min()
    distances = np.abs(values - around)
    slipped &= distances > 10 * usual
    nearby, counts = _sorted_windows(distances, 7, slipped)
    typical = nearby[np.arange(len(counts)), (0.6 * (counts - 1)).astype(int)]
    slipped[slipped] = distances[slipped] > 10 * typical
    return np.asarray(slipped)


def _rolling_median(values: NDArray[np.float64]) -> NDArray[np.float64]:
    windows, counts = _sorted_windows(values, 5, slice(None))
    rows = np.arange(len(values))
    return np.asarray((windows[rows, (counts - 1) // 2] + windows[rows, counts // 2]) / 2)


def _sorted_windows(
    values: NDArray[np.float64], width: int, centres: slice | NDArray[np.bool_]
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The values around each centre, in order, and their number, which is less at the ends."""
    half = width // 2
    windows = sliding_window_view(np.pad(values, half, constant_values=np.inf), width)[centres]
    positions = np.arange(len(values))[centres]
    return np.sort(windows), 1 + np.minimum(positions, half) + np.minimum(len(values) - 1 - positions, half)


def without_outliers(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The values that may speak for the units: one 5.25 must not turn a column of decimals into percents."""
    values = values[np.abs(values) <= LARGEST]
    return values[~_find_outliers(values)]


def report_outliers(rows: pd.DataFrame, line_word: str, remarks: Remarks) -> None:
    """Warn of values that look like a slipped decimal point or a change of units."""
    values = rows["value"].to_numpy()

    def where(at: int) -> str:
        return f"{values[at]:.10g} at {date_text(rows.index[at])} ({line_word} {rows['line'].iloc[at]})"

    outliers = _find_outliers(values)
    if outliers.any():
        more = f", as do {outliers.sum() - 1} more" if outliers.sum() > 1 else ""
        remarks.warn(
            f"The value {where(int(outliers.argmax()))} looks like a slipped decimal point beside its "
            f"neighbours{more}. It is used as written: check it."
        )
    kept = np.flatnonzero(~outliers)
    steps = np.abs(_powers_apart(values[kept[1:]], values[kept[:-1]]))
    sizes = np.abs(values[kept])
    # Hyperinflations have ended as abruptly, but at levels that are ordinary in no unit.
    hundredfold = (np.abs(steps - 2) < 0.1) & (np.minimum(sizes[1:], sizes[:-1]) < 30)
    shifts = np.flatnonzero(hundredfold[1:-1] & (steps[:-2] < 0.1) & (steps[2:] < 0.1))
    if len(shifts):
        remarks.warn(
            f"The values change a hundredfold from {where(kept[shifts[0] + 2])} on, as if the units change "
            "there. They are used as written: check them, or keep one part with start or end."
        )


def _powers_apart(values: NDArray[np.float64], others: NDArray[np.float64]) -> NDArray[np.float64]:
    with np.errstate(all="ignore"):
        powers = np.log10(np.abs(values / others))
    return np.where(np.isfinite(powers), powers, 0.0)
