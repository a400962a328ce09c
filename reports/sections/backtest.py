"""A backtest, in tables and sentences."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

from ratefit.estimation.forecasting.backtest import RANDOM_WALK, Scorecard, schedule_of
from ratefit.reports.rendering.blocks import Block, Bullets, Picture
from ratefit.reports.rendering.formats import counted, decimals, pvalue
from ratefit.reports.rendering.table import Cell, Table
from ratefit.reports.tables.rates import sample_line
from ratefit.reports.tables.summary import Summary

#: Label, the factor that puts it in the label's unit, and its decimals.
_SCORES = {"rmse": ("RMSE (bp)", 1e4, 1), "crps": ("CRPS (bp)", 1e4, 1), "log_score": ("Log score", 1, 3)}
_WORDS = {"rmse": "RMSE", "crps": "CRPS", "log_score": "log score"}
_NOTE = (
    "Lower RMSE and CRPS are better, and a higher log score. In brackets is Diebold and Mariano's p-value "
    "for a difference from the random walk, either way. Coverage is of the 95% interval."
)


def summarize_backtest(result: Scorecard) -> Summary:
    """A backtest's design, its scores and a conclusion for each horizon."""
    heading = [sample_line(result.rates), backtest_design(result)]
    return Summary(heading, list(backtest_tables(result)), backtest_findings(result), result.warnings)


def backtest_blocks(result: Scorecard) -> Iterator[Block]:
    """The report's section on a backtest."""
    yield backtest_design(result)
    yield Bullets(backtest_findings(result))
    yield from backtest_tables(result)
    yield backtest_picture(result, "backtest")


def backtest_picture(result: Scorecard, name: str) -> Picture:
    from ratefit.reports.figures.forecasts import backtest

    caption = (
        "The running total of each model's CRPS gain over the random walk. "
        "Where a line falls, the random walk is winning."
    )
    return Picture(name, caption, partial(backtest, result))


def backtest_findings(result: Scorecard) -> list[str]:
    """A sentence for each horizon, on whether a model beats the random walk."""
    return [
        f"Out of sample, {counted(horizon, 'step')} ahead: "
        f"{'; '.join(_conclusion(models, name) for name in _SCORES)}."
        for horizon, models in result.table.drop(RANDOM_WALK, level="model").groupby("horizon")
    ]


def _conclusion(models: pd.DataFrame, score: str) -> str:
    """Only a model that forecast on every date can win: a failure may have spared it the hard ones."""
    gains = models.loc[models["failures"] == 0, f"{score}_gain"].dropna()
    if gains.empty:
        return f"no model has a {_WORDS[score]} for every date"
    model, method, _ = best = gains.idxmax()
    name = f"{model} by {method}" if len(models.index.unique("method")) > 1 else model
    p = models.loc[best, f"{score}_pvalue"]
    test = "untested" if math.isnan(p) else "significantly" if p < 0.05 else "not significantly"
    if gains[best] > 0:
        return f"on {_WORDS[score]} {name} beats the random walk ({test})"
    return f"on {_WORDS[score]} the random walk wins ({test})"


def backtest_design(result: Scorecard) -> str:
    plan = schedule_of(result)
    sample = f"the latest {plan.window:,} rates" if plan.rolling else "all the rates so far"
    origins = next(plan.blocks(len(result.rates))).origins
    dates = "at every date" if origins.step == 1 else f"every {origins.step} steps"
    return (
        f"From {result.rates.label(plan.window - 1)}, each model is refitted every "
        f"{counted(plan.refit, 'step')} "
        f"to {sample}, and forecasts {dates} from what was known then. The random walk expects no "
        "change, with normal errors whose variance is estimated on the same rates."
    )


def backtest_tables(result: Scorecard, name: str = "backtest") -> Iterator[Table]:
    header = ["Model", "Estimator", "Forecasts", *(label for label, _, _ in _SCORES.values()), "Coverage (%)"]
    for horizon, scores in result.table.groupby("horizon"):
        rows: list[list[Cell]] = [
            [
                model,
                method,
                f"{row['forecasts']:,.0f}",
                *(_cell(row, score) for score in _SCORES),
                decimals(100 * row["coverage"], 1),
            ]
            for (model, method, _), row in scores.iterrows()
        ]
        note = _NOTE if horizon == schedule_of(result).horizons[-1] else ""
        yield Table(
            f"{name}-{horizon}", f"Forecasts {counted(horizon, 'step')} ahead", header, rows, note, labels=2
        )


def _cell(row: pd.Series, score: str) -> Cell:
    _, scale, places = _SCORES[score]
    value, p = scale * row[score], row[f"{score}_pvalue"]
    return decimals(value, places + (abs(value) < 10 and scale > 1)), "" if math.isnan(
        p
    ) else f"({pvalue(p)})"
