"""Series made from others: a window of history, a simulated one, and the dates that follow."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from ratefit.data.conventions.quotes import PER_YEAR, convert
from ratefit.data.conventions.units import find_tick
from ratefit.data.dates.spacing import PERIOD
from ratefit.data.series import RateSeries
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError

_MONTHS = {"monthly": 1, "quarterly": 3, "annual": 12}
_DAY, _MONTH = np.timedelta64(1, "D"), np.timedelta64(1, "M")


def period_of(frequency: str) -> float:
    """The years in one period of a named frequency."""
    if not isinstance(frequency, str) or frequency not in PERIOD:
        raise ModelError(f"Unknown frequency {frequency!r}. Choose from {', '.join(PERIOD)}.")
    return PERIOD[frequency]


def simulated_series(
    values: Floats,
    frequency: str,
    dt: float,
    regressors: Mapping[str, Floats] | None = None,
    tick: float = 0.0,
) -> RateSeries:
    """`regressors` have a value for each step."""
    return RateSeries(
        values=_finite(values),
        index=pd.RangeIndex(1, len(values) + 1),
        frequency=frequency,
        dt=dt,
        periods=np.ones(len(values) - 1, np.int64),
        tick=tick,
        name="simulated rates",
        source="simulation",
        units="decimal",
        regressors={name: np.append(np.nan, column) for name, column in (regressors or {}).items()},
    )


def with_values(rates: RateSeries, values: Floats) -> RateSeries:
    """Another history on the same dates, and with the same floor under its volatility."""
    return replace(rates, values=_finite(values), notes=(), warnings=())


class Windows:
    """Parts of a series that know nothing of the rest, not even the rounding of its later quotes."""

    def __init__(self, rates: RateSeries) -> None:
        self._rates, self._quoted = rates, _as_quoted(rates)
        self._tick_was_given = not np.isclose(self._tick(slice(None)), rates.tick, 1e-9, 0)

    def between(self, first: int, last: int) -> RateSeries:
        """From one position to another, inclusive."""
        rates, part = self._rates, slice(first, last + 1)
        return replace(
            rates,
            values=rates.values[part],
            index=rates.index[part],
            regressors={name: values[part] for name, values in rates.regressors.items()},
            periods=rates.periods[first:last],
            tick=rates.tick if self._tick_was_given else self._tick(part),
        )

    def _tick(self, part: slice) -> float:
        return find_tick(self._quoted[part]) * PER_YEAR[self._rates.per]


def later_dates(rates: RateSeries, steps: int) -> pd.DatetimeIndex | None:
    """The next dates, with trading days as weekdays. None without dates, or past the calendar's end."""
    last, ahead = rates.index[-1], np.arange(1, steps + 1)
    if not isinstance(last, pd.Timestamp) or last.year + 1.05 * steps * rates.dt > 9998:
        return None
    day = np.datetime64(last.date(), "D")
    if rates.frequency in _MONTHS:
        months = day.astype("M8[M]") + _MONTHS[rates.frequency] * ahead * _MONTH
        ends = (months + _MONTH).astype("M8[D]") - _DAY
        dates = (
            ends
            if rates.index[-3:].is_month_end.all()
            else np.minimum(months + np.timedelta64(last.day - 1, "D"), ends)
        )
    elif rates.frequency == "daily":
        dates = np.busday_offset(day, ahead, roll="backward")
    else:
        dates = day + round(365 * rates.dt) * ahead * _DAY
    return pd.DatetimeIndex(dates.astype("M8[s]"), name="date")


def _finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise ModelError("The simulated rates overflowed: the model is explosive at these parameters.")
    return values


def _as_quoted(rates: RateSeries) -> Floats:
    """The decimal quotes that the rates were converted from."""
    start = rates.values / PER_YEAR[rates.per]
    if rates.quote is None:
        return start

    def excess(quotes: Floats) -> Floats:
        converted = convert(
            pd.Series(quotes, rates.index), rates.quote, rates.tenor, rates.day_count, rates.per
        )
        return np.asarray(converted.to_numpy() - rates.values)

    # From below, where every convention gives a positive price.
    return np.asarray(scipy.optimize.newton(excess, start / (1 + np.abs(start)), tol=1e-13, maxiter=100))
