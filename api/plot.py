"""Figures of rates and fits. Each takes `ax=` and returns the axes."""

from ratefit.reports.figures.checks import convergence, residuals
from ratefit.reports.figures.credit import default_risk
from ratefit.reports.figures.curves import curve_errors, curve_forecast, curve_history, curves, term_premium
from ratefit.reports.figures.forecasts import backtest, forecast
from ratefit.reports.figures.history import probabilities, regimes, series
from ratefit.reports.figures.posterior import posterior, predictive, trace
from ratefit.reports.figures.studies import calibration, study
from ratefit.reports.figures.term_structure import term_structure

__all__ = [
    "backtest",
    "calibration",
    "convergence",
    "curve_errors",
    "curve_forecast",
    "curve_history",
    "curves",
    "default_risk",
    "forecast",
    "posterior",
    "predictive",
    "probabilities",
    "regimes",
    "residuals",
    "series",
    "study",
    "term_premium",
    "term_structure",
    "trace",
]
