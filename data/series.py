"""The checked series that every estimator starts from."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.display import DisplayedRates
from ratefit.data.errors import DataError
from ratefit.data.remarks import shown


class OtherColumns:
    """The rest of the table that a series came from, read on demand. It is not saved or sent to workers."""

    def __init__(self, reader: Callable[[str], pd.Series] | None = None) -> None:
        self._reader = reader

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ()

    def read(self, name: str) -> pd.Series:
        if self._reader is None:
            raise DataError(
                f"There is no column {shown(name)} beside these rates. Read them from a table that has it, "
                "or give the regressor as a pandas Series."
            )
        return self._reader(name)


@dataclass(frozen=True, eq=False, kw_only=True)
class RateSeries(DisplayedRates):
    """Rates as decimals a year, oldest first, and the conventions they were read with.

    Make one with `read_rates`. It is immutable.

    Attributes
    ----------
    values : ndarray
        The rates.
    index : Index
        Dates, or observation numbers for a series without dates.
    frequency : str
        Such as ``daily`` or ``monthly``; ``irregular`` for uneven dates, ``regular`` for an unnamed step.
    dt : float
        Years in one period.
    periods : ndarray
        Periods between neighbouring observations: more than 1 where some are missing.
    tick : float
        The rounding unit of the quotes, as a decimal rate; 0 if they are not rounded.
    name, source : str
        The column's header, and where it was read from.
    units, per : str
        The units of the source, and the period that its rates were quoted for.
    quote, tenor, day_count : str or None
        The convention that the rates were converted from, if any.
    averaged : bool
        Whether each rate is the mean over its period, rather than the rate on one day.
    regressors : mapping of str to ndarray
        The regressors that a fit was given, by name, with a value for each rate. The first may be NaN.
    notes : tuple of str
        What was assumed or changed in reading, in sentences.
    warnings : tuple of str
        The assumptions that may be wrong.
    """

    values: NDArray[np.float64]
    index: pd.Index
    frequency: str
    dt: float
    periods: NDArray[np.int64]
    tick: float
    name: str
    source: str
    units: str
    quote: str | None = None
    tenor: str | None = None
    day_count: str | None = None
    per: str = "year"
    averaged: bool = False
    regressors: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    _other_columns: OtherColumns = field(default_factory=OtherColumns)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        freeze(self, values=np.float64, periods=np.int64)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return (
            f"<RateSeries {self.name!r}: {len(self)} {self.frequency} rates, "
            f"{self.label(0)} to {self.label(-1)}>"
        )

    @property
    def sha256(self) -> str:
        """A hash of the rates and the steps between them, which is all that a likelihood sees."""
        steps = self.periods * self.dt
        return hashlib.sha256(np.concatenate([self.values, steps]).astype("<f8").tobytes()).hexdigest()

    def label(self, position: int) -> str:
        """Write an observation's date, as precisely as the frequency calls for.

        Parameters
        ----------
        position : int
            Its place in the sample, from 0. The last is -1.

        Returns
        -------
        str
            Such as ``2007-12`` for monthly data, or ``observation 5`` without dates.
        """
        return date_label(self.index[position], self.frequency)

    def to_pandas(self) -> pd.Series:
        """Copy the rates into pandas.

        Returns
        -------
        Series
            Decimals a year, by date.
        """
        return pd.Series(self.values, index=self.index, name=self.name, copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Give the conventions as plain data, ready for JSON.

        Returns
        -------
        dict
            The source, the units, the span, the notes and a hash, without the observations.
        """
        return {
            **{name: getattr(self, name) for name in _CONVENTIONS},
            "averaged": self.averaged,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "nobs": len(self),
            "start": self.label(0),
            "end": self.label(-1),
            "sha256": self.sha256,
        }

    def _labelled(self) -> pd.DataFrame:
        return self.to_pandas().to_frame()

    def _to_record(self) -> dict[str, Any]:
        dated = isinstance(self.index, pd.DatetimeIndex)
        index = [when.isoformat()[:10] for when in self.index] if dated else self.index.tolist()
        observations = {"index": index, "values": self.values.tolist(), "periods": self.periods.tolist()}
        regressors = {name: values.tolist() for name, values in self.regressors.items()}
        return self.to_dict() | observations | {"regressors": regressors}

    @classmethod
    def _from_record(cls, record: dict[str, Any]) -> Self:
        known = {each.name: record[each.name] for each in fields(cls) if each.name in record}
        dated = isinstance(record["index"][0], str)
        known["index"] = date_index(record["index"]) if dated else pd.Index(record["index"])
        known["notes"], known["warnings"] = tuple(record["notes"]), tuple(record["warnings"])
        known["regressors"] = {
            name: np.array(values, float) for name, values in record.get("regressors", {}).items()
        }
        return cls(**known)


_CONVENTIONS = ("name", "source", "frequency", "dt", "tick", "units", "quote", "tenor", "day_count", "per")


def other_column(rates: RateSeries, name: str) -> pd.Series:
    """Another column of the table that the rates were read from, in its own units."""
    return rates._other_columns.read(name)  # noqa: SLF001, RUF100


def date_index(dates: Any) -> pd.DatetimeIndex:
    """Local calendar days, in one resolution whatever the version of pandas."""
    index = pd.DatetimeIndex(dates, name="date").tz_localize(None).normalize()
    return pd.DatetimeIndex(index.as_unit("s"), freq=None)


def date_label(when: object, frequency: str) -> str:
    """A date as precisely as the frequency calls for, or an observation's number."""
    if not isinstance(when, pd.Timestamp):
        return f"observation {when}"
    width = {"annual": 4, "quarterly": 7, "monthly": 7}.get(frequency, 10)
    return str(when.isoformat()[:width])


def freeze(owner: object, **dtypes: type) -> None:
    """Replace the named arrays of a frozen dataclass with read-only copies."""
    for name, dtype in dtypes.items():
        array: NDArray[Any] = np.array(getattr(owner, name), dtype=dtype)
        array.flags.writeable = False
        object.__setattr__(owner, name, array)
