"""JSON that holds a record for each observation, as the services of FRED and of central banks give it."""

import json
from typing import Any

from ratefit.data.cells.grid import Grid, make_grid
from ratefit.data.errors import DataError
from ratefit.data.limits import check_shape
from ratefit.data.remarks import Remarks, shown


def is_json(text: str) -> bool:
    """Whether the text starts as a JSON object, or a list of them, does."""
    return "".join(text[:1000].split()).startswith(('{"', "[{"))


def json_grid(text: str, remarks: Remarks) -> Grid:
    """The longest list of records, at the top or one level down, as rows under their keys."""
    try:
        document = json.loads(text, parse_float=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise DataError(f"This is not valid JSON: {error}.") from None
    about = document if isinstance(document, dict) else {"records": document}
    records = max(filter(_are_records, about.values()), key=len, default=None)
    if records is None:
        reason = about.get("error_message") or about.get("message")
        cause = f"only the message {shown(reason, 200)}" if reason else "no list of observations"
        raise DataError(f"This JSON holds {cause}. Save the rates as CSV, or with a record for each date.")
    names = list(dict.fromkeys(name for record in records for name in record))
    check_shape(len(records), len(names))
    _check_fred(about, len(records), remarks)
    headers = [[_description(about, name) for name in names], names]
    rows = [[_cell(record.get(name)) for name in names] for record in records]
    headers = headers if any(headers[0]) else headers[1:]
    return make_grid([*headers, *rows], range(1 - len(headers), len(rows) + 1), "record")


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(record, dict) for record in value)


def _cell(value: Any) -> str:
    if isinstance(value, dict) and len(value) == 1:  # the Bank of Canada writes {"v": "4.25"}
        (value,) = value.values()
    return "" if value is None or isinstance(value, dict | list) else str(value)


def _description(about: dict[str, Any], name: str) -> str:
    """What the Bank of Canada says of a series."""
    try:
        return " ".join(about["seriesDetail"][name][key] for key in ("description", "label"))
    except (KeyError, TypeError):
        return ""


def _check_fred(about: dict[str, Any], received: int, remarks: Remarks) -> None:
    """FRED gives one page of a series, and may have turned its levels into changes."""
    if "observations" not in about:
        return
    if about.get("units") in ("chg", "ch1", "pch", "pc1", "pca", "cch", "cca", "log"):
        remarks.warn(
            f"FRED transformed this series (units={about['units']}), so its values are not the rates as "
            "published. Ask for units=lin to get those."
        )
    if isinstance(count := about.get("count"), int) and count > received:
        remarks.warn(f"The file holds only {received:,} of the series' {count:,} observations.")
