"""How much of a posterior is its prior's doing."""

from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.bayes.draws import quantity_draws
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.interface.parameters import Point

#: A normal law's interquartile range, in sds.
_NORMAL_IQR = 1.349


def prior_influence(problem: SeriesProblem, idata: Any, maximum: Point | None) -> pd.DataFrame:
    """For each sampled quantity, the prior's share of the precision and the median's shift from `maximum`.

    Interquartile ranges stand in for sds, which a weak prior may not have. A positive parameter is taken
    in logs, as its prior is.
    """
    catalog, model = problem.catalog, problem.model
    positive = {p.name for p in model.working if p.positive}
    logged = np.array([q.parameter in positive for q in catalog.quantities])

    def scaled(values: Any) -> pd.DataFrame:
        values = np.array(values, float).reshape(-1, len(logged))
        values[:, logged] = np.log(values[:, logged])
        return pd.DataFrame(np.where(np.isfinite(values), values, np.nan), columns=catalog.names)

    prior, posterior = (scaled(quantity_draws(problem, idata[group])) for group in ("prior", "posterior"))
    before, after = (draws.quantile(0.75) - draws.quantile(0.25) for draws in (prior, posterior))
    centre = np.nan if maximum is None else scaled(catalog.evaluate(maximum)).iloc[0]
    table = pd.DataFrame(
        {
            "prior_share": ((after / before) ** 2).clip(upper=1).fillna(0),  # an improper prior has no draws
            "shift": (posterior.median() - centre) / (after / _NORMAL_IQR),
        }
    )
    sampled = {p.name for p in model.working} | {model.transitions.variable}
    wanted = [q.parameter in sampled and len(set(q.regimes)) < 2 for q in catalog.quantities]
    return table[np.array(wanted) & (after > 0)].drop_duplicates()
