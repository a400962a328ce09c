"""Tables about the rates themselves."""

from typing import Any

from ratefit.data.series import RateSeries
from ratefit.reports.rendering.formats import decimals, number
from ratefit.reports.rendering.table import Table

#: Key, label, and the power of a rate that it is measured in.
_STATISTICS = [
    ("mean", "Mean", 1),
    ("mean_stderr", "Standard error of the mean", 1),
    ("median", "Median", 1),
    ("mode", "Mode", 1),
    ("sd", "Standard deviation", 1),
    ("variance", "Variance", 2),
    ("skewness", "Skewness", 0),
    ("excess_kurtosis", "Excess kurtosis", 0),
    ("min", "Minimum", 1),
    ("max", "Maximum", 1),
    ("range", "Range", 1),
    ("last", "Last", 1),
]
_REGRESSION = [
    ("slope", "Slope", 0),
    ("slope_stderr", "Standard error of the slope", 0),
    ("intercept", "Intercept", 1),
    ("intercept_stderr", "Standard error of the intercept", 1),
    ("residual_sd", "Standard deviation of the residuals", 1),
    ("r_squared", "R squared", 0),
    ("explained_squares", "Explained sum of squares", 2),
    ("residual_squares", "Residual sum of squares", 2),
    ("f", "F", 0),
]


def sample_line(rates: RateSeries) -> str:
    """A series' name, source, length and dates, in one line."""
    return (
        f"{rates.name} ({rates.source}): {len(rates):,} {rates.frequency} rates, {rates.label(0)} "
        f"to {rates.label(-1)}"
    )


def statistics_tables(statistics: dict[str, Any]) -> list[Table]:
    """The tables of a description's statistics, and of its regression if it has one."""
    note = "The standard error treats the rates as independent, which makes it far too small."
    tables = [_table("statistics", "The rates, in percent a year", statistics, _STATISTICS, note)]
    if statistics["ar1"]:
        title = "Each rate regressed on the one before, in percent"
        tables.append(
            _table("regression", title, statistics["ar1"], _REGRESSION, "Classical standard errors.")
        )
    return tables


def _table(
    name: str, title: str, values: dict[str, Any], shown: list[tuple[str, str, int]], note: str
) -> Table:
    rows = [["Observations", decimals(values["nobs"], 0)]]
    rows += [[label, number(values[key] and values[key] * 100**power, 5)] for key, label, power in shown]
    return Table(name, title, ["Statistic", "Value"], rows, note)
