"""A script: a workbook on standard input becomes JSON text cells on standard output.

It imports nothing from ratefit, so that it starts quickly.
"""

import contextlib
import datetime
import io
import json
import re
import sys
import zipfile
from decimal import Decimal
from typing import Any
from xml.etree import ElementTree

_MOST_MEMORY = 4 << 30
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}


def read_workbook(data: bytes, most_cells: int) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    percents = _percent_cells(data)
    sheets, visible, cells = {}, [], 0
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        cells += (last_row + 1) * (last_column + 1)
        if cells > most_cells:
            return {"cells": cells}
        marked = percents.get(about.name, set())
        sheets[about.name] = [
            [_text(cell, percent=(row, column) in marked) for column, cell in enumerate(values)]
            for row, values in enumerate(sheet.to_python(skip_empty_area=False))
        ]
        if about.visible == SheetVisibleEnum.Visible:
            visible.append(about.name)
    return {"cells": cells, "sheets": sheets, "visible": visible}


def _text(cell: object, *, percent: bool) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return str(cell)
    text = f"{Decimal(repr(cell)).scaleb(2):f}" if percent else repr(cell).removesuffix(".0")
    # A fourth decimal keeps 2.034 from passing for two thousand among text cells with decimal commas.
    return re.sub(r"^(-?[1-9]\d{0,2}\.\d{3})$", r"\g<1>0", text) + ("%" if percent else "")


def _percent_cells(data: bytes) -> dict[str, set[tuple[int, int]]]:
    """By sheet, the cells of an xlsx file that store 0.05 and show 5%. Calamine gives no formats."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        styles, book, links = (
            ElementTree.fromstring(archive.read(f"xl/{part}"))
            for part in ("styles.xml", "workbook.xml", "_rels/workbook.xml.rels")
        )
    except (zipfile.BadZipFile, KeyError):
        return {}
    formats = _BUILT_IN_PERCENT_FORMATS | {
        form.get("numFmtId", "")
        for form in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", form.get("formatCode", ""))  # a quoted sign scales nothing
    }
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    percent_styles = {str(at) for at, style in cell_styles if style.get("numFmtId") in formats}
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    by_sheet = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet") if percent_styles else ():
        target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
        with archive.open(target[1:] if target.startswith("/") else f"xl/{target}") as part:
            by_sheet[sheet.get("name", "")] = _styled(part, percent_styles)
    return by_sheet


def _styled(part: Any, styles: set[str]) -> set[tuple[int, int]]:
    positions = set()
    for _, element in ElementTree.iterparse(part):
        if element.tag.endswith("}c") and element.get("s") in styles:
            if address := re.fullmatch(r"([A-Z]+)(\d+)", element.get("r", "")):
                column = sum((ord(letter) - 64) * 26**at for at, letter in enumerate(reversed(address[1])))
                positions.add((int(address[2]) - 1, column - 1))
        elif element.tag.endswith("}row"):
            element.clear()
    return positions


if __name__ == "__main__":
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system can cap memory
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    sys.stdout.write(json.dumps(read_workbook(sys.stdin.buffer.read(), int(sys.argv[1]))))
