"""Describing a series, fitting a model to it, and keeping the fit."""

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

import ratefit
from ratefit.data.future_regressors import FutureRegressors
from ratefit.data.panel import YieldPanel
from ratefit.data.read import read_rates
from ratefit.data.regressors import Regressors
from ratefit.data.series import RateSeries
from ratefit.estimation.bayes.estimator import pymc_model_of
from ratefit.estimation.describe import Statistics
from ratefit.estimation.forecasting.forecast import PATHS, QUANTILES, make_forecast
from ratefit.estimation.methods import estimate, find_method
from ratefit.estimation.options import switch
from ratefit.estimation.problem.regressors import future_after, with_given_regressors
from ratefit.estimation.problem.series import SeriesProblem
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import MODEL_OPTIONS
from ratefit.estimation.results.result import Result
from ratefit.estimation.results.simulation import simulate_from
from ratefit.estimation.storage.store import load_fit, save_fit
from ratefit.keywords import explains_unknown, given
from ratefit.models.errors import ModelError
from ratefit.models.registry import AUTO, find_model, is_auto
from ratefit.online import OnlineFilter
from ratefit.progress import showing
from ratefit.reports.tables.summary import Summary, summarize_fit, summarize_statistics
from ratefit.results import Plotted
from ratefit.simulations import Simulation

#: A series that has been read, or anything that `read_rates` reads without options.
Rates: TypeAlias = RateSeries | str | os.PathLike[str] | pd.Series | pd.DataFrame


