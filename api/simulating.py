"""Series drawn from known parameters: scenario paths, and studies of the estimators."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import ratefit
from ratefit.arguments import Folder, Names, warn_of, working
from ratefit.data.future_regressors import over_steps
from ratefit.estimation.problem.regressors import repeated, with_columns, with_given_values
from ratefit.estimation.problem.samples import period_of
from ratefit.estimation.problem.user_params import centred_at, origin_from_params, point_from_params
from ratefit.estimation.results.simulation import simulate_from
from ratefit.estimation.studies import study as studies
from ratefit.fitting import Fit
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.sample import Future
from ratefit.models.pricing.matched_names import unmatched_name
from ratefit.models.regimes.model import RegimeModel
from ratefit.models.registry import find_model
from ratefit.reports.sections.study import summarize_study
from ratefit.results import Plotted, Tabulated
from ratefit.simulations import Simulation


class Study(Plotted, Tabulated, studies.Experiment):
    """Bias, RMSE, coverage, failures and time of some estimators, from `study`.

    It prints as tables; `table` has the accuracy, `runs` the failures, and `replications` every estimate.
    `plot` draws the accuracy by sample size, or the ranks of a calibration.
    """

    _summarize = summarize_study

    def _draw(self, ax: Any) -> Any:
        has_ranks = self._design.calibrates and self.table["rank_pvalue"].count()
        return (ratefit.plot.calibration if has_ranks else ratefit.plot.study)(self, ax=ax)


def simulate(
    model: str,
    params: Mapping[str, Any],
    steps: int,
    paths: int = 1,
    *,
    rate: float | None = None,
    regime: int | None = None,
    frequency: str = "monthly",
    shift: float = 0.0,
    regressors: Any = None,
    transition_regressors: Any = None,
    curve: Any = None,
    date: Any = None,
    risk_price: float | None = None,
    maturities: float | Sequence[float] | None = None,
    seed: int | None = None,
) -> Simulation:
    """Simulate paths of a model at given parameters.

    With a `curve`, a `risk_price`, `maturities` or a parameter that changes with time, the paths are
    risk-neutral, as those of `PricingModel.simulate` are. They then start from `rate`, or from the curve.

    Parameters
    ----------
    model : str
        The model's name, as in `fit`. With a curve, also ``hull-white`` and the others that `price` takes.
    params : mapping
        Every parameter, as `fix` takes them; with regimes, the `generator` or `transition` too.
    steps : int
        Periods ahead.
    paths : int, default 1
        The number of paths.
    rate : float, optional
        Where the paths start, a decimal. By default the long-run mean.
    regime : int, optional
        The regime of the first step. By default it is drawn from the chain's stationary law.
    frequency : str, default "monthly"
        The length of a step: ``daily``, ``weekly``, ``monthly``, ``quarterly`` or ``annual``.
    shift : float, default 0
        The parameters of a positive model describe the rate plus this.
    regressors : mapping, Series or DataFrame, optional
        Other series in the mean, with a value for each step. A number holds throughout.
    transition_regressors : str, sequence, mapping, Series or DataFrame, optional
        The same for the transitions, where ``"rate"`` is the last rate and needs no values.
    curve : mapping, Series, YieldPanel, CurveFit, DataFrame, str or path, optional
        Zero yields to match exactly, by a drift that depends on time.
    date : str or date, optional
        The date to take from a panel given as `curve`.
    risk_price : float, optional
        The market price of risk. Below zero, it raises the rate's drift.
    maturities : float or sequence of float, optional
        In years, of the zero yields to record at each step.
    seed : int, optional
        By default a fresh one, which the result records.

    Returns
    -------
    Simulation
        `rates` and `regimes`, with steps in rows and paths in columns, and `seed`. Risk-neutral paths have
        `discounts` and `yields` too.

    See Also
    --------
    Fit.simulate : Carry on from the end of a fit's data.

    Examples
    --------
    >>> import ratefit as rf
    >>> params = {"kappa": 0.2, "theta": 0.05, "sigma": 0.01}
    >>> rf.simulate("vasicek", params, steps=120, paths=3, seed=1).rates.shape
    (120, 3)
    """
    priced = curve, date, risk_price, maturities
    if any(each is not None for each in priced) or _needs_pricing_model(model, params):
        from ratefit.pricing import PricingModel

        if regressors is not None or transition_regressors is not None:
            raise ModelError(
                "Regressors have no risk-neutral law, so they do not go with a curve or its yields."
            )
        pricing = PricingModel(
            model,
            params,
            rate=rate,
            regime=regime,
            risk_price=risk_price,
            curve=curve,
            date=date,
            shift=shift,
        )
        return pricing.simulate(steps, paths, maturities=maturities, frequency=frequency, seed=seed)
    switching, given = with_given_values(find_model(model, shift=shift), regressors, transition_regressors)
    dt = period_of(frequency)

    def future_of(count: int) -> Future:
        values = {name: over_steps(name, each, count) for name, each in given.items()}
        return with_columns(Future.regular(count, dt), switching, values)

    switching = centred_at(switching, rate, future_of(1))
    origin = origin_from_params(switching, point_from_params(switching, params, dt), dt, rate, regime)
    return Simulation(**vars(simulate_from(origin, future_of, steps, paths, seed)))


def study(
    model: str | Fit,
    params: Mapping[str, Any] | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
    methods: Names | None = None,
    sizes: int | Sequence[int] | None = None,
    replications: int = studies.REPLICATIONS,
    rate: float | None = None,
    frequency: str | None = None,
    shift: float | None = None,
    regressors: Any = None,
    transition_regressors: Any = None,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Folder | None = None,
    progress: bool | None = None,
) -> Study:
    """Simulate many series from a known model, fit each, and measure the estimators.

    Parameters
    ----------
    model : str or Fit
        Its name; or a fit, whose estimates, length, first rate and frequency are then taken.
    params : mapping, optional
        The truth, as for `simulate`.
    priors : mapping, optional
        For ``bayes``. Without `params` the study is a simulation-based calibration, in which each
        replication draws its truth from them.
    methods : str or sequence of str, optional
        By default ``mle``, or ``bayes`` for a calibration. All are given the same series.
    sizes : int or sequence of int, optional
        The numbers of rates in a series. By default 120 and 600.
    replications : int, optional
        Series of each size.
    rate : float, optional
        Where each series starts. By default the long-run mean, or 0.05 for a calibration.
    frequency : str, optional
        The length of a step. By default ``monthly``.
    shift : float, optional
        The parameters of a positive model describe the rate plus this.
    regressors : mapping, Series or DataFrame, optional
        Other series in the mean, with a value for each step. They begin again in a longer series.
    transition_regressors : str, sequence, mapping, Series or DataFrame, optional
        The same for the transitions, where ``"rate"`` is the last rate and needs no values.
    options : mapping, optional
        Keywords of `fit`, such as `fix` or `draws`. Each goes to the estimators that take it.
    seed : int, default 0
        Seed of the series and the fits.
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
    Study
        Bias, RMSE and coverage with their Monte Carlo errors, and every estimate.

    Examples
    --------
    >>> import ratefit as rf
    >>> truth = {"kappa": 0.2, "theta": 0.05, "sigma": 0.01}
    >>> result = rf.study("vasicek", truth, sizes=120, replications=10, workers=1)
    >>> bool(result.table.loc[(120, "mle", "kappa"), "bias"] > 0)  # short samples overstate the speed
    True
    """
    options = options if priors is None else {**(options or {}), "priors": priors}
    design = {
        "methods": methods,
        "sizes": sizes,
        "replications": replications,
        "rate": rate,
        "options": options,
    }
    own = params, frequency, shift, regressors, transition_regressors
    if isinstance(model, Fit) and any(each is not None for each in own):
        raise ModelError(
            "A fit has its own params, frequency, shift and regressors. To change them, name the model."
        )
    with working(workers, scheduler, checkpoint, progress) as show:
        if isinstance(model, Fit):
            experiment = studies.study_fit(model, seed, show, **design)
        else:
            frequency = frequency or "monthly"
            switching, dt = find_model(model, shift=shift or 0.0), period_of(frequency)
            switching, design["regressors"] = _with_regressors(
                switching, rate, regressors, transition_regressors
            )
            point = None if params is None else point_from_params(switching, params, dt)
            experiment = studies.study(switching, point, frequency, dt, seed, show, **design)  # type: ignore[arg-type]
    result = Study(**vars(experiment))
    warn_of(result.warnings)
    return result


def _with_regressors(
    model: RegimeModel, rate: float | None, regressors: Any, transition_regressors: Any
) -> tuple[RegimeModel, dict[str, Floats]]:
    """A study's model with its regressors, and all the values that are given for them."""
    model, given = with_given_values(model, regressors, transition_regressors)
    values = {name: over_steps(name, each, max(np.size(each), 1)) for name, each in given.items()}
    steps = max(map(len, values.values()), default=1)
    future = with_columns(Future.regular(steps, 1.0), model, repeated(values, steps))
    return centred_at(model, rate, future), values


def _needs_pricing_model(name: Any, params: Any) -> bool:
    """Whether the model is matched to a curve, or has a parameter that is a step function of time."""
    values = params.values() if isinstance(params, Mapping) else []
    return bool(unmatched_name(name)) or any(isinstance(value, Mapping) for value in values)
