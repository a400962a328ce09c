"""What a curve fit shares with a fit of a series: intervals, fixed values, priors and comparisons."""

import json
from functools import cache

import numpy as np
import pytest
from scipy import optimize, stats

import ratefit as rf
from ratefit.estimation.curve_methods import panel_problem
from ratefit.estimation.results.curve_result import fitted_of
from ratefit.models.differences import central_jacobian
from support import run_command

SHORT = {"draws": 300, "tune": 200, "chains": 2}


@cache
def treasury():
    return rf.read_yields("us-treasury", start=1994, end=2000, quote="par")


@cache
def fitted(model):
    return rf.fit_curve(treasury(), model, "mle", starts=1)


def test_the_table_has_every_parameter_and_its_intervals_stay_where_they_can_be():
    fit = fitted("gaussian2")
    table, covariance = fit.estimates(), fit.covariance()
    assert table["estimate"].tolist() == np.hstack([np.ravel(x) for x in fit.params.values()]).tolist()
    assert np.sqrt(np.diag(covariance)) == pytest.approx(table["stderr"].to_numpy(), nan_ok=True)
    level = table.loc["mean[level]"]
    assert level["upper"] - level["estimate"] == pytest.approx(stats.norm.ppf(0.975) * level["stderr"])
    widest = fit.estimates(1 - 1e-12)
    assert -1 < widest.loc["rho12", "lower"] < widest.loc["rho12", "upper"] < 1
    assert widest.loc["kappa1", "lower"] > 0
    assert np.isnan(table.loc["correlation[level,level]", "stderr"])
    assert (fit.aic, fit.bic) == pytest.approx([26 - 2 * fit.loglik, 13 * np.log(84) - 2 * fit.loglik])
    assert fit.pointwise_loglik.sum() == pytest.approx(fit.loglik)


def test_the_hessians_errors_are_those_of_the_likelihood_in_the_named_parameters():
    fit = rf.fit_curve(treasury(), "vasicek", "mle", errors="hessian")
    names = ["kappa", "theta", "sigma", "risk_neutral_theta", "noise"]
    best, steps = (np.array([table[name] for name in names]) for table in (fit.params, fit.stderr))
    model, sample = fitted_of(fit).model, fitted_of(fit).sample

    def loglik(at):
        kappa, theta, sigma, neutral, noise = best + steps * at
        vector = np.array([np.log(kappa), 100 * theta, np.log(sigma), 100 * kappa * neutral, np.log(noise)])
        return model.pointwise_loglik(vector, sample).sum()

    hessian = central_jacobian(lambda at: central_jacobian(loglik, at, 1e-3), np.zeros(5), 1e-3)
    wanted = np.linalg.inv(-hessian) * np.outer(steps, steps)
    assert np.sqrt(np.diag(wanted)) == pytest.approx(steps, rel=0.01)
    assert fit.covariance("sandwich").equals(fitted("vasicek").covariance())


def test_a_dates_intervals_are_students():
    fit = rf.fit_curve(treasury(), decay_bounds=1.5, date="1997-06")
    row, spare = fit.estimates().loc["beta0"], np.isfinite(fit.panel.values).sum() - 3
    assert row["upper"] - row["estimate"] == pytest.approx(stats.t.ppf(0.975, spare) * row["stderr"])
    assert rf.fit_curve(treasury()).estimates().index.names == ["date", "name"]
    assert fit.aic is None
    with pytest.raises(rf.ModelError, match="no likelihood"):
        fit.covariance()


