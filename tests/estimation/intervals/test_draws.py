"""Draws of the parameters around an estimate, and the forecasts that carry them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import ratefit as rf
from ratefit.estimation.intervals.draws import _within_likelihood
from ratefit.estimation.results.result import solution_of
from support import monthly, shared_file, us_fit, us_rates


def quantity_draws(fit, count=2000):
    solution = solution_of(fit)
    return solution.problem.catalog.evaluate_all(solution.confidence.points(count, 0))


def test_the_draws_of_a_well_determined_fit_have_its_covariance():
    truth = {"kappa": 4, "theta": 0.05, "sigma": [0.005, 0.02], "generator": [[-1, 1], [2, -2]]}
    path = rf.simulate("vasicek:2", truth, rate=0.05, frequency="monthly", steps=4000, seed=0).rates[1]
    fit = rf.fit(monthly(path.to_numpy()), "vasicek:2", starts=4)
    draws = quantity_draws(fit, 1000)
    count = draws.shape[1]
    stderr = fit.estimates()["stderr"].to_numpy()[:count]
    assert_allclose(draws.std(axis=0), stderr, rtol=0.15)
    expected = fit.covariance().to_numpy()[:count, :count] / np.outer(stderr, stderr)
    assert_allclose(np.corrcoef(draws.T), expected, atol=0.15)


def test_kappas_draws_match_its_interval_and_never_explode():
    fit = us_fit("vasicek")
    kappa = quantity_draws(fit)[:, 0]
    assert kappa.min() > 0
    assert np.mean(kappa > fit.estimates().loc["kappa", "upper"]) == pytest.approx(0.025, abs=0.01)


def test_no_draw_is_more_explosive_than_the_estimate():
    fit = rf.fit(rf.read_rates("us-tbill", start=2010))
    kappa = quantity_draws(fit, 200)[:, 0]
    assert kappa.min() == pytest.approx(fit.params["kappa"])
    assert kappa.min() < 0 < kappa.max()


def test_draws_keep_what_is_fixed():
    draws = quantity_draws(rf.fit(us_rates(), fix={"theta": 0.04}), 50)
    assert_allclose(draws[:, 1], 0.04)
    assert draws[:, 0].std() > 0


def test_a_random_walks_forecast_gains_the_variance_of_its_drift():
    """After h steps it is h sd^2 (1 + h / n)."""
    rates = monthly(0.05 + 0.001 * np.random.default_rng(0).standard_normal(101).cumsum())
    fit = rf.fit(rates, "merton", errors="hessian")
    plain, wider = (fit.forecast(100, paths=500, parameter_uncertainty=each) for each in (False, True))
    assert_allclose(wider["sd"] / plain["sd"], np.sqrt(1 + plain.index / 100), rtol=0.06)
    assert (plain.attrs["parameter_uncertainty"], wider.attrs["parameter_uncertainty"]) == (False, True)


def test_a_floor_whose_width_is_barely_determined_leaves_the_bands_sound():
    """The reference averages over fits with the width held at the ends and the middle of its likely range."""
    path = shared_file("files/bcb_sgs1178_selic_daily.csv")
    rates = rf.read_rates(path, resample="monthly", start="1994-08", end="2004")

    def widths(**options):
        fit = rf.fit(rates, "vasicek+floor", **options)
        table = fit.forecast(60, paths=4000, parameter_uncertainty=True).loc[[1, 12, 60]]
        return (table["97.5%"] - table["2.5%"]).to_numpy()

    assert_allclose(widths(), np.mean([widths(fix={"width": each}) for each in (2, 4, 8)], axis=0), rtol=0.2)


def test_a_log_that_is_barely_determined_is_drawn_as_its_likelihood_says_on_the_steep_side():
    """The likelihood is normal in the parameter itself, which is 1 with a standard error of 2."""
    scores = np.array([[-2.0], [-1.0], [1.0], [2.0]])
    moves, _ = _within_likelihood(
        lambda move: -(np.expm1(move[0]) ** 2) / 8, np.array([[0.25]]), 2 * scores, np.array([[4.0]])
    )
    assert_allclose(moves[2:], np.log1p(2 * scores[2:]), rtol=0.02)
    assert_allclose(moves[:2], 2 * scores[:2])


def test_with_everything_fixed_there_is_no_uncertainty_to_add():
    fit = rf.fit(us_rates(), fix=dict(us_fit("vasicek").params))
    assert fit.forecast(3, paths=100, parameter_uncertainty=True).equals(fit.forecast(3, paths=100))


@pytest.mark.slow
def test_long_forecasts_cover_once_they_carry_the_uncertainty():
    """Five years ahead from ten of data, on 100 series. The error of a coverage is about 3 points."""
    covered = np.zeros(2)
    for seed in range(100):
        shocks = 0.002 * np.random.default_rng(seed).standard_normal(180)
        path = 0.05 + signal.lfilter([1], [1, -np.exp(-0.2 / 12)], shocks)
        fit = rf.fit(monthly(path[:120]))
        for at, uncertain in enumerate((False, True)):
            last = fit.forecast(60, paths=1000, parameter_uncertainty=uncertain).iloc[-1]
            covered[at] += last["2.5%"] <= path[-1] <= last["97.5%"]
    assert covered[0] < 85
    assert covered[1] >= 88
