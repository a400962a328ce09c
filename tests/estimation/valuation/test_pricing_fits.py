"""From a fit to prices: today's state, bands, the price of risk, and the caveats."""

import numpy as np
import pandas as pd
import pytest

import ratefit as rf
from pricing_cases import LIN_CURVE, PARAMS, SWITCHING, bonds
from ratefit.data.yields import read_yields
from ratefit.estimation.valuation.pricing.bands import ParameterDraws
from support import SAVED, monthly, shared_file, switching_series, us_fit, us_rates

VASICEK = PARAMS["vasicek"]


@pytest.mark.parametrize("name", ["vasicek", "vasicek:2", "vasicek:2:level+volatility"])
def test_a_fits_json_gives_the_prices_that_the_fit_gives(name):
    fit = us_fit(name)
    record, direct = fit.to_dict(), rf.price(fit, maturities=[1, 10])
    again = bonds(name, record["params"], us_rates().values[-1], [1, 10], regime=record.get("last_probs"))
    assert direct.prices.to_numpy() == pytest.approx(again, rel=1e-12)
    assert "assumed to be zero" in direct.notes[0]


@pytest.mark.slow
def test_a_band_is_the_spread_of_prices_over_the_estimates_law():
    """A well-determined fit, so that the yield is nearly linear in the parameters."""
    rates = monthly(switching_series([0.9], [0.005], [0.002], [[1]], 5000, 0))
    fit, names = rf.fit(rates), list(VASICEK)
    draws = np.random.default_rng(0).multivariate_normal(fit.params, fit.covariance().loc[names, names], 1000)
    yields = [
        -np.log(bonds("vasicek", dict(zip(names, draw, strict=True)), 0.02, 5)[0]) / 5 for draw in draws
    ]
    row = rf.price(fit, rate=0.02, maturities=5, level=0.6827).to_pandas().loc[5]
    assert (row["yields_upper"] - row["yields_lower"]) / 2 == pytest.approx(np.std(yields), rel=0.08)
    assert row["prices_lower"] == pytest.approx(np.exp(-5 * row["yields_upper"]))


@pytest.mark.slow
def test_a_posteriors_band_is_the_quantiles_of_its_draws_prices():
    fit = rf.load(SAVED / "v1-bayes.json")
    terms = {"maturities": 3, "option": "call", "strike": 0.9, "expiry": 1, "rate": 0.03, "regime": 1}
    found = rf.price(fit, **terms, level=0.8).to_dict()
    names = list(fit.to_dict()["params"])
    draws = fit.idata["posterior"]
    draws = zip(*(np.concatenate(draws[name].to_numpy()) for name in names), strict=True)
    each = [rf.price(fit.model, dict(zip(names, draw, strict=True)), **terms).to_dict() for draw in draws]
    assert (found["bands"]["kind"], found["bands"]["draws"]) == ("posterior", len(each))
    for name in ("yields", "option_prices"):
        expected = np.quantile([record[name][0] for record in each], [0.1, 0.9])
        assert [found["bands"][name][end][0] for end in ("lower", "upper")] == pytest.approx(
            expected, abs=1e-5
        )


@pytest.mark.parametrize("model", ["vasicek", "cir"])
def test_a_band_is_plausible_near_a_unit_root_whatever_else_is_priced(model):
    alone, among = (rf.price(us_fit(model), maturities=each).to_pandas() for each in (30, [1, 30, 100]))
    assert among.loc[30].to_numpy() == pytest.approx(alone.loc[30].to_numpy(), rel=1e-12)
    lower, estimate, upper = alone.loc[30, ["yields_lower", "yields", "yields_upper"]]
    assert (0 if model == "cir" else -0.02) < lower < estimate < upper < 0.1


def test_draws_that_overflow_widen_a_band():
    values = np.tile(np.arange(100.0)[:, None], 2)
    values[50, 0] = values[40:60, 1] = np.nan
    ends = ParameterDraws("posterior", None, 0).interval(None, values, 0.9)
    assert ends[:, 0] == pytest.approx([3.95, 95.05])
    assert np.isnan(ends[:, 1]).all()


