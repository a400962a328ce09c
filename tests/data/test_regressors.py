import io
import pickle

import numpy as np
import pandas as pd
import pytest

import ratefit as rf
from ratefit.data.regressors import attach

MONTHS = pd.date_range("2000-01-01", periods=24, freq="MS")
TABLE = pd.DataFrame({"bill": 3 + np.sin(np.arange(24)), "Output gap (%)": np.arange(24.0) ** 2}, MONTHS)
GAP = TABLE["Output gap (%)"].rename("gap")


def bills(**options):
    return rf.read_rates(io.StringIO(TABLE.to_csv()), column="bill", units="percent", **options)


@pytest.mark.parametrize(
    ("options", "averaged"),
    [
        ({}, True),
        ({"resample": "monthly"}, True),
        ({"resample": "quarterly"}, False),
        ({"resample": "quarterly", "aggregate": "mean"}, True),
        ({"averaged": False}, False),
    ],
)
def test_a_bundled_series_knows_that_it_is_averaged(options, averaged):
    assert rf.read_rates("us-tbill", **options).to_dict()["averaged"] is averaged


def test_another_series_is_averaged_when_resampled_by_mean_or_declared_so():
    assert not bills().averaged
    assert not bills(resample="monthly", aggregate="mean").averaged  # each is the mean of one value
    assert bills(resample="quarterly", aggregate="mean").averaged
    assert bills(averaged=True).averaged
    with pytest.raises(rf.DataError, match="true or false"):
        bills(averaged="no")


def test_a_column_keeps_its_own_units_and_is_thinned_like_the_rates():
    rates, names = attach(bills(start="2000-04"), "output gap", "regressors")
    assert names == ("output_gap",)
    assert rates.regressors["output_gap"].tolist() == GAP[3:].tolist()
    rates, _ = attach(bills(resample="quarterly", aggregate="mean"), "gap", "regressors")
    assert rates.regressors["gap"] == pytest.approx(GAP.resample("QS").mean().to_numpy())
    rates, _ = attach(bills(resample="quarterly", end="2001-11"), "gap", "regressors")
    assert rates.regressors["gap"][-1] == GAP["2001-11-01"]


@pytest.mark.parametrize(
    "given",
    [
        GAP[::-1],
        GAP.to_period("M"),
        GAP.set_axis(MONTHS + pd.offsets.MonthEnd()),
        GAP.tz_localize("Asia/Tokyo"),
        GAP.rename_axis("date").reset_index(),
        GAP[1:],
        {"gap": GAP.rename(None)},
        [GAP.to_frame()],
    ],
)
def test_pandas_objects_are_matched_by_period(given):
    rates, names = attach(bills(), given, "regressors")
    assert names == ("gap",)
    assert rates.regressors["gap"][1:].tolist() == GAP[1:].tolist()


def test_undated_rates_are_matched_by_row_even_past_a_missing_rate():
    table = TABLE.reset_index(drop=True)
    table.loc[5, "bill"] = np.nan
    rates = rf.read_rates(table, column="bill", units="percent", frequency="monthly")
    for given in ("gap", GAP.reset_index(drop=True)):
        assert attach(rates, given, "regressors")[0].regressors["gap"].tolist() == np.delete(GAP, 5).tolist()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("inflation", "no column 'inflation' .* Choose from: 'Output gap"),
        ("bill", "the rates themselves"),
        ("rate", "kept for the last rate"),
        ("gap,gap", "Two of the regressors"),
        (GAP[:-3], "no value for 2001-10 and 2 more dates up to 2001-12. It runs from 2000-01-01"),
        (GAP.mask(GAP == 4), "no value for 2000-03"),
        (GAP.mask(GAP == 4, np.inf), "infinite at 2000-03"),
        (GAP.resample("D").interpolate(), "several values for 2000-01"),
        (GAP.reset_index(drop=True), "has none"),
        (GAP.astype(str) + "x", "must hold numbers"),
        (GAP.to_numpy(), "pandas objects"),
    ],
)
def test_a_regressor_that_does_not_fit_the_rates_is_refused(given, message):
    with pytest.raises(rf.DataError, match=message):
        attach(bills(), given, "regressors")


def test_a_series_travels_with_its_regressors_but_not_its_table():
    rates = pickle.loads(pickle.dumps(attach(bills(), "gap", "regressors")[0]))
    assert attach(rates, "gap,rate", "transition_regressors")[1] == ("gap", "rate")
    with pytest.raises(rf.DataError, match="no column 'other' beside"):
        attach(rates, "other", "regressors")
