import numpy as np
import pytest

import ratefit as rf
from ratefit.models.pricing.numerical.explosive import ExplosivePricer
from ratefit.models.pricing.numerical.grid import GridPricer
from ratefit.models.pricing.registry import pricer_for
from ratefit.pricing import setting_of

pytestmark = pytest.mark.filterwarnings("ignore::ratefit.FitWarning")

#: Near the fit of vasicek:2 to the US bills.
EXPLOSIVE = {
    "kappa": [-0.1, 0.14],
    "theta": [-0.016, -0.013],
    "sigma": [0.0043, 0.025],
    "generator": [[-0.6, 0.6], [1.4, -1.4]],
}
MODEL = rf.PricingModel("vasicek:2", EXPLOSIVE, rate=0.03, regime=2)


def test_the_transform_agrees_with_the_mesh_where_that_reaches_far_enough():
    pricer, arguments = setting_of(MODEL).structure().pricer, (np.array([0.03]), np.array([0.01, 1.3, 10]))
    assert isinstance(pricer, ExplosivePricer)
    found, expected = pricer.curves(*arguments), GridPricer(pricer.dynamics).curves(*arguments)
    assert found.log_prices == pytest.approx(expected.log_prices, abs=2e-7)
    assert found.forwards == pytest.approx(expected.forwards, abs=2e-6)
    assert found.variances == pytest.approx(expected.variances, rel=1e-4)


def test_a_long_bond_holds_the_rare_paths_that_no_mesh_reaches():
    """Regime 1 lasts until the chain jumps for good to a regime that holds the rate still."""
    kappa, sigma, jumps, years = -0.25, 0.01, 6.0, 24.0
    params = {"kappa": [kappa, 0], "theta": 0, "sigma": [sigma, 0], "generator": [[-jumps, jumps], [0, 0]]}
    found = rf.price("vasicek:2", params, rate=0.0, regime=1, maturities=years).to_pandas().iloc[0]

    def given_stay(stay):
        loadings = (years - stay - 1 / kappa) * np.exp(-kappa * np.linspace(0, stay, 2001)) + 1 / kappa
        return np.exp(sigma**2 / 2 * np.trapezoid(loadings**2, dx=stay / 2000) - jumps * stay)

    stays = np.linspace(0, years, 4001)
    values = np.array([given_stay(stay) for stay in stays])
    expected = -np.log(jumps * np.trapezoid(values, stays) + values[-1]) / years
    assert expected < -0.5
    assert found["yields"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
def test_an_options_error_counts_what_its_mesh_misses_of_the_bond():
    terms = {"maturities": [5, 32], "strike": 0.5, "expiry": 1}
    calls, puts = (MODEL.price(option=kind, **terms).to_pandas() for kind in ("call", "put"))
    parity = calls["prices"] - 0.5 * MODEL.price(1).prices.iloc[0]
    missed = np.abs(calls["option_prices"] - puts["option_prices"] - parity)
    assert missed[5] < 1e-6 < 0.01 < missed[32] <= calls["option_prices_numerical_error"][32]


@pytest.mark.parametrize("speed", [-0.1, 0.02])
def test_a_draws_values_do_not_depend_on_the_other_maturities(speed):
    point = setting_of(MODEL).point
    params = np.repeat(point.params, 2, axis=0)
    params[:, 0, 0] = speed, speed + 0.01
    pricer = pricer_for(point.model, params, np.repeat(point.generators, 2, axis=0))
    alone, among = (
        pricer.curves(np.array([0.03]), np.array(asked)).log_prices[..., 0]
        for asked in ([25.0], [25, 0.7, 30, 45])
    )
    assert among == pytest.approx(alone, abs=1e-9)
