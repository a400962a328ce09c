"""How a study's time falls with workers, and what a scheduler costs. It starts its own Dask cluster."""

import time

from distributed import LocalCluster

import ratefit as rf
from common import against, duration, header, require, row
from ratefit.estimation.batch.parallel import parallel_map, running_on

PARAMS = {"kappa": 0.5, "theta": 0.05, "sigma": [0.005, 0.02], "generator": [[-0.5, 0.5], [1, -1]]}
REPLICATIONS, WORKERS, EMPTY_TASKS = 1000, 2, 40_000
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


def timed(replications, **place):
    began = time.perf_counter()
    study = rf.study("vasicek:2", PARAMS, sizes=600, replications=replications, progress=False, **place)
    return time.perf_counter() - began, study.table


def main():
    timed(2, workers=1)  # loads the kernels here; the workers' own start-up is timed
    alone, expected = timed(REPLICATIONS, workers=1)
    header(f"A study of {REPLICATIONS:,} replications", "Time", "Speed-up", "Target")
    row("1 worker", duration(alone), "", "")

    def spread(label, **place):
        seconds, table = timed(REPLICATIONS, **place)
        require(table.equals(expected), f"{label} changes the result")
        row(f"{WORKERS} workers, {label}", duration(seconds), *against(1.7, alone / seconds))

    spread("joblib", workers=WORKERS)
    with LocalCluster(n_workers=WORKERS, threads_per_worker=1, **LOOPBACK) as cluster:
        spread("Dask", scheduler=cluster.scheduler_address)
        began = time.perf_counter()
        with running_on(scheduler=cluster.scheduler_address):
            parallel_map(abs, range(EMPTY_TASKS), "empty", identity="scaling")
        rate = EMPTY_TASKS / (time.perf_counter() - began)
    busy = rate * alone / REPLICATIONS
    print(f"\nDask passes {rate:,.0f} empty tasks a second, which would keep {busy:,.0f} such workers busy.")


if __name__ == "__main__":
    main()
