"""A signal stops a command soon, whatever the code that it lands in does with it."""

import os
import signal
import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

START = """
import os, signal, sys, time
from ratefit.data import interrupts
from ratefit.data.atomic import replacing
signal.signal(signal.SIGINT, signal.default_int_handler)
interrupts.GRACE = 0.5
def send():
    os.kill(os.getpid(), int(sys.argv[1]))
    time.sleep(0.05)
with interrupts.stopping_on_signals(), replacing("fit.json") as temporary:
    temporary.write_text("new")
"""
WORK = {
    "unwinds": "send(); time.sleep(60)",
    "swallows it": "try: send()\nexcept KeyboardInterrupt: pass",
    "makes it an error": "try: send()\nexcept KeyboardInterrupt: raise ImportError('cut short')",
    "never returns": "try: send()\nexcept KeyboardInterrupt: time.sleep(60)",
}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("work", WORK)
def test_the_status_is_the_signals_and_the_earlier_output_stays(tmp_path, work, number):
    (tmp_path / "fit.json").write_text("old")
    script = START + textwrap.indent(WORK[work], "    ")
    run = subprocess.run(
        [sys.executable, "-c", script, str(int(number))], cwd=tmp_path, capture_output=True, timeout=50
    )
    assert (run.returncode, run.stderr) == (128 + number, b"")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_signal_that_nohup_ignores_stays_ignored(tmp_path):
    script = "import signal; signal.signal(signal.SIGHUP, signal.SIG_IGN)" + START + "    send()"
    subprocess.run([sys.executable, "-c", script, str(int(signal.SIGHUP))], cwd=tmp_path, check=True)
    assert (tmp_path / "fit.json").read_text() == "new"
