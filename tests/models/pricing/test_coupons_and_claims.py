"""Coupon bonds, swaptions and claims with any payoff, against QuantLib and against other methods."""

import math
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql
from quantlib_cases import DAYS, PERIOD, quantlib_curve, quantlib_swaption
from scipy import integrate, stats

import ratefit as rf
from pricing_cases import LIN_CURVE, MATCHED, PARAMS
from support import us_fit

POTENTIAL = {
    "potential-cosh": {"params": {"alpha": 0.05, "beta": 0.1, "gamma": 0.2, "c": 0, "state": 0.5}},
    "potential-chain": {"params": {"generator": [[-1, 1], [0.5, -0.5]], "g": [1, 2], "alpha": 0.05}},
}
#: One for each way of pricing a claim.
ENGINES = {
    **{
        name: {"params": PARAMS[name], "rate": 0.04}
        for name in ("vasicek", "cir", "ckls", "ehrenfest", "vasicek:2")
    },
    **{name: {"params": MATCHED[name], "curve": LIN_CURVE} for name in ("hull-white", "black-karasinski")},
    **POTENTIAL,
}
every_engine = pytest.mark.parametrize("name", ENGINES)


def price(name, **terms):
    return rf.price(name, **ENGINES[name], **terms)


@pytest.mark.parametrize("option", ["payer-swaption", "receiver-swaption"])
@pytest.mark.parametrize(
    ("strike", "expiry", "maturity"), [(0.01, 1, 6), (0.025, 5, 10), (0.04, 2, 2.2), (0, 1, 4)]
)
def test_hull_white_swaptions_agree_with_quantlib(option, strike, expiry, maturity):
    model = rf.PricingModel("hull-white", {"kappa": 0.1, "sigma": 0.012}, curve=LIN_CURVE)
    curve = quantlib_curve(model)
    swap, peer = quantlib_swaption(curve, option, strike, expiry, maturity)
    peer.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.1, 0.012)))
    ours = model.price(maturity, option=option, strike=strike, expiry=expiry, period=PERIOD).to_dict()
    assert ours["option_prices"] == pytest.approx([peer.NPV()], abs=1e-8)  # QuantLib's root is found to that
    assert ours["swap_rates"] == pytest.approx([swap.fairRate()], abs=1e-12)
    assert ours["methods"]["option_prices"] == "closed-form"


def test_black_karasinski_swaptions_agree_with_quantlibs_tree():
    model = rf.PricingModel("black-karasinski", {"kappa": 0.1, "sigma": 0.3}, curve={1: 0.03, 10: 0.03})
    curve = quantlib_curve(model)
    _, peer = quantlib_swaption(curve, "payer-swaption", 0.032, 2, 5)
    peer.setPricingEngine(ql.TreeSwaptionEngine(ql.BlackKarasinski(curve, 0.1, 0.3), 500))
    ours = model.price(5, option="payer-swaption", strike=0.032, expiry=2, period=PERIOD)
    assert ours.option_prices[5] == pytest.approx(peer.NPV(), rel=2e-3)


def test_the_manual_hands_quantlib_the_same_model():
    page = (Path(__file__).parents[3] / "docs" / "pricing.md").read_text(encoding="utf-8")
    example = re.search(r"```python\n(import QuantLib.*?)```", page, re.DOTALL)[1]
    names = {"rf": rf}
    with ql.SavedSettings(), warnings.catch_warnings(action="ignore", category=rf.FitWarning):
        exec(example, names)
        swap = names["swap"]
        european = ql.Swaption(swap, ql.EuropeanExercise(swap.startDate()))
        european.setPricingEngine(ql.JamshidianSwaptionEngine(names["peer"]))
        # The swap's fixed leg counts Actual/360, and its dates are a few days from ours.
        ours = names["model"].price(6, option="payer-swaption", strike=0.04 * 365 / 360, expiry=1, period=1)
        assert ours.option_prices[6] == pytest.approx(european.NPV(), rel=0.02)
        assert names["bermudan"].NPV() > european.NPV()


