"""Ehrenfest and Jacobi prices, and Kaplun's (2010) experiments."""

import itertools

import numpy as np
import pytest
from scipy import linalg, special

import ratefit as rf
from pricing_cases import PARAMS, at_the_money, bonds

YEARS = np.array([0.1, 1, 10, 30])


def whole_generator(kappa, theta, lower, upper, levels):
    ups, share = np.arange(levels + 1), (theta - lower) / (upper - lower)
    jumps = np.diag(kappa * share * (levels - ups[:-1]), 1) + np.diag(kappa * (1 - share) * ups[1:], -1)
    return jumps - np.diag(jumps.sum(axis=1)), np.linspace(lower, upper, levels + 1)


@pytest.mark.parametrize("position", [0, 7, 7.25, 20])
def test_ehrenfest_agrees_with_the_exponential_of_its_whole_generator(position):
    params = PARAMS["ehrenfest"] | {"lower": -0.01}
    generator, rates = whole_generator(**params)
    start, discounting = np.maximum(1 - np.abs(np.arange(21) - position), 0), generator - np.diag(rates)
    found = rf.price(
        "ehrenfest", params, rate=start @ rates, maturities=6, option="put", strike=0.85, expiry=2, horizon=2
    )
    row, weights, later = (
        found.to_pandas().loc[6],
        start @ linalg.expm(6 * discounting),
        linalg.expm(4 * discounting).sum(axis=1),
    )
    assert row["prices"] == pytest.approx(weights.sum(), rel=1e-13)
    assert row["forwards"] == pytest.approx(weights @ rates / weights.sum(), rel=1e-12)
    put = start @ linalg.expm(2 * discounting) @ np.maximum(0.85 - later, 0)
    assert row["option_prices"] == pytest.approx(put, rel=1e-11)
    whole = linalg.expm(6 * discounting).sum(axis=1)
    assert row["volatilities"] ** 2 == pytest.approx(
        start @ np.sum(generator * (whole / whole[:, None] - 1) ** 2, axis=1)
    )
    mean = start @ linalg.expm(2 * generator) @ -np.log(whole) / 6
    assert row["future_mean"] == pytest.approx(mean, rel=1e-12)
    assert any("between the model's levels" in note for note in found.notes) == (position == 7.25)


def jacobi_series(kappa, theta, sigma, lower, upper, rate, time, order):
    """Kaplun's (4.14): a sum over paths of degrees, with each integral over a simplex of times."""
    a, b = 2 * kappa / sigma**2 * np.array([theta - lower, upper - theta]) / (upper - lower)
    x, weights = special.roots_jacobi(order + 2, b - 1, a - 1)
    degrees = np.arange(order + 1)
    values = special.eval_jacobi(degrees[:, None], b - 1, a - 1, x)
    links = (values * weights * (x + 1) / 2) @ values.T / (values**2 @ weights)
    decay = -degrees * (kappa + sigma**2 / 2 * (degrees - 1))
    here = special.eval_jacobi(degrees, b - 1, a - 1, 2 * (rate - lower) / (upper - lower) - 1)
    total = 1.0
    for n in range(1, order + 1):
        for moves in itertools.product((-1, 0, 1), repeat=n):
            path = np.cumsum([0, *moves])
            if path.min() >= 0:
                simplex = linalg.expm(time * (np.diag(decay[path]) + np.eye(n + 1, k=1)))[0, -1]
                total += (lower - upper) ** n * np.prod(links[path[:-1], path[1:]]) * simplex * here[path[-1]]
    return np.exp(-lower * time) * total


def test_jacobi_agrees_with_kapluns_series():
    params = PARAMS["jacobi"] | {"lower": 0.005}
    assert bonds("jacobi", params, 0.01, 1)[0] == pytest.approx(
        jacobi_series(**params, rate=0.01, time=1, order=6), abs=1e-12
    )


