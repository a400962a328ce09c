"""Bundled sets, pandas objects, streams, workbooks and the limits on them."""

import datetime
import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from ratefit.data import limits
from ratefit.data.errors import DataError, DataWarning
from ratefit.data.read import read_rates

pytestmark = pytest.mark.filterwarnings("error::ratefit.data.errors.DataWarning")

MONTHS = pd.date_range("1999-10-01", periods=5, freq="MS")
SERIES = pd.Series([0.0525, 0.055, 0.0475, 0.031, 0.0205], MONTHS, name="bill")
ROWS = [["date", "bill"], *([when.date(), round(100 * rate, 2)] for when, rate in SERIES.items())]
TEXT = "".join(f"{date},{rate}\n" for date, rate in ROWS)


def assert_series(rates):
    np.testing.assert_allclose(rates.values, SERIES, rtol=1e-15)
    assert (list(rates.index), rates.name) == (list(MONTHS), "bill")


def xlsx(number_format=None, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"] if number_format else ():
            cell.number_format = number_format
    book.save(file)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize(
    ("name", "column", "count", "start", "first"),
    [
        ("us-tbill", None, 1065, "1934-01", 0.0072),
        ("us-fedfunds", None, 819, "1954-07", 0.008),
        ("us-treasury", "GS10", 834, "1953-04", 0.0283),
    ],
)
def test_bundled_sets(name, column, count, start, first):
    rates = read_rates(name, column=column)
    assert (len(rates), rates.label(0), rates.label(-1), rates.source) == (count, start, "2022-09", name)
    assert (rates.values[0], rates.tick) == pytest.approx((first, 1e-4))
    assert any("averages" in note for note in rates.notes)


@pytest.mark.parametrize(
    "source",
    [
        SERIES,
        SERIES[::-1] * 100,
        SERIES.to_period(),
        SERIES.tz_localize("Asia/Tokyo"),
        SERIES.astype("Float64"),
        SERIES.astype(str),
        SERIES.set_axis(MONTHS.date),
        SERIES.set_axis(MONTHS.strftime("%d/%m/%Y")),
        SERIES.set_axis(pd.Index(MONTHS.year * 100 + MONTHS.month, name="month")),
        SERIES.to_frame(),
        SERIES.reset_index(),
        SERIES.to_frame().assign(note="final"),
        SERIES.to_frame().assign(year=MONTHS.year, month=MONTHS.month).reset_index(drop=True),
    ],
    ids=lambda source: type(source.index).__name__,
)
def test_pandas_objects(source):
    before = source.copy()
    assert_series(read_rates(source))
    assert source.equals(before)


def test_wide_and_long_frames():
    wide = pd.DataFrame({"bond": SERIES * 2, "bill": SERIES})
    for frame in (wide, wide.stack(), wide.reset_index().melt("index")):
        assert_series(read_rates(frame, column="Bill"))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (SERIES[:0], "empty"),
        (SERIES * np.nan, "Every value of 'bill' is missing"),
        (SERIES * np.inf, "infinite"),
        (SERIES.set_axis([pd.NaT, *MONTHS[1:]]), "row 1 has no date"),
        (SERIES.set_axis(MONTHS[[0, 1, 1, 2, 3]]), "at row 2 and 0.0475 at row 3"),
        (SERIES.reset_index(drop=True), "no dates"),
        ({0.05, 0.06}, "Cannot read rates from a set"),
        ("us-tbil", "There is no file 'us-tbil'. The bundled sets are us-tbill"),
        (".", "Cannot open"),
        ("a\0b", "Cannot open"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isprintable() else "",
)
def test_unusable_sources(source, message):
    with pytest.raises(DataError, match=message):
        read_rates(source)


def test_paths_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "taux été.xls"  # text, whatever its name says
    path.write_text(TEXT)
    assert read_rates(str(path)).source == path.name
    for data in (TEXT.encode("utf-16"), xlsx(one=ROWS).getvalue()):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        assert_series(read_rates("-"))


def test_xls_with_a_title_and_an_offset_table():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("rates")
    sheet.write(0, 0, "Bill rates")
    for at, (date, rate) in enumerate(ROWS, 3):
        sheet.write(at, 1, date, xlwt.easyxf(num_format_str="mmm-yy"))
        sheet.write(at, 2, rate)
    book.save(file)
    assert_series(read_rates(io.BytesIO(file.getvalue())))


def test_the_sheet_with_rates_is_found_or_chosen():
    about = [["Downloaded", datetime.date(2024, 5, 6)], ["Series", 1]]
    other = [["date", "bond"], *([date, rate + 1] for date, rate in ROWS[1:])]
    assert_series(read_rates(xlsx(about=about, empty=[], hidden=other, data=ROWS)))
    with pytest.raises(DataError, match="Set sheet to one of: 'long', 'short'"):
        read_rates(xlsx(long=other, short=ROWS))
    assert_series(read_rates(xlsx(long=other, short=ROWS), sheet="Short"))
    assert_series(read_rates(xlsx(long=other, short=ROWS), column="bill"))


def test_workbook_faults_give_the_row():
    with pytest.raises(DataError, match=r"'5\.\.1' at row 7"):
        read_rates(xlsx(one=[*ROWS, [datetime.date(2000, 3, 1), "5..1"]]))


def test_stored_numbers_among_text_with_decimal_commas():
    rates = read_rates(xlsx(one=[["year", "rate"], [2001, "2,5"], [2002, 2.125], [2003, "2,25"], [2004, 2]]))
    assert rates.values.tolist() == pytest.approx([0.025, 0.02125, 0.0225, 0.02])


def test_csv_lines_in_a_workbooks_first_column():
    assert_series(read_rates(xlsx(one=[[line] for line in TEXT.splitlines()])))


def test_cells_formatted_as_percent_are_read_as_they_show():
    stored = [["date", "rate (%)"], *([when.date(), rate] for when, rate in SERIES.items())]
    for form in ("0.00%", "0.000%;[Red]-0.000%"):
        np.testing.assert_allclose(read_rates(xlsx(form, one=stored)).values, SERIES, rtol=1e-15)
    assert_series(read_rates(xlsx('0.00"%"', one=ROWS)))
    with pytest.warns(DataWarning, match="look like decimal"):
        read_rates(xlsx(one=stored))


def archive(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr(name, content)
    return io.BytesIO(file.getvalue())


def test_damaged_workbooks_and_other_archives():
    for data in (
        xlsx(one=ROWS).getvalue()[:900],
        b"\xd0\xcf\x11\xe0" + bytes(900),
        archive("xl/a", "").read(),
    ):
        with pytest.raises(DataError, match="cannot be opened"):
            read_rates(io.BytesIO(data))
    with pytest.raises(DataError, match="Unpack it"):
        read_rates(archive("rates.csv", TEXT))


def test_a_workbook_that_unpacks_to_too_much(monkeypatch):
    monkeypatch.setattr("ratefit.data.formats.workbook.MOST_UNPACKED_BYTES", 10_000)
    with pytest.raises(DataError, match="more than 10,000 bytes when unpacked"):
        read_rates(archive("xl/workbook.xml", " " * 10_001))


@pytest.mark.skipif(sys.platform != "linux", reason="relies on the cap on the reader's memory")
def test_a_small_workbook_with_a_far_cell_is_refused():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(file)
    with pytest.raises(DataError, match="too large"):
        read_rates(io.BytesIO(file.getvalue()))


def test_too_large_a_file_is_refused_unread(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(DataError, match="more than 200,000,000 bytes"):
        read_rates(tmp_path / "large.csv")


def test_an_endless_stream_is_refused(monkeypatch):
    class Endless:
        def read(self, size):
            return b"1" * size

    monkeypatch.setattr("ratefit.data.sources.resolve.MOST_BYTES", 3_000_000)
    with pytest.raises(DataError, match="more than 3,000,000 bytes"):
        read_rates(Endless())


@pytest.mark.parametrize(
    ("line", "count", "last", "things"),
    [
        ("1\n", limits.MOST_ROWS + 1, "", "rows"),
        ("1.5;", limits.MOST_COLUMNS + 1, "", "columns"),
        ("1.5;2\n", 5000, ";" * 15_000, "cells"),
        ("1", 1_000_001, "", "characters in a line"),
    ],
    ids=["rows", "columns", "cells", "line"],
)
def test_too_large_a_table(line, count, last, things):
    with pytest.raises(DataError, match=f"{things}, which is the limit"):
        read_rates(io.StringIO(line * count + last))


def test_reading_text_imports_no_optional_machinery():
    heavy = {"python_calamine", "charset_normalizer", "ratefit.data.sources.fetch", "platformdirs"}
    script = (
        f"import sys, ratefit.data.read as r; r.read_rates('us-tbill'); print({heavy} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
