"""The EM gradient algorithm must stop where L-BFGS does, by itself, and within the constraints."""

import numpy as np
import pytest
import scipy

import ratefit as rf
from ratefit.estimation.estimators.optimize import maximize_lbfgs
from ratefit.estimation.estimators.regimes import gradient_em, scoring_steps
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.models.interface.parameters import Point
from ratefit.models.registry import find_model


def bills_with_gaps():
    bills = rf.read_rates("us-tbill", start=1960, end=2000).to_pandas()
    return rf.read_rates(bills.drop(bills.index[[50, 51, 300]]), units="decimal")


@pytest.mark.parametrize(
    ("model", "fix"),
    [
        ("vasicek:2", {}),
        ("vasicek:2:volatility", {}),
        ("vasicek:2", {"theta": 0.05}),
        ("vasicek:2", {"kappa": 0.2, "sigma": [0.007, None]}),
        ("vasicek:2", {"rho": 1, "transition": [[0.95, 0.05], [0.1, 0.9]]}),
        ("cir:2", {}),
        ("ckls:2", {"sigma": [0.06, None]}),
        ("logistic:2", {}),
    ],
)
def test_it_reaches_a_maximum_of_the_likelihood_unaided(model, fix, monkeypatch):
    problem = SeriesProblem(bills_with_gaps(), find_model(model), fix)
    monkeypatch.setattr(gradient_em, "maximize_lbfgs", pytest.fail)
    ascent = gradient_em.GradientEM(problem)
    wild = np.abs(problem.sample.end - problem.sample.start) > problem.sample.typical_change
    values = ascent.fit_weighted(np.column_stack([~wild, wild]).astype(float))
    start = problem.layout.constrain(Point(values, np.array([[0.9, 0.1], [0.3, 0.7]])))
    optimum = ascent.maximize(start, 1e-7)
    assert np.diff(optimum.trace).min() > -1e-6
    assert problem.layout.constrain(optimum.point).working_params == pytest.approx(
        optimum.point.working_params
    )
    assert problem.model.loglik(optimum.point, problem.sample) == pytest.approx(optimum.loglik, abs=1e-8)
    assert maximize_lbfgs(problem, optimum.point, 1e-9).loglik == pytest.approx(optimum.loglik, abs=1e-4)


def test_lbfgs_takes_over_where_the_information_misleads(monkeypatch):
    problem = SeriesProblem(bills_with_gaps(), find_model("vasicek:2"), {})
    values = problem.constraints.guess.working_params * [[1, 1, 0.5], [1, 1, 2]]
    start = Point(values, np.array([[0.9, 0.1], [0.3, 0.7]]))
    expected = gradient_em.GradientEM(problem).maximize(start, 1e-7).loglik
    kernel, terms, levels = problem.model.emission.information_on(problem.sample)
    monkeypatch.setattr(
        problem.model.emission, "information_on", lambda sample: (kernel, terms / 1e3, levels)
    )
    assert gradient_em.GradientEM(problem).maximize(start, 1e-7).loglik == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("least", [-np.inf, 0.0, -0.1])
def test_the_step_maximises_the_quadratic_within_a_limit(least):
    rng = np.random.default_rng(0)
    root, target = rng.standard_normal((5, 3)), -rng.random(5)
    target += root @ [-1, 0, 0]
    lower, upper = np.array([least, -np.inf, -np.inf]), np.full(3, np.inf)
    arrays = (root.T @ target)[None], (root.T @ root)[None], np.eye(3)[:, None].copy()
    expected = scipy.optimize.lsq_linear(root, target, (lower, upper), "bvls").x
    assert scoring_steps.newton_step(*arrays, lower, upper) == pytest.approx(expected, abs=1e-6)
