"""What the replications say of an estimator, each figure with its Monte Carlo error."""

import numpy as np
import pandas as pd

LEVEL = 0.95


def accuracy(estimates: pd.DataFrame) -> dict[str, float]:
    """From one parameter's row in each replication, the failed ones among them.

    Bias and RMSE are of the estimates that exist. Coverage is of all: no interval is one that missed.
    """
    errors = (estimates["estimate"] - estimates["truth"]).replace([np.inf, -np.inf], np.nan).dropna()
    rmse = float(np.sqrt((errors**2).mean()))
    covered = (estimates["lower"] <= estimates["truth"]) & (estimates["truth"] <= estimates["upper"])
    coverage, truths = covered.mean(), estimates["truth"].dropna()
    return {
        "truth": truths.iloc[0] if truths.nunique() == 1 else np.nan,
        "estimates": len(errors),
        "bias": errors.mean(),
        "bias_error": errors.sem(),
        "median_bias": errors.median(),
        "rmse": rmse,
        "rmse_error": (errors**2).sem() / (2 * rmse) if rmse > 0 else np.nan,
        "intervals": int(estimates[["lower", "upper"]].notna().all(axis=1).sum()),
        "coverage": coverage,
        "coverage_error": np.sqrt(coverage * (1 - coverage) / len(estimates)),
        "unbounded": np.isinf(estimates["upper"] - estimates["lower"]).mean(),
        "median_width": (estimates["upper"] - estimates["lower"]).median(),
        "unwarned_misses": (~covered & ~estimates["warned"] & estimates["error"].isna()).mean(),
    }


def reliability(fits: pd.DataFrame) -> dict[str, float]:
    """From one row for each replication."""
    failed = fits["error"].notna()
    return {
        "replications": len(fits),
        "failures": int(failed.sum()),
        "unconverged": int((~fits["converged"] & ~failed).sum()),
        "warned": int(fits["warned"].sum()),
        # The median, since a worker's first fit also loads the compiled code.
        "seconds": fits["seconds"].median(),
    }


def rank_pvalue(ranks: pd.Series) -> float:
    """A correct posterior gives uniform ranks to truths that are drawn from its prior."""
    from scipy import stats

    return float(stats.kstest(ranks.dropna(), "uniform").pvalue) if ranks.count() else np.nan


def undercovers(table: pd.DataFrame, replications: int) -> pd.Series:
    """Well short of the nominal level, and by more than chance allows among many rows."""
    from scipy import stats

    hits = np.rint(table["coverage"] * replications)
    return (table["coverage"] < 0.9) & (stats.binom.cdf(hits, replications, LEVEL) < 0.005)


def rank_band(count: int) -> float:
    """How far the ranks' distribution function strays from uniform, anywhere, in 95% of calibrations."""
    from scipy import stats

    return float(stats.kstwo.ppf(LEVEL, count))
