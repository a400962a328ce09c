"""Maturities from codes, from words and from a column of them."""

import io

import numpy as np
import pandas as pd
import pytest

from ratefit.data.errors import DataError, DataWarning
from ratefit.data.yields import read_yields

pytestmark = pytest.mark.filterwarnings("error::ratefit.data.errors.DataWarning")

YEARS, YIELDS = [0.25, 1, 2, 10], [0.0412, 0.0397, 0.0381, 0.0425]


def read(header, **options):
    count = header.splitlines()[-1].count(",")
    rows = [f"2020-0{month}-28," + ",".join(f"{2 + at}.{month}" for at in range(count)) for month in (1, 2)]
    return read_yields(io.StringIO("\n".join([header, *rows])), **options)


def by_column(panel):
    return panel.maturities[np.argsort(panel.values[0])].tolist()


@pytest.mark.parametrize(
    ("header", "years"),
    [
        ("date,DTB4WK,DTB3,DTB6,DTB1YR", [28 / 365, 0.25, 0.5, 1]),
        ("date,DTB1YR,DTB3,DTB4WK,DTB6", [1, 0.25, 28 / 365, 0.5]),
        ("date,DGS1,DGS10,DGS1MO,DGS2", [1, 10, 1 / 12, 2]),
        ("date,TB3MS,TB6MS,GS1,GS10", [0.25, 0.5, 1, 10]),
        ("Title,One-month swap,Ten year swap\nSeries ID,X1D,X10D", [1 / 12, 10]),
        ("Title,1-month swap,3-month swap\nSeries ID,OIS_1D,OIS_3D", [1 / 12, 0.25]),
        ("date,y3m,y1,y5", [0.25, 1, 5]),
        ("date,3个月,6ヶ月,1年,3년", [0.25, 0.5, 1, 3]),
        (",3,6,2\ndate,months,months,years", [0.25, 0.5, 2]),
        ("date,BC_1MONTH,BC_1_5MONTH,BC_2MONTH,BC_5YEAR", [1 / 12, 0.125, 1 / 6, 5]),
        ("date,y_0_25y,y_0_5y,y_1p5y,y_10y", [0.25, 0.5, 1.5, 10]),
        ("date,y0_25,y0_5,y2_5,y10", [0.25, 0.5, 2.5, 10]),
        ("date,curve_2_1Y,curve_2_5Y,curve_2_10Y", [1, 5, 10]),
        ("date,B1_3M,B1_5Y", [0.25, 5]),
        ("date,X1.Mo,X1.5.Month,X10.Yr", [1 / 12, 0.125, 10]),
        ("date,1/2 year,1½ years,2 1/2 years", [0.5, 1.5, 2.5]),
        ("date,W1,M3,M6,Y1,Y3", [7 / 365, 0.25, 0.5, 1, 3]),
        ("date,yield_m3,yield_y3,yield_y10", [0.25, 3, 10]),
        ("date,Month 3,Year 1,yr10", [0.25, 1, 10]),
        ("date,RIFLGFCM03_N.B,RIFLGFCY03_N.B", [0.25, 3]),
        ("date,USSW2,USSW5,USSW10", [2, 5, 10]),
        ("date,USSWC Curncy,USSW1 Curncy,USSW1A Curncy,USSW1F BGN Curncy", [0.25, 1, 13 / 12, 1.5]),
        ("date,USOSFR1Z,USOSFRA,USOSFR12", [7 / 365, 1 / 12, 12]),
        ("date,USGG3M Index,USGG2YR Index,GT30 Govt", [0.25, 2, 30]),
        ("date,US3MT=RR,US2YT=RR,US10YT=RR", [0.25, 2, 10]),
        ("date,^IRX,^FVX,^TNX", [91 / 365, 5, 10]),
        ("months:,1,2,3", [1 / 12, 1 / 6, 0.25]),
        ("months:,6,12,24\nyears:,0.5,1,2", [0.5, 1, 2]),
        ("Maturity (years),3,6,12", [3, 6, 12]),
        ("date,3M,6M,Y1,Y2", [0.25, 0.5, 1, 2]),
        ("date,GDBR2,GDBR10", [2, 10]),
        ("date,DSWP3,DSWP30", [3, 30]),
        ("date,2 year,5 year,1-3 year,5 to 10 years", [2, 5]),
        ("Type,Overnight indexed swap,Overnight indexed swap\ndate,OIS1M,OIS1Y", [1 / 12, 1]),
    ],
)
def test_codes_and_words(header, years):
    assert by_column(read(header)) == pytest.approx(years)


