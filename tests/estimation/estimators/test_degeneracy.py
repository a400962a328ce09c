"""The search returns the best maximum that is not degenerate, or says that there is none."""

import numpy as np
import pytest

import ratefit as rf
from ratefit.estimation.comparison.bootstrap import ratio
from ratefit.estimation.results.result import solution_of
from support import monthly

pytestmark = pytest.mark.filterwarnings("ignore::ratefit.FitWarning")


def calm_and_wild(seed):
    """Twenty years with sds of 15 and 30 bp. Its highest maximum is nearly always a spike."""
    rng, regime, values = np.random.default_rng(seed), 0, [0.05]
    for _ in range(239):
        regime = regime if rng.random() < 0.95 else 1 - regime
        values.append(0.001 + 0.98 * values[-1] + (0.0015, 0.003)[regime] * rng.standard_normal())
    return monthly(values)


def late_sixties():
    return rf.read_rates("us-tbill", start=1966, end=1969)


@pytest.mark.parametrize("seed", range(10))
def test_real_regimes_beat_spikes(seed):
    fit = rf.fit(calm_and_wild(seed), "vasicek:2", ("mle", "em")[seed % 2])
    assert fit.converged
    assert fit.smoothed_probs.sum().min() > 30
    np.testing.assert_allclose(fit.ar["sd"], [0.0015, 0.003], rtol=0.35)


def test_the_rule_holds_without_a_closed_form():
    fit = rf.fit(calm_and_wild(0), "cir:2", starts=12)
    assert fit.smoothed_probs.sum().min() > 30


def test_a_peg_is_a_real_regime():
    walk = 0.03 + 0.002 * np.random.default_rng(0).standard_normal(60).cumsum()
    fit = rf.fit(monthly(np.r_[walk[:30], np.full(14, walk[29]), walk[30:]].round(4)), "vasicek:2")
    assert fit.converged
    assert fit.ar["sd"][1] == pytest.approx(1e-4 / np.sqrt(12))
    assert (fit.most_likely_path.iloc[29:43] == 1).all()


def test_scattered_ties_are_a_real_regime_if_they_are_many():
    rng = np.random.default_rng(0)
    changes = 0.002 * rng.standard_normal(300) * (rng.random(300) > 0.2)
    fit = rf.fit(monthly((0.08 + changes.cumsum()).round(4)), "vasicek:2")
    assert fit.smoothed_probs[1].sum() == pytest.approx(np.sum(changes == 0), abs=6)


def test_rare_outliers_under_a_shared_sd_are_a_real_regime():
    changes = 0.001 * np.random.default_rng(0).standard_normal(200)
    changes[[50, 140]] -= 0.01
    fit = rf.fit(monthly(0.08 + changes.cumsum()), "vasicek:2:level")
    assert fit.converged
    assert fit.smoothed_probs[1].sum() == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("options", [{}, {"method": "em"}, {"transitions": "continuous"}])
def test_with_only_degenerate_maxima_the_fit_is_the_smaller_models(options, tmp_path):
    # Ten steps cannot give each of two regimes the more than five that it needs.
    rates = monthly(0.05 + 0.002 * np.random.default_rng(3).standard_normal(11).cumsum())
    with pytest.warns(rf.ConvergenceWarning, match="does not support 2 regimes"):
        two = rf.fit(rates, "vasicek:2", **options)
    one = rf.fit(rates)
    assert not two.converged
    assert two.loglik == pytest.approx(one.loglik, abs=1e-8)
    np.testing.assert_allclose(two.forecast(12)["mean"], one.forecast(12)["mean"], rtol=1e-6)
    assert ratio(one, two) == 0
    assert not solution_of(rf.load(two.save(tmp_path / "fit.json"))).supported
    assert rf.compare([two, one]).to_dict()["ranking"][0] == "vasicek"


def test_a_short_window_forecasts_soundly():
    assert 0 < rf.fit(late_sixties(), "vasicek:2").forecast(12)["mean"].iloc[-1] < 0.2


@pytest.mark.parametrize("model", ["vasicek", "vasicek:2:volatility"])
def test_tiny_shocks_do_not_lose_rho(model):
    rng, deviations = np.random.default_rng(0), [0.0]
    for step in range(299):
        deviations.append(0.9 * deviations[-1] + (1, 1.001)[step % 2] * rng.standard_normal())
    slope = np.polyfit(deviations[:-1], deviations[1:], 1)[0]
    fit = rf.fit(monthly(0.05 + 1e-9 * np.array(deviations)), model, "em")
    np.testing.assert_allclose(fit.ar["rho"], slope, atol=1e-4 if model == "vasicek" else 0.02)
    np.testing.assert_allclose(fit.ar["sd"], 1e-9, rtol=0.6)
