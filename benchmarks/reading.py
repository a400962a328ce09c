"""The time of reading beside pandas', and how time and memory grow from 5,000 to 50,000 rows.

Run `python benchmarks/reading.py`. It needs the dev extra. It exits 1 if a clean daily file takes over 10
times as long as `pandas.read_csv` with its dates parsed, or if a ratio of growth is above 15; linear is 10.
"""

import os
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from ratefit.data.read import read_rates

SIZES = (5_000, 50_000)
DAILY_ROWS = 20_000
WORST_RATIO = 15
WORST_RATIO_TO_PANDAS = 10


def rates(rows: int) -> pd.DataFrame:
    """Daily rates with six decimals, so that few cells repeat and none is parsed for free."""
    dates = pd.DatetimeIndex(np.datetime64("1700-01-01", "s") + np.arange(rows) * np.timedelta64(1, "D"))
    values = 5 + 2 * np.sin(np.arange(rows) / 500) + np.random.default_rng(0).normal(0, 0.05, rows)
    return pd.DataFrame({"date": dates, "rate": values.round(6)})


def long_table(frame: pd.DataFrame, path: Path) -> None:
    half = frame[: len(frame) // 2]
    pd.concat([half.assign(series="rate"), half.assign(series="other")]).rename(
        columns={"rate": "value"}
    ).to_csv(path, index=False)


WRITERS: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    "plain.csv": lambda frame, path: frame.to_csv(path, index=False),
    "european.csv": lambda frame, path: frame[::-1].to_csv(
        path, index=False, sep=";", decimal=",", date_format="%d.%m.%Y", encoding="utf-16"
    ),
    "spaced.txt": lambda frame, path: frame.to_csv(path, index=False, sep=" "),
    "long.csv": long_table,
    "workbook.xlsx": lambda frame, path: frame.astype({"date": str}).to_excel(path, index=False),
}


def processor_time() -> float:
    """Seconds used by this process and its finished children, such as a workbook's reader."""
    return time.process_time() + os.times().children_user + os.times().children_system


def processor_seconds(read: Callable[[], object]) -> float:
    return min(timeit.repeat(read, timer=processor_time, repeat=7, number=1))


def beside_pandas(path: Path) -> float:
    """Print the times for a clean daily file, and give the ratio to pandas with its dates parsed."""
    rates(DAILY_ROWS).to_csv(path, index=False)
    ours = processor_seconds(lambda: read_rates(path))
    dated = processor_seconds(lambda: pd.read_csv(path, index_col=0, parse_dates=True))
    undated = processor_seconds(lambda: pd.read_csv(path))
    print(
        f"{DAILY_ROWS:,} daily rates take {1000 * ours:.0f} ms: {ours / dated:.1f} times pandas.read_csv "
        f"with parse_dates, and {ours / undated:.0f} times with the dates left as text.\n"
    )
    return ours / dated


def measure(path: Path) -> tuple[float, float]:
    """The best of three processor times, and the peak megabytes of this process alone."""
    times = []
    for _ in range(3):
        start = processor_time()
        read_rates(path, column="rate")
        times.append(processor_time() - start)
    tracemalloc.start()
    read_rates(path, column="rate")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak / 1e6


def main() -> int:
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        to_pandas = beside_pandas(Path(folder) / "daily.csv")
        print(f"| File | Seconds, {SIZES[1]:,} rows | Time ratio | Peak MB | Memory ratio |")
        print("|---|---|---|---|---|")
        for name, write in WRITERS.items():
            path, results = Path(folder) / name, []
            for rows in SIZES:
                write(rates(rows), path)
                results.append(measure(path))
            (seconds, peak), ratios = results[1], np.divide(results[1], results[0])
            print(f"| {name} | {seconds:.2f} | {ratios[0]:.1f} | {peak:.0f} | {ratios[1]:.1f} |", flush=True)
            worst = max(worst, *ratios)
    return int(worst > WORST_RATIO or to_pandas > WORST_RATIO_TO_PANDAS)


if __name__ == "__main__":
    sys.exit(main())
