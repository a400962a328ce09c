"""Ascent and covariances on a normal regression, where least squares gives every answer."""

from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm

from ratefit.estimation.estimators.optimize import Optimum
from ratefit.estimation.estimators.search import search_starts
from ratefit.estimation.likelihood.agreement import Search
from ratefit.estimation.likelihood.ascent import maximize
from ratefit.estimation.likelihood.curvature import measure_information

RNG = np.random.default_rng(0)
X = np.column_stack([np.ones(200), 100 * RNG.standard_normal(200)])
Y = X @ [1.0, 0.02] + np.convolve(RNG.standard_normal(202), np.ones(3), "valid")
SCALES = np.sum(X**2, axis=0) ** -0.5
OLS = sm.OLS(Y, X).fit()


def pointwise_and_gradient(vector, design=X):
    errors = Y - design @ vector
    return -(errors**2) / 2, design.T @ errors


def objective(vector):
    pointwise, gradient = pointwise_and_gradient(vector)
    return pointwise.sum(), gradient


def test_the_ascent_finds_the_maximum_inside_and_on_a_bound():
    free = maximize(objective, np.zeros(2), lambda _: SCALES, (np.full(2, -9.0), np.full(2, 9.0)), 1e-9)
    assert free.finished
    assert free.vector == pytest.approx(OLS.params, rel=1e-5)
    held = maximize(objective, np.zeros(2), lambda _: SCALES, (np.full(2, -9.0), np.array([9, 0.0])), 1e-9)
    assert held.vector == pytest.approx([Y.mean(), 0], abs=1e-5)


def test_the_covariances_are_those_of_least_squares():
    information = measure_information(pointwise_and_gradient, OLS.params, np.diag(SCALES))
    wanted = {
        "hessian": OLS.normalized_cov_params,
        "sandwich": OLS.cov_HC0,
        "hac": OLS.get_robustcov_results("HAC", maxlags=4, use_correction=False).cov_params(),
    }
    for kind, covariance in wanted.items():
        assert information.covariance(kind) * np.outer(SCALES, SCALES) == pytest.approx(covariance, rel=1e-6)
    assert information.remaining_gain < 1e-12


def test_only_what_moves_along_a_flat_direction_is_undetermined():
    twice = X[:, [0, 0]]
    information = measure_information(
        lambda at: pointwise_and_gradient(at, twice), np.array([Y.mean(), 0]), SCALES[0] * np.eye(2)
    )
    assert list(information.undetermined(np.array([[1.0, 0], [1, 1]]))) == [True, False]


def test_starts_agree_when_they_end_near_the_best():
    heights = [1.0, 3.0, 2.995, -np.inf, 7.0]
    problem = SimpleNamespace(earlier=None, starts=lambda *_: range(5), is_spurious=lambda at: at == 4)
    found = search_starts(problem, lambda at, _: Optimum(at, [heights[at]], True), 1e-6)
    assert (found.start, found.search, found.passed_over) == (1, Search(5, 2), 7.0)
