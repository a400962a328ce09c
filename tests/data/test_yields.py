"""Panels of yields."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from ratefit.data.errors import DataError, DataWarning
from ratefit.data.yields import read_yields

pytestmark = pytest.mark.filterwarnings("error::ratefit.data.errors.DataWarning")

BODY = "2020-03-31,1.3,,3.3\n2020-02-29,1.2,2.2,3.2\n2020-01-31,1.1,2.1,3.1\n"
YIELDS = np.array([[1.1, 2.1, 3.1], [1.2, 2.2, 3.2], [1.3, np.nan, 3.3]]) / 100


def read(header="3m,3y,10y", body=BODY, **options):
    return read_yields(io.StringIO(f"date,{header}\n{body}"), **options)


@pytest.mark.parametrize(
    "header",
    [
        "3 Mo,3 Yr,10 Yr",
        "3M,3Y,10Y",
        "r3,r36,r120",
        "0.25,3,10",
        "DGS3MO,DGS3,DGS10",
        "y_3m,y_36m,y_10y",
        "3 Monate,3 Jahre,10 ans",
        "Bill at 3-month maturity,2 years 12 months,Bond: 10 years",
        "A1,B7,C9\nCode,2016A0001,2016A0002,2016A0003\nTerm,3 month,3 year,10 year",
    ],
)
def test_maturities_come_from_headers(header):
    panel = read(header)
    np.testing.assert_array_equal(panel.values, YIELDS)
    assert (panel.maturities.tolist(), panel.frequency, panel.label(0)) == (
        [0.25, 3, 10],
        "monthly",
        "2020-01",
    )


@pytest.mark.parametrize(("header", "years"), [("2,5,10", [2, 5, 10]), ("3,6,12", [0.25, 0.5, 1])])
def test_numbers_with_no_unit_warn(header, years):
    with pytest.warns(DataWarning, match="Set maturities"):
        assert read(header).maturities.tolist() == years


@pytest.mark.parametrize("given", [["10y", "13w", 3], "10y, 13w, 3", {"B": "13w", "a": 10, "c": "36m"}])
def test_given_maturities_order_the_columns(given):
    panel = read("a,b,c", maturities=given)
    assert (panel.maturities.tolist(), panel.columns) == ([91 / 365, 3, 10], ("b", "c", "a"))
    np.testing.assert_array_equal(panel.values, YIELDS[:, [1, 2, 0]])


def test_columns_can_be_left_out():
    assert read("a,b,c", maturities="a=1m,c=1y").columns == ("a", "c")
    assert read("bid 1y,ask 1y,ask 2y", column="ask").columns == ("ask 1y", "ask 2y")
    assert "Left out, with no maturity: 'ecb_0'." in read("ecb_0,ecb_3m,ecb_1y").notes


@pytest.mark.parametrize("key", [("3M", "3Y", "10Y"), (0.25, 3, 10)])
def test_long_tables_and_frames(key):
    wide = pd.DataFrame(YIELDS * 100, pd.date_range("2020-01-31", periods=3, freq="ME", name="date"), key)
    long = wide.reset_index().melt("date", var_name="maturity", value_name="yield")
    for source in (wide, long, io.StringIO(long.to_csv(index=False)), io.StringIO(wide.T.to_csv())):
        panel = read_yields(source)
        np.testing.assert_allclose(panel.values, YIELDS, rtol=1e-15)
        assert panel.maturities.tolist() == [0.25, 3, 10]


def test_one_date_is_a_panel_of_the_maturities_it_has():
    panel = read(start="2020-03", end="2020-03")
    assert (panel.values.shape, panel.columns, panel.label(0)) == ((1, 2), ("3m", "10y"), "2020-03-31")


def test_quotes_convert_at_each_maturity():
    expected = np.log1p(YIELDS * [0.25, 3, 10] * 365 / 360) / [0.25, 3, 10]
    np.testing.assert_allclose(read(quote="simple").values, expected, rtol=1e-14)


def test_the_last_curve_of_a_period_is_one_dates():
    np.testing.assert_array_equal(read(resample="annual").values, YIELDS[2:, [0, 2]])
    np.testing.assert_allclose(read(resample="annual", aggregate="mean").values[0], np.nanmean(YIELDS, 0))


def test_the_bundled_panel_round_trips_through_pandas():
    panel = read_yields("us-treasury")
    np.testing.assert_allclose(panel.maturities, [1 / 12, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])
    assert read_yields(panel.to_pandas()).sha256 == panel.sha256
    assert json.loads(json.dumps(panel.to_dict(), allow_nan=False))["nobs"] == 834
    assert not panel.values.flags.writeable


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"header": "a,b,c"}, "Set maturities"),
        ({"header": "12m,1y,2y"}, "'12m' and '1y' have the same maturity"),
        ({"header": "1y %,2y %,5y bp"}, "different units"),
        ({"maturities": "1y,2y"}, "2 maturities for the columns"),
        ({"maturities": "1y,2y,never"}, "Cannot read the tenor"),
        ({"column": "ask"}, "no column 'ask'"),
        ({"start": 2021}, "No rates lie between"),
        ({"body": BODY + "2020-01-31,1.1,2.5,3.1\n"}, "In '3y'.* line 4 and 2.5 at line 5"),
    ],
    ids=str,
)
def test_unusable_panels(arguments, message):
    with pytest.raises(DataError, match=message):
        read(**arguments)
