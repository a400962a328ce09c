"""Two regimes on every four-year and ten-year window of the bundled series.

Run: python benchmarks/windows.py [MODEL] [YEARS BETWEEN WINDOWS]
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import ratefit as rf

SERIES = {"us-tbill": {}, "us-fedfunds": {}, "us-treasury": {"column": "gs1"}}


def windows(stride: int) -> Iterator[tuple[str, int, int, rf.RateSeries]]:
    for name, options in SERIES.items():
        dates = rf.read_rates(name, **options).index
        for years in (4, 10):
            for first in range(dates[0].year, dates[-1].year - years + 2, stride):
                try:
                    yield (
                        name,
                        years,
                        first,
                        rf.read_rates(name, start=first, end=first + years - 1, **options),
                    )
                except rf.DataError:  # pegged throughout
                    continue


def measure(rates: rf.RateSeries, model: str) -> dict[str, float]:
    fit = rf.fit(rates, model)
    steps, volatility = fit.smoothed_probs.sum().to_numpy(), fit.ar["sd"].to_numpy()
    ahead = fit.forecast(12, paths=200)["mean"].iloc[-1]
    return {
        "converged": fit.converged,
        "unsupported": any("does not support" in warning for warning in fit.warnings),
        "fewest_steps": steps.min(),
        "calm_steps": steps[0],
        "sd_ratio": volatility[1] / volatility[0],
        "change_in_a_year": abs(ahead - rates.values[-1]),
    }


def main(model: str = "vasicek:2", stride: str = "1") -> pd.DataFrame:
    warnings.simplefilter("ignore")
    rows = {tuple(key): measure(rates, model) for *key, rates in windows(int(stride))}
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=["series", "years", "first"]))
    sound = table[table["converged"]]
    spikes = (sound["fewest_steps"] < 5) | ((sound["calm_steps"] < 10) & (sound["sd_ratio"] > 3))
    print(table.groupby("years")[["converged", "unsupported"]].agg(["size", "sum"]))
    print(f"Converged with a regime of under 5 steps, or a narrow one of under 10: {spikes.sum()}")
    changes = np.quantile(table["change_in_a_year"], [0.5, 0.95, 1])
    print("Expected change in a year: median {:.2%}, 95th percentile {:.2%}, largest {:.2%}".format(*changes))
    return table


if __name__ == "__main__":
    main(*sys.argv[1:])