def test_a_coupon_bond_and_its_accrued_interest_agree_with_quantlib():
    model, today = rf.PricingModel("cir", PARAMS["cir"], rate=0.03), ql.Settings.instance().evaluationDate
    dates = ql.Schedule([today + 73 * k for k in range(-2, 24, 5)])
    peer = ql.FixedRateBond(0, 100, dates, [0.05], DAYS, ql.Unadjusted, 100, ql.Date(), ql.NullCalendar())
    peer.setPricingEngine(ql.DiscountingBondEngine(quantlib_curve(model)))
    ours = model.price(4.6, coupon=0.05, period=1).to_pandas().iloc[0]
    expected = peer.dirtyPrice() / 100, peer.cleanPrice() / 100
    assert (ours["coupon_prices"], ours["clean_prices"]) == pytest.approx(expected, abs=1e-12)
    at_par = model.price(4.6, coupon=ours["par_yields"], period=1).to_pandas()
    assert at_par["clean_prices"].item() == pytest.approx(1, abs=1e-12)


def test_the_treasurys_par_yields_come_back_from_its_matched_curve():
    quoted = (
        rf.read_yields("us-treasury", start="2005-06", end="2005-06")
        .to_pandas()
        .iloc[0][[1.0, 2.0, 5.0, 10.0]]
    )
    bonds = rf.price(
        "ho-lee", {"sigma": 0.01}, curve="us-treasury", date="2005-06", maturities=quoted.index, coupon=0
    )
    assert bonds.to_pandas()["par_yields"].to_numpy() == pytest.approx(quoted.to_numpy(), abs=5e-5)


@every_engine
def test_a_swaption_on_one_period_is_a_caplet(name):
    terms = {
        "maturities": 1.5,
        "strike": 0.04 if "rate" in ENGINES[name] else 0.005,
        "expiry": 1,
        "period": 0.5,
    }
    swaption, caplet = (
        price(name, option=kind, **terms).option_prices[1.5] for kind in ("payer-swaption", "cap")
    )
    assert swaption == pytest.approx(caplet, abs=1e-7)


@every_engine
def test_a_claim_on_the_whole_bond_is_worth_its_later_payments(name):
    zeros = price(name, maturities=[1, 2, 3]).prices
    claim = price(name, maturities=3, coupon=0.06, period=1, payoff=lambda bond: bond - 2, expiry=1)
    assert claim.option_prices[3] == pytest.approx(0.06 * zeros[2] + 1.06 * zeros[3] - 2 * zeros[1], abs=1e-6)


@every_engine
def test_a_put_on_a_coupon_bond_agrees_with_its_payoff_and_with_simulation(name):
    zeros = price(name, maturities=[1, 2, 3]).prices
    strike = (0.06 * zeros[2] + 1.06 * zeros[3]) / zeros[1]
    terms = {"maturities": 3, "coupon": 0.06, "period": 1, "expiry": 1}
    put = price(name, **terms, option="put", strike=strike).to_pandas()
    claim = price(name, **terms, payoff=lambda bond: max(strike - bond, 0))
    assert claim.option_prices[3] == pytest.approx(
        put["option_prices"][3], rel=1e-3 if "black" in name else 5e-5
    )
    drawn = price(name, **terms, option="put", strike=strike, method="monte-carlo", paths=10_000).to_pandas()
    for column in ("coupon_prices", "option_prices"):
        assert abs(drawn[column] - put[column])[3] < 4 * drawn[f"{column}_stderr"][3] < 0.1 * put[column][3]


@pytest.mark.parametrize(
    "payoff",
    [lambda bond: bond > 0.84, lambda bond: bond**3, lambda bond: math.log(bond), {0.8: 0, 0.85: 1, 0.9: -1}],
    ids=["digital", "cube", "log", "corners"],
)
def test_any_payoff_under_vasicek_is_an_integral_over_a_lognormal_bond(payoff):
    kappa, _, sigma = PARAMS["vasicek"].values()
    near, far = price("vasicek", maturities=[2, 6]).prices
    sd = sigma * -np.expm1(-4 * kappa) / kappa * np.sqrt(-np.expm1(-4 * kappa) / 2 / kappa)
    density = stats.lognorm(sd, scale=far / near * np.exp(-(sd**2) / 2)).pdf
    paid = payoff if callable(payoff) else lambda bond: np.interp(bond, list(payoff), list(payoff.values()))
    mean, _ = integrate.quad(lambda bond: paid(bond) * density(bond), 0.4, 1.6, points=[0.8, 0.84, 0.85, 0.9])
    ours = price("vasicek", maturities=6, payoff=payoff, expiry=2)
    assert ours.option_prices[6] == pytest.approx(near * mean, abs=1e-5)
    assert not ours.warnings


