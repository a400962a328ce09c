"""Backtests: no look-ahead, and scores that match independent ones."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import ratefit as rf
from ratefit.estimation.forecasting.scores import NormalPrediction, diebold_mariano, sample_crps
from support import monthly, switching_series, us_fit, us_rates

FORECAST = ["mean", "lower", "upper"]


def of(result, model, horizon):
    return result.forecasts.xs((model, horizon), level=("model", "horizon")).droplevel("method")


@pytest.mark.parametrize(
    "reading", [{}, {"quote": "discount", "tenor": "3m"}], ids=["as quoted", "converted"]
)
@pytest.mark.parametrize("rolling", [False, True])
def test_altering_the_future_changes_no_forecast(rolling, reading):
    # A peg puts a regime on the floor that the quotes' rounding sets, and the other future is rounded finer.
    past = np.round(np.r_[np.full(25, 0.02), us_rates().values[100:135]], 4)
    futures = np.round(us_rates().values[135:175], 4), 0.1 + np.random.default_rng(0).random(40) / 50
    design = {"window": 50, "refit": 7, "horizons": [1, 3], "rolling": rolling, "paths": 200}
    series = [monthly(np.r_[past, future], **reading) for future in futures]
    one, other = (
        rf.backtest(rates, models="vasicek,vasicek:2", options={"starts": 4}, **design).forecasts[FORECAST]
        for rates in series
    )
    known = one.index.get_level_values("origin") <= series[0].index[len(past) - 1]
    assert series[0].tick != series[1].tick
    assert known.sum() == 11 * 2 * 3
    assert one[known].notna().all(axis=None)
    pd.testing.assert_frame_equal(one[known], other[known], check_exact=True)
    assert (one[~known] != other[~known]).all(axis=None)


@pytest.mark.parametrize("rolling", [False, True])
def test_vasiceks_forecasts_are_those_of_a_regression_on_the_window(rolling):
    r = us_rates().values[:130]
    result = rf.backtest(monthly(r), models="vasicek", window=120, refit=1, horizons=3, rolling=rolling)
    for origin, (_, found) in enumerate(of(result, "vasicek", 3).iterrows(), 119):
        used = r[origin - 119 if rolling else 0 : origin + 1]
        rho, intercept = np.polyfit(used[:-1], used[1:], 1)
        sd = np.std(used[1:] - rho * used[:-1]) * np.sqrt(1 + rho**2 + rho**4)
        mean = rho**3 * r[origin] + intercept * (1 + rho + rho**2)
        expected = [r[origin + 3], mean, stats.norm.logpdf(r[origin + 3], mean, sd)]
        assert list(found[["actual", "mean", "log_score"]]) == pytest.approx(expected, rel=1e-5)


def test_switching_log_scores_are_the_filters_even_across_a_gap():
    values = us_rates().values[280:340].copy()
    values[45] = np.nan
    rates, fit = monthly(values), us_fit("vasicek:2")
    fix = {**fit.ar.to_dict("list"), "transition": fit.transition.to_numpy().tolist()}
    result = rf.backtest(
        rates, models="vasicek:2", window=30, horizons=[1, 2], paths=20_000, options={"fix": fix}
    )
    name, held = result.table.index[-1][0], rf.fit(rates, "vasicek:2", fix=fix)
    np.testing.assert_allclose(of(result, name, 1)["log_score"], held.pointwise_loglik[29:], rtol=1e-10)

    (rho, intercept, sd), moves = fit.ar.to_numpy().T, fit.transition.to_numpy()
    weights = (held.filtered_probs.iloc[28].to_numpy() @ moves)[:, None] * moves
    means = np.outer(rho * values[29] + intercept, rho) + intercept
    density = np.sum(weights * stats.norm.pdf(values[31], means, np.sqrt(np.outer(sd, rho) ** 2 + sd**2)))
    assert of(result, name, 2)["log_score"].iloc[0] == pytest.approx(np.log(density), abs=0.03)
    across = of(result, "random walk", 1).eval("upper - lower").to_numpy()[14:16]
    assert across[1] / across[0] == pytest.approx(np.sqrt(2))


def test_crps_is_its_defining_integral():
    law, actual = stats.norm(0.03, 0.01), 0.047
    exact = integrate.quad(lambda x: law.cdf(x) ** 2, -0.1, actual)[0]
    exact += integrate.quad(lambda x: law.sf(x) ** 2, actual, 0.2)[0]
    _, lower, upper, log_score, crps = NormalPrediction(0.03, 0.01).scores(actual)
    assert [lower, upper, log_score, crps] == pytest.approx([*law.interval(0.95), law.logpdf(actual), exact])
    samples = np.sort(law.rvs((20_000, 5), random_state=0))
    assert np.mean([sample_crps(row, actual) for row in samples]) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize(("count", "horizon"), [(40, 1), (400, 1), (100, 12), (400, 12)])
def test_diebold_mariano_holds_its_size_on_overlapping_forecasts_and_has_power(count, horizon):
    rng = np.random.default_rng(0)
    noise = [
        np.convolve(rng.standard_normal(count + horizon - 1), np.ones(horizon), "valid") for _ in range(2000)
    ]
    assert np.mean([diebold_mariano(d, horizon)[1] < 0.05 for d in noise]) == pytest.approx(0.05, abs=0.02)
    statistics, pvalues = np.transpose(
        [diebold_mariano(d + 8 * horizon / count**0.5, horizon) for d in noise[:100]]
    )
    assert statistics.min() > 0
    assert np.mean(pvalues < 0.05) > 0.85


def test_the_summary_says_who_wins():
    rates = monthly(switching_series([0.3], [0.035], [0.003], [[1.0]], 200, seed=0))
    result = rf.backtest(rates, models="vasicek", horizons=1)
    assert "on RMSE vasicek beats the random walk (significantly)" in result.summary().notes[0]
    assert result.table["coverage"].iloc[1] == pytest.approx(0.95, abs=0.07)
    wrong = rf.backtest(
        rates, models="vasicek", horizons=1, options={"fix": {"rho": 0.3, "intercept": 0.045}}
    )
    assert "on RMSE the random walk wins (significantly)" in wrong.summary().notes[0]


def test_rates_that_a_model_cannot_have_are_counted_and_it_cannot_win():
    values = us_rates().values[:80].copy()
    values[60] = -0.001
    with pytest.warns(rf.FitWarning) as caught:
        result = rf.backtest(monthly(values), models="cir", window=40, refit=12, horizons=1, paths=200)
    row = result.table.iloc[1]
    assert (row["forecasts"], row["failures"], row["log_score"]) == (23, 17, -np.inf)
    assert "failed in 2 of 4 refits" in str(caught[0].message)
    assert "beats" not in str(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 5000}, "nothing to forecast"),
        ({"horizons": [0]}, "horizon"),
        ({"refit": 0}, "refit"),
        ({"options": {"strats": 1}}, "strats"),
        ({"models": "vasicek:2", "methods": "ols"}, "Every refit failed. ols cannot"),
    ],
)
def test_bad_designs_are_refused(options, message):
    with pytest.raises(rf.ModelError, match=message):
        rf.backtest(us_rates(), **options)
