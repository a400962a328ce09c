"""A series or a panel brought up to date, with word of any earlier values that have changed."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from ratefit.data.conventions.sampling import RESAMPLINGS
from ratefit.data.dates.spacing import PERIOD, find_spacing
from ratefit.data.errors import DataError, DataWarning
from ratefit.data.panel import YieldPanel
from ratefit.data.read import read_rates
from ratefit.data.regressors import CALENDAR_PERIODS
from ratefit.data.remarks import Remarks, counted, listed, shown
from ratefit.data.series import RateSeries
from ratefit.data.yields import read_yields

Data = TypeVar("Data", RateSeries, YieldPanel)

#: A smaller change in a decimal is the rounding of a conversion, not a revision.
_UNCHANGED = 1e-10


def read_like(old: Data, source: Any, options: Mapping[str, Any]) -> Data:
    """Read a source with the conventions, column and frequency of `old`, from its first date on.

    `options` are the reader's, and overrule those. Its warnings are left for `extended` to issue.
    """
    if isinstance(source, RateSeries | YieldPanel):
        if not isinstance(source, type(old)):
            raise DataError(
                f"The fit is of a {type(old).__name__}, so a {type(source).__name__} cannot update it."
            )
        return source
    reader: Any = read_rates if isinstance(old, RateSeries) else read_yields
    known: dict[str, Any] = {name: getattr(old, name) for name in ("quote", "tenor", "day_count")}
    if dated := isinstance(old.index, pd.DatetimeIndex):
        known["start"] = old.index[0].to_period(CALENDAR_PERIODS.get(old.frequency, "D")).start_time.date()
    if len(old) > 1 and not (dated and old.dt == PERIOD.get(old.frequency)):  # the dates do not tell the step
        known["frequency"] = old.frequency if old.frequency == "irregular" else old.dt
    if isinstance(old, RateSeries) and old.per != "year":
        known["per"] = old.per

    def read(**more: Any) -> Data:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return cast(Data, reader(source, **known | more | dict(options)))

    new: Data
    try:
        new = read()
    except DataError as error:
        if not (isinstance(old, RateSeries) and "Set column" in str(error)):
            raise DataError(
                f"{error} If this is only the latest part of the history, give more of it."
            ) from None
        known["column"] = old.name
        new = read()
    if new.dt < old.dt and old.frequency in RESAMPLINGS:
        averaged = isinstance(old, RateSeries) and old.averaged
        known |= {"resample": old.frequency, "aggregate": "mean" if averaged else "last"}
        new = read()
    if new.units != old.units:  # a few rates near zero do not show their units, but the fit's own rates do
        with suppress(DataError):
            new = min(new, read(units=old.units), key=lambda each: _jump(old, each))
    if old.quote in (None, "continuous") or not isinstance(source, pd.Series | pd.DataFrame) or options:
        return new
    # A pandas object may come from `to_pandas`, and then be converted already. Only an overlap can tell.
    if new.index[0] <= old.index[-1]:
        converted = read(units=new.units, quote="continuous", tenor=None, day_count=None)
        return min(new, converted, key=lambda each: _jump(old, each))
    warning = (
        f"The new rates were converted from {old.quote}, as the fit's were. If they had been converted "
        "already, read them with quote continuous first."
    )
    return replace(new, warnings=(*new.warnings, warning))


def _jump(old: Data, new: Data) -> float:
    """How far the new data begin from the old ones of that date, or else from their last."""
    at = min(int(old.index.searchsorted(new.index[0])), len(old) - 1)
    return float((_table(new).iloc[0] - _table(old).iloc[at]).abs().mean())


def extended(old: Data, new: Data, remark: str = "", *, same_step: bool = True) -> Data:
    """The new data, after any of the old that come before them. A panel keeps the old one's maturities.

    It notes what was added, and warns of whatever was changed.
    """
    _check_alike(old, new)
    remarks, before, after = Remarks(list(new.notes), list(new.warnings)), _table(old), _table(new)
    if isinstance(old, YieldPanel) and isinstance(new, YieldPanel):
        if extra := [name for name, at in zip(new.columns, after, strict=True) if at not in before]:
            remarks.note(f"Left out, since the fit has no such maturity: {listed(extra)}.")
        if lacking := [name for name, at in zip(old.columns, before, strict=True) if at not in after]:
            remarks.warn(f"The new yields lack {listed(lacking)}, which the fit has.")
    after = after.reindex(columns=before.columns).dropna(how="all")
    was, now = _by_period(old.frequency, before, after)
    if after.empty or now.index[-1] < was.index[-1]:
        raise DataError(
            f"The new data end at {new.label(-1)}, before the fit's own, which end at {old.label(-1)}."
        )
    kept = was.index < now.index[0]
    _warn_of_revisions(old, was[~kept], now.loc[was.index[0] : was.index[-1]], remarks)
    if kept.all() and isinstance(old, RateSeries) and isinstance(new, RateSeries) and old.name != new.name:
        remarks.warn(
            f"The new rates are called {shown(new.name)} and the fit's {shown(old.name)}, and no date shows "
            "that they are one series."
        )
    joined = pd.concat([before[kept], after])
    added = counted(int((now.index > was.index[-1]).sum()), "date")
    remarks.note(f"The update adds {added} after {old.label(-1)}. {remark}".strip())
    remarks.issue_warnings()
    spacing = find_spacing(
        joined.index, old.frequency if len(old) > 1 else None, old.dt if len(old) > 1 else None
    )
    if same_step and len(old) > 1 and not np.isclose(spacing.dt, old.dt):
        raise DataError(
            f"The fit's dates are all multiples of {365 * old.dt:.0f} days apart, and the new ones are not, "
            "so its parameters for one such period do not apply. Fit the whole history afresh."
        )
    periods = spacing.periods.copy()
    if count := int(kept.sum()):
        periods[: count - 1] = old.periods[: count - 1]
        if isinstance(now.index, pd.PeriodIndex):
            periods[count - 1] = now.index[0].ordinal - was.index[count - 1].ordinal
    common: dict[str, Any] = {name: getattr(old, name) for name in ("quote", "tenor", "day_count")}
    common |= {"index": joined.index, "periods": periods, "dt": spacing.dt, "frequency": spacing.frequency}
    common |= {"notes": tuple(remarks.notes), "warnings": tuple(remarks.warnings)}
    if isinstance(old, YieldPanel):
        common |= {name: getattr(old, name) for name in ("maturities", "columns", "kind", "discount_columns")}
        return replace(new, values=joined.to_numpy(), **common)
    regressors = {name: joined[name].to_numpy() for name in old.regressors}
    for name, column in regressors.items():
        if np.isnan(column[1:]).any():
            raise DataError(f"The regressor {shown(name)} has no value for {new.label(0)}. Fill it in.")
    tick = old.tick if new.quote != old.quote else min(old.tick, new.tick) if count else new.tick
    values = joined.iloc[:, 0].to_numpy()
    return replace(new, values=values, regressors=regressors, tick=tick, averaged=old.averaged, **common)


def _check_alike(old: Data, new: Data) -> None:
    if isinstance(old.index, pd.DatetimeIndex) != isinstance(new.index, pd.DatetimeIndex):
        raise DataError("Only one of the fit's data and the new data has dates, so they cannot be joined.")
    if min(len(old), len(new)) > 1 and old.frequency != "irregular" and not np.isclose(old.dt, new.dt):
        raise DataError(
            f"The fit's data are {old.frequency}, with a step of {old.dt:.4g} years, and the new data "
            f"{new.frequency}, with one of {new.dt:.4g}. Set resample or frequency to make them alike."
        )
    if new.quote != "continuous" and (old.quote, old.tenor) != (new.quote, new.tenor):
        was, now = (
            f"converted from {x.quote} {x.tenor or ''}".strip() if x.quote else "used as quoted"
            for x in (old, new)
        )
        raise DataError(f"The fit's rates were {was}, and the new ones are {now}. Read both with one quote.")
    kinds = [getattr(data, "kind", None) for data in (old, new)]
    if None not in kinds and kinds[0] != kinds[1]:
        raise DataError(f"The fit's yields are {kinds[0]} yields, and the new ones {kinds[1]}.")


def _table(data: RateSeries | YieldPanel) -> pd.DataFrame:
    if isinstance(data, YieldPanel):
        return pd.DataFrame(data.values, data.index, data.maturities.round(6))
    return pd.DataFrame({"": data.values, **data.regressors}, data.index)


def _by_period(frequency: str, *tables: pd.DataFrame) -> list[pd.DataFrame]:
    """Labelled alike, although one source dates a month by its first day and another by its last."""
    if not isinstance(tables[0].index, pd.DatetimeIndex):
        return list(tables)
    labelled = [table.to_period(CALENDAR_PERIODS.get(frequency, "D")) for table in tables]
    by_calendar = frequency in CALENDAR_PERIODS and all(table.index.is_unique for table in labelled)
    return labelled if by_calendar else [table.set_axis(table.index.astype(str)) for table in tables]


def _warn_of_revisions(old: Data, was: pd.DataFrame, now: pd.DataFrame, remarks: Remarks) -> None:
    was, now = was.align(now)
    changes = (now - was).abs()
    names = list(old.regressors) if isinstance(old, RateSeries) else []
    rates = changes.drop(columns=names)
    if revised := int((rates > _UNCHANGED).to_numpy().sum()):
        largest = rates.max(axis=1)
        remarks.warn(
            f"The new data revise {revised:,} of the {int(rates.count().sum()):,} earlier values that they "
            f"repeat, first at {largest.index[largest > _UNCHANGED][0]}. The largest change is "
            f"{1e4 * largest.max():.3g} bp, at {largest.idxmax()}. The revised values are used."
        )
    if (moved := (was.isna() != now.isna()).drop(columns=names).any(axis=1)).any():
        dates = counted(int(moved.sum()), "earlier date")
        remarks.warn(f"The new data revise which values are quoted on {dates}, first at {moved.idxmax()}.")
    for name in names:
        if (changed := changes[name] > _UNCHANGED).any():
            dates = counted(int(changed.sum()), "earlier date")
            remarks.warn(
                f"The new data revise the regressor {shown(name)} on {dates}, first at {changed.idxmax()}."
            )
