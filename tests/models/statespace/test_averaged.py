from functools import cache

import numpy as np
import pytest
from scipy import stats

import ratefit as rf
from ratefit.estimation.results.result import solution_of
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Sample
from ratefit.models.registry import find_model
from support import monthly, us_fit, us_rates

NAME, DT = "vasicek+averaged", 1 / 12
TRUTH = {"kappa": 0.5, "theta": 0.05, "sigma": 0.015}
MONTHS = np.array([0, 1, 2, 5, 6, 8, 9, 10, 11, 20])
MEANS = 0.04 + 0.003 * np.sin(MONTHS)
SAMPLE = Sample.along(MEANS, np.diff(MONTHS), DT)


def point_at(kappa, theta=0.05, sigma=0.015):
    return Point(find_model(NAME).from_params(np.array([[kappa, theta, sigma]]), DT), np.ones((1, 1)))


def means_of_daily_rates(months, rng, kappa, theta, sigma, days=50):
    """A plain simulator that shares no code with ours."""
    from scipy import signal

    rho = np.exp(-kappa * DT / days)
    shocks = sigma * np.sqrt((1 - rho**2) / (2 * kappa)) * rng.standard_normal(months * days)
    return theta + signal.lfilter([1], [1, -rho], shocks).reshape(months, days).mean(axis=1)


@cache
def fitted():
    return rf.fit(monthly(means_of_daily_rates(2400, np.random.default_rng(0), **TRUTH)), NAME)


@pytest.mark.parametrize("kappa", [0.05, 1.0, 30.0])
def test_the_likelihood_is_that_of_the_dense_covariance(kappa):
    x, variance = kappa * DT, 0.015**2 / (2 * kappa)
    lags = np.abs(MONTHS[:, None] - MONTHS)
    covariance = variance * np.where(
        lags == 0, 2 * (x + np.expm1(-x)) / x**2, np.exp(-x * (lags - 1)) * (np.expm1(-x) / x) ** 2
    )
    whole = stats.multivariate_normal.logpdf(MEANS, np.full(len(MEANS), 0.05), covariance)
    given = stats.norm.logpdf(MEANS[0], 0.05, np.sqrt(covariance[0, 0]))
    assert find_model(NAME).loglik(point_at(kappa), SAMPLE) == pytest.approx(whole - given, abs=1e-6)


def test_without_reversion_the_changes_are_workings_moving_average():
    rates = MEANS[:8]
    covariance = 0.004**2 * (2 / 3 * np.eye(7) + (np.eye(7, k=1) + np.eye(7, k=-1)) / 6)
    point = Point(np.array([[1.0, 0.0, 0.004]]), np.ones((1, 1)))
    found = find_model(NAME).loglik(point, Sample.along(rates, np.ones(7), DT))
    assert found == pytest.approx(stats.multivariate_normal.logpdf(np.diff(rates), cov=covariance))


@pytest.mark.parametrize("kappa", [-0.3, 1e-9, 2.0])
def test_the_gradient_is_exact(kappa):
    model, point = find_model(NAME), point_at(kappa)
    loglik, gradient = model.loglik_and_gradient(point, SAMPLE)
    assert loglik == pytest.approx(model.loglik(point, SAMPLE))
    for found, move in zip(gradient.working_params[0], np.diag([1e-5, 1e-7, 1e-7]), strict=True):
        up, down = (point._replace(working_params=point.working_params + m) for m in (move, -move))
        slope = (model.loglik(up, SAMPLE) - model.loglik(down, SAMPLE)) / (2 * move.sum())
        assert found == pytest.approx(slope, rel=1e-5)


def test_filtering_in_two_halves_equals_filtering_whole():
    model, point = find_model(NAME), point_at(0.5)
    whole = model.pointwise_loglik(point, SAMPLE)
    (state,) = model.states_after(point, SAMPLE[:4], [-1])
    assert model.filter(point, SAMPLE[4:], state)[0] == pytest.approx(whole[4:])
    stacks = Point.stack([point]), state.stack([state])
    assert model.next_log_densities(*stacks, SAMPLE.future[4:5], MEANS[5]) == pytest.approx(whole[4])


