"""The models of factors: their likelihood, published estimates, forecasts, prices and saving."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy import integrate, linalg, stats

import ratefit as rf
from ratefit.estimation.problem.panel import panel_sample
from ratefit.models.panels.registry import FACTOR_MODELS, build_panel_model
from support import run_command, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::ratefit.FitWarning")
AFNS, DNS = "arbitrage-free-nelson-siegel", "dynamic-nelson-siegel"


@cache
def treasury():
    """It lacks the one-month yield before 2001."""
    return rf.read_yields("us-treasury", start=1994, end=2007, quote="par")


@cache
def fitted(model):
    return rf.fit_curve(treasury(), model, starts=1)


def fama_bliss():
    return rf.read_yields(shared_file("us_fama_bliss_monthly.csv"))


def least_squares_factors(panel, decay):
    scaled = decay * np.asarray(panel.maturities)
    slope = -np.expm1(-scaled) / scaled
    loadings = np.column_stack([np.ones_like(slope), slope, slope - np.exp(-scaled)])
    curves = panel.to_pandas().to_numpy()
    return pd.DataFrame([linalg.lstsq(loadings[~np.isnan(row)], row[~np.isnan(row)])[0] for row in curves])


def test_dynamic_nelson_siegel_has_the_published_estimates():
    fit = rf.fit_curve(fama_bliss(), DNS)
    assert fit.params["lambda"] / 12 == pytest.approx(0.07776, abs=1e-5)
    assert 100 * fit.params["mean"] == pytest.approx([8.025, -1.442, -0.419], abs=3e-3)


def test_three_gaussian_factors_fit_fama_bliss_from_the_defaults():
    fit = rf.fit_curve(fama_bliss(), "gaussian3")
    assert fit.rmse_bp < 15
    assert fit.warnings == ()


def test_volatilities_are_those_of_the_factors_moves():
    """A higher maximum has a curvature with a volatility of 30% and a half-life of a day."""
    fit = rf.fit_curve(fama_bliss(), AFNS, noise="by-maturity")
    moves = fit.states.diff().std().to_numpy() * 12**0.5
    # The level's volatility is also set by the convexity of long yields, which pulls it a fifth lower.
    assert fit.params["volatility"][1:] == pytest.approx(moves[1:], rel=0.15)
    assert fit.to_dict()["diagnostics"]["agreed"] == 4


@pytest.mark.parametrize(("model", "method"), [("gaussian3", "mle"), (AFNS, "em")])
def test_where_every_maximum_is_spurious_the_volatilities_are_held(model, method):
    """The 20-year yield lies above the 30-year, which only a huge convexity can fit."""
    fit = rf.fit_curve(treasury(), model, method, starts=1)
    assert fit.converged
    # The filter damps the moves of Nelson-Siegel's level, so those are measured without it.
    factors = least_squares_factors(treasury(), fit.params["lambda"]) if model == AFNS else fit.states
    assert fit.params["volatility"] == pytest.approx(factors.diff().std().to_numpy() * 12**0.5, rel=0.2)
    assert "held at that of their least-squares moves" in " ".join(fit.to_dict()["notes"])
    assert not any("bound" in warning for warning in fit.warnings)


@pytest.mark.parametrize("name", FACTOR_MODELS)
def test_the_likelihood_with_gaps_is_one_multivariate_normal_with_an_exact_gradient(name):
    rng, sample = np.random.default_rng(0), panel_sample(treasury())
    model = build_panel_model(name, sample.maturities, sample.dt, {})
    vector = model.start(sample, rng).vector
    values = np.where(rng.random((6, 11)) < 0.3, np.nan, sample.values[:6])
    sample = replace(sample, values=values, periods=np.array([1, 3, 1, 2, 1]))
    law, system, clock = model.law(vector), model.system(vector, sample), np.array([0, 1, 4, 5, 7, 8])
    step = model.named(vector)["transition"] if name == DNS else linalg.expm(-law.speed / 12)

    def block(lag):
        if lag < 0:
            return block(-lag).T
        return system.loadings @ np.linalg.matrix_power(step, lag) @ law.stationary @ system.loadings.T

    covariance = np.block([[block(i - j) for j in clock] for i in clock])
    covariance += np.diag(np.tile(system.noise_variances, 6))
    errors = (values - system.obs_intercept - system.loadings @ law.mean).ravel()
    seen = np.isfinite(errors)
    loglik, gradient = model.loglik_and_gradient(vector, sample)
    assert loglik == pytest.approx(
        stats.multivariate_normal(cov=covariance[seen][:, seen]).logpdf(errors[seen])
    )
    moves = 1e-6 * np.eye(len(vector))
    slopes = [
        (model.pointwise_loglik(vector + x, sample) - model.pointwise_loglik(vector - x, sample)).sum() / 2e-6
        for x in moves
    ]
    assert gradient == pytest.approx(slopes, rel=1e-4, abs=1e-4)


def test_em_climbs_to_the_same_maximum():
    fit = rf.fit_curve(treasury(), "gaussian2", "em", starts=1)
    trace = fit.to_dict()["diagnostics"]["loglik_trace"]
    assert np.diff(trace).min() > -1e-6
    assert trace[-1] == pytest.approx(fitted("gaussian2").loglik, abs=0.1)


@pytest.mark.slow
def test_the_posterior_surrounds_the_maximum_and_is_saved(tmp_path):
    fit, best = (
        rf.fit_curve(treasury(), "gaussian2", "bayes", draws=200, tune=200, chains=2),
        fitted("gaussian2"),
    )
    for name in ("kappa2", "sigma1", "noise"):
        assert abs(fit.idata.posterior[name].mean() - best.params[name]) < 2 * fit.stderr[name]
    loaded = rf.load(fit.save(tmp_path / "fit.json"))
    assert loaded.term_premium(5).to_dict() == fit.term_premium(5).to_dict()


def test_arbitrage_free_nelson_siegel_is_that_curve_less_its_convexity():
    fit, maturity = fitted(AFNS), 12.0
    tau, sds = fit.params["tau1"], fit.params["volatility"]
    covariance = fit.params["correlation"] * np.outer(sds, sds)

    def durations(t):
        slope = tau * (1 - np.exp(-t / tau))
        return np.array([t, slope, slope - t * np.exp(-t / tau)])

    convexity = integrate.quad(lambda t: durations(t) @ covariance @ durations(t), 0, maturity)[0] / 2
    wanted = (fit.states.to_numpy() @ durations(maturity) - convexity) / maturity
    assert fit.yields(maturity).to_numpy().ravel() == pytest.approx(wanted, abs=1e-12)


def test_two_factor_bonds_options_and_swaptions_agree_with_quantlib():
    fit, today, basis = fitted("gaussian2"), ql.Date(1, 1, 2020), ql.SimpleDayCounter()
    ql.Settings.instance().evaluationDate = today
    times = np.arange(1, 121) / 12
    dates = [today + ql.Period(month, ql.Months) for month in range(121)]
    curve = ql.YieldTermStructureHandle(
        ql.DiscountCurve(dates, [1, *rf.price(fit, maturities=times).prices], basis)
    )
    params = fit.params
    g2 = ql.G2(curve, *(params[name] for name in ("kappa1", "sigma1", "kappa2", "sigma2", "rho12")))

    for kind, peer in (("call", ql.Option.Call), ("put", ql.Option.Put)):
        ours = rf.price(fit, maturities=[3, 7], option=kind, strike=0.85, expiry=2).option_prices
        assert ours.tolist() == pytest.approx(
            [g2.discountBondOption(peer, 0.85, 2, t) for t in (3, 7)], abs=1e-10
        )

    # A bond at a later date, in any state of the peer's two components, is on one of our curves.
    later = [-np.log(g2.discountBond(2, 2 + t, [0.01, -0.02])) / t for t in (1, 3, 5, 8)]
    curves = fit.yields([1, 3, 5, 8]).to_numpy()
    moves = (curves[[0, 100]] - curves[-1]).T
    assert moves @ np.linalg.lstsq(moves, later - curves[-1])[0] == pytest.approx(
        later - curves[-1], abs=1e-9
    )

    calendar, period = ql.NullCalendar(), ql.Period(6, ql.Months)
    index = ql.IborIndex("rate", period, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, basis, curve)
    legs = ql.Schedule(dates[24:85:6])
    for kind, side in (("payer-swaption", ql.Swap.Payer), ("receiver-swaption", ql.Swap.Receiver)):
        swap = ql.VanillaSwap(side, 1, legs, 0.045, basis, legs, index, 0, basis)
        swaption = ql.Swaption(swap, ql.EuropeanExercise(dates[24]))
        swaption.setPricingEngine(ql.G2SwaptionEngine(g2, 10, 400))
        ours = rf.price(fit, maturities=7, option=kind, strike=0.045, expiry=2)
        assert ours.option_prices.item() == pytest.approx(swaption.NPV(), abs=1e-7)
        assert "swap rate" in str(ours)


def test_three_factor_claims_agree_with_blacks_formula_and_with_parity():
    fit, terms = fitted("gaussian3"), {"maturities": 5, "expiry": 2}
    call = rf.price(fit, option="call", strike=0.87, **terms).option_prices.item()
    claim = rf.price(fit, payoff=lambda price: np.maximum(price - 0.87, 0), **terms)
    assert claim.option_prices.item() == pytest.approx(call, abs=1e-7)
    assert claim.to_dict()["payoff"] == "function"
    calls, puts = (
        rf.price(fit, option=kind, strike=1, coupon=0.05, period=1, **terms) for kind in ("call", "put")
    )
    zeros = rf.price(fit, maturities=[1, 2, 3, 4, 5]).prices
    assert calls.to_pandas()["coupon_prices"].item() == pytest.approx(0.05 * zeros.sum() + zeros[5])
    forward = 0.05 * zeros.loc[3:].sum() + zeros[5] - zeros[2]
    assert (calls.option_prices - puts.option_prices).item() == pytest.approx(forward, abs=1e-9)


def test_simulated_curves_have_the_forecasts_mean_and_the_expected_rates():
    fit, paths = fitted("gaussian3"), 20_000
    simulation = fit.simulate(24, paths, seed=0)
    later, forecast = simulation.yields.xs(24, level="step"), fit.forecast(24).to_pandas().iloc[1:]
    assert (abs(later.mean() - forecast["mean"]) < 4 * later.std() / paths**0.5).all()
    assert (forecast["upper"] - forecast["mean"] > 1.9 * later.std()).all()
    rates = np.vstack([np.full(paths, fit.short_rates.iloc[-1]), simulation.rates])
    means, split = np.trapezoid(rates, axis=0) / 24, fit.term_premium(2).to_pandas().iloc[-1]
    assert split["expected_rate"] == pytest.approx(means.mean(), abs=4 * means.std() / paths**0.5)
    assert split["lower"] < split["yield"] - split["expected_rate"] < split["upper"]


def test_a_premium_longer_than_the_panel_can_tell_is_doubted():
    assert any("cannot tell the rates expected" in text for text in fitted(AFNS).term_premium(10).warnings)
    assert not any("cannot tell" in text for text in fitted(AFNS).term_premium(2).warnings)


def test_par_yields_are_bootstrapped_or_warned_of():
    quoted = rf.read_yields("us-treasury", start=1994, end=2007)
    assert rf.fit_curve(quoted, "gaussian2", starts=1).loglik == pytest.approx(fitted("gaussian2").loglik)
    with pytest.warns(rf.FitWarning, match="took par yields for zero yields"):
        rf.price(rf.fit_curve(quoted, "vasicek", date="2005-01"), maturities=5)


@pytest.mark.parametrize(("model", "method"), [("gaussian2", None), ("vasicek", "mle"), ("cir", None)])
def test_a_saved_fit_prices_its_own_curve(model, method, tmp_path):
    fit = fitted(model) if model in FACTOR_MODELS else rf.fit_curve(treasury(), model, method)
    loaded = rf.load(fit.save(tmp_path / "fit.json"))
    assert loaded.to_dict() == fit.to_dict()
    prices = rf.price(loaded, date="2001-06", maturities=[1, 10])
    assert prices.yields.to_numpy() == pytest.approx(
        fit.yields([1, 10]).loc["2001-06"].to_numpy()[0], abs=1e-9
    )


def test_a_curve_without_a_risk_neutral_law_is_not_priced():
    with pytest.raises(rf.ModelError, match="no risk-neutral law"):
        rf.price(fitted(DNS))
    with pytest.raises(rf.ModelError, match="no term premium"):
        fitted(DNS).term_premium()


def test_a_curve_is_not_extrapolated_in_silence():
    fit = rf.fit_curve("us-treasury", "svensson", date="1976-06")
    with pytest.warns(rf.FitWarning, match="end before 30 years, at 20"):
        fit.yields(30)
    assert "ends at maturity 20" in rf.price("ho-lee", {"sigma": 0.01}, curve=fit, maturities=30).warnings[0]


def test_a_fixed_decay_is_not_on_a_bound():
    fit = rf.fit_curve(treasury(), decay_bounds=1.5)
    assert fit.params["tau1"].to_numpy() == pytest.approx(1.5)
    assert not any("bound" in text for text in fit.warnings)


@pytest.mark.parametrize("model", ["vasicek", "cir"])
def test_a_days_calibration_keeps_the_users_bounds(model):
    truth, times = {"kappa": 0.4, "theta": 0.06, "sigma": 0.03}, treasury().maturities
    day = rf.fit_curve(treasury(), model, date="2007").panel
    exact = replace(day, values=rf.price(model, truth, rate=0.03, maturities=times).yields.to_numpy()[None])
    loose = rf.fit_curve(exact, model, bounds={"theta": [0.05, 0.07], "sigma": 0.03}).params.iloc[0]
    pd.testing.assert_series_equal(loose, pd.Series(truth | {"rate": 0.03}), check_names=False, rtol=1e-3)
    tight = rf.fit_curve(exact, model, bounds={"kappa": [0.5, 1], "theta": [None, 0.05]}).params.iloc[0]
    assert 0.5 <= tight["kappa"] <= 1
    assert tight["theta"] == pytest.approx(0.05)
    with pytest.raises(rf.ModelError, match="lower and an upper end"):
        rf.fit_curve(exact, model, bounds={"kappa": [2, 1]})


def test_the_commands_take_a_saved_fit(capsys, monkeypatch, tmp_path):
    path = str(fitted("gaussian2").save(tmp_path / "fit.json"))
    for arguments, wanted in [
        (["curve", "--forecast", "1", "--term-premium", "5"], "Term premiums on 2007-12"),
        (["price", "--coupon", "0.04"], "Clean price"),
        (["simulate", "--steps", "2"], "path,step,short rate (%)"),
    ]:
        assert wanted in run_command(capsys, monkeypatch, *arguments, "--fit", path)[1]
