"""The most that will be read. Each is far beyond any real table of rates."""

from ratefit.data.errors import DataError

MOST_BYTES = 200_000_000
MOST_UNPACKED_BYTES = 500_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 50_000_000


def check_size(count: int, most: int, things: str) -> None:
    """Refuse more than `most` of these things."""
    if count > most:
        raise DataError(
            f"The data has more than {most:,} {things}, which is the limit. "
            "Save only the rows and columns that you need."
        )


def check_shape(rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    check_size(rows, MOST_ROWS, "rows")
    check_size(columns, MOST_COLUMNS, "columns")
    check_size(rows * columns, MOST_CELLS, "cells")
