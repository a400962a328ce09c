"""Prices from regime fits that have no generator, or an explosive regime."""

import numpy as np
import pytest

import ratefit as rf
from support import monthly, switching_series, us_fit, us_rates

pytestmark = pytest.mark.filterwarnings("ignore::ratefit.FitWarning")


def test_a_fit_without_a_generator_is_priced_by_the_best_valid_one():
    discrete, continuous = us_fit("vasicek:3"), rf.fit(us_rates(), "vasicek:3", transitions="continuous")
    assert discrete.generator is None
    prices, expected = (rf.price(fit, maturities=[1, 5]) for fit in (discrete, continuous))
    np.testing.assert_allclose(prices.yields, expected.yields, atol=1e-6)
    cost = discrete.loglik - continuous.loglik
    assert prices.to_dict()["generator_cost"] == pytest.approx(cost, abs=1e-5)
    assert any(f"costs {cost:.2f} in log-likelihood" in note for note in prices.notes)
    assert "generator_cost" not in expected.to_dict()
    assert np.isfinite(prices.to_pandas()["yields_upper"]).all()


def alternating():
    chain = [[0.05, 0.95], [0.95, 0.05]]
    return monthly(switching_series([0.9, 0.9], [0.005, 0.005], [0.0005, 0.005], chain, 300, seed=1))


def test_a_price_is_refused_where_the_data_reject_continuous_time():
    with pytest.raises(
        rf.ModelError, match=r"data reject the best chain in continuous time, which costs \d\d"
    ):
        rf.price(rf.fit(alternating(), "vasicek:2:volatility"))
    insisted = rf.fit(alternating(), "vasicek:2:volatility", transitions="continuous")
    assert any("rests on its limit" in warning for warning in insisted.warnings)
    assert 0.04 < rf.price(insisted, maturities=10).yields.iloc[0] < 0.06


def test_a_fixed_matrix_is_not_replaced():
    fit = rf.fit(alternating(), "vasicek:2:volatility", fix={"transition": [[0.05, 0.95], [0.95, 0.05]]})
    with pytest.raises(rf.ModelError, match="Fix the generator in place of the transition"):
        rf.price(fit)


def test_a_meaningless_price_says_so_in_place_of_its_band():
    with pytest.warns(rf.FitWarning, match="from 30 years they are meaningless. Fit with --stationary"):
        prices = rf.price(us_fit("vasicek:2"), maturities=[1, 30])
    assert prices.prices[30] > 1
    assert prices.to_dict()["meaningless_from"] == 30
    assert prices.to_pandas()["prices_upper"].isna().tolist() == [False, True]
    assert "[meaningless: explosive]" in str(prices)
    assert "e+" not in str(prices)


def test_a_band_that_an_explosion_carries_off_is_withheld_whatever_else_is_asked():
    with pytest.warns(rf.FitWarning, match="explosive"):
        alone, beside = (rf.price(us_fit("vasicek:2"), maturities=each) for each in ([5, 25], [5, 25, 30]))
    assert "[too wide to use]" in str(alone)
    assert alone.to_pandas()["yields_lower"].isna().tolist() == [False, True]
    assert not any("no finite end" in warning for warning in alone.warnings)
    for side in ("yields_lower", "yields_upper"):
        assert alone.to_pandas()[side][5] == pytest.approx(beside.to_pandas()[side][5], abs=1e-6)


def test_a_stationary_fit_has_sound_prices():
    prices = rf.price(rf.fit(us_rates(), "vasicek:2", stationary=True), maturities=[1, 30])
    assert prices.to_dict()["meaningless_from"] is None
    assert 0.01 < prices.yields[30] < 0.08