def test_a_matched_fit_has_bands_only_for_options():
    fit = us_fit("vasicek")
    found = rf.price(fit, curve=LIN_CURVE, maturities=10, option="call", strike=0.86, expiry=1).to_dict()
    assert found["yields"] == pytest.approx([LIN_CURVE[10]])
    assert "yields" not in found["bands"]
    assert (
        found["bands"]["option_prices"]["lower"]
        < found["option_prices"]
        < found["bands"]["option_prices"]["upper"]
    )


def test_a_fit_with_everything_fixed_has_no_bands():
    assert "bands" not in rf.price(rf.fit(us_rates(), fix=VASICEK)).to_dict()


@pytest.mark.parametrize(
    ("name", "fix", "cause"),
    [
        ("vasicek:2", {"transition": [[0.2, 0.8], [0.8, 0.2]]}, "no generator: the regimes alternate"),
        ("vasicek", {"rho": -0.5}, "no continuous-time kappa"),
    ],
)
def test_a_fit_with_no_continuous_form_says_so(name, fix, cause):
    fit = rf.fit(us_rates(), name, fix={"rho": 0.99, "intercept": 5e-4, "sd": 0.004} | fix)
    with pytest.raises(rf.ModelError, match=cause):
        rf.price(fit)
    with pytest.raises(rf.ModelError, match="has no value"):
        rf.price(name, fit.to_dict()["params"], rate=0.03)


@pytest.mark.parametrize("name", ["vasicek", "cir", "jacobi", "ehrenfest", "logistic", "vasicek:2"])
def test_the_price_of_risk_is_recovered_from_a_curve(name):
    state = {"rate": 0.03, "maturities": [1, 5, 10]}
    curve = rf.price(name, PARAMS[name], risk_price=-0.25, **state).yields
    found = rf.price(name, PARAMS[name], yields=curve, **state).to_dict()
    assert (found["risk_price"], found["risk_price_source"]) == (pytest.approx(-0.25, abs=1e-5), "estimated")
    assert np.all(curve > rf.price(name, PARAMS[name], **state).yields)


@pytest.mark.parametrize("day", [0, 20])
def test_the_price_of_risk_uses_each_dates_own_rate_and_regime(day):
    fit = rf.fit(us_rates(), "vasicek:2", fix=SWITCHING)
    dates = fit.filtered_probs.index[300:330]
    rates = pd.Series(us_rates().values, us_rates().index)
    rows = [
        rf.price(
            fit, rate=rates[date], regime=fit.filtered_probs.loc[date], risk_price=-0.3, maturities=[1, 5]
        ).yields.to_numpy()
        for date in dates
    ]
    panel = read_yields(pd.DataFrame(rows, dates + pd.Timedelta(days=day), ["1Y", "5Y"]), units="decimal")
    found = rf.price(fit, yields=panel, maturities=1)
    assert found.risk_price == pytest.approx(-0.3, abs=1e-7)
    assert "30 curves" in found.notes[0]
    assert "the curve of 1979-03" in rf.price(fit, yields=panel, date="1979-03", maturities=1).notes[0]


def test_us_yields_have_a_positive_term_premium():
    path = shared_file("us_zero_curve_monthly.csv")
    found = rf.price(us_fit("vasicek"), yields=path)
    assert found.risk_price < 0
    assert found.to_dict()["rmse_bp"] < 100
    with pytest.raises(rf.DataError, match="give the rate"):
        rf.price(rf.fit(rf.read_rates("us-tbill", start=2000)), yields=path)


def test_an_explosive_regime_gets_a_warning_at_long_maturities():
    params = SWITCHING | {"kappa": [-0.1, 0.7]}
    with pytest.warns(rf.FitWarning, match="Regime 1 is explosive.*beyond about 10 years"):
        rf.price("vasicek:2", params, rate=0.04, maturities=15)
    assert not rf.price("vasicek:2", params, rate=0.04, maturities=1).warnings


def test_a_price_that_overflows_is_null_with_a_warning():
    found = rf.price("vasicek", VASICEK | {"kappa": -2}, rate=0.04, maturities=[0.1, 30])
    assert found.to_dict()["prices"][1] is None
    assert any("overflow" in warning for warning in found.warnings)
    assert "30" in repr(found)


