"""From what the user named (a bundled set, a download, a file, a stream or pandas) to a table."""

import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ratefit.data.cells.grid import clean
from ratefit.data.cells.table import Hints, SourceTable
from ratefit.data.conventions.sampling import AVERAGING_BIAS
from ratefit.data.dates.written import DATE_ORDERS
from ratefit.data.errors import DataError
from ratefit.data.formats.encoding import decode
from ratefit.data.formats.frames import as_pandas, pandas_table
from ratefit.data.formats.json_records import is_json, json_grid
from ratefit.data.formats.statistical import binary_format, binary_table
from ratefit.data.formats.text import split_text
from ratefit.data.formats.workbook import is_workbook, workbook_table
from ratefit.data.limits import MOST_BYTES, check_size
from ratefit.data.paths import note_input, user_path
from ratefit.data.remarks import Remarks, check_choice, shown
from ratefit.data.sources.download import download, is_download
from ratefit.data.tables.shapes import find_table

BUNDLED = ("us-tbill", "us-fedfunds", "us-treasury")

_Values: TypeAlias = NDArray[Any] | list[Any] | tuple[Any, ...] | Mapping[Any, Any]
Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str] | pd.Series | pd.DataFrame | _Values


def open_table(source: Source, hints: Hints) -> SourceTable:
    """Read any source as far as its named columns, whose values are read on demand."""
    check_choice("date_order", hints.date_order, DATE_ORDERS)
    if hints.decimal not in (None, ".", ","):
        raise DataError(f"Unknown decimal mark {hints.decimal!r}. Set decimal to '.' or ','.")
    if isinstance(source, pd.Series | pd.DataFrame):
        return pandas_table(source, hints)
    if isinstance(source, np.ndarray | list | tuple | Mapping):
        name = "array" if isinstance(source, np.ndarray) else type(source).__name__
        return replace(pandas_table(as_pandas(source), hints), source=name)
    if isinstance(source, str) and source in BUNDLED:
        table = _from_bytes(_file_bytes(Path(__file__).parents[1] / "bundled" / f"{source}.csv"), hints)
        table.remarks.note(
            f"These are monthly averages from the Federal Reserve's H.15 release. {AVERAGING_BIAS}"
        )
        return replace(table, source=source, units="percent", averaged=True)
    if isinstance(source, str) and is_download(source):
        remarks = Remarks()
        table = _from_bytes(download(source, remarks), hints)
        table.remarks.add(remarks)
        return replace(table, source=source)
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise DataError("Nothing is piped to standard input. Pipe a table to it, or name a file.")
        name, data = "standard input", _stream_bytes(getattr(sys.stdin, "buffer", sys.stdin))
    elif isinstance(source, str | os.PathLike):
        name, data = Path(source).name, _file_bytes(Path(source))
    elif hasattr(source, "read"):
        name, data = Path(str(getattr(source, "name", "stream"))).name, _stream_bytes(source)
    else:
        raise DataError(
            f"Cannot read rates from a {type(source).__name__}. Pass a path, a pandas object or an array."
        )
    return replace(_from_bytes(data, hints), source=clean(name))


def _from_bytes(data: bytes, hints: Hints) -> SourceTable:
    if is_workbook(data):
        return workbook_table(data, hints)
    if hints.sheet is not None:
        raise DataError("This is not a workbook, so it has no sheets. Leave sheet out.")
    if kind := binary_format(data):
        return binary_table(data, kind, hints)
    remarks = Remarks()
    text = decode(data, remarks)
    table = find_table(json_grid(text, remarks) if is_json(text) else split_text(text, hints.decimal), hints)
    table.remarks.add(remarks)
    return table


def _file_bytes(path: Path) -> bytes:
    try:
        with user_path(path).open("rb") as file:
            check_size(os.fstat(file.fileno()).st_size, MOST_BYTES, "bytes")
            return _stream_bytes(file)
    except FileNotFoundError:
        raise DataError(
            f"There is no file {shown(path, 300)}. The bundled sets are {', '.join(BUNDLED)}; "
            "downloads are written fred:SERIES or boc:SERIES."
        ) from None
    except DataError:
        raise
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot open {shown(path, 300)}: {getattr(error, 'strerror', error)}.") from None


def _stream_bytes(stream: IO[Any]) -> bytes:
    note_input(stream)
    chunks, size = [], 0
    try:
        while size <= MOST_BYTES and (chunk := stream.read(1 << 20)):
            chunks.append(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
            size += len(chunks[-1])
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read the data: {error}.") from None
    check_size(size, MOST_BYTES, "bytes")
    return b"".join(chunks)
