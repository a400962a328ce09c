"""The best vector of a panel model, by least squares or by likelihood, from several starts."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ratefit.estimation.likelihood.agreement import Search, best_of
from ratefit.estimation.likelihood.ascent import Maximum, ascend, maximize
from ratefit.estimation.likelihood.scoring import maximize_by_scoring
from ratefit.estimation.progress import Progress
from ratefit.models.arrays import Floats
from ratefit.models.differences import central_points, central_slopes
from ratefit.models.errors import ModelError
from ratefit.models.panels.model import NOISE, PanelModel, SupportsScoring, score_safely

#: Starts whose log-likelihoods are this close found the same maximum. Scoring stops within 0.02 of one.
AGREEMENT = 0.1
_TOLERANCE, _STEP_SIZE = 1e-5, 1e-5


class SearchResult(NamedTuple):
    start: Floats
    best: Maximum
    search: Search
    #: The log-likelihood of a higher maximum that is spurious.
    passed_over: float | None


def search_starts(
    model: PanelModel,
    optimize_from: Callable[[PanelModel, Floats], Maximum],
    starts: int,
    seed: int,
    progress: Progress,
) -> SearchResult:
    """The highest maximum that is not spurious, unless all are."""
    runs = []
    for done, rng in enumerate(np.random.default_rng(seed).spawn(starts)):
        progress("searching", done, starts)
        start = draw_start(model, rng)
        if np.isfinite((maximum := optimize_from(model, start)).loglik):
            runs.append((start, maximum))
    if not runs:
        raise ModelError("No start gave finite prices. Check the yields' units, or try more starts.")
    highest = max(maximum.loglik for _, maximum in runs)
    runs = [run for run in runs if not model.is_spurious(run[1].vector)] or runs
    winner, search = best_of([maximum.loglik for _, maximum in runs], starts, AGREEMENT)
    start, best = runs[winner]
    return SearchResult(start, best, search, highest if highest > best.loglik else None)


def draw_start(model: PanelModel, rng: np.random.Generator) -> Floats:
    vector, members = model.start(rng)
    if members is None or not isinstance(model, SupportsScoring):
        return vector
    score = partial(score_safely, partial(model.score_squares, members=members))
    return maximize_by_scoring(score, vector, (model.lower, model.upper), steps=60).vector


def minimize_squares(model: PanelModel, start: Floats) -> Maximum:
    """Its log-likelihood is that of normal errors at their own sd, up to a constant."""
    if isinstance(model, SupportsScoring):
        score = partial(score_safely, model.score_squares)
        return maximize_by_scoring(score, start, (model.lower, model.upper))
    count = int(model.quoted.sum())

    def errors_bp(vector: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                return np.nan_to_num(1e4 * model.residuals(np.append(vector, 0)), nan=1e5).clip(-1e5, 1e5)
        except ModelError:
            return np.full(count, 1e5)

    bounds = model.lower[:-1], model.upper[:-1]
    found = optimize.least_squares(
        errors_bp, start[:-1].clip(*bounds), bounds=bounds, ftol=1e-7, max_nfev=200
    )
    log_noise = max(np.log(2e-8 * found.cost / count + 1e-300) / 2, NOISE.lower)
    return Maximum(np.append(found.x, log_noise), [-count * log_noise], found.success)


def maximize_likelihood(model: PanelModel, start: Floats, tolerance: float = _TOLERANCE) -> Maximum:
    bounds = model.lower, model.upper
    if isinstance(model, SupportsScoring):
        noise = np.sqrt(np.mean(model.residuals(start) ** 2) + 1e-12)
        score = partial(score_safely, model.score_likelihood)
        return maximize_by_scoring(score, np.append(start[:-1], np.log(noise)), bounds)
    if model.opens_by_least_squares:
        start = minimize_squares(model, start).vector
    if model.held_at_first.any():
        lower, upper = np.where(model.held_at_first, start, bounds)
        start = ascend(model.loglik_and_gradient, start, scales_of(model, start), (lower, upper), 0.1)[0]
    return maximize(model.loglik_and_gradient, start, partial(scales_of, model), bounds, tolerance)


def scales_of(model: PanelModel, vector: Floats) -> Floats:
    """Each coordinate's standard error if the others were known: the optimiser's unit of length."""
    pointwise = np.array([model.pointwise(trial) for trial in central_points(vector, _STEP_SIZE)])
    information = (central_slopes(pointwise, _STEP_SIZE) ** 2).sum(axis=0)
    if model.squared.any():
        ups, downs = np.split(pointwise.sum(axis=1) - model.pointwise(vector).sum(), 2)
        with np.errstate(invalid="ignore"):
            information = np.fmax(information, model.squared * np.abs(ups + downs) / _STEP_SIZE**2)
    return np.asarray((1 + np.nan_to_num(information, posinf=0)) ** -0.5)
