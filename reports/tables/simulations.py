"""The spread of simulated paths."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ratefit.estimation.results.simulation import SimulatedPaths
from ratefit.reports.rendering.formats import counted, decimals, some_steps
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.summary import Summary


def summarize_paths(
    simulation: SimulatedPaths,
    yields: pd.DataFrame | None = None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> Summary:
    """The short rate at some of the steps, and any yields at the last."""
    steps, paths = simulation.rates.shape
    rates = simulation.rates.loc[some_steps(steps)].rename(str).T
    tables = [_spread("paths", "The short rate (% a year)", "Step", rates)]
    if yields is not None and not yields.empty:
        last = yields.xs(steps, level="step").rename(columns="{:g}".format)
        tables.append(
            _spread("path-yields", f"Yields at step {steps:,} (% a year)", "Maturity (years)", last)
        )
    heading = f"{counted(paths, 'simulated path')} of {counted(steps, 'step')} (seed {simulation.seed})"
    return Summary([heading], tables, notes, warnings)


def _spread(name: str, title: str, label: str, by_path: pd.DataFrame) -> Table:
    figures = {"Value": by_path.iloc[0]}
    if len(by_path) > 1:
        with np.errstate(all="ignore"):  # an explosive model's paths may overflow when they are squared
            figures = {"Mean": by_path.mean(), "Sd": by_path.std()}
            figures |= {f"{p:g}%": by_path.quantile(p / 100) for p in (2.5, 25, 50, 75, 97.5)}
    rows = [
        [key, *(decimals(100 * x, 2) for x in row)]
        for key, *row in zip(by_path.columns, *figures.values(), strict=True)
    ]
    return Table(name, title, [label, *figures], rows)
