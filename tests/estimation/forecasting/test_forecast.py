"""Forecasts and scenario paths, against closed forms and enumeration."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ratefit as rf
from ratefit.estimation.problem.samples import later_dates
from ratefit.estimation.results.result import solution_of
from ratefit.models.registry import MODELS
from support import SAVED, monthly, us_fit, us_rates, wilson_rates

KAPPA, THETA = 0.4, 0.06
YEARS = np.arange(1, 37) / 12


def fixed(model, **params):
    return rf.fit(us_rates(), model, fix={"kappa": KAPPA, "theta": THETA, **params})


def reverting_mean():
    return THETA + (us_rates().values[-1] - THETA) * np.exp(-KAPPA * YEARS)


def assert_quantiles(table, cdf, paths=50_000):
    for p in (0.025, 0.25, 0.5, 0.975):
        assert np.abs(cdf(table[f"{100 * p:g}%"].to_numpy()) - p).max() < 4.5 * np.sqrt(p * (1 - p) / paths)


def test_vasicek_is_the_normal_law():
    table = fixed("vasicek", sigma=0.02).forecast(36, threshold=0.05)
    law = stats.norm(reverting_mean(), 0.02 * np.sqrt(-np.expm1(-2 * KAPPA * YEARS) / (2 * KAPPA)))
    np.testing.assert_allclose(table[["mean", "sd"]].T, [law.mean(), law.std()], rtol=1e-11)
    np.testing.assert_allclose(table["prob_above"], law.sf(0.05), atol=0.01)
    assert_quantiles(table, law.cdf)


def test_cir_is_the_noncentral_chi_square_law():
    table, decay = fixed("cir", sigma=0.1).forecast(36), np.exp(-KAPPA * YEARS)
    scale = 0.1**2 * (1 - decay) / (4 * KAPPA)
    law = stats.ncx2(4 * KAPPA * THETA / 0.1**2, us_rates().values[-1] * decay / scale, scale=scale)
    np.testing.assert_allclose(table[["mean", "sd"]].T, [law.mean(), law.std()], rtol=1e-10)
    assert_quantiles(table, law.cdf)


def test_a_model_without_polynomial_moments_is_simulated():
    fit = rf.fit(us_rates(), "exponential-vasicek")
    table = fit.forecast(6)
    mean, variance = MODELS["exponential-vasicek"].moments(fit.params.to_numpy(), us_rates().values[-1:], 0.5)
    assert not table.attrs["exact_moments"]
    assert table.loc[6, "mean"] == pytest.approx(mean[0], abs=4 * np.sqrt(variance[0] / 50_000))


def test_a_switching_forecast_is_the_mixture_over_every_regime_path():
    fit = us_fit("vasicek:2")
    (rho, intercept, sd), moves = fit.ar.to_numpy().T, fit.transition.to_numpy()
    weights, means, variances, lasts = [], [], [], []
    for path in itertools.product(range(2), repeat=5):
        mean, variance = fit.rates.values[-1], 0.0
        for i in path:
            mean, variance = rho[i] * mean + intercept[i], rho[i] ** 2 * variance + sd[i] ** 2
        first = fit.filtered_probs.iloc[-1].to_numpy() @ moves[:, path[0]]
        weights.append(first * np.prod([moves[pair] for pair in itertools.pairwise(path)]))
        means.append(mean), variances.append(variance), lasts.append(path[-1])
    weights, means, variances = map(np.array, (weights, means, variances))
    table = fit.forecast(5).tail(1)
    expected = [
        weights @ means,
        np.sqrt(weights @ (variances + means**2) - (weights @ means) ** 2),
        weights @ lasts,
    ]
    np.testing.assert_allclose(table[["mean", "sd", "regime_2"]].iloc[0], expected, rtol=1e-10)
    assert_quantiles(table, lambda x: weights @ stats.norm.cdf(x, means, np.sqrt(variances)))


@pytest.mark.parametrize("direction", [-1, 1])
def test_crossing_follows_sparre_andersens_law_across_blocks(direction, monkeypatch):
    monkeypatch.setattr("ratefit.models.regimes.origin._BLOCK", 150_000)
    walk = rf.fit(us_rates(), fix={"rho": 1, "intercept": 0, "sd": 0.002})
    table = walk.forecast(10, threshold=us_rates().values[-1] + direction * 1e-12)
    stays = stats.binom.pmf(table.index, 2 * table.index, 0.5)
    np.testing.assert_allclose(table["prob_crossed"], 1 - stays, atol=0.009)


def test_regimes_and_rates_carry_over_from_block_to_block(monkeypatch):
    monkeypatch.setattr("ratefit.models.regimes.origin._BLOCK", 60_000)
    fit = us_fit("vasicek:2")
    paths, table = fit.simulate(12, 20_000, seed=0), fit.forecast(12, paths=100)
    np.testing.assert_allclose((paths.regimes == 2).mean(axis=1), table["regime_2"], atol=0.014)
    np.testing.assert_allclose(paths.rates.std(axis=1), table["sd"], rtol=0.05)


def test_a_posterior_adds_the_spread_of_its_draws():

    fit = rf.load(SAVED / "v1-bayes.json")
    problem, means, variances = solution_of(fit).problem, [], []
    for point in solution_of(fit).points:
        fix = dict(zip(("rho", "intercept", "sd"), point.working_params.T, strict=True))
        fix |= {"transition": point.transition} if fit.regimes > 1 else {}
        fix = {name: np.squeeze(value) for name, value in fix.items()}
        last = rf.fit(problem.rates, fit.model, fix=fix).forecast(24, paths=100).iloc[-1]
        means.append(last["mean"]), variances.append(last["sd"] ** 2)
    last = fit.forecast(24, paths=100).iloc[-1]
    assert np.var(means) > 0
    assert [last["mean"], last["sd"] ** 2] == pytest.approx(
        [np.mean(means), np.mean(variances) + np.var(means)]
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", [*MODELS, "cir:2"])
def test_every_model_forecasts_what_it_simulates(model):
    fit = rf.fit(wilson_rates(), model, **({"starts": 4} if ":" in model else {}))
    table, paths = fit.forecast(6, paths=10_000), fit.simulate(6, 10_000, seed=1).rates
    assert np.abs((paths.mean(axis=1) - table["mean"]) / table["sd"]).max() < 0.06
    np.testing.assert_allclose(paths.std(axis=1), table["sd"], rtol=0.08)


def test_a_shifted_model_forecasts_the_rate_itself():
    low = monthly(us_rates().values[-200:] - 0.01)
    params = {"kappa": 0.3, "theta": 0.03, "sigma": 0.08}
    shifted = rf.fit(low, "cir", shift=0.01, fix=params).forecast(3)
    plain = rf.fit(monthly(low.values + 0.01), "cir", fix=params).forecast(3)
    np.testing.assert_allclose(shifted[["mean", "50%"]] + 0.01, plain[["mean", "50%"]], rtol=1e-9)


@pytest.mark.parametrize(
    ("step", "last", "expected"),
    [
        ("ME", "2023-01-31", ["2023-02-28", "2023-03-31"]),
        ("QS", "2023-10-01", ["2024-01-01", "2024-04-01"]),
        ("B", "2023-03-03", ["2023-03-06", "2023-03-07"]),
        ("W-FRI", "2023-03-03", ["2023-03-10", "2023-03-17"]),
    ],
)
def test_dates_carry_on(step, last, expected):
    series = pd.Series(us_rates().values[:30], pd.date_range(end=last, periods=30, freq=step))
    assert list(later_dates(rf.read_rates(series, units="decimal"), 2).strftime("%F")) == expected


@pytest.mark.parametrize(
    "options",
    [
        {"steps": 0},
        {"steps": 10**9},
        {"quantiles": [5]},
        {"quantiles": []},
        {"threshold": np.nan},
        {"paths": 1},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(rf.ModelError, match=next(iter(options))[:-1]):
        us_fit("vasicek").forecast(**options)


def test_a_threshold_in_percent_is_doubted_and_an_overflow_refused():
    with pytest.warns(rf.FitWarning, match="0.05 means 5%"):
        us_fit("vasicek").forecast(1, threshold=5)
    explosive = rf.fit(us_rates(), fix={"rho": 3, "intercept": 0, "sd": 0.002})
    for ask in (lambda: explosive.forecast(1000, paths=100), lambda: explosive.simulate(1000)):
        with pytest.raises(rf.ModelError, match="explosive"):
            ask()


def test_paths_from_given_parameters_follow_them():
    params = {"kappa": 1, "theta": 0.04, "sigma": [0.005, 0.02], "generator": [[-1, 1], [3, -3]]}
    found = rf.simulate("vasicek:2", params, 4, 20_000, rate=0.1, regime=2, frequency="quarterly", seed=0)
    np.testing.assert_allclose(
        found.rates.mean(axis=1), 0.04 + 0.06 * np.exp(-np.arange(1, 5) / 4), atol=3e-4
    )
    np.testing.assert_allclose(
        (found.regimes == 2).mean(axis=1), 0.25 + 0.75 * np.exp(-np.arange(4)), atol=0.014
    )


@pytest.mark.parametrize(
    ("model", "params", "options", "message"),
    [
        ("vasicek", {"kappa": 1}, {}, "theta and sigma"),
        ("vasicek:2", {"kappa": 1, "theta": 0.05, "sigma": 0.01}, {}, "generator"),
        ("vasicek", {"kappa": -1, "theta": 0.05, "sigma": 0.01}, {}, "Give a rate"),
        ("cir", {"kappa": 1, "theta": 0.05, "sigma": 0.1}, {"rate": -0.01}, "cannot start"),
        ("cir", {"kappa": 1, "theta": 0.05, "sigma": 0.1}, {"regime": 2}, "no regime 2"),
        ("cir", {"kappa": 1, "theta": 0.05, "sigma": 0.1}, {"frequency": "hourly"}, "frequency"),
        ("cir", {"kappa": 1, "theta": 0.05, "sigma": 0.1}, {"paths": 10**8}, "in parts"),
    ],
)
def test_incomplete_or_impossible_parameters_are_refused(model, params, options, message):
    with pytest.raises(rf.ModelError, match=message):
        rf.simulate(model, params, 5, **options)
