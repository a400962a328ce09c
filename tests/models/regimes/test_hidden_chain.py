"""The filters against a sum over every path of regimes."""

import itertools

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special, stats

from ratefit.estimation.estimators.regimes import em
from ratefit.estimation.estimators.regimes.compiled_em import CompiledEM
from ratefit.estimation.estimators.regimes.starts import Starts
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Sample
from ratefit.models.regimes import hidden
from ratefit.models.regimes.exponential import exponentiate
from ratefit.models.registry import find_model
from support import us_rates


def random_case(regimes, periods, seed):
    rng = np.random.default_rng(seed)
    columns = (
        rng.uniform(0.8, 1.05, regimes),
        rng.normal(0, 0.003, regimes),
        rng.uniform(0.002, 0.01, regimes),
    )
    point = Point(np.column_stack(columns), rng.dirichlet(np.ones(regimes), regimes))
    rates = 0.05 + np.cumsum(rng.normal(0, 0.005, len(periods) + 1))
    return find_model(f"vasicek:{regimes}"), point, Sample.along(rates, np.array(periods), 1 / 12)


def every_path(point, steps):
    """Paths (path, step), and the joint density of each with the rates up to each step."""
    paths = np.array(list(itertools.product(range(len(point.working_params)), repeat=len(steps))))
    stationary = linalg.null_space(point.transition.T - np.eye(len(point.working_params)), rcond=1e-9)[:, 0]
    if len(point.working_params) == 1:
        stationary = np.ones(1)
    prior, densities = (stationary / stationary.sum())[paths[:, 0]], []
    for t, length in enumerate(steps.periods):
        rho, intercept, sd = point.working_params[paths[:, t]].T
        mean, variance = steps.start[t], 0
        for _ in range(length):
            mean, variance = rho * mean + intercept, rho**2 * variance + sd**2
        densities.append(stats.norm.pdf(steps.end[t], mean, np.sqrt(variance)))
        if t + 1 < len(steps):
            prior = prior * np.linalg.matrix_power(point.transition, length)[paths[:, t], paths[:, t + 1]]
    return paths, prior[:, None] * np.cumprod(densities, axis=0).T


CASES = [(2, [1] * 8), (3, [1] * 6), (2, [1, 3, 1, 1, 2, 3, 1]), (3, [2, 1, 1, 5, 1]), (6, [1, 1, 2, 1])]


@pytest.mark.parametrize(("regimes", "periods"), CASES)
def test_forward_backward_equals_enumeration(regimes, periods):
    model, point, steps = random_case(regimes, periods, seed=regimes)
    paths, joint = every_path(point, steps)
    member = paths[..., None] == np.arange(regimes)
    found = model.infer(point, steps)

    assert_allclose(found.pointwise.cumsum(), np.log(joint.sum(axis=0)), rtol=1e-11)
    assert_allclose(found.filtered, np.einsum("pt,pti->ti", joint / joint.sum(axis=0), member), atol=1e-12)
    posterior = joint[:, -1] / joint[:, -1].sum()
    assert_allclose(found.smoothed, np.einsum("p,pti->ti", posterior, member), atol=1e-12)
    assert model.most_likely_path(point, steps).tolist() == paths[posterior.argmax()].tolist()


@pytest.mark.parametrize(("regimes", "periods"), CASES)
def test_forward_only_statistics_equal_enumeration(regimes, periods):
    model, point, steps = random_case(regimes, periods, seed=10 + regimes)
    paths, joint = every_path(point, steps)
    posterior, member = joint[:, -1] / joint[:, -1].sum(), paths[..., None] == np.arange(regimes)
    found = em.run_filter(model, point, steps).expectations()

    assert found.loglik == pytest.approx(np.log(joint[:, -1].sum()), rel=1e-11)
    assert_allclose(found.first, posterior @ member[:, 0], atol=1e-12)
    for length, jumps, sums in zip(found.gap_lengths, found.jumps, found.sums, strict=True):
        at = steps.periods == length
        assert_allclose(
            jumps, np.einsum("p,t,pti,ptj->ij", posterior, at[:-1], member[:, :-1], member[:, 1:]), atol=1e-12
        )
        features = model.sufficient_statistics.features(steps)
        assert_allclose(sums, np.einsum("p,t,pti,tf->if", posterior, at, member, features), atol=1e-13)


