"""Arrays, Stata and Parquet files, East Asian and numeric dates, flags and headers over several rows."""

import io

import numpy as np
import pandas as pd
import pytest

from ratefit.data.errors import DataError, DataWarning
from ratefit.data.read import read_rates

pytestmark = pytest.mark.filterwarnings("error::ratefit.data.errors.DataWarning")

MONTHS = pd.date_range("2019-02-01", periods=13, freq="MS")
PERCENTS = np.array([3.52, 3.57, 3.56, 3.58, 3.49, 3.5, 3.43, 3.41, 3.47, 3.38, 3.31, 3.33, 3.29])


def read(dates, cells=PERCENTS, header="date,rate", **options):
    rows = "".join(f"{date},{cell}\n" for date, cell in zip(dates, cells, strict=True))
    return read_rates(io.StringIO(f"{header}\n{rows}"), **options)


def assert_rates(rates, dates=MONTHS):
    np.testing.assert_allclose(rates.values, PERCENTS / 100, rtol=1e-15)
    assert list(rates.index) == list(dates)


def era(day, heisei, reiwa):
    return f"{heisei}{day.year - 1988}" if day < pd.Timestamp("2019-05-01") else f"{reiwa}{day.year - 2018}"


@pytest.mark.parametrize(
    "write",
    [
        lambda day: f"{era(day, 'H', 'R')}.{day.month}.1",
        lambda day: f"{era(day, 'H', 'R')}/{day.month:02}",
        lambda day: f"{era(day, '平成', '令和')}年{day.month}月1日".replace("和1年", "和元年"),
        lambda day: f"民國{day.year - 1911}年{day.month}月",
        lambda day: f"{day.year}年{day.month}月",
        lambda day: f"{day.year}年{day.month:02}月份",
        lambda day: f"{day.year}년 {day.month}월",
        lambda day: f"{day.year}년 {day.month}월 1일",
        lambda day: f"{day.year}{day.month:02}월",
        lambda day: f"{day.year}.{day.month:02}月",
        lambda day: f"{day.month}{day.year}",
        lambda day: float(f"{day.month}.{day.year}"),
    ],
)
def test_dates(write):
    assert_rates(read(map(write, MONTHS)))


def test_months_and_quarters_in_east_asian_parts():
    assert_rates(read([f"{day.year},{day.month}月" for day in MONTHS], header="年,月,rate"))
    quarters = pd.date_range("2019-01-01", periods=13, freq="QS")
    assert_rates(read([f"{day.year}年第{day.quarter}季度" for day in quarters]), quarters)


@pytest.mark.parametrize("flag", ["bd", "ep", "bdp", "bp", "d", "(ep)"])
def test_flag_letters(flag):
    cells = [f"{value:.2f} {flag}" if at == 3 else value for at, value in enumerate(PERCENTS)]
    assert_rates(read(MONTHS.date, cells))
    assert len(read(MONTHS.date, [": c", *cells[1:]])) == 12


def test_a_name_split_over_rows_and_one_among_attributes():
    cells = [f"9.5,{value}" for value in PERCENTS]
    assert_rates(
        read(
            MONTHS.date,
            cells,
            ",Long,Short\n,Interest,Interest\nDate,Rate,Rate",
            column="short interest rate",
        )
    )
    assert (
        read(MONTHS.date, header=",Spot rate\nCollection:,End of period\nUnit:,Percent").name == "Spot rate"
    )


@pytest.mark.parametrize(
    ("dates", "options", "message"),
    [
        ([f"week {n} of 19" for n in range(13)], {}, "'when' starts with 'week 0 of 19'"),
        (np.arange(13) + 17, {}, "'when' starts with '17'"),
        (np.arange(13) + 17, {"date_column": "when"}, "'when' holds no dates.*'17'"),
        (["2019-02-31", *MONTHS.date[1:]], {}, "In 'when': '2019-02-31' at line 2"),
    ],
)
def test_dates_that_cannot_be_read_are_shown(dates, options, message):
    with pytest.raises(DataError, match=message):
        read(dates, header="when,rate", **options)


@pytest.mark.parametrize("frequency", [None, "monthly"])
@pytest.mark.parametrize("form", ["%Y%m", "%Y%m%d", "%Y.%m"])
def test_numeric_dates_newest_first(form, frequency):
    numbers = pd.to_numeric(MONTHS.strftime(form))
    series = pd.Series(PERCENTS, numbers)[::-1]
    for source in (
        series,
        series.rename_axis("ym").reset_index(),
        series.reset_index().to_numpy(),
        series.to_dict(),
    ):
        assert_rates(read_rates(source, frequency=frequency))


def test_an_index_of_years_is_dates_but_a_slices_row_numbers_are_not():
    series = pd.Series(PERCENTS, range(1990, 2003))
    assert read_rates(series[::-1]).label(-1) == "2002"
    for rows in (range(1990, 2003), range(25_000, 25_013), range(25_000, 25_065, 5), range(13, 0, -1)):
        assert_rates(read_rates(series.set_axis(rows), frequency="daily"), range(1, 14))


def test_a_falling_index_is_dates_or_is_warned_of():
    serials = (MONTHS - pd.Timestamp("1899-12-30")).days
    assert_rates(read_rates(pd.Series(PERCENTS, serials)[::-1], frequency="monthly"))
    with pytest.warns(DataWarning, match="The index falls"):
        read_rates(pd.Series(PERCENTS, np.arange(13) / 250)[::-1], frequency=250)


@pytest.mark.parametrize("kind", [np.array, list, tuple, lambda values: values[:, None], np.ma.array])
def test_arrays_and_lists(kind):
    assert_rates(read_rates(kind(PERCENTS), frequency="monthly"), range(1, 14))
    with pytest.raises(DataError, match="set frequency"):
        read_rates(kind(PERCENTS))


def test_pairs_and_dicts():
    pairs = list(zip(MONTHS.date, PERCENTS, strict=True))
    for source in (pairs, dict(pairs), {"date": MONTHS, "rate": PERCENTS}):
        assert_rates(read_rates(source))


@pytest.mark.parametrize(
    "source", [[], {}, np.zeros((2, 2, 2)), np.array(1.0), {"a": [1], "b": [1, 2]}], ids=repr
)
def test_what_is_no_table_is_refused(source):
    with pytest.raises(DataError, match=r"empty|as a table"):
        read_rates(source, frequency="monthly")


@pytest.mark.parametrize("version", [114, 118, "parquet"])
def test_stata_and_parquet(version, tmp_path):
    frame, path = pd.DataFrame({"r": PERCENTS.astype(np.float32)}, MONTHS.rename("t")), tmp_path / "rates"
    if version == "parquet":
        frame.to_parquet(path)
    else:
        frame.to_stata(path, convert_dates={"t": "tm"}, variable_labels={"r": "Bill rate"}, version=version)
    assert_rates(read_rates(path, column="r" if version == "parquet" else "bill"))
    with pytest.raises(DataError, match="damaged"):
        read_rates(io.BytesIO(path.read_bytes()[:200]))


def test_a_date_column_that_is_not_read_warns_even_with_a_frequency():
    with pytest.warns(DataWarning, match="'date' is not read as dates"):
        read(np.arange(30, 17, -1), frequency="monthly")
