"""Fitting yield curves, forecasting them, and the curve report."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

import ratefit
from ratefit.data.panel import YieldPanel, some_dates
from ratefit.data.updating import read_like
from ratefit.data.yields import read_yields
from ratefit.data.zero_yields import refuse_forwards
from ratefit.estimation.caveats import issue
from ratefit.estimation.curve_methods import choose_method, estimate_curves
from ratefit.estimation.forecasting.curves.backtest import CurveBacktestResult, backtest_panel, scoreboard_of
from ratefit.estimation.forecasting.curves.factors import simulate_curves
from ratefit.estimation.forecasting.curves.forecast import CurveForecastResult, forecast_curve
from ratefit.estimation.options import switch, whole_number
from ratefit.estimation.results.curve_result import CurveResult
from ratefit.estimation.storage.store import save_fit
from ratefit.estimation.updating import update_curves
from ratefit.estimation.valuation.premium import TermPremiumResult, decompose
from ratefit.estimation.valuation.pricing.observed import last_row_in
from ratefit.keywords import explains_unknown, given
from ratefit.models.errors import ModelError
from ratefit.progress import showing
from ratefit.reports.tables.curves import fits as fit_tables
from ratefit.reports.tables.curves import forecasts as forecast_tables
from ratefit.reports.tables.curves import premiums as premium_tables
from ratefit.results import Plotted
from ratefit.simulations import CurveSimulation

#: A panel that has been read, or anything that `read_yields` reads without options.
Panel: TypeAlias = YieldPanel | pd.DataFrame | str | os.PathLike[str]


class CurveForecast(Plotted, CurveForecastResult):
    """A later curve and its band, from `CurveFit.forecast`. `plot` draws them beside the last yields."""

    _summarize = forecast_tables.summarize_forecast

    def _draw(self, ax: Any) -> Any:
        return ratefit.plot.curve_forecast(self, ax=ax)


class CurveBacktest(Plotted, CurveBacktestResult):
    """The scores of several forecasts of the curve, from `backtest_curve`. `plot` ranks their errors."""

    _summarize = forecast_tables.summarize_backtest

    def _draw(self, ax: Any) -> Any:
        from ratefit.reports.figures.rankings import ranked_bars

        label = "Root mean square error, as a ratio to no change's (lower is better)"
        return ranked_bars(self.to_pandas()["ratio"], label, 1.0, ax=ax)


class TermPremium(Plotted, TermPremiumResult):
    """Yields split into expected short rates and a premium, from `CurveFit.term_premium`.

    It prints the last date's split, and `plot` draws the longest yield's through time.
    """

    _summarize = premium_tables.summarize_premium

    def _draw(self, ax: Any) -> Any:
        return ratefit.plot.term_premium(self, ax=ax)


class CurveFit(Plotted, CurveResult):
    """Curves fitted to one date or to a panel, from `fit_curve`.

    `ratefit.price` takes it as its `curve`, or as its model if that is free of arbitrage.
    `plot` draws the observed and the fitted curves of three dates.
    """

    _summarize = fit_tables.summarize_curves

    def _draw(self, ax: Any) -> Any:
        return ratefit.plot.curves(self, ax=ax)

    def forecast(
        self,
        steps: int = 1,
        *,
        scheme: str = "exact",
        paths: int | None = None,
        level: float = 0.95,
        seed: int = 0,
    ) -> CurveForecast:
        """Forecast the curve after the last date, under ``vasicek``, ``cir`` or a model of factors.

        Parameters
        ----------
        steps : int, default 1
            How many of the panel's usual gaps ahead.
        scheme : str, default "exact"
            For ``vasicek`` and ``cir``, how the short rate is stepped: ``exact`` or ``euler``.
        paths : int, optional
            For ``vasicek`` and ``cir``, simulate this many in place of the closed form.
        level : float, default 0.95
            The coverage of the band.
        seed : int, default 0
            For the paths.

        Returns
        -------
        CurveForecast
            The mean and a band, for the short rate and each of the panel's maturities.
        """
        outlook = forecast_curve(self, steps, scheme, paths, level, seed)
        issue(outlook.caveats)
        return CurveForecast(outlook)

    def simulate(
        self, steps: int = 12, paths: int = 1, *, maturities: Any = None, seed: int | None = None
    ) -> CurveSimulation:
        """Simulate curves onwards from the last date, under a Kalman fit's real-world law.

        A posterior's paths each take one of its draws. Other fits' take the estimate.

        Parameters
        ----------
        steps : int, default 12
            How many of the panel's usual gaps ahead.
        paths : int, default 1
            How many paths.
        maturities : float or sequence of float, optional
            In years. By default the panel's.
        seed : int, optional
            By default a fresh one, which the result records.

        Returns
        -------
        CurveSimulation
            The yields, the short rate and the factors along each path.
        """
        return CurveSimulation(**vars(simulate_curves(self, steps, paths, maturities, seed)))

    def term_premium(self, maturities: Any = None, *, level: float = 0.95) -> TermPremium:
        """Split each date's fitted yields into expected short rates and a term premium.

        The premium at maturity T is ``y(T) - E[integral of r from 0 to T] / T``, under the real-world law and
        given the filtered factors. It includes convexity.

        Parameters
        ----------
        maturities : float or sequence of float, optional
            In years. By default 2, 5 and 10, or the panel's longest where that is shorter.
        level : float, default 0.95
            The coverage of the band, which is for the uncertainty of the parameters.

        Returns
        -------
        TermPremium
            The split by date and maturity.
        """
        decomposition = decompose(self, maturities, level)
        issue(decomposition.caveats)
        return TermPremium(decomposition)

    def update(self, data: Panel, refit: bool = False, *, progress: bool | None = None) -> "CurveFit":
        """Give the same parameters on a longer history, or a refit that starts from them.

        Without `refit`, the estimates and their intervals stay, and the states take in the new curves. Curves
        that were fitted date by date are fitted anew either way. The fit keeps its maturities.

        Parameters
        ----------
        data : YieldPanel, DataFrame, str or path
            The longer history, or its latest part. What has not been read yet is read as the fit's own data
            were, from their first date on.
        refit : bool, default False
            Estimate the parameters again, by the same method and options.
        progress : bool, optional
            Whether to show progress. By default it is shown in a terminal or a notebook.

        Returns
        -------
        CurveFit
            A new fit. This one does not change.

        Warns
        -----
        DataWarning
            If the data revise earlier values. The new fit's `warnings` keep the same sentences.

        Examples
        --------
        >>> import ratefit as rf
        >>> fit = rf.fit_curve(rf.read_yields("us-treasury", start=2002, end=2006), "vasicek", "mle")
        >>> later = fit.update(rf.read_yields("us-treasury", start=2002, end=2007))
        >>> later.nobs - fit.nobs, later.params == fit.params
        (12, True)
        """
        panel, refit = as_panel(read_like(self.panel, data, {})), switch("refit", refit)
        with showing(progress) as show:
            return CurveFit(**vars(update_curves(self, panel, refit, show)))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the fit and its yields as JSON, which `ratefit.load` opens.

        Parameters
        ----------
        path : str or path
            The file. A posterior's draws go in a NetCDF file beside it.

        Returns
        -------
        Path
            The JSON file.
        """
        return save_fit(self, path)


