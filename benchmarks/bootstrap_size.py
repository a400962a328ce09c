"""How often the bootstrap test finds two regimes in series that have one.

Usage: python benchmarks/bootstrap_size.py [SERIES]
"""

import sys

import numpy as np
from scipy import special

from ratefit.estimation.batch.parallel import parallel_map, task_rng
from ratefit.estimation.comparison.bootstrap import bootstrap_ratio
from ratefit.estimation.problem.samples import simulated_series
from ratefit.estimation.progress import silent
from ratefit.estimation.recipe import Recipe
from ratefit.models.registry import find_model

#: A short search keeps this affordable. The test is valid for any, since the data gets the same one.
RATES, REPLICATIONS, STARTS = 120, 19, 2


def pvalues(number: int) -> list[float]:
    rng, values = task_rng(0, number), [0.05]
    for shock in rng.standard_normal(RATES - 1):
        values.append(0.05 + 0.98 * (values[-1] - 0.05) + 0.003 * shock)
    one, two = (
        Recipe(find_model("vasicek"), "mle"),
        Recipe(find_model("vasicek:2"), "mle", {"starts": STARTS}),
    )
    rates = simulated_series(np.array(values), "monthly", 1 / 12)
    found = bootstrap_ratio(rates, one, two, REPLICATIONS, int(rng.integers(2**31)), silent)
    return [found.pvalue, float(special.chdtrc(5, found.statistic)), len(found.errors)]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    found = np.array([outcome.value for outcome in parallel_map(pvalues, range(count), "series")])
    print(f"{count} series, {found[:, 2].sum():.0f} failed replications")
    for name, column in (("bootstrap", 0), ("chi-square", 1)):
        for level in (0.05, 0.1, 0.25, 0.5):
            share = np.mean(found[:, column] <= level)
            print(f"{name} at {level:.0%}: rejects {share:.1%} ({np.sqrt(share * (1 - share) / count):.1%})")
