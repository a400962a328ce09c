"""Stopping a command on Ctrl-C or `kill`: soon, and with its earlier output intact.

The signal becomes a KeyboardInterrupt, so that the work unwinds and cleans up. A library may swallow that, or
turn it into an error of its own, and compiled code does not see it until it returns. So whatever keeps a
result asks `raise_if_interrupted` first, and a thread ends the process if it has not stopped by itself.
"""

import os
import shutil
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

#: The seconds that the work has to stop by itself.
GRACE = 3.0
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_SHOW_CURSOR = b"\x1b[?25h\n"

#: Held while files take the place of others, which the end of the process must not cut short.
REPLACING = threading.RLock()
#: Folders to remove if the process has to be ended.
TEMPORARY_FOLDERS: set[Path] = set()
_received: list[int] = []


def raise_if_interrupted() -> None:
    """Raise KeyboardInterrupt if a signal to stop has arrived."""
    if _received:
        raise KeyboardInterrupt


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """After a signal, the block ends in the shell's status for it: 130 for Ctrl-C, and 143 for `kill`."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # A signal that the caller ignores, as nohup does, stays ignored.
    handled = [number for number in _SIGNALS if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    earlier = {number: signal.signal(number, _interrupt) for number in handled}
    try:
        with _watching(handled):
            yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        if _received:
            sys.exit(128 + _received.pop())


def _interrupt(number: int, frame: object) -> None:
    if not _received:  # a second signal would only cut the cleaning up short
        _received.append(number)
        raise KeyboardInterrupt


@contextmanager
def _watching(numbers: list[int]) -> Iterator[None]:
    """Python writes each signal's number to the socket at once, even while compiled code runs."""
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    stopped = threading.Event()

    def watch() -> None:
        with reader:
            while number := reader.recv(1):
                if number[0] in numbers and not stopped.wait(GRACE):
                    _end_process(128 + number[0])

    earlier = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        stopped.set()
        signal.set_wakeup_fd(earlier)
        writer.close()


def _end_process(status: int) -> None:
    with REPLACING:
        for folder in list(TEMPORARY_FOLDERS):
            shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            if os.isatty(2):  # the display of progress hides it
                os.write(2, _SHOW_CURSOR)
        os._exit(status)
