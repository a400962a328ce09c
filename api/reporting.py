"""The report, from rates or from fits."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ratefit.arguments import Folder, Names, Subject, given_fits, recipes, working
from ratefit.data.paths import user_path
from ratefit.data.read import read_rates
from ratefit.data.series import RateSeries
from ratefit.data.sources.resolve import BUNDLED
from ratefit.estimation.caveats import messages
from ratefit.estimation.comparison.candidates import ComparisonResult, fit_each
from ratefit.estimation.comparison.ranking import evidence_of, judge, record_of_tests
from ratefit.estimation.describe import Statistics
from ratefit.estimation.methods import DEFAULT_METHODS
from ratefit.estimation.options import whole_number
from ratefit.estimation.recipe import Recipe
from ratefit.models.errors import ModelError
from ratefit.report_config import READING, read_config
from ratefit.report_parts import make_parts, wanted_parts
from ratefit.reports.rendering.document import check_writable, write_document
from ratefit.reports.sections.comparison import comparison_findings
from ratefit.reports.sections.estimation import estimation_sections
from ratefit.reports.tables.findings import doubts, findings
from ratefit.reports.tables.rates import sample_line

#: With nothing named. A posterior takes most of the time, so only two models have one.
_LINEUP = {
    "vasicek": DEFAULT_METHODS,
    "cir": ("mle", "gmm"),
    "ckls": ("mle",),
    "vasicek:2": ("em", "mle", "bayes"),
    "vasicek:3": ("em", "mle"),
}
_OPTIONS = (
    "out",
    "models",
    "methods",
    "shift",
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
        With rates, the models to fit. By default a handful, with and without regimes.
    methods : str or sequence of str, optional
        With rates, the estimators. By default ``ols``, ``em``, ``mle`` and ``bayes``, where they suit.
    shift : float, optional
        Fit positive models to the rate plus this, a decimal. Other models ignore it.
    bootstrap : int, optional
        Replications, such as 199, of the bootstrap tests of `compare`. By default none.
    backtest : bool or mapping, optional
        True adds a backtest of the models. A mapping holds options of `backtest`.
    study : bool or mapping, optional
        True adds a study of the best model at its estimates. A mapping holds options of `study`.
    term_structure : bool or mapping, optional
        True adds the best model's yield curve. A mapping holds options of `price`.
    forecast : bool or mapping, optional
        False leaves out the best model's forecast. A mapping holds options of `Fit.forecast`.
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
    options = settle({"data": subject} | {name: arguments[name] for name in _OPTIONS}, config)
    write_report(options, progress)
    return user_path(options["out"]) / "index.html"


def settle(given: Mapping[str, Any], config: Folder | None) -> dict[str, Any]:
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
    out, models, methods = user_path(options["out"]), options.get("models"), options.get("methods")
    seed, bootstrap = (whole_number(name, options[name], 0) for name in ("seed", "bootstrap"))
    wanted, given = wanted_parts(options), given_fits(options["data"], models, methods, options.get("shift"))
    rates, chosen = (
        (given.rates, []) if given else (_rates(options), _recipes(models, methods, options.get("shift")))
    )
    check_writable(out)
    with working(
        options.get("workers"), options.get("scheduler"), options.get("checkpoint"), progress
    ) as show:
        comparison = given or fit_each(rates, chosen, seed, show)
        verdict = judge(comparison, bootstrap, seed, show)
        parts = list(make_parts(wanted, comparison, seed, show))
        show("writing", 0, 0)
        found = [
            *findings(comparison),
            *comparison_findings(verdict),
            *(text for _, part in parts for text in part.findings),
        ]
        doubted = [
            *doubts(comparison),
            *messages(evidence_of(verdict).test_caveats),
            *(text for _, part in parts for text in part.warnings),
        ]
        results = {
            "findings": found,
            "warnings": doubted,
            **_records(comparison),
            **record_of_tests(verdict),
            **{section.name: part.record for section, part in parts},
        }
        sections = estimation_sections(verdict, found, doubted, [section for section, _ in parts], command)
        title = (
            options.get("title")
            or f"Short-rate models of {rates.source if rates.source in BUNDLED else rates.name}"
        )
        return write_document(out, title, sample_line(rates), sections, results, show)


def _rates(options: Mapping[str, Any]) -> RateSeries:
    source = options["data"]
    if isinstance(source, RateSeries):
        return source
    return read_rates(source, **{name: options[name] for name in READING if name in options})


def _recipes(models: Names | None, methods: Names | None, shift: float | None) -> list[Recipe]:
    if models is None and methods is None:
        return [recipe for model, own in _LINEUP.items() for recipe in recipes([model], own, shift)]
    return recipes(
        list(_LINEUP) if models is None else models, DEFAULT_METHODS if methods is None else methods, shift
    )


def _records(comparison: ComparisonResult) -> dict[str, Any]:
    return {
        "ranking": [candidate.name for candidate in comparison.ranking],
        "description": Statistics(comparison.rates).to_dict(),
        "fits": [
            fit.to_dict() | {"residual_tests": fit.residual_tests().to_dict("index")}
            for fit in comparison.fits
        ],
        "failures": [failure._asdict() for failure in comparison.failures],
    }
