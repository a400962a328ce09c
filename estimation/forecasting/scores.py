"""How good forecasts turned out to be, and whether one forecaster is better than another."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from ratefit.models.arrays import Flags, Floats

#: What is kept of each forecast. `lower` and `upper` hold 95% of it.
SCORES = ("mean", "lower", "upper", "log_score", "crps")
#: Each score that is tested against a benchmark's.
TESTED = ("rmse", "log_score", "crps")
LEVEL = 0.95
TAILS = np.array([0.5 - LEVEL / 2, 0.5 + LEVEL / 2])


class Prediction(Protocol):
    """Forecasts (origin, horizon, ...), which are NaN where none was made."""

    def scores(self, actual: Floats) -> Floats:
        """Given the values that came: `SCORES`, along a further axis."""


class BandPrediction(NamedTuple):
    """A point forecast, with a band if it has one, but no density."""

    mean: Floats
    lower: Floats | float = np.nan
    upper: Floats | float = np.nan

    def scores(self, actual: Floats) -> Floats:
        return _stacked(*self, np.nan, np.nan)


class NormalPrediction(NamedTuple):
    mean: Floats
    sd: Floats

    def scores(self, actual: Floats) -> Floats:
        mean, sd = self
        shock = (actual - mean) / sd
        log_height = -0.5 * shock**2 - 0.5 * np.log(2 * np.pi)
        crps = sd * (shock * (2 * special.ndtr(shock) - 1) + 2 * np.exp(log_height) - 1 / np.sqrt(np.pi))
        return _stacked(mean, *(mean + z * sd for z in special.ndtri(TAILS)), log_height - np.log(sd), crps)


class PathPrediction(NamedTuple):
    mean: Floats
    #: At the value that came. A density smoothed from the paths would be far too thin in the tails.
    log_density: Floats
    #: (origin, horizon, path). Each path runs through all of its origin's horizons.
    paths: Floats

    def scores(self, actual: Floats) -> Floats:
        ordered = np.sort(self.paths)
        bounds = np.quantile(ordered, TAILS, axis=-1, method="weibull")
        return _stacked(self.mean, *bounds, self.log_density, sample_crps(ordered, actual))


def sample_crps(ordered: Floats, actual: Floats | float) -> Floats:
    """E|X - y| - E|X - X'| / 2 over distinct pairs of the last axis, so unbiased for any number of paths."""
    count = ordered.shape[-1]
    spread = ordered @ (2 * np.arange(count) - count + 1.0) / (count * (count - 1))
    return np.asarray(np.abs(ordered - np.expand_dims(actual, -1)).mean(axis=-1) - spread)


def summarize(scores: Floats, benchmark: Floats, actual: Floats, overlap: int) -> dict[str, float]:
    """Mean scores at one horizon, and their gains over a benchmark's where both made a forecast.

    `scores` and `benchmark` are (origin, target, score), and the targets are pooled, such as maturities.
    """

    def losses(of: Floats) -> Floats:
        return np.array([(actual - of[..., 0]) ** 2, -of[..., 3], of[..., 4]])

    def means(of: Floats, where: Flags) -> Floats:
        return np.asarray((of[:, where].sum(axis=1) / where.sum()) ** np.array([0.5, 1, 1]))

    with np.errstate(all="ignore"):
        own, other = losses(scores), losses(benchmark)
        made, lower, upper = ~np.isnan(own[0]), scores[..., 1], scores[..., 2]
        shared = made & ~np.isnan(other[0])
        row: dict[str, float] = {"forecasts": int(made.sum()), "failures": int((~made).sum())}
        row |= zip(TESTED, means(own, made) * [1, -1, 1], strict=True)
        inside = np.sum((lower <= actual) & (actual <= upper))
        row["coverage"] = inside / made.sum() if np.isfinite(lower).any() else np.nan
        gains = means(other, shared) - means(own, shared)
        by_origin = np.where(shared, other - own, 0).sum(axis=2) / shared.sum(axis=1)
    for name, gain, differences in zip(TESTED, gains, by_origin, strict=True):
        statistic, pvalue = diebold_mariano(differences[shared.any(axis=1)], overlap)
        row |= {f"{name}_gain": gain, f"{name}_statistic": statistic, f"{name}_pvalue": pvalue}
    return row


def diebold_mariano(differences: Floats, horizon: int) -> tuple[float, float]:
    """The statistic and two-sided p-value for a mean difference of zero in loss.

    The long-run variance is the mean square of the lowest cosine terms, which gives Student's t with as many
    degrees of freedom. Newey and West's variance rejects twice too often on overlapping forecasts.
    """
    from scipy import fft

    count = len(differences)
    # Few enough terms that the spectrum is still flat there, however far the forecasts overlap.
    terms = int(min(0.4 * count ** (2 / 3), count / (3 * horizon)))
    if terms < 2 or not np.isfinite(differences).all() or np.ptp(differences) == 0:
        return np.nan, np.nan
    cosines = fft.dct(differences, norm="ortho")
    statistic = cosines[0] / np.sqrt(np.mean(cosines[1 : terms + 1] ** 2))
    return float(statistic), float(2 * special.stdtr(terms, -abs(statistic)))


def log_mixture(log_densities: Floats, weights: Floats | float) -> float:
    """SciPy's `logsumexp`, without the overhead that a backtest would pay at every date."""
    with np.errstate(divide="ignore", invalid="ignore"):
        terms = np.where(np.equal(weights, 0), -np.inf, log_densities + np.log(weights))
    largest = terms.max()
    return float(largest + np.log(np.exp(terms - largest).sum()) if np.isfinite(largest) else largest)


def _stacked(*scores: Floats | float) -> Floats:
    return np.stack(np.broadcast_arrays(*scores), axis=-1)
