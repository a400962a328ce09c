"""What every registered model must do."""

import numpy as np
import pytest
from scipy import stats

from examples import EXAMPLES, MONTH, draw, params_of, steps_from, values_of
from ratefit.models.registry import MODELS

START = 0.04

each_model = pytest.mark.parametrize("name", MODELS)
each_density = pytest.mark.parametrize(
    ("name", "density"), [(name, density) for name, model in MODELS.items() for density in model.densities]
)


def law(name, periods=1, density=None):
    """Rates and their probabilities, some periods after START."""
    model, params = MODELS[name].configured(density=density), params_of(name)
    ends = model.states(params) if model.density == "grid" else None
    if ends is None:
        lower, upper = (
            np.clip(model.state_space(params), -0.05, 0.25) if density != "euler" else (-0.05, 0.25)
        )
        ends = lower + (upper - lower) * (np.arange(10_000) + 0.5) / 10_000
    densities = np.exp(model.log_densities(values_of(name), steps_from(START, ends, periods))[:, 0])
    return ends, densities * (ends[1] - ends[0])


def test_every_model_has_an_example():
    assert {name: [p.name for p in model.parameters] for name, model in MODELS.items()} == {
        name: list(params) for name, params in EXAMPLES.items()
    }


@each_density
def test_the_density_integrates_to_one(name, density):
    assert law(name, density=density)[1].sum() == pytest.approx(1, abs=5e-6)


@each_model
@pytest.mark.parametrize("periods", [[1], [3], [1, 1, 1]], ids=str)
def test_the_simulator_agrees_with_the_density(name, periods):
    ends, probs = law(name, sum(periods))
    drawn = np.sort(draw(MODELS[name], values_of(name), START, periods, 20_000, 1)[:, -1])
    found = np.searchsorted(drawn, ends + (ends[1] - ends[0]) / 2) / len(drawn)
    assert np.abs(found - np.cumsum(probs)).max() < stats.kstwo.isf(1e-4, len(drawn))


@each_model
def test_the_moments_are_those_of_the_density(name):
    ends, probs = law(name)
    mean, variance = MODELS[name].moments(params_of(name), np.array([START]), MONTH)
    assert mean[0] == pytest.approx(probs @ ends, rel=1e-5)
    assert variance[0] == pytest.approx(probs @ (ends - probs @ ends) ** 2, rel=5e-4)


@each_model
def test_the_drift_and_the_diffusion_are_the_moments_of_a_short_step(name):
    model, params, rates, years = MODELS[name], params_of(name), np.array([0.032, 0.08]), 1e-3
    mean, variance = model.moments(params, rates, years)
    assert (mean - rates) / years == pytest.approx(model.drift(params, rates), rel=5e-3, abs=1e-6)
    assert np.sqrt(variance / years) == pytest.approx(model.diffusion(params, rates), rel=5e-3)


@each_model
def test_the_tails_are_those_of_the_density(name):
    ends, probs = law(name)
    some = np.searchsorted(np.cumsum(probs), [1e-4, 0.3, 0.9, 1 - 1e-4])
    below, above = MODELS[name].tail_probs(values_of(name), steps_from(START, ends[some]))
    assert below[:, 0] == pytest.approx((np.cumsum(probs) - probs / 2)[some], rel=3e-3)
    assert above[:, 0] == pytest.approx((np.cumsum(probs[::-1])[::-1] - probs / 2)[some], rel=3e-3)


@each_density
def test_the_scores_are_the_slopes_of_the_density(name, density):
    model, values = MODELS[name].configured(density=density), values_of(name)
    steps = steps_from([0.04, 0.04, 0.08, 0.032], [0.04, 0.048, 0.072, 0.024])
    densities, scores = model.densities_and_scores(values, steps)
    assert densities == pytest.approx(model.log_densities(values, steps), rel=1e-12)
    for column, p in enumerate(model.working):
        if p.regular or model.density != "grid":
            nudge = 1e-5 * (abs(values[0, column]) or 0.01) * np.eye(values.shape[1])[column]
            at = {k: model.log_densities(values + k * nudge, steps)[:, 0] for k in (-2, -1, 1, 2)}
            slope = (8 * (at[1] - at[-1]) - (at[2] - at[-2])) / (12 * nudge[column])
            assert scores[:, 0, column] == pytest.approx(slope, abs=1e-4 * np.abs(slope).max())


@each_model
def test_the_stationary_law_is_left_alone_by_a_step(name):
    model, params, values = MODELS[name], params_of(name), values_of(name)
    long_run = model.long_run(values, np.ones((1, 1)), np.ones(1), MONTH)
    assert long_run.stationary == (name not in ("merton", "dothan", "gbm", "cev"))
    rates = model.states(params)
    if rates is None:
        rates = np.linspace(*np.clip(model.state_space(params), -0.1, 1.5), 8001)[1:-1]
    probs = model.stationary_density(params, rates) * (rates[1] - rates[0])
    if not long_run.stationary:
        assert np.isnan(probs).all()
        return
    assert probs.sum() == pytest.approx(1, abs=2e-4)
    assert long_run.mean == pytest.approx(probs @ rates, rel=3e-3)
    if np.isfinite(long_run.sd):
        assert long_run.sd == pytest.approx(np.sqrt(probs @ (rates - long_run.mean) ** 2), rel=3e-3)
    arriving = probs @ np.exp(model.log_densities(values, steps_from(rates, START))[:, 0])
    assert arriving == pytest.approx(model.stationary_density(params, np.array([START]))[0], rel=1e-4)


@each_density
def test_working_values_and_parameters_determine_each_other(name, density):
    model, params = MODELS[name].configured(density=density), params_of(name)
    values = model.from_params(params, MONTH)
    assert model.to_params(values, MONTH) == pytest.approx(params)
    for column, (p, w) in enumerate(zip(model.parameters, model.working, strict=True)):
        if p != w:
            assert model.tied(column, params[column], list(values), MONTH) == pytest.approx(values[column])


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if model.domain[0] == 0])
def test_a_shift_only_moves_the_rates(name):
    plain, shifted = MODELS[name], MODELS[name].configured(shift=0.05)
    params, values, rates = params_of(name), values_of(name), np.array([0.03, 0.045])
    here, there = steps_from(START, rates), steps_from(START - 0.05, rates - 0.05)
    assert shifted.state_space(params) == (-0.05, np.inf)
    assert shifted.drift(params, rates - 0.05) == pytest.approx(plain.drift(params, rates))
    assert shifted.densities_and_scores(values, there)[0] == pytest.approx(plain.log_densities(values, here))
    assert shifted.tail_probs(values, there)[0] == pytest.approx(plain.tail_probs(values, here)[0])
    assert shifted.moments(params, rates - 0.05, 1)[0] + 0.05 == pytest.approx(
        plain.moments(params, rates, 1)[0]
    )
    paths = draw(shifted, values, START - 0.05, [1, 2], 3, 0) + 0.05
    assert paths == pytest.approx(draw(plain, values, START, [1, 2], 3, 0))
    means = [m.long_run(values, np.ones((1, 1)), np.ones(1), MONTH).mean for m in (plain, shifted)]
    assert means[1] == pytest.approx(means[0] - 0.05, nan_ok=True)
