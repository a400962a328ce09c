"""How good one forecast turned out to be, and whether one forecaster is better than another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ratefit.estimation.forecasting.moments import exact_moments, moment_orders
from ratefit.models.arrays import Floats, Ints
from ratefit.models.interface.sample import Future, Steps
from ratefit.models.regimes.origin import Origin

#: What is kept of each forecast. `lower` and `upper` hold 95% of it.
SCORES = ("mean", "lower", "upper", "log_score", "crps")
LEVEL = 0.95
TAILS = np.array([0.5 - LEVEL / 2, 0.5 + LEVEL / 2])


class Prediction(NamedTuple):
    """One forecast at one horizon."""

    #: Where the paths end, in order.
    ends: Floats
    mean: float
    #: At the rate that came.
    log_density: float

    def scores(self, actual: float) -> list[float]:
        """In the order of `SCORES`."""
        bounds = np.quantile(self.ends, TAILS, method="weibull")
        return [self.mean, *bounds, self.log_density, sample_crps(self.ends, actual)]


def predict(
    origin: Origin,
    later: Floats,
    future: Future,
    horizons: Sequence[int],
    paths: int,
    rng: np.random.Generator,
) -> list[Prediction]:
    """One for each horizon, given the rates that followed the origin and their steps."""
    chosen = np.sort(origin.assign(paths, rng))
    rates, regimes, _ = origin.paths(chosen, future, rng)
    moments = exact_moments(origin, future)
    orders = moment_orders(origin, np.maximum(rates.max(axis=0), -rates.min(axis=0)))
    rows = []
    for horizon in horizons:
        ends, actual = np.sort(rates[:, horizon - 1]), later[horizon - 1]
        if origin.model.continuous_time is None:
            density = _last_step_density(origin, chosen, future[:horizon], actual, rng)
        else:
            density = _log_density(
                origin, chosen, rates[:, :horizon], regimes[:, :horizon], future[:horizon], actual
            )
        mean = moments[0][horizon - 1] if moments else ends.mean()
        if orders[horizon - 1] <= 1:  # there is no mean, so the median is the point forecast
            mean = np.median(ends)
        rows.append(Prediction(ends, mean, density))
    return rows


def score_random_walk(rate: float, sd: Floats, actual: Floats) -> Floats:
    """Scores (horizon, score) of a normal forecast with no change expected."""
    shock = (actual - rate) / sd
    log_height = -0.5 * shock**2 - 0.5 * np.log(2 * np.pi)
    crps = sd * (shock * (2 * special.ndtr(shock) - 1) + 2 * np.exp(log_height) - 1 / np.sqrt(np.pi))
    lower, upper = rate + np.outer(special.ndtri(TAILS), sd)
    return np.column_stack([np.full(len(sd), rate), lower, upper, log_height - np.log(sd), crps])


def sample_crps(ordered: Floats, actual: float) -> float:
    """E|X - y| - E|X - X'| / 2 over distinct pairs, which is unbiased for any number of paths."""
    count = len(ordered)
    spread = (2 * np.arange(count) - count + 1) @ ordered / (count * (count - 1))
    return float(np.abs(ordered - actual).mean() - spread)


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


def _last_step_density(
    origin: Origin, chosen: Ints, future: Future, actual: float, rng: np.random.Generator
) -> float:
    """Any model's density of the last step, averaged over paths up to the step before."""
    model, points, states, last = origin.model, origin.points, origin.states, future[-1:]
    if len(future) > 1:
        points, states = points.take(chosen), origin.paths(chosen, future[:-1], rng).state
    weights = model.next_regime_probs(points, states, last) / len(states.rate)
    return log_mixture(model.next_log_densities(points, states, last, actual), weights)


def _log_density(
    origin: Origin, chosen: Ints, rates: Floats, regimes: Ints, future: Future, actual: float
) -> float:
    """A diffusion's own density over the last stretch of each path, averaged over the paths.

    A density smoothed from the paths' ends would be far too thin in the tails, where the score is decided.
    The stretch is the last stay in one regime, or the last step if the density is an approximation. When
    it is the whole horizon, no path is needed.
    """
    process, working_params = origin.model.require_continuous_time(), origin.points.working_params
    periods, horizon, holds_for_long = future.periods, len(future), process.exact_at_any_horizon
    if horizon == 1 or (origin.model.regimes == 1 and holds_for_long):
        whole = Steps(np.array([origin.rate]), np.array([actual]), periods.sum(keepdims=True), future.dt)
        densities = np.array([process.log_densities(values, whole)[0] for values in working_params])
        return log_mixture(densities, origin.next_regime_probs(future) / len(densities))
    last = regimes[:, -1]
    since = np.max((regimes != last[:, None]) * np.arange(1, horizon + 1), axis=1)
    since = since if holds_for_long else np.full_like(since, horizon - 1)
    starts = np.where(since > 0, rates[np.arange(len(rates)), since - 1], origin.rate)
    stretches = Steps(starts, np.full(len(starts), actual), np.cumsum(periods[::-1])[::-1][since], future.dt)
    edges = np.searchsorted(chosen, np.arange(len(working_params) + 1))
    densities = np.vstack(
        [
            process.log_densities(values, stretches[first:stop])
            for values, first, stop in zip(working_params, edges, edges[1:], strict=False)
        ]
    )
    return log_mixture(densities[np.arange(len(last)), last], 1 / len(last))
