"""Series drawn from the prior and the posterior, and how the data compares with them.

A posterior series is a whole history from the first rate. A prior series takes each step from the observed
rate before it, since a weak prior admits explosive paths that would overflow.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.bayes.draws import points_of
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.sample import Sample

#: Draws are thinned so that a group with a value for each step holds no more numbers than this.
MOST_NUMBERS = 5_000_000
REPLICATIONS = 200


def per_step_groups(
    problem: SeriesProblem, prior: Any, posterior: Any, rng: np.random.Generator
) -> dict[str, Any]:
    """ArviZ's groups that have a value for each step."""
    import xarray

    model, sample = problem.model, problem.sample

    def dataset(group: Any, values: Floats) -> Any:
        coords = {"chain": group["chain"], "draw": group["draw"], "step": problem.rates.index[1:].to_numpy()}
        shaped = values.reshape(group.sizes["chain"], group.sizes["draw"], -1)
        return xarray.Dataset({"rate": (tuple(coords), shaped)}, coords)

    most = MOST_NUMBERS // len(sample)
    scored, replicated = _thinned(posterior, most), _thinned(posterior, min(most, REPLICATIONS))
    prior = _thinned(prior, min(most, REPLICATIONS))
    pointwise = np.array([model.pointwise_loglik(point, sample) for point in points_of(problem, scored)])
    histories = model.simulate_histories(
        points_of(problem, replicated), sample.start[0], sample.future, rng
    ).rates
    return {
        "observed_data": xarray.Dataset(
            {"rate": ("step", sample.end)}, {"step": problem.rates.index[1:].to_numpy()}
        ),
        "log_likelihood": dataset(scored, pointwise),
        "posterior_predictive": dataset(replicated, histories),
        "prior_predictive": dataset(prior, model.simulate_steps(points_of(problem, prior), sample, rng)),
    }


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


def _thinned(group: Any, most: int) -> Any:
    stride = math.ceil(group.sizes["chain"] * group.sizes["draw"] / max(most, 1))
    return group.isel(draw=slice(None, None, stride))
