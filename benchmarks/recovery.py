"""How well the MLE recovers the bounded models: `PYTHONPATH=tests python benchmarks/recovery.py`."""

import warnings

import pandas as pd

import ratefit as rf
from examples import EXAMPLES, draw, values_of
from ratefit.models.registry import MODELS
from support import monthly

SERIES, MONTHS = 40, 600


def main():
    warnings.simplefilter("ignore", rf.FitWarning)
    for name in ("ehrenfest", "jacobi"):
        paths = draw(MODELS[name], values_of(name), 0.04, [1] * MONTHS, SERIES, 1)
        truth = pd.Series(EXAMPLES[name])
        found = pd.concat([rf.fit(monthly(path), name).estimates().loc[truth.index] for path in paths])
        found["covers"] = truth[found.index].between(found["lower"] - 1e-9, found["upper"] + 1e-9)
        by_name = found.groupby(level=0, sort=False)
        table = by_name["estimate"].quantile([0.5, 0.1, 0.9]).unstack()
        print(
            name, table.assign(truth=truth, coverage=by_name["covers"].mean()).round(4), sep="\n", flush=True
        )


if __name__ == "__main__":
    main()
