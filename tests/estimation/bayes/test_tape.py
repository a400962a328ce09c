"""The taped log-posterior is PyMC's own: the same value and gradient, whatever the model and its priors."""

from unittest import mock

import numpy as np
import pytest

import ratefit as rf
from ratefit.estimation.bayes import compat, tape, tape_writer
from ratefit.estimation.bayes.estimator import pymc_model_of
from ratefit.estimation.bayes.panel import PanelVariables
from ratefit.estimation.curve_methods import panel_problem
from ratefit.estimation.estimators.panels.search import search_panel
from ratefit.models.differences import central_jacobian

compat.arviz()

import pymc as pm  # noqa: E402
import pytensor.tensor as pt  # noqa: E402

from ratefit.estimation.bayes.density import Density, uncompiled  # noqa: E402
from ratefit.estimation.bayes.model import build_model  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore::ratefit.FitWarning")

OWN_PRIORS = {
    "rho": {"dist": "Beta", "alpha": 50, "beta": 1},
    "intercept": {"dist": "Laplace", "mu": 0, "b": 0.001, "upper": 0.01},
    "sd": {"dist": "HalfStudentT", "nu": 4, "sigma": 0.01},
}


def model_of(name, **options):
    """The graph that `fit` builds for itself, which is not moved to the maximum as a user's is."""
    with mock.patch("ratefit.fitting.pymc_model_of", lambda *given, started: pymc_model_of(*given)):
        return rf.pymc_model(rf.read_rates("us-tbill", start=1990, end=2007), name, **options)


def taped(model):
    density = Density(model)
    return density.taped(np.full(density.size, 0.1))


def assert_agrees_with_pymc(model, evaluate):
    with uncompiled():
        # `fit` gives its own starts. PyMC's is NaN where a prior's centre lies beyond the parameter's limit.
        centre = {name: np.nan_to_num(value) for name, value in model.initial_point(0).items()}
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
        ("dynamic-nelson-siegel", {"fix": {"mean": [0.06, None, None]}}),
        (
            "gaussian2",
            {"fix": {"kappa2": 0.7}, "priors": {"rho12": {"dist": "Uniform", "lower": -1, "upper": 1}}},
        ),
    ],
)
def test_a_panels_graph_is_taped_and_its_gradient_is_that_of_its_density(name, options):
    panel = rf.read_yields("us-treasury", start=1996, end=1999, quote="par")
    problem = panel_problem(panel, name, "bayes", options)
    best = search_panel(problem, 0, 1, tolerance=0.1).best.point
    form = PanelVariables(problem.near(best, options.get("priors", ())))
    density, rng = (
        Density(build_model(form, form.priors(options.get("priors", {})))),
        np.random.default_rng(0),
    )
    vectors = density.unconstrain(form.starts(best, rng), 256, rng)
    evaluate, scales = density.taped(vectors[0]), vectors.std(axis=0)
    slopes = central_jacobian(lambda at: evaluate(at)[0], vectors[0], 1e-4, np.diag(scales))
    assert evaluate(vectors[0])[1] * scales == pytest.approx(slopes, rel=1e-4, abs=1e-4)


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
    assert_agrees_with_pymc(model, taped(model))


def test_a_whole_number_among_the_parameters_is_a_number_and_not_a_slot():
    with model_of("vasicek") as model:
        joined = pt.concatenate([model["rho"][None], np.array([0, 3, 10**6, 1, 1]), np.array([True])])
        pm.Potential("view", pt.sum(pt.log1p(joined[4].set(0)[[1, 5]].set(2) * model["sd"])))
    assert_agrees_with_pymc(model, taped(model))


def test_a_failed_check_of_a_parameter_is_an_impossible_point():
    with model_of("vasicek") as model:
        pm.Potential("view", pm.logp(pm.Normal.dist(0, pm.Normal("signed")), model["rho"]))
    evaluate = taped(model)
    assert np.isfinite(evaluate(np.array([0, 0, 0, 1.0]))[0])
    assert evaluate(np.array([0, 0, 0, -1.0]))[0] == -np.inf


def test_a_tape_that_disagrees_with_pytensor_is_not_used(monkeypatch):
    monkeypatch.setitem(tape_writer._NATIVE, "Sub", tape.ADD)
    assert taped(model_of("vasicek")) is None


@pytest.mark.slow
def test_a_prior_that_the_tape_cannot_write_is_left_to_pytensor():
    model = model_of("vasicek", priors={"rho": {"dist": "SkewNormal", "mu": 1, "sigma": 0.5, "alpha": -2}})
    assert taped(model) is None
    assert_agrees_with_pymc(model, Density(model).compiled())
