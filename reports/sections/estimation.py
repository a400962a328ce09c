"""The estimation report, section by section. A section with nothing to show is left out."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from ratefit.estimation.caveats import messages
from ratefit.estimation.comparison.candidates import ComparisonResult
from ratefit.estimation.comparison.ranking import evidence_of
from ratefit.estimation.describe import Statistics
from ratefit.estimation.methods import METHODS
from ratefit.estimation.results.result import solution_of
from ratefit.reports.figures import checks, history
from ratefit.reports.figures.overview import overview
from ratefit.reports.rendering.blocks import Block, Bullets, Code, Fold, Heading, Picture, Section, mapped
from ratefit.reports.rendering.formats import listed
from ratefit.reports.rendering.table import Table
from ratefit.reports.sections import models
from ratefit.reports.sections.comparison import comparison_blocks, comparison_findings
from ratefit.reports.sections.contents import Contents
from ratefit.reports.sections.posteriors import posterior_blocks
from ratefit.reports.sections.selection import out_of_sample_blocks, recommendation_warnings, recommendations
from ratefit.reports.tables import selection
from ratefit.reports.tables.caveats import shared_caveats
from ratefit.reports.tables.findings import findings, main_warnings
from ratefit.reports.tables.fits import ranking_table
from ratefit.reports.tables.rates import sample_line, statistics_tables

_NO_WARNING = "No check raised a doubt about the best model."


def report_findings(contents: Contents) -> list[str]:
    """The sentences that open the report: what is recommended, or else what fits best."""
    leading = (
        recommendations(contents.recommendation) if contents.recommendation else findings(contents.comparison)
    )
    return [*leading, *comparison_findings(contents.ranking)]


def report_warnings(contents: Contents) -> list[str]:
    """The warnings about the report's leading models, their stability and the tests."""
    return [
        *main_warnings(contents.comparison, contents.leading),
        *(recommendation_warnings(contents.recommendation) if contents.recommendation else []),
        *models.stability_warnings(contents.stability),
        *messages(evidence_of(contents.ranking).test_caveats),
    ]


def estimation_sections(
    contents: Contents,
    sentences: Sequence[str],
    warnings: Sequence[str],
    parts: Sequence[Section],
    command: Sequence[str],
) -> list[Section]:
    """The answers first, then the models, then what a validator asks for, and the detail last."""
    comparison, recommendation = contents.comparison, contents.recommendation
    later: dict[tuple[str, str], Iterable[Block]] = {
        **{(section.name, section.title): section.blocks for section in parts if section.name == "forecast"},
        ("estimates", "Estimates"): _estimates(contents),
        ("baseline", "The classic models"): _baselines(contents),
        ("regimes", "Regimes"): models.regime_blocks(contents),
        ("out-of-sample", "Out of sample"): out_of_sample_blocks(recommendation) if recommendation else [],
        ("long-run", "Long run"): [selection.long_run_table(recommendation)] if recommendation else [],
        ("residuals", "Residual checks"): models.residual_blocks(contents),
        ("stability", "Stability"): models.stability_blocks(contents.stability),
        ("posteriors", "Posteriors"): posterior_blocks(contents),
        **{(section.name, section.title): section.blocks for section in parts if section.name != "forecast"},
        ("comparison", "Comparison"): _comparison(contents),
        ("data", "Data"): [Fold("The series, and its statistics", list(_data(comparison)))],
        ("convergence", "EM convergence"): [Fold("Each run of EM", list(_convergence(comparison)))],
        ("reproduce", "Reproducing this report"): _reproduce(comparison, command),
    }
    said = partial(_without_repeats, set(warnings))
    sections = [
        Section("findings", "Findings", list(_opening(contents, sentences))),
        Section("doubts", "What not to trust", [Bullets(warnings, "warnings") if warnings else _NO_WARNING]),
        *(Section(name, title, mapped(said, blocks)) for (name, title), blocks in later.items()),
    ]
    return [section for section in sections if section.blocks]


def _without_repeats(said: set[str], block: Block) -> Block | None:
    if not (isinstance(block, Bullets) and block.style == "warnings"):
        return block
    items = [item for item in block.items if item not in said]
    return replace(block, items=items) if items else None