def _refuse_option(unknown: Mapping[str, Any], call: Mapping[str, Any]) -> None:
    choose_method(call["model"], call["method"], given(**unknown))


@explains_unknown(_refuse_option)
def fit_curve(
    yields: Panel,
    model: str = "nelson-siegel",
    method: str | None = None,
    *,
    date: Any = None,
    seed: int = 0,
    progress: bool | None = None,
    weights: Sequence[float] | None = None,
    constraints: str | Sequence[str] | None = None,
    decay_bounds: float | Sequence[float] | None = None,
    bounds: Mapping[str, Any] | None = None,
    noise: str | None = None,
    starts: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
    fix: Mapping[str, Any] | None = None,
    errors: str | None = None,
    priors: Mapping[str, Any] | None = None,
    pymc_model: Any = None,
) -> CurveFit:
    """Fit a yield curve to every date of a panel, or one model to the whole panel.

    Parameters
    ----------
    yields : YieldPanel, DataFrame, str or path
        From `read_yields`, or anything that it reads without options.
    model : str, default "nelson-siegel"
        For each date alone, ``nelson-siegel``, ``svensson``, ``vasicek`` or ``cir``. A model of factors:
        ``gaussian2``, ``gaussian3``, ``dynamic-nelson-siegel`` or ``arbitrage-free-nelson-siegel``. Or a
        potential model, such as ``potential-chain[:STATES[:reversible]]`` or ``potential-cosh``.
    method : str, optional
        By default ``mle`` for a model of factors, and otherwise ``least-squares``. ``vasicek`` and the models
        of factors take ``mle``, ``em`` and ``bayes``; potential models ``mle``, ``bayes`` and ``first-day``.
    date : str or date, optional
        Fit only this date, or the last within this month or year.
    seed : int, default 0
        For the search's starts and the sampler.
    progress : bool, optional
        Show progress. By default, in a terminal or a notebook.
    weights : sequence of float, optional
        For fits by date, one for each maturity's squared error.
    constraints : str or sequence of str, optional
        For ``nelson-siegel`` and ``svensson``, any of ``positive-level``, ``short-end-equal``,
        ``short-end-below`` and ``negative-curvature``.
    decay_bounds : float or pair of float, optional
        For Nelson and Siegel's models, the decay times' range in years, by default (0.05, 30). One number
        holds the decay time there.
    bounds : mapping, optional
        For ``vasicek`` and ``cir`` by date, a lower and an upper end for any of ``kappa``, ``theta``,
        ``sigma`` and ``rate``. None keeps the usual end, and one number holds the parameter. ``vasicek`` also
        has ``spread``, the yield at infinite maturity less the short rate.
    noise : str, optional
        For a model of factors, whether the yields' errors have one sd, ``common``, or one each,
        ``by-maturity``. By default the first, except for ``dynamic-nelson-siegel``.
    starts : int, optional
        Where the dates share their parameters, the search's starts: by default 2 for ``vasicek``, 4 for a
        model of factors and 6 for a potential model.
    draws, tune, chains : int, optional
        For ``bayes``: the draws and tuning draws in each chain, and the chains. By default 1000, 500 and 4.
    target_accept : float, optional
        For ``bayes``, the acceptance rate to tune for. By default 0.9.
    fix : mapping, optional
        Where the dates share their parameters, any of `params` to hold, such as ``{"kappa1": 0.01}``. An
        array may have None for entries that stay free. With everything fixed, the likelihood is evaluated.
    errors : str, optional
        For ``mle`` and ``em``, the standard errors: ``sandwich``, ``hessian`` or ``hac``, which allows for
        errors that persist. By default ``hac`` for a model of factors, and otherwise ``sandwich``.
    priors : mapping, optional
        For ``bayes``, priors to replace, such as ``{"noise": {"dist": "HalfNormal", "sigma": 0.001}}``.
    pymc_model : pymc.Model, optional
        For ``bayes``, a model from `pymc_model` that you have extended.

    Returns
    -------
    CurveFit
        The parameters, the fitted curves and their errors.

    Examples
    --------
    >>> import ratefit as rf
    >>> panel = rf.read_yields("us-treasury", start=1994, end=2007, quote="par")
    >>> fit = rf.fit_curve(panel, "gaussian3")
    >>> list(fit.states)
    ['level', 'slope', 'curvature']
    >>> fit.rmse_bp < 15
    True
    """
    options = given(weights=weights, constraints=constraints, decay_bounds=decay_bounds, bounds=bounds)
    options |= given(
        noise=noise, starts=starts, draws=draws, tune=tune, chains=chains, target_accept=target_accept
    )
    options |= given(fix=fix, errors=errors, priors=priors, pymc_model=pymc_model)
    panel, seed = as_panel(yields), whole_number("seed", seed, 0)
    if date is not None:
        panel = some_dates(panel, np.array([last_row_in(panel, date)]))
    with showing(progress) as show:
        return CurveFit(**vars(estimate_curves(panel, model, method, options, seed, show)))


