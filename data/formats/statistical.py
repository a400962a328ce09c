"""Stata and Parquet files, which pandas reads."""

import io
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from ratefit.data.cells.grid import clean
from ratefit.data.cells.table import Hints, SourceTable
from ratefit.data.errors import DataError
from ratefit.data.formats.frames import pandas_table
from ratefit.data.limits import check_shape


def binary_format(data: bytes) -> str | None:
    """`Parquet` or `Stata`, if the content is one."""
    if data.startswith(b"PAR1") and b"\0" in data:
        return "Parquet"
    # Before Stata 13: the format's number, the byte order and the type of file.
    is_old_stata = len(data) > 10 and 102 <= data[0] <= 115 and data[1] in (1, 2) and data[2] == 1
    return "Stata" if is_old_stata or data.startswith(b"<stata_dta>") else None


def binary_table(data: bytes, kind: str, hints: Hints) -> SourceTable:
    """The series in a Stata or Parquet file."""
    try:
        frame, descriptions = _read_stata(data) if kind == "Stata" else (_read_parquet(data), {})
    except DataError:
        raise
    except ImportError:
        raise DataError("Reading a Parquet file needs the package pyarrow.") from None
    except Exception:  # the readers raise many kinds of error on a damaged file
        raise DataError(
            f"The {kind} file is damaged, or of a kind that pandas cannot read. Save it as CSV."
        ) from None
    # Stata's usual 32-bit float stores 3.52 as 3.5199999809.
    for name in frame.select_dtypes(np.float32):
        frame[name] = frame[name].to_numpy(np.float32, na_value=np.nan).astype(str).astype(float)
    table = pandas_table(frame, hints)
    columns = [
        replace(column, labels=[*column.labels, clean(text)])
        if (text := descriptions.get(column.name))
        else column
        for column in table.columns
    ]
    return replace(table, columns=columns, from_file=True)


def _read_stata(data: bytes) -> tuple[pd.DataFrame, dict[str, str]]:
    """The data, and each variable's label."""
    with warnings.catch_warnings(), pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        warnings.simplefilter("ignore")  # of leap seconds and of encodings
        return reader.read(), reader.variable_labels()


def _read_parquet(data: bytes) -> pd.DataFrame:
    import pyarrow.parquet

    about = pyarrow.parquet.read_metadata(io.BytesIO(data))
    check_shape(about.num_rows, about.num_columns)
    return pd.read_parquet(io.BytesIO(data))
