"""How often the 95% intervals of `mle` hold the truth: `python benchmarks/intervals.py GROUP [REPLICATIONS]`.

The groups are `vasicek`, `cir`, `garch`, `switching`, `forecast` and `bands`. Every series is monthly, and
starts at theta. A fit that fails, or has no interval, counts as a miss.
"""

import sys

import numpy as np
from scipy.linalg import expm

import ratefit as rf
from common import header, row
from ratefit.estimation.estimators.uncertainty import wald_intervals
from ratefit.estimation.problem.samples import simulated_series
from ratefit.estimation.results.result import solution_of

THETA, KAPPAS, MONTHS = 0.05, (0.05, 0.2, 1.0), (120, 600, 2400)
SIGMAS = {"vasicek": 0.01, "cir": 0.05}
SWITCHING = {"kappa": 0.5, "theta": THETA, "sigma": [0.005, 0.02], "generator": [[-0.5, 0.5], [1, -1]]}
ALPHA, BETA, NU = 0.1, 0.85, 5


def simulate(model, truth, months, count):
    """(series, month)"""
    paths = rf.simulate(
        model, truth, rate=THETA, frequency="monthly", steps=months - 1, paths=count, seed=months
    )
    return np.column_stack([np.full(count, THETA), paths.rates.to_numpy().T])


def simulate_garch(kappa, sigma, months, count):
    """Vasicek's steps with GARCH-t shocks of the same long-run variance, written without ratefit."""
    rng, rho = np.random.default_rng(months), np.exp(-kappa / 12)
    long_run = sigma**2 * (1 - rho**2) / (2 * kappa)
    variance, rates = np.full(count, long_run), [np.full(count, THETA)]
    for month in range(-300, months - 1):  # the variance starts from its stationary law
        shocks = np.sqrt(variance * (NU - 2) / NU) * rng.standard_t(NU, count)
        variance = (1 - ALPHA - BETA) * long_run + ALPHA * shocks**2 + BETA * variance
        if month >= 0:
            rates.append(THETA + rho * (rates[-1] - THETA) + shocks)
    return np.transpose(rates)


def fit(path, model):
    return rf.fit(simulated_series(path, "monthly", 1 / 12), model)


def measure(paths, model, truth):
    """For each quantity: its coverage, Wald's, the median ratio of their widths, and the share unbounded."""
    ends = np.full((len(paths), 2, len(truth), 2), np.nan)
    for at, path in enumerate(paths):
        try:
            fitted = fit(path, model)
        except rf.ModelError:
            continue
        table, solution = fitted.estimates(), solution_of(fitted)
        rows = table.index.get_indexer(list(truth))
        wald = wald_intervals(solution.problem.catalog.quantities, solution.values, solution.stderr, 0.95)
        ends[at] = table[["lower", "upper"]].to_numpy()[rows], np.transpose(wald)[rows]
    lower, upper, values = ends[..., 0], ends[..., 1], np.array(list(truth.values()))
    covered, widths = ((lower <= values) & (values <= upper)).mean(axis=0), upper - lower
    ratios, unbounded = np.nanmedian(widths[:, 0] / widths[:, 1], axis=0), np.isinf(widths[:, 0]).mean(axis=0)
    return dict(zip(truth, zip(*covered, ratios, unbounded, strict=True), strict=True))


def show(labels, found):
    shares = [f"{100 * own:.1f} ({100 * wald:.0f})" for own, wald, _, _ in found.values()]
    ratios = ", ".join(f"{ratio:.2f}" if np.isfinite(ratio) else "∞" for _, _, ratio, _ in found.values())
    unbounded = ", ".join(f"{share:.0%}" for name, (*_, share) in found.items() if name.startswith("theta"))
    row(*labels, *shares, ratios, unbounded)


def one_regime(model, count):
    header("Model", "True kappa", "Months", "kappa", "theta", "sigma", "Widths", "theta unbounded")
    for kappa in KAPPAS:
        truth = {"kappa": kappa, "theta": THETA, "sigma": SIGMAS[model]}
        for months in MONTHS:
            show([f"`{model}`", kappa, months], measure(simulate(model, truth, months, count), model, truth))


def garch(count, model="vasicek"):
    header("Model", "True kappa", "Months", "kappa", "theta", "sigma", "Widths", "theta unbounded")
    truth = {"kappa": 0.2, "theta": THETA, "sigma": 0.01}
    show([f"`{model}`", 0.2, 600], measure(simulate_garch(0.2, 0.01, 600, count), model, truth))


def switching(count):
    by_regime = {"kappa": [0.5, 0.5], "theta": [THETA, THETA], "sigma": SWITCHING["sigma"]}
    by_regime["duration"] = 1 / 12 / (1 - np.diag(expm(np.array(SWITCHING["generator"]) / 12)))
    truth = {
        f"{name}[{at + 1}]": value for name, values in by_regime.items() for at, value in enumerate(values)
    }
    header("Months", *truth, "Widths", "theta unbounded")
    for months in MONTHS[:2]:
        show([months], measure(simulate("vasicek:2", SWITCHING, months, count), "vasicek:2", truth))


GROUPS = {
    "vasicek": lambda count: one_regime("vasicek", count),
    "cir": lambda count: one_regime("cir", count),
    "garch": garch,
    "switching": switching,
}

if __name__ == "__main__":
    for name in sys.argv[1:2] or GROUPS:
        GROUPS[name](int(sys.argv[2]) if sys.argv[2:] else 1000)
