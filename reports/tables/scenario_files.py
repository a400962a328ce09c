"""Simulated paths as CSV. Every cell is a number, a date or one of our own headers."""

from collections.abc import Sequence
from typing import IO

import pandas as pd

from ratefit.estimation.results.simulation import SimulatedPaths, SimulatedRates


def write_scenarios(
    simulation: SimulatedRates, dates: pd.DatetimeIndex | None, switching: bool, file: IO[str]
) -> None:
    """A row for each step, with rates in percent as in most files, so that `read_rates` reads it back."""
    table = (100 * simulation.rates).rename(columns="path {} (%)".format)
    if switching:
        table = table.join(simulation.regimes.rename(columns="regime {}".format))
    if dates is not None:
        table.index = pd.Index([when.isoformat()[:10] for when in dates], name="date")
    table.to_csv(file, lineterminator="\n")


def write_paths(
    simulation: SimulatedPaths, yields: pd.DataFrame, others: Sequence[str], file: IO[str]
) -> None:
    """A row for each path and step: the short rate and the yields in percent, then the `others` columns."""
    simulated, table = simulation.to_pandas(), (100 * yields).rename(columns="{:g}y (%)".format)
    table.insert(0, "short rate (%)", 100 * simulated["rate"])
    pd.concat([table, simulated[others]], axis=1).to_csv(file, lineterminator="\n")
