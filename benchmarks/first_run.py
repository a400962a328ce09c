"""CPU time with nothing compiled yet, as multiples of importing statsmodels."""

import os
import subprocess
import sys
import tempfile

from common import cpu_time, duration, header, row

FIT = sys.executable, "-m", "ratefit", "fit", "us-tbill"
CASES = [
    ((), 2),
    (("--model", "vasicek:2", "--method", "em"), 5),
]


def seconds_for(*command, **environment):
    began = cpu_time()
    subprocess.run(command, capture_output=True, check=True, env=os.environ | environment)
    return cpu_time() - began


def first_run(options):
    with tempfile.TemporaryDirectory() as folder:
        return seconds_for(*FIT, *options, NUMBA_CACHE_DIR=folder)


def main():
    header("First run", "Time", "Importing statsmodels", "Multiple", "Target")
    for options, target in CASES:
        turns = [
            (first_run(options), seconds_for(sys.executable, "-c", "import statsmodels.api"))
            for _ in range(3)
        ]
        own, peer = map(min, zip(*turns, strict=True))
        label = " ".join(["ratefit fit us-tbill", *options])
        verdict = target if own <= target * peer else f"{target}, **missed**"
        row(f"`{label}`", duration(own), duration(peer), f"{own / peer:.1f}", verdict)


if __name__ == "__main__":
    main()