@pytest.mark.parametrize("name", ["vasicek", "cir"])
@pytest.mark.parametrize("strike", [-0.5, -0.01, 0.04, 0.9])
def test_a_payer_less_a_receiver_is_the_swap_at_any_strike(name, strike):
    terms = {"maturities": 12, "strike": strike, "expiry": 2, "period": 1}
    payer, receiver = (price(name, option=f"{side}-swaption", **terms) for side in ("payer", "receiver"))
    zeros = price(name, maturities=range(2, 13)).prices
    swap = zeros[2] - zeros[12] - strike * zeros.iloc[1:].sum()
    assert payer.option_prices[12] - receiver.option_prices[12] == pytest.approx(swap, abs=1e-12)
    by_pde = price(
        name,
        maturities=12,
        coupon=max(strike, 0),
        period=1,
        expiry=2,
        payoff=lambda bond: np.maximum(1 - bond, 0),
    )
    assert strike < 0 or payer.option_prices[12] == pytest.approx(by_pde.option_prices[12], abs=1e-6)


def test_a_swaption_does_not_depend_on_the_other_maturities():
    terms = {"option": "payer-swaption", "strike": 0.05, "expiry": 1}
    alone, among = (price("ckls", maturities=times, **terms).option_prices[3] for times in (3, [40, 3, 1.5]))
    assert alone == pytest.approx(among, abs=1e-7)


def test_a_fit_gives_bands_for_coupon_bonds_and_claims():
    result = rf.price(
        us_fit("vasicek"), maturities=[3, 5], coupon=0.04, payoff=lambda bond: bond - 2, expiry=1
    )
    table = result.to_pandas()
    for name in ("coupon_prices", "clean_prices", "par_yields", "option_prices"):
        assert np.all((table[f"{name}_lower"] < table[name]) & (table[name] < table[f"{name}_upper"]))
    assert result.to_dict()["payoff"] == "function"
    assert "a coupon of 4" in str(result)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"option": "payer-swaption", "strike": 0.04}, "needs a strike and an expiry"),
        ({"option": "payer-swaption", "strike": 0.04, "expiry": 1.2}, "cannot end in 5"),
        ({"option": "receiver-swaption", "strike": 0.04, "expiry": 5}, "cannot end in 5"),
        ({"option": "cap", "strike": 0.04, "coupon": 0.04}, "has no coupon"),
        ({"coupon": -0.01}, "zero or more"),
        ({"coupon": 0.04, "period": 0.001}, "2000 periods"),
        ({"period": 1}, "give a coupon"),
        ({"payoff": abs}, "needs an expiry"),
        ({"payoff": abs, "expiry": 6}, "must mature later"),
        ({"payoff": abs, "expiry": 1, "option": "call"}, "takes no option"),
        ({"payoff": {0.9: 1}, "expiry": 1}, "two or more"),
        ({"payoff": "bond > 0.9", "expiry": 1}, "function of the bond's price"),
        ({"payoff": lambda bond: None, "expiry": 1}, "one real number"),
        ({"payoff": lambda bond: np.log(bond - 0.85), "expiry": 1}, "no finite value at a price of 0."),
    ],
)
def test_wrong_terms_are_named(terms, cause):
    with pytest.raises(rf.ModelError, match=cause):
        price("vasicek", maturities=5, **terms)


def test_a_coupon_in_percent_is_warned_of():
    with pytest.warns(rf.FitWarning, match="The coupon is 500% a year"):
        price("vasicek", maturities=5, coupon=5)
