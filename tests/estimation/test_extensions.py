"""What a user does with a fit that has extensions."""

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import stats

import ratefit as rf
from ratefit.estimation.bayes.series import SeriesVariables
from ratefit.estimation.estimators.regimes import em
from ratefit.estimation.results.result import solution_of
from ratefit.models.interface.parameters import Point
from support import monthly, shared_file, us_fit, us_rates, wilson_rates

FLOOR_MODEL = "vasicek+floor+ar1+gas+t+rounded"
SHADOW = {"kappa": 0.2, "theta": 0.01, "sigma": 0.015, "lower": 0.0, "width": 0.02}
FIRM = {"value": 150, "firm_volatility": 0.2, "barrier": 75}


def euro_rates(**options):
    """They fell below -0.25% in 2015, and went on to -0.9%."""
    return rf.read_rates(shared_file("euro_3m_daily.csv"), resample="monthly", **options)


def with_gaps():
    rates = us_rates().to_pandas()
    return rf.read_rates(rates.drop(rates.index[[50, 51, 200, 400, 401, 402]]), units="decimal")


def test_the_floor_model_reaches_its_prototypes_likelihood_and_stays_sane_for_thirty_years():
    fit = us_fit(FLOOR_MODEL)
    assert fit.loglik == pytest.approx(4087.4, abs=0.05)
    last = fit.forecast(360, paths=4000).iloc[-1]
    assert fit.params["lower"] < last["2.5%"] < 0.01 < 0.1 < last["97.5%"] < 0.35


@pytest.mark.slow
def test_the_floor_models_posterior_converges_on_the_bills():
    posterior, mle = rf.fit(us_rates(), FLOOR_MODEL, "bayes"), us_fit(FLOOR_MODEL)
    assert posterior.diagnostics["max_rhat"] <= 1.01
    assert posterior.diagnostics["divergences"] == 0
    working = ["rho", "intercept", "sd", "width", "phi1", "alpha", "beta", "nu"]
    found, expected = posterior.estimates().loc[working], mle.estimates().loc[working]
    assert ((found["estimate"] - expected["estimate"]).abs() < found["stderr"]).all()


@pytest.mark.parametrize("model", ["vasicek+ar3", "vasicek+ar2:2"])
def test_the_forward_only_filter_has_the_sums_of_forward_backward(model, monkeypatch):
    monkeypatch.setattr(em, "_BATCH", 300)
    rates = with_gaps()
    wave = pd.Series(np.sin(np.arange(len(rates))), rates.index, name="wave")
    solution = solution_of(rf.fit(rates, model, regressors=wave, starts=2))
    found, expected = (
        step(solution.problem)(solution.point) for step in (em.forward_only, em.forward_backward)
    )
    order = np.argsort(found.gap_lengths)
    assert found.loglik == pytest.approx(expected.loglik)
    assert found.sums[order] == pytest.approx(expected.sums, rel=1e-8, abs=1e-14)


@pytest.mark.parametrize("model", [FLOOR_MODEL, "cir+ar2+garch", "vasicek+averaged", "vasicek+ar1+garch:2"])
def test_the_online_filter_goes_on_as_a_whole_run_would(model):
    early, whole = (rf.read_rates("us-tbill", start=1985, end=end) for end in (2000, 2007))
    fit = rf.fit(early, model, starts=2)
    running = fit.online()
    for rate in whole.values[len(early) :]:
        running.update(rate)
    solution = solution_of(fit)
    held = dict(
        zip((p.name for p in solution.model.working), solution.point.working_params.T.tolist(), strict=True)
    )
    held |= {"transition": fit.transition.to_numpy()} if fit.regimes > 1 else {}
    assert running.loglik == pytest.approx(rf.fit(whole, model, fix=held).loglik)


