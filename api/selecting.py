"""Choosing a model for each purpose."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ratefit.arguments import Folder, warn_of, working
from ratefit.backtesting import Backtest
from ratefit.data.series import RateSeries
from ratefit.estimation.forecasting.forecast import PATHS, QUANTILES
from ratefit.estimation.selection.recommendation import BUDGET, Recommendation, fit_of, recommend
from ratefit.estimation.selection.record import candidates_table, to_record
from ratefit.fitting import Fit, Rates, as_series
from ratefit.reports.sections.selection import selection_warnings, summarize_selection
from ratefit.reports.tables.summary import Summary
from ratefit.results import Plotted, Tabulated


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Plotted, Tabulated):
    """A model for each purpose, with the evidence, from `select`.

    It prints as sentences and a scorecard. `history` and `pricing` are fits, and `forecast` uses the pool.
    `plot` draws the evidence: the running gains over a random walk, out of sample.
    """

    _recommendation: Recommendation

    @property
    def rates(self) -> RateSeries:
        """The series that the models were chosen for."""
        return self._recommendation.rates

    @property
    def history(self) -> Fit:
        """The best description of the series: the sound fit with the lowest BIC."""
        return Fit._from(fit_of(self._recommendation.history))

    @property
    def pricing(self) -> Fit | None:
        """The best stationary model in continuous time, or None if there is no sound one."""
        entry = self._recommendation.pricing
        return None if entry is None else Fit._from(fit_of(entry))

    @property
    def recommended(self) -> dict[str, Any]:
        """The `model` and `options` for `history`, for `pricing` and for the members of each `forecast`.

        ``fit(rates, model, **options)`` gives each fit again.
        """
        return dict(self.to_dict()["recommended"])

    @property
    def table(self) -> pd.DataFrame:
        """Every model that was tried, best first, with its log-likelihood, its BIC and any flaw."""
        return candidates_table(self._recommendation)

    @property
    def backtest(self) -> Backtest:
        """The scores out of sample of the pool, the recommended models, the baselines and a random walk."""
        return Backtest(
            **{name: getattr(self._recommendation.scorecard, name) for name in Backtest.__match_args__}
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the recommended models still miss, in sentences."""
        return tuple(selection_warnings(self._recommendation))

    def forecast(
        self,
        steps: int = 12,
        *,
        quantiles: Sequence[float] = QUANTILES,
        threshold: float | None = None,
        paths: int = PATHS,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Forecast the distribution of the rate with the recommended pool of models.

        Between the horizons that were scored the weights are interpolated, and beyond them they stay.

        Parameters
        ----------
        steps : int, default 12
            Periods ahead, at the frequency of the data.
        quantiles : sequence of float, optional
            Probabilities between 0 and 1. By default the median and the 50%, 80% and 95% bands.
        threshold : float, optional
            A decimal rate. It adds `prob_above` and `prob_crossed`, as in `Fit.forecast`.
        paths : int, default 50000
            Simulated paths for each member.
        seed : int, default 0
            Seed of the paths.

        Returns
        -------
        DataFrame
            A row for each step, with `date`, `years`, `mean`, `sd` and the quantiles.
        """
        forecast = self._recommendation.pool.forecast(steps, quantiles, threshold, paths, seed)
        forecast.table.attrs = forecast.settings
        return forecast.table

    def _summarize(self) -> Summary:
        return summarize_selection(self._recommendation)

    def _draw(self, ax: Any) -> Any:
        return self.backtest.plot(ax=ax)

    def to_dict(self) -> dict[str, Any]:
        """Give the recommendations and the evidence as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit select --json`` prints.
        """
        return to_record(self._recommendation) | {"warnings": list(self.warnings)}


def select(
    rates: Rates,
    *,
    budget: int = BUDGET,
    horizons: int | Sequence[int] | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Folder | None = None,
    progress: bool | None = None,
) -> Selection:
    """Search the models that suit a series, and recommend one for each purpose.

    For the history it is the lowest ``BIC = k log(n) - 2 loglik`` among sound fits, scored by the
    probability of each quote's tick where rounding matters. For forecasts it is a pool of models, with
    weights learnt out of sample. For prices and long scenarios it is the best stationary model in
    continuous time whose long run is in keeping with the history.

    Parameters
    ----------
    rates : RateSeries, str, path, Series or DataFrame
        The history, of at least 20 rates: from `read_rates`, or anything that it reads without options.
    budget : int, default 36
        The most models that the stepwise search may fit.
    horizons : int or sequence of int, optional
        Steps ahead at which forecasts are scored and weighed. By default one step, a quarter and a year,
        with the year cut to 21 steps.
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
    Selection
        The recommended fits, the pool's forecasts, and the evidence.

    See Also
    --------
    compare : Rank and test models that you name.

    Examples
    --------
    >>> import ratefit as rf
    >>> chosen = rf.select(rf.read_rates("us-tbill", start="2003", end="2005"), budget=8)
    >>> list(chosen.recommended)
    ['history', 'forecast', 'pricing']
    >>> len(chosen.forecast(12, paths=2000))
    12
    """
    series = as_series(rates)
    with working(workers, scheduler, checkpoint, progress) as show:
        selection = Selection(recommend(series, seed, show, budget, horizons))
    warn_of(selection.warnings)
    return selection
