"""Fitted curves and short rates as CSV files that the readers take back without options."""

from pathlib import Path

import pandas as pd

from ratefit.data.atomic import replacing
from ratefit.estimation.results.curve_result import CurveResult


def write_curves(fit: CurveResult, path: Path) -> None:
    """Write the fitted yields in percent, with a row for each date."""
    panel = fit.to_panel()
    _write(pd.DataFrame(panel.values, panel.index, panel.columns), path)


def write_short_rates(fit: CurveResult, path: Path) -> None:
    """Write the fitted short rate in percent, with a row for each date."""
    _write(fit.short_rates.to_frame("short rate"), path)


def _write(rates: pd.DataFrame, path: Path) -> None:
    dated = isinstance(rates.index, pd.DatetimeIndex)
    with replacing(path) as temporary:
        (100 * rates).add_suffix(" (%)").to_csv(
            temporary, index=dated, index_label="date", float_format="%.10f"
        )
