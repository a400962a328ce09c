"""`stationary=True`, under every estimator."""

import json

import numpy as np
import pytest
from scipy import optimize

import ratefit as rf
from ratefit.estimation.forecasting.forecast import make_forecast
from ratefit.estimation.results.result import solution_of
from ratefit.models.interface.parameters import Point
from ratefit.reports.sections.forecast import summarize_forecast
from support import monthly, run_command, us_fit, us_rates

pytestmark = pytest.mark.filterwarnings("ignore::ratefit.FitWarning")


def rising():
    """The unconstrained kappa is negative."""
    return rf.read_rates("us-tbill", start=1962, end="1969-12")


def slowest(rates):
    return np.log(2) / (rates.periods.sum() * rates.dt)


@pytest.mark.parametrize("method", ["mle", "em", "ols", "gmm", "euler", "bias-corrected"])
def test_every_estimator_keeps_the_half_life_within_the_sample(method):
    assert rf.fit(rising()).params["kappa"] < 0
    options = {"replications": 25} if method == "bias-corrected" else {}
    fit = rf.fit(rising(), "vasicek", method, stationary=True, **options)
    assert fit.ar["rho"] ** fit.nobs == pytest.approx(0.5, rel=1e-6)
    assert fit.long_run.stationary
    assert np.isnan(fit.stderr["kappa"])
    assert np.isfinite(fit.estimates().loc["intercept", "stderr"])


def test_the_constrained_maximum_and_its_cost_are_those_of_least_squares():
    rates = rising()
    rho = 0.5 ** (1 / (len(rates) - 1))
    residuals = rates.values[1:] - rho * rates.values[:-1]
    with pytest.warns(rf.BoundaryWarning, match="stationary costs .* holds rho at the limit"):
        fit = rf.fit(rates, stationary=True)
    np.testing.assert_allclose(fit.ar, [rho, residuals.mean(), residuals.std()], rtol=1e-7)
    assert fit.diagnostics["stationary_cost"] == pytest.approx(rf.fit(rates).loglik - fit.loglik, abs=1e-4)


def test_a_constraint_that_does_not_bind_changes_nothing():
    fit = rf.fit(us_rates(), stationary=True)
    np.testing.assert_allclose(fit.params, us_fit("vasicek").params, rtol=1e-6)
    assert fit.diagnostics["stationary_cost"] == pytest.approx(0, abs=1e-6)
    assert fit.warnings == us_fit("vasicek").warnings


@pytest.mark.parametrize("model", ["cir", "ckls", "exponential-vasicek", "logistic"])
def test_other_models(model):
    fit = rf.fit(rising(), model, stationary=True)
    assert fit.params["kappa"] >= slowest(fit.rates) * (1 - 1e-9)
    assert fit.long_run.stationary


def test_regimes(tmp_path):
    free, fit = us_fit("vasicek:2"), rf.fit(us_rates(), "vasicek:2", stationary=True)
    assert free.params["kappa"].min() < 0
    assert any("--stationary" in warning for warning in free.warnings)
    assert fit.converged
    assert fit.params["kappa"].min() == pytest.approx(slowest(fit.rates))
    assert fit.diagnostics["stationary_cost"] == pytest.approx(free.loglik - fit.loglik, abs=1e-3)
    assert rf.fit(us_rates(), "vasicek:2", "em", stationary=True).loglik == pytest.approx(
        fit.loglik, abs=1e-5
    )
    assert rf.load(fit.save(tmp_path / "fit.json")).to_dict() == fit.to_dict()
    assert 0 < rf.price(fit, maturities=30).prices.iloc[0] < 1