def test_the_online_filter_follows_varying_transitions_over_a_gap():
    rates = with_gaps()
    wave = pd.Series(np.sin(np.arange(len(rates))), rates.index, name="wave")
    held = {"rho": 0.99, "intercept": 0.0005, "sd": [0.001, 0.006], "phi1": 0.3}
    slopes = {"intercept": (-3, -2), "rate": (20, -10), "wave": (0.5, 1)}
    held |= {f"logit_{name}": [[0, up], [down, 0]] for name, (up, down) in slopes.items()}
    early, whole = (
        rf.fit(
            rf.read_rates(part, units="decimal"),
            "vasicek+ar1:2",
            transition_regressors=["rate", wave],
            fix=held,
        )
        for part in (rates.to_pandas()[:390], rates.to_pandas()[:410])
    )
    running = early.online()
    for at in range(390, 410):
        running.update(
            rates.values[at], periods=int(rates.periods[at - 1]), regressors={"wave": wave.iloc[at]}
        )
    assert running.loglik == pytest.approx(whole.loglik, abs=1e-8)
    assert running.filtered_probs.to_numpy() == pytest.approx(whole.filtered_probs.to_numpy()[-1])
    with pytest.raises(rf.ModelError, match="no finite set of sums"):
        running.reestimate()


def test_the_online_filter_reestimates_lags_as_a_new_fit_would():
    early = rf.read_rates("us-tbill", start=1954, end=1990)
    running = rf.fit(early, "vasicek+ar2").online()
    running.update(us_rates().values[len(early) :])
    assert dict(running.reestimate()) == pytest.approx(dict(us_fit("vasicek+ar2").params))


@pytest.mark.parametrize("model", ["vasicek+floor", FLOOR_MODEL])
def test_forecasts_go_on_after_the_floor_is_broken(model):
    rates, early = euro_rates(), euro_rates(end=2013)
    running = rf.fit(early, model).online()
    assert rates.values.min() < running.params["lower"]
    with pytest.warns(rf.DataWarning, match="reaches the model's floor"):
        running.update(rates.values[len(early) :])
    assert np.isfinite(running.loglik)

    backtest = rf.backtest(
        rates, models=model, window=len(early), refit=1000, horizons=1, paths=200, workers=1
    )
    scored = backtest.forecasts.loc[model]
    assert np.isfinite(scored[["mean", "crps", "log_score"]]).all(axis=None)
    assert scored["mean"].min() < -0.005


def test_extensions_are_tested_within_the_models_that_hold_them():
    names = ["vasicek", "vasicek+ar1", "vasicek+ar3", "vasicek+garch", "vasicek+floor+gas+t", "vasicek+floor"]
    others = ["vasicek+rounded", "vasicek+averaged", "cir", "cir+t", "ckls+t"]
    tests = rf.compare([us_fit(name) for name in names + others]).ratio_tests
    assert dict(
        zip(tests.index, zip(tests["df"], tests["irregular"].fillna(""), strict=True), strict=True)
    ) == {
        ("vasicek", "vasicek+ar1"): (1, ""),
        ("vasicek", "vasicek+ar3"): (3, ""),
        ("vasicek+ar1", "vasicek+ar3"): (2, ""),
        ("cir+t", "ckls+t"): (1, ""),
        ("vasicek", "ckls+t"): (2, "boundary"),
        ("vasicek", "vasicek+garch"): (2, "boundary"),
        ("vasicek", "vasicek+floor"): (1, "boundary"),
        ("vasicek", "vasicek+floor+gas+t"): (4, "boundary"),
        ("vasicek+floor", "vasicek+floor+gas+t"): (3, "boundary"),
    }
    gain = us_fit("vasicek+ar3").loglik - us_fit("vasicek+ar1").loglik
    assert tests.loc[("vasicek+ar1", "vasicek+ar3"), "pvalue"] == pytest.approx(stats.chi2.sf(2 * gain, 2))


def test_floors_at_different_levels_are_not_nested():
    lower = rf.fit(us_rates(), "vasicek+floor", fix={"lower": -0.01, "rho": 0.99})
    assert rf.compare([lower, us_fit("vasicek+floor"), us_fit(FLOOR_MODEL)]).ratio_tests.empty


