"""One HTTP GET, bounded in time, size and attempts."""

import http.client
import ssl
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

_TRANSIENT_STATUSES = {408, 423, 429, *range(500, 600)}
#: OpenSSL's codes for a certificate whose issuer is not in the store.
_UNKNOWN_ISSUER = {2, 18, 19, 20, 21}


class UnreachableError(Exception):
    """The service gave no usable answer, but might later."""

    def __init__(self, problem: str, advice: str = "Check the connection and try again") -> None:
        super().__init__(problem)
        self.advice = advice


def fetch(url: str) -> tuple[int, bytes]:
    """The status and body of the first answer that a retry would not change."""
    if not url.startswith(("https://", "http://")):
        raise DataError("The address of a download service must start with https:// or http://.")
    for attempt in range(ATTEMPTS):
        wait = FIRST_WAIT * 2**attempt
        try:
            status, body, retry_after = _get(url)
        except (OSError, http.client.HTTPException) as error:
            cause = error.reason if isinstance(error, urllib.error.URLError) else error
            if isinstance(cause, ssl.SSLCertVerificationError):
                raise _certificate_error(cause) from None
            problem = _described(cause)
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


def _certificate_error(error: ssl.SSLCertVerificationError) -> UnreachableError:
    reason = getattr(error, "verify_message", None) or "no reason is given"
    if getattr(error, "verify_code", None) not in _UNKNOWN_ISSUER:
        return UnreachableError(f"its certificate is not valid ({reason})", "Check this computer's clock")
    return UnreachableError(
        f"its certificate cannot be verified ({reason}), so Python's certificate store is missing or lacks "
        "the issuer",
        "With python.org's Python on macOS, run its 'Install Certificates.command'. Otherwise set "
        "SSL_CERT_FILE to a file of trusted certificates, with your proxy's if you have one",
    )


def _described(cause: object) -> str:
    """The cause in words. An error's own text may hold the address, and so the key."""
    if isinstance(cause, TimeoutError):
        return "the request timed out"
    if isinstance(cause, http.client.InvalidURL):
        return "its address is not valid"
    if isinstance(cause, http.client.HTTPException):
        return "its answer was cut short"
    return f"there is no connection ({getattr(cause, 'strerror', None) or 'offline'})"
