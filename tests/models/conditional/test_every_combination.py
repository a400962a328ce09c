"""What every combination of extensions must satisfy."""

from dataclasses import replace

import numpy as np
import pytest
from conditional_cases import COMBINATIONS, DT, FIRST, case, plain_log_densities, simulated
from scipy import special, stats

import ratefit as rf
from ratefit.estimation.results.residuals import normal_residuals
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Future, State
from ratefit.models.interface.scores import numerical_scores
from support import monthly

each_combination = pytest.mark.parametrize("name", COMBINATIONS)


@each_combination
def test_the_densities_are_those_of_the_equations(name):
    model, _, point = case(name)
    sample = simulated(model, point, 200, seed=1)
    for row, found in zip(
        point.working_params, model.log_densities(point.working_params, sample).T, strict=True
    ):
        params = dict(zip((p.name for p in model.working), row, strict=True))
        assert found == pytest.approx(plain_log_densities(name, params, sample), abs=1e-8)


@each_combination
def test_the_gradients_are_right_with_gaps(name):
    model, _, point = case(name)
    sample = simulated(model, point, 150, seed=2, gaps=True)
    small = [p._replace(size=1e-3) for p in model.working]
    expected = numerical_scores(lambda rows: model.log_densities(rows, sample), small, point.working_params)[
        1
    ]
    found = model.densities_and_scores(point.working_params, sample)[1]
    for column, p in enumerate(model.working):
        if p.name != "lower":  # always held
            size = np.abs(expected[..., column]).max()
            assert found[..., column] == pytest.approx(expected[..., column], abs=2e-6 * size), p.name


@each_combination
def test_filtering_in_two_halves_equals_filtering_whole(name):
    model, _, point = case(name)
    sample = simulated(model, point, 120, seed=3, gaps=True)
    (state,) = model.states_after(point, sample[:60], [-1])
    halves = zip(model.filter(point, sample[:60]), model.filter(point, sample[60:], state), strict=True)
    for parts, whole in zip(halves, model.filter(point, sample), strict=True):
        assert np.concatenate(parts) == pytest.approx(whole, abs=1e-10)


@each_combination
def test_a_simulation_carries_what_the_filter_would(name):
    model, _, point = case(name)
    future = simulated(model, point, 50, seed=4, gaps=True).future
    first = model.initial_state(point, FIRST, DT)
    paths = model.simulate(Point.stack([point]), State.stack([first]), future, np.random.default_rng(4))
    sample = future.observed(np.append(FIRST, paths.rates[0, :-1]), paths.rates[0])
    assert model.states_after(point, sample, [-1], first)[0].carried == pytest.approx(paths.state.carried[0])


@each_combination
def test_the_next_density_is_the_filters(name):
    model, _, point = case(name)
    sample = simulated(model, point, 40, seed=5)
    states = State.stack(model.states_after(point, sample, [20, 38]))
    found = model.next_log_densities(Point.stack([point] * 2), states, sample.future[39:], sample.end[39])
    assert found[1] == pytest.approx(model.log_densities(point.working_params, sample)[39])
    assert not np.allclose(found[0], found[1])


@each_combination
def test_simulated_series_give_standard_normal_residuals(name):
    model, _, point = case(name)
    sample = simulated(model, point, 20_000, seed=6, gaps=True)
    residuals = normal_residuals(model, sample, point, model.infer(point, sample), seed=0)
    assert stats.kstest(special.ndtr(residuals), "uniform").pvalue > 1e-3
    for series in (residuals, residuals**2):
        assert abs(np.corrcoef(series[1:], series[:-1])[0, 1]) < 4 / np.sqrt(len(sample))


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] if ":" in name else []) for name in COMBINATIONS]
)
def test_the_parameters_are_recovered_by_mle_and_em(name):
    model, truth, point = case(name)
    # Under GARCH a regime's own sd shows only in long calms, so it takes longer to learn.
    sample = simulated(model, point, 8000 if "garch" in name and ":" in name else 2000, seed=8)
    rates = monthly(np.append(FIRST, sample.end))
    given = (
        {"regressors": {"z": rates.to_pandas() * 0 + np.append(0, sample.regressors)}} if " z" in name else {}
    )
    if model.regimes > 1:
        given["starts"] = 2
    lower = {"lower": truth["lower"]} if "floor" in name else {}
    mle, em = (rf.fit(rates, model.name, method, fix=lower, **given) for method in ("mle", "em"))
    assert mle.converged
    assert em.loglik == pytest.approx(mle.loglik, abs=1e-3)
    assert np.diff(em.loglik_trace).min(initial=0) > -1e-7
    gain = mle.loglik - model.loglik(point, sample)
    assert 0 < 2 * gain < stats.chi2.isf(1e-4, point.working_params.size + 2)
    table = mle.estimates()
    for column, p in enumerate(model.working):
        for regime, value in enumerate(point.working_params[:, column], 1):
            row = table.loc[p.name if p.name in table.index else f"{p.name}[{regime}]"]
            assert p.name == "lower" or abs(row["estimate"] - value) < 4 * row["stderr"], row.name


@each_combination
def test_the_two_forms_of_the_parameters_agree(name):
    model, _, point = case(name)
    params = model.to_params(point.working_params, DT)
    assert model.from_params(params, DT) == pytest.approx(point.working_params)
    for column, (first, second) in enumerate(zip(model.parameters, model.working, strict=True)):
        if first != second:
            tied = model.tied(column, params[0, column], point.working_params[0], DT)
            assert tied == pytest.approx(point.working_params[0, column])


@each_combination
def test_explosive_parameters_give_finite_paths(name):
    model, _, point = case(name)
    wild = {"rho": 1.2, "gamma": 3.0, "feedback": 50.0, "alpha": 1.0, "beta": 0.99, "nu": 2.05}
    rows = point.working_params.copy()
    for column, p in enumerate(model.working):
        rows[:, column] = wild.get(p.name, rows[:, column])
    future = replace(Future.regular(2000, DT, 1e-4), regressors=np.ones((2000, 1)))
    paths = model.simulate_histories(
        [Point(rows, point.transition)] * 20, FIRST, future, np.random.default_rng(7)
    )
    assert np.isfinite(paths.rates).all()
    assert paths.rates.min() > model.state_space(rows[0])[0]
