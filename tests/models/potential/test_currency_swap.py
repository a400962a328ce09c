"""Cross-currency swaps, against their payments on simulated paths."""

import json

import numpy as np
import pytest
from scipy import special

import ratefit as rf
from ratefit import potential
from support import run_command

pytestmark = pytest.mark.filterwarnings("ignore:The .* short rate is negative")

CHAIN = {"generator": [[-1, 1], [0.5, -0.5]], "g": [1, 2], "alpha": 0.05}


def currencies(kind):
    """Home, foreign and today's state."""
    if kind == "chain":
        chain = potential.Chain(CHAIN["generator"])
        return potential.ChainModel(chain, [1, 9], 0.05), potential.ChainModel(chain, [9, 1], 0.03), 1
    if kind == "cosh":
        process, functions, state = (
            potential.OrnsteinUhlenbeck(0.1),
            [potential.Cosh(0.2, c) for c in (2, -1)],
            1.0,
        )
    else:  # Magenschab's example in 3.8.2
        process, state = potential.OrnsteinUhlenbeck([[0.3, 0.1], [0, 0.5]]), [0.5, -0.5]
        functions = [potential.ExponentialQuadratic([0.05, 0.08], c) for c in ([0, 1], [1, 0])]
    return potential.Model(process, functions[0], 0.08), potential.Model(process, functions[1], 0.07), state


@pytest.mark.parametrize("kind", ["chain", "cosh", "exponential-quadratic"])
def test_each_leg_is_the_mean_of_its_payments_in_home_currency(kind):
    home, foreign, state = currencies(kind)
    terms = {"fixed_rate": 0.04, "maturities": 3, "period": 1, "expiry": 1, "spot": 1.05}
    method = "monte-carlo" if kind == "exponential-quadratic" else "auto"
    ours = (
        potential.currency_swap(home, foreign=foreign, state=state, method=method, **terms).to_pandas().loc[3]
    )

    paths = home.simulate(state, 3, 3, paths=40_000, maturities=[1, 2], seed=1)
    exchange, densities = home.exchange_rate(foreign, paths, 1.05), paths.densities
    abroad = np.exp(-foreign.along(paths).yields[:, 1] * [1, 2]) @ [0.04, 1.04]
    payments = {
        "fixed_legs": 0.04 * (densities * exchange)[:, 2:].sum(axis=1),
        "floating_legs": (densities[:, 2:] * np.expm1(paths.yields[:, 1:3, 0])).sum(axis=1),
        "principals": densities[:, 3] * (exchange[:, 3] - 1),
        "option_prices": densities[:, 1] * np.maximum(exchange[:, 1] * abroad - 1, 0),
    }
    for name, paid in payments.items():
        noise = ours.get(f"{name}_stderr", 0)
        assert abs(paid.mean() - ours[name]) < 4 * np.hypot(paid.std() / 200, noise) < 0.01
    assert ours["prices"] == pytest.approx(ours["fixed_legs"] - ours["floating_legs"] + ours["principals"])


def test_the_option_on_a_lognormal_exchange_rate_is_garman_and_kohlhagens():
    """Exponentials of a Brownian motion give constant rates."""
    motion, gammas = potential.OrnsteinUhlenbeck(0), (0.1, -0.05)
    home, foreign = (
        potential.Model(motion, potential.ExponentialLinear(gamma), rate + gamma**2 / 2)
        for gamma, rate in zip(gammas, (0.05, 0.02), strict=True)
    )
    swaps = potential.currency_swap(
        home, foreign=foreign, state=0, fixed_rate=0.03, maturities=3, period=1, expiry=2
    )
    received, paid, sd = 1.03 * np.exp(-0.02 * 3), np.exp(-0.05 * 2), 0.15 * np.sqrt(2)
    high = np.log(received / paid) / sd + sd / 2
    row = swaps.to_pandas().loc[3]
    assert row["option_prices"] == pytest.approx(
        received * special.ndtr(high) - paid * special.ndtr(high - sd), abs=1e-7
    )
    assert row["forward_exchange_rates"] == pytest.approx(np.exp(0.03 * 3))


def test_a_swap_at_the_foreign_par_yield_is_worth_nothing():
    home, foreign, state = currencies("cosh")
    par = potential.price(foreign, state=state, maturities=5, coupon=0).to_pandas()["par_yields"][5]
    row = potential.currency_swap(home, foreign=foreign, state=state, fixed_rate=par).to_pandas().loc[5]
    assert (row["prices"], row["fair_rates"]) == pytest.approx((0, par), abs=1e-14)


def test_in_one_currency_the_option_is_a_receiver_swaption():
    terms = {"regime": [0.3, 0.7], "maturities": [3, 5], "expiry": 1}
    swaps = potential.currency_swap("potential-chain", CHAIN, foreign={}, fixed_rate=0.05, **terms)
    swaptions = rf.price("potential-chain", CHAIN, option="receiver-swaption", strike=0.05, **terms)
    assert swaps.to_pandas()["option_prices"].tolist() == pytest.approx(swaptions.option_prices.tolist())


def test_the_command_gives_what_built_models_do(capsys, monkeypatch):
    params = {"alpha": 0.08, "beta": 0.1, "gamma": 0.2, "c": 2}
    arguments = ["currency-swap", "--model", "potential-cosh", "--params", json.dumps(params), "--state", 1]
    arguments += ["--foreign", '{"alpha": 0.07, "c": -1}', "--fixed-rate", 0.04, "--expiry", 1]
    home, foreign, state = currencies("cosh")
    ours = potential.currency_swap(home, foreign=foreign, state=state, fixed_rate=0.04, expiry=1).to_pandas()
    record = json.loads(run_command(capsys, monkeypatch, *arguments, "--json").stdout)
    assert {name: record[name] for name in ours} == ours.to_dict("list")
    assert "Fair rate (%)" in run_command(capsys, monkeypatch, *arguments).stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"foreign": {"generator": [[-2, 2], [1, -1]]}}, "no generator of its own"),
        ({"foreign": {"gamma": 1}}, "'gamma' is not one of them"),
        ({"foreign": currencies("chain")[1]}, "same process object"),
        ({"foreign": "euro"}, "Give the foreign currency"),
        ({"maturities": 1.2}, "cannot end in 1.2"),
        ({"spot": 0}, "spot is the home value"),
        ({"method": "monte-carlo"}, "needs an expiry"),
    ],
)
def test_wrong_terms_are_named(options, cause):
    with pytest.raises(rf.ModelError, match=cause):
        potential.currency_swap("potential-chain", CHAIN, **{"foreign": {}, "fixed_rate": 0.03} | options)
