"""Euler, GMM, the bias correction and profile intervals, against independent calculations."""

import numpy as np
import pytest
from scipy import optimize, stats

import ratefit as rf
from examples import EXAMPLES, MONTH, draw, series_of, values_of
from ratefit.estimation.batch.parallel import running_on
from ratefit.models.registry import MODELS
from support import monthly, shared_file, us_rates

RATES = series_of("ckls")
LEVELS, CHANGES = RATES.values[:-1], np.diff(RATES.values)


def test_euler_for_cir_is_weighted_least_squares():
    design = np.column_stack([np.ones_like(LEVELS), -LEVELS]) * MONTH / np.sqrt(LEVELS)[:, None]
    (product, kappa), (squares,), *_ = np.linalg.lstsq(design, CHANGES / np.sqrt(LEVELS))
    with pytest.warns(rf.ApproximationWarning, match="Euler"):
        fit = rf.fit(RATES, "cir", "euler")
    assert fit.density == "euler"
    assert list(fit.params) == pytest.approx(
        [kappa, product / kappa, np.sqrt(squares / len(LEVELS) / MONTH)], rel=1e-5
    )


def test_euler_for_vasicek_reads_the_same_regression_differently(tmp_path):
    euler, mle = rf.fit(RATES, "vasicek", "euler"), rf.fit(RATES, "vasicek")
    assert euler.loglik == pytest.approx(mle.loglik)
    assert euler.params["kappa"] == pytest.approx((1 - mle.ar["rho"]) / MONTH, rel=1e-5)
    assert rf.load(euler.save(tmp_path / "fit.json")).params.equals(euler.params)


def test_the_maxima_on_federal_funds():
    """From SciPy's noncentral chi-square under Nelder-Mead, and Jacobi's spectral sum in 60 digits."""
    rates = rf.read_rates(shared_file("us_fedfunds_monthly.csv"), start="1963-01", end="1998-12")
    cir = rf.fit(rates, "cir")
    assert [cir.loglik, *cir.params] == pytest.approx([1688.78474, 0.2189404, 0.0720674, 0.0666443], rel=1e-5)
    given = {"kappa": 0.22, "theta": 0.072, "sigma": 0.17, "lower": 0, "upper": 0.25}
    assert rf.fit(rates, "jacobi", fix=given).loglik == pytest.approx(1606.83062, abs=1e-3)


def ckls_moments(params):
    kappa, theta, sigma, gamma = params
    miss = CHANGES - kappa * (theta - LEVELS) * MONTH
    square = miss**2 - sigma**2 * LEVELS ** (2 * gamma) * MONTH
    return np.column_stack([miss, miss * LEVELS, square, square * LEVELS])


def newey_west(moments, lags):
    centred = moments - moments.mean(axis=0)
    apart = np.abs(np.subtract.outer(*[np.arange(len(centred))] * 2))
    return centred.T @ np.maximum(1 - apart / (lags + 1), 0) @ centred


def criterion(params, covariance):
    sums = ckls_moments(params).sum(axis=0)
    return sums @ np.linalg.solve(covariance, sums)


def least_at_gamma_one_half(covariance):
    options = {"xatol": 1e-9, "fatol": 1e-10}
    return optimize.minimize(
        lambda x: criterion([*x, 0.5], covariance), [0.5, 0.06, 0.06], method="Nelder-Mead", options=options
    )


def test_gmm_for_ckls_zeroes_its_moments_and_has_their_errors():
    fit = rf.fit(RATES, "ckls", "gmm", lags=4)
    params = fit.params.to_numpy()
    covariance = newey_west(ckls_moments(params), 4)
    assert criterion(params, covariance) < 1e-10
    slopes = [
        (ckls_moments(params + h) - ckls_moments(params - h)).sum(axis=0) / 2e-6 for h in 1e-6 * np.eye(4)
    ]
    inverse = np.linalg.inv(np.transpose(slopes))
    assert fit.stderr.to_numpy() == pytest.approx(
        np.sqrt(np.diag(inverse @ covariance @ inverse.T)), rel=1e-4
    )
    assert fit.diagnostics["j_test"]["df"] == 0

    cases, restricted = fit.diagnostics["restrictions"], least_at_gamma_one_half(covariance)
    assert cases["cir"]["statistic"] == pytest.approx(restricted.fun, rel=1e-5)
    assert cases["cir"]["pvalue"] == pytest.approx(stats.chi2.sf(restricted.fun, 1), rel=1e-3)
    assert cases["cir"]["params"]["sigma"] == pytest.approx(restricted.x[2], rel=1e-4)
    assert [case["df"] for case in cases.values()] == [2, 1, 1, 3, 2, 1, 3, 1]
    assert "special cases" in str(fit.summary())