def test_simulated_histories_have_standard_normal_residuals_across_gaps():
    model, point = find_model(NAME), point_at(3.0)
    paths = model.simulate_histories([point] * 600, 0.02, SAMPLE.future, np.random.default_rng(0)).rates
    samples = [Sample.along(np.append(0.02, path), SAMPLE.periods, DT) for path in paths]
    shocks = stats.norm.ppf([model.tail_probs(point.working_params, s)[0][:, 0] for s in samples])
    assert np.abs(shocks.mean(axis=0)).max() < 4 / np.sqrt(600)
    assert np.abs(np.cov(shocks.T) - np.eye(len(SAMPLE))).max() < 4 * np.sqrt(2 / 600)


def test_it_recovers_the_sigma_that_a_plain_fit_understates():
    fit = fitted()
    table = fit.estimates().loc[list(TRUTH)]
    assert ((table["estimate"] - list(TRUTH.values())).abs() < 3 * table["stderr"]).all()
    assert fit.residual_tests()["pvalue"].min() > 0.01
    assert rf.fit(fit.rates).params["sigma"] / fit.params["sigma"] == pytest.approx(0.81, abs=0.02)
    assert rf.fit(fit.rates, NAME, "em").loglik == pytest.approx(fit.loglik, abs=1e-5)


@pytest.mark.slow
def test_the_intervals_of_sigma_cover():
    rng = np.random.default_rng(0)
    fits = [rf.fit(monthly(means_of_daily_rates(240, rng, **TRUTH)), NAME) for _ in range(100)]
    rows = [fit.estimates().loc["sigma"] for fit in fits]
    covered = sum(row["lower"] < TRUTH["sigma"] < row["upper"] for row in rows)
    assert stats.binomtest(covered, len(rows), 0.95).pvalue > 0.01


def test_a_plain_fit_to_averages_warns_of_the_size_and_names_the_remedy():
    def warning(fit):
        return next((c.message for c in solution_of(fit).caveats if c.code == "averaged"), None)

    assert "too low" in warning(us_fit("vasicek"))
    assert NAME in warning(us_fit("vasicek"))
    assert "vasicek+ar1:2" in warning(us_fit("vasicek:2"))
    assert warning(us_fit(NAME)) is warning(us_fit("vasicek+ar1")) is None
    declared = rf.fit(rf.read_rates("us-tbill", start=1954, averaged=False))
    assert warning(declared) is None
    assert declared.params.equals(us_fit("vasicek").params)


def test_a_forecast_carries_on_the_move_within_the_last_period():
    rates = monthly([0.05, 0.05, 0.05, 0.05, 0.05, 0.05, 0.06])
    fit = rf.fit(rates, NAME, fix={"rho": 1, "intercept": 0, "sd": 0.004})
    table = fit.forecast(2, paths=100_000)
    # The changes are a moving average with the coefficient 2 - sqrt(3).
    assert table["mean"].to_numpy() == pytest.approx(0.06 + 0.01 * (2 - np.sqrt(3)), abs=6e-5)
    assert table["sd"][1] == pytest.approx(0.004 * np.sqrt((2 + np.sqrt(3)) / 6), rel=0.01)


def test_a_fit_is_priced_saved_backtested_and_studied(tmp_path):
    fit = rf.load(us_fit(NAME).save(tmp_path / "fit.json"))
    assert fit.to_dict() == us_fit(NAME).to_dict()
    by_hand = rf.price("vasicek", fit.params, rate=us_rates().values[-1], maturities=[1, 10])
    assert rf.price(fit, maturities=[1, 10]).to_dict()["yields"] == pytest.approx(by_hand.to_dict()["yields"])
    scores = rf.backtest(
        fitted().rates, models=[NAME, "vasicek"], window=2100, horizons=1, refit=300, paths=200
    )
    assert scores.table["log_score"].idxmax()[0] == NAME
    assert rf.study(NAME, TRUTH, sizes=120, replications=3, workers=1).runs["failures"].sum() == 0


@pytest.mark.slow
def test_the_posterior_agrees_with_the_maximum():
    fit = rf.fit(us_rates(), NAME, "bayes", draws=300, tune=200, chains=2)
    assert fit.diagnostics["divergences"] == 0
    assert fit.params["sigma"] == pytest.approx(us_fit(NAME).params["sigma"], rel=0.01)
