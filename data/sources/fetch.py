"""One HTTP GET, bounded in time, size and attempts."""

import contextlib
import http.client
import ssl
import urllib.error
import urllib.request
from email.message import Message
from email.utils import mktime_tz, parsedate_tz
from time import monotonic, sleep, time

from ratefit.data.errors import DataError
from ratefit.data.limits import MOST_BYTES, check_size
from ratefit.data.remarks import Remarks, counted

ATTEMPTS = 3
#: Seconds of silence, and for a whole answer.
TIMEOUT, DEADLINE = 15.0, 120.0
#: Seconds before the first retry: after a failure, and after a rate limit that names no wait. Each doubles.
FIRST_WAIT, RATE_LIMIT_WAIT = 1.0, 10.0
#: The most seconds that one request waits in all.
LONGEST_WAIT = 120.0

_RECONNECT = "Check the connection and try again"
_TRANSIENT_STATUSES = {408, 423, 429, *range(500, 600)}
#: OpenSSL's codes for the faults of a certificate.
_UNKNOWN_ISSUER, _OUT_OF_DATE, _WRONG_HOST = {2, 18, 19, 20, 21}, {9, 10}, {62, 64}
#: Those that only X509_V_FLAG_X509_STRICT refuses, which Python sets from 3.13 on.
_NOT_STRICT = {78, *range(80, 95)}


class UnreachableError(Exception):
    """The service gave no usable answer, but might later."""

    def __init__(self, problem: str, advice: str = _RECONNECT) -> None:
        super().__init__(problem)
        self.advice = advice


def fetch(url: str, remarks: Remarks) -> tuple[int, bytes]:
    """The status and body of the first answer that a retry would not change."""
    if not url.startswith(("https://", "http://")):
        raise DataError("The address of a download service must start with https:// or http://.")
    waited = 0.0
    for attempt in range(1, ATTEMPTS + 1):
        status, asked, advice = None, None, _RECONNECT
        try:
            status, body, headers = _get(url)
        except (OSError, http.client.HTTPException) as error:
            cause = error.reason if isinstance(error, urllib.error.URLError) else error
            if isinstance(cause, ssl.SSLCertVerificationError):
                raise _certificate_error(cause) from None
            problem = _described(cause)
        else:
            if status not in _TRANSIENT_STATUSES:
                return status, body
            problem = (
                f"{'its rate limit was reached' if status == 429 else 'it is unavailable'} (HTTP {status})"
            )
            asked = _retry_after(headers)
            advice = (
                f"It asks for a wait of {_duration(asked)}. Try again then"
                if asked
                else "Try again in a few minutes"
            )
        usual = (RATE_LIMIT_WAIT if status == 429 and asked is None else FIRST_WAIT) * 2 ** (attempt - 1)
        wait = max(usual, asked or 0)
        # A retry that comes sooner than the service asks would only count against the limit.
        if attempt == ATTEMPTS or (waited := waited + wait) > LONGEST_WAIT:
            break
        if status == 429:
            remarks.note(f"The download waited {_duration(wait)} for the service's rate limit (HTTP 429).")
        sleep(wait)
    raise UnreachableError(problem + (f", after {attempt} attempts" if attempt > 1 else ""), advice)


def _retry_after(headers: Message) -> float | None:
    """The seconds that the service asks for: as a number, or until a date by its own clock."""
    text = headers.get("Retry-After", "").strip()
    with contextlib.suppress(ValueError, OverflowError):
        if until := parsedate_tz(text):
            now = parsedate_tz(headers.get("Date", ""))
            return max(0.0, mktime_tz(until) - (mktime_tz(now) if now else time()))
        if 0 <= float(text) < float("inf"):
            return float(text)
    return None


def _duration(seconds: float) -> str:
    return counted(round(seconds), "second") if seconds < 180 else f"{seconds / 60:,.0f} minutes"


def _get(url: str) -> tuple[int, bytes, Message]:
    deadline = monotonic() + DEADLINE
    try:
        response = urllib.request.build_opener().open(url, timeout=TIMEOUT)
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read(10_000), error.headers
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
        return response.status, bytes(body), response.headers


def _certificate_error(error: ssl.SSLCertVerificationError) -> UnreachableError:
    reason = getattr(error, "verify_message", None) or "no reason is given"
    code, problem = getattr(error, "verify_code", None), f"its certificate is not valid ({reason})"
    if code in _UNKNOWN_ISSUER:
        problem = (
            f"its certificate cannot be verified ({reason}), so Python's certificate store is missing or "
            "lacks the issuer"
        )
        advice = (
            "With python.org's Python on macOS, run its 'Install Certificates.command'. Otherwise set "
            "SSL_CERT_FILE to a file of trusted certificates, with your proxy's if you have one"
        )
    elif code in _OUT_OF_DATE:
        advice = (
            "Check this computer's clock. If it is right, the service or a proxy must renew its certificate"
        )
    elif code in _WRONG_HOST:
        advice = (
            "Another host answered, such as a proxy or a network's sign-in page. Check the network, and "
            "RATEFIT_FRED_URL or RATEFIT_BOC_URL if you set them"
        )
    elif code in _NOT_STRICT:
        advice = (
            "From version 3.13, Python refuses certificates that break RFC 5280, as some proxies' do. "
            "Have the proxy's authority issued again, or use Python 3.12"
        )
    else:
        advice = "Tell whoever runs the service, or your proxy if you have one"
    return UnreachableError(problem, advice)


def _described(cause: object) -> str:
    """The cause in words. An error's own text may hold the address, and so the key."""
    if isinstance(cause, TimeoutError):
        return "the request timed out"
    if isinstance(cause, http.client.InvalidURL):
        return "its address is not valid"
    if isinstance(cause, http.client.HTTPException):
        return "its answer was cut short"
    return f"there is no connection ({getattr(cause, 'strerror', None) or 'offline'})"