def test_a_test_on_a_boundary_is_bootstrapped():
    rates = rf.read_rates("us-tbill", start=1990, end=2005)
    found = rf.compare(rates, models="vasicek,vasicek+t", bootstrap=19, workers=1).ratio_tests.iloc[0]
    assert (found["law"], found["pvalue"], found["failures"]) == ("bootstrap", 1 / 20, 0)


def test_a_study_holds_the_floor_where_the_truth_has_it():
    study = rf.study("vasicek+floor", SHADOW, sizes=600, replications=30, workers=1)
    table = study.table.loc[600, "mle"]
    assert "lower" not in table.index
    assert (table.loc[["width", "sigma"], "coverage"] >= 0.8).all()


def test_a_study_of_a_rounded_fit_rounds_its_series():
    """The scale is a quarter of the tick, so unrounded series would give a far smaller error."""
    rates = monthly(0.03 + 0.0025 * np.random.default_rng(0).integers(-2, 3, 400), tick=0.0025)
    held = {"rho": 0.9, "intercept": 0.003, "sd": 0.0006}
    study = rf.study(
        rf.fit(rates, "vasicek+rounded", fix=held), options={"fix": {"rho": 0.9}}, replications=20, workers=1
    )
    errors = study.replications.xs("sd", level="parameter")["stderr"]
    assert errors.median() > 1.3 * held["sd"] / np.sqrt(2 * len(rates))


def test_rounded_paths_land_exactly_on_the_quotes():
    paths = us_fit(FLOOR_MODEL).simulate(50, 20, seed=0).rates.to_numpy()
    assert (paths == paths.round(4)).all()


@pytest.mark.parametrize(
    ("model", "params"),
    [
        ("vasicek+floor", SHADOW),
        ("vasicek+floor:2", SHADOW | {"sigma": [0.005, 0.03], "generator": [[-0.5, 0.5], [1, -1]]}),
    ],
)
def test_a_floors_bonds_are_those_of_its_own_paths_and_no_yield_is_below_it(model, params):
    start = {"rate": 0.002} | ({"regime": 2} if ":" in model else {})
    paths = rf.simulate(model, params, 5 * 52, 4000, frequency="weekly", seed=0, **start).rates.to_numpy()
    discounts = np.exp(-5 * (paths.sum(axis=1) + (start["rate"] - paths[:, -1]) / 2) / paths.shape[1])
    price = rf.price(model, params, maturities=5, **start).prices.iloc[0]
    assert price == pytest.approx(discounts.mean(), abs=4 * stats.sem(discounts))

    pressed = params | {"theta": -0.2, "kappa": 1.0}
    assert (rf.price(model, pressed, maturities=[0.25, 5, 30], **start).yields > 0).all()
    worthless = rf.price(model, pressed, maturities=3, option="floor", strike=-1e-4, **start)
    assert worthless.option_prices.iloc[0] == pytest.approx(0, abs=1e-9)


def test_a_floor_far_below_the_rates_leaves_vasiceks_options_and_default_risk():
    vasicek = {"kappa": 0.3, "theta": 0.05, "sigma": 0.01}
    cases = [("vasicek", vasicek), ("vasicek+floor", vasicek | {"lower": -0.1, "width": 1e-4})]
    calls = [rf.price(*case, rate=0.04, maturities=5, option="call", strike=0.82, expiry=1) for case in cases]
    assert calls[1].option_prices.iloc[0] == pytest.approx(calls[0].option_prices.iloc[0], rel=1e-3)
    risks = [rf.default_risk(*case, rate=0.04, correlation=-0.3, horizons=5, **FIRM) for case in cases]
    assert risks[1].probabilities.iloc[0] == pytest.approx(risks[0].probabilities.iloc[0], abs=2e-3)


def test_a_named_floor_is_priced_at_the_level_that_it_is_simulated_at():
    params = {name: value for name, value in SHADOW.items() if name != "lower"}
    default, given = (rf.price("vasicek+floor", p, rate=0.01) for p in (params, params | {"lower": -0.0025}))
    assert default.prices.equals(given.prices)


