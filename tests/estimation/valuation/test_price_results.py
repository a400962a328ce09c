"""Every kind of model gives the same kind of result."""

import json

import numpy as np
import pytest

import ratefit as rf
from ratefit import potential

CAP = {"maturities": [2, 5], "option": "cap", "strike": 0.04}
CHAIN = {"generator": [[-1, 1], [0.5, -0.5]], "g": [1, 2], "alpha": 0.05}


def curve_fit(model):
    return rf.fit_curve(rf.read_yields("us-treasury", start=1994, end=1996), model)


KINDS = {
    "short rate": lambda: rf.price("cir", {"kappa": 0.2, "theta": 0.05, "sigma": 0.1}, rate=0.03, **CAP),
    "named potential": lambda: rf.price("potential-chain", CHAIN, **CAP),
    "built potential": lambda: rf.price(potential.ChainModel(*CHAIN.values()), regime=2, **CAP),
    "potential.price": lambda: potential.price("potential-chain", CHAIN, method="monte-carlo", **CAP),
    "curves by date": lambda: rf.price(curve_fit("vasicek"), **CAP),
    "factors": lambda: rf.price(curve_fit("gaussian2"), **CAP),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_model_gives_prices(kind):
    prices = KINDS[kind]()
    assert type(prices) is rf.Prices
    record = json.loads(json.dumps(prices.to_dict(), allow_nan=False))
    for name in ("prices", "yields", "option_prices"):
        assert record[name] == getattr(prices, name).tolist() == prices.to_pandas()[name].tolist()
    assert np.exp(-prices.yields * [2, 5]).to_numpy() == pytest.approx(record["prices"])
    for name in ("model", "rate", "risk_price"):
        assert record.get(name) == getattr(prices, name)
    assert (record["notes"], record["warnings"]) == (list(prices.notes), list(prices.warnings))
    assert "Caps at 4.00%" in str(prices)


def test_a_curve_fits_caveats_stay_with_its_prices():
    with pytest.warns(rf.FitWarning, match="end before 50 years"):
        prices = rf.price(curve_fit("vasicek"), maturities=50)
    assert any("end before 50 years" in warning for warning in prices.to_dict()["warnings"])


def test_a_pricing_model_shows_its_parameters_by_time_and_regime():
    params = {
        "kappa": 0.2,
        "theta": {0: [0.02, 0.05], 3: 0.04},
        "sigma": 0.01,
        "generator": CHAIN["generator"],
    }
    model = rf.PricingModel("vasicek:2", params, rate=0.03)
    table = model.to_pandas()
    assert table["theta"].to_dict() == {(0, 1): 0.02, (0, 2): 0.05, (3, 1): 0.04, (3, 2): 0.04}
    assert table.loc[3, ["to 1", "to 2"]].to_numpy().tolist() == CHAIN["generator"]
    assert model.to_dict().items() <= model.price(1).to_dict().items()
    assert list(rf.PricingModel("ho-lee", {"sigma": 0.01}, curve={1: 0.03}).to_pandas()) == ["sigma"]


def test_a_potential_models_paths_are_a_tuple_and_a_table():
    model = potential.Model(potential.OrnsteinUhlenbeck(0.1), potential.Cosh(0.2), 0.05)
    times, states, rates, densities, _, yields, _ = paths = model.simulate(1.0, 2, 4, paths=3, maturities=5)
    row = [times[3], rates[1, 3], densities[1, 3], states[1, 3, 0], yields[1, 3, 0]]
    assert paths.to_pandas().loc[2, 3].tolist() == row
    assert f"{100 * rates[:, -1].mean():.2f}" == paths.summary().tables[0].rows[-1][1]
    assert "Yields" not in str(model.simulate(1.0, 2, 4))
