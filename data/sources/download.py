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
#: FRED's API gives up to 100,000 observations a page.
MOST_PAGES = 50

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}")
_DATED_LINE = re.compile(rb'^"?\d{4}-\d\d-\d\d"?,', re.MULTILINE)


class _Request(NamedTuple):
    service: str
    series: str
    #: Without the key, so that it may name the cached copy.
    url: str
    key: str = ""


def is_download(source: str) -> bool:
    """Whether the source names a series of FRED or of the Bank of Canada."""
    return source.lower().startswith(("fred:", "boc:"))


def download(source: str, remarks: Remarks) -> bytes:
    """The series as CSV. A cached copy serves while fresh, and at any age if the download fails."""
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
        data = _fetch_csv(request, remarks)
    except UnreachableError as error:
        problem = f"Cannot get {request.series} from {request.service}: {error}."
        if not cached:
            raise DataError(f"{problem} {error.advice}, or read a saved file.") from None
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


def _fetch_csv(request: _Request, remarks: Remarks) -> bytes:
    from ratefit.data.sources.fetch import UnreachableError

    body = _fetch_fred_pages(request, remarks) if request.key else _fetch_body(request, "", remarks)
    if body.lstrip()[:1] == b"<" or not _DATED_LINE.search(body):
        raise UnreachableError("its answer holds no observations")
    return body


def _fetch_body(request: _Request, query: str, remarks: Remarks) -> bytes:
    from ratefit.data.sources.fetch import UnreachableError, fetch

    status, body = fetch(request.url + query, remarks)
    if status == 200:
        return body
    reason = _reason(body)
    if status == 404 or "does not exist" in reason:
        raise DataError(f"There is no series {request.series!r} at {request.service}. Check its code.")
    if request.key:
        reason = reason.replace(request.key, "***")
    detail = f": {shown(reason, 200)}" if reason else ""
    advice = "Check FRED_API_KEY" if request.key else "Try again later"
    raise UnreachableError(f"the request was refused (HTTP {status}){detail}", advice)


def _fetch_fred_pages(request: _Request, remarks: Remarks) -> bytes:
    """Every page of the API's JSON, as one CSV file. Its `count` is of the whole series."""
    from ratefit.data.sources.fetch import UnreachableError

    rows: dict[str, str] = {}
    for _ in range(MOST_PAGES):
        received = len(rows)
        body = _fetch_body(
            request, f"&api_key={request.key}" + (f"&offset={received}" if rows else ""), remarks
        )
        try:
            page = json.loads(body)
            rows |= {row["date"]: row["value"] for row in page["observations"]}
            count = int(page.get("count", len(rows)))
        except (ValueError, KeyError, TypeError, OverflowError):
            raise UnreachableError("its answer holds no observations") from None
        if len(rows) >= count:
            lines = [f"{date},{value}\n" for date, value in rows.items()]
            return "".join([f"date,{request.series}\n", *lines]).encode()
        if len(rows) == received:
            break
    raise UnreachableError(f"it sent {len(rows):,} of its {count:,} observations", "Try again later")


def _reason(body: bytes) -> str:
    """FRED explains a refusal in `error_message`, and Valet in `message`."""
    with contextlib.suppress(ValueError, AttributeError):
        answer = json.loads(body)
        return str(answer.get("error_message") or answer.get("message") or "")
    return ""


def _cached(path: Path) -> tuple[bytes, float]:
    with contextlib.suppress(OSError):
        if _DATED_LINE.search(data := path.read_bytes()):
            return data, path.stat().st_mtime
    return b"", time.time()
