"""The arithmetic of a pool, against closed forms and a general optimiser."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from ratefit.estimation.forecasting.scores import sample_crps
from ratefit.estimation.selection.mixture import (
    cramer_distances,
    mixture_crps,
    mixture_quantiles,
    probability_grid,
)
from ratefit.estimation.selection.weights import pool_weights

LAWS, WEIGHTS = [stats.norm(0, 1), stats.norm(2, 0.5), stats.t(4, -1, 2)], np.array([0.5, 0.2, 0.3])


def cdf(x):
    return WEIGHTS @ [law.cdf(x) for law in LAWS]


def test_the_quantiles_of_a_mixture_invert_its_distribution():
    grid, levels = probability_grid(121), [0.025, 0.25, 0.5, 0.975]
    quantiles = mixture_quantiles(np.array([law.ppf(grid) for law in LAWS]), grid, WEIGHTS, levels)
    assert [cdf(x) for x in quantiles] == pytest.approx(levels, abs=5e-4)


def test_a_member_that_is_certain_puts_a_step_in_the_mixture():
    grid = probability_grid(31)
    quantiles = np.array([np.full(31, 5.0), special.ndtri(grid)])
    assert mixture_quantiles(quantiles, grid, np.array([0.5, 0.5]), [0.25, 0.6, 0.9]) == pytest.approx(
        [0, 5, 5]
    )


def test_the_crps_of_a_mixture_is_its_integral():
    actual, count = 0.7, 20_000
    samples = [law.ppf((np.arange(count) + 0.5) / count) for law in LAWS]
    own = np.array([sample_crps(sample, actual) for sample in samples])
    below = integrate.quad(lambda x: cdf(x) ** 2, -np.inf, actual)[0]
    above = integrate.quad(lambda x: (1 - cdf(x)) ** 2, actual, np.inf)[0]
    assert mixture_crps(own, cramer_distances(samples), WEIGHTS) == pytest.approx(below + above, rel=1e-3)


def test_the_weights_maximise_the_penalised_log_score():
    rng = np.random.default_rng(0)
    draws = np.concatenate(
        [law.rvs(size=round(600 * share), random_state=rng) for law, share in zip(LAWS, WEIGHTS, strict=True)]
    )
    scores, worth = np.column_stack([law.logpdf(draws) for law in LAWS]), np.full(len(draws), 0.5)

    def loss(logits):
        weights = special.softmax(logits)
        return -worth @ special.logsumexp(scores, b=weights, axis=1) - np.log(weights).sum()

    best = special.softmax(optimize.minimize(loss, np.zeros(3)).x)
    assert pool_weights(scores, worth) == pytest.approx(best, abs=1e-4)


def test_without_a_record_the_weights_are_equal_and_a_failing_member_loses_its_share():
    assert pool_weights(np.empty((0, 4)), np.empty(0)) == pytest.approx([0.25] * 4)
    assert pool_weights(np.tile([0.0, np.nan], (98, 1)), np.ones(98)) == pytest.approx([0.99, 0.01])
