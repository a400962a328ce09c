"""The sections of the curve report."""

from collections.abc import Sequence
from functools import partial

from ratefit.estimation.forecasting.curves.backtest import CurveBacktestResult
from ratefit.estimation.forecasting.curves.forecast import CurveForecastResult
from ratefit.estimation.results.curve_result import CurveResult, fitted_of
from ratefit.estimation.valuation.premium import TermPremiumResult
from ratefit.reports.figures import curves as figures
from ratefit.reports.rendering.blocks import Block, Bullets, Picture, Section
from ratefit.reports.tables.curves import fits as tables
from ratefit.reports.tables.curves.forecasts import backtest_finding, backtest_table, forecast_table
from ratefit.reports.tables.curves.premiums import premium_table
from ratefit.reports.tables.fits import slug


def curve_sections(
    fits: Sequence[CurveResult],
    forecasts: Sequence[CurveForecastResult],
    premiums: Sequence[TermPremiumResult],
    backtests: Sequence[CurveBacktestResult],
) -> list[Section]:
    """The findings, then each fit, the term premiums and the forecasts."""
    opening: list[Block] = [
        Bullets([*map(tables.error_line, fits), *map(backtest_finding, backtests)], "findings")
    ]
    warnings = [f"{tables.fit_name(fit)}: {warning}" for fit in fits for warning in fit.warnings]
    warnings += [warning for forecast in forecasts for warning in forecast.warnings]
    said = {warning for fit in fits for warning in fit.warnings}
    warnings += [warning for premium in premiums for warning in premium.warnings if warning not in said]
    warnings += [f"Backtest: {warning}" for backtest in backtests for warning in backtest.warnings]
    opening += [Bullets(warnings, "warnings")] if warnings else []
    opening += [tables.comparison_table(fits), " ".join(fits[0].panel.notes)] if fits else []
    sections = [Section("findings", "Findings", opening)]
    sections += [
        Section(f"fit-{at}", tables.fit_name(fit), _fit_blocks(fit)) for at, fit in enumerate(fits, 1)
    ]
    splits: list[Block] = []
    for premium in premiums:
        caption = "A yield, the short rate expected over its life, and the premium between them."
        splits += [
            Picture("premium", caption, partial(figures.term_premium, premium)),
            premium_table(premium),
        ]
    sections += [Section("premiums", "Term premiums", splits)] if splits else []
    ahead: list[Block] = []
    for forecast in forecasts:
        picture = Picture("forecast", "The forecast curve.", partial(figures.curve_forecast, forecast))
        ahead += [picture, forecast_table(forecast), " ".join(forecast.notes)]
    ahead += map(backtest_table, backtests)
    return [*sections, Section("forecasts", "Forecasts", ahead)] if ahead else sections


def _fit_blocks(fit: CurveResult) -> list[Block]:
    drawings = [("curves", "Observed yields (dots) and fitted curves.", figures.curves)]
    if len(fit.panel) > 1:
        drawings += [
            ("errors", "Errors by maturity and by date.", figures.curve_errors),
            (
                "history",
                "The fitted short rate, and what moves the curve from date to date.",
                figures.curve_history,
            ),
        ]
    pictures = [
        Picture(slug(name, tables.fit_name(fit)), text, partial(draw, fit)) for name, text, draw in drawings
    ]
    return [
        " ".join([f"{fitted_of(fit).model.equation}.", *tables.run_notes(fit)]),
        *pictures,
        *tables.curve_tables(fit),
    ]
