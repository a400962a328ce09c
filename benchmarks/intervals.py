"""How often the 95% intervals of `mle` hold the truth: `python benchmarks/intervals.py [GROUP ...]`.

Every series is monthly, and starts at theta. A fit that fails, or has no interval, counts as a miss.
"""

import argparse
import functools
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.linalg import expm

import ratefit as rf
from common import header, row
from ratefit.estimation.estimators.uncertainty import wald_intervals
from ratefit.estimation.intervals.small_sample import bound_level
from ratefit.estimation.problem.samples import simulated_series
from ratefit.estimation.results.result import solution_of

THETA, KAPPAS, MONTHS = 0.05, (0.05, 0.2, 1.0), (120, 600, 2400)
SIGMAS = {"vasicek": 0.01, "cir": 0.05}
SWITCHING = {"kappa": 0.5, "theta": THETA, "sigma": [0.005, 0.02], "generator": [[-0.5, 0.5], [1, -1]]}
ALPHA, BETA, NU = 0.1, 0.85, 5
EXTENDED = {
    "vasicek+ar1": {"sigma": 0.01, "phi1": 0.4},
    "vasicek+garch+t": {"sigma": 0.0022, "alpha": ALPHA, "beta": BETA, "nu": NU},
    "vasicek+averaged": {"sigma": 0.01},
}
JACOBI = {"kappa": 0.5, "theta": THETA, "sigma": 0.45, "lower": 0.01, "upper": 0.12}
#: The series that are drawn, and saved, at a time.
BATCH = 50


def simulate(model, truth, months, seed):
    """(series, month)"""
    paths = rf.simulate(
        model, truth, rate=THETA, frequency="monthly", steps=months - 1, paths=BATCH, seed=seed
    )
    return np.column_stack([np.full(BATCH, THETA), paths.rates.to_numpy().T])


def simulate_garch(truth, months, seed):
    """Vasicek's steps with GARCH-t shocks of the same long-run variance, written without ratefit."""
    rng, rho = np.random.default_rng(seed), np.exp(-truth["kappa"] / 12)
    long_run = truth["sigma"] ** 2 * (1 - rho**2) / (2 * truth["kappa"])
    variance, rates = np.full(BATCH, long_run), [np.full(BATCH, THETA)]
    for month in range(-300, months - 1):  # the variance starts from its stationary law
        shocks = np.sqrt(variance * (NU - 2) / NU) * rng.standard_t(NU, BATCH)
        variance = (1 - ALPHA - BETA) * long_run + ALPHA * shocks**2 + BETA * variance
        if month >= 0:
            rates.append(THETA + rho * (rates[-1] - THETA) + shocks)
    return np.transpose(rates)


def fit(path, model, **options):
    return rf.fit(simulated_series(path, "monthly", 1 / 12), model, **options)


def interval_ends(path, model, names):
    """(ours or Wald's, quantity, side)"""
    try:
        fitted = fit(path, model)
    except rf.ModelError:
        return np.full((2, len(names), 2), np.nan)
    table, solution = fitted.estimates(), solution_of(fitted)
    wald = wald_intervals(solution.problem.catalog.quantities, solution.values, solution.stderr, 0.95)
    rows = table.index.get_indexer(names)
    return np.array([table[["lower", "upper"]].to_numpy()[rows], np.transpose(wald)[rows]])


