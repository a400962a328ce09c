"""Comparing models and estimators on one series."""

from ratefit.arguments import Folder, Names, Subject, given_fits, recipes, warn_of, working
from ratefit.estimation.comparison.candidates import fit_each
from ratefit.estimation.comparison.ranking import Ranking, judge
from ratefit.estimation.options import whole_number
from ratefit.fitting import Fit, as_series
from ratefit.reports.sections.comparison import summarize_comparison
from ratefit.reports.tables.findings import doubts_of_each
from ratefit.reports.tables.summary import Summarized, Summary


class Comparison(Summarized, Ranking):
    """Fits of one series side by side, from `compare`."""

    @property
    def fits(self) -> list[Fit]:
        """Those that succeeded, in the order asked for."""
        return [Fit._from(fit) for fit in self._comparison.fits]

    def summary(self) -> Summary:
        return summarize_comparison(self)


def compare(
    subject: Subject,
    *,
    models: Names | None = None,
    methods: Names | None = None,
    shift: float | None = None,
    bootstrap: int = 0,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Folder | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Set models and estimators side by side, and test each model against the larger ones that hold it.

    Args:
        subject: Fits of one series, or the rates to fit. Fits of different samples are refused.
        models: With rates, the models to fit. By default `vasicek`, `cir`, `ckls` and `vasicek:2`.
        methods: With rates, the estimators; each fits the models that it suits. By default `mle`.
        shift: With rates, as for `fit`.
        bootstrap: Replications, such as 199, of the tests that chi-square cannot serve: each switching
            model against one regime fewer, and a model without mean reversion against one with it.
        seed: Of the fits and the bootstrap.
        workers: Local processes. By default every core, if the work is long enough to repay them.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        checkpoint: A folder that keeps the finished work. By default it is in the cache until the run ends.
        progress: By default, shown in a terminal or a notebook.
    """
    bootstrap, seed = whole_number("bootstrap", bootstrap, 0), whole_number("seed", seed, 0)
    given = given_fits(subject, models, methods, shift)
    with working(workers, scheduler, checkpoint, progress) as show:
        comparison = given or fit_each(as_series(subject), recipes(models, methods, shift), seed, show)
        result = Comparison(**vars(judge(comparison, bootstrap, seed, show)))
    warn_of([*(() if given else doubts_of_each(comparison)), *result.warnings])
    return result
