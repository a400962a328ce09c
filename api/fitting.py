"""Describing a series, fitting a model to it, and keeping the fit."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from ratefit.data.read import read_rates
from ratefit.data.series import RateSeries
from ratefit.estimation.bayes.estimator import pymc_model_of
from ratefit.estimation.describe import Statistics
from ratefit.estimation.forecasting.forecast import PATHS, QUANTILES, make_forecast
from ratefit.estimation.methods import estimate
from ratefit.estimation.problem.problem import Problem
from ratefit.estimation.results.result import Result
from ratefit.estimation.results.storage import load_result, save_result
from ratefit.models.registry import find_model
from ratefit.progress import showing
from ratefit.reports.tables.summary import Summarized, Summary, summarize_fit, summarize_statistics

#: A series that has been read, or anything that `read_rates` reads without options.
Rates: TypeAlias = RateSeries | str | os.PathLike[str] | pd.Series | pd.DataFrame


class Fit(Result):
    """A fitted model, from `fit` or `load`. It is immutable, and the same for every estimator."""

    def summary(self) -> Summary:
        """The estimates, the scores and the warnings, for printing or a notebook."""
        return summarize_fit(self)

    def forecast(
        self,
        steps: int = 12,
        *,
        quantiles: Sequence[float] = QUANTILES,
        threshold: float | None = None,
        paths: int = PATHS,
        seed: int = 0,
    ) -> pd.DataFrame:
        """The mean, sd, quantiles and regime probabilities at each step after the data.

        With a `threshold`, a decimal rate, `prob_above` is the chance of being above it at that step and
        `prob_crossed` of having reached it by then. A posterior's forecast carries its uncertainty about the
        parameters. The table's `attrs` record the seed, the paths and the warnings.
        """
        found = make_forecast(self, steps, quantiles, threshold, paths, seed)
        found.table.attrs = found.settings
        return found.table

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write JSON, with the rates in it. A posterior's draws go to a NetCDF file beside it."""
        return save_result(self, path)

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


class Description(Summarized, Statistics):
    """Summary statistics. It prints as tables, and `to_dict` has the numbers."""

    def summary(self) -> Summary:
        return summarize_statistics(self)


def as_series(rates: Rates) -> RateSeries:
    return rates if isinstance(rates, RateSeries) else read_rates(rates)


def describe(rates: Rates) -> Description:
    """Summary statistics of the rates, and the regression of each on the one before."""
    return Description(as_series(rates))


def fit(
    rates: Rates,
    model: str = "vasicek",
    method: str = "mle",
    *,
    fix: Mapping[str, Any] | None = None,
    shift: float = 0.0,
    density: str | None = None,
    seed: int = 0,
    progress: bool | None = None,
    **options: Any,
) -> Fit:
    """Fit a model to a series of rates.

    Args:
        rates: From `read_rates`, or anything that it reads without options.
        model: `NAME[:REGIMES[:PARTS]]`, such as `cir`, `vasicek:2` or `vasicek:3:level+volatility`.
        method: `mle`, `em`, `bayes`, `ols`, `euler`, `gmm` or `bias-corrected`.
        fix: Parameters to hold, by name. With regimes a number is shared, and a list may have None for
            those that stay free. With everything fixed, the likelihood is just evaluated.
        shift: Fit a positive model to the rate plus this, a decimal. Other models ignore it.
        density: `expansion`, `shoji-ozaki` or `euler`, in place of the model's best.
        seed: For the search's starts and the sampler.
        progress: By default, shown in a terminal or a notebook.
        **options: The estimator's own.
            `errors` (all but `bayes` and `gmm`): `sandwich`, the default, or `hessian`.
            `starts` (`mle`, `em`, `euler`): 40 for each regime beyond the first.
            `lags` (`gmm`): of the HAC weights; by default Newey and West's rule.
            `replications` (`bias-corrected`): 200 simulated series for each trial kappa.
            `draws`, `tune`, `chains`, `target_accept` (`bayes`): 1000, 500, 4 and 0.9.
            `priors` (`bayes`): overrides, such as `{"rho": {"dist": "Normal", "mu": 1, "sigma": 0.05}}`.
            `pymc_model` (`bayes`): a model from `pymc_model` that you have extended.
    """
    series = as_series(rates)
    with showing(progress) as show:
        found = estimate(
            series, model, method, fix=fix, shift=shift, density=density, seed=seed, progress=show, **options
        )
    return Fit._from(found)


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `Fit.save` or `ratefit fit --save` wrote."""
    return Fit._from(load_result(path))


def pymc_model(
    rates: Rates,
    model: str = "vasicek",
    *,
    priors: Mapping[str, Any] | None = None,
    fix: Mapping[str, Any] | None = None,
    shift: float = 0.0,
    density: str | None = None,
) -> Any:
    """The PyMC model behind `bayes`. Extend it, then sample it or give it to `fit` as `pymc_model`."""
    return pymc_model_of(
        Problem(as_series(rates), find_model(model, shift=shift, density=density), fix), priors
    )
