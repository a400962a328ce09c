"""What runs compiled must agree with what runs in Python."""

import numpy as np
import pytest

import ratefit as rf
from ratefit.estimation.estimators.optimize import maximize_lbfgs
from ratefit.estimation.estimators.regimes import em
from ratefit.estimation.estimators.regimes.compiled_em import CompiledEM
from ratefit.estimation.estimators.regimes.gradient_em import GradientEM
from ratefit.estimation.estimators.regimes.starts import Starts
from ratefit.estimation.problem.regressors import with_given_regressors
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.registry import find_model


def bills(gaps=False):
    series = rf.read_rates("us-tbill", start=1960, end=2012).to_pandas()
    return rf.read_rates(series.drop(series.index[[50, 51, 300] if gaps else []]), units="decimal")


def start_of(problem):
    return Starts(problem, np.random.default_rng(0), balanced=True).fresh()


@pytest.mark.parametrize("name", ["vasicek:2", "cir:2", "ckls:2", "cir+ar1+garch:2"])
def test_a_kernel_gives_the_emissions_densities_and_scores(name):
    problem = SeriesProblem(bills(gaps=True), find_model(name, shift=0.002))
    model, sample = problem.model, problem.sample
    values = problem.constraints.guess.working_params.copy()
    values[1, 2] *= 3
    found = model.kernel(
        values, sample.start, sample.end, sample.periods, model.kernel_constants(sample.future)
    )
    densities, scores = model.densities_and_scores(values, sample)
    np.testing.assert_allclose(found[0], densities, 1e-9, 1e-9)
    sizes = np.abs(scores).max(axis=0)
    np.testing.assert_allclose(found[1] / sizes, scores / sizes, 0, 1e-5)


@pytest.mark.parametrize(
    ("name", "density", "fix"),
    [
        ("vasicek:2", None, {"theta": 0.05, "sigma": [0.004, None]}),
        ("vasicek:2", "euler", {"theta": 0.05}),
        ("cir:2", None, {"theta": 0.05}),
        ("ckls:2", None, {"sigma": [0.03, None]}),
    ],
)
def test_scoring_reaches_the_same_point_in_python(name, density, fix, monkeypatch):
    problem = SeriesProblem(bills(gaps=True), find_model(name, density=density), fix)
    start = start_of(problem)
    compiled = GradientEM(problem).maximize(start, 1e-8)
    monkeypatch.setattr(type(problem.model.emission), "scoring_kernels", None)
    plain = GradientEM(problem).maximize(start, 1e-8)
    assert compiled.loglik == pytest.approx(plain.loglik, abs=1e-5)
    assert compiled.point.working_params == pytest.approx(plain.point.working_params, rel=1e-2)


@pytest.mark.parametrize(
    ("name", "fix"),
    [
        ("vasicek:2", {}),
        ("vasicek+ar1:2", {"first_regime": 1}),
        ("vasicek:3:volatility", {}),
        ("vasicek:2", {"logit_intercept": [[0, -4], [-1, 0]], "logit_rate": [[0, 20], [-10, 0]]}),
    ],
)
def test_em_under_varying_transitions_rises_to_a_maximum(name, fix):
    problem = SeriesProblem(*with_given_regressors(bills(), find_model(name), None, "rate"), fix)
    start = start_of(problem)
    optimum = CompiledEM(problem).maximize(start, 1e-9, 1000)
    # The two extrapolate in different units, so only their first step is the same.
    plain = em.maximize_em(problem, em.forward_backward(problem), start, 0.0, 1)
    assert optimum.trace[:2] == pytest.approx(plain.trace[:2], abs=1e-8)
    assert np.diff(optimum.trace).min() > -1e-8
    assert problem.model.loglik(optimum.point, problem.sample) == pytest.approx(optimum.loglik, abs=1e-8)
    assert maximize_lbfgs(problem, optimum.point, 1e-9).loglik == pytest.approx(optimum.loglik, abs=1e-4)
