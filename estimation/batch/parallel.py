"""The one parallel map, behind every bootstrap, backtest and study.

A task is a pure function of its item: it takes its random numbers from `task_rng`, never from a worker.
So the answers are the same on any number of workers, and after any interruption.
"""

import json
import os
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import platformdirs

from ratefit.data.errors import DataError
from ratefit.data.interrupts import raise_if_interrupted
from ratefit.data.paths import user_path
from ratefit.estimation.batch import backends
from ratefit.estimation.batch.checkpoint import Checkpoint, encode
from ratefit.estimation.caveats import FitWarning
from ratefit.estimation.options import whole_number
from ratefit.estimation.progress import Progress, silent
from ratefit.models.errors import ModelError

#: What bad data or bad luck can raise. Anything else is a fault in the code, and stops the run.
FAILURES = (ValueError, ArithmeticError, RuntimeError)

#: By default work starts in this process, and is spread only if enough is left to repay starting others.
_TRIAL_SECONDS, _WORTH_SPREADING = 1.0, 8.0


class Outcome(NamedTuple):
    """What a task returned, as JSON holds it (with NaN); or None, and why it failed."""

    value: Any
    error: str | None = None


@dataclass(frozen=True)
class _RunSettings:
    workers: int | None
    scheduler: str | None
    checkpoint: Path | None
    #: Checkpoints in the cache, which go once the whole run has finished.
    temporary: list[Path] = field(default_factory=list)


_SETTINGS: ContextVar[_RunSettings | None] = ContextVar("settings", default=None)
_IN_TASK: ContextVar[bool] = ContextVar("in_task", default=False)


def task_rng(seed: int, *position: int) -> np.random.Generator:
    """An independent stream for each position, such as a replication's number."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=position))


def reason(error: Exception) -> str:
    """Why a task failed: our own errors in their words, and others after their type's name."""
    return str(error) if isinstance(error, ModelError | DataError) else f"{type(error).__name__}: {error}"


@contextmanager
def running_on(
    workers: int | None = None, scheduler: str | None = None, checkpoint: str | os.PathLike[str] | None = None
) -> Iterator[None]:
    """Where every map inside the block runs, and keeps its finished tasks. With nothing given, as before."""
    if _SETTINGS.get() and workers is None and scheduler is None and checkpoint is None:
        yield
        return
    if workers is not None and scheduler is not None:
        raise ModelError("Give workers or scheduler, not both: a cluster has its own workers.")
    if not isinstance(scheduler, str | None) or scheduler == "":
        raise ModelError(f"scheduler must be an address, such as tcp://HOST:8786; got {scheduler!r}.")
    workers = None if workers is None else whole_number("workers", workers, 1)
    settings = _RunSettings(workers, scheduler, None if checkpoint is None else user_path(checkpoint))
    token = _SETTINGS.set(settings)
    try:
        yield
    finally:
        _SETTINGS.reset(token)
    for path in settings.temporary:
        with suppress(OSError):
            path.unlink()


def local_workers() -> int:
    """How many processes on this machine the caller allows."""
    settings = _SETTINGS.get()
    return (settings.workers if settings else None) or backends.local_cores()


def parallel_map(
    task: Callable[[Any], Any],
    items: Iterable[Any],
    stage: str,
    progress: Progress = silent,
    identity: Any = None,
) -> list[Outcome]:
    """The outcome of `task(item)` for each item, in order. A map inside a task simply loops.

    Args:
        task: Returns numbers, strings, arrays, lists and dicts. Its `FitWarning`s are silenced.
        items: Small and like JSON, such as `range(replications)`.
        stage: What the progress display calls it.
        identity: As JSON, everything besides the item that an answer depends on: the model, the rates'
            hash, the seed. Only with it are finished tasks kept on disk.
    """
    named = [(encode(item), item) for item in items]
    if _IN_TASK.get():
        return [Outcome(*json.loads(_attempt(task, item))) for _, item in named]
    with running_on():
        settings = _SETTINGS.get()
        assert settings is not None
        kept = None if identity is None else _checkpoint(settings, identity)
        wanted = dict(named)
        done = {name: text for name, text in kept.read().items() if name in wanted} if kept else {}
        left = [pair for pair in wanted.items() if pair[0] not in done]
        progress(stage, len(done), len(wanted))
        waiting = partial(progress, "waiting for the cluster's first worker", 0, 0)
        with closing(_run(settings, task, left, waiting)) as batches:
            for finished in batches:
                raise_if_interrupted()  # a task may have taken the interrupt for a failure
                done.update(finished)
                if kept:
                    kept.add(finished)
                progress(stage, len(done), len(wanted))
        return [Outcome(*json.loads(done[name])) for name, _ in named]


def _checkpoint(settings: _RunSettings, identity: Any) -> Checkpoint:
    if settings.checkpoint is not None:
        return Checkpoint(settings.checkpoint, identity, required=True)
    kept = Checkpoint(_default_folder(), identity, required=False)
    settings.temporary.append(kept.path)
    return kept


def _default_folder() -> Path:
    return platformdirs.user_cache_path("ratefit", appauthor=False) / "unfinished"


def _run(
    settings: _RunSettings,
    task: Callable[[Any], Any],
    left: Sequence[tuple[str, Any]],
    waiting: Callable[[], None],
) -> Generator[list[tuple[str, str]], None, None]:
    run = partial(_run_batch, task)
    if left and settings.scheduler is not None:
        yield from backends.on_cluster(run, left, settings.scheduler, waiting)
        return
    workers, began = local_workers(), time.monotonic()
    with _one_thread():
        for at, (name, item) in enumerate(left):
            spent, remaining = time.monotonic() - began, len(left) - at
            # The first task also loads the kernels, so it says little about the others unless it is long.
            timed = spent > (_TRIAL_SECONDS if at > 1 else _WORTH_SPREADING)
            repays = timed and spent / max(at - 1, 1) * remaining > _WORTH_SPREADING
            if min(workers, remaining) > 1 and (settings.workers or repays):
                yield from backends.on_processes(run, left[at:], min(workers, remaining))
                return
            yield [(name, _attempt(task, item))]
            if at == 0 and time.monotonic() - began < _WORTH_SPREADING:
                began = time.monotonic()


def _one_thread() -> Any:
    """A sum split among BLAS threads rounds differently, and the workers already fill the cores."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")


def _run_batch(task: Callable[[Any], Any], batch: Sequence[tuple[str, Any]]) -> list[tuple[str, str]]:
    with _one_thread():
        return [(name, _attempt(task, item)) for name, item in batch]


def _attempt(task: Callable[[Any], Any], item: Any) -> str:
    token = _IN_TASK.set(True)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            return encode([task(item), None])
    except FAILURES as error:
        return encode([None, reason(error)])
    finally:
        _IN_TASK.reset(token)
