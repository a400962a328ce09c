"""Simulated paths, as the user gets them."""

from typing import Any

from ratefit.estimation.forecasting.curves.factors import SimulatedCurves
from ratefit.estimation.results.simulation import SimulatedPaths, SimulatedRates, SimulatedRiskNeutralRates
from ratefit.reports.tables.simulations import summarize_paths
from ratefit.reports.tables.summary import Summary
from ratefit.results import Plotted


class _PlottedPaths(Plotted, SimulatedPaths):
    def _draw(self, ax: Any) -> Any:
        from ratefit.reports.figures.forecasts import simulated_paths

        return simulated_paths(self.rates, ax=ax)


class Simulation(_PlottedPaths, SimulatedRates):
    """Simulated paths, from `simulate` or `Fit.simulate`.

    It prints the spread of the paths, and `plot` draws the short rate's.

    Attributes
    ----------
    rates : DataFrame
        Decimals a year, with steps in rows and paths in columns. The starting rate is not among them.
    regimes : DataFrame
        The regime that led to each rate, counted from 1.
    seed : int
        The seed that gives these paths again.
    """

    def _summarize(self) -> Summary:
        return summarize_paths(self)


class RiskNeutralSimulation(Simulation, SimulatedRiskNeutralRates):
    """Paths under the risk-neutral measure, from `PricingModel.simulate`, or `simulate` with a curve.

    It prints the spread of the paths, and `plot` draws the short rate's.

    Attributes
    ----------
    rates : DataFrame
        The short rate, a decimal a year, with steps in rows and paths in columns. Today is not among them.
    regimes : DataFrame
        The regime at the end of each step, counted from 1.
    seed : int
        The seed that gives these paths again.
    discounts : DataFrame
        ``exp(-integral of r)`` since today, laid out as `rates`. A payment's price is the mean over the
        paths of the payment times this.
    yields : DataFrame
        Continuously compounded zero yields: a row for each path and step, a column for each maturity.
    notes : tuple of str
        What the paths assume, in sentences.
    warnings : tuple of str
        Reasons to doubt them.
    """

    def _summarize(self) -> Summary:
        return summarize_paths(self, self.yields, self.notes, self.warnings)


class CurveSimulation(_PlottedPaths, SimulatedCurves):
    """Simulated curves, from `CurveFit.simulate`. The last fitted date is not among them.

    It prints the spread of the paths, and `plot` draws the short rate's.

    Attributes
    ----------
    yields : DataFrame
        The model's decimal yields, without noise: a row for each path and step, a column for each maturity.
    rates : DataFrame
        The short rate, with steps in rows and paths in columns.
    factors : DataFrame
        The factors, with the rows of `yields`.
    seed : int
        The seed that gives these paths again.
    """

    def _summarize(self) -> Summary:
        return summarize_paths(self, self.yields)