def test_words_outrank_a_code_and_the_conflict_is_noted():
    panel = read("Title,1-month swap,3- month swap\nSeries ID,XSWP1D,XSWP3D")
    assert panel.maturities.tolist() == [1 / 12, 0.25]
    assert any("'XSWP3D' says 3 days" in note for note in panel.notes)


@pytest.mark.parametrize(
    ("header", "years", "message"),
    [
        ("date,ZC025YR,ZC100YR,ZC1000YR", [0.25, 1, 10], "hundredths of a year"),
        ("date,ZC025YR,ZC050YR", [0.25, 0.5], "hundredths of a year"),
        ("date,1Y,10Y,360Y", [1, 10, 360], "longer than any bond"),
        ("date,X4WK,X3,X6,X1YR", [28 / 365, 0.25, 0.5, 1], "read as months"),
        ("date,X1M,X3,X6,X1Y", [1 / 12, 0.25, 0.5, 1], "read as months"),
        ("date,30,90,180,360", np.divide([30, 90, 180, 360], 365), "read as days"),
        ("date,4,13,26,52", np.divide([28, 91, 182, 364], 365), "read as weeks"),
        ("date,SW1M,SW3Y,SW12M", [1 / 12, 3, 1], "out of order.*SW3Y = 3 years"),
        ("date,OIS1D,OIS3D", [1 / 365, 3 / 365], "unusual maturity"),
        ("Title,1 month,6 months\ndate,1M,3M", [1 / 12, 0.5], "headers disagree"),
    ],
)
def test_a_doubtful_maturity_warns(header, years, message):
    with pytest.warns(DataWarning, match=message):
        assert by_column(read(header)) == pytest.approx(years)


@pytest.mark.parametrize(
    ("unit", "a_year"), [("days", 365), ("weeks", 365 / 7), ("months", 12), ("years", 1)]
)
def test_bare_maturities_take_the_unit_given(unit, a_year):
    expected = pytest.approx(np.array([3, 6, 12]) / a_year)
    assert by_column(read("date,3,6,12", maturity_unit=unit)) == expected
    assert by_column(read("date,a,b,c", maturities="3,6,12", maturity_unit=unit)) == expected
    assert by_column(read_yields({3: 0.031, 6: 0.032, 12: 0.033}, maturity_unit=unit)) == expected


@pytest.mark.parametrize("form", ["text", "frame"])
@pytest.mark.parametrize("name", ["node", "year", "month"])
def test_the_column_of_maturities_can_be_named(form, name):
    table = pd.DataFrame(
        {"date": ["2020-01-31"] * 3 + ["2020-02-29"] * 3, name: [1, 2, 5] * 2, "value": 2 + np.arange(6) / 10}
    )
    for rows, count in ((table, 2), (table.iloc[:3, 1:], 1)):
        source = rows if form == "frame" else io.StringIO(rows.to_csv(index=False))
        panel = read_yields(source, maturity_column=name, maturity_unit="years")
        assert panel.maturities.tolist() == [1, 2, 5]
        np.testing.assert_allclose(panel.values, [[0.02, 0.021, 0.022], [0.023, 0.024, 0.025]][:count])


def test_a_named_column_of_maturities_may_hold_their_dates():
    rows = "".join(
        f"2021-01-0{day},{end},2.{day}\n" for day in (4, 5) for end in ("2021-04-05", "2022-01-05")
    )
    panel = read_yields(io.StringIO("date,until,rate\n" + rows), maturity_column="until")
    np.testing.assert_allclose(365 * panel.maturities, [90, 91, 365, 366])


@pytest.mark.parametrize("longest", [120, 150])
def test_an_insurers_curve_runs_in_years(longest):
    rows = "".join(f"{term},{0.02 + term / 1e4:.5f}\n" for term in range(1, longest + 1))
    panel = read_yields(io.StringIO(",Euro\nCoupon_freq,1\nLLP,20\nUFR,3.3\n" + rows), units="decimal")
    assert (panel.maturities.tolist(), panel.kind) == (list(range(1, longest + 1)), "annual")


