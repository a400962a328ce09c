"""Downloads, from a server of our own on loopback."""

import json
import os
import ssl
import threading
import urllib.error
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

from ratefit.data.errors import DataError, DataWarning
from ratefit.data.read import read_rates
from ratefit.data.sources import fetch

ROWS = [("2020-01-01", "1.5"), ("2020-02-01", "."), *((f"2020-0{n}-01", f"1.{n}") for n in (3, 4, 6))]
CSV = "".join(f"{date},{value}\n" for date, value in [("observation_date", "ABC"), *ROWS])
VALET = (
    '\ufeff"SERIES"\n"id","label","description"\n"V1","Bill","A bill"\n\n"OBSERVATIONS"\n"date","V1"\n'
    + ("".join(f'"{date}","{value.strip(".")}"\n' for date, value in ROWS))
)


@pytest.fixture
def service(monkeypatch, tmp_path):
    """Gives its `answers` of (status, body, headers) in turn, repeating the last; a status of None hangs."""
    state = SimpleNamespace(answers=[(200, CSV, {})], paths=[], waits=[], cache=tmp_path / "cache")
    finished = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.paths.append(self.path)
            status, body, headers = state.answers.pop(0) if len(state.answers) > 1 else state.answers[0]
            if status is None:
                finished.wait(10)
                return
            self.send_response(status)
            for name, value in ({"Content-Length": len(body.encode())} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    for name in ("RATEFIT_FRED_URL", "RATEFIT_BOC_URL"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("FRED_API_KEY", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: state.cache)
    monkeypatch.setattr(fetch, "sleep", state.waits.append)
    state.stop = lambda: (finished.set(), server.shutdown(), server.server_close())
    yield state
    state.stop()


def assert_rates(rates):
    assert rates.values.tolist() == pytest.approx([0.015, 0.013, 0.014, 0.016])


def age(service):
    (path,) = service.cache.iterdir()
    os.utime(path, (1e9, 1e9))
    return path


def test_fred_is_asked_once_while_the_cache_is_fresh(service):
    for _ in range(2):
        assert_rates(read_rates("fred:abc"))
    assert service.paths == ["/graph/fredgraph.csv?id=ABC"]
    age(service)
    service.answers = [(200, CSV + "2020-07-01,1.7\n", {})]
    assert len(read_rates("fred:ABC")) == 5


def test_freds_api_is_used_with_a_key_that_is_never_shown(service, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", "madeupkey")
    body = json.dumps({"observations": [{"date": date, "value": value} for date, value in ROWS]})
    service.answers = [(200, body, {}), (400, '{"error_message": "The key madeupkey is unknown."}', {})]
    rates = read_rates("fred:ABC")
    assert_rates(rates)
    assert service.paths == ["/fred/series/observations?series_id=ABC&file_type=json&api_key=madeupkey"]
    with pytest.raises(DataError, match=r"HTTP 400.*The key \*\*\* is unknown"):
        read_rates("fred:XYZ")
    assert "madeupkey" not in str(rates.to_dict()) + age(service).read_text()


def test_valet(service):
    service.answers = [(200, VALET, {})]
    rates = read_rates("boc:V1")
    assert_rates(rates)
    assert (rates.name, rates.source, service.paths) == ("V1", "boc:V1", ["/valet/observations/V1/csv"])


@pytest.mark.parametrize(
    ("source", "status", "body"),
    [
        ("fred:NOPE", 404, "<html>"),
        ("fred:NOPE", 400, '{"error_message": "That series does not exist"}'),
        ("boc:NOPE", 404, '{"message": "Unknown"}'),
    ],
)
def test_an_unknown_series_is_not_retried(service, source, status, body):
    service.answers = [(status, body, {})]
    with pytest.raises(DataError, match="There is no series 'NOPE'"):
        read_rates(source)
    assert len(service.paths) == 1


@pytest.mark.parametrize("source", ["fred:", "boc:../x", "fred:A&id=B", "boc:a b"])
def test_a_malformed_code_is_never_sent(service, source):
    with pytest.raises(DataError, match="not a series' code"):
        read_rates(source)
    assert not service.paths


def test_retries_back_off(service):
    service.answers = [(503, "", {}), (503, "", {}), (200, CSV, {})]
    assert_rates(read_rates("fred:ABC"))
    assert service.waits == [1, 2]


@pytest.mark.parametrize(
    ("retry_after", "wait"),
    [
        ("45", 45),
        ("Wed, 21 Oct 2015 07:29:00 GMT", 60),
        ("Wed Oct 21 07:28:30 2015", 30),
        ("0", 1),
        ("soon", 10),
    ],
)
def test_a_rate_limit_is_waited_for_as_asked(service, monkeypatch, retry_after, wait):
    # The service's clock is years from ours.
    monkeypatch.setattr(BaseHTTPRequestHandler, "date_time_string", lambda _: "Wed, 21 Oct 2015 07:28:00 GMT")
    service.answers = [(429, "", {"Retry-After": retry_after}), (200, CSV, {})]
    rates = read_rates("fred:ABC")
    assert_rates(rates)
    assert service.waits == [wait]
    assert any("rate limit" in note for note in rates.notes)


@pytest.mark.parametrize(
    ("headers", "waits", "advice"),
    [
        ({"Retry-After": "3600"}, [], "60 minutes"),
        ({"Retry-After": "90"}, [90], "90 seconds"),
        ({}, [10, 20], "a few minutes"),
    ],
)
def test_a_lasting_rate_limit_is_named_and_not_hammered(service, headers, waits, advice):
    service.answers = [(429, "", headers)]
    with pytest.raises(DataError, match=f"rate limit.*{advice}"):
        read_rates("fred:ABC")
    assert (service.waits, len(service.paths)) == (waits, len(waits) + 1)


@pytest.mark.parametrize(
    ("answer", "message", "requests"),
    [
        ((500, "", {}), "HTTP 500", 3),
        ((None, "", {}), "timed out", 3),
        ((200, CSV, {"Content-Length": 9999}), "cut short", 3),
        ((200, "<html>Sign in</html>", {}), "holds no observations", 1),
        ((200, CSV, {"Content-Length": 10**9}), "the limit", 1),
    ],
)
def test_failures_are_explained_and_not_cached(service, monkeypatch, answer, message, requests):
    if answer[0] is None:
        monkeypatch.setattr(fetch, "TIMEOUT", 0.3)
    service.answers = [answer]
    with pytest.raises(DataError, match=message):
        read_rates("fred:ABC")
    assert (len(service.paths), service.cache.exists()) == (requests, False)


def test_an_answer_that_never_ends_times_out(service, monkeypatch):
    monkeypatch.setattr(fetch, "DEADLINE", -1)
    with pytest.raises(DataError, match="timed out"):
        read_rates("fred:ABC")


def test_offline_an_old_copy_serves_with_a_warning(service):
    read_rates("fred:ABC")
    age(service)
    service.stop()
    with pytest.warns(DataWarning, match="no connection.*downloaded on 2001-09"):
        assert_rates(read_rates("fred:ABC"))
    with pytest.raises(DataError, match=r"no connection.*read a saved file"):
        read_rates("fred:XYZ")


def test_an_interrupted_write_leaves_the_old_copy_whole(service, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    read_rates("fred:ABC")
    path = age(service)
    service.answers = [(200, CSV + "2020-07-01,1.7\n", {})]
    monkeypatch.setattr(Path, "replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        read_rates("fred:ABC")
    assert (list(service.cache.iterdir()), path.read_text()) == ([path], CSV)


def test_a_cache_that_cannot_be_written_stops_nothing(service):
    service.cache.write_text("a file in the folder's place")
    rates = read_rates("fred:ABC")
    assert_rates(rates)
    assert any("could not be cached" in note for note in rates.notes)


@pytest.mark.parametrize("status", [400, 403, 451, 522])
def test_an_old_copy_serves_when_the_service_refuses(service, status):
    read_rates("fred:ABC")
    age(service)
    service.answers = [(status, "<html>", {})]
    with pytest.warns(DataWarning, match=f"HTTP {status}.*downloaded on 2001-09"):
        assert_rates(read_rates("fred:ABC"))


def page(rows):
    observations = [{"date": date, "value": value} for date, value in rows]
    return 200, json.dumps({"count": len(ROWS), "observations": observations}), {}


def test_every_page_of_freds_answer_is_fetched(service, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", "madeupkey")
    service.answers = [page(ROWS[:2]), page(ROWS[2:4]), page(ROWS[4:])]
    assert_rates(read_rates("fred:ABC"))
    assert [path.partition("offset=")[2] for path in service.paths] == ["", "2", "4"]


@pytest.mark.parametrize("second", [[], ROWS[:4]])
def test_an_answer_short_of_its_count_is_not_used(service, monkeypatch, second):
    monkeypatch.setenv("FRED_API_KEY", "madeupkey")
    service.answers = [page(ROWS[:4]), page(second)]
    with pytest.raises(DataError, match="sent 4 of its 5 observations"):
        read_rates("fred:ABC")
    assert not service.cache.exists()


@pytest.mark.parametrize(
    ("code", "advice"),
    [
        (20, "store is missing.*SSL_CERT_FILE"),
        (9, "clock"),
        (10, "clock"),
        (62, "Another host"),
        (85, "3.13"),
        (92, "3.13"),
        (23, "whoever runs"),
    ],
)
def test_a_certificate_failure_is_not_a_bad_connection(service, monkeypatch, code, advice):
    def refuse(_):
        error = ssl.SSLCertVerificationError()
        error.verify_code, error.verify_message = code, "the reason"
        raise urllib.error.URLError(error)

    monkeypatch.setattr(fetch, "_get", refuse)
    with pytest.raises(DataError, match=f"the reason.*{advice}") as raised:
        read_rates("fred:ABC")
    assert ("clock" in str(raised.value)) == (code in (9, 10))
    assert not service.waits