class Fit(Plotted, Result):
    """A fitted model, from `fit` or `load`.

    It is immutable, and has the same members whatever the model and the estimator. Rates are decimals a
    year, time is in years, and regimes count from 1 in order of volatility. Every table is a fresh copy.
    `plot` draws the rates in their regimes or, with one regime, the residuals.

    Attributes
    ----------
    warnings : tuple of str
        Reasons to doubt the result, in sentences.

    Examples
    --------
    >>> import ratefit as rf
    >>> fit = rf.fit(rf.read_rates("us-tbill", start="1954", end="2007"), "vasicek")
    >>> fit.model, fit.method, fit.nobs
    ('vasicek', 'mle', 647)
    """

    __repr__ = Result.__repr__

    def _draw(self, ax: Any) -> Any:
        return (ratefit.plot.regimes if self.regimes > 1 else ratefit.plot.residuals)(self, ax=ax)

    def summary(self, *, intervals: str = "auto", resamples: int | None = None) -> Summary:
        """Lay out the estimates, the scores and the warnings for reading.

        Parameters
        ----------
        intervals : str, default "auto"
            ``auto``, ``wald`` or ``bootstrap``, as in `estimates`.
        resamples : int, optional
            The series of the bootstrap; by default 399.

        Returns
        -------
        Summary
            Prints as text and shows as HTML in a notebook. It also has `to_markdown` and `to_latex`.
        """
        return summarize_fit(self, intervals, resamples)

    def forecast(
        self,
        steps: int = 12,
        *,
        quantiles: Sequence[float] = QUANTILES,
        threshold: float | None = None,
        paths: int = PATHS,
        future_regressors: FutureRegressors | None = None,
        seed: int = 0,
        parameter_uncertainty: bool = False,
    ) -> pd.DataFrame:
        """Forecast the distribution of the rate at each step after the data.

        A posterior's forecast carries its uncertainty about the parameters.

        Parameters
        ----------
        steps : int, default 12
            Periods ahead, at the frequency of the data.
        quantiles : sequence of float, optional
            Probabilities between 0 and 1. By default the median and the 50%, 80% and 95% bands.
        threshold : float, optional
            A decimal rate. It adds `prob_above`, the chance of being above it at that step, and
            `prob_crossed`, the chance of having reached it by then.
        paths : int, default 50000
            Simulated paths behind the quantiles. The mean and sd are exact where the model allows.
        future_regressors : mapping, DataFrame, Series, str or path, optional
            For a fit with regressors, their values at each step: numbers or lists by name, a pandas object
            or a file, or ``"last"`` to hold each at its last value.
        seed : int, default 0
            Seed of the paths.
        parameter_uncertainty : bool, default False
            Give each path its own draw of the parameters, as a posterior always does. That widens the bands,
            and takes the upward bias out of kappa.

        Returns
        -------
        DataFrame
            A row for each step, with `date`, `years`, `mean`, `sd`, the quantiles (`2.5%` and so on) and
            the regime probabilities. Its `attrs` record the seed, the paths and the warnings, and in
            `meaningless_from` the step at which the `mean`, `sd` or `bands` leave any plausible rate.

        Examples
        --------
        >>> import ratefit as rf
        >>> fit = rf.fit(rf.read_rates("us-tbill", start="1954", end="2007"))
        >>> table = fit.forecast(12, quantiles=[0.05, 0.95])
        >>> list(table.columns)
        ['date', 'years', 'mean', 'sd', '5%', '95%']
        """
        forecast = make_forecast(
            self, steps, quantiles, threshold, paths, seed, future_regressors, parameter_uncertainty
        )
        forecast.table.attrs = forecast.settings
        return forecast.table

    def simulate(
        self,
        steps: int,
        paths: int = 1,
        *,
        future_regressors: FutureRegressors | None = None,
        seed: int | None = None,
    ) -> Simulation:
        """Simulate paths onwards from the last rate and its regime probabilities.

        Each path of a posterior has its own draw of the parameters.

        Parameters
        ----------
        steps : int
            Periods ahead, at the frequency of the data.
        paths : int, default 1
            The number of paths.
        future_regressors : mapping, DataFrame, Series, str or path, optional
            For a fit with regressors, their values at each step: numbers or lists by name, a pandas object
            or a file, or ``"last"`` to hold each at its last value.
        seed : int, optional
            By default a fresh one, which the result records.

        Returns
        -------
        Simulation
            `rates` and `regimes`, with steps in rows and paths in columns, and `seed`.
        """
        future_of = partial(future_after, self.rates, self._solution.model, given=future_regressors)
        return Simulation(**vars(simulate_from(self._solution.origin, future_of, steps, paths, seed)))

    def online(self) -> OnlineFilter:
        """Start a filter that takes new rates one at a time, without the history.

        Returns
        -------
        OnlineFilter
            Its `update` takes rates, and its `reestimate` moves the estimates. The fit does not change.
        """
        return OnlineFilter(self._solution.problem, self._solution.point)

    def update(
        self,
        data: Rates,
        refit: bool = False,
        *,
        regressors: Regressors | None = None,
        progress: bool | None = None,
    ) -> "Fit":
        """Give the same parameters on a longer history, or a refit that starts from them.

        Without `refit`, the estimates and their intervals stay, and the likelihood, the regime probabilities
        and the forecasts take in the new rates.

        Parameters
        ----------
        data : RateSeries, str, path, Series or DataFrame
            The longer history, or its latest part. What has not been read yet is read as the fit's own data
            were, from their first date on.
        refit : bool, default False
            Estimate the parameters again, by the same method and options.
        regressors : str, sequence, Series or DataFrame, optional
            The values of the fit's regressors of both kinds, unless they are columns of the same table.
        progress : bool, optional
            Whether to show progress. By default it is shown in a terminal or a notebook.

        Returns
        -------
        Fit
            A new fit. This one does not change.

        Warns
        -----
        DataWarning
            If the data revise earlier values. The new fit's `warnings` keep the same sentences.

        Examples
        --------
        >>> import ratefit as rf
        >>> fit = rf.fit(rf.read_rates("us-tbill", start="1954", end="2007"))
        >>> later = fit.update(rf.read_rates("us-tbill", start="1954", end="2008"))
        >>> later.nobs - fit.nobs, later.params.equals(fit.params)
        (12, True)
        """
        from ratefit.data.updating import read_like
        from ratefit.estimation.updating import update_series

        rates, refit = read_like(self.rates, data, {}), switch("refit", refit)
        with showing(progress) as show:
            return Fit._from(update_series(self, rates, regressors, refit, show))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the fit as JSON, with the rates in it, for `load` to open.

        Parameters
        ----------
        path : str or path
            The file to write. A posterior's draws go to a NetCDF file beside it.

        Returns
        -------
        Path
            The JSON file.
        """
        return save_fit(self, path)


class Description(Plotted, Statistics):
    """Summary statistics of a series, from `describe`.

    It prints as tables, `to_pandas` has the numbers, and `plot` draws the rates and their changes.

    Attributes
    ----------
    rates : RateSeries
        The series described.
    """

    _summarize = summarize_statistics

    def _draw(self, ax: Any) -> Any:
        return ratefit.plot.series(self.rates, ax=ax)


def as_series(rates: Rates) -> RateSeries:
    return rates if isinstance(rates, RateSeries) else read_rates(rates)


def describe(rates: Rates) -> Description:
    """Summarise a series of rates, and regress each rate on the one before.

    The regression is ``r' = intercept + slope r + e``, by least squares on the one-period steps.

    Parameters
    ----------
    rates : RateSeries, str, path, Series or DataFrame
        The history: from `read_rates`, or anything that it reads without options.

    Returns
    -------
    Description
        Prints as tables; its `to_dict` has the numbers.

    Examples
    --------
    >>> import ratefit as rf
    >>> numbers = rf.describe(rf.read_rates("us-tbill", start="1954", end="2007")).to_dict()
    >>> numbers["nobs"], round(numbers["ar1"]["slope"], 2)
    (648, 0.99)
    """
    return Description(as_series(rates))


def refuse_beside_auto(**options: Any) -> None:
    for name in given(**options):
        raise ModelError(
            f"{name} does not go with {AUTO}, which chooses the whole model. Run select, and give {name} "
            "with the model that it recommends."
        )


def _chosen(
    rates: RateSeries, method: str, seed: int, progress: Progress, options: Mapping[str, Any]
) -> tuple[str, dict[str, Any]]:
    """The name of the best description of the rates, and the options to fit it with."""
    from ratefit.estimation.selection.recommendation import best_description

    takes = {*MODEL_OPTIONS, *find_method(method).options}
    recipe = best_description(rates, seed, progress)
    own = {name: value for name, value in recipe.options.items() if name in takes}
    return recipe.model.name, own | {
        name: value for name, value in options.items() if name not in MODEL_OPTIONS
    }


def _refuse_option(unknown: Mapping[str, Any], call: Mapping[str, Any]) -> None:
    takes = ", ".join(find_method(call["method"]).options)
    raise ModelError(f"{call['method']} has no option {next(iter(unknown))!r}. It takes {takes}.")


@explains_unknown(_refuse_option)
def fit(
    rates: Rates,
    model: str = "vasicek",
    method: str = "mle",
    *,
    fix: Mapping[str, Any] | None = None,
    shift: float = 0.0,
    density: str | None = None,
    transitions: str = "discrete",
    stationary: bool = False,
    regressors: Regressors | None = None,
    transition_regressors: Regressors | None = None,
    seed: int = 0,
    progress: bool | None = None,
    errors: str | None = None,
    starts: int | None = None,
    lags: int | None = None,
    replications: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
    priors: Mapping[str, Any] | None = None,
    pymc_model: Any = None,
) -> Fit:
    """Fit a model to a series of rates.

    The default model is Vasicek's, ``dr = kappa (theta - r) dt + sigma dW``. With regimes, its parameters
    switch with a hidden Markov chain. The log-likelihood is of the decimal rates given the first, with
    every constant, so that any two models of one series can be compared.

    Parameters
    ----------
    rates : RateSeries, str, path, Series or DataFrame
        The history: from `read_rates`, or anything that it reads without options.
    model : str, default "vasicek"
        ``NAME[+EXTENSION...][:REGIMES[:PARTS]]``, such as ``cir``, ``vasicek+floor+ar1+t`` or
        ``vasicek:3:level+volatility``. The command ``ratefit models`` lists the names and the extensions.
        ``auto`` is the model that `select` recommends for the history.
    method : str, default "mle"
        The estimator: ``mle``, ``em``, ``bayes``, ``ols``, ``euler``, ``gmm`` or ``bias-corrected``.
    fix : mapping, optional
        Parameters to hold, by name. With regimes a number is shared, and a list may have None for those
        that stay free, as may the matrix of a ``transition`` or ``generator``. ``first_regime`` chooses the
        regime of the first step. With everything fixed, the likelihood is just evaluated.
    shift : float, default 0
        Fit a positive model to the rate plus this, a decimal. Other models ignore it.
    density : str, optional
        ``expansion``, ``shoji-ozaki`` or ``euler``, in place of the model's best transition density.
    transitions : {"discrete", "continuous"}, default "discrete"
        Whether the regimes' chain is estimated as one period's matrix, or as a generator in continuous time.
    stationary : bool, default False
        Keep each regime's half-life within the span of the sample, and any recursion of the variance stable.
        ``diagnostics["stationary_cost"]`` is the log-likelihood that this gives up.
    regressors : str, sequence, Series or DataFrame, optional
        Other series in the mean of each step, in their own units: columns of the rates' table by name, or
        pandas objects, which are matched by date. A date's value enters the step that ends on it. Each adds
        a parameter ``coef_NAME``, which switches with ``level``.
    transition_regressors : str, sequence, Series or DataFrame, optional
        The same, for the logits of the moves between regimes, where ``"rate"`` names the last rate. Each
        adds a matrix ``logit_NAME``.
    seed : int, default 0
        Seed of the search's starts and of the sampler.
    progress : bool, optional
        Whether to show progress. By default it is shown in a terminal or a notebook.
    errors : str, optional
        Standard errors: ``sandwich``, the default; ``hessian``; or ``hac``, which allows for autocorrelated
        scores, as monthly averages have. Not for ``bayes`` or ``gmm``.
    starts : int, optional
        For ``mle``, ``em``, ``euler`` and ``bayes``: starts of the search. By default 40 for each regime
        beyond the first.
    lags : int, optional
        For ``gmm``: lags of the HAC weights. By default Newey and West's rule.
    replications : int, optional
        For ``bias-corrected``: simulated series for each trial kappa. By default 200.
    draws : int, optional
        For ``bayes``: draws kept in each chain. By default 1000.
    tune : int, optional
        For ``bayes``: tuning draws in each chain. By default 500.
    chains : int, optional
        For ``bayes``: the number of chains. By default 4.
    target_accept : float, optional
        For ``bayes``: the acceptance rate to tune for. By default 0.9.
    priors : mapping, optional
        For ``bayes``: priors to replace, such as ``{"rho": {"dist": "Normal", "mu": 1, "sigma": 0.05}}``.
    pymc_model : pymc.Model, optional
        For ``bayes``: a model from `pymc_model` that you have extended.

    Returns
    -------
    Fit
        The estimates, their uncertainty and the diagnostics, with methods to forecast, simulate and save.

    Raises
    ------
    DataError
        If the rates cannot be read.
    ModelError
        If the model, the method and the options do not go together, or do not suit the rates.

    Warns
    -----
    FitWarning
        For each reason to doubt the result. `Fit.warnings` keeps the same sentences.

    See Also
    --------
    select : Search the models, and recommend one for each purpose.
    compare : Fit several models and rank them.

    Examples
    --------
    >>> import ratefit as rf
    >>> rates = rf.read_rates("us-tbill", start="1954", end="2007")
    >>> fit = rf.fit(rates, "vasicek")
    >>> fit.params.round(3).to_dict()
    {'kappa': 0.17, 'theta': 0.054, 'sigma': 0.016}
    >>> two = rf.fit(rates, "vasicek:2", "em")
    >>> two.bic < fit.bic
    True
    """
    series = as_series(rates)
    options = given(
        transitions=transitions,
        stationary=stationary,
        regressors=regressors,
        transition_regressors=transition_regressors,
        errors=errors,
        starts=starts,
        lags=lags,
        replications=replications,
        draws=draws,
        tune=tune,
        chains=chains,
        target_accept=target_accept,
        priors=priors,
        pymc_model=pymc_model,
    )
    with showing(progress) as show:
        if is_auto(model):
            refuse_beside_auto(
                fix=fix,
                shift=shift or None,
                density=density,
                transitions=None if transitions == "discrete" else transitions,
                stationary=stationary or None,
                regressors=regressors,
                transition_regressors=transition_regressors,
            )
            model, options = _chosen(series, method, seed, show, options)
        result = estimate(
            series, model, method, fix=fix, shift=shift, density=density, seed=seed, progress=show, **options
        )
    return Fit._from(result)


def load(path: str | os.PathLike[str]) -> Fit | Any:
    """Open a fit that `Fit.save`, `CurveFit.save` or the ``--save`` of a command wrote.

    Parameters
    ----------
    path : str or path
        The JSON file. A posterior's NetCDF file must be beside it.

    Returns
    -------
    Fit or CurveFit
        The fit as it was saved, with its data and warnings.

    Raises
    ------
    ModelError
        If the file is not a saved fit, or is damaged.

    Examples
    --------
    >>> import ratefit as rf
    >>> path = rf.fit("us-tbill", "vasicek").save("fit.json")
    >>> rf.load(path).model
    'vasicek'
    """
    loaded = load_fit(path)
    return Fit._from(loaded) if isinstance(loaded, Result) else ratefit.CurveFit(**vars(loaded))


def pymc_model(
    rates: Rates | YieldPanel,
    model: str = "vasicek",
    *,
    priors: Mapping[str, Any] | None = None,
    fix: Mapping[str, Any] | None = None,
    shift: float = 0.0,
    density: str | None = None,
    transitions: str = "discrete",
    stationary: bool = False,
    regressors: Regressors | None = None,
    transition_regressors: Regressors | None = None,
    noise: str | None = None,
    decay_bounds: float | Sequence[float] | None = None,
) -> Any:
    """Build the PyMC model behind the ``bayes`` estimator.

    Extend it, then sample it yourself or give it to `fit` or `fit_curve` as `pymc_model`.

    Parameters
    ----------
    rates : RateSeries, YieldPanel, str, path, Series or DataFrame
        The history: from `read_rates` or `read_yields`, or anything that they read without options.
    model : str, default "vasicek"
        The model's name, as in `fit` or, for a panel, in `fit_curve`.
    priors : mapping, optional
        Priors to replace, such as ``{"rho": {"dist": "Normal", "mu": 1, "sigma": 0.05}}``.
    fix : mapping, optional
        Parameters to hold, by name.
    shift : float, default 0
        Model the rate plus this, a decimal, if the model needs positive rates.
    density : str, optional
        ``expansion``, ``shoji-ozaki`` or ``euler``, in place of the model's best transition density.
    transitions : {"discrete", "continuous"}, default "discrete"
        Whether the regimes' chain has one period's matrix as its variable, or jump rates.
    stationary : bool, default False
        Truncate the priors as `fit` limits its estimates.
    regressors : str, sequence, Series or DataFrame, optional
        Other series in the mean of each step, as for `fit`.
    transition_regressors : str, sequence, Series or DataFrame, optional
        Other series in the logits of the moves between regimes, as for `fit`.
    noise : str, optional
        For a model of factors, ``common`` or ``by-maturity``, as for `fit_curve`.
    decay_bounds : float or pair of float, optional
        For Nelson and Siegel's models, the decay time's range, as for `fit_curve`.

    Returns
    -------
    pymc.Model
        The priors and the likelihood, with any regimes summed out.

    Examples
    --------
    >>> import ratefit as rf
    >>> model = rf.pymc_model("us-tbill", "vasicek")
    >>> "rho" in model.named_vars
    True
    """
    # Here, so that a fit of one series does not wait for the models of the curve to be imported.
    from ratefit.curves import as_panel
    from ratefit.estimation.curve_methods import as_needed, choose_method, panel_problem
    from ratefit.models.panels.registry import is_curve_model

    of_curves = given(noise=noise, decay_bounds=decay_bounds)
    of_series = given(
        shift=shift or None, density=density, stationary=stationary or None, regressors=regressors
    )
    of_series |= given(transitions=None if transitions == "discrete" else transitions)
    of_series |= given(transition_regressors=transition_regressors)
    if isinstance(rates, YieldPanel) or is_curve_model(model):
        options = of_series | of_curves | given(fix=fix)
        panel, method = as_needed(as_panel(rates), model), choose_method(model, "bayes", options)
        return pymc_model_of(panel_problem(panel, model, method, options), priors, started=True)
    for name in of_curves:
        raise ModelError(
            f"{name} is for models of a panel of yields, and {model} is fitted to one series here."
        )
    found = find_model(model, shift=shift, density=density)
    found = found.with_options(transitions=transitions, stationary=stationary)
    series, found = with_given_regressors(as_series(rates), found, regressors, transition_regressors)
    return pymc_model_of(SeriesProblem(series, found, fix), priors, started=True)
