"""The filter, its derivatives and the smoother, against the joint normal law of a short sample."""

import numpy as np
import pytest
from scipy import linalg, stats

from ratefit.models.statespace.filters.kalman import (
    System,
    filter_with_gradient,
    run_filter,
    smooth,
)

GAPS = np.array([0, 1, 0, 0, 1])


def random_system(rng, series, size):
    roots = rng.standard_normal((3, size, size))
    covariances = roots @ roots.mT
    return System(
        rng.standard_normal(series),
        rng.standard_normal((series, size)),
        rng.uniform(0.1, 1, series),
        rng.standard_normal((2, size)),
        0.5 * rng.standard_normal((2, size, size)),
        covariances[:2],
        rng.standard_normal(size),
        covariances[2],
    )


@pytest.fixture(params=[(4, 3, 1), (1, 2, 0), (3, 1, 1)], ids=["factors", "no noise", "one state"])
def case(request):
    (series, size, noise), rng = request.param, np.random.default_rng(0)
    system = random_system(rng, series, size)
    observations = rng.standard_normal((6, series))
    observations[2], observations[4, 0] = np.nan, np.nan
    return system._replace(noise_variances=noise * system.noise_variances), observations


def joint_law(system, observations):
    """The log-likelihood, and the mean and covariance of all states given all observations."""
    size, dates = len(system.initial_mean), len(observations)
    links = np.eye(size * dates)
    links[size:, :-size] -= linalg.block_diag(*system.transitions[GAPS])
    spread = np.linalg.inv(links)
    mean = spread @ np.append(system.initial_mean, system.state_intercepts[GAPS])
    states = spread @ linalg.block_diag(system.initial_covariance, *system.shock_covariances[GAPS]) @ spread.T
    seen = np.isfinite(observations.ravel())
    design = np.kron(np.eye(dates), system.loadings)[seen]
    errors = (observations - system.obs_intercept).ravel()[seen] - design @ mean
    covariance = design @ states @ design.T + np.diag(np.tile(system.noise_variances, dates)[seen])
    gain = np.linalg.solve(covariance, design @ states).T
    loglik = stats.multivariate_normal(cov=covariance).logpdf(errors)
    return loglik, (mean + gain @ errors).reshape(dates, size), states - gain @ design @ states


def test_the_filter_and_the_smoother_condition_one_normal_law(case):
    observations = case[1]
    loglik, means, covariance = joint_law(*case)
    blocks = covariance.reshape(*means.shape, *means.shape).swapaxes(1, 2)
    filtered, smoothed, at = run_filter(*case, GAPS), smooth(*case, GAPS), np.arange(len(observations))
    assert filtered.pointwise.sum() == pytest.approx(loglik, abs=1e-9)
    assert filtered.means[-1] == pytest.approx(means[-1], abs=1e-9)
    assert smoothed.means == pytest.approx(means, abs=1e-9)
    assert smoothed.covariances == pytest.approx(blocks[at, at], abs=1e-9)
    assert smoothed.lag_covariances == pytest.approx(blocks[at[1:], at[:-1]], abs=1e-9)


def test_the_gradient_and_the_scores_are_derivatives_of_that_law(case):
    system, observations = case
    direction = random_system(np.random.default_rng(1), *system.loadings.shape)
    up, down = (
        joint_law(System(*(a + step * b for a, b in zip(system, direction, strict=True))), observations)[0]
        for step in (1e-6, -1e-6)
    )
    gradient = filter_with_gradient(*case, GAPS)[1]
    reverse = sum(np.vdot(a, b) for a, b in zip(gradient, direction, strict=True))
    assert reverse == pytest.approx((up - down) / 2e-6, rel=1e-6)
    stepped = System(*(a + 1e-30j * b for a, b in zip(system, direction, strict=True)))
    forward = run_filter(stepped, observations, GAPS).pointwise.imag.sum() / 1e-30
    assert forward == pytest.approx(reverse, rel=1e-10)