def _opening(contents: Contents, sentences: Sequence[str]) -> Iterator[Block]:
    fit, forecast = contents.leading[0].best, contents.forecast
    shading = ", shaded by regime" if fit.regimes > 1 else ""
    caption = f"The rate{shading}; the size of each move beside what {fit.model} expected"
    caption += "; and the forecast." if forecast else "."
    yield Picture("overview", caption, partial(overview, fit, forecast))
    yield Bullets(sentences, "findings")
    yield (
        selection.scorecard(contents.recommendation)
        if contents.recommendation
        else ranking_table(contents.comparison)
    )


def _estimates(contents: Contents) -> Iterator[Block]:
    methods = dict.fromkeys(fit.method for fit in contents.comparison.fits)
    yield f"Estimators: {listed(f'{name} is {METHODS[name].description}' for name in methods)}."
    yield from models.estimate_blocks(contents.leading)
    if contents.recommendation is None:
        yield from _other_models(contents)


def _baselines(contents: Contents) -> Iterator[Block]:
    if contents.recommendation and (contents.baselines or contents.others):
        yield "The recommendation is held against Vasicek's model, and against Wilson's switching form of it."
        yield from models.estimate_blocks(contents.baselines)
        yield from _other_models(contents)


def _other_models(contents: Contents) -> Iterator[Block]:
    if contents.others:
        yield Heading("Other models")
        yield from models.estimate_blocks([], contents.others)
    caveats = shared_caveats(
        [*contents.leading, *(each for each in contents.comparison.ranking if each not in contents.leading)]
    )
    if texts := [each.text for each in caveats if not each.estimators.keys() & set(contents.leading)]:
        yield Fold("Warnings about the other models", [Bullets(texts, "warnings")])


def _comparison(contents: Contents) -> Iterator[Block]:
    blocks = list(comparison_blocks(contents.ranking))
    if (recommendation := contents.recommendation) is None:
        yield from blocks
        return
    yield Fold("Every model that the search tried", [selection.search_table(recommendation)])
    blocks.insert(0, ranking_table(contents.comparison))
    if recommendation.traits.rounded:
        note = (
            "Here each model has its own likelihood. One without rounded is flattered by quotes that "
            "repeat, so choose by the search's table, which scores all on the tick."
        )
        blocks.insert(0, note)
    yield Fold("The fits in this report, with likelihood-ratio tests", blocks)


def _data(comparison: ComparisonResult) -> Iterator[Block]:
    rates = comparison.rates
    yield f"{sample_line(rates)}."
    yield Bullets(rates.notes)
    yield Picture("series", "The rates, and the change at each step.", partial(history.series, rates))
    yield from statistics_tables(Statistics(rates).to_dict())


def _convergence(comparison: ComparisonResult) -> Iterator[Block]:
    traced = [fit for fit in comparison.fits if len(fit.loglik_trace) and fit.regimes > 1]
    traced = traced or [fit for fit in comparison.fits if len(fit.loglik_trace)]
    if traced:
        yield (
            "EM never lowers the likelihood, but stops at the nearest maximum. Each run here is "
            "from the best of the starts."
        )
        caption = "The log-likelihood still to be gained after each iteration."
        yield Picture("convergence", caption, partial(checks.convergence, *traced))


def _reproduce(comparison: ComparisonResult, command: Sequence[str]) -> Iterator[Block]:
    if command:
        yield Code(command)
    versions = dict.fromkeys(
        f"{name} {version}"
        for fit in comparison.fits
        for name, version in solution_of(fit).run.versions.items()
    )
    rates = comparison.rates
    rows = [
        ["Data", sample_line(rates)],
        ["SHA-256 of the rates and steps", rates.sha256],
        ["Rounding unit of the quotes", f"{1e4 * rates.tick:g} bp" if rates.tick else "none"],
        ["Seed", ", ".join(dict.fromkeys(str(fit.seed) for fit in comparison.fits))],
        *(
            [f"Options of {fit.model} by {fit.method}", str(solution_of(fit).run.options)]
            for fit in comparison.fits
            if solution_of(fit).run.options
        ),
        ["Versions", ", ".join(versions)],
    ]
    yield Table("reproduce", "Inputs", ["Item", "Value"], rows, labels=2)
    yield "Beside this file are results.json, with every number in full, and the folders tables and figures."