@pytest.mark.parametrize(
    ("model", "method", "fix", "count"),
    [
        ("vasicek", "mle", {"kappa": 0.3}, 1),
        ("vasicek", "em", {"risk_price": 0}, 1),
        ("gaussian2", "mle", {"kappa2": 0.9, "mean": [0.06, None]}, 2),
        ("gaussian2", "mle", {"rho12": 0}, 1),
        ("gaussian2", "mle", {"correlation": [[1, 0], [0, 1]]}, 1),
        ("gaussian2", "mle", {"reversion": [[None, 0], [0, None]]}, 2),
    ],
)
def test_fixed_values_hold_at_the_maximum_that_a_constrained_optimiser_finds(
    model, method, fix, count, tmp_path
):
    fit, free = rf.fit_curve(treasury(), model, method, fix=fix, starts=1), fitted(model)
    for name, given in fix.items():
        held = ~np.isnan(given := np.array(given, float))
        assert np.asarray(fit.params[name])[held] == pytest.approx(given[held], abs=1e-9)
        assert np.isnan(np.asarray(fit.stderr[name])[held]).all()
    assert fit.to_dict()["parameter_count"] == free.to_dict()["parameter_count"] - count
    assert rf.load(fit.save(tmp_path / "fit.json")).to_dict() == fit.to_dict()

    problem, start = panel_problem(treasury(), model, "mle", {}), fitted_of(free).point
    scales = problem.scales(start)

    def loss(move):
        loglik, gradient = problem.loglik_and_gradient(start + scales * move)
        return free.loglik - loglik, -gradient * scales

    def misses(move):
        named = problem.model.named(start + scales * move)
        gaps = np.hstack([np.ravel(named[name] - np.array(given, float)) for name, given in fix.items()])
        return gaps[1:2] if "correlation" in fix else gaps[~np.isnan(gaps)]

    constraint = {"type": "eq", "fun": misses}
    peer = optimize.minimize(
        loss,
        0 * start,
        jac=True,
        method="SLSQP",
        constraints=constraint,
        options={"maxiter": 300, "ftol": 1e-9},
    )
    assert fit.loglik == pytest.approx(free.loglik - peer.fun, abs=0.01)


@pytest.mark.parametrize("model", ["vasicek", "gaussian2", "dynamic-nelson-siegel"])
def test_with_a_fits_own_params_fixed_the_likelihood_is_only_evaluated(model):
    again = rf.fit_curve(treasury(), model, "mle", fix=fitted(model).params)
    assert again.loglik == pytest.approx(fitted(model).loglik, abs=1e-4)
    assert again.aic == -2 * again.loglik


