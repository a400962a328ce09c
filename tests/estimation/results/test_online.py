import numpy as np
import pytest
from numpy.testing import assert_allclose

import ratefit as rf
from ratefit.estimation.estimators.regimes import em
from ratefit.estimation.results.result import solution_of
from support import monthly, us_rates

VALUES = us_rates().values


@pytest.fixture(scope="module")
def early():
    return rf.fit(monthly(VALUES[:700]), "vasicek:2", "em")


def evaluated(fit, values):
    return rf.fit(monthly(values), fit.model, fix=fit.ar.to_dict("list") | {"transition": fit.transition})


def test_new_rates_give_the_probabilities_of_a_whole_run(early):
    online, whole = early.online(), evaluated(early, VALUES)
    assert_allclose(
        [online.update(rate) for rate in VALUES[700:]], whole.filtered_probs.iloc[699:], atol=1e-12
    )
    assert (online.nobs, early.nobs) == (whole.nobs, 699)
    assert online.loglik == pytest.approx(whole.loglik, abs=1e-8)


def test_a_missing_period_is_a_longer_step(early):
    online, values = early.online(), VALUES[:705].copy()
    values[700:702] = np.nan
    online.update(values[702], periods=3)
    assert_allclose(online.update(values[703:]), evaluated(early, values).filtered_probs.iloc[-1], atol=1e-12)
    assert np.isfinite(online.reestimate()).all(axis=None)


def test_reestimating_is_one_em_iteration_on_the_whole_series(early):
    online = early.online()
    online.update(VALUES[700:])
    online.reestimate()
    problem, point = (
        solution_of(rf.fit(monthly(VALUES), "vasicek:2", starts=1)).problem,
        solution_of(early).estimate.point,
    )
    expected = em.maximize(problem.constraints, point, em.forward_backward(problem)(point))
    assert_allclose(online.ar, expected.working_params, rtol=1e-8)
    assert_allclose(online.transition, expected.transition, rtol=1e-8)
    assert problem.model.pointwise_loglik(expected, problem.sample).sum() > online.loglik


@pytest.mark.parametrize(
    ("rate", "cause"), [(5.1, "Give decimals"), (np.nan, "missing"), ("x", "number"), ([], "one new rate")]
)
def test_a_bad_rate_is_refused_and_changes_nothing(early, rate, cause):
    online = early.online()
    with pytest.raises(rf.DataError, match=cause):
        online.update(rate)
    assert online.loglik == pytest.approx(early.loglik)


def test_an_implausible_move_gets_a_warning(early):
    with pytest.warns(rf.DataWarning, match="No regime explains"):
        early.online().update(0.4)
