"""Other switching fits, as multiples of the CPU time of plain `vasicek:2`."""

from functools import partial

import ratefit as rf
from common import cpu_time, duration, header, race, require, row


def main():
    rates = rf.read_rates("us-tbill", start=1954)
    series = rates.to_pandas()
    gapped = rf.read_rates(series.drop(series.index[[100, 400]]), units="decimal")
    plain = partial(rf.fit, rates, "vasicek:2")
    cases = [
        ("`vasicek:2`, two months missing", partial(rf.fit, gapped, "vasicek:2"), 2),
        ("`vasicek:2`, rho fixed", partial(plain, fix={"rho": 0.99}), 2),
        ("`vasicek:2`, theta fixed", partial(plain, fix={"theta": 0.05}), 2),
        ("`cir:2`", partial(rf.fit, rates, "cir:2"), 10),
        ("`ckls:2`", partial(rf.fit, rates, "ckls:2"), 30),
    ]
    header("Fit", "Time", "Plain `vasicek:2`", "Multiple", "Target")
    for label, fit, target in cases:
        require(fit().converged, f"{label} did not converge")
        own, usual = race(fit, plain, rounds=2, clock=cpu_time)
        verdict = target if own <= target * usual else f"{target}, **missed**"
        row(label, duration(own), duration(usual), f"{own / usual:.1f}", verdict)


if __name__ == "__main__":
    main()