@pytest.mark.parametrize("method", ["least-squares", "mle"])
def test_a_potential_model_keeps_a_fixed_value(method):
    for model in ("potential-chain:2", "potential-exponential-linear"):
        fit = rf.fit_curve(treasury(), model, method, fix={"alpha": 0.07}, starts=1)
        assert fit.params["alpha"] == pytest.approx(0.07)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fix": {"kappa": 1}}, "no parameter 'kappa'. It has kappa1, kappa2"),
        ({"fix": {"kappa1": 0}}, "must be above 0.001"),
        ({"fix": {"mean": [1, 2, 3]}}, "one number, or 2 of them"),
        ({"fix": {"kappa1": 0.5, "kappa2": 0.2}}, "contradict"),
        ({"fix": {"rho12": 1.5}}, "pass one of the model's limits"),
        ({"fix": 3}, "must be a mapping"),
        ({"errors": "robust"}, "Unknown errors"),
        ({"priors": {}}, "has no option 'priors'"),
        ({"method": "bayes", "priors": {"kappa": {}}}, "takes no prior for 'kappa'"),
        ({"method": "bayes", "starts": 1, "priors": {"rho12": {"mu": 0}}}, "must be like"),
        ({"model": "svensson", "fix": {"tau1": 1}}, "It takes weights, constraints, decay_bounds"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(rf.ModelError, match=message):
        rf.fit_curve(treasury(), **{"model": "gaussian2"} | options)


def test_compare_ranks_curve_fits_and_tests_fixed_values(capsys, monkeypatch):
    free, held = fitted("gaussian2"), rf.fit_curve(treasury(), "gaussian2", fix={"rho12": 0}, starts=1)
    comparison = rf.compare([fitted("vasicek"), held, free])
    assert comparison.table["bic"].tolist() == sorted(fit.bic for fit in (fitted("vasicek"), held, free))
    (test,) = comparison.ratio_tests.itertuples()
    assert test.Index == ("gaussian2 (rho12 = 0)", "gaussian2")
    scale = (free.covariance("hac") / free.covariance("hessian")).loc["rho12", "rho12"]
    assert scale > 1
    assert test.pvalue == pytest.approx(stats.chi2.sf(2 * (free.loglik - held.loglik) / scale, 1))
    assert isinstance(comparison.fits[0], rf.CurveFit)
    assert "84 monthly curves" in str(comparison)
    for other, message in [
        (rf.fit_curve(treasury()), "no likelihood"),
        (rf.fit("us-tbill"), "different samples"),
        (rf.fit_curve(rf.read_yields("us-treasury", start=1994, end=2000), "vasicek", "mle"), "quote par"),
    ]:
        with pytest.raises(rf.ModelError, match=message):
            rf.compare([free, other])
    words = "compare us-treasury --start 1994 --end 2000 --models vasicek,gaussian2,svensson --json"
    record = json.loads(run_command(capsys, monkeypatch, *words.split()).stdout)
    assert (record["ranking"], record["failures"][0]["model"]) == (["gaussian2", "vasicek"], "svensson")


def test_the_pymc_models_density_is_the_likelihood_and_the_documented_priors():
    fit, model = fitted("vasicek"), rf.pymc_model(treasury(), "vasicek")
    from ratefit.estimation.bayes.density import uncompiled

    values = fit.params | {"drift": fit.params["kappa"] * fit.params["risk_neutral_theta"]}
    priors = {
        "kappa": stats.lognorm(1.5, scale=0.2),
        "theta": stats.norm(0.04, 0.1),
        "sigma": stats.lognorm(1.5, scale=0.01),
        "drift": stats.norm(0.01, 0.05),
        "noise": stats.lognorm(2, scale=0.001),
    }
    assert [variable.name for variable in model.free_RVs] == list(priors)
    with uncompiled():
        point = {
            model.rvs_to_values[rv].name: model.rvs_to_transforms[rv].forward(
                values[rv.name], *rv.owner.inputs
            )
            for rv in model.free_RVs
        }
        point = {name: x.eval() if hasattr(x, "eval") else x for name, x in point.items()}
        density = model.compile_logp(jacobian=False)(point)
    assert density == pytest.approx(
        fit.loglik + sum(law.logpdf(values[name]) for name, law in priors.items())
    )


def test_a_prior_on_any_quantity_gives_the_posterior_that_quadrature_does():
    held = {
        name: fitted("vasicek").params[name] for name in ("kappa", "sigma", "noise", "risk_neutral_theta")
    }
    prior = {"risk_price": {"dist": "Normal", "mu": 0.3, "sigma": 0.2}}
    fit = rf.fit_curve(treasury(), "vasicek", "bayes", fix=held, priors=prior, **SHORT)
    assert fit.to_dict()["priors"] == prior
    model, sample, vector = (
        fitted_of(fit).model,
        fitted_of(fit).sample,
        fitted_of(fitted("vasicek")).point.copy(),
    )
    grid, logs = np.linspace(-1, 1.5, 201), []
    for risk_price in grid:
        vector[1] = 100 * (held["risk_neutral_theta"] + risk_price * held["sigma"] / held["kappa"])
        logs.append(model.pointwise_loglik(vector, sample).sum() + stats.norm.logpdf(risk_price, 0.3, 0.2))
    weights = np.exp(logs - np.max(logs))
    mean = np.average(grid, weights=weights)
    sd, draws = np.average((grid - mean) ** 2, weights=weights) ** 0.5, fit.idata["posterior"]["risk_price"]
    assert float(draws.mean()) == pytest.approx(mean, abs=4 * sd / fit.diagnostics["min_ess"] ** 0.5)
    assert float(draws.std()) == pytest.approx(sd, rel=0.2)
    assert fit.idata["log_likelihood"]["yields"].shape == (2, 300, 84)
    assert len(rf.compare([fit, fitted("vasicek")]).loo) == 1
    assert len(rf.plot.posterior(fit)) == len(rf.plot.trace(fit)) == 2


@pytest.mark.slow
def test_a_users_term_in_the_pymc_model_moves_the_posterior():
    import pymc as pm

    with rf.pymc_model(treasury(), "vasicek") as model:
        pm.Normal("view", model["theta"], 1e-4, observed=0.08)
    rf.pymc_model(
        rf.read_yields("us-treasury", start=1995, end=2000), "vasicek"
    )  # which must not get in the way
    fit = rf.fit_curve(treasury(), "vasicek", "bayes", pymc_model=model, **SHORT)
    assert fit.idata["log_likelihood"].sizes["date"] == len(treasury())
    assert (fit.params["theta"], fit.stderr["theta"]) == pytest.approx((0.08, 1e-4), abs=3e-5)
    with pytest.raises(rf.ModelError, match="another model"):
        rf.fit_curve(treasury(), "vasicek", "bayes", pymc_model=model, fix={"kappa": 0.2})
    with pytest.raises(rf.ModelError, match="of your own"):
        fit.update(treasury(), refit=True)
