"""Every option that sets a size is refused past its stated limit."""

import re
from pathlib import Path

import pytest

import ratefit as rf
from ratefit.models.sizes import DEFAULT_LIMIT, LIMITS, whole_number

HUGE = 10**9
PARAMS = {"kappa": 0.2, "theta": 0.05, "sigma": 0.01}
FIRM = {"value": 100, "firm_volatility": 0.2, "barrier": 50}


def chain():
    return rf.potential.ChainModel([[-1, 1], [1, -1]], [1, 2], 0.05)


def curve_fit():
    return rf.fit_curve("us-treasury", "vasicek", date="2004-03")


CALLS = {
    "starts": lambda: rf.fit("us-tbill", "vasicek:2", starts=HUGE),
    "draws": lambda: rf.fit("us-tbill", method="bayes", draws=HUGE),
    "tune": lambda: rf.fit("us-tbill", method="bayes", tune=HUGE),
    "chains": lambda: rf.fit("us-tbill", method="bayes", chains=HUGE),
    "draws x chains": lambda: rf.fit("us-tbill", method="bayes", draws=10**6, chains=100),
    "replications": lambda: rf.fit("us-tbill", method="bias-corrected", replications=HUGE),
    "bootstrap": lambda: rf.compare("us-tbill", bootstrap=HUGE),
    "workers": lambda: rf.compare("us-tbill", workers=HUGE),
    "steps x paths": lambda: rf.fit("us-tbill").forecast(10**5, paths=10**7),
    "periods": lambda: rf.fit("us-tbill").online().update(0.04, periods=HUGE),
    "paths x horizon": lambda: rf.backtest("us-tbill", horizons=100, paths=10**7),
    "horizons": lambda: rf.backtest("us-tbill", horizons=range(1, HUGE)),
    "A size": lambda: rf.study("vasicek", PARAMS, sizes=HUGE),
    "replications x sizes": lambda: rf.study("vasicek", PARAMS, sizes=10**6, replications=10**6),
    "paths": lambda: rf.default_risk("vasicek", PARAMS, rate=0.03, method="monte-carlo", paths=HUGE, **FIRM),
    "paths x maturities": lambda: rf.price(
        "vasicek", PARAMS, rate=0.03, maturities=range(1, 31), method="monte-carlo", paths=10**7
    ),
    "steps of a tree": lambda: rf.PricingModel("vasicek", PARAMS, rate=0.03).tree(1, 10**5),
    "steps of a curve": lambda: curve_fit().forecast(HUGE),
    "steps x paths x maturities": lambda: chain().simulate(1, 1.0, 10**5, paths=10**5),
}


@pytest.mark.parametrize("name", CALLS)
def test_an_absurd_size_is_refused(name):
    with pytest.raises(rf.ModelError, match=f"{name.split(' of ')[0]} can (be|list) at most"):
        CALLS[name]()


def test_the_limit_itself_is_allowed_and_a_seed_has_none():
    assert whole_number("paths", LIMITS["paths"], 1) == LIMITS["paths"]
    assert whole_number("seed", 2**100, 0) == 2**100
    with pytest.raises(rf.ModelError, match="at most 100,000; got 100,001"):
        whole_number("a new option", DEFAULT_LIMIT + 1, 1)


@pytest.mark.parametrize("name", [name for name in LIMITS if name != "seed"])
def test_the_manual_states_the_limit(name):
    manual = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    assert re.search(rf"`{name}`.* \| {LIMITS[name]:,} \|", manual)
