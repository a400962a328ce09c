"""Every result prints, displays, converts and draws in the same way, and its type has a public name."""

import inspect
import io
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ratefit as rf
from public import PUBLIC, classes_in, function_of

#: As HTML it is an element, as mathematics it does not parse, and in a terminal it is a colour.
HOSTILE = "<img src=x> $\\frac{$ \x1b[31m"
VASICEK = {"kappa": 0.2, "theta": 0.05, "sigma": 0.01}
CHAIN = {"generator": [[-1, 1], [0.5, -0.5]], "g": [1, 2], "alpha": 0.05}


@cache
def rates():
    series = rf.read_rates("us-tbill", start=1998, end=2007).to_pandas()
    return rf.read_rates(series.rename(HOSTILE), units="decimal")


@cache
def panel():
    yields = rf.read_yields("us-treasury", start=1997, end=2000).to_pandas()
    return rf.read_yields(yields.rename(columns=lambda years: f"{years:g}y"), units="decimal")


@cache
def example(name):
    return EXAMPLES[name]()


EXAMPLES = {
    "Backtest": lambda: rf.backtest(rates(), models="vasicek", horizons=1, window=100, workers=1),
    "ColumnFits": lambda: rf.fit_columns(
        pd.DataFrame({HOSTILE: rates().to_pandas(), "constant": 0.01}), units="decimal", workers=1
    ),
    "Comparison": lambda: rf.compare(rates(), models="vasicek,merton", methods="mle", workers=1),
    "CurrencySwapPrices": lambda: rf.potential.currency_swap(
        "potential-chain", CHAIN, foreign={"alpha": 0.03}, fixed_rate=0.03, expiry=1
    ),
    "CurveBacktest": lambda: rf.backtest_curve(panel(), window=36),
    "CurveFit": lambda: rf.fit_curve(panel(), "gaussian2"),
    "CurveForecast": lambda: example("CurveFit").forecast(3),
    "CurveSimulation": lambda: example("CurveFit").simulate(6, 50, maturities=[1, 10], seed=1),
    "DefaultRisk": lambda: rf.default_risk(
        example("Fit"), value=150, barrier=75, firm_volatility=0.2, horizons=[1, 5]
    ),
    "Description": lambda: rf.describe(rates()),
    "Fit": lambda: rf.fit(rates(), "vasicek"),
    "OnlineFilter": lambda: rf.fit(rates(), "vasicek:2").online(),
    "PotentialPaths": lambda: rf.potential.ChainModel(*CHAIN.values()).simulate(
        1, 2, 8, paths=50, maturities=[1, 10]
    ),
    "PricingModel": lambda: rf.PricingModel("vasicek", VASICEK | {"sigma": {0: 0.01, 2: 0.02}}, rate=0.03),
    "Prices": lambda: rf.price(example("Fit"), maturities=[1, 5]),
    "RateSeries": rates,
    "RiskNeutralSimulation": lambda: rf.simulate(
        "vasicek", VASICEK, 6, 50, rate=0.03, maturities=[1, 10], seed=1
    ),
    "Selection": lambda: rf.select(rates(), budget=6, horizons=1, workers=1),
    "Simulation": lambda: example("Fit").simulate(30, 50, seed=1),
    "Study": lambda: rf.study("vasicek", VASICEK, sizes=60, replications=4, workers=1),
    "TermPremium": lambda: example("CurveFit").term_premium([2]),
    "YieldPanel": panel,
}
#: It keeps no history.
NOTHING_TO_DRAW = {"OnlineFilter"}

RETURNED = {
    kind.__name__: kind
    for function in map(function_of, PUBLIC.values())
    if function
    for kind in classes_in(function.__annotations__.get("return"))
} | {"PricingModel": rf.PricingModel}
#: All but the layout of a result, the small named tuples, and the potential models' building blocks.
RESULTS = sorted(
    name
    for name, kind in RETURNED.items()
    if not (kind is rf.Summary or tuple in kind.__bases__ or kind.__module__.startswith("ratefit.models."))
)


def test_every_public_type_can_be_imported():
    exported = [getattr(module, name) for module in (rf, rf.potential) for name in module.__all__]
    hidden = [name for name, kind in PUBLIC.items() if inspect.isclass(kind) and kind not in exported]
    assert not hidden


def test_the_examples_are_of_the_results():
    assert {name: type(example(name)) for name in EXAMPLES} == {name: RETURNED[name] for name in RESULTS}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_prints_and_displays_with_a_users_text_as_text(name):
    result = example(name)
    text, page = str(result.summary()), result._repr_html_()
    assert any(char.isdigit() for char in text)
    assert isinstance(result, rf.RateSeries | rf.YieldPanel) or str(result) == text
    assert "\x1b" not in text + page + repr(result)
    assert "<table" in page
    assert "<img" not in page
    assert ("<img" in text) == ("&lt;img" in page)
    assert "tex2jax_ignore" in page  # or Jupyter would read what is between two $ as mathematics


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_strict_json(name):
    record = example(name).to_dict()
    assert record
    assert json.loads(json.dumps(record, allow_nan=False)) == record


@pytest.mark.parametrize("name", RESULTS)
def test_a_results_table_is_a_fresh_copy(name):
    table = example(name).to_pandas()
    before = table.copy(deep=True)
    assert isinstance(table, pd.DataFrame | pd.Series)
    assert not table.empty
    table.iloc[0] = table.iloc[-1]
    table.index = range(-len(table), 0)
    assert example(name).to_pandas().equals(before)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_draws_itself_where_it_is_told_to(name):
    if name in NOTHING_TO_DRAW:
        assert not hasattr(example(name), "plot")
        return
    figure = Figure()
    axes = np.ravel(example(name).plot(ax=figure))
    assert all(isinstance(each, Axes) and each.figure is figure and each.has_data() for each in axes)
    figure.savefig(io.BytesIO(), dpi=30)  # a name that is read as mathematics fails only here


@pytest.mark.parametrize("name", ["Simulation", "RiskNeutralSimulation", "CurveSimulation"])
def test_a_simulations_table_and_summary_hold_its_paths(name):
    drawn = example(name)
    row = drawn.to_pandas().loc[7, 3]
    assert row["rate"] == drawn.rates.loc[3, 7] == drawn.to_dict()["rates"][2][6]
    if name != "Simulation":
        assert row["10y"] == drawn.yields.loc[(7, 3), 10] == drawn.to_dict()["yields"][6][2][1]
    last, percent = drawn.summary().tables[0].rows[-1], 100 * drawn.rates.to_numpy()[-1]
    expected = [percent.mean(), percent.std(ddof=1), *np.percentile(percent, [2.5, 25, 50, 75, 97.5])]
    assert list(last) == [str(len(drawn.rates)), *(f"{x:.2f}" for x in expected)]


def test_one_path_of_one_step_and_one_curve_are_shown():
    path, curve = (
        rf.simulate("vasicek", VASICEK, 1, seed=1),
        rf.read_yields(panel().to_pandas()[-1:], units="decimal"),
    )
    assert f"{100 * path.rates.loc[1, 1]:.2f}" in str(path)
    assert path.plot(ax=Figure()).lines[0].get_marker() == "."
    assert curve.plot(ax=Figure()).lines[0].get_xdata().tolist() == curve.maturities.tolist()


def test_an_online_filter_shows_where_it_stands_now():
    running = example("Fit").online()
    running.update(0.0312)
    assert running.to_pandas().loc[1].to_dict() == example("Fit").params.to_dict() | {"filtered_prob": 1}
    assert f"after {example('Fit').nobs + 1} steps" in str(running)
    assert "3.12%" in str(running)