def test_gmm_for_cir_is_best_under_its_own_weights():
    with pytest.warns(rf.FitWarning, match="J test rejects"):
        fit = rf.fit(RATES, "cir", "gmm", lags=4)
    best = least_at_gamma_one_half(newey_west(ckls_moments([*fit.params, 0.5]), 4))
    assert fit.params.to_numpy() == pytest.approx(best.x, rel=1e-4)
    assert fit.diagnostics["j_test"] == pytest.approx(
        {"statistic": best.fun, "df": 1, "pvalue": stats.chi2.sf(best.fun, 1)}, rel=1e-3
    )


def test_the_correction_is_kendalls_bias_of_an_autoregression():
    rates = series_of("vasicek")
    mle, fit = rf.fit(rates), rf.fit(rates, method="bias-corrected", replications=400)
    rho = np.exp(-fit.params["kappa"] * MONTH)
    bias = (1 + 3 * rho) / mle.nobs / rho / MONTH
    assert fit.diagnostics["uncorrected_kappa"] == pytest.approx(mle.params["kappa"])
    assert mle.params["kappa"] - fit.params["kappa"] == pytest.approx(
        bias, abs=3 * fit.diagnostics["simulation_error"]
    )
    assert fit.params[["theta", "sigma"]].to_numpy() == pytest.approx(
        mle.params[["theta", "sigma"]].to_numpy()
    )


def test_a_correction_down_to_zero_says_so():
    walk = monthly(0.05 + 0.002 * np.cumsum(np.random.default_rng(0).standard_normal(300)))
    assert 0 < rf.fit(walk).params["kappa"] < 4 / 25
    with pytest.warns(rf.BoundaryWarning, match="Even without mean reversion"):
        fit = rf.fit(walk, method="bias-corrected", replications=50)
    assert fit.params["kappa"] < 1e-3
    assert not any("biased upwards" in warning for warning in fit.warnings)


@pytest.mark.parametrize("seed", [2, 3])
def test_near_zero_the_correction_estimates_theta_again(seed):
    """Rates near zero fix kappa theta, so holding theta while kappa falls would cost 20 points or more."""
    values = values_of("cir", kappa=0.3, theta=0.02, sigma=0.15)
    rates = monthly(draw(MODELS["cir"], values, 0.02, [1] * 180, 1, seed)[0])
    with pytest.warns(rf.FitWarning, match="estimated again"):
        fit = rf.fit(rates, "cir", "bias-corrected", replications=50)
    mle, held = rf.fit(rates, "cir"), rf.fit(rates, "cir", fix={"kappa": fit.params["kappa"]})
    assert fit.params["kappa"] < mle.params["kappa"]
    assert fit.params.to_numpy() == pytest.approx(held.params.to_numpy(), rel=1e-3)

    # theta = product / kappa, by the delta method from the MLE's covariance of the two.
    def to_product(kappa, theta):
        return np.array([[1, 0], [theta, kappa]])

    carry = np.linalg.solve(to_product(*fit.params.iloc[:2]), to_product(*mle.params.iloc[:2]))
    covariance = carry @ mle.covariance().iloc[:2, :2].to_numpy() @ carry.T
    assert fit.stderr.iloc[:2].to_numpy() == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


@pytest.mark.slow
def test_the_correction_removes_most_of_the_bias_of_cir():
    paths = draw(MODELS["cir"], values_of("cir"), 0.06, [1] * 180, 40, 0)
    fits = [
        rf.fit(monthly(path), "cir", "bias-corrected", replications=25, seed=at)
        for at, path in enumerate(paths)
    ]
    corrected = np.array([fit.params["kappa"] for fit in fits]) - 0.5
    uncorrected = np.array([fit.diagnostics["uncorrected_kappa"] for fit in fits]) - 0.5
    assert abs(corrected.mean()) < 2.5 * stats.sem(corrected) < uncorrected.mean()


