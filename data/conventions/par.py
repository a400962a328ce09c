"""Par yields to zero yields."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.conventions.sampling import date_text
from ratefit.data.errors import DataError

#: The quotes of par yields, and their coupons a year.
PAR_QUOTES = {"par": 2, "par-annual": 1}


def bootstrap(
    par: pd.DataFrame, maturities: NDArray[np.float64], coupons: int, known: Sequence[bool] = ()
) -> pd.DataFrame:
    """Continuously compounded zero yields that price each bond at par, with flat forwards between quotes.

    Coupons count back from maturity and the first accrues from today, so a bill earns simple interest.
    The columns that `known` marks are zero yields already.
    """
    quotes, zeros = par.to_numpy(), np.full(par.shape, np.nan)
    is_zero = np.array(known or [False] * len(maturities))
    patterns, pattern_index = np.unique(np.isfinite(quotes), axis=0, return_inverse=True)
    for at, quoted in enumerate(patterns):
        cells = np.ix_(pattern_index == at, quoted)
        with np.errstate(all="ignore"):
            zeros[cells] = _bootstrap(quotes[cells], maturities[quoted], coupons, is_zero[quoted])
    if (impossible := np.isfinite(quotes) & ~np.isfinite(zeros)).any():
        row, column = np.argwhere(impossible)[0]
        raise DataError(
            f"As a par yield, {quotes[row, column]:.2%} for {maturities[column]:g} years at "
            f"{date_text(par.index[row])} gives no positive price beside the shorter ones. "
            "Check the quote and the units."
        )
    return pd.DataFrame(zeros, par.index, par.columns)


def _bootstrap(
    par: NDArray[np.float64], maturities: NDArray[np.float64], coupons: int, is_zero: NDArray[np.bool_]
) -> NDArray[np.float64]:
    forwards, starts = np.zeros(par.shape), np.append(0, maturities[:-1])
    for at, maturity in enumerate(maturities):
        if is_zero[at]:
            earlier = forwards @ (maturities - starts)
            forwards[:, at] = (par[:, at] * maturity - earlier) / (maturity - starts[at])
            continue
        dates = maturity - np.arange(max(1, np.ceil(maturity * coupons - 0.02)))[::-1] / coupons
        payments = np.outer(par[:, at], np.diff(dates, prepend=0))
        payments[:, -1] += 1
        exposure = np.clip(dates - starts[:, None], 0, (maturities - starts)[:, None])
        for _ in range(100):  # Newton's method
            values = payments * np.exp(-forwards @ exposure)
            step = (values.sum(axis=1) - 1) / (values @ exposure[at])
            forwards[:, at] += step
            if not (np.abs(step) > 1e-12).any():
                break
        forwards[~(np.abs(step) <= 1e-12), at] = np.nan
    return np.asarray(np.cumsum(forwards * (maturities - starts), axis=1) / maturities)
