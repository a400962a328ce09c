"""`rf.pymc_model` under PyMC's own tools, and posteriors of constrained chains."""

import numpy as np
import pytest

import ratefit as rf
from ratefit.estimation.bayes import compat
from ratefit.estimation.bayes.modes import caveats_of_modes, unvisited_maxima
from ratefit.estimation.estimators.regimes.search import find_maximum
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import silent
from ratefit.models.registry import find_model

pytestmark = pytest.mark.filterwarnings("ignore::ratefit.FitWarning")


def recent():
    return rf.read_rates("us-tbill", start=2000)


@pytest.fixture
def pm():
    compat.arviz()
    import pymc

    from ratefit.estimation.bayes.density import uncompiled

    with uncompiled():
        yield pymc


@pytest.mark.parametrize(
    ("model", "options"),
    [("vasicek:2", {}), ("vasicek:2", {"stationary": True, "transitions": "continuous"}), ("cir", {})],
)
def test_pymcs_jittered_starts_are_near_the_maximum(pm, model, options):
    from pymc.initial_point import make_initial_point_fn

    built, best = rf.pymc_model(recent(), model, **options), rf.fit(recent(), model, **options).loglik
    start = make_initial_point_fn(model=built, jitter_rvs=set(built.free_RVs))
    loglik = built.compile_logp(built["rate"], jacobian=False)
    assert min(loglik(start(seed)) for seed in range(20)) > best - 30


def test_the_likelihood_is_pointwise_and_has_a_gradient(pm):
    with rf.pymc_model(recent(), "vasicek:2", stationary=True) as model:
        prior = compat.to_groups(pm.sample_prior_predictive(3, random_seed=1))["prior"]
        found = pm.compute_log_likelihood(compat.to_container({"posterior": prior}), progressbar=False)
    assert prior["rho"].max() < 1
    draw = {name: prior[name].to_numpy()[0, 0].tolist() for name in ("rho", "intercept", "sd", "transition")}
    expected = rf.fit(recent(), "vasicek:2", fix=draw).pointwise_loglik
    np.testing.assert_allclose(found["log_likelihood"]["rate"][0, 0], expected)

    point, logp, name = model.initial_point(), model.compile_logp(), model.rvs_to_values[model["rho"]].name
    moved = [logp(point | {name: point[name] + [step, 0]}) for step in (1e-5, -1e-5)]
    gradient = model.compile_dlogp([model["rho"]])(point)
    assert gradient[0] == pytest.approx((moved[0] - moved[1]) / 2e-5, rel=1e-4)


def test_a_maximum_that_the_draws_miss_is_reported():
    problem = SeriesProblem(rf.read_rates("us-tbill", start=1989, end=1992), find_model("vasicek:2"))
    found = find_maximum(problem, 0, None, silent)
    rng, layout = np.random.default_rng(0), problem.layout

    def around(point):
        vectors = layout.to_vector(point) + problem.scales(point) * rng.standard_normal((500, layout.size))
        return [problem.in_order(layout.to_point(vector)) for vector in vectors]

    gaps = unvisited_maxima(problem, found, around(found.best.point))
    assert gaps[0] == pytest.approx(found.best.loglik - found.rivals[0].loglik, abs=0.1)
    assert f"{gaps[0]:.1f}" in caveats_of_modes(gaps)[0].message
    everywhere = [draw for optimum in (found.best, *found.rivals) for draw in around(optimum.point)]
    assert unvisited_maxima(problem, found, everywhere) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"transitions": "continuous", "stationary": True},
        {"fix": {"transition": [[0.95, None], [None, None]], "first_regime": 2}},
    ],
)
def test_a_constrained_posterior(options, tmp_path):
    fit = rf.fit(recent(), "vasicek:2", "bayes", draws=300, tune=300, chains=2, **options)
    best, table = rf.fit(recent(), "vasicek:2", **options).estimates(), fit.estimates(0.99)
    for name in ("sd[1]", "sd[2]", "generator[2,1]"):
        assert table.loc[name, "lower"] < best.loc[name, "estimate"] < table.loc[name, "upper"]
    if "fix" in options:
        np.testing.assert_allclose(fit.idata["posterior"]["transition"][..., 0, 0], 0.95)
    else:
        assert fit.idata["posterior"]["rho"].max() ** fit.nobs <= 0.5
    assert rf.load(fit.save(tmp_path / "fit.json")).to_dict() == fit.to_dict()
    assert np.isfinite(rf.price(fit, maturities=2).yields).all()
