"""Simulated paths as CSV. Every cell is a number, a date or one of our own headers."""

from typing import IO

import pandas as pd

from ratefit.estimation.results.simulation import Simulation


def write_scenarios(
    simulation: Simulation, dates: pd.DatetimeIndex | None, switching: bool, file: IO[str]
) -> None:
    """A row for each step, with rates in percent as in most files, so that `read_rates` reads it back."""
    table = (100 * simulation.rates).rename(columns="path {} (%)".format)
    if switching:
        table = table.join(simulation.regimes.rename(columns="regime {}".format))
    if dates is not None:
        table.index = pd.Index([when.isoformat()[:10] for when in dates], name="date")
    table.to_csv(file, lineterminator="\n")