@pytest.mark.parametrize(
    ("options", "doubt"),
    [
        ({"rate": 4}, "Today's rate is 400%"),
        ({"rate": 0.04, "params": VASICEK | {"theta": 5}}, "theta is 500%"),
        ({"rate": 0.04, "option": "cap", "strike": 4}, "The strike is 400%"),
        ({"curve": {1: 3, 2: 4}}, "An observed yield is 400%"),
        ({"curve": {1: 0.03}, "maturities": 5}, "The curve ends at maturity 1,"),
        ({"rate": 0.04, "yields": {1: 0.2, 10: 0.01}}, "misses the observed yields"),
    ],
)
def test_doubtful_input_gets_a_warning(options, doubt):
    with pytest.warns(rf.FitWarning, match=doubt):
        rf.price("vasicek", **{"params": VASICEK} | options)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("vasicek", {"params": None}, "by name: kappa, theta, sigma"),
        ("vasicek", {"params": {"kappa": 1}}, "lack theta and sigma"),
        ("vasicek", {"params": SWITCHING}, "write vasicek:2"),
        ("vasicek", {"params": VASICEK | {"sigma": -1}}, "sigma must be positive"),
        ("vasicek", {"params": VASICEK | {"sigma": "x"}}, "in numbers"),
        ("vasicek", {"params": VASICEK | {"sigma": [1, 2]}}, "one number"),
        ("vasicek", {"params": VASICEK | {"kappa": np.inf}}, "too large"),
        ("vasicek", {"params": VASICEK | {"sigma": 0}, "yields": {1: 0.03}}, "do not depend on it"),
        ("vasicek", {"rate": None}, "today's short rate"),
        ("vasicek", {"rate": np.nan}, "finite"),
        ("vasicek", {"regime": 2}, "one regime"),
        ("vasicek", {"maturities": [1, 0]}, "from 0.0001 to 200 years"),
        ("vasicek", {"maturities": []}, "in years"),
        ("vasicek", {"option": "swap"}, "Unknown option"),
        ("vasicek", {"option": "call", "strike": 0.9}, "a strike and an expiry"),
        ("vasicek", {"strike": 0.9}, "choose an option"),
        ("vasicek", {"option": "put", "strike": 0, "expiry": 1}, "must be positive"),
        ("vasicek", {"option": "put", "strike": 1, "expiry": 2, "maturities": 1}, "mature later"),
        ("vasicek", {"option": "put", "strike": 1, "expiry": 2, "period": 1}, "no period"),
        ("vasicek", {"option": "cap", "strike": 0.03, "maturities": 1.1}, "cannot end in 1.1"),
        ("vasicek", {"option": "cap", "strike": 0.03, "period": 0.001}, "2000 periods"),
        ("vasicek", {"method": "magic"}, "Unknown pricing method"),
        ("vasicek", {"paths": 10}, "monte-carlo"),
        ("vasicek", {"curve": LIN_CURVE}, "takes no rate"),
        ("vasicek", {"yields": LIN_CURVE, "risk_price": 0}, "not both"),
        ("vasicek", {"date": "2020"}, "goes with a curve"),
        ("hull-white", {"params": VASICEK}, "needs a curve"),
        ("cir", {"rate": -0.01}, "only rates of 0 or more"),
        ("jacobi", {"rate": 0.2}, "from 0 to 0.1"),
        ("ehrenfest", {"params": PARAMS["ehrenfest"] | {"levels": 2.5}}, "whole number"),
        ("vasicek:2", {"regime": 3}, "from 1 to 2"),
        ("vasicek:2", {"regime": [0.5, 0.6]}, "sum to 1"),
        ("vasicek:2", {"params": SWITCHING | {"generator": [[0.9, 0.1], [0.1, 0.9]]}}, "sum to 0"),
        ("vasicek:2", {"params": SWITCHING | {"generator": [[1, -1], [1, -1]]}}, "negative"),
        ("vasicek:2", {"params": SWITCHING | {"generator": [[0, 0], [0, 0]]}}, "which regime"),
    ],
)
def test_bad_input_names_its_cause(name, options, cause):
    with pytest.raises(rf.ModelError, match=cause):
        rf.price(name, **{"params": PARAMS.get(name), "rate": 0.03} | options)


@pytest.mark.parametrize(
    "curve", [{}, {"a": 0.1}, {0: 0.01}, {1: np.nan}, {1: 0.01, "1.0": 0.02}, {1: [1, 2]}]
)
def test_a_bad_curve_is_a_data_error(curve):
    with pytest.raises(rf.DataError, match="A curve"):
        rf.price("ho-lee", {"sigma": 0.01}, curve=curve)
