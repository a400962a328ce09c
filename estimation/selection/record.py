"""A recommendation as tables and as plain data."""

from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.caveats import messages
from ratefit.estimation.results.result import solution_of
from ratefit.estimation.selection.long_run import QUANTILES, YEARS
from ratefit.estimation.selection.recommendation import Recommendation
from ratefit.estimation.to_json import records, to_json

#: The bands whose coverage is reported.
LEVELS = (0.5, 0.8, 0.95)


def candidates_table(recommendation: Recommendation) -> pd.DataFrame:
    """Every model that was tried, best first."""
    rows = {
        entry.recipe.name: {
            "parameter_count": solution_of(entry.fit).problem.layout.parameter_count if entry.fit else np.nan,
            "loglik": entry.loglik,
            "bic": entry.bic,
            "sound": not entry.flaw,
            "flaw": entry.flaw or None,
        }
        for entry in recommendation.entries
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def calibration_table(recommendation: Recommendation) -> pd.DataFrame:
    """By horizon, the share of the rates within each central band of the pool, and below its median."""
    rows = {}
    for horizon, pits in zip(recommendation.pool.horizons, recommendation.trial.pits.T, strict=True):
        pits = pd.Series(pits).dropna()
        within = {f"within_{100 * level:g}": ((pits - 0.5).abs() <= level / 2).mean() for level in LEVELS}
        rows[horizon] = {"forecasts": len(pits), **within, "below_median": (pits < 0.5).mean()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("horizon")


def to_record(recommendation: Recommendation) -> dict[str, Any]:
    """Everything that was found, as data for JSON."""
    long_runs = [
        {"model": entry.recipe.name, "years": YEARS, "believable": bands.believable}
        | {"quantiles": dict(zip(map(str, QUANTILES), bands.quantiles.T, strict=True))}
        for entry, bands in recommendation.long_runs.items()
    ]
    values = recommendation.rates.values
    record = {
        "recommended": recommendation.recommended,
        "candidates": records(candidates_table(recommendation)),
        "on_tick": recommendation.traits.rounded,
        "backtest": recommendation.scorecard.to_dict(),
        "calibration": records(calibration_table(recommendation)),
        "long_run": long_runs,
        "range": [values.min(), values.max()],
        "budget": recommendation.budget,
        "seed": recommendation.seed,
        "warnings": messages(recommendation.caveats),
        "data": recommendation.rates.to_dict(),
    }
    return dict(to_json(record))
