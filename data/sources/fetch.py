"""One HTTP GET, bounded in time, size and attempts."""

import http.client
import urllib.error
import urllib.request
from time import monotonic, sleep

from ratefit.data.errors import DataError
from ratefit.data.limits import MOST_BYTES, check_size

ATTEMPTS = 3
#: Seconds: of silence, for a whole answer, before the first retry, and before any retry.
TIMEOUT = 15.0
DEADLINE = 120.0
FIRST_WAIT = 1.0
LONGEST_WAIT = 20.0

_TRANSIENT_STATUSES = {408, 423, 429, 500, 502, 503, 504}


class UnreachableError(Exception):
    """The service gave no usable answer, but might later."""


def fetch(url: str) -> tuple[int, bytes]:
    """The status and body of the first answer that a retry would not change."""
    if not url.startswith(("https://", "http://")):
        raise DataError("The address of a download service must start with https:// or http://.")
    for attempt in range(ATTEMPTS):
        wait = FIRST_WAIT * 2**attempt
        try:
            status, body, retry_after = _get(url)
        except (OSError, http.client.HTTPException) as error:
            problem = _described(error)
        else:
            if status not in _TRANSIENT_STATUSES:
                return status, body
            problem = f"it is {'limiting requests' if status == 429 else 'unavailable'} (HTTP {status})"
            wait = max(wait, float(retry_after)) if retry_after.isdecimal() else wait
        if attempt + 1 < ATTEMPTS:
            sleep(min(wait, LONGEST_WAIT))
    raise UnreachableError(f"{problem}, after {ATTEMPTS} attempts")


def _get(url: str) -> tuple[int, bytes, str]:
    deadline = monotonic() + DEADLINE
    try:
        response = urllib.request.build_opener().open(url, timeout=TIMEOUT)
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read(10_000), error.headers.get("Retry-After", "")
    except ValueError:
        raise http.client.InvalidURL from None
    with response:
        check_size(response.length or 0, MOST_BYTES, "bytes")
        body = bytearray()
        while chunk := response.read1(1 << 16):
            body += chunk
            check_size(len(body), MOST_BYTES, "bytes")
            if monotonic() > deadline:
                raise TimeoutError
        if response.length:
            raise http.client.IncompleteRead(b"")
        return response.status, bytes(body), ""


def _described(error: Exception) -> str:
    """The cause in words. An error's own text may hold the address, and so the key."""
    cause = error.reason if isinstance(error, urllib.error.URLError) else error
    if isinstance(cause, TimeoutError):
        return "the request timed out"
    if isinstance(cause, http.client.InvalidURL):
        return "its address is not valid"
    if isinstance(cause, http.client.HTTPException):
        return "its answer was cut short"
    return f"there is no connection ({getattr(cause, 'strerror', None) or 'offline'})"
