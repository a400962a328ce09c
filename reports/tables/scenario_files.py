"""Simulated paths as CSV. Every cell is a number, a date or one of our own headers."""

from typing import IO

import pandas as pd

from ratefit.estimation.results.simulation import RiskNeutralSimulation, Simulation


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


def write_risk_neutral(simulation: RiskNeutralSimulation, switching: bool, file: IO[str]) -> None:
    """A row for each path and step, with the short rate and yields in percent, and the discount factor."""
    table = (100 * simulation.yields).rename(columns="{:g}y (%)".format)
    table.insert(0, "short rate (%)", 100 * simulation.rates.to_numpy().T.ravel())
    table["discount"] = simulation.discounts.to_numpy().T.ravel()
    if switching:
        table["regime"] = simulation.regimes.to_numpy().T.ravel()
    table.to_csv(file, lineterminator="\n")
