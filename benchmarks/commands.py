"""Whole processes: `--help`, one fit beside statsmodels, the default report, and posteriors."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import against, duration, header, race, require, row, under

RATEFIT = Path(sys.executable).with_name("ratefit")
PEER = """
import sys, numpy, pandas
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression
percent = pandas.read_csv(sys.argv[1]).iloc[:, 1].to_numpy()
fit = MarkovRegression(percent[1:], 2, exog=percent[:-1], switching_variance=True).fit()
print(fit.llf + fit.nobs * numpy.log(100))
"""


def run(*command, **environment):
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=os.environ | environment)
    return done.stdout


def seconds_for(*command, **environment):
    began = time.perf_counter()
    run(*command, **environment)
    return time.perf_counter() - began


def main():
    bills = Path(__file__).parents[1] / "data" / "bundled" / "us-tbill.csv"
    ours = RATEFIT, "fit", "us-tbill", "--model", "vasicek:2", "--method", "em"
    theirs = sys.executable, "-c", PEER, bills
    require(json.loads(run(*ours, "--json"))["loglik"] >= float(run(*theirs)), "statsmodels' fit is better")
    mine, peers = race(lambda: run(*ours), lambda: run(*theirs), rounds=5)
    header("Whole process", "Ours", "statsmodels", "Ratio", "Target")
    row(
        "`ratefit fit us-tbill --model vasicek:2 --method em`",
        duration(mine),
        duration(peers),
        *against(1, peers / mine),
    )

    header("Command", "Time", "Limit")
    row("`ratefit --help`", *under(0.3, *race(lambda: run(RATEFIT, "--help"), rounds=5)))
    with tempfile.TemporaryDirectory() as folder:
        caches = {
            "NUMBA_CACHE_DIR": f"{folder}/numba",
            "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor",
        }
        report = RATEFIT, "report", "us-tbill", "--out", f"{folder}/out"
        first, later = (seconds_for(*report, **caches) for _ in range(2))
        row("`ratefit report us-tbill`", *under(60, later))
        row("The same, with nothing compiled yet", *under(later + 45, first))
    for model in ("cir:2", "vasicek+floor+ar1+gas+t+rounded"):
        posterior = RATEFIT, "fit", "us-tbill", "--start", "1954", "--model", model, "--method", "bayes"
        run(*posterior)  # fills the caches on disk
        row(f"The posterior of `{model}`, from 1954", *under(15, seconds_for(*posterior)))


if __name__ == "__main__":
    main()
