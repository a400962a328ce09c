"""No command destroys an input or leaves anything behind."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import ratefit as rf
from support import run_command

PARAMS = '{"kappa": 0.5, "theta": 0.05, "sigma": 0.01}'


@pytest.mark.parametrize(
    "command",
    [
        "fit rates.csv --save rates.csv",
        "fit ~/rates.csv --save ./rates.csv",
        "simulate rates.csv --out ~/rates.csv",
        "simulate --fit fit.json --out fit.json",
        "curve rates.csv --save-curves rates.csv",
        "forecast --fit fit.svg --figure fit.svg",
    ],
)
def test_no_output_replaces_an_input(command, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    rates = rf.read_rates("us-tbill", start="2015")
    (100 * rates.to_pandas()).rename("rate (%)").to_csv("rates.csv")
    for name in ("fit.json", "fit.svg"):
        rf.fit(rates).save(name)
    before = {path: path.read_bytes() for path in Path().glob("[!.]*.*")}
    status, _, errors = run_command(capsys, monkeypatch, *command.split())
    assert status == 2
    assert "is an input" in errors
    assert {path: path.read_bytes() for path in Path().glob("[!.]*.*")} == before


def test_two_outputs_cannot_share_a_file(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = "curve us-treasury --save-curves a.csv --save-rates ./a.csv"
    status, _, errors = run_command(capsys, monkeypatch, *command.split())
    assert status == 2
    assert "--save-curves and --save-rates both name" in errors


def test_running_out_of_memory_is_one_message(capsys, monkeypatch):
    def exhaust(*arguments, **options):
        raise MemoryError

    monkeypatch.setattr("ratefit.fitting.estimate", exhaust)
    status, _, errors = run_command(capsys, monkeypatch, "fit", "us-tbill")
    assert status == 2
    assert "more memory" in errors


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_ctrl_c_while_sampling_raises_rather_than_giving_the_draws_so_far(monkeypatch):
    import functools

    import nutpie

    sample = nutpie.sample

    @functools.wraps(sample)
    def interrupted(*arguments, **options):
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        return sample(*arguments, **options)

    monkeypatch.setattr(nutpie, "sample", interrupted)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            rf.fit("us-tbill", method="bayes", draws=500_000, chains=2)
    finally:
        signal.signal(signal.SIGINT, earlier)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(
    ("send", "number", "status"),
    [("killpg", "SIGINT", 130), ("kill", "SIGTERM", 143), ("kill", "SIGKILL", -9)],
)
def test_the_workers_end_with_the_command(tmp_path, send, number, status):
    start = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); import ratefit.__main__"
    study = ["study", "--model", "vasicek", "--params", PARAMS, "--replications", "20000", "--workers", "2"]
    run = subprocess.Popen(
        [sys.executable, "-c", start, *study, "--checkpoint", tmp_path],
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    while run.poll() is None and not any(path.stat().st_size for path in tmp_path.iterdir()):
        time.sleep(0.05)
    getattr(os, send)(run.pid, getattr(signal, number))
    _, errors = run.communicate(timeout=60)  # the pipe closes only when every worker has gone
    assert run.returncode == status
    assert status < 0 or b"Traceback" not in errors
