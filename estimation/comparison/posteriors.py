"""ArviZ's comparison of posteriors, on the terms p(r_t | earlier rates, parameters)."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ratefit.estimation.bayes import compat
from ratefit.estimation.results.estimated import Estimated

MEANING = (
    "PSIS-LOO on the one-step predictive terms. It scores each step's forecast with parameters learnt from "
    "all the other steps, later ones included, so it is not a test on unseen data: a backtest is."
)
#: Above this Pareto shape, importance sampling is unreliable for a step.
HIGH_K = 0.7
COLUMNS = ["elpd", "elpd_se", "effective_parameters", "elpd_behind", "elpd_behind_se", "weight", "high_k"]


def compare_posteriors(fits: Mapping[str, Estimated]) -> pd.DataFrame:
    """Best first. `weight` is the stacking weight, and `high_k` counts the unreliable steps."""
    if not fits:
        return pd.DataFrame(columns=COLUMNS, index=pd.Index([], name="model"))
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", UserWarning)  # of Pareto shapes, which the table counts
        warnings.filterwarnings("ignore", module="arviz")  # and of its own use of pandas
        scores = {name: compat.loo(fit.idata, _efficiency(fit)) for name, fit in fits.items()}
        weights = compat.stacking_weights({name: score.native for name, score in scores.items()})
    best = max(scores.values(), key=lambda score: score.pointwise.sum()).pointwise
    rows = {
        name: [
            *_total(score.pointwise),
            score.effective_parameters,
            *_total(best - score.pointwise),
            weights[name],
            int(np.sum(score.pareto_k > HIGH_K)),
        ]
        for name, score in scores.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS).rename_axis("model")
    return table.sort_values("elpd", ascending=False)


def _total(terms: np.ndarray) -> tuple[float, float]:
    return float(terms.sum()), float(np.sqrt(len(terms) * terms.var()))


def _efficiency(fit: Estimated) -> float:
    """What one kept draw is worth. A long series keeps its terms for only some of the draws."""
    sizes = fit.idata["log_likelihood"].sizes
    return float(np.clip((fit.diagnostics["min_ess"] or 0) / (sizes["chain"] * sizes["draw"]), 0.01, 1))