@pytest.mark.slow
def test_the_correction_does_not_depend_on_the_workers():
    found = []
    for workers in (1, 2):
        with running_on(workers):
            found.append(rf.fit(series_of("cir"), "cir", "bias-corrected", replications=50, seed=3).params)
    assert found[0].equals(found[1])


def test_the_profile_of_a_drift_is_students_interval_in_closed_form():
    fit, changes = rf.fit(RATES, "merton"), CHANGES / MONTH
    reach = changes.std() * np.sqrt(np.expm1(stats.chi2.ppf(0.9, 1) / len(changes)))
    assert fit.profile_interval("mu", 0.9) == pytest.approx(
        changes.mean() + reach * np.array([-1, 1]), abs=2e-3 * reach
    )


@pytest.mark.parametrize(
    ("model", "name"), [("vasicek", "theta"), ("ckls", "sigma"), ("ckls", "gamma"), ("jacobi", "upper")]
)
def test_a_fit_held_at_an_end_of_a_profile_loses_half_a_chi_square(model, name):
    fit = rf.fit(series_of(model), model)
    for end in fit.profile_interval(name):
        assert fit.loglik - rf.fit(fit.rates, model, fix={name: end}).loglik == pytest.approx(
            1.9207, abs=0.01
        )


def test_a_profile_of_one_regime():
    fit = rf.fit(us_rates(), "vasicek:2", starts=6)
    end = fit.profile_interval("sigma[2]").upper
    held = rf.fit(us_rates(), "vasicek:2", fix={"sigma": [None, end]}, starts=6)
    assert fit.loglik - held.loglik == pytest.approx(1.9207, abs=0.01)


def test_theta_is_unbounded_where_a_random_walk_is_accepted():
    fit = rf.fit(us_rates(), "cir")
    assert fit.profile_interval("kappa").lower < 0
    assert fit.profile_interval("theta").upper == np.inf


@pytest.mark.slow
@pytest.mark.parametrize("name", ["jacobi", "ehrenfest"])
def test_kaplun_s_models_are_recovered_with_their_bounds(name):
    """Of 20 intervals at 95%, fewer than 16 cover less than three times in a thousand."""
    paths = draw(MODELS[name], values_of(name), 0.04, [1] * 600, 20, 0)
    tables = [rf.fit(monthly(path), name).estimates() for path in paths]
    for key, truth in EXAMPLES[name].items():
        covering = sum(
            table.loc[key, "lower"] - 1e-9 <= truth <= table.loc[key, "upper"] + 1e-9 for table in tables
        )
        assert covering >= 16, key


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("cir", {"method": "ols"}, "ols cannot fit cir"),
        ("cir:2", {"method": "gmm"}, "gmm cannot fit cir:2"),
        ("gbm", {"method": "bias-corrected"}, "cannot fit gbm"),
        ("cir", {"method": "bias-corrected", "fix": {"kappa": 1}}, "which is fixed"),
        ("cir", {"method": "gmm", "lags": 600}, "fewer than the 600 steps"),
        ("cir", {"method": "euler", "density": "exact"}, "always uses the euler"),
        ("ckls", {"density": "exact"}, "no 'exact' density"),
        ("cir", {"shift": 2}, "decimal rate"),
        ("cir", {"shift": float("nan")}, "decimal rate"),
        ("cir", {"fix": {"kappa": 1, "theta": -0.01}}, "cannot be negative"),
        ("ehrenfest:2", {}, "cannot have regimes"),
        ("dothan:2:level", {}, "must be among volatility"),
        ("ckls:2", {"fix": {"gamma": [0.5, 1]}}, "share one gamma"),
        ("ehrenfest", {"fix": {"levels": 2.5}}, "whole number"),
        ("jacobi", {"fix": {"lower": 0.2, "upper": 0.1}}, "lower must be below"),
        ("jacobi", {"fix": {"upper": 0.05}}, r"within its fixed bounds, which fails at 170\d-"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(model, options, message):
    with pytest.raises(rf.ModelError, match=message):
        rf.fit(RATES, model, **options)
