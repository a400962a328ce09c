import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Future, State
from ratefit.models.registry import find_model
from ratefit.models.regressors import add_regressors

DT = 1 / 12


def case(regimes, periods, seed=0):
    """A model whose transitions depend on the last rate and on x, a point and a sample."""
    rng, count = np.random.default_rng(seed), len(periods)
    rates = 0.05 + 0.004 * rng.standard_normal(count + 1).cumsum()
    future = Future(np.array(periods), DT, transition_regressors=1990 + 10 * rng.standard_normal((count, 1)))
    sample = future.observed(rates[:-1].copy(), rates[1:].copy())
    model = add_regressors(find_model(f"vasicek:{regimes}"), (), ("x", "rate")).standardized(
        sample.start, sample
    )
    working_params = np.column_stack([[0.98] * regimes, [0.001] * regimes, 0.002 * np.arange(1, regimes + 1)])
    coordinates = rng.standard_normal(model.transitions.parameter_count)
    return model, Point(working_params, model.transitions.from_coordinates(coordinates)), sample


def matrices_from_reported(model, point, sample):
    named = {name: value[0] for name, value in model.quantities([point], DT).items()}
    return [
        special.softmax(named["logit_intercept"] + named["logit_x"] * x + named["logit_rate"] * rate, axis=1)
        for (x,), rate in zip(sample.transition_regressors, sample.start, strict=True)
    ]


@pytest.mark.parametrize("regimes", [2, 3])
def test_the_likelihood_is_the_sum_over_every_path_of_regimes(regimes):
    model, point, sample = case(regimes, [1, 3, 1, 1, 2])
    matrices = matrices_from_reported(model, point, sample)
    densities, total = np.exp(model.log_densities(point.working_params, sample)), 0.0
    for path in itertools.product(range(regimes), repeat=len(sample)):
        chance = np.linalg.matrix_power(matrices[0], 2**20)[0, path[0]]
        for t in range(1, len(sample)):
            chance *= np.linalg.matrix_power(matrices[t], sample.periods[t - 1])[path[t - 1], path[t]]
        total += chance * densities[np.arange(len(sample)), path].prod()
    assert model.loglik(point, sample) == pytest.approx(np.log(total), abs=1e-7)


@pytest.mark.parametrize(("regimes", "first"), [(2, None), (3, None), (3, 1)])
def test_the_gradient_is_exact(regimes, first):
    model, point, sample = case(regimes, [1, 1, 4, 1, 2] * 6)
    model = replace(model, transitions=replace(model.transitions, first=first))
    chain, at = model.transitions, model.transitions.to_coordinates(point.transition)
    found = chain.coordinate_gradient(
        point.transition, model.loglik_and_gradient(point, sample)[1].transition
    )

    def loglik(coordinates):
        return model.loglik(point._replace(transition=chain.from_coordinates(coordinates)), sample)

    slopes = [(loglik(at + move) - loglik(at - move)) / 2e-5 for move in 1e-5 * np.eye(len(at))]
    assert found == pytest.approx(slopes, rel=1e-5, abs=1e-7)


def test_filtering_in_two_halves_equals_filtering_whole():
    model, point, sample = case(3, [1, 1, 4, 1, 2] * 2)
    for cut in (3, 4):
        (state,) = model.states_after(point, sample[:cut], [-1])
        assert model.filter(point, sample[cut:], state)[0] == pytest.approx(
            model.filter(point, sample)[0][cut:]
        )


def test_renumbering_the_regimes_changes_nothing():
    model, point, sample = case(3, [1] * 20)
    order = np.array([2, 0, 1])
    shuffled = Point(point.working_params[order], model.transitions.permuted(point.transition, order))
    assert model.loglik(shuffled, sample) == pytest.approx(model.loglik(point, sample))
    assert model.in_order(shuffled).transition == pytest.approx(point.transition)


def test_what_is_reported_can_be_given_back():
    model, point, _ = case(3, [1] * 20)
    named = {name: value[0] for name, value in model.quantities([point], DT).items()}
    assert model.transitions.read(named, DT) == pytest.approx(point.transition)


def test_simulated_histories_have_uniform_transforms_at_every_step():
    model, point, sample = case(2, [1, 3, 1, 1])
    point = point._replace(working_params=point.working_params * [[1, 1, 0.2], [1, 1, 2]])
    paths = model.simulate_histories([point] * 1500, 0.06, sample.future, np.random.default_rng(0)).rates
    transforms = []
    for path in paths:
        drawn = sample.future.observed(np.append(0.06, path[:-1]), path)
        below = model.tail_probs(point.working_params, drawn)[0]
        transforms.append(np.sum(model.filter(point, drawn)[1] * below, axis=1))
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(transforms)) > 0.002


def test_extreme_logits_keep_every_path_possible():
    model, point, sample = case(2, [1] * 20)
    steep = point._replace(transition=1e4 * point.transition)
    loglik, gradient = model.loglik_and_gradient(steep, sample)
    assert np.isfinite([loglik, *gradient.transition.ravel()]).all()
    states = State.stack(model.states_after(steep, sample, [-1]))
    assert model.next_regime_probs(Point.stack([steep]), states, sample.future).sum() == pytest.approx(1)
