"""How the data compare with the series that were drawn from the prior and the posterior."""

from typing import Any

import numpy as np
import pandas as pd

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.sample import Sample


def replications(idata: Any, sample: Sample, group: str) -> tuple[Floats, Floats]:
    """Rates, and their changes scaled to one period, by (series, step)."""
    if group not in ("prior", "posterior"):
        raise ModelError(f"Unknown group {group!r}. Choose from prior, posterior.")
    ends = idata[f"{group}_predictive"]["rate"].to_numpy().reshape(-1, len(sample))
    with np.errstate(all="ignore"):
        changes = ends - sample.start if group == "prior" else np.diff(ends, prepend=sample.start[0])
    return ends, changes / np.sqrt(sample.periods)


def check_predictions(idata: Any, sample: Sample, group: str) -> pd.DataFrame:
    """`pvalue` is the share of series whose statistic is at least the data's: near 0 or 1 is a misfit."""
    with np.errstate(all="ignore"):
        drawn = _statistics(*replications(idata, sample, group))
        observed = _statistics(
            sample.end[None], (sample.end - sample.start)[None] / np.sqrt(sample.periods)
        ).iloc[0]
        lower, median, upper = drawn.quantile([0.025, 0.5, 0.975]).to_numpy()
    pvalue = (drawn >= observed).sum() / drawn.count()
    table = pd.DataFrame(
        {"observed": observed, "median": median, "lower": lower, "upper": upper, "pvalue": pvalue}
    )
    return table.drop(["min_rate", "max_rate"] if group == "prior" else [])


def exceedances(idata: Any, sample: Sample, group: str) -> pd.DataFrame:
    """By size, the share of moves that are larger: in the data, and its 95% range over the drawn series."""
    observed = np.abs(sample.end - sample.start) / np.sqrt(sample.periods)
    sizes = np.geomspace(
        max(observed[observed > 0].min(), sample.typical_change / 100), 2 * observed.max(), 60
    )
    moves = np.sort(np.vstack([observed, np.abs(replications(idata, sample, group)[1])]), axis=1)
    shares = 1 - np.array([np.searchsorted(row, sizes) for row in moves]) / len(sample)
    lower, upper = np.quantile(shares[1:], [0.025, 0.975], axis=0)
    return pd.DataFrame({"observed": shares[0], "lower": lower, "upper": upper}, sizes)


def _statistics(rates: Floats, changes: Floats) -> pd.DataFrame:
    def standardised(values: Floats) -> Floats:
        return np.asarray((values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True))

    moves, sizes = standardised(changes), standardised(np.abs(changes))
    return pd.DataFrame(
        {
            "change_sd": changes.std(axis=1),
            "change_kurtosis": np.mean(moves**4, axis=1),
            "change_autocorrelation": np.mean(moves[:, 1:] * moves[:, :-1], axis=1),
            "size_autocorrelation": np.mean(sizes[:, 1:] * sizes[:, :-1], axis=1),
            "min_rate": rates.min(axis=1),
            "max_rate": rates.max(axis=1),
        }
    )
