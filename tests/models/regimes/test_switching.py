"""The chain, the generator, the AR form and the stationary law, against independent calculations."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from ratefit import ModelError
from ratefit.models.interface.parameters import Point
from ratefit.models.interface.sample import Future, Sample
from ratefit.models.regimes.chain import stationary_probs
from ratefit.models.regimes.generator import from_generator, to_generator, why_no_generator
from ratefit.models.registry import find_model

VASICEK = find_model("vasicek").emission
TWO = Point(np.array([[1.01, 0.0002, 0.002], [0.8, 0.008, 0.006]]), np.array([[0.9, 0.1], [0.3, 0.7]]))


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("Vasicek", "vasicek"),
        ("vasicek:1", "vasicek"),
        ("vasicek:2:level+speed+volatility", "vasicek:2"),
        ("vasicek:3:volatility+level", "vasicek:3:level+volatility"),
    ],
)
def test_names_have_one_spelling(given, name):
    assert find_model(given).name == name


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("vasicec", "Unknown model"),
        ("vasicek:7", "from 1 to 6"),
        ("vasicek:two", "from 1 to 6"),
        ("vasicek:2:mean", "parts that switch"),
        ("vasicek:1:level", "nothing can switch"),
    ],
)
def test_bad_names_say_why(name, cause):
    with pytest.raises(ModelError, match=cause):
        find_model(name)


def test_wilsons_base_case_converts_as_in_his_table_8_3():
    params = VASICEK.to_params(np.array([0.989407, 0.00069641, 0.00524023]), 1 / 12)
    assert_allclose(params, [0.127794, 0.06574247, 0.01824943], rtol=1e-5)


@pytest.mark.parametrize("kappa", [-0.5, 1e-9, 0.3, 20])
def test_a_long_step_has_the_diffusions_own_density(kappa):
    theta, sigma, start, end, years = 0.05, 0.02, 0.03, 0.041, mpmath.mpf(7) / 12
    with mpmath.workdps(40):
        decay = mpmath.exp(-kappa * years)
        sd = sigma * mpmath.sqrt((1 - decay**2) / (2 * kappa))
        expected = float(mpmath.log(mpmath.npdf(end, theta + (start - theta) * decay, sd)))
    values = VASICEK.from_params(np.array([[kappa, theta, sigma]]), 1 / 12)
    steps = Sample.along(np.array([start, end]), np.array([7]), 1 / 12)
    assert VASICEK.log_densities(values, steps)[0, 0] == pytest.approx(expected, rel=1e-11)


def test_the_stationary_law_keeps_its_digits_when_regimes_last_for_ages():
    transition = np.array([[1 - 1e-13, 1e-13], [3e-13, 1 - 3e-13]])
    assert_allclose(stationary_probs(transition), [0.75, 0.25], rtol=1e-13)


@pytest.mark.parametrize("size", [2, 3, 6])
def test_the_generator_inverts_the_exponential(size):
    rates = np.random.default_rng(size).uniform(0, 2, (size, size)) * (1 - np.eye(size))
    rates[0, -1] *= size == 2
    generator = rates - np.diag(rates.sum(axis=1))
    assert_allclose(from_generator(generator, 1 / 12), linalg.expm(generator / 12))
    assert_allclose(to_generator(linalg.expm(generator / 12), 1 / 12), generator, atol=1e-10)


def test_a_generator_is_found_off_the_principal_branch():
    cycle = 4 * (np.roll(np.eye(3), 1, axis=1) - np.eye(3))
    assert_allclose(linalg.expm(to_generator(linalg.expm(cycle), 1)), linalg.expm(cycle), atol=1e-10)


@pytest.mark.parametrize(
    ("transition", "reason"),
    [([[0.2, 0.8], [0.7, 0.3]], "alternate"), ([[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0.1, 0.9]], "rarer")],
)
def test_some_matrices_have_no_generator(transition, reason):
    assert np.isnan(to_generator(np.array(transition), 1 / 12)).all()
    assert reason in why_no_generator(np.array(transition))


def test_simulation_has_the_stationary_moments_and_durations():
    model = find_model("vasicek:2")
    rates, regimes, _ = model.simulate_histories(
        [TWO] * 4000, 0.04, Future.regular(400, 1 / 12), np.random.default_rng(0)
    )
    law, last = model.long_run(TWO, 1 / 12), rates[:, -1]
    assert law.stationary
    assert last.mean() == pytest.approx(law.mean, abs=4 * law.sd / np.sqrt(len(last)))
    assert rates[:, 200:].std() == pytest.approx(law.sd, rel=0.02)
    stays = np.mean(regimes[:, :-1] == 0) / np.mean((regimes[:, :-1] == 0) & (regimes[:, 1:] == 1))
    assert stays / 12 == pytest.approx(model.quantities([TWO], 1 / 12)["duration"][0, 0], rel=0.02)


def test_a_mostly_explosive_process_has_no_stationary_law():
    law = find_model("vasicek:2").long_run(
        Point(TWO.working_params, np.array([[0.999, 0.001], [0.9, 0.1]])), 1 / 12
    )
    assert not law.stationary
    assert np.isnan(law.mean)
