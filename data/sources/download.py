"""`fred:SERIES` and `boc:SERIES`, through a cache in the user's cache folder."""

import contextlib
import datetime
import hashlib
import json
import os
import re
import time
from pathlib import Path
from typing import NamedTuple

from ratefit.data.atomic import replacing
from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks, shown

FRESH_SECONDS = 12 * 3600

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}")
_DATED_LINE = re.compile(rb'^"?\d{4}-\d\d-\d\d"?,', re.MULTILINE)


class _Request(NamedTuple):
    service: str
    series: str
    #: Without the key, so that it may name the cached copy.
    url: str
    key: str = ""


def is_download(source: str) -> bool:
    return source.lower().startswith(("fred:", "boc:"))


def download(source: str, remarks: Remarks) -> bytes:
    """The series as CSV. A cached copy serves while fresh, and at any age if the service is out of reach."""
    from platformdirs import user_cache_path

    from ratefit.data.sources.fetch import UnreachableError

    request = _request(source)
    digest = hashlib.sha256(request.url.encode()).hexdigest()[:12]
    path = user_cache_path("ratefit", appauthor=False) / f"{request.series}-{digest}.csv"
    cached, saved = _cached(path)
    when = datetime.datetime.fromtimestamp(saved).isoformat(" ", "minutes")
    if cached and 0 <= time.time() - saved < FRESH_SECONDS:
        remarks.note(f"The rates were downloaded from {request.service} on {when}, and read from the cache.")
        return cached
    try:
        data = _fetch_csv(request)
    except UnreachableError as error:
        problem = f"Cannot get {request.series} from {request.service}: {error}."
        if not cached:
            raise DataError(f"{problem} Check the connection and try again, or read a saved file.") from None
        remarks.warn(f"{problem} The copy downloaded on {when} is used instead.")
        return cached
    remarks.note(f"The rates were downloaded from {request.service} on {datetime.date.today()}.")
    try:
        with replacing(path) as temporary:
            temporary.write_bytes(data)
    except OSError as error:
        remarks.note(f"The download could not be cached: {error.strerror}.")
    return data


def _request(source: str) -> _Request:
    scheme, series = (part.strip() for part in source.split(":", 1))
    if not _NAME.fullmatch(series):
        raise DataError(f"{shown(series)} is not a series' code. Write it like fred:DTB3 or boc:V80691344.")
    if scheme.lower() == "boc":
        root = os.environ.get("RATEFIT_BOC_URL") or "https://www.bankofcanada.ca"
        return _Request("the Bank of Canada", series, f"{root.rstrip('/')}/valet/observations/{series}/csv")
    series, key = series.upper(), os.environ.get("FRED_API_KEY", "").strip()
    root = os.environ.get("RATEFIT_FRED_URL") or f"https://{'api' if key else 'fred'}.stlouisfed.org"
    if not key:
        return _Request("FRED", series, f"{root.rstrip('/')}/graph/fredgraph.csv?id={series}")
    if not (key.isascii() and key.isalnum()):
        raise DataError("FRED_API_KEY must hold only letters and digits.")
    url = f"{root.rstrip('/')}/fred/series/observations?series_id={series}&file_type=json"
    return _Request("FRED", series, url, key)


def _fetch_csv(request: _Request) -> bytes:
    from ratefit.data.sources.fetch import UnreachableError, fetch

    status, body = fetch(request.url + (f"&api_key={request.key}" if request.key else ""))
    if status != 200:
        reason = _reason(body)
        if status == 404 or "does not exist" in reason:
            raise DataError(f"There is no series {request.series!r} at {request.service}. Check its code.")
        reason = f": {shown(reason.replace(request.key or chr(0), '***'), 200)}" if reason else ""
        raise DataError(
            f"The request for {request.series} was refused by {request.service} (HTTP {status}){reason}."
        )
    if request.key:
        body = _fred_csv(body, request.series)
    if body.lstrip()[:1] == b"<" or not _DATED_LINE.search(body):
        raise UnreachableError("its answer holds no observations")
    return body


def _reason(body: bytes) -> str:
    """FRED explains a refusal in `error_message`, and Valet in `message`."""
    with contextlib.suppress(ValueError, AttributeError):
        answer = json.loads(body)
        return str(answer.get("error_message") or answer.get("message") or "")
    return ""


def _fred_csv(body: bytes, series: str) -> bytes:
    with contextlib.suppress(ValueError, KeyError, TypeError):
        rows = [f"{row['date']},{row['value']}\n" for row in json.loads(body)["observations"]]
        return "".join([f"date,{series}\n", *rows]).encode()
    return b""


def _cached(path: Path) -> tuple[bytes, float]:
    with contextlib.suppress(OSError):
        if _DATED_LINE.search(data := path.read_bytes()):
            return data, path.stat().st_mtime
    return b"", time.time()
