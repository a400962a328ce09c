"""Residuals that every model has: the probability integral transform, on the normal scale."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ratefit.estimation.likelihood.curvature import STEP_SIZE
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.results.hong_li import LAGS, hong_li
from ratefit.models.arrays import Floats
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Sample
from ratefit.models.regimes.model import Inference, RegimeModel


class ResidualShape(NamedTuple):
    """What the residual plots show."""

    normal_quantiles: Floats
    ordered: Floats
    #: From lag 1, of the residuals and of their squares.
    autocorrelations: Floats
    square_autocorrelations: Floats
    #: White noise stays inside this 95% of the time.
    band: float


def normal_residuals(
    model: RegimeModel, sample: Sample, point: Point, inference: Inference, seed: int
) -> Floats:
    """A rounded rate takes a random place within its tick, which makes the transform exactly uniform."""
    tails = model.tail_probs(point.working_params, sample)
    below, above = (np.sum(inference.predicted * tail, axis=1) for tail in tails)
    if model.rounded:
        within = np.exp(inference.pointwise) * sample.tick
        # A stream of its own, since the series may have been simulated from this same seed.
        share = np.random.default_rng(seed).spawn(1)[0].random(len(sample))
        below, above = below + share * within, above + (1 - share) * within
    # The smaller tail keeps its digits. Past 37 sds it underflows, and the score stops there.
    below, above = np.maximum(below, 1e-300), np.maximum(above, 1e-300)
    return np.asarray(np.where(below < above, special.ndtri(below), -special.ndtri(above)))


def step_scores(problem: SeriesProblem, point: Point) -> Floats:
    """How each step's log-likelihood moves with each estimated coordinate, in no particular unit."""
    layout, model, sample = problem.layout, problem.model, problem.sample
    if not layout.size:
        return np.empty((len(sample), 0))
    moves = STEP_SIZE * np.diag(problem.scales(point))
    moves = np.delete(moves, np.flatnonzero(layout.on_bounds(point)), axis=0)
    with np.errstate(all="ignore"):
        vectors = layout.to_vector(point) + np.vstack([np.zeros(layout.size), moves])
        pointwise = np.column_stack([model.pointwise_loglik(layout.to_point(v), sample) for v in vectors])
        return pointwise[:, 1:] - pointwise[:, :1]


def residual_tests(residuals: Floats, scores: Floats | None = None) -> pd.DataFrame:
    """Hong and Li's p-value allows for the estimated parameters whose `step_scores` are given.

    The others take the parameters as known, which makes the two on the distribution lenient.
    """
    from scipy import stats
    from statsmodels.stats import diagnostic, stattools

    lags = max(1, min(12, len(residuals) // 5))
    uniform = stats.kstest(special.ndtr(residuals), "uniform")
    with np.errstate(all="ignore"):
        rows = {
            "uniformity": ("Kolmogorov-Smirnov", uniform.statistic, uniform.pvalue),
            "normality": ("Jarque-Bera", *stattools.jarque_bera(residuals)[:2]),
            "autocorrelation": (
                f"Ljung-Box, {lags} lags",
                *diagnostic.acorr_ljungbox(residuals, [lags]).iloc[0],
            ),
            "arch": (f"McLeod-Li, {lags} lags", *diagnostic.acorr_ljungbox(residuals**2, [lags]).iloc[0]),
            "hong_li": (f"Hong-Li, {LAGS} lags", *hong_li(special.ndtr(residuals), scores)),
        }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["test", "statistic", "pvalue"])


def residual_shape(residuals: Floats) -> ResidualShape:
    """What the figure of the residuals draws."""
    from statsmodels.tsa.stattools import acf

    count = len(residuals)
    lags = min(24, count // 2)
    with np.errstate(all="ignore"):
        plain, squares = (acf(series, nlags=lags)[1:] for series in (residuals, residuals**2))
    quantiles = special.ndtri((np.arange(count) + 0.5) / count)
    return ResidualShape(quantiles, np.sort(residuals), plain, squares, 1.96 / np.sqrt(count))
