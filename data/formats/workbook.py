"""A workbook's sheets, and the choice of the one that holds the rates."""

import io
import json
import os
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

from ratefit.data.cells.grid import TEXT, Grid, make_grid
from ratefit.data.cells.table import Hints, SourceTable, choose_name
from ratefit.data.errors import DataError
from ratefit.data.formats.text import split_text
from ratefit.data.limits import MOST_CELLS, MOST_UNPACKED_BYTES, check_size
from ratefit.data.remarks import listed, shown
from ratefit.data.tables.shapes import find_table

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_SECONDS = 300
_DAMAGED = (
    "The workbook cannot be opened: it is damaged, has a password, or is too large. Save the rates as CSV."
)


def is_workbook(data: bytes) -> bool:
    """Whether the content starts as an xlsx or xls file does."""
    return data.startswith((_ZIP, _XLS))


def workbook_table(data: bytes, hints: Hints) -> SourceTable:
    """The series on the named sheet, or on the one sheet that holds rates."""
    sheets, visible = _read_sheets(data)
    names = visible or list(sheets)
    if hints.sheet is not None:
        names = [list(sheets)[choose_name(hints.sheet, list(sheets), "sheet")]]
    tables, faults = {}, []
    for name in sorted(names, key=lambda name: -len(sheets[name])):
        try:
            tables[name] = find_table(_grid(sheets[name], hints), hints)
        except DataError as error:
            faults.append((len(sheets[name]), f"Sheet {shown(name)}: {error}"))
    candidates = [name for name in names if name in tables and tables[name].columns] or list(tables)
    candidates = [name for name in candidates if tables[name].dated] or candidates
    candidates = [name for name in candidates if tables[name].matching(hints.column)] or candidates
    if len(candidates) > 1:
        raise DataError(f"Several sheets hold rates. Set sheet to one of: {listed(candidates)}.")
    if not candidates:
        raise DataError(faults[0][1] if faults else _DAMAGED)
    table = tables[candidates[0]]
    if len(sheets) > 1:
        table.remarks.note(f"The rates are from the sheet {shown(candidates[0])}.")
    if faults and faults[0][0] > len(sheets[candidates[0]]):
        table.remarks.warn(f"A longer sheet was passed over. {faults[0][1]} Set sheet to choose one.")
    return table


def _grid(rows: list[list[str]], hints: Hints) -> Grid:
    grid = make_grid(rows, range(1, len(rows) + 1), "row")
    if len(rows) > 1 and grid.cells.shape[1] == 1 and (grid.kinds == TEXT).mean() > 0.5:
        # Lines of a CSV file, pasted or opened into the first column.
        text = "\n".join(row[0].replace("\n", " ") if row else "" for row in rows)
        return replace(split_text(text, hints.decimal), line_word="row")
    return grid


def _read_sheets(data: bytes) -> tuple[dict[str, list[list[str]]], list[str]]:
    """Every sheet's cells as text, and the names of the visible sheets."""
    if data.startswith(_ZIP):
        _check_archive(data)
    # A damaged workbook can make the native reader abort or exhaust memory, so it gets its own process.
    try:
        run = subprocess.run(
            [sys.executable, "-P", str(Path(__file__).with_name("workbook_cells.py")), str(MOST_CELLS)],
            input=data,
            capture_output=True,
            timeout=_MOST_SECONDS,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise DataError(_DAMAGED) from None
    if b"ModuleNotFoundError" in run.stderr:
        raise DataError("Reading a workbook needs the package python-calamine.")
    if run.returncode:
        raise DataError(_DAMAGED)
    book = json.loads(run.stdout)
    check_size(book["cells"], MOST_CELLS, "cells")
    return book["sheets"], book["visible"]


def _check_archive(data: bytes) -> None:
    try:
        entries = zipfile.ZipFile(io.BytesIO(data)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError):
        raise DataError(_DAMAGED) from None
    check_size(sum(entry.file_size for entry in entries), MOST_UNPACKED_BYTES, "bytes when unpacked")
    if not any(entry.filename.lower().startswith(("xl/", "xl\\", "content.xml")) for entry in entries):
        raise DataError("This is a zip archive, not a workbook. Unpack it and read the table inside.")
