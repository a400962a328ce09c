"""The PyMC model against our own likelihood, and its posteriors against quadrature."""

import numpy as np
import pytest
from numba.core import event
from numpy.testing import assert_allclose
from scipy import stats

import ratefit as rf
from ratefit.estimation.bayes import compat, sampler
from ratefit.estimation.bayes.density import uncompiled
from support import monthly, switching_series, us_fit, us_rates, wilson_rates

QUICK = {"draws": 300, "tune": 300, "chains": 2}


def test_the_pymc_likelihood_and_its_gradient_are_ours():
    values = us_rates().values[:150].copy()
    values[[30, 70, 71]] = np.nan
    model = rf.pymc_model(monthly(values), "vasicek:2:level+volatility")
    with uncompiled():
        point = model.initial_point(0) | {"intercept_standardized__": np.array([0.5, -1.0])}
        named = model.replace_rvs_by_values(
            [model[name] for name in ("rho", "intercept", "sd", "transition")]
        )
        fix = dict(
            zip(
                ("rho", "intercept", "sd", "transition"),
                model.compile_fn(named, inputs=model.value_vars)(point),
                strict=True,
            )
        )
        loglik = model.compile_fn(model.observedlogp, inputs=model.value_vars)(point)
        logp, gradient = model.compile_logp(), model.compile_dlogp()(point)

    assert loglik == pytest.approx(
        rf.fit(monthly(values), "vasicek:2:level+volatility", fix=fix).loglik, rel=1e-12
    )
    slopes = []
    for variable in model.value_vars:
        at = point[variable.name]
        for nudge in 1e-7 * np.eye(at.size).reshape(-1, *at.shape):
            slopes.append(
                (logp(point | {variable.name: at + nudge}) - logp(point | {variable.name: at - nudge})) / 2e-7
            )
    assert_allclose(gradient, slopes, rtol=1e-4, atol=1e-4)


def test_pymcs_own_predictive_sampling_works():
    import pymc as pm

    model = rf.pymc_model(monthly(us_rates().values[:30]), "vasicek:2")
    with uncompiled():
        drawn = pm.draw(model["rate"], 3, random_seed=0)
    assert drawn.shape == (3, 29)
    assert np.isfinite(drawn).all()


@pytest.mark.parametrize(
    ("priors", "cause"),
    [
        ({"kappa": {"mu": 0}}, "has priors for rho, intercept, sd"),
        ({"rho": 3}, "must be like"),
        ({"rho": {"dist": "sample"}}, "no continuous PyMC distribution"),
        ({"rho": {"scale": 1}}, "Normal has no argument 'scale'"),
        ({"rho": {"sigma": -1}}, "Cannot draw from the priors"),
    ],
)
def test_bad_priors_name_their_cause(priors, cause):
    with pytest.raises(rf.ModelError, match=cause):
        rf.fit(us_rates(), method="bayes", priors=priors)


def test_a_pymc_model_of_other_rates_or_another_model_is_refused():
    model = rf.pymc_model(us_rates(), "vasicek:2")
    with pytest.raises(rf.ModelError, match="other rates"):
        rf.fit("us-fedfunds", "vasicek:2", "bayes", pymc_model=model)
    with pytest.raises(rf.ModelError, match="another model"):
        rf.fit(us_rates(), "vasicek:3", "bayes", pymc_model=model)


@pytest.mark.slow
@pytest.mark.parametrize("rates", [us_rates, wilson_rates])
def test_two_regimes_sample_soundly_at_the_defaults(rates):
    fit, mle = rf.fit(rates(), "vasicek:2", "bayes"), rf.fit(rates(), "vasicek:2", errors="hessian")
    found, groups = fit.diagnostics, compat.to_groups(fit.idata)
    assert (found["max_rhat"] <= 1.01, found["min_ess"] >= 400, found["divergences"]) == (True, True, 0)
    assert fit.converged
    assert (groups["posterior"]["sd"].diff("regime") > 0).all()
    assert (groups["prior"]["sd"].diff("regime") > 0).all()
    assert {"prior_predictive", "posterior_predictive", "log_likelihood", "observed_data"} <= set(groups)
    working = mle.estimates().filter(regex="^(rho|intercept|sd|transition)", axis=0)
    assert (
        (fit.estimates().loc[working.index, "estimate"] - working["estimate"]).abs() < working["stderr"]
    ).all()
    assert 0 < (fit.smoothed_probs - mle.smoothed_probs).abs().mean(axis=None) < 0.03


@pytest.mark.slow
def test_a_second_series_reuses_the_compiled_model_and_gets_its_own_answer():
    first = rf.fit(us_rates(), "vasicek:2", "bayes", seed=3, **QUICK)
    coarse = rf.read_rates("us-fedfunds", tick=0.005)  # its floor binds, and is not the first series'
    with event.install_recorder("numba:compile") as compilations:
        other = rf.fit(coarse, "vasicek:2", "bayes", **QUICK)
    assert not compilations.buffer
    assert 1 <= other.idata["posterior"]["sd"].min() / (0.005 / np.sqrt(12)) < 1.01
    assert other.loglik == pytest.approx(rf.fit(coarse, "vasicek:2").loglik, abs=1)
    assert rf.fit(us_rates(), "vasicek:2", "bayes", seed=3, **QUICK).to_dict() == first.to_dict()


