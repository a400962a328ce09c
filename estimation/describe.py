"""Summary statistics of a series, and its regression on its own last value."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.series import RateSeries
from ratefit.estimation.estimators.ols import regress
from ratefit.estimation.problem.series import sample_of
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Statistics:
    """What Wilson's Tables 8.1 and 8.2 hold, for any series. Rates are decimals."""

    rates: RateSeries

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate the statistics, and then the regression.

        Returns
        -------
        DataFrame
            A `value` for each key of `to_dict`, in decimals. The regression's names start with ``ar1_``.
        """
        record = self.to_dict()
        del record["data"]
        record |= {f"ar1_{name}": value for name, value in (record.pop("ar1") or {}).items()}
        return pd.Series(record, name="value", dtype=float).rename_axis("statistic").to_frame()

    def to_dict(self) -> dict[str, Any]:
        """Give the statistics and the regression as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit describe --json`` prints.
        """
        from scipy import stats

        values = self.rates.values
        count, sd = len(values), values.std(ddof=1)
        distinct, repeats = np.unique(values, return_counts=True)
        statistics = {
            "nobs": count,
            "mean": values.mean(),
            "mean_stderr": sd / np.sqrt(count),
            "mean_margin": stats.t.ppf(0.975, count - 1) * sd / np.sqrt(count),
            "median": np.median(values),
            "mode": _first_of(values, distinct[repeats == repeats.max()]) if repeats.max() > 1 else None,
            "sd": sd,
            "variance": sd**2,
            "skewness": stats.skew(values, bias=False),
            "excess_kurtosis": stats.kurtosis(values, bias=False),
            "min": values.min(),
            "max": values.max(),
            "range": np.ptp(values),
            "sum": values.sum(),
            "last": values[-1],
        }
        return dict(to_json(statistics | {"ar1": self._regression(), "data": self.rates.to_dict()}))

    def _regression(self) -> dict[str, Any] | None:
        fitted = regress(sample_of(self.rates))
        if fitted is None:
            return None
        with np.errstate(divide="ignore", invalid="ignore"):  # a perfect fit has no F
            return {
                "nobs": int(fitted.nobs),
                "slope": fitted.params[0],
                "slope_stderr": fitted.bse[0],
                "intercept": fitted.params[1],
                "intercept_stderr": fitted.bse[1],
                "residual_sd": np.sqrt(fitted.scale),
                "r_squared": fitted.rsquared,
                "adjusted_r_squared": fitted.rsquared_adj,
                "explained_squares": fitted.ess,
                "residual_squares": fitted.ssr,
                "f": fitted.fvalue,
            }


def _first_of(values: Floats, candidates: Floats) -> float:
    """Ties go to the earliest, as in a spreadsheet."""
    return float(values[np.isin(values, candidates)][0])
