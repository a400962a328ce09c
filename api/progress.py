"""Progress on standard error: a live line in a terminal or notebook, and one line a stage in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ratefit.estimation.progress import Progress, silent

#: Quick work shows nothing.
_PATIENCE = 2.0


@contextmanager
def showing(progress: bool | None) -> Iterator[Progress]:
    """With None, progress shows only where someone is watching."""
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    watched = in_terminal or "ipykernel" in sys.modules
    if progress is False or not (progress or watched):
        yield silent
    elif watched:
        with _live() if in_terminal else _overwritten() as show:
            yield show
    else:
        yield _logged()


@contextmanager
def _live() -> Iterator[Progress]:
    from rich import console, progress

    terminal = console.Console(stderr=True, force_jupyter=False, force_terminal=True)
    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=terminal, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("")
        yield lambda stage, done, total: bar.update(task, description=_line(stage, done, total))


@contextmanager
def _overwritten() -> Iterator[Progress]:
    """For a notebook, which obeys a carriage return but no other move of the cursor."""
    due, width = time.monotonic() + _PATIENCE, 0

    def show(stage: str, done: int, total: int) -> None:
        nonlocal due, width
        if time.monotonic() > due or (width and not total):
            line = _line(stage, done, total).ljust(width)
            print(line, end="\r", file=sys.stderr, flush=True)
            due, width = time.monotonic() + _PATIENCE / 10, len(line)

    try:
        yield show
    finally:
        if width:
            print(" " * width, end="\r", file=sys.stderr, flush=True)


def _line(stage: str, done: int, total: int) -> str:
    return f"{stage} {done}/{total}" if total else stage


def _logged() -> Progress:
    last_time, last_stage = time.monotonic(), ""

    def show(stage: str, done: int, total: int) -> None:
        nonlocal last_time, last_stage
        waited = time.monotonic() - last_time
        if waited > (_PATIENCE if stage != last_stage else 10 * _PATIENCE):
            print(_line(stage, done, total), file=sys.stderr, flush=True)
            last_time, last_stage = time.monotonic(), stage

    return show
