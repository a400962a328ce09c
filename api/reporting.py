"""The report, from rates or from fits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from ratefit.arguments import Folder, Names, Subject, given_fits, with_regressors, working
from ratefit.data.paths import user_path
from ratefit.data.read import read_rates
from ratefit.data.regressors import Regressors
from ratefit.data.series import RateSeries
from ratefit.data.sources.resolve import BUNDLED
from ratefit.estimation.comparison.candidates import ComparisonResult
from ratefit.estimation.comparison.ranking import judge, record_of_tests
from ratefit.estimation.comparison.stability import stability_of
from ratefit.estimation.describe import Statistics
from ratefit.estimation.options import whole_number
from ratefit.estimation.selection.record import to_record
from ratefit.models.errors import ModelError
from ratefit.report_checks import check_parts
from ratefit.report_config import READING, read_config
from ratefit.report_models import ReportFits, plan_models
from ratefit.report_parts import make_parts, wanted_parts
from ratefit.reports.rendering.document import check_writable, write_document
from ratefit.reports.sections.contents import Contents
from ratefit.reports.sections.estimation import estimation_sections, report_findings, report_warnings
from ratefit.reports.tables.rates import sample_line

_LONGEST_NAME = 60
_OPTIONS = (
    "out",
    "models",
    "methods",
    "shift",
    "regressors",
    "transition_regressors",
    "bootstrap",
    "backtest",
    "study",
    "term_structure",
    "forecast",
    "seed",
    "title",
    "workers",
    "scheduler",
    "checkpoint",
)


def report(
    subject: Subject | None = None,
    out: Folder | None = None,
    *,
    models: Names | None = None,
    methods: Names | None = None,
    shift: float | None = None,
    regressors: Regressors | None = None,
    transition_regressors: Regressors | None = None,
    bootstrap: int | None = None,
    backtest: bool | Mapping[str, Any] | None = None,
    study: bool | Mapping[str, Any] | None = None,
    term_structure: bool | Mapping[str, Any] | None = None,
    forecast: bool | Mapping[str, Any] | None = None,
    config: Folder | None = None,
    seed: int | None = None,
    title: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Folder | None = None,
    progress: bool | None = None,
) -> Path:
    """Write a report to a folder: ``index.html``, ``results.json``, tables and figures.

    Parameters
    ----------
    subject : RateSeries, str, path, Series, DataFrame, Fit or sequence of Fit, optional
        The rates to fit, or fits of one series. It may be left to `config`.
    out : str or path, optional
        The folder, by default ``out``. An earlier report there is replaced; other files are left alone.
    models : str or sequence of str, optional
        With rates, the models to fit. By default those that `select` recommends, beside a handful of classic
        ones. Name ``auto`` among your own to keep the recommendations.
    methods : str or sequence of str, optional
        With rates, the estimators. By default ``ols``, ``em``, ``mle`` and ``bayes``, where they suit.
    shift : float, optional
        Fit positive models to the rate plus this, a decimal. Other models ignore it.
    regressors : str, sequence, Series or DataFrame, optional
        Other series in the mean of every model but ``auto``, as for `fit`. With either kind of regressor, the
        default models are the classic ones alone.
    transition_regressors : str, sequence, Series or DataFrame, optional
        Other series in the transitions of those models that have regimes, as for `fit`.
    bootstrap : int, optional
        Replications, such as 199, of the bootstrap tests of `compare`. By default none.
    backtest : bool or mapping, optional
        True adds a backtest of the models. A mapping holds options of `backtest`.
    study : bool or mapping, optional
        True adds a study of the best model at its estimates. A mapping holds options of `study`.
    term_structure : bool or mapping, optional
        True adds the yield curve of the model for pricing. A mapping holds options of `price`.
    forecast : bool or mapping, optional
        False leaves out the forecast. A mapping holds options of `Fit.forecast`.
    config : str or path, optional
        A TOML file of these options, `data` and those of `read_rates`. Arguments override it.
    seed : int, optional
        Seed of everything random. By default 0.
    title : str, optional
        By default, made from the name of the series.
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
    Path
        The report's ``index.html``.

    Examples
    --------
    >>> import ratefit as rf
    >>> rates = rf.read_rates("us-tbill", start="1954", end="2007")
    >>> rf.report(rf.fit(rates, "vasicek"), "bills").name
    'index.html'
    """
    arguments = locals()
    options = merge_options({"data": subject} | {name: arguments[name] for name in _OPTIONS}, config)
    write_report(options, progress)
    return user_path(options["out"]) / "index.html"


def merge_options(given: Mapping[str, Any], config: Folder | None) -> dict[str, Any]:
    """The options in force: those given, then the file's, then the defaults."""
    filed = {} if config is None else read_config(user_path(config), _OPTIONS)
    given = {name: value for name, value in given.items() if value is not None}
    if given.keys() & {"workers", "scheduler"}:  # either one replaces the file's choice of place
        filed = {name: value for name, value in filed.items() if name not in ("workers", "scheduler")}
    for name, value in given.items():
        if value is True and isinstance(filed.get(name), Mapping):  # asking for a part keeps its options
            given[name] = filed[name]
    options = {"out": "out", "seed": 0, "bootstrap": 0} | filed | given
    if "data" not in options:
        raise ModelError("A report needs data: name it, or set data in a config file.")
    return options


