"""How often the default search misses the best maximum that a search ten times as long finds."""

import itertools

import ratefit as rf
from common import header, real_file, row, wilsons_sample
from ratefit.estimation.estimators.regimes.search import default_starts
from ratefit.estimation.likelihood.agreement import SAME_MAXIMUM
from ratefit.models.regimes.model import PARTS

SEEDS = range(4)


def samples():
    yield wilsons_sample()
    yield rf.read_rates(real_file("canada_tbill_monthly.csv"))
    yield rf.read_rates(real_file("euro_3m_daily.csv"), resample="monthly")
    for name, start, end in [
        ("us-tbill", None, None),
        ("us-tbill", 1954, None),
        ("us-tbill", 1954, 2007),
        ("us-tbill", 1985, None),
        ("us-fedfunds", None, None),
        ("us-fedfunds", 1963, 1998),
    ]:
        yield rf.read_rates(name, start=start, end=end)
    yield rf.read_rates("us-treasury", column="gs10")


def misses(rates, regimes, parts):
    name = f"vasicek:{regimes}:{'+'.join(parts)}"
    found = [rf.fit(rates, name, seed=seed).loglik for seed in SEEDS]
    best = max(*found, rf.fit(rates, name, starts=10 * default_starts(regimes), seed=len(SEEDS)).loglik)
    return [best - loglik for loglik in found]


def main():
    choices = [parts for count in (1, 2, 3) for parts in itertools.combinations(PARTS, count)]
    header("Regimes", "Fits", "Missed the best maximum", "By at most")
    for regimes in (2, 3):
        gaps = [gap for rates in samples() for parts in choices for gap in misses(rates, regimes, parts)]
        row(regimes, len(gaps), sum(gap > SAME_MAXIMUM for gap in gaps), f"{max(gaps):.2f}")


if __name__ == "__main__":
    main()
