"""Scoring forecasts out of sample."""

from collections.abc import Mapping, Sequence
from typing import Any

from ratefit.arguments import Folder, Names, recipes, warn_of, working
from ratefit.estimation.forecasting import backtest as backtests
from ratefit.fitting import Rates, as_series
from ratefit.reports.sections.backtest import summarize_backtest
from ratefit.reports.tables.summary import Summarized, Summary


class Backtest(Summarized, backtests.Scorecard):
    """Out-of-sample scores beside a random walk's, from `backtest`."""

    def summary(self) -> Summary:
        return summarize_backtest(self)


def backtest(
    rates: Rates,
    *,
    models: Names | None = None,
    methods: Names | None = None,
    horizons: int | Sequence[int] | None = None,
    window: int | None = None,
    rolling: bool = False,
    refit: int | None = None,
    paths: int = backtests.PATHS,
    shift: float | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Folder | None = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast at every date from the rates up to that date, and score the forecasts against a random walk's.

    Args:
        horizons: Steps ahead. By default one step and one year, which is cut to 21 steps.
        window: The number of rates in the first fit. By default half of them.
        rolling: Fit to the latest `window` rates, rather than to all of them so far.
        refit: Steps between refits, by default a year's. Between them the regime filter still moves on.
        paths: Simulated for each forecast.
        options: Keywords of `fit`, such as `fix` or `starts`. Each goes to the estimators that take it.

    The other arguments are those of `compare`.
    """
    series, chosen = as_series(rates), recipes(models, methods, shift, options)
    with working(workers, scheduler, checkpoint, progress) as show:
        found = backtests.backtest(
            series,
            chosen,
            seed,
            show,
            horizons=horizons,
            window=window,
            rolling=rolling,
            refit=refit,
            paths=paths,
        )
    result = Backtest(**vars(found))
    warn_of(result.warnings)
    return result