@pytest.mark.parametrize("rate", [0.0, 0.19])
def test_jacobi_is_accurate_far_in_the_tails_of_a_narrow_law(rate):
    params = {"kappa": 0.1, "theta": 0.04, "sigma": 1e-7, "lower": 0, "upper": 0.2}
    found = rf.price("jacobi", params, rate=rate, maturities=YEARS).to_pandas()
    still = np.exp(-0.04 * YEARS - (rate - 0.04) * -np.expm1(-0.1 * YEARS) / 0.1)
    assert found["prices"].to_numpy() == pytest.approx(still, rel=1e-11)
    assert found["prices_numerical_error"].max() < 1e-11


def ehrenfest_like(kappa, theta, sigma, levels, share):
    """Theorem 3.10."""
    unit = sigma * np.sqrt(levels / (2 * kappa))
    lower, upper = theta - unit * np.sqrt(share / (1 - share)), theta + unit * np.sqrt((1 - share) / share)
    return {"kappa": kappa, "theta": theta, "lower": lower, "upper": upper, "levels": levels}


@pytest.mark.parametrize("time", [1, 10])
@pytest.mark.parametrize(("share", "gain"), [(1 / 2, 20), (2 / 3, 5)])
def test_ehrenfest_tends_to_vasicek_as_in_section_3_2_4(time, share, gain):
    """The error falls as 1 / N for a symmetric chain, and as 1 / sqrt(N) for a skewed one."""
    vasicek = {"kappa": 0.2, "theta": 0.08, "sigma": 0.2}
    limit = bonds("vasicek", vasicek, 0.05, time)[0]
    errors = [
        abs(
            bonds("ehrenfest", ehrenfest_like(**vasicek, levels=levels, share=share), 0.05, time)[0] / limit
            - 1
        )
        for levels in (10**2, 10**4, 10**6, 10**8)
    ]
    assert all(later < earlier / gain for earlier, later in itertools.pairwise(errors))
    assert errors[-1] < 2e-4


def test_ehrenfest_options_and_price_of_risk_tend_to_vasiceks():
    limit = rf.PricingModel("vasicek", PARAMS["vasicek"], rate=0.03, risk_price=-0.3)
    params = ehrenfest_like(**PARAMS["vasicek"], levels=10**6, share=0.5)
    terms = at_the_money(limit, 1, 5) | {"option": "call"}
    found = rf.price("ehrenfest", params, rate=0.03, risk_price=-0.3, **terms)
    assert found.option_prices[5] == pytest.approx(limit.price(**terms).option_prices[5], rel=1e-4)


@pytest.mark.parametrize(("sigma", "time"), [(0.05, 1), (0.2, 10)])
def test_jacobi_tends_to_cir_as_in_section_4_2_4(sigma, time):
    """The error falls as 1 / upper."""
    shared = {"kappa": 0.2, "theta": 0.05}
    limit = bonds("cir", shared | {"sigma": sigma}, 0.01, time)[0]
    errors = [
        abs(
            bonds("jacobi", shared | {"sigma": sigma / upper**0.5, "lower": 0, "upper": upper}, 0.01, time)[0]
            / limit
            - 1
        )
        for upper in (1, 10, 100)
    ]
    assert [errors[0] / errors[1], errors[1] / errors[2]] == pytest.approx([10, 10], rel=0.1)
    assert errors[-1] < 1e-4


def test_the_low_rate_example_of_section_3_3():
    years = np.arange(1, 31)
    with pytest.warns(rf.FitWarning, match="costs more than it pays"):
        gaussian = bonds("vasicek", {"kappa": 0.1, "theta": 0.04, "sigma": 0.05}, 0.01, years)
    assert gaussian[0] < 1 < gaussian[-1]
    bounded = rf.price("ehrenfest", PARAMS["ehrenfest"] | {"levels": 160}, rate=0.01, maturities=years)
    assert np.all(np.diff(bounded.prices, prepend=1) < 0)
    assert not bounded.warnings
