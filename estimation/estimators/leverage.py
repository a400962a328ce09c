"""Robust errors for regressors that rest on a few dates, such as the dummy for an event.

A sandwich measures each step's noise by its residual, but a step with leverage h has lost that share of its
shock to the fit: under a dummy for one date, all of it. The model's own variance makes up the loss.
"""

import numpy as np
import scipy
from scipy import special

from ratefit.estimation.likelihood.curvature import default_lags
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.arrays import Flags, Floats
from ratefit.models.interface.parameters import Point

#: The model's variance at a step is checked against the residuals of this many steps on each side.
_NEIGHBOURS = 12


def allow_for_leverage(
    problem: SeriesProblem,
    point: Point,
    covariances: dict[str, Floats],
    jacobian: Floats,
    used: Flags | None = None,
) -> dict[str, Floats]:
    """The catalog's covariances, with the robust ones enlarged. Without regressors they stay as they are.

    `jacobian` (quantity, axis) is along axes of about one standard error. `used` marks the steps that count.
    """
    model, sample = problem.model, problem.sample
    if not model.regressors:
        return covariances
    equation, probs = model.mean_equation(point.working_params, sample), model.smoothed_probs(point, sample)
    slopes = problem.catalog.split(np.nan_to_num(jacobian).T)
    moves = np.array([slopes[model.working[at].name].reshape(-1, model.regimes).T for at in equation.columns])
    roots = np.sqrt(probs * equation.weights * (1 if used is None else used[:, None]))[..., None]
    # Weighted designs (step, regime, axis), with the regressors and without them.
    full, base = (
        roots * np.tensordot(equation.terms[:, :count], moves[:count], 1)
        for count in (None, -len(model.regressors))
    )
    solved, solved_base = _times_inverse_gram(full), _times_inverse_gram(base)
    influence = (roots * solved).sum(axis=1) @ jacobian.T

    def leverage(lags: int) -> Floats:
        """The regressors' own. Newey and West's sum also loses what a step shares with its neighbours."""
        window = 1 - np.abs(np.arange(-lags, lags + 1)) / (lags + 1)
        own = solved * _nearby(full, window) - solved_base * _nearby(base, window)
        return np.asarray(own.sum(axis=(1, 2)).clip(0, 1))

    alone = leverage(0)
    squares, variances = _shock_variances(problem, point, probs, equation.sds, alone)
    enlarged = dict(covariances)
    for kind in covariances.keys() - {"hessian"}:
        lost = np.maximum(leverage(default_lags(len(sample))), alone) if kind == "hac" else alone
        left = (1 - lost) / np.maximum(1 - alone, 1e-9)
        # A residual is enlarged much as by HC3, and the model takes over as its leverage nears 1. The two
        # constants give a dummy for any number of dates a test of size 5%, when the shocks are normal.
        added = 3 * lost * left**2 * squares + 6 * lost**2 / (1 + 5 * lost**2) * variances
        enlarged[kind] = covariances[kind] + (influence.T * added) @ influence
    return enlarged


def _shock_variances(
    problem: SeriesProblem, point: Point, probs: Floats, sds: Floats, leverage: Floats
) -> tuple[Floats, Floats]:
    """Each step's squared shock, and its variance: the model's, unless nearby shocks show it is too small."""
    model, sample = problem.model, problem.sample
    with np.errstate(divide="ignore", invalid="ignore"):
        # A shock that was fitted away looks calm, so each step's regime is judged by the other steps.
        odds = np.log(probs) - model.log_densities(point.working_params, sample)
    probs = special.softmax(np.where(probs > 0, odds, -np.inf), axis=1)
    below, above = ((probs * tail).sum(axis=1) for tail in model.tail_probs(point.working_params, sample))
    within_tick = np.maximum(1 - below - above, 0) * model.rounded
    residuals = special.ndtri(np.maximum(np.minimum(below, above) + within_tick / 2, 1e-300))
    window = np.ones(2 * _NEIGHBOURS + 1)
    squares, count = _nearby(residuals**2, window), np.maximum(_nearby(1 - leverage, window), 1)
    variances = (probs * sds**2).sum(axis=1)
    misfit = np.where(squares > special.chdtri(count, 0.05), squares / count, 1)
    return variances * residuals**2, variances * misfit


def _times_inverse_gram(design: Floats) -> Floats:
    rows = design.reshape(-1, design.shape[-1])
    return np.asarray(np.linalg.pinv(rows, 1e-7).T.reshape(design.shape))


def _nearby(values: Floats, window: Floats) -> Floats:
    return np.asarray(scipy.ndimage.convolve1d(values, window, axis=0, mode="constant"))