def backtest_curve(
    yields: Panel, steps: int = 1, *, window: int | None = None, progress: bool | None = None
) -> CurveBacktest:
    """Score the models' forecasts of the curve against no change, each from what was known at the time.

    Parameters
    ----------
    yields : YieldPanel, DataFrame, str or path
        From `read_yields`, or anything that it reads without options.
    steps : int, default 1
        How many dates ahead to forecast.
    window : int, optional
        The dates before the first forecast. By default a quarter of them, up to 1000. The models of factors
        take part if it is 40 or more.
    progress : bool, optional
        Show progress. By default, in a terminal or a notebook.

    Returns
    -------
    CurveBacktest
        Each forecaster's errors, and the coverage of its bands.

    Examples
    --------
    >>> import ratefit as rf
    >>> backtest = rf.backtest_curve(rf.read_yields("us-treasury", start=2019, end=2021))
    >>> float(backtest.to_pandas().loc["no-change", "ratio"])
    1.0
    """
    panel = as_panel(yields)
    with showing(progress) as show:
        backtest = CurveBacktest(backtest_panel(panel, steps, window, show))
    issue(scoreboard_of(backtest).caveats)
    return backtest


def curve_report(
    results: CurveFit | CurveBacktest | Sequence[CurveFit | CurveForecast | TermPremium | CurveBacktest],
    out: str | os.PathLike[str],
    *,
    title: str | None = None,
    progress: bool | None = None,
) -> Path:
    """Write a report of curve fits, their forecasts and term premiums, and backtests.

    Parameters
    ----------
    results : CurveFit, CurveBacktest or sequence
        A list may also hold results of `CurveFit.forecast` and `CurveFit.term_premium`.
    out : str or path
        The folder to write.
    title : str, optional
        By default "Yield curves".
    progress : bool, optional
        Show progress. By default, in a terminal or a notebook.

    Returns
    -------
    Path
        The report's ``index.html``.

    Examples
    --------
    >>> import ratefit as rf
    >>> rf.curve_report(rf.fit_curve("us-treasury", date="2004-03"), "curves").name
    'index.html'
    """
    from ratefit.reports.rendering.document import write_document
    from ratefit.reports.sections.curves import curve_sections

    parts = list(results) if isinstance(results, Sequence) else [results]
    fits = [part for part in parts if isinstance(part, CurveFit)]
    forecasts = [part for part in parts if isinstance(part, CurveForecast)]
    premiums = [part for part in parts if isinstance(part, TermPremium)]
    backtests = [part for part in parts if isinstance(part, CurveBacktest)]
    panels = [fit.panel for fit in fits] + [scoreboard_of(backtest).panel for backtest in backtests]
    if not panels or len(fits) + len(forecasts) + len(premiums) + len(backtests) < len(parts):
        raise ModelError(
            "A curve report takes results of fit_curve or backtest_curve, and their forecasts and "
            "term premiums."
        )
    record = {
        "fits": [fit.to_dict() for fit in fits],
        "forecasts": [forecast.to_dict() for forecast in forecasts],
        "term_premiums": [premium.to_dict() for premium in premiums],
        "backtests": [backtest.to_dict() for backtest in backtests],
    }
    subtitle = "; ".join(dict.fromkeys(map(fit_tables.panel_line, panels)))
    with showing(progress) as show:
        sections = curve_sections(fits, forecasts, premiums, backtests)
        write_document(Path(out), title or "Yield curves", subtitle, sections, record, show)
    return Path(out) / "index.html"


def as_panel(yields: Any) -> YieldPanel:
    """A panel of yields as it is, or else as `read_yields` reads it without options."""
    return refuse_forwards(yields if isinstance(yields, YieldPanel) else read_yields(yields))