def write_report(
    options: Mapping[str, Any], progress: bool | None, command: Sequence[str] = ()
) -> dict[str, Any]:
    """Fit the models and write the report's folder. Returns what results.json holds."""
    out, models, methods = user_path(options["out"]), options.get("models"), options.get("methods")
    seed, bootstrap = (whole_number(name, options[name], 0) for name in ("seed", "bootstrap"))
    shift = options.get("shift")
    regressors = options.get("regressors"), options.get("transition_regressors")
    wanted, given = wanted_parts(options), given_fits(options["data"], models, methods, shift, *regressors)
    if given:
        rates, planned = given.rates, None
    else:
        rates, names = with_regressors(_rates(options), *regressors)
        planned = plan_models(models, methods, shift, names)
    check_parts(wanted, rates)
    check_writable(out)
    with working(
        options.get("workers"), options.get("scheduler"), options.get("checkpoint"), progress
    ) as show:
        fitted = planned.fit(rates, seed, show) if planned else ReportFits(cast(ComparisonResult, given))
        contents = Contents(judge(fitted.comparison, bootstrap, seed, show), fitted.recommendation)
        parts = list(make_parts(wanted, contents, seed, show))
        contents = replace(
            contents,
            stability=stability_of(contents.leading[0].best, seed, show) if fitted.recommendation else None,
            forecast=next((part.forecast for _, part in parts if part.forecast), None),
        )
        show("writing", 0, 0)
        sentences = [*report_findings(contents), *(text for _, part in parts for text in part.findings)]
        warnings = [
            *fitted.warnings,
            *report_warnings(contents),
            *(text for _, part in parts for text in part.warnings),
        ]
        warnings = list(dict.fromkeys(warnings))
        results = {
            "findings": sentences,
            "warnings": warnings,
            **_records(contents),
            **{section.name: part.record for section, part in parts},
        }
        sections = estimation_sections(
            contents, sentences, warnings, [section for section, _ in parts], command
        )
        title = options.get("title") or _title(rates)
        return write_document(out, title, sample_line(rates), sections, results, show)


def _title(rates: RateSeries) -> str:
    """Some publishers name a series by a paragraph, which is left to the subtitle."""
    name = rates.source if rates.source in BUNDLED else rates.name
    if len(name) > _LONGEST_NAME:
        name = name[:_LONGEST_NAME].rsplit(" ", 1)[0].rstrip(" ,-") + "…"
    return f"Short-rate models of {name}"


def _rates(options: Mapping[str, Any]) -> RateSeries:
    source = options["data"]
    if isinstance(source, RateSeries):
        return source
    return read_rates(source, **{name: options[name] for name in READING if name in options})


def _records(contents: Contents) -> dict[str, Any]:
    comparison, recommendation = contents.comparison, contents.recommendation
    selection = to_record(recommendation) if recommendation else {}
    return {
        "recommended": selection.pop("recommended", None),
        "ranking": [candidate.name for candidate in comparison.ranking],
        "description": Statistics(comparison.rates).to_dict(),
        "fits": [
            fit.to_dict() | {"residual_tests": fit.residual_tests().to_dict("index")}
            for fit in comparison.fits
        ],
        "failures": [failure._asdict() for failure in comparison.failures],
        **record_of_tests(contents.ranking),
        "selection": selection or None,
        "stability": contents.stability and contents.stability.to_dict(),
    }
