"""Scoring forecasts out of sample."""

from collections.abc import Mapping, Sequence
from typing import Any

import ratefit
from ratefit.arguments import Folder, Names, series_and_recipes, split_auto, warn_of, working
from ratefit.data.regressors import Regressors
from ratefit.estimation.forecasting import backtest as backtests
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.selection.trial import pool_scores
from ratefit.fitting import Rates, as_series, refuse_beside_auto
from ratefit.reports.sections.backtest import summarize_backtest
from ratefit.results import Plotted, Tabulated


class Backtest(Plotted, Tabulated, backtests.Scorecard):
    """Out-of-sample scores beside a random walk's, from `backtest`.

    It prints as tables; `table` has the mean scores and `forecasts` has every forecast. `plot` draws the
    running total of each model's gain.

    Attributes
    ----------
    rates : RateSeries
        The whole series.
    seed : int
        The seed of the fits and the paths.
    """

    _summarize = summarize_backtest

    def _draw(self, ax: Any) -> Any:
        return ratefit.plot.backtest(self, ax=ax)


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
    regressors: Regressors | None = None,
    transition_regressors: Regressors | None = None,
    future_regressors: str = "last",
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Folder | None = None,
    progress: bool | None = None,
) -> Backtest:
    """Forecast at every date from the rates up to that date, and score the forecasts.

    Each model is set against a random walk, by squared error, CRPS, log score and the coverage of its bands.

    Parameters
    ----------
    rates : RateSeries, str, path, Series or DataFrame
        The history: from `read_rates`, or anything that it reads without options.
    models : str or sequence of str, optional
        The models' names, as a list or with commas between. By default ``vasicek``, ``cir``, ``ckls`` and
        ``vasicek:2``. ``auto`` is the pool of `select`, whose members and weights see no later rate either;
        `methods`, `shift`, `options` and regressors do not apply to it.
    methods : str or sequence of str, optional
        The estimators. Each fits the models that it suits. By default ``mle``.
    horizons : int or sequence of int, optional
        Steps ahead. By default one step and one year, which is cut to 21 steps.
    window : int, optional
        The number of rates in the first fit. By default half of them.
    rolling : bool, default False
        Fit to the latest `window` rates, rather than to all of them so far.
    refit : int, optional
        Steps between refits, by default a year's. Between them the regime filter still moves on.
    paths : int, optional
        Simulated for each forecast.
    shift : float, optional
        Fit positive models to the rate plus this, a decimal. Other models ignore it.
    regressors : str, sequence, Series or DataFrame, optional
        Other series in the mean of every model, as for `fit`.
    transition_regressors : str, sequence, Series or DataFrame, optional
        Other series in the transitions of every model with regimes, as for `fit`.
    future_regressors : {"last", "actual"}, default "last"
        Whether a forecast holds each regressor at its value on the day, or is given the values that came
        later. The second looks ahead, unless they were known in advance.
    options : mapping, optional
        Keywords of `fit`, such as `fix` or `starts`. Each goes to the estimators that take it.
    seed : int, default 0
        Seed of the fits and the paths.
    workers : int, optional
        Local processes. By default every core, if the work is long enough to repay them.
    scheduler : str, optional
        The address of a Dask scheduler, to use its workers instead.
    checkpoint : str or path, optional
        A folder that keeps the finished work. By default it is in the cache until the run ends.
    progress : bool, optional
        Whether to show progress. By default it is shown in a terminal or a notebook.

    Returns
    -------
    Backtest
        The mean scores, their tests against the random walk, and every forecast.

    Examples
    --------
    >>> import ratefit as rf
    >>> rates = rf.read_rates("us-tbill", start="1954", end="2007")
    >>> result = rf.backtest(rates, models="vasicek", horizons=1, window=624, workers=1)
    >>> result.table.index.names
    FrozenList(['model', 'method', 'horizon'])
    """
    pooled, models = split_auto(models)
    if models == []:
        refuse_beside_auto(
            methods=None if methods in ("mle", ["mle"]) else methods,
            shift=shift,
            options=options,
            regressors=regressors,
            transition_regressors=transition_regressors,
        )
        series, chosen = as_series(rates), list[Recipe]()
    else:
        series, chosen = series_and_recipes(
            rates, models, methods, shift, options, regressors, transition_regressors
        )
    with working(workers, scheduler, checkpoint, progress) as show:
        scorecard = backtests.backtest(
            series,
            chosen,
            seed,
            show,
            horizons=horizons,
            window=window,
            rolling=rolling,
            refit=refit,
            paths=paths,
            future_regressors=future_regressors,
            pool=pool_scores if pooled else None,
        )
    result = Backtest(**vars(scorecard))
    warn_of(result.warnings)
    return result
