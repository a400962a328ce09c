"""EM for a linear Gaussian panel model: the Kalman smoother, then the expected likelihood's maximum.

The loadings are not linear in the parameters, and the first state has the stationary law, so the M-step is
numerical. It works on sums of the smoothed moments, so its cost does not grow with the panel.
"""

from functools import partial
from typing import NamedTuple, cast

import numpy as np

from ratefit.estimation.estimators.optimize import Optimum
from ratefit.estimation.estimators.panels.search import AGREEMENT, TOLERANCE, maximize_likelihood
from ratefit.estimation.estimators.search import SearchResult
from ratefit.estimation.likelihood.ascent import ascend
from ratefit.estimation.problem.panel import PanelProblem
from ratefit.models.arrays import Floats
from ratefit.models.panels.model import PanelSample
from ratefit.models.panels.state_space import StateSpaceModel
from ratefit.models.statespace.filters.kalman import System, smooth

#: EM is left when a cycle gains less than this, since it crawls where a noise tends to zero.
_SLOW, _MOST_CYCLES = 1e-3, 40


class SmoothedMoments(NamedTuple):
    """Expected sums of products, each of a regression's (1, regressors, responses) with itself."""

    #: (maturity, ...): yields on the state.
    yields: Floats
    #: (gap, ...): the state on the last one.
    steps: Floats
    #: (1, ...): the first state on a constant.
    first: Floats


def run_em(problem: PanelProblem, found: SearchResult[Floats]) -> tuple[Optimum[Floats], list[float]]:
    """The maximum and EM's trace, from the start that won the search, so that the trace is a whole run."""
    for start in (found.start, found.best.point):  # EM can lead elsewhere than a gradient search does
        by_em = _iterate(problem.near(start), start)
        best = maximize_likelihood(problem, by_em.point, TOLERANCE)
        if best.loglik > found.best.loglik - AGREEMENT and not problem.is_spurious(best.point):
            break
    return best, by_em.trace


def _iterate(problem: PanelProblem, start: Floats) -> Optimum[Floats]:
    """Each cycle extrapolates two steps (Varadhan and Roland's SQUAREM), unless that would be worse."""
    model, sample, layout = cast(StateSpaceModel, problem.model), problem.sample, problem.layout
    vector, bounds, scales = layout.to_vector(start), (layout.lower, layout.upper), problem.scales(start)

    def expected(moments: SmoothedMoments, at: Floats) -> tuple[float, Floats]:
        value, gradient = _expected_loglik(model, sample, moments, point := layout.to_point(at))
        return value, layout.gradient(at, point, gradient)

    def step(at: Floats) -> Floats:
        moments = _expect(model, sample, layout.to_point(at))
        return ascend(partial(expected, moments), at, scales, bounds, 1e-3)[0]

    def loglik(at: Floats) -> float:
        return float(model.pointwise_loglik(layout.to_point(at), sample).sum())

    trace = [loglik(vector)]
    for _ in range(_MOST_CYCLES):
        once = step(vector)
        twice = step(once)
        change, curvature = once - vector, twice - 2 * once + vector
        length = np.linalg.norm(change / scales) / (np.linalg.norm(curvature / scales) + 1e-300)
        lengths = np.geomspace(1, np.clip(length, 1, 1e3), 4)  # a length of 1 gives `twice`
        vector = max(
            ((vector + 2 * x * change + x**2 * curvature).clip(*bounds) for x in lengths), key=loglik
        )
        trace.append(loglik(vector))
        if not trace[-1] - trace[-2] > _SLOW:
            return Optimum(layout.to_point(vector), trace, True)
        scales = problem.scales(layout.to_point(vector))
    return Optimum(layout.to_point(vector), trace, False)


def _expect(model: StateSpaceModel, sample: PanelSample, vector: Floats) -> SmoothedMoments:
    system, values, dates = model.system(vector, sample), sample.filled, len(sample)
    means, covariances, lags, _ = smooth(system, sample.values, sample.gap_index)
    regressors, size = np.column_stack([np.ones(dates), means]), means.shape[1]
    products = regressors[:, :, None] * regressors[:, None]
    products[:, 1:, 1:] += covariances
    yields = _joined(
        np.tensordot(sample.quoted.T, products, 1),
        (values.T @ regressors)[:, None],
        (values**2).sum(axis=0)[:, None, None],
    )
    crosses = means[1:, :, None] * regressors[:-1, None]
    crosses[:, :, 1:] += lags
    in_gap = np.arange(len(system.transitions))[:, None] == sample.gap_index
    steps = np.tensordot(in_gap, _joined(products[:-1], crosses, products[1:, -size:, -size:]), 1)
    return SmoothedMoments(yields, steps, products[:1])


def _expected_loglik(
    model: StateSpaceModel, sample: PanelSample, moments: SmoothedMoments, vector: Floats
) -> tuple[float, Floats]:
    """Of the yields and the states together, up to a constant; and its gradient."""
    try:
        system, jacobian = model.system_and_jacobian(vector, sample)
        of_yields, grad_yields, grad_noise = _regression(
            moments.yields,
            np.column_stack([system.obs_intercept, system.loadings])[:, None],
            system.noise_variances[:, None, None],
        )
        of_steps, grad_steps, grad_shocks = _regression(
            moments.steps,
            np.concatenate([system.state_intercepts[..., None], system.transitions], axis=-1),
            system.shock_covariances,
        )
        of_first, grad_mean, grad_covariance = _regression(
            moments.first, system.initial_mean[None, :, None], system.initial_covariance[None]
        )
    except np.linalg.LinAlgError:
        return -np.inf, np.zeros(len(vector))
    gradient = System(
        obs_intercept=grad_yields[..., 0],
        loadings=grad_yields[..., 1:],
        noise_variances=grad_noise,
        state_intercepts=grad_steps[..., 0],
        transitions=grad_steps[..., 1:],
        shock_covariances=grad_shocks,
        initial_mean=grad_mean,
        initial_covariance=grad_covariance,
    )
    return of_yields + of_steps + of_first, jacobian @ gradient.flat


def _joined(regressors: Floats, crosses: Floats, responses: Floats) -> Floats:
    return np.block([[regressors, crosses.mT], [crosses, responses]])


def _regression(products: Floats, coefficients: Floats, covariances: Floats) -> tuple[float, Floats, Floats]:
    """The log-likelihood of a stack of normal regressions, and its gradients in their two parameters."""
    counts, precisions = products[:, :1, :1], np.linalg.inv(covariances)
    identity = np.broadcast_to(np.eye(covariances.shape[-1]), covariances.shape)
    to_errors = np.concatenate([-coefficients, identity], axis=-1)
    weighted = precisions @ to_errors @ products
    squares = weighted @ to_errors.mT
    value = counts.ravel() @ np.linalg.slogdet(covariances)[1] + np.trace(squares, axis1=1, axis2=2).sum()
    return -value / 2, weighted[..., : coefficients.shape[-1]], (squares - counts * identity) @ precisions / 2
