"""A forecast, in tables and sentences."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ratefit.data.series import date_label
from ratefit.estimation.forecasting.forecast import Forecast, quantile_label
from ratefit.reports.rendering.blocks import Block, Fold, Picture
from ratefit.reports.rendering.formats import chance, decimals, percent, some_steps
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.rates import sample_line
from ratefit.reports.tables.summary import Summary


def summarize_forecast(forecast: Forecast) -> Summary:
    """A forecast's tables, with its last step in a sentence."""
    heading = [sample_line(forecast.fit.rates)]
    return Summary(heading, list(_tables(forecast)), [forecast_finding(forecast)], forecast.warnings)


def forecast_blocks(forecast: Forecast) -> Iterator[Block]:
    """The report's section on a forecast."""
    from ratefit.reports.figures.forecasts import fan

    yield forecast_finding(forecast)
    caption = f"The latest rates, and the forecast of {_source(forecast)}."
    yield Picture("forecast", caption, partial(fan, forecast))
    yield Fold("The forecast at each date", list(_tables(forecast)))


def forecast_finding(forecast: Forecast) -> str:
    """A sentence with the mean and the widest band at the last step."""
    fit, last = forecast.fit, forecast.table.iloc[-1]
    outlook = "has no finite mean" if np.isnan(last["mean"]) else f"expects {_rate(last['mean'])}"
    if "mean" in (lost := forecast.meaningless_from):
        outlook = "has no meaningful mean"
    text = (
        f"From {_rate(fit.rates.values[-1])}, {_source(forecast)} {outlook} "
        f"at {_when(forecast, len(forecast.table))}"
    )
    if "bands" in lost:
        text += f". Its bands are meaningless from {_when(forecast, lost['bands'])}"
    elif len(levels := forecast.quantiles) > 1:
        low, high = (_rate(last[quantile_label(p)]) for p in (levels[0], levels[-1]))
        text += f", with a {quantile_label(levels[-1] - levels[0])} band from {low} to {high}"
    if forecast.threshold is not None:
        reached = chance(last["prob_crossed"])
        text += f". The chance of reaching {percent(forecast.threshold)} by then is {reached}"
    return f"{text}."


def _rate(rate: float) -> str:
    """To the basis point."""
    return f"{decimals(100 * rate, 2)}%"


def _source(forecast: Forecast) -> str:
    fit = forecast.fit
    return "the pool" if forecast.pooled else f"{fit.model} by {fit.method}"


def _when(forecast: Forecast, step: int) -> str:
    table = forecast.table
    return (
        date_label(table.loc[step, "date"], forecast.fit.rates.frequency)
        if "date" in table
        else f"step {step}"
    )


def _tables(forecast: Forecast) -> Iterator[Table]:
    table = forecast.table
    steps = some_steps(len(table))
    places = int(np.clip(1 - np.floor(np.log10(np.fmax(100 * table["sd"].iloc[0], 1e-9))), 2, 4))

    quantiles, lost = [quantile_label(p) for p in forecast.quantiles], forecast.meaningless_from

    def cell(step: int, name: str, places: int) -> str:
        if step < lost.get("bands" if name in quantiles else name, np.inf):
            return decimals(100 * table.loc[step, name], places)
        return "" if name in quantiles[1:] else "meaningless"

    def rows(columns: list[str], places: int) -> list[list[str]]:
        return [[_when(forecast, step), *(cell(step, name, places) for name in columns)] for step in steps]

    note = "It takes the estimates as true, so its bands leave out their uncertainty."
    if forecast.fit.method == "bayes":
        note = "It carries the posterior's uncertainty about the parameters."
    elif forecast.parameter_uncertainty:
        note = "It carries the uncertainty of the estimates, by draws of the parameters."
    if forecast.pooled:
        note = "Its bands allow for doubt about the drift, on which its members differ."
    exact = "The mean and sd are exact; the rest is" if forecast.exact_moments else "The figures are"
    note += f" {exact} from {forecast.paths:,} paths (seed {forecast.seed})."
    title = f"Forecast of {_source(forecast)} (% a year)"
    yield Table(
        "forecast", title, ["", "Mean", "Sd", *quantiles], rows(["mean", "sd", *quantiles], places), note
    )

    chances, note = {name: name.replace("_", " ").capitalize() for name in forecast.regime_columns}, ""
    if forecast.threshold is not None:
        level = percent(forecast.threshold)
        chances |= {"prob_above": f"Above {level}", "prob_crossed": f"Has reached {level}"}
        note = "A crossing counts only if it shows at a step's end."
    if chances:
        yield Table("forecast-chances", "Chances (%)", ["", *chances.values()], rows(list(chances), 1), note)
