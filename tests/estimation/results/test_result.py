"""What a result offers, what it warns of, and what `fit` refuses."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ratefit as rf
from support import monthly, switching_series, us_fit, us_rates

TRUTH = {
    "rho": [0.98, 0.9],
    "intercept": [0.0008, 0.007],
    "sd": [0.002, 0.007],
    "transition": [[0.97, 0.03], [0.08, 0.92]],
}


def test_a_result_cannot_be_changed():
    fit = us_fit("vasicek:2")
    before = fit.to_dict()
    with pytest.raises(AttributeError):
        fit.loglik = 0
    for name in (
        "params",
        "ar",
        "stderr",
        "transition",
        "generator",
        "durations",
        "filtered_probs",
        "pointwise_loglik",
    ):
        table = getattr(fit, name)
        table.iloc[:] = 0.0
    fit.diagnostics.clear()
    assert fit.to_dict() == before


@pytest.mark.parametrize("name", ["vasicek", "vasicek:2", "vasicek:2:level+volatility", "vasicek:2:speed"])
def test_a_fits_own_json_evaluates_to_the_same_likelihood(name):
    record = json.loads(json.dumps(us_fit(name).to_dict(), allow_nan=False))
    discrete = record["ar"] | {"transition": record["transition"]} if "transition" in record else record["ar"]
    for fix in (record["params"], discrete):
        again = rf.fit(us_rates(), name, fix=fix)
        assert again.loglik == pytest.approx(record["loglik"], abs=1e-7)
        assert again.aic == -2 * again.loglik
        assert again.estimates()["stderr"].isna().all()


def test_a_fixed_parameter_is_held_and_not_charged_for():
    fit, free = rf.fit(us_rates(), fix={"theta": 0.03}), us_fit("vasicek")
    rates = us_rates().values - 0.03
    assert fit.params["theta"] == pytest.approx(0.03)
    assert fit.ar["rho"] == pytest.approx(rates[1:] @ rates[:-1] / (rates[:-1] @ rates[:-1]), abs=1e-7)
    assert fit.stderr.isna().tolist() == [False, True, False]
    assert fit.aic - free.aic == pytest.approx(2 * (free.loglik - fit.loglik) - 2)


def test_regimes_are_ordered_by_volatility_and_then_by_intercept():
    assert us_fit("vasicek:3").ar["sd"].is_monotonic_increasing
    assert us_fit("vasicek:2:level+speed").ar["intercept"].is_monotonic_increasing


def test_intervals_stay_inside_their_support():
    table = us_fit("vasicek:3").estimates(0.9999).dropna()
    assert (table.filter(regex="^(sigma|sd|duration|transition|stationary)", axis=0)["lower"] > 0).all()
    assert (table.filter(regex="^(transition|stationary)", axis=0)["upper"] < 1).all()
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()


def test_residuals_are_standard_normal_under_the_true_model_and_not_under_a_wrong_one():
    rates = monthly(switching_series(**TRUTH, count=4000, seed=2))
    true = rf.fit(rates, "vasicek:2", fix=TRUTH)
    assert stats.kstest(true.residuals, "norm").pvalue > 0.001
    assert true.residual_tests()["pvalue"].min() > 0.001
    assert (rf.fit(rates).residual_tests().loc[["normality", "arch"], "pvalue"] < 1e-6).all()


def test_simulation_carries_on_from_the_last_rate_and_regime():
    fit = us_fit("vasicek:2")
    drawn = fit.simulate(2, 40_000, seed=1)
    probs, ar = fit.filtered_probs.iloc[-1].to_numpy() @ fit.transition.to_numpy(), fit.ar
    assert (drawn.regimes.loc[1] == 1).mean() == pytest.approx(probs[0], abs=0.01)
    assert drawn.rates.loc[1].mean() == pytest.approx(
        probs @ (ar["rho"] * fit.rates.values[-1] + ar["intercept"]), abs=2e-4
    )
    unseeded = fit.simulate(5, 3)
    assert fit.simulate(5, 3, seed=unseeded.seed).rates.equals(unseeded.rates)


def test_a_pegged_rate_rests_on_the_rounding_floor_and_says_so():
    values = us_rates().values[:200].copy()
    values[60:140] = 0.0038
    with pytest.warns(rf.BoundaryWarning, match="volatility in regime 1 rests on its floor"):
        fit = rf.fit(monthly(values), "vasicek:2", "em")
    assert fit.converged
    assert fit.ar.loc[1, "sd"] == pytest.approx(0.0001 / np.sqrt(12))
    assert np.isnan(fit.stderr.loc[1, "sigma"])


def test_a_regime_of_outliers_is_called_nearly_empty():
    values = 0.05 + 0.001 * np.random.default_rng(0).standard_normal(300).cumsum()
    values[100:] += 0.03
    with pytest.warns(rf.FitWarning, match="nearly empty"):
        rf.fit(monthly(values), "vasicek:2:level")


def test_an_explosive_regime_is_flagged_with_a_verdict_on_the_whole():
    fix = TRUTH | {"rho": [1.01, 0.8]}
    with pytest.warns(rf.FitWarning, match=r"in regime 1 \(kappa < 0.*still stationary"):
        rf.fit(us_rates(), "vasicek:2", fix=fix)
    with pytest.warns(rf.FitWarning, match="not stationary"):
        rf.fit(us_rates(), "vasicek:2", fix=fix | {"rho": [1.01, 0.99]})


def test_no_generator_is_a_plain_message_and_a_null():
    with pytest.warns(rf.FitWarning, match="has no generator"):
        fit = rf.fit(us_rates(), "vasicek:2", fix={"transition": [[0.2, 0.8], [0.7, 0.3]]}, starts=4)
    assert fit.generator is None
    assert fit.to_dict()["params"]["generator"] is None


def test_a_zigzag_has_only_discrete_parameters():
    values = 0.05 + 0.01 * (-1) ** np.arange(60) + 0.002 * np.random.default_rng(0).standard_normal(60)
    with pytest.warns(rf.FitWarning, match="rho is not positive"):
        fit = rf.fit(monthly(values))
    assert fit.params.isna().all()
    assert fit.ar["rho"] < 0


def test_identical_regimes_leave_the_chain_without_errors():
    with pytest.warns(rf.FitWarning, match="flat in some direction.*transition"):
        fit = rf.fit(us_rates(), "vasicek:2", fix=us_fit("vasicek").ar, starts=3)
    assert np.isnan(fit.estimates().loc["transition[1,2]", "stderr"])


def test_an_unfinished_climb_is_not_called_converged(monkeypatch):
    monkeypatch.setattr("ratefit.estimation.estimators.mle._MOST_CYCLES", 1)
    monkeypatch.setattr("ratefit.estimation.estimators.mle.SAME_MAXIMUM", np.inf)
    with pytest.warns(rf.ConvergenceWarning, match="did not converge"):
        fit = rf.fit(us_rates(), "vasicek:3", "em", starts=1)
    assert not fit.converged
    assert "DID NOT CONVERGE" in str(fit.summary())


def test_a_warning_names_the_callers_line():
    with pytest.warns(rf.FitWarning, match="random walk") as caught:
        rf.fit(us_rates())
    assert caught[0].filename == __file__


def test_the_units_of_the_rates_do_not_change_the_answer():
    small = rf.fit(monthly(us_rates().values / 1000), "vasicek:2")
    assert small.loglik - small.nobs * np.log(1000) == pytest.approx(us_fit("vasicek:2").loglik, abs=1e-5)
    assert_allclose(small.stderr["kappa"], us_fit("vasicek:2").stderr["kappa"], rtol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "magic"}, "Unknown method"),
        ({"model": "vasicek:2", "method": "ols"}, "ols cannot fit vasicek:2"),
        ({"draws": 10}, "mle has no option 'draws'"),
        ({"errors": "jackknife"}, "Unknown errors"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"model": "vasicek:2", "starts": 0}, "starts must be"),
        ({"fix": [0.05]}, "must be a mapping"),
        ({"fix": {"mu": 0.05}}, "no parameter 'mu'"),
        ({"fix": {"sigma": 0}}, "must be positive"),
        ({"fix": {"theta": "five"}}, "in numbers"),
        ({"fix": {"kappa": 1, "rho": 0.9}}, "not both"),
        ({"model": "vasicek:2", "fix": {"kappa": [1, 2, 3]}}, "a list of 2"),
        (
            {"model": "vasicek:2", "fix": {"transition": [[0.9, 0.2], [0.1, 0.8]]}},
            "current regime is in rows",
        ),
        ({"model": "vasicek:2", "fix": {"transition": [[1, 0], [0, 1]]}}, "never meet"),
        ({"model": "vasicek:2:level", "fix": {"sd": [0.1, 0.2]}}, "share one sd"),
    ],
)
def test_bad_requests_name_their_cause(arguments, cause):
    with pytest.raises(rf.ModelError, match=cause):
        rf.fit(us_rates(), **arguments)


def test_too_few_rates_for_the_model_are_refused():
    with pytest.raises(rf.ModelError, match="8 parameters, which 9 rates cannot determine"):
        rf.fit(monthly(us_rates().values[:9]), "vasicek:2")
