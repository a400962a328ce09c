"""Fitted curves and short rates as CSV files that the readers take back without options, and paths."""

from pathlib import Path
from typing import IO

import pandas as pd

from ratefit.data.atomic import replacing
from ratefit.estimation.forecasting.curves.factors import CurveSimulation
from ratefit.estimation.results.curve_result import CurveResult


def write_curves(fit: CurveResult, path: Path) -> None:
    panel = fit.to_panel()
    _write(pd.DataFrame(panel.values, panel.index, panel.columns), path)


def write_short_rates(fit: CurveResult, path: Path) -> None:
    _write(fit.short_rates.to_frame("short rate"), path)


def write_curve_paths(simulation: CurveSimulation, file: IO[str]) -> None:
    """A row for each path and step, with the short rate and the yields in percent."""
    table = simulation.yields.rename(columns="{:g}y".format)
    table.insert(0, "short rate", simulation.rates.to_numpy().T.ravel())
    (100 * table).add_suffix(" (%)").to_csv(file, lineterminator="\n")


def _write(rates: pd.DataFrame, path: Path) -> None:
    dated = isinstance(rates.index, pd.DatetimeIndex)
    with replacing(path) as temporary:
        (100 * rates).add_suffix(" (%)").to_csv(
            temporary, index=dated, index_label="date", float_format="%.10f"
        )
