"""Where batches of tasks run: joblib's processes on this machine, or a Dask cluster."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any

from ratefit.models.errors import ModelError

#: Takes some items, and gives back a list with one entry for each.
Batch = Callable[[Sequence[Any]], list[Any]]

#: A batch is what an interruption loses, and what one slow worker can hold up.
_LARGEST_BATCH, _BATCHES_A_WORKER = 20, 16
_CONNECT_SECONDS = 10
_RESUME = "Run it again to carry on from the finished work."


class WorkersError(ModelError):
    """The workers failed, rather than the work."""


def local_cores() -> int:
    import joblib

    return int(joblib.cpu_count())


def on_processes(run: Batch, items: Sequence[Any], workers: int) -> Generator[list[Any], None, None]:
    import joblib

    parallel = joblib.Parallel(
        workers, backend="loky", return_as="generator_unordered", batch_size=1, max_nbytes=None
    )
    try:
        yield from parallel(joblib.delayed(run)(batch) for batch in _batches(items, workers))
    except BrokenExecutor:
        raise WorkersError(f"A worker process died, perhaps for lack of memory. {_RESUME}") from None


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