@pytest.mark.parametrize(
    ("model", "nearest"),
    [(FLOOR_MODEL, r"vasicek\+floor\."), ("cir+t", r"cir\."), ("vasicek+ar1:2", r"vasicek:2\.")],
)
def test_a_model_in_discrete_time_names_the_nearest_that_has_prices(model, nearest):
    for use in (rf.price, lambda fit: rf.default_risk(fit, **FIRM)):
        with pytest.raises(rf.ModelError, match=f"only in discrete time.* is {nearest}"):
            use(us_fit(model))


def test_a_forecast_leaves_out_a_moment_that_does_not_exist():
    held = {"rho": 0.98, "intercept": 0.001, "sd_at_5pct": 0.001, "gamma": 1.5, "nu": 4.0}
    with pytest.warns(rf.FitWarning, match="no sd from step 3, and no mean from step 5"):
        table = rf.fit(us_rates(), "ckls+t", fix=held).forecast(6, paths=500)
    assert table["sd"].notna().tolist() == [True] * 2 + [False] * 4
    assert table["mean"].notna().tolist() == [True] * 4 + [False] * 2


@pytest.mark.parametrize("fix", [{}, {"alpha": 0.25}, {"alpha": 0.4}, {"beta": 0.9}])
def test_stationary_keeps_garch_stable_whatever_is_fixed(fix):
    params = rf.fit(us_rates(), "vasicek+garch", stationary=True, fix=fix).params
    assert 0.99 < params["alpha"] + params["beta"] < 1


@pytest.mark.parametrize(
    ("lower", "message"),
    [([0, -0.01], "at one number"), ([0, None], "at one number"), (0.01, r"fails at 1954-02 \(0.97%\)")],
)
def test_an_impossible_floor_is_refused(lower, message):
    with pytest.raises(rf.ModelError, match=message):
        rf.fit(us_rates(), "vasicek+floor:2", fix={"lower": lower})


def test_a_floor_given_in_percent_brings_a_warning():
    with pytest.warns(rf.FitWarning, match="The floor is at -25% a year"):
        rf.fit(us_rates(), "vasicek+floor", fix={"lower": -0.25})


@pytest.mark.parametrize("model", ["vasicek+garch:2", "vasicek+ar1+garch+t:2"])
def test_regimes_count_in_order_of_volatility_under_a_moving_scale(model):
    """In these fits the wilder regime has the smaller sigma."""
    fit = rf.fit(wilson_rates(), model, starts=10)
    sizes, weights = np.abs(np.diff(fit.rates.values)), fit.smoothed_probs.to_numpy()[-fit.nobs :]
    calm, wild = sizes @ weights / weights.sum(axis=0)
    assert calm < wild
    assert fit.params["sigma"].is_monotonic_decreasing


def test_rounded_residuals_follow_the_fits_seed():
    first, same, other = (rf.fit(us_rates(), FLOOR_MODEL, seed=seed).residuals for seed in (1, 1, 2))
    assert first.equals(same)
    assert 0.95 < first.corr(other) < 0.9999


@pytest.mark.parametrize("options", [{}, {"transitions": "continuous"}, {"transition_regressors": "rate"}])
def test_draws_whose_labels_have_swapped_are_put_back(options):
    solution = solution_of(rf.fit(wilson_rates(), "vasicek+garch:2", starts=2, **options))
    problem, point, chain = solution.problem, solution.point, solution.model.transitions
    swapped = Point(point.working_params[::-1], chain.permuted(point.transition, np.array([1, 0])))
    working_params, transitions = Point.stack([point, swapped])
    drawn = {
        p.name: (("draw", "regime"), working_params[..., at]) for at, p in enumerate(problem.model.working)
    }
    group = xarray.Dataset(drawn | {chain.variable: (("draw", "row", "column"), transitions)})
    variables = SeriesVariables(problem)
    for found in variables.points_of(variables.relabelled(group.expand_dims("chain"))):
        assert found.working_params == pytest.approx(point.working_params)
        assert found.transition == pytest.approx(point.transition)
