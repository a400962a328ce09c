"""From quoted values to the sample: in order, once each, within the window, and resampled."""

import datetime

import numpy as np
import pandas as pd

from ratefit.data.cells.table import Quotes
from ratefit.data.dates.spacing import PERIOD, infer_frequency
from ratefit.data.dates.written import in_sequence
from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks, check_choice, counted
from ratefit.data.series import date_index

When = str | int | datetime.date

AGGREGATES = ("last", "mean")
RESAMPLINGS = ("weekly", "monthly", "quarterly", "annual")
AVERAGING_BIAS = "Averaging smooths the changes, which biases volatility and mean reversion."

#: Beyond this a value is as good as infinite: an estimator's powers of it overflow.
LARGEST = 1e100

_MONTHS_IN = {"monthly": 1, "quarterly": 3, "annual": 12}


def sorted_by_date(quotes: Quotes, remarks: Remarks) -> pd.DataFrame:
    """The `value` and `line` of each observation that has a value, oldest first."""
    rows = pd.DataFrame({"value": quotes.values.to_numpy(), "line": quotes.lines}, quotes.values.index)
    rows = rows[rows["value"].notna().to_numpy()]
    if rows.index.is_monotonic_increasing:
        return rows
    order = "newest first" if in_sequence(rows.index.to_numpy()) else "out of order"
    remarks.note(f"The rows are {order}, and are sorted by date.")
    return rows.sort_index(kind="stable")


def window(rows: pd.DataFrame, start: When | None, end: When | None) -> pd.DataFrame:
    """The rows from the first day of `start` to the last day of `end`."""
    if start is None and end is None:
        return rows
    if not isinstance(rows.index, pd.DatetimeIndex):
        raise DataError("The rates have no dates, so start and end cannot be used.")
    days = rows.index.to_numpy("datetime64[D]").astype(np.int64)
    kept = np.ones(len(rows), bool)
    if start is not None:
        kept &= days >= _period(start, "start").asfreq("D", "start").ordinal
    if end is not None:
        kept &= days <= _period(end, "end").asfreq("D", "end").ordinal
    return rows[kept]


def nothing_in_window(index: pd.Index) -> DataError:
    """The error for a start and an end that leave none of these dates."""
    first, last = date_text(index.min()), date_text(index.max())
    return DataError(f"No rates lie between start and end: they run from {first} to {last}.")


def drop_duplicates(rows: pd.DataFrame, line_word: str, remarks: Remarks) -> pd.DataFrame:
    """Finite rows with one value a date: repeats collapse, and conflicts are refused."""
    values, lines = rows["value"].to_numpy(), rows["line"].to_numpy()
    if (infinite := np.abs(values) > LARGEST).any():
        at = infinite.argmax()
        raise DataError(f"The rate at {date_text(rows.index[at])} ({line_word} {lines[at]}) is infinite.")
    repeated = rows.index.duplicated()
    conflicts = np.flatnonzero(repeated[1:] & (values[1:] != values[:-1]))
    if len(conflicts):
        at = conflicts[0]
        more = f" There are {len(conflicts)} such conflicts." if len(conflicts) > 1 else ""
        raise DataError(
            f"The date {date_text(rows.index[at])} appears twice with different rates: {values[at]:.10g} at "
            f"{line_word} {lines[at]} and {values[at + 1]:.10g} at {line_word} {lines[at + 1]}.{more} "
            "Correct the data, or leave those dates out with start or end."
        )
    if repeated.any():
        remarks.note(f"Skipped {counted(int(repeated.sum()), 'row')} that repeated another's date and rate.")
    return rows[~repeated]


def resampled(
    rates: pd.DataFrame, resample: str | None, aggregate: str | None, frequency: str | None, remarks: Remarks
) -> pd.DataFrame:
    """One row a period, dated by its first day or, for a week from Monday to Sunday, its Friday."""
    check_choice("resample", resample, RESAMPLINGS)
    check_choice("aggregate", aggregate, AGGREGATES)
    if resample is None:
        if aggregate is not None:
            raise DataError("An aggregate does nothing without the period to resample to: set resample too.")
        return rates
    if not isinstance(rates.index, pd.DatetimeIndex):
        raise DataError("The rates have no dates, so they cannot be resampled.")
    if frequency not in (None, resample):
        raise DataError(f"Resampling makes the rates {resample}, so leave frequency out.")
    own = infer_frequency(rates.index) if len(rates) > 1 else resample
    if PERIOD.get(own, 0) > PERIOD[resample]:
        raise DataError(
            f"The rates are {own}, and cannot be resampled to {resample}: nothing is interpolated."
        )
    if resample == "weekly":
        labels = rates.index.to_numpy("datetime64[D]") + (4 - rates.index.day_of_week.to_numpy())
    else:
        months = rates.index.to_numpy("datetime64[M]")
        labels = (months - months.astype(np.int64) % _MONTHS_IN[resample]).astype("datetime64[D]")
    groups = rates.groupby(date_index(labels))
    if aggregate == "mean":
        remarks.note(f"The rates are resampled to {resample} means. {AVERAGING_BIAS}")
    else:
        remarks.note(f"The rates are resampled to {resample}, by the last value in each period.")
    sizes = groups.size().to_numpy()
    if sizes[-1] < 0.75 * np.median(sizes):
        remarks.note(f"The last period is incomplete: the rates end on {date_text(rates.index[-1])}.")
    if aggregate == "mean":
        return groups.mean()
    # A whole row, so that a curve is never pieced together from several dates.
    return rates.set_axis(date_index(labels)).iloc[np.cumsum(sizes) - 1]


def date_text(when: object) -> str:
    """A date, or an observation's number, as a message gives it."""
    return str(when.date()) if isinstance(when, pd.Timestamp) else f"observation {when}"


def _period(when: When, option: str) -> pd.Period:
    text = when.isoformat()[:10] if isinstance(when, datetime.date) else str(when).strip()
    try:
        if len(text) >= 4 and text[:4].isdigit():  # the year comes first, so day and month cannot be confused
            return pd.Period(f"{text[:4]}-{text[4:]}" if len(text) == 6 and text.isdigit() else text)
    except (ValueError, OverflowError):
        pass
    raise DataError(f"Cannot read the {option} {when!r}. Write it like 1954, 1954-Q1, 1954-01 or 1954-01-31.")
