"""Where batches of tasks run: joblib's processes on this machine, or a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from functools import cache, partial
from typing import Any

from ratefit.models.errors import ModelError

#: Takes some items, and gives back a list with one entry for each.
Batch = Callable[[Sequence[Any]], list[Any]]

#: A batch is what an interruption loses, and what one slow worker can hold up.
_LARGEST_BATCH, _BATCHES_A_WORKER = 20, 16
_CONNECT_SECONDS = 10
_WORKERS_A_CORE = 4
_RESUME = "Run it again to carry on from the finished work."


class WorkersError(ModelError):
    """The workers failed, rather than the work."""


def local_cores() -> int:
    import joblib

    return int(joblib.cpu_count())


def on_processes(run: Batch, items: Sequence[Any], workers: int) -> Generator[list[Any], None, None]:
    """Run batches of the items on local processes, and yield each batch's results as it finishes."""
    import joblib

    # The answers do not depend on the number of workers, and many more than the cores only use up memory.
    workers = min(workers, _WORKERS_A_CORE * local_cores())
    parallel = joblib.Parallel(
        workers, backend="loky", return_as="generator_unordered", batch_size=1, max_nbytes=None
    )
    try:
        task = joblib.delayed(partial(_in_worker, run, os.getpid()))
        yield from parallel(map(task, _batches(items, workers)))
    except BrokenExecutor:
        raise WorkersError(f"A worker process died, perhaps for lack of memory. {_RESUME}") from None


def _in_worker(run: Batch, parent: int, batch: Sequence[Any]) -> list[Any]:
    if os.getpid() != parent:  # where joblib cannot start processes, it runs the work in this one
        _exit_with_parent(parent)
    return run(batch)


@cache
def _exit_with_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, which stops its workers; and end if it is killed before it can."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":  # elsewhere a process keeps its dead parent's id
        threading.Thread(target=watch, daemon=True).start()


def on_cluster(
    run: Batch, items: Sequence[Any], address: str, waiting: Callable[[], None]
) -> Generator[list[Any], None, None]:
    """The scheduler gives a lost worker's batches to the others."""
    try:
        import distributed
    except ImportError:
        raise WorkersError("A scheduler needs Dask: pip install 'ratefit[dask]'.") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkersError(f"Cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        if not client.nthreads():
            waiting()
            client.wait_for_workers(1)
        # Sent once, and as a task rather than scattered, so that it outlives the worker that holds it.
        shared = client.submit(lambda: run, pure=False)
        batches = [_Opaque(batch) for batch in _batches(items, sum(client.nthreads().values()))]
        futures = client.map(_apply, batches, run=shared, pure=False)
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except distributed.KilledWorker:
            raise WorkersError(
                f"One task killed several workers, perhaps for lack of memory. {_RESUME}"
            ) from None
        except (CancelledError, OSError):
            raise WorkersError(f"The connection to the scheduler was lost. {_RESUME}") from None
        except (ImportError, RuntimeError) as error:
            raise WorkersError(
                f"The cluster cannot run the work ({str(error).strip()}). Its scheduler and workers need "
                "the same Python and ratefit as this machine."
            ) from None


class _Opaque:
    """Keeps Dask from reading the items as a task graph."""

    def __init__(self, items: Sequence[Any]) -> None:
        self.items = items


def _apply(batch: _Opaque, run: Batch) -> list[Any]:
    return run(batch.items)


def _batches(items: Sequence[Any], workers: int) -> list[Sequence[Any]]:
    size = max(1, min(_LARGEST_BATCH, len(items) // (_BATCHES_A_WORKER * max(workers, 1))))
    return [items[at : at + size] for at in range(0, len(items), size)]