def replicate(settings, cell, draw, measure):
    """`measure` of each series from `draw(seed)`. Finished batches are read from `settings.keep`."""
    batches = []
    for batch in range(settings.replications // BATCH):
        path = settings.keep and settings.keep / f"{cell.replace(':', '-')}-{batch}.npy"
        if path and path.exists():
            batches.append(np.load(path))
            continue
        seed = int(np.random.SeedSequence([batch, *cell.encode()]).generate_state(1)[0])
        batches.append(np.array([measure(series) for series in draw(seed)]))
        if path:
            np.save(path, batches[-1])
    return np.concatenate(batches)


def coverage(settings, cell, model, draw, truth):
    """A row's cells: each coverage with Wald's, the median ratios of their widths, the shares unbounded."""
    ends = replicate(settings, cell, draw, lambda path: interval_ends(path, model, list(truth)))
    lower, upper, values = ends[..., 0], ends[..., 1], np.array(list(truth.values()))
    covered, widths = ((lower <= values) & (values <= upper)).mean(axis=0), upper - lower
    ratios, unbounded = np.nanmedian(widths[:, 0] / widths[:, 1], axis=0), np.isinf(widths[:, 0]).mean(axis=0)
    return [
        *(f"{100 * own:.1f} ({100 * wald:.0f})" for own, wald in covered.T),
        ", ".join(f"{ratio:.2f}" if np.isfinite(ratio) else "∞" for ratio in ratios),
        ", ".join(f"{share:.0%}" for name, share in zip(truth, unbounded, strict=True) if "theta" in name),
    ]


def one_regime(model, settings):
    header("Model", "True kappa", "Months", "kappa", "theta", "sigma", "Widths", "theta unbounded")
    for kappa in KAPPAS:
        truth = {"kappa": kappa, "theta": THETA, "sigma": SIGMAS[model]}
        for months in MONTHS:
            draw, cell = functools.partial(simulate, model, truth, months), f"{model}-{kappa}-{months}"
            row(f"`{model}`", kappa, months, *coverage(settings, cell, model, draw, truth))


def garch(settings):
    header("Model", "True kappa", "Months", "kappa", "theta", "sigma", "Widths", "theta unbounded")
    truth = {"kappa": 0.2, "theta": THETA, "sigma": 0.01}
    draw = functools.partial(simulate_garch, truth, 600)
    row("`vasicek`, GARCH-t shocks", 0.2, 600, *coverage(settings, "garch", "vasicek", draw, truth))


def switching(settings):
    by_regime = {"kappa": [0.5, 0.5], "theta": [THETA, THETA], "sigma": SWITCHING["sigma"]}
    by_regime["duration"] = 1 / 12 / (1 - np.diag(expm(np.array(SWITCHING["generator"]) / 12)))
    truth = {
        f"{name}[{at + 1}]": value for name, values in by_regime.items() for at, value in enumerate(values)
    }
    header("Months", *truth, "Widths", "theta unbounded")
    for months in MONTHS[:2]:
        draw = functools.partial(simulate, "vasicek:2", SWITCHING, months)
        row(months, *coverage(settings, f"switching-{months}", "vasicek:2", draw, truth))


def extensions(settings):
    header("Model", "True kappa", "Months", "kappa", "theta", "sigma", "Widths", "theta unbounded")
    for model, own in EXTENDED.items():
        truth = {"kappa": 0.2, "theta": THETA, "sigma": own["sigma"]}
        draw = functools.partial(simulate, model, truth | own, 240)
        row(f"`{model}`", 0.2, 240, *coverage(settings, model, model, draw, truth))


def bounds(settings):
    """A profile interval holds the truth if its test accepts the truth, which takes one more fit."""
    names, critical = ("sigma", "lower", "upper"), stats.chi2.ppf([bound_level(0.95), 0.95], 1)

    def ratios(path):
        free = fit(path, "jacobi").loglik
        return [2 * (free - fit(path, "jacobi", fix={name: JACOBI[name]}).loglik) for name in names]

    found = replicate(settings, "jacobi", functools.partial(simulate, "jacobi", JACOBI, 600), ratios)
    header("Model", *names)
    row(
        "`jacobi`",
        *(f"{own:.0f} ({plain:.0f})" for own, plain in 100 * (found[..., None] <= critical).mean(0)),
    )


def uses(settings):
    """From ten years of data: the rate five years on, and the ten-year yield under the true parameters."""
    truth = {"kappa": 0.2, "theta": THETA, "sigma": 0.01}

    def covered(path):
        fitted = fit(path[:120], "vasicek")
        last = [
            fitted.forecast(60, paths=1024, parameter_uncertainty=each).iloc[-1] for each in (True, False)
        ]
        band = rf.price(fitted, maturities=10).to_pandas().loc[10]
        true_yield = rf.price("vasicek", truth, rate=path[119], maturities=10).yields[10]
        return [
            *(step["2.5%"] <= path[-1] <= step["97.5%"] for step in last),
            band["yields_lower"] <= true_yield <= band["yields_upper"],
        ]

    found = replicate(settings, "uses", functools.partial(simulate, "vasicek", truth, 180), covered)
    header("Forecast with the parameters' uncertainty", "Without", "Band on the yield")
    row(*(f"{share:.0%}" for share in found.mean(axis=0)))


GROUPS = {
    "vasicek": functools.partial(one_regime, "vasicek"),
    "cir": functools.partial(one_regime, "cir"),
    "garch": garch,
    "switching": switching,
    "extensions": extensions,
    "bounds": bounds,
    "uses": uses,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"of {', '.join(GROUPS)}; by default all")
    parser.add_argument("--replications", type=int, default=1000, help=f"a multiple of {BATCH}")
    parser.add_argument("--keep", type=Path, help="a folder for finished batches, to resume from")
    arguments = parser.parse_args()
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    for name in arguments.groups or GROUPS:
        GROUPS[name](arguments)
