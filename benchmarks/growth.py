"""How time and memory grow from 20,000 to 200,000 observations. Linear growth is a ratio of 10."""

import multiprocessing
import resource
import sys
import time
import tracemalloc

import pandas as pd

import ratefit as rf
from common import duration, header, require, row
from ratefit.estimation.estimators.regimes import em
from ratefit.estimation.results.result import solution_of

SIZES = (20_000, 200_000)
TRUTH = {"kappa": 1, "theta": 0.1, "sigma": [0.005, 0.02], "generator": [[-2, 2], [4, -4]]}
FITS = (("vasicek:2", "mle"), ("vasicek:2", "em"), ("cir", "mle"))


def series(size):
    path = rf.simulate("vasicek:2", TRUTH, size, frequency="daily", seed=0).rates.to_numpy().ravel()
    return rf.read_rates(pd.Series(path), frequency="daily", units="decimal")


def measure(model, method, size):
    """The fit's seconds, and the megabytes that its whole process took."""
    rates = series(size)
    rf.fit(series(500), model, method)  # loads the kernels
    began = time.perf_counter()
    require(rf.fit(rates, model, method).converged, f"{model} by {method} did not converge")
    seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def filter_megabytes(size):
    fit = rf.fit(series(size), "vasicek:2", fix=TRUTH)
    arguments = solution_of(fit).model, solution_of(fit).point, solution_of(fit).sample
    em.run_filter(*arguments)
    tracemalloc.start()
    em.run_filter(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    header("Fit", "20,000 rates", "200,000", "Ratio", "Memory at 200,000 (limit 1 GB)")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for model, method in FITS:
            (short, _), (long, peak) = (pool.apply(measure, (model, method, size)) for size in SIZES)
            row(
                f"`{model}` by `{method}`",
                duration(short),
                duration(long),
                f"{long / short:.1f}",
                f"{peak:.0f} MB",
            )
    short, long = map(filter_megabytes, SIZES)
    print(f"\nThe forward-only filter takes {short:.2f} MB, and then {long:.2f} MB.")


if __name__ == "__main__":
    main()
