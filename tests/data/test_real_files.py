"""Publishers' own downloads, against pandas with each layout spelled out."""

import numpy as np
import pandas as pd
import pytest

from ratefit.data.errors import DataError, DataWarning
from ratefit.data.read import read_rates
from ratefit.data.yields import read_yields
from support import shared_file

pytestmark = pytest.mark.filterwarnings("error::ratefit.data.errors.DataWarning")

ISO = "ISO8601"


@pytest.mark.parametrize(
    ("name", "column", "at", "dates", "layout"),
    [
        ("canada_tbill_monthly.csv", None, 1, ISO, {}),
        ("euro_3m_daily.csv", None, 2, ISO, {}),
        ("us_fedfunds_monthly.csv", None, 1, ISO, {}),
        ("us_tbill_daily.csv", None, 1, ISO, {}),
        ("us_tbill_monthly.csv", None, 1, ISO, {}),
        ("us_par_curve_daily.csv", "3 mo", 3, "%m/%d/%y", {}),
        (
            "files/bcb_sgs1178_selic_daily.csv",
            None,
            1,
            "%d/%m/%Y",
            {"sep": ";", "thousands": ",", "nrows": 9738},
        ),
        ("files/bcb_sgs4390_selic_monthly.csv", None, 1, "%d/%m/%Y", {"sep": ";", "decimal": ","}),
        ("files/boc_valet_tbill_all.csv", "V80691344", 5, ISO, {"skiprows": 23}),
        ("files/boc_valet_tbill_all.csv", "1 month", 4, ISO, {"skiprows": 23}),
        ("files/boe_bank_rate.csv", None, 1, "%d %b %y", {}),
        (
            "files/bundesbank_WT3210.csv",
            None,
            1,
            ISO,
            {"sep": ";", "decimal": ",", "skiprows": 4, "nrows": 7904},
        ),
        ("files/frb_H15_cmt_daily.csv", "3-month", 2, ISO, {"skiprows": 5}),
        ("files/fred_DTB3_old.csv", None, 1, ISO, {}),
        ("files/rba_f1.csv", "FIRMMBAB90D", 10, "%d-%b-%Y", {"skiprows": 10, "encoding": "cp1252"}),
        ("files/ustreasury_par_2023.csv", "3 Mo", 3, "%m/%d/%Y", {}),
    ],
)
def test_text_files(name, column, at, dates, layout):
    frame = pd.read_csv(shared_file(name), na_values=[".", "ND"], usecols=[0, at], **layout).dropna()
    expected = frame.iloc[:, 1].set_axis(pd.to_datetime(frame.iloc[:, 0], format=dates)).sort_index()
    rates = read_rates(shared_file(name), column=column, fill="none", per="year")
    np.testing.assert_allclose(rates.values, expected / 100, rtol=1e-14)
    np.testing.assert_array_equal(rates.index, expected.index)


@pytest.mark.parametrize(("name", "header", "units"), [("xlsx", 10, None), ("xls", 0, "percent")])
def test_workbooks(name, header, units):
    path = shared_file(f"files/fred_TB3MS.{name}")
    expected = pd.read_excel(path, engine="calamine", header=header, index_col=0).iloc[:, 0]
    rates = read_rates(path, units=units)
    np.testing.assert_array_equal(rates.values, expected / 100)
    np.testing.assert_array_equal(rates.index, expected.index)


def test_conflicting_dates_are_refused_only_inside_the_window():
    path = shared_file("files/statcan_cansim_176-0043.csv")
    with pytest.raises(DataError, match=r"2017-01-01 appears twice.* line 565 and .* line 577"):
        read_rates(path, column="bank rate")
    assert read_rates(path, column="bank rate", end=2016).label(-1) == "2016-12"


def test_words_outrank_the_reserve_bank_of_australias_codes():
    assert read_yields(shared_file("files/rba_f1.csv"), column="OIS").maturities.tolist() == [
        1 / 12,
        0.25,
        0.5,
    ]


def test_bank_rate_is_carried_between_its_changes():
    path = shared_file("files/boe_bank_rate.csv")
    with pytest.warns(DataWarning, match="Set fill to forward"):
        expected = read_rates(path).to_pandas().resample("MS").last().ffill()
    np.testing.assert_array_equal(read_rates(path, fill="forward", resample="monthly").values, expected)


def test_selic_a_month_is_told_by_the_lengths_of_the_months():
    with pytest.warns(DataWarning, match="Set per to month"):
        read_rates(shared_file("files/bcb_sgs4390_selic_monthly.csv"))


@pytest.mark.parametrize("name", ["us_tbill_daily.csv", "us_fedfunds_monthly.csv", "euro_3m_daily.csv"])
def test_no_stretch_of_real_decimals_is_doubted(name):
    decimals = read_rates(shared_file(name)).to_pandas()
    for _, part in decimals.groupby(decimals.index.year // 3):
        assert len(part) < 4 or read_rates(part).units == "decimal"


def test_bills_near_zero_in_pandas_are_percents():
    percents = 100 * read_rates(shared_file("us_tbill_daily.csv"), start=2010, end=2014).to_pandas()
    with pytest.warns(DataWarning, match="look like percents"):
        assert read_rates(percents).values.max() < 0.002


def test_the_treasurys_two_quotes_of_a_bill_give_one_rate():
    path = shared_file("files/ustreasury_bill_rates_2026.csv")
    with pytest.warns(DataWarning, match="mdy gives trading days"):
        discount = read_yields(path, column="bank discount", quote="discount")
    coupon = read_yields(path, column="coupon equivalent", quote="bond-equivalent", date_order="mdy")
    # Each quote is rounded to a basis point, and a bill's life is up to a week short of its name.
    np.testing.assert_allclose(discount.values, coupon.values, rtol=0, atol=1.3e-4)
    assert discount.values.shape == (5, 7)


@pytest.mark.parametrize(
    ("name", "shape", "shortest", "longest"),
    [
        ("euro_zero_curve_daily.csv", (1328, 33), 0.25, 30),
        ("us_par_curve_daily.csv", (8756, 13), 1 / 12, 30),
        ("us_zero_curve_monthly.csv", (531, 10), 1 / 12, 10),
        ("files/frb_H15_cmt_daily.csv", (15505, 11), 1 / 12, 30),
    ],
)
def test_panels(name, shape, shortest, longest):
    panel = read_yields(shared_file(name))
    assert (panel.values.shape, panel.maturities[0], panel.maturities[-1]) == (shape, shortest, longest)
    last = read_rates(shared_file(name), column=panel.columns[-1]).to_pandas()
    np.testing.assert_array_equal(panel.to_pandas()[longest].dropna(), last)
