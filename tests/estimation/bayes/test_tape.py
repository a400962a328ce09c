"""The taped log-posterior is PyMC's own: the same value and gradient, whatever the model and its priors."""

import numpy as np
import pytest

import ratefit as rf
from ratefit.estimation.bayes import compat, tape, tape_writer

compat.arviz()

import pymc as pm  # noqa: E402
import pytensor.tensor as pt  # noqa: E402

from ratefit.estimation.bayes.density import Density, TapedDensity, uncompiled  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore::ratefit.FitWarning")

OWN_PRIORS = {
    "rho": {"dist": "Beta", "alpha": 50, "beta": 1},
    "intercept": {"dist": "Laplace", "mu": 0, "b": 0.001, "upper": 0.01},
    "sd": {"dist": "HalfStudentT", "nu": 4, "sigma": 0.01},
}


def model_of(name, **options):
    return rf.pymc_model(rf.read_rates("us-tbill", start=1990, end=2007), name, **options)


def density_of(model):
    density = Density(model)
    return density.function(np.full(density.size, 0.1))


def assert_agrees_with_pymc(model, evaluate):
    with uncompiled():
        centre = model.initial_point(0)
        expected = model.compile_fn([model.logp(), model.dlogp()], inputs=model.value_vars)
        rng = np.random.default_rng(0)
        for _ in range(3):
            point = {name: value + rng.normal(0, 0.3, value.shape) for name, value in centre.items()}
            vector = np.concatenate([point[model.rvs_to_values[rv].name].ravel() for rv in model.free_RVs])
            (value, gradient), (right_value, right_gradient) = evaluate(vector), expected(point)
            assert value == pytest.approx(float(right_value), rel=1e-12)
            np.testing.assert_allclose(gradient, right_gradient, 1e-8, 1e-8)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("vasicek", {}),
        ("vasicek:3", {}),
        ("vasicek:2:volatility", {"stationary": True, "transitions": "continuous"}),
        ("vasicek:2", {"fix": {"theta": 0.04, "sigma": [0.004, None]}}),
        ("vasicek:3", {"fix": {"transition": [[None, None, 0], [None] * 3, [0, None, None]]}}),
        ("vasicek:2", {"transition_regressors": "rate"}),
        ("vasicek:2", {"priors": OWN_PRIORS}),
        ("vasicek+floor+ar1+gas+t+rounded", {}),
        ("ckls+garch+t", {"stationary": True}),
        ("cir:2", {}),
        ("ckls", {"fix": {"sigma": 0.05}}),
        ("jacobi", {}),
    ],
)
def test_the_tape_gives_pymcs_value_and_gradient(name, options):
    model = model_of(name, **options)
    evaluate = density_of(model)
    assert isinstance(evaluate, TapedDensity)
    assert_agrees_with_pymc(model, evaluate)


def test_a_users_own_terms_are_taped_too():
    with model_of("vasicek:2") as model:
        view = pm.StudentT.dist(nu=4, mu=0.04, sigma=pm.HalfNormal("doubt", 0.01))
        pm.Potential("view", pm.logp(view, model["intercept"] / (1 - model["rho"])))
        pm.Potential("apart", -pt.abs(pt.max(model["sd"]) - pt.sqrt(pt.prod(model["sd"]))))
        pm.Potential("share", pt.special.log_softmax(100 * model["sd"])[0] * pt.sign(model["rho"][0]))
    evaluate = density_of(model)
    assert isinstance(evaluate, TapedDensity)
    assert_agrees_with_pymc(model, evaluate)


def test_a_failed_check_of_a_parameter_is_an_impossible_point():
    with model_of("vasicek") as model:
        pm.Potential("view", pm.logp(pm.Normal.dist(0, pm.Normal("signed")), model["rho"]))
    evaluate = density_of(model)
    assert np.isfinite(evaluate(np.array([0, 0, 0, 1.0]))[0])
    assert evaluate(np.array([0, 0, 0, -1.0]))[0] == -np.inf


def test_a_tape_that_disagrees_with_pytensor_is_not_used(monkeypatch):
    monkeypatch.setitem(tape_writer._NATIVE, "Sub", tape.ADD)
    monkeypatch.setattr(Density, "_compiled", lambda self, logp: "PyTensor")
    assert density_of(model_of("vasicek")) == "PyTensor"


@pytest.mark.slow
def test_an_operation_that_the_tape_lacks_is_left_to_pytensor():
    with model_of("vasicek") as model:
        pm.Potential("view", pt.arctan(model["rho"]))
    evaluate = density_of(model)
    assert not isinstance(evaluate, TapedDensity)
    assert_agrees_with_pymc(model, evaluate)