@pytest.mark.slow
def test_a_posterior_with_a_fixed_theta_and_a_truncated_prior_equals_quadrature():
    values = switching_series([0.97], [0.0015], [0.003], [[1.0]], count=40, seed=4)
    priors = {"rho": {"mu": 0.9, "sigma": 0.1, "upper": 1}, "sd": {"dist": "HalfNormal", "sigma": 0.005}}
    fit = rf.fit(monthly(values), method="bayes", fix={"theta": 0.05}, priors=priors)

    rho, sd = np.meshgrid(np.arange(0.5005, 1, 0.001), np.linspace(0.001, 0.008, 400), sparse=True)
    log_density = stats.norm.logpdf(rho, 0.9, 0.1) + stats.halfnorm.logpdf(sd, scale=0.005)
    for start, end in zip(values[:-1] - 0.05, values[1:] - 0.05, strict=True):
        log_density = log_density + stats.norm.logpdf(end, rho * start, sd)
    weights = np.exp(log_density - log_density.max())
    weights /= weights.sum()
    for name, grid in (("rho", rho), ("sd", sd)):
        mean, draws = np.sum(weights * grid), fit.idata["posterior"][name]
        spread = np.sqrt(np.sum(weights * (grid - mean) ** 2))
        assert float(draws.mean()) == pytest.approx(
            mean, abs=4 * spread / np.sqrt(fit.diagnostics["min_ess"])
        )
        assert float(draws.std()) == pytest.approx(spread, rel=0.1)
    assert fit.params["theta"] == pytest.approx(0.05)
    assert np.isnan(fit.stderr["theta"])


@pytest.mark.slow
def test_an_extended_model_is_sampled_as_it_stands_and_is_not_taped(monkeypatch):
    import pymc as pm

    monkeypatch.delattr(sampler.Density, "taped")
    with rf.pymc_model(us_rates()) as model:
        belief = pm.Normal("belief", 0.95, 0.001)
        pm.Potential("expert", pm.logp(pm.Normal.dist(belief, 0.001), model["rho"]))
        pm.Deterministic("half_life", np.log(0.5) / pm.math.log(model["rho"]) / 12)
    fit = rf.fit(us_rates(), method="bayes", pymc_model=model, **QUICK)
    data = rf.fit(us_rates(), errors="hessian").estimates().loc["rho"]
    expected = np.average([data["estimate"], 0.95], weights=[data["stderr"] ** -2, 1 / 2e-6])
    assert fit.ar["rho"] == pytest.approx(expected, abs=1e-3)
    assert float(fit.idata["posterior"]["half_life"].median()) == pytest.approx(
        np.log(2) / fit.params["kappa"], rel=1e-3
    )


@pytest.mark.slow
def test_a_discrete_variable_has_the_posterior_that_quadrature_gives(tmp_path):
    import pymc as pm

    values = switching_series([0.97], [0.0015], [0.003], [[1.0]], count=40, seed=4)
    options = {"fix": {"theta": 0.05, "sd": 0.003}}
    with rf.pymc_model(monthly(values), priors={"rho": {"dist": "Flat"}}, **options) as model:
        view = pm.Bernoulli("view", 0.2)
        pm.Bernoulli("certain", 1 - 1e-12)
        pm.Potential("expert", pm.logp(pm.Normal.dist(0.85 + 0.1 * view, 0.05), model["rho"]))
    fit = rf.fit(monthly(values), method="bayes", pymc_model=model, chains=2, draws=2000, **options)

    rho = np.linspace(0.3, 1.5, 2000)
    likelihood = stats.norm.pdf(values[1:] - 0.05, rho[:, None] * (values[:-1] - 0.05), 0.003).prod(axis=1)
    weights = [0.8, 0.2] * stats.norm.pdf(rho[:, None], [0.85, 0.95], 0.05) * likelihood[:, None]
    chance, drawn = weights[:, 1].sum() / weights.sum(), fit.idata["posterior"]["view"]
    assert set(np.unique(drawn)) == {0, 1}
    error = np.sqrt(chance * (1 - chance) / fit.diagnostics["min_ess"])
    assert float(drawn.mean()) == pytest.approx(chance, abs=4 * error)
    assert fit.converged
    assert np.isnan(fit.idata["prior"]["rho"]).all()
    assert rf.load(fit.save(tmp_path / "fit.json")).idata["posterior"]["view"].equals(drawn)


@pytest.mark.slow
def test_too_few_draws_are_not_called_converged():
    with pytest.warns(rf.ConvergenceWarning, match="worth only"):
        assert not rf.fit(us_rates(), "vasicek:2", "bayes", draws=30, tune=100).converged


@pytest.mark.slow
def test_predictive_checks_pass_the_true_model_and_catch_fat_tails():
    values = switching_series([0.95], [0.0025], [0.003], [[1.0]], count=600, seed=5)
    assert (
        rf.fit(monthly(values), method="bayes", **QUICK)
        .predictive_checks()["pvalue"]
        .between(0.005, 0.995)
        .all()
    )
    assert us_fit("vasicek", "bayes").predictive_checks().loc["change_kurtosis", "pvalue"] == 0
