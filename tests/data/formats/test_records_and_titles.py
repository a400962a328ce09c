"""JSON from data services, links in titles, and rows that number the columns."""

import io
import json

import numpy as np
import pytest

from ratefit.data.errors import DataError, DataWarning
from ratefit.data.read import read_rates
from ratefit.data.yields import read_yields

pytestmark = pytest.mark.filterwarnings("error::ratefit.data.errors.DataWarning")

ROWS = [
    ("2020-01-01", "1.52"),
    ("2020-02-01", "."),
    ("2020-03-01", "1.31"),
    ("2020-04-01", "1.44"),
    ("2020-05-01", "1.27"),
]
RATES = [0.0152, 0.0131, 0.0144, 0.0127]


def fred(**about):
    observations = [
        {"realtime_start": f"2021-0{at}-15", "realtime_end": "9999-12-31", "date": date, "value": value}
        for at, (date, value) in enumerate(ROWS, 1)
    ]
    return {"realtime_start": "2021-01-01", "units": "lin", "count": 5, "observations": observations} | about


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize(
    "document",
    [
        fred(),
        {"observations": [{"d": date, "V1": {"v": value.strip(".")}} for date, value in ROWS]},
        [{"data": f"15/{date[5:7]}/2020", "valor": value} for date, value in ROWS],
        {
            "links": [{"self": "x"}],
            "data": [{"day": date, "rate": None if v == "." else float(v)} for date, v in ROWS],
        },
    ],
)
def test_json_records(document, indent):
    rates = read_rates(io.StringIO(json.dumps(document, indent=indent)))
    assert rates.values.tolist() == pytest.approx(RATES)
    assert (rates.label(0), rates.label(-1)) == ("2020-01", "2020-05")


def test_the_bank_of_canadas_json_names_its_maturities():
    detail = {
        code: {"label": label, "description": "Bills"}
        for code, label in (("V7", "3 month"), ("V9", "1 year"))
    }
    observations = [{"d": "2020-01-15", "V7": {"v": "1.61"}, "V9": {"v": "1.72"}}]
    panel = read_yields(io.StringIO(json.dumps({"seriesDetail": detail, "observations": observations})))
    assert (panel.columns, panel.maturities.tolist()) == (("V7", "V9"), [0.25, 1])


@pytest.mark.parametrize(
    ("about", "message"), [({"units": "pch"}, "transformed"), ({"count": 9}, "only 5 of")]
)
def test_freds_json_may_not_be_the_whole_series_of_rates(about, message):
    with pytest.warns(DataWarning, match=message):
        read_rates(io.StringIO(json.dumps(fred(**about))))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"error_code": 400, "error_message": "Bad key"}', "only the message 'Bad key'"),
        ('{"observations": []}', "no list of observations"),
        (json.dumps(fred())[:-20], "not valid JSON"),
    ],
)
def test_json_without_rates(text, message):
    with pytest.raises(DataError, match=message):
        read_rates(io.StringIO(text))


@pytest.mark.parametrize(
    "header",
    [
        "Source: https://example.org/data?area=North%20Island\n\ndate,decimal rate",
        "From Bill%20rates%2C%20daily.xlsx\n\ndate,decimal rate",
        "Link,www.example.org/rates_in_percent\ndate,decimal rate",
    ],
)
def test_a_link_states_no_units(header):
    rows = "".join(f"2020-0{at}-01,{rate}\n" for at, rate in enumerate(RATES, 1))
    assert read_rates(io.StringIO(f"{header}\n{rows}")).values.tolist() == RATES
    with pytest.warns(DataWarning, match="could be decimals"):
        assert read_rates(io.StringIO(f"{header.replace('decimal ', '')}\n{rows}")).values.tolist() == RATES


@pytest.mark.parametrize(
    "numbers", ["1,2,3", "(1),(2),(3)", "[1],[2],[3]", ",1,2", "A,1,2", "0,1,2", ",(2),(3)"]
)
@pytest.mark.parametrize(("first", "date"), [("Month", "2020-0{}"), ("", "2020-0{}"), ("End of", "20200{}")])
def test_a_row_that_numbers_the_columns_is_no_header_and_no_data(numbers, first, date):
    rows = "".join(f"{date.format(at)},{100 * rate:.2f},2.{at}\n" for at, rate in enumerate(RATES, 1))
    text = f"Table 5\n{first},3 months,10 years\n{numbers}\n{rows}"
    panel = read_yields(io.StringIO(text))
    assert (panel.columns, panel.maturities.tolist()) == (("3 months", "10 years"), [0.25, 10])
    np.testing.assert_allclose(panel.values[:, 0], RATES)


def test_numbers_that_are_maturities_or_rates_are_kept():
    text = "Zero yields\n,1,2,3\n2020-01-31,1.1,1.2,1.3\n2020-02-29,1.2,1.3,1.4\n"
    assert read_yields(io.StringIO(text), maturity_unit="years").maturities.tolist() == [1, 2, 3]
    text = text.replace("Zero yields", ",Yield,Yield,Yield")
    assert read_yields(io.StringIO(text), maturity_unit="years").maturities.tolist() == [1, 2, 3]
    curve = read_yields(io.StringIO("Years,Rate\n1,2\n2,2.25\n5,2.5\n"))
    assert curve.values.tolist() == [[0.02, 0.0225, 0.025]]
    undated = read_rates(
        io.StringIO("a,b\n1,2\n1.25,2.1\n1.5,2.2\n1.25,2.3\n"), column="a", frequency="monthly"
    )
    assert len(undated) == 4
