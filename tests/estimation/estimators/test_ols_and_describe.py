import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import ratefit as rf
from support import monthly, shared_file, us_fit, us_rates, wilson_rates


def test_describe_gives_wilsons_tables_8_1_and_8_2():
    """To about four digits: his copy of the series differs slightly. His maximum repeats his range."""
    found = rf.describe(wilson_rates()).to_dict()
    in_percent = {"mean": 6.258062, "mean_stderr": 0.152163, "median": 5.193571, "sd": 3.801026}
    in_percent |= {"range": 20.75091, "min": 0.630497, "sum": 3905.031, "mean_margin": 0.298814}
    assert_allclose([100 * found[key] for key in in_percent], list(in_percent.values()), rtol=2e-4)
    assert_allclose([found["skewness"], found["excess_kurtosis"]], [0.993428, 0.948456], rtol=1e-3)
    ar1 = found["ar1"]
    assert (found["nobs"], ar1["nobs"]) == (624, 623)
    assert_allclose(
        [ar1["slope"], ar1["slope_stderr"], ar1["r_squared"]], [0.9894, 0.0055, 0.9810], atol=5e-5
    )
    assert_allclose(
        [1e4 * ar1["explained_squares"], 1e4 * ar1["residual_squares"], ar1["f"]],
        [8798.7, 170.53, 32042],
        rtol=5e-4,
    )


@pytest.mark.parametrize(("errors", "cov_type"), [("sandwich", "HC0"), ("hessian", "nonrobust")])
def test_ols_has_the_usual_errors(errors, cov_type):
    rates = us_rates().values
    theirs = sm.OLS(rates[1:], sm.add_constant(rates[:-1])).fit(cov_type=cov_type)
    ours = rf.fit(us_rates(), method="ols", errors=errors).estimates().loc[["intercept", "rho"]]
    assert_allclose(ours["estimate"], theirs.params)
    assert_allclose(ours["stderr"], theirs.bse, rtol=1e-6)


def test_ols_and_mle_differ_only_in_the_divisor_of_the_sd():
    ols, mle = us_fit("vasicek", "ols"), us_fit("vasicek")
    assert_allclose(ols.ar, mle.ar * [1, 1, np.sqrt(mle.nobs / (mle.nobs - 2))], rtol=1e-7)
    assert_allclose(ols.stderr, mle.stderr, rtol=5e-3)


def test_ols_says_which_steps_it_leaves_out():
    values = us_rates().values[:60].copy()
    values[20] = np.nan
    with pytest.warns(rf.ApproximationWarning, match=r"leaves out .*\(1 of 58\)"):
        rf.fit(monthly(values), method="ols")


def test_irregular_dates_are_refused_by_ols_and_fitted_quietly_by_the_likelihood():
    rates = rf.read_rates(shared_file("files/boe_bank_rate.csv"))
    with pytest.raises(rf.ModelError, match="only the one-period steps"):
        rf.fit(rates, method="ols")
    assert rf.fit(rates, "vasicek:2", starts=10).loglik > rf.fit(rates).loglik
