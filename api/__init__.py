"""Fit short-rate and regime-switching models to interest-rate history, and write the report.

The names in `__all__` are the public interface. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ratefit import plot as plot
    from ratefit import potential as potential
    from ratefit.backtesting import Backtest as Backtest
    from ratefit.backtesting import backtest as backtest
    from ratefit.columns import ColumnFits as ColumnFits
    from ratefit.columns import fit_columns as fit_columns
    from ratefit.comparing import Comparison as Comparison
    from ratefit.comparing import compare as compare
    from ratefit.credit import DefaultRisk as DefaultRisk
    from ratefit.credit import default_risk as default_risk
    from ratefit.curves import CurveBacktest as CurveBacktest
    from ratefit.curves import CurveFit as CurveFit
    from ratefit.curves import CurveForecast as CurveForecast
    from ratefit.curves import TermPremium as TermPremium
    from ratefit.curves import backtest_curve as backtest_curve
    from ratefit.curves import curve_report as curve_report
    from ratefit.curves import fit_curve as fit_curve
    from ratefit.data.errors import DataError as DataError
    from ratefit.data.errors import DataWarning as DataWarning
    from ratefit.data.panel import YieldPanel as YieldPanel
    from ratefit.data.read import read_rates as read_rates
    from ratefit.data.series import RateSeries as RateSeries
    from ratefit.data.yields import read_yields as read_yields
    from ratefit.estimation.caveats import ApproximationWarning as ApproximationWarning
    from ratefit.estimation.caveats import BoundaryWarning as BoundaryWarning
    from ratefit.estimation.caveats import ConvergenceWarning as ConvergenceWarning
    from ratefit.estimation.caveats import FitWarning as FitWarning
    from ratefit.estimation.estimators.profile import Interval as Interval
    from ratefit.fitting import Description as Description
    from ratefit.fitting import Fit as Fit
    from ratefit.fitting import describe as describe
    from ratefit.fitting import fit as fit
    from ratefit.fitting import load as load
    from ratefit.fitting import pymc_model as pymc_model
    from ratefit.models.errors import ModelError as ModelError
    from ratefit.models.interface.emission import LongRun as LongRun
    from ratefit.models.registry import define_model as define_model
    from ratefit.online import OnlineFilter as OnlineFilter
    from ratefit.potential import CurrencySwapPrices as CurrencySwapPrices
    from ratefit.potential import PotentialPaths as PotentialPaths
    from ratefit.potential import RateCheck as RateCheck
    from ratefit.pricing import Prices as Prices
    from ratefit.pricing import PricingModel as PricingModel
    from ratefit.pricing import price as price
    from ratefit.reporting import report as report
    from ratefit.reports.rendering.table import Table as Table
    from ratefit.reports.tables.summary import Summary as Summary
    from ratefit.selecting import Selection as Selection
    from ratefit.selecting import select as select
    from ratefit.simulating import Study as Study
    from ratefit.simulating import simulate as simulate
    from ratefit.simulating import study as study
    from ratefit.simulations import CurveSimulation as CurveSimulation
    from ratefit.simulations import RiskNeutralSimulation as RiskNeutralSimulation
    from ratefit.simulations import Simulation as Simulation

_NAMES = {
    "backtesting": ("Backtest", "backtest"),
    "columns": ("ColumnFits", "fit_columns"),
    "comparing": ("Comparison", "compare"),
    "credit": ("DefaultRisk", "default_risk"),
    "curves": (
        "CurveBacktest",
        "CurveFit",
        "CurveForecast",
        "TermPremium",
        "backtest_curve",
        "curve_report",
        "fit_curve",
    ),
    "data.errors": ("DataError", "DataWarning"),
    "data.panel": ("YieldPanel",),
    "data.read": ("read_rates",),
    "data.series": ("RateSeries",),
    "data.yields": ("read_yields",),
    "estimation.caveats": ("ApproximationWarning", "BoundaryWarning", "ConvergenceWarning", "FitWarning"),
    "estimation.estimators.profile": ("Interval",),
    "fitting": ("Description", "Fit", "describe", "fit", "load", "pymc_model"),
    "models.errors": ("ModelError",),
    "models.interface.emission": ("LongRun",),
    "models.registry": ("define_model",),
    "online": ("OnlineFilter",),
    "potential": ("CurrencySwapPrices", "PotentialPaths", "RateCheck"),
    "pricing": ("Prices", "PricingModel", "price"),
    "reporting": ("report",),
    "reports.rendering.table": ("Table",),
    "reports.tables.summary": ("Summary",),
    "selecting": ("Selection", "select"),
    "simulating": ("Study", "simulate", "study"),
    "simulations": ("CurveSimulation", "RiskNeutralSimulation", "Simulation"),
}
_MODULE_OF = {name: module for module, names in _NAMES.items() for name in names}

__all__ = ["plot", "potential", *_MODULE_OF]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("ratefit")
    if name in ("plot", "potential"):
        return import_module(f"ratefit.{name}")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'ratefit' has no attribute {name!r}")
    return getattr(import_module(f"ratefit.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
