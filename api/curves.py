"""Fitting yield curves, forecasting them, and the curve report."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ratefit.arguments import warn_of
from ratefit.data.panel import YieldPanel
from ratefit.data.yields import read_yields
from ratefit.estimation.caveats import issue
from ratefit.estimation.curves.backtest import CurveBacktestResult, backtest_panel
from ratefit.estimation.curves.fitted import some_dates
from ratefit.estimation.curves.forecast import CurveForecastResult, forecast_curve
from ratefit.estimation.curves.methods import fit_panel
from ratefit.estimation.curves.result import CurveResult
from ratefit.estimation.options import whole_number
from ratefit.estimation.to_json import to_json
from ratefit.estimation.valuation.pricing.observed import last_row_in
from ratefit.models.errors import ModelError
from ratefit.progress import showing
from ratefit.reports.tables import curves as curve_tables
from ratefit.reports.tables.summary import Summarized, Summary

#: A panel that has been read, or anything that `read_yields` reads without options.
Panel: TypeAlias = YieldPanel | pd.DataFrame | str | os.PathLike[str]


class CurveForecast(Summarized, CurveForecastResult):
    """From `CurveFit.forecast`. It prints as a table; `to_pandas` and `to_dict` have the numbers."""

    def summary(self) -> Summary:
        return curve_tables.summarize_curve_forecast(self)


class CurveBacktest(Summarized, CurveBacktestResult):
    """From `backtest_curve`. It prints as a table; `to_pandas` and `to_dict` have the numbers."""

    def summary(self) -> Summary:
        return curve_tables.summarize_curve_backtest(self)


class CurveFit(Summarized, CurveResult):
    """Curves fitted to one date or to a panel, from `fit_curve`. `price` takes it as its `curve`."""

    def summary(self) -> Summary:
        return curve_tables.summarize_curves(self)

    def forecast(
        self,
        steps: int = 1,
        *,
        scheme: str = "exact",
        paths: int | None = None,
        level: float = 0.95,
        seed: int = 0,
    ) -> CurveForecast:
        """The curve some periods after the last date, under `vasicek` or `cir`.

        Args:
            steps: Periods of the panel.
            scheme: How the short rate is stepped: `exact` or `euler`.
            paths: Simulate this many, in place of the closed form.
            level: Of the band.
            seed: For the paths.
        """
        found = forecast_curve(self, steps, scheme, paths, level, seed)
        warn_of(found.warnings)
        return CurveForecast(**vars(found))


def fit_curve(
    yields: Panel,
    model: str = "nelson-siegel",
    method: str = "least-squares",
    *,
    date: Any = None,
    seed: int = 0,
    progress: bool | None = None,
    **options: Any,
) -> CurveFit:
    """Fit a yield curve to every date of a panel, or to one.

    Args:
        yields: From `read_yields`, or anything that it reads without options.
        model: `nelson-siegel`, `svensson`, `vasicek`, `cir`, `potential-chain[:STATES[:reversible]]`, or a
            one-factor potential model such as `potential-cosh`.
        method: `least-squares`. For `vasicek` and the potential models, also `mle` and `bayes`; for the
            latter, also `first-day`.
        date: Fit only this date, or the last within this month or year.
        seed: For the search's starts and the sampler.
        progress: By default, shown in a terminal or a notebook.
        **options: The model's and the method's own.
            `weights` (fits by date): one for each maturity's squared error.
            `decay_bounds` (`nelson-siegel`, `svensson`): in years, by default (0.05, 30).
            `constraints` (the same): any of `positive-level`, `short-end-equal`, `short-end-below` and
            `negative-curvature`.
            `starts` (fits whose dates share their parameters): 6, or 2 for `vasicek`.
            `draws`, `tune`, `chains`, `target_accept` (`bayes`): 1000, 500, 4 and 0.9.
    """
    panel, seed = _as_panel(yields), whole_number("seed", seed, 0)
    if date is not None:
        panel = some_dates(panel, np.array([last_row_in(panel, date)]))
    options = {name: value for name, value in options.items() if value is not None}
    with showing(progress) as show:
        name, fitted = fit_panel(panel, model, method, seed, show, options)
    issue(fitted.caveats)
    return CurveFit(name, method, seed, to_json(options), fitted)


def backtest_curve(
    yields: Panel, steps: int = 1, *, window: int | None = None, progress: bool | None = None
) -> CurveBacktest:
    """Score Vasicek's and CIR's forecasts of the curve against no change and dynamic Nelson-Siegel.

    Args:
        yields: From `read_yields`, or anything that it reads without options.
        steps: How many dates ahead to forecast.
        window: The dates before the first forecast. By default a quarter of them, up to 1000.
        progress: By default, shown in a terminal or a notebook.
    """
    panel = _as_panel(yields)
    with showing(progress) as show:
        found = backtest_panel(panel, steps, window, show)
    warn_of(found.warnings[len(panel.warnings) :])
    return CurveBacktest(**vars(found))


def curve_report(
    results: CurveFit | CurveBacktest | Sequence[CurveFit | CurveForecast | CurveBacktest],
    out: str | os.PathLike[str],
    *,
    title: str | None = None,
    progress: bool | None = None,
) -> Path:
    """Write a report of curve fits, forecasts and backtests to a folder, and return its `index.html`."""
    from ratefit.reports.rendering.document import write_document
    from ratefit.reports.sections.curves import curve_sections

    parts = list(results) if isinstance(results, Sequence) else [results]
    fits = [part for part in parts if isinstance(part, CurveFit)]
    forecasts = [part for part in parts if isinstance(part, CurveForecast)]
    backtests = [part for part in parts if isinstance(part, CurveBacktest)]
    panels = [fit.panel for fit in fits] + [backtest._panel for backtest in backtests]
    if not panels or len(fits) + len(forecasts) + len(backtests) < len(parts):
        raise ModelError("A curve report takes results of fit_curve or backtest_curve, and their forecasts.")
    record = {
        "fits": [fit.to_dict() for fit in fits],
        "forecasts": [forecast.to_dict() for forecast in forecasts],
        "backtests": [backtest.to_dict() for backtest in backtests],
    }
    subtitle = "; ".join(dict.fromkeys(map(curve_tables.panel_line, panels)))
    with showing(progress) as show:
        sections = curve_sections(fits, forecasts, backtests)
        write_document(Path(out), title or "Yield curves", subtitle, sections, record, show)
    return Path(out) / "index.html"


def _as_panel(yields: Panel) -> YieldPanel:
    return yields if isinstance(yields, YieldPanel) else read_yields(yields)
