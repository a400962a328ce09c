"""Comparing models and estimators on one series or one panel."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from ratefit.arguments import Folder, Names, Subject, given_fits, series_and_recipes, warn_of, working
from ratefit.curves import CurveFit, as_panel
from ratefit.data.panel import YieldPanel
from ratefit.data.regressors import Regressors
from ratefit.estimation.batch.parallel import FAILURES, reason
from ratefit.estimation.comparison.candidates import ComparisonResult, Failure, fit_each
from ratefit.estimation.comparison.ranking import Ranking, judge
from ratefit.estimation.curve_methods import as_needed, estimate_curves
from ratefit.estimation.options import several, whole_number
from ratefit.estimation.progress import Progress
from ratefit.estimation.results.estimated import likelihood_of
from ratefit.estimation.results.result import Result
from ratefit.fitting import Fit
from ratefit.keywords import given
from ratefit.models.errors import ModelError
from ratefit.models.panels.registry import FACTOR_MODELS, is_curve_model
from ratefit.reports.sections.comparison import summarize_comparison
from ratefit.reports.tables.findings import warnings_of_each
from ratefit.results import Plotted, Tabulated


class Comparison(Plotted, Tabulated, Ranking):
    """Fits of one series, or of one panel of yields, side by side, from `compare`.

    It prints as tables; `table` ranks the fits and `ratio_tests` tests the nested ones. `plot` draws each
    fit's BIC.

    Attributes
    ----------
    seed : int
        The seed of the fits and the bootstrap.
    """

    @property
    def fits(self) -> list[Fit | Any]:
        """The fits that succeeded, in the order asked for. Those of a panel are of the class `CurveFit`."""
        return [
            Fit._from(fit) if isinstance(fit, Result) else CurveFit(**vars(fit))
            for fit in self._evidence.comparison.fits
        ]

    _summarize = summarize_comparison

    def _draw(self, ax: Any) -> Any:
        from ratefit.reports.figures.rankings import ranked_bars

        scores = self.table["bic"]
        scores.index = [f"{model} by {method}" for model, method in scores.index]
        return ranked_bars(scores - scores.min(), "BIC above the best (lower is better)", ax=ax)


def compare(
    subject: Subject | YieldPanel | CurveFit | Sequence[CurveFit],
    *,
    models: Names | None = None,
    methods: Names | None = None,
    shift: float | None = None,
    regressors: Regressors | None = None,
    transition_regressors: Regressors | None = None,
    bootstrap: int = 0,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Folder | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Set models and estimators side by side, and test each model against the larger ones that hold it.

    The ranking is by ``BIC = k log(n) - 2 loglik``, with k free parameters and n steps or curves. Lower
    is better.

    Parameters
    ----------
    subject : RateSeries, YieldPanel, str, path, Series, DataFrame, Fit, CurveFit or sequence of fits
        The rates or the yields to fit, or fits of one series or one panel. Fits of different samples are
        refused, and with fits there are no `models`, `methods` or `shift`.
    models : str or sequence of str, optional
        The models' names, as a list or with commas between. By default ``vasicek``, ``cir``, ``ckls`` and
        ``vasicek:2``, or for a `YieldPanel` the four models of factors.
    methods : str or sequence of str, optional
        The estimators. Each fits the models that it suits. By default ``mle``.
    shift : float, optional
        Fit positive models to the rate plus this, a decimal. Other models ignore it.
    regressors : str, sequence, Series or DataFrame, optional
        Other series in the mean of every model, as for `fit`.
    transition_regressors : str, sequence, Series or DataFrame, optional
        Other series in the transitions of every model with regimes, as for `fit`.
    bootstrap : int, default 0
        Replications, such as 199, of the tests that chi-square cannot serve: each switching model against
        one regime fewer, and a model without mean reversion against one with it.
    seed : int, default 0
        Seed of the fits and the bootstrap.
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
    Comparison
        The fits, their ranking, likelihood-ratio tests and residual tests.

    Examples
    --------
    >>> import ratefit as rf
    >>> rates = rf.read_rates("us-tbill", start="1954", end="2007")
    >>> comparison = rf.compare(rates, models=["vasicek", "cir"], workers=1)
    >>> comparison.to_dict()["ranking"]
    ['cir', 'vasicek']
    """
    bootstrap, seed = whole_number("bootstrap", bootstrap, 0), whole_number("seed", seed, 0)
    made = given_fits(
        subject, models, methods, shift, regressors, transition_regressors, kinds=(Fit, CurveFit)
    )
    data: Any = subject
    with working(workers, scheduler, checkpoint, progress) as show:
        if made is None and (isinstance(data, YieldPanel) or names_curve_models(models)):
            for name in given(
                shift=shift, regressors=regressors, transition_regressors=transition_regressors
            ):
                raise ModelError(f"{name} is for models of one series, not for those of a panel.")
            comparison = _fit_curves(as_panel(data), models, methods, seed, show)
        else:
            design = models, methods, shift, None, regressors, transition_regressors
            comparison = made or fit_each(*series_and_recipes(data, *design), seed, show)
        result = Comparison(**vars(judge(comparison, bootstrap, seed, show)))
    warn_of([*(() if made else warnings_of_each(comparison)), *result.warnings])
    return result


def names_curve_models(models: Names | None) -> bool:
    """Whether one of the models can only be fitted to a panel."""
    return models is not None and any(map(is_curve_model, several("models", models)))


def _fit_curves(
    panel: YieldPanel, models: Names | None, methods: Names | None, seed: int, progress: Progress
) -> ComparisonResult[Any]:
    """If one of the models needs zero yields, all get those, so that their likelihoods compare."""
    names = several("models", list(FACTOR_MODELS) if models is None else models)
    for name in names:
        panel = as_needed(panel, name)
    fits, failures = [], []
    for name, method in product(
        dict.fromkeys(names), several("methods", "mle" if methods is None else methods)
    ):
        try:
            likelihood_of(fit := estimate_curves(panel, name, method, {}, seed, progress))
            fits.append(fit)
        except FAILURES as error:
            failures.append(Failure(name, method, reason(error)))
    return ComparisonResult(fits, failures)