def test_a_prefix_picks_a_family_but_not_a_longer_number():
    header = "date,BETA0,SVENPY01,SVENPY10,SVENY01,SVENY10"
    assert read(header, column="sveny").columns == ("SVENY01", "SVENY10")
    with pytest.raises(DataError, match="no column 'SVENY1'"):
        read(header, column="SVENY1")


def text(header, tenors):
    rows = (f"{tenor},{100 * rate:.2f}\n" for tenor, rate in zip(tenors, YIELDS, strict=True))
    return io.StringIO(header + "".join(rows))


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (text("Tenor,Rate\n", ["3M", "1Y", "2Y", "10Y"]), {}),
        (text("", ["3 months", "1 year", "2 years", "10 years"]), {}),
        (text("Tenor,Days,Rate\n", ["3M,91", "1Y,365", "2Y,731", "10Y,3652"]), {}),
        (
            text(
                "Tenor,Matures,Rate\n", ["3M,2024-04-05", "1Y,2025-01-06", "2Y,2026-01-05", "10Y,2034-01-05"]
            ),
            {},
        ),
        (text("T,y\n", YEARS), {}),
        (list(zip(YEARS, YIELDS, strict=True)), {}),
        (text("Maturity,Yield\n", YEARS), {}),
        (text("Time to maturity (months),Yield\n", [3, 12, 24, 120]), {}),
        (text("Tenor,Rate\n", "abcd"), {"maturities": "3m,1y,2y,10y"}),
        (io.StringIO("3M,1Y,2Y,10Y\n4.12,3.97,3.81,4.25\n"), {}),
        (dict(zip(["3m", "1y", 2, 10], YIELDS, strict=True)), {}),
        (dict(zip(YEARS, YIELDS, strict=True)), {}),
        (pd.Series(YIELDS, ["3M", "1Y", "2Y", "10Y"]), {}),
        (pd.Series(YIELDS, [3, 12, 24, 120]), {}),
        (pd.DataFrame({"tenor": YEARS, "zero": YIELDS}), {}),
        (pd.DataFrame({"bid": YIELDS, "ask": 0.05}, pd.Index(YEARS, name="tenor")), {"column": "bid"}),
        (np.array(YIELDS), {"maturities": YEARS}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_one_curve(source, options):
    panel = read_yields(source, **options)
    assert panel.maturities.tolist() == YEARS
    np.testing.assert_allclose(panel.values, [YIELDS], rtol=1e-14)


def test_a_damaged_yield_is_not_dropped_in_silence():
    with pytest.warns(DataWarning, match="'about 4.3' at line 2 is skipped"):
        read_yields(io.StringIO("Tenor,Rate\n1M,about 4.3\n1Y,4.1\n5Y,4.2\n7Y,4.3\n10Y,4.4\n"))
    rows = "".join(f"2020-01-1{day},{days - day},4.{day}\n" for day in range(3, 7) for days in (90, 180))
    with pytest.raises(DataError, match=r"'about 4.5' at line 6 is not a number"):
        read_yields(io.StringIO("date,days left,rate\n" + rows.replace("4.5", "about 4.5", 1)))


def test_maturities_of_one_two_and_three_years_are_no_row_numbers():
    assert read_yields(text("Years,Rate\n", [1, 2, 3, 4])).maturities.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("form", ["text", "number", "date", "frame"])
def test_bills_whose_maturities_shrink_each_day(form):
    days, ends = (
        pd.bdate_range("2004-01-12", periods=5),
        pd.to_datetime(["2004-03-24", "2004-08-18", "2005-04-27"]),
    )
    rows = pd.DataFrame(
        [(day, end, (end - day).days) for day in days for end in ends], columns=["date", "end", "left"]
    )
    table = rows[["date"]].assign(
        **{
            "text": {"maturity": rows["left"].astype(str) + " days"},
            "number": {"Days to maturity": rows["left"]},
            "date": {"Maturity date": rows["end"]},
            "frame": {"days": rows["left"]},
        }[form],
        rate=(24 + rows["left"] / 100).round(2),
    )
    source = table if form == "frame" else io.StringIO(table.to_csv(index=False, date_format="%d.%m.%Y"))
    expected = rows.assign(rate=table["rate"] / 100).pivot(index="date", columns="left", values="rate")
    panel = read_yields(source)
    np.testing.assert_allclose(panel.values, expected, rtol=1e-14)
    np.testing.assert_allclose(panel.maturities, expected.columns / 365)
