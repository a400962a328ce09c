"""The checked panel of yields that every curve fit starts from."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.conventions.kinds import column_kind, shared_kind, source_kind
from ratefit.data.display import DisplayedRates
from ratefit.data.remarks import Remarks
from ratefit.data.series import date_label, freeze


@dataclass(frozen=True, eq=False, kw_only=True)
class YieldPanel(DisplayedRates):
    """Yields as decimals a year: a row for each date, oldest first, and a column for each maturity.

    Make one with `read_yields`. It is immutable.

    Attributes
    ----------
    values : ndarray
        The yields; NaN where a maturity was not quoted. Every row and every column has a yield.
    index : Index
        Dates, or observation numbers for a panel without dates.
    maturities : ndarray
        In years, increasing.
    columns : tuple of str
        What the source calls each maturity.
    frequency : str
        Such as ``daily`` or ``monthly``.
    dt : float
        Years in one period.
    periods : ndarray
        Periods between neighbouring observations: more than 1 where some are missing.
    source, units : str
        Where the yields were read from, and their units there.
    quote, day_count : str or None
        The convention that the yields were converted from, if any.
    kind : str or None
        What the values are, if the source or `quote` says: continuously compounded ``zero`` yields,
        ``annual`` zero yields, ``par`` or ``par-annual`` yields, ``discount`` rates or ``forward`` rates.
        Models that need zero yields convert the other yields, and refuse forward rates.
    discount_columns : tuple of str
        The columns that hold bills' discount rates, among yields of another kind.
    tenor : str or None
        How long each forward rate lasts from its maturity; None for an instant.
    notes : tuple of str
        What was assumed or changed in reading, in sentences.
    warnings : tuple of str
        The assumptions that may be wrong.
    """

    values: NDArray[np.float64]
    index: pd.Index
    maturities: NDArray[np.float64]
    columns: tuple[str, ...]
    frequency: str
    dt: float
    periods: NDArray[np.int64]
    source: str
    units: str
    quote: str | None = None
    day_count: str | None = None
    kind: str | None = ""
    discount_columns: tuple[str, ...] = ()
    tenor: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        freeze(self, values=np.float64, maturities=np.float64, periods=np.int64)
        if self.kind == "":  # an earlier release saved no kind, so only the columns' names can tell
            kinds = [column_kind([name]) for name in self.columns]
            kind = shared_kind(kinds, self.columns, Remarks()) or source_kind(self.columns, "", self.source)
            object.__setattr__(self, "kind", "zero" if self.quote else kind)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        if len(self) == 1:
            when = f", {self.label(0)}" if isinstance(self.index, pd.DatetimeIndex) else ""
            return f"<YieldPanel {self.source!r}: one curve of {len(self.maturities)} maturities{when}>"
        return (
            f"<YieldPanel {self.source!r}: {len(self)} {self.frequency} curves of "
            f"{len(self.maturities)} maturities, {self.label(0)} to {self.label(-1)}>"
        )

    @property
    def sha256(self) -> str:
        """A hash of the yields, their maturities and the steps between them."""
        yields = np.nan_to_num(self.values.ravel(), nan=np.inf)  # NaN has many bit patterns
        numbers = np.concatenate([yields, self.maturities, self.periods * self.dt])
        return hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()

    def label(self, position: int) -> str:
        """Write a curve's date, as precisely as the frequency calls for.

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

    def to_pandas(self) -> pd.DataFrame:
        """Copy the yields into pandas.

        Returns
        -------
        DataFrame
            Decimals a year, with dates in rows and the maturities in years as columns.
        """
        name = "forward start" if self.kind == "forward" else "maturity"  # so that they are read back as such
        return pd.DataFrame(self.values, self.index, pd.Index(self.maturities, name=name), copy=True)

    def _labelled(self) -> pd.DataFrame:
        names = [f"{12 * years:.3g}m" if years < 1 else f"{years:.4g}y" for years in self.maturities]
        return pd.DataFrame(self.values, self.index, names)

    def _draw(self, ax: Any) -> None:
        if len(self) > 1:
            super()._draw(ax)
        else:
            ax.plot(self.maturities, 100 * self.values[0], marker="o")
            ax.set_xlabel("Maturity (years)")

    def to_dict(self) -> dict[str, Any]:
        """Give the conventions as plain data, ready for JSON.

        Returns
        -------
        dict
            The source, the units, the maturities, the notes and a hash, without the observations.
        """
        return {
            **{
                name: getattr(self, name)
                for name in ("source", "frequency", "dt", "units", "quote", "day_count", "kind", "tenor")
            },
            **{
                name: list(getattr(self, name))
                for name in ("columns", "discount_columns", "notes", "warnings")
            },
            "maturities": self.maturities.tolist(),
            "nobs": len(self),
            "start": self.label(0),
            "end": self.label(-1),
            "sha256": self.sha256,
        }


def some_dates(panel: YieldPanel, rows: NDArray[np.int64]) -> YieldPanel:
    """The curves at these positions, with the steps between them."""
    clock = np.append(0, np.cumsum(panel.periods))[rows]
    return replace(panel, values=panel.values[rows], index=panel.index[rows], periods=np.diff(clock))
