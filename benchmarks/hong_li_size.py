"""How often Hong and Li's test rejects a true model that has been fitted.

Usage: python benchmarks/hong_li_size.py [SERIES]
"""

import sys

import numpy as np
import pandas as pd

import ratefit as rf
from common import header, row

ONE = {"kappa": 0.2, "theta": 0.06, "sigma": 0.01}
TWO = ONE | {"sigma": [0.005, 0.02], "transition": [[0.97, 0.03], [0.06, 0.94]]}
#: The model, its truth, the options of the fit, and the numbers of rates.
CASES = {
    "vasicek, nothing estimated": ("vasicek", ONE, {"fix": ONE}, (600,)),
    "vasicek": ("vasicek", ONE, {}, (60, 600, 2400)),
    "vasicek:2:volatility": ("vasicek:2:volatility", TWO, {"starts": 2}, (600,)),
}

if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    header("Model", "Rates", "Rejected at 1%", "At 5%", "At 10%", "By the normal limit, at 5%")
    for label, (model, truth, options, sizes) in CASES.items():
        for size in sizes:
            tests = []
            for _, path in rf.simulate(model, truth, size, count, seed=size).rates.items():
                rates = rf.read_rates(path, units="decimal", frequency="monthly")
                tests.append(rf.fit(rates, model, **options).residual_tests().loc["hong_li"])
            table = pd.DataFrame(tests)
            shares = [np.mean(table["pvalue"] < level) for level in (0.01, 0.05, 0.1)]
            row(label, size, *(f"{share:.1%}" for share in [*shares, np.mean(table["statistic"] > 1.645)]))