def test_an_outlier_that_underflows_every_density_leaves_the_filters_finite():
    model, point, _ = random_case(2, [1], seed=0)
    steps = Sample.along(np.array([0.05, 0.051, 5.0, 0.05, 0.052]), np.ones(4, int), 1 / 12)
    found = model.infer(point, steps)
    assert found.pointwise.min() < -1e4
    assert_allclose(found.smoothed.sum(axis=1), 1)
    assert em.run_filter(model, point, steps).loglik == pytest.approx(found.pointwise.sum())


def test_the_forward_only_state_does_not_grow_with_the_series():
    model, point, steps = random_case(3, [1] * 5000, seed=1)
    short, long = (em.run_filter(model, point, steps[:count]) for count in (10, 5000))
    assert short.statistics.shape == long.statistics.shape
    assert long.expectations().sums[0, :, 0].sum() == pytest.approx(5000)


def in_logs(log_densities, transition, initial):
    """The log-likelihood and the smoothed probabilities, with nothing to underflow."""
    with np.errstate(divide="ignore"):
        moves, ahead, behind = np.log(transition), [np.log(initial) + log_densities[0]], [0 * initial]
    for now, later in zip(log_densities[1:], log_densities[:0:-1], strict=True):
        ahead.append(special.logsumexp(ahead[-1][:, None] + moves, axis=0) + now)
        behind.append(special.logsumexp(moves + later + behind[-1], axis=1))
    loglik = special.logsumexp(ahead[-1])
    return loglik, np.exp(np.array(ahead) + behind[::-1] - loglik)


@pytest.mark.parametrize("regimes", [2, 3, 4])
@pytest.mark.parametrize("unreachable", [False, True])
def test_rescaling_loses_nothing_on_a_long_and_wild_series(regimes, unreachable):
    rng = np.random.default_rng(regimes)
    log_densities = -(10 ** rng.uniform(-1, 3.5, (600, regimes)))
    transition, initial = rng.dirichlet(np.ones(regimes), regimes) ** 6, np.ones(regimes)
    if unreachable:  # and yet it would fit far better
        transition[:, 0], initial[0], log_densities[:, 0] = 0, 0, 1000
    transition, initial = transition / transition.sum(axis=1, keepdims=True), initial / initial.sum()
    arguments = log_densities, transition[None], np.zeros(600, np.int64), initial
    loglik, smoothed = in_logs(log_densities, transition, initial)
    found = hidden.forward_backward(*arguments)
    assert [found[0], hidden.loglik(*arguments), hidden.forward(*arguments)[0].sum()] == pytest.approx(
        [loglik] * 3, rel=1e-13
    )
    assert_allclose(found[1], smoothed, atol=1e-9)
    assert hidden.expected_jumps(found[2], transition[None]).sum() == pytest.approx(599)


def test_the_vector_exponential_is_the_librarys_to_the_last_digit():
    values = -np.concatenate([[0, 708, 709, np.inf, np.nan], np.geomspace(1e-20, 708, 100_000)])
    found = values.copy()
    numba.njit(lambda array: exponentiate(array))(found)
    assert_allclose(found, np.where(values < -708, 0, np.exp(values)), rtol=4.5e-16)


@pytest.mark.parametrize("name", ["vasicek:2", "vasicek:3:level+volatility"])
def test_compiled_em_takes_the_same_steps_as_wilsons_filter(name):
    problem = SeriesProblem(us_rates(), find_model(name))
    start = Starts(problem, np.random.default_rng(0)).fresh()
    slow, quick = (
        em.maximize_em(problem, em.forward_only(problem), start, 0, 4),
        CompiledEM(problem).maximize(start, 0.0, 4),
    )
    assert quick.trace == pytest.approx(slow.trace, abs=1e-6)
    assert quick.trace[-1] > quick.trace[0] + 1
