"""Each way of writing a table gives the numbers of the clean file, or a message with the cause."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

from ratefit.data.errors import DataError, DataWarning
from ratefit.data.read import read_rates

pytestmark = pytest.mark.filterwarnings("error::ratefit.data.errors.DataWarning")

MONTHS = pd.date_range("1999-10-01", periods=6, freq="MS")
RATES = [5.25, 5.5, 4.75, 3.1, 2.05, 1.5]
ROWS = list(zip(MONTHS, RATES, strict=True))


def read(text, **options):
    return read_rates(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def table(row, head="date,rate\n", foot=""):
    """`row` is formatted with the date d, the rate r, the rate c with a decimal comma, and the position i."""
    lines = [row.format(d=d, r=r, c=str(r).replace(".", ","), i=i) for i, (d, r) in enumerate(ROWS, 1)]
    return head + "\n".join(lines) + "\n" + foot


def dated(dates):
    return "date,rate\n" + "".join(f'"{date}",{2 + at % 7 / 10}\n' for at, date in enumerate(dates))


def assert_clean(rates):
    np.testing.assert_array_equal(rates.values, np.array(RATES) / 100)
    assert list(rates.index) == list(MONTHS)


CLEAN = table("{d:%F},{r}")
LAYOUTS = {
    "no header": table("{d:%F},{r}", ""),
    "date last": table("{r},{d:%F}", "rate,date\n"),
    "semicolons": table("{d:%d.%m.%Y};{c}", "Datum;Zins\n"),
    "quoted decimal commas": table('{d:%F},"{c}"'),
    "bars": table("| {d:%F} | {r} |", "| date | rate |\n|---|---:|\n"),
    "separator line": table("{d:%F};{r}", "sep=;\ndate;rate\n"),
    "spaces": table("{d:%F}   {r}", "Title: 3-Month Bill\nUnits: Percent\n\nDATE   VALUE\n"),
    "spaces in dates and names": table("{d:%d %b %Y} {r} %", "Date Bank rate\n"),
    "spaces with decimal commas": table("{d:%Y%m} {c}", "# month rate\n"),
    "spaces with times": table("{d:%F %T} {r}", "date rate\n"),
    "spaces with year and month": table("{d:%Y} {d.month} {r}", ""),
    "spaces with remarks": table("{d:%F} {r} not final", "date rate\n"),
    "spaces with row numbers": table('"{i}" "{d:%F}" {r}', '"date" "rate"\n'),
    "whole lines quoted": table('"{d:%F},{r}"', '"date,rate"\n'),
    "formula guards": table('="{d:%F}",\'{r}'),
    "row numbers": table("{i},{d:%F},{r}", ",date,rate\n"),
    "row numbers and numeric dates": table("{i},{d:%Y%m},{r}", ",when,rate\n"),
    "header of numbers": table("{d:%Y%m},{r}", ",0\n"),
    "flags": table("{d:%F},{r},A,1", "date,rate,status,quality flag\n"),
    "flags on numbers": table("{d:%F},{r} p"),
    "superscripts": table("{d:%F},{r}¹"),
    "percent signs": table("{d:%F},{r}\u00a0%"),
    "totals": table("{d:%F},{r}", foot="Average,3.69\nTotal 2000,22.15\n"),
    "footnotes": table("{d:%F},{r}", foot='\nNotes:\n1,"Revised, in 2001"\n2000-01-01,break in series\n'),
    "dated title": table("{d:%F},{r}", "2024-05-06\nRows,6\nUpdated,2024-05-06\n\ndate,rate\n"),
    "unclosed quote in the title": table("{d:%F},{r}", '"Rates, monthly\ndate,rate\n'),
    "header over two lines": table("{d:%F},{r}", 'date,"bill\nrate"\n'),
    "repeated headers": table("{d:%F},{r}\n\ndate,rate"),
    "comments": table("{d:%F},{r}\n# {d:%F},9.9"),
    "release stamps": table("2024-05-06,2024-05-06,{d:%F},{r}", "realtime_start,realtime_end,date,value\n"),
    "release stamp and numeric dates": table("2024-05-06,{d:%Y%m},{r}", "updated,period,value\n"),
    "codes": table("CA,{d:%Y-%m},Percent,239,{r},2", "GEO,REF_DATE,UOM,UOM_ID,VALUE,DECIMALS\n"),
    "year and month": table("{d:%Y},{d.month},{r}", "Year,Month,Rate\n"),
    "month and year": table("{d:%B},{d:%Y},{r}", "Monat,Jahr,Rate\n"),
    "year and period": table("X1,{d:%Y},M{d:%m},{r}", "Series id,Year,Period,Value\n"),
    "year, month and day": table("{d.day},{d.month},{d:%Y},{r}", "day,month,year,rate\n"),
    "year given once": "Year,,Rate\n1999,Oct,5.25\n,Nov,5.5\n,Dec,4.75\n2000,Jan,3.1\n,Feb,2.05\n,Mar,1.5\n",
    "dates across": f"Title\n\nname,{','.join(MONTHS.strftime('%b %Y'))}\nBill,{','.join(map(str, RATES))}\n",
    "numeric dates across": f"name,{','.join(MONTHS.strftime('%Y%m'))}\nBill,{','.join(map(str, RATES))}\n",
    "a year to a row": (
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n"
        "1999,,,,,,,,,,5.25,5.5,4.75,5.17\n2000,3.1,2.05,1.5\n"
    ),
    "mixed date forms": CLEAN.replace("1999-11-01", "36465").replace("2000-01-01", "1 Jan 2000"),
    "unclosed quote in a row": CLEAN.replace("4.75", '"4.75'),
    "year and month beside the date": table("{d:%F},{d:%Y},{d.month},{r}", "date,year,month,rate\n"),
    "units after the number": table("{d:%F};{c} % p.a.", "date;rate\n"),
    "spaces, month names and decimal commas": table("{d:%b-%y}  {c}", "Date  Rate\n"),
    "padding": CLEAN.replace("5.5", "5.5\0\0") + "\x1a",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_give_the_clean_numbers(name):
    assert_clean(read(LAYOUTS[name]))


@pytest.mark.parametrize(
    "form",
    [
        *("%Y/%m/%d", "%Y%m%d", "%Y%m", "%YM%m", "%Y-%m", "%Y:%m", "%Y.%m", "%m/%Y", "%m.%Y", "%d%m%Y"),
        *("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m-%d-%y", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%b-%y"),
        *("%Y %b", "%B %Y", "%A, %B %d, %Y", "%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 12:00:00 AM", "%Y年%m月"),
    ],
)
def test_date_forms(form):
    assert_clean(read(table('"{d:' + form + '}",{r}')))


@pytest.mark.parametrize(
    ("dates", "first", "frequency"),
    [
        (["1954-Q4", "1955Q1", "Q2 1955", "1955 T3"], "1954-10-01", "quarterly"),
        (["1954:4", "1955:1", "1955:2", "1955:3", "1955:4"], "1954-10-01", "quarterly"),
        ([19544, 19551, 19552, 19553, 19554], "1954-10-01", "quarterly"),
        ([1954.75, 1955, 1955.25, 1955.5], "1954-10-01", "quarterly"),
        ([1954.833, 1954.917, 1955, 1955.083], "1954-11-01", "monthly"),
        ([1954.09, 1954.1, 1954.11, 1954.12, 1955.01], "1954-09-01", "monthly"),
        ([1954, 1955, 1956, 1957], "1954-01-01", "annual"),
        (["2020-W01", "2020-W02", "2020-W03", "2020-W04"], "2020-01-03", "weekly"),
        ([43836, 43837, 43838.0, 43839.5], "2020-01-06", "daily"),
        ([1578268800 + 86400 * day for day in range(4)], "2020-01-06", "daily"),
        (["déc. 1999", "janv. 2000", "fev/2000", "März 2000"], "1999-12-01", "monthly"),
        ([191101, 191201, 200101, 200201], "2019-11-01", "monthly"),
        (["1694-10-01", "1695-10-01", "1696-10-01", "1697-10-01"], "1694-10-01", "annual"),
    ],
)
def test_periods_and_numeric_dates(dates, first, frequency):
    rates = read(dated(dates))
    assert (str(rates.index[0].date()), rates.frequency, rates.periods.max()) == (first, frequency, 1)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("first", [1890, 1925, 1954])
def test_two_digit_years_are_never_in_the_future(first, step):
    dates = pd.date_range(f"{first}-01-01", f"{datetime.date.today().year}-01-01", freq="QS")
    assert list(read(dated(dates.strftime("%d-%b-%y")[::step])).index) == list(dates)


def test_day_and_month_that_nothing_settles_are_refused_until_the_order_is_given():
    text = dated(f"01/{month:02}/2020" for month in range(1, 13))
    with pytest.raises(DataError, match=r"'01/02/2020' at line 3 could be 2020-02-01 .* date_order"):
        read(text)
    assert read(text, date_order="dmy").frequency == "monthly"
    assert read(text, date_order="mdy").frequency == "calendar-daily"


def test_a_run_of_trading_days_is_preferred_with_a_warning():
    with pytest.warns(DataWarning, match="date_order"):
        assert read(dated(f"03/{day:02}/2021" for day in range(8, 13))).label(0) == "2021-03-08"


def test_dates_that_a_spreadsheet_half_swapped_are_put_back():
    days = pd.bdate_range("2021-03-01", periods=40)
    with pytest.warns(DataWarning, match="swapped"):
        rates = read(dated(f"{day:%Y-%d-%m}" if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days))
    assert list(rates.index) == list(days)


def test_rows_for_years_and_quarters_among_months_are_skipped():
    with pytest.warns(DataWarning, match="Skipped 2 rows dated by a longer period"):
        assert_clean(read(table("{d:%Y %b},{r}", "Title,Rate\n1999,5.2\n1999 Q4,5.2\n")))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_encodings_and_line_ends(encoding, ending):
    rates = read(table("{d:%F};{c}", "date;Taux à échéance\n").replace("\n", ending).encode(encoding))
    assert_clean(rates)
    assert rates.name == "Taux à échéance"


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Ключевая ставка банка"), ("cp932", "無担保コールレートの月平均")]
)
def test_other_scripts_in_legacy_code_pages(encoding, name):
    assert read(table("{d:%F},{r}", f"date,{name}\n").encode(encoding)).name == name


@pytest.mark.parametrize(
    "marker", ["", ".", "..", "-", "\u2013", "ND", "NA", "n/a", "null", "#N/A", "#DIV/0!", ":", "x", "-999"]
)
def test_missing_markers_leave_a_gap(marker):
    rates = read(CLEAN.replace("4.75", marker))
    assert rates.periods.tolist() == [1, 2, 1, 1]
    assert "Skipped 1 row with no value." in rates.notes


def test_an_unknown_word_is_missing_with_a_warning():
    with pytest.warns(DataWarning, match="'Feiertag' at line 4"):
        assert len(read(CLEAN.replace("4.75", "Feiertag"))) == 5


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["\u22120.5", "(0.25)", "0.75-", "+1.5", "1.5E-1"], [-0.5, -0.25, -0.75, 1.5, 0.15]),
        (["987.5", "1,129.42", "1,200", "1'300.5"], [987.5, 1129.42, 1200, 1300.5]),
        (["987,5", "1.129,42", "1.200", "1\u202f300,5"], [987.5, 1129.42, 1200, 1300.5]),
        (["2,034", "2,041", "2", "1,999"], [2.034, 2.041, 2, 1.999]),
        (["2.034", "2.041", "2", "1.999"], [2.034, 2.041, 2, 1.999]),
        (["2.125", "2.250", "-999", "2", "3"], [2.125, 2.25, 2, 3]),
        (["2.5", "2,6", "2.7", "2,8"], [2.5, 2.6, 2.7, 2.8]),
    ],
)
def test_number_forms(cells, expected):
    text = "date;rate %\n" + "".join(f"{2000 + at};{cell}\n" for at, cell in enumerate(cells))
    np.testing.assert_array_equal(read(text).values, np.array(expected) / 100)


def test_a_comma_that_may_mark_thousands_is_settled_by_the_option():
    text = "year\trate %\n2000\t2,034\n2001\t2,041\n2002\t2,100\n2003\t1,999\n"
    with pytest.warns(DataWarning, match="Set decimal"):
        assert read(text).values[0] == 2.034 / 100
    assert read(text, decimal=",").values[0] == 2.034 / 100
    assert read(text, decimal=".").values[0] == 20.34


@pytest.mark.parametrize(("row", "head"), [("{r}", ""), ("{c}", "Zins\n"), ("{c}", ""), ("{i},{r}", "n,r\n")])
def test_no_dates_need_a_frequency(row, head):
    with pytest.raises(DataError, match=r"no dates.*frequency"):
        read(table(row, head))
    rates = read(table(row, head), frequency="weekly")
    np.testing.assert_array_equal(rates.values, np.array(RATES) / 100)
    assert (rates.dt, rates.label(0)) == (1 / 52, "observation 1")


def test_undated_gaps_and_unread_dates_are_not_hidden():
    assert read("r\n1.5\n1.6\nNA\n1.7\n1.8\n", frequency="monthly").periods.tolist() == [1, 2, 1]
    with pytest.warns(DataWarning, match="Empty rows, first at line 4"):
        read("r\n1.5\n1.6\n\n1.7\n1.8\n", frequency="monthly")
    with pytest.warns(DataWarning, match="'when' is not read as dates"):
        read(table("FY{i}/x,{r}", "when,rate\n"), frequency="annual")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (table("{d:%F},9.{i},{r}", "date,13 Mo,3 Mo\n"), " 3mo"),
        (table("{d:%F},9.{i},{r}", "date,Ten-year bond,Three-month bill\n"), "BILL"),
        (table("{d:%F},9.{i},{r}", "Title,Long,Short\nSeries ID,A1,B2\n"), "short"),
        (table("{d:%F},9.{i},{r}", "id,label\nA1,long\nB2,short\n\ndate,A1,B2\n"), "short"),
        (table("{d:%F},9.{i},8.{i},7.{i},{r}", ",US,,UK,\ndate,bid,ask,bid,ask\n"), "UK ask"),
        (table("{d:%F},9.{i},{r}", ""), "column 3"),
        (table("{d:%F},9.{i},{r}", "date,a,b\n,%,%\n"), "b"),
        (table("{d:%F}  9.{i}  {r}", "Date  1 Mo  3 Mo\n"), "3 Mo"),
        (table("{d:%Y %b} {r} 9.{i}", "Year Month bill bond\n"), "bill"),
        (table("{d:%Y  %b}  {c} %  9,{i} %", "Year  Month  bill  bond\n"), "bill"),
        (table("{d:%Y%m} bill {r} final\n{d:%Y%m} bond 9.{i} final", "date series value status\n"), "bill"),
        (table("{d:%F},bond,9.{i}\n{d:%F},bill,{r}", "date,what,value\n"), "Bill"),
        (table("{d:%F},10,9.{i}\n{d:%F},0.25,{r}", "date,maturity,yield\n"), "0.25"),
        (table("{d:%F},US,bill,8.{i}\n{d:%F},UK,bond,9.{i}\n{d:%F},UK,bill,{r}", "date,a,b,c\n"), "uk bill"),
        (table("{d:%Y-%m}-15,bond,9.{i}\n{d:%F},bill,{r}", "date,series,value\n"), "bill"),
        (table("2010-0{i}-01,9.{i},,{d:%F},{r}", "Date,bond,,Date,bill\n"), "bill"),
    ],
)
def test_several_series_are_listed_until_one_is_named(text, column):
    with pytest.raises(DataError, match=r"several columns of rates\. Set column to one of: '"):
        read(text)
    assert_clean(read(text, column=column))


def test_the_date_column_can_be_chosen():
    text = table("2010-0{i}-01,{d:%F},{r}", "issued,auctioned,rate\n")
    assert read(text).label(0) == "2010-01"
    assert_clean(read(text, date_column="Auctioned"))


def test_gaps_in_aligned_text_stay_in_their_column():
    lines = [f"{d:%F}  {'' if at == 2 else 9.5 + at:>6}  {r:>6}" for at, (d, r) in enumerate(ROWS)]
    text = "\n".join(["date          bond    bill", *lines])
    assert_clean(read(text, column="bill"))
    assert read(text, column="bond").periods.tolist() == [1, 2, 1, 1]


def test_repeats_collapse_and_every_skipped_row_is_counted():
    text = "Title\n" + CLEAN.replace("4.75\n", "4.75\n\n1999-12-01,4.750\nsee note\n") + "Source: us\n"
    rates = read(text)
    assert_clean(rates)
    assert (
        "Skipped 2 title or header rows, 1 empty row, 1 remark or total row, 1 footnote row." in rates.notes
    )
    assert "Skipped 1 row that repeated another's date and rate." in rates.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "\ndate,bond\n2000-04-01,1.6\n", "'bond' at line 9"),
        (CLEAN.replace("1999-12-01,", "1999-12-01;"), "may be data.* at line 4"),
        (CLEAN.replace("2000-03-01,", "2000-03-01 "), "may be data.* at line 7"),
        (CLEAN.replace("1999-10-01", "Octtober 1999"), "may be data.* at line 2"),
        (CLEAN.replace("1999-10-01", ""), "may be data.* at line 2"),
        (CLEAN.replace("2000-03-01", "latest"), "may be data.* at line 7"),
        (table("{d:%F},{r},2.{i}", "date,rate,bond\n").replace(",4.75", ""), "fewer cells at line 4"),
    ],
    ids=lambda value: value[-20:],
)
def test_rows_that_may_be_misread_are_not_passed_in_silence(text, message):
    with pytest.warns(DataWarning, match=message):
        read(text, column="rate")


def test_whole_numbers_beside_numeric_dates_are_not_decimal_commas():
    assert read(table("{d:%Y%m},52{i}", ""), units="bp").values[0] == 0.0521


def test_codes_are_listed_with_their_meaning():
    with pytest.raises(DataError, match=r"'A1' \(Long\), 'B2' \(Short\)"):
        read(table("{d:%F},9.{i},{r}", "Title,Long,Short\nUnits,%,%\ndate,A1,B2\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "1999-11-01,5.6\n", "1999-11-01 appears twice .* 5.5 at line 3 and 5.6 at line 8"),
        (CLEAN.replace("1999-11-01", "1999-11-31"), "'1999-11-31' at line 3 is not a date"),
        (CLEAN.replace("1999-10-01", "1999-1O-01"), "at line 2 is not a date"),
        (CLEAN.replace("2000-03-01", "2000-03-011"), "at line 7 is not a date"),
        (CLEAN.replace("1999-11-01", "########"), "at line 3 is not a date"),
        (CLEAN.replace("1999-11-01", ""), "line 3 has no date"),
        (
            dated(["13/01/2020", "14/01/2020", "01/15/2020", "16/01/2020"]),
            "line 4 is not a date with the day",
        ),
        (dated(["29-Jan", "30-Jan", "31-Jan", "1-Feb", "2-Feb"]), "have no year"),
        (CLEAN.replace("4.75", "4.7.5x"), "at line 4 is not a number"),
        (CLEAN.replace("1.5\n", "1.5o\n"), "at line 7 is not a number"),
        (table("{d:%Y%m},{r}").replace("1.5\n", "1.5o\n"), "at line 7 is not a number"),
        (CLEAN.replace("4.75", "04. Jul"), "spreadsheet may have turned it into a date"),
        (CLEAN.replace("4.75", "4,75"), "3 cells at line 4, but the header at line 1 has 2"),
        (table("{d:%F},{c}"), "put it in quotes"),
        (table("{d:%F},{c},", "date,rate,note\n"), "put it in quotes"),
        (table("{d:%F} 9.{i} {r}", "date a b\n").replace(" 9.3", ""), "2 cells at line 4 but 3"),
        (table("{d:%F},{r}%").replace("4.75%", "0.0475"), "mixes units"),
        (CLEAN.replace("4.75", "-inf"), r"1999-12-01 \(line 4\) is infinite"),
        (CLEAN.replace("4.75", "1e999"), "is infinite"),
        (table("{d:%F},5"), "Every rate in the sample is 5"),
        (table("{d:%F},."), "Every value is missing"),
        ("date,rate\n2000-01,1.5\n2000-02,1.6\n", "Only 2 rates"),
        ("date,rate\n", "no table of rates"),
        ("\n\n", "empty"),
        ("<!DOCTYPE html><p>1", "web page"),
        (b"%PDF-1.7", "a PDF"),
        (bytes(range(256)), "neither text nor a workbook"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_faults_are_named_with_their_line(text, message):
    with pytest.raises(DataError, match=message):
        read(text)


def test_control_characters_do_not_reach_names_or_messages():
    assert read(table("{d:%F},{r}", "date,\x1b[31m<b>\u202e=1+1\n")).name == "[31m<b>=1+1"
    with pytest.raises(DataError) as error:
        read(CLEAN.replace("4.75", "\x1b[2J" + "4" * 5000))
    assert str(error.value).isprintable()
    assert len(str(error.value)) < 200
