"""What the benchmarks share. Run them by `make bench`, which also keeps BLAS to one thread."""

import os
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

# An installed package has its bytecode, and so do the peers.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
warnings.simplefilter("ignore")

DATA = Path(os.environ.get("DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")


def real_file(name: str) -> Path:
    if not (DATA / name).exists():
        sys.exit(f"This benchmark needs {name} in {DATA}. Set DATA to the folder that holds it.")
    return DATA / name


def wilsons_sample():
    import ratefit as rf

    path = real_file("canada_tbill_monthly.csv")
    return rf.read_rates(path, start="1951-01", end="2002-12", quote="discount", tenor="3m")


def cpu_time() -> float:
    """Of this process and its finished children. Other work on the machine hardly changes it."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def race(
    *calls: Callable[[], object],
    rounds: int,
    seconds: float = 0.2,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """Each call's best time. They take turns, so that a busy machine slows them alike."""
    best = [float("inf")] * len(calls)
    for _ in range(rounds):
        for at, call in enumerate(calls):
            until = clock() + seconds
            while (began := clock()) < until:
                call()
                best[at] = min(best[at], clock() - began)
    return best


def duration(seconds: float) -> str:
    unit, size = ("s", 1) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("µs", 1e-6)
    return f"{seconds / size:.3g} {unit}"


def header(*columns: str) -> None:
    print()
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def against(target: float, ratio: float) -> tuple[str, str]:
    """The cells for a ratio and for the least that it should be."""
    return f"{ratio:.1f}", f"{target:g}{'' if ratio >= target else ', **missed**'}"


def under(limit: float, seconds: float) -> tuple[str, str]:
    return duration(seconds), f"{duration(limit)}{'' if seconds < limit else ', **missed**'}"


def require(holds: object, fault: str) -> None:
    """A time means nothing if the answer is wrong."""
    if not holds:
        sys.exit(f"Wrong answer: {fault}.")