@pytest.mark.parametrize("parts", ["speed", "level", "speed+volatility", "level+speed", "volatility"])
def test_the_closed_form_update_is_the_constrained_maximum(parts):
    from ratefit.estimation.problem.series import SeriesProblem
    from ratefit.models.registry import find_model

    problem = SeriesProblem(rising(), find_model(f"vasicek:2:{parts}").with_options(stationary=True))
    model, layout, sample, constraints = problem.model, problem.layout, problem.sample, problem.constraints
    first = np.where(sample.end > sample.start, 0.9, 0.2)
    weights, statistics = np.column_stack([first, 1 - first]), model.sufficient_statistics
    sums, values = weights.T @ statistics.features(sample), constraints.guess.working_params
    for _ in range(200):
        values = statistics.maximize(sums, values, model.switches, constraints.lower, constraints.upper)
    assert constraints.allows(values)

    start, scales = (
        layout.to_vector(Point(values, constraints.guess.transition)),
        problem.scales(constraints.guess),
    )

    def loss(move):
        return -np.sum(weights * model.log_densities(layout.to_point(start + scales * move)[0], sample))

    bounds = optimize.Bounds((layout.lower - start) / scales, (layout.upper - start) / scales)
    assert optimize.minimize(loss, 0 * start, bounds=bounds).fun > loss(0 * start) - 1e-7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "merton"}, "merton has no kappa"),
        ({"fix": {"rho": 1}}, "needs rho to be at most"),
        ({"fix": {"kappa": 0.001}}, "needs rho to be at most"),
        ({"model": "cir", "fix": {"kappa": 0}}, "needs kappa to be at least"),
        ({"stationary": "yes"}, "true or false"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(rf.ModelError, match=message):
        rf.fit(us_rates(), **{"stationary": True} | options)


def test_the_command_line(capsys, monkeypatch):
    arguments = "fit us-tbill --start 1954 --model vasicek:2 --stationary --transitions continuous --json"
    outcome = run_command(capsys, monkeypatch, *arguments.split())
    assert '"stationary": true' in outcome.stdout
    assert '"transitions": "continuous"' in outcome.stdout


@pytest.mark.parametrize("command", ["forecast", "simulate"])
def test_the_commands_that_warn_of_an_explosion_take_its_cure(command, capsys, monkeypatch):
    arguments = f"{command} us-tbill --start 1962 --end 1969 --paths 100 --json".split()
    free, held = (run_command(capsys, monkeypatch, *arguments, *more) for more in ([], ["--stationary"]))
    fit = rf.fit(rising(), stationary=True)
    key, expected = "mean", fit.forecast(12, paths=100)["mean"]
    if command == "simulate":
        key, expected = "rates", fit.simulate(12, 100, seed=0).rates
    assert np.mean(json.loads(held.stdout)[key]) == pytest.approx(expected.to_numpy().mean())
    assert np.mean(json.loads(free.stdout)[key]) > np.mean(json.loads(held.stdout)[key])


def test_a_comparison_tells_the_two_apart():
    fits = [us_fit("vasicek"), rf.fit(us_rates(), stationary=True)]
    assert set(rf.compare(fits).to_dict()["ranking"]) == {"vasicek", "vasicek (stationary)"}
    assert solution_of(fits[1]).model.options == {"stationary": True}


def test_a_stationary_fit_keeps_its_meaning_for_thirty_years():
    free, held = us_fit("vasicek:2"), rf.fit(us_rates(), "vasicek:2", stationary=True)
    assert 120 < free.forecast(360, paths=2000).attrs["meaningless_from"]["bands"] < 360
    assert held.forecast(360, paths=2000).attrs["meaningless_from"] == {}


def test_a_meaningless_forecast_says_so_in_place_of_its_band():
    """From 5%, the mean is 0.05 * 1.01^step, which moves twice the highest rate in 139.3 steps."""
    rates = monthly(0.05 + 0.025 * np.linspace(1, 0, 100) ** 2)
    fit = rf.fit(rates, fix={"rho": 1.01, "intercept": 0.0, "sd": 0.001})
    with pytest.warns(rf.FitWarning, match=r"its mean from step 140.*--stationary"):
        forecast = make_forecast(fit, 200, paths=500)
    lost = forecast.to_dict()["meaningless_from"]
    assert lost["bands"] < lost["mean"] == 140
    text = " ".join(str(summarize_forecast(forecast)).split())
    assert "has no meaningful mean" in text
    assert "Its bands are meaningless from" in text
    assert f"{100 * forecast.table['97.5%'].iloc[-1]:.1f}" not in text
    assert fit.forecast(12, paths=500).attrs["meaningless_from"] == {}
