"""Merton, Vasicek and CIR, against QuantLib and 80-digit arithmetic."""

import mpmath as mp
import numpy as np
import pytest
import QuantLib as ql

import ratefit as rf
from pricing_cases import PARAMS, bonds

YEARS = [0.01, 1, 10, 30]
OPTIONS = {"call": ql.Option.Call, "put": ql.Option.Put}


def textbook_vasicek(kappa, theta, sigma, rate, time):
    b = (1 - mp.exp(-kappa * time)) / kappa
    return mp.exp((theta - sigma**2 / (2 * kappa**2)) * (b - time) - sigma**2 * b**2 / (4 * kappa) - b * rate)


def textbook_cir(kappa, theta, sigma, rate, time):
    root = mp.sqrt(kappa**2 + 2 * sigma**2)
    below = (root + kappa) * mp.expm1(root * time) + 2 * root
    a = (2 * root * mp.exp((kappa + root) * time / 2) / below) ** (2 * kappa * theta / sigma**2)
    return a * mp.exp(-2 * mp.expm1(root * time) / below * rate)


@pytest.mark.parametrize(("name", "textbook"), [("vasicek", textbook_vasicek), ("cir", textbook_cir)])
@pytest.mark.parametrize("kappa", [1e-12, 1e-7, 1e-3, 0.033, 0.5, 40, -1e-7, -0.04])
@pytest.mark.parametrize("sigma", [1e-12, 1e-6, 0.01, 0.03])
def test_bonds_stay_exact_as_kappa_or_sigma_vanishes(name, textbook, kappa, sigma):
    theta = np.copysign(0.03, kappa)
    found = rf.price(name, {"kappa": kappa, "theta": theta, "sigma": sigma}, rate=0.05, maturities=YEARS)
    with mp.workdps(80):
        given = [mp.mpf(float(x)) for x in (kappa, theta, sigma, 0.05)]
        prices = [float(textbook(*given, mp.mpf(time))) for time in YEARS]
        forwards = [-float(mp.diff(lambda t: mp.log(textbook(*given, t)), time, h=1e-10)) for time in YEARS]
    assert found.prices.tolist() == pytest.approx(prices, rel=1e-12)
    assert found.to_pandas()["forwards"].tolist() == pytest.approx(forwards, abs=1e-12)


@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_with_no_speed_and_no_volatility_the_rate_stays_put(name):
    terms = {"maturities": [2, 30], "option": "call", "strike": 0.5, "expiry": 1}
    found = rf.price(name, {"kappa": 0, "theta": 0.03, "sigma": 0}, rate=0.05, **terms)
    assert found.yields.tolist() == pytest.approx([0.05, 0.05], abs=1e-15)
    assert found.option_prices.tolist() == pytest.approx([np.exp(-0.1) - 0.5 * np.exp(-0.05), 0], abs=1e-15)


def test_merton_is_a_cubic_in_maturity():
    time = np.array(YEARS)
    expected = np.exp(-0.03 * time - (0.001 + 0.2 * 0.01) * time**2 / 2 + 1e-4 * time**3 / 6)
    assert bonds("merton", PARAMS["merton"], 0.03, YEARS, risk_price=-0.2) == pytest.approx(
        expected, rel=1e-14
    )


def test_cir_with_strong_explosion_is_exact():
    with mp.workdps(80):
        expected = [
            float(textbook_cir(mp.mpf(-1), mp.mpf(-0.01), mp.mpf(0.3), mp.mpf(0.05), t)) for t in YEARS
        ]
    assert bonds("cir", {"kappa": -1, "theta": -0.01, "sigma": 0.3}, 0.05, YEARS) == pytest.approx(
        expected, rel=1e-12
    )


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("strike", [0.75, 0.84, 0.9])
@pytest.mark.parametrize(
    ("name", "risk_price", "peer"),
    [
        ("vasicek", 0, ql.Vasicek(0.03, 0.2, 0.05, 0.02, 0)),
        ("vasicek", -0.3, ql.Vasicek(0.03, 0.2, 0.08, 0.02, 0)),
        ("cir", 0, ql.CoxIngersollRoss(0.03, 0.05, 0.2, 0.1)),
        ("cir", -0.4, ql.CoxIngersollRoss(0.03, 0.01 / 0.16, 0.16, 0.1)),
    ],
)
def test_bonds_and_options_agree_with_quantlib(name, risk_price, peer, option, strike):
    terms = {"maturities": [2, 5, 10], "option": option, "strike": strike, "expiry": 1.5}
    found = rf.price(name, PARAMS[name], rate=0.03, risk_price=risk_price, **terms)
    for time in terms["maturities"]:
        assert found.prices[time] == pytest.approx(peer.discountBond(0, time, 0.03), rel=1e-12)
        expected = peer.discountBondOption(OPTIONS[option], strike, 1.5, time)
        assert found.option_prices[time] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("option", OPTIONS)
def test_hull_white_agrees_with_quantlib(option):
    curve = {1: 0.02, 2: 0.024, 5: 0.031, 10: 0.035}
    today = ql.Settings.instance().evaluationDate
    dates = [today + 365 * year for year in (0, *curve)]
    theirs = ql.ZeroCurve(dates, [0.02, *curve.values()], ql.Actual365Fixed())
    peer = ql.HullWhite(ql.YieldTermStructureHandle(theirs), 0.1, 0.012)
    params = {"kappa": 0.1, "sigma": 0.012}
    found = rf.price(
        "hull-white", params, curve=curve, maturities=[5, 10], option=option, strike=0.85, expiry=2
    )
    for time in (5, 10):
        assert found.prices[time] == pytest.approx(theirs.discount(float(time)), rel=1e-13)
        expected = peer.discountBondOption(OPTIONS[option], 0.85, 2, time)
        assert found.option_prices[time] == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(("kind", "instrument"), [("cap", ql.Cap), ("floor", ql.Floor)])
def test_caps_and_floors_agree_with_quantlib(kind, instrument):
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, days))
    index = ql.IborIndex(
        "", ql.Period(73, ql.Days), 0, ql.USDCurrency(), ql.NullCalendar(), ql.Unadjusted, False, days, curve
    )
    peer = instrument(
        ql.IborLeg([1], ql.Schedule([today + 73 * k for k in range(1, 16)]), index, days), [0.032]
    )
    peer.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(curve, 0.1, 0.012)))
    params = {"kappa": 0.1, "sigma": 0.012}
    found = rf.price("hull-white", params, curve={3: 0.03}, option=kind, strike=0.032, period=0.2)
    assert found.option_prices[3] == pytest.approx(peer.NPV(), abs=1e-12)


@pytest.mark.parametrize("sigma", [1e-3, 3e-5, 1e-5, 1e-9])
def test_cir_options_are_proportional_to_a_vanishing_sigma(sigma):
    """At theta the limit is Vasicek's, and both sides of the switch to the normal law must reach it."""
    values = []
    for name, scale in (("cir", 1), ("vasicek", np.sqrt(0.05))):
        model = rf.PricingModel(name, {"kappa": 0.2, "theta": 0.05, "sigma": sigma * scale}, rate=0.05)
        values.append(model.price(5, option="call", strike=np.exp(-0.2), expiry=1).option_prices[5])
    assert values[0] == pytest.approx(values[1], rel=1e-4)
