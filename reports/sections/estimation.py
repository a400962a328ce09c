"""The estimation report, section by section. A section with nothing to show is left out."""

from collections.abc import Iterator, Sequence
from functools import partial

from ratefit.estimation.comparison.candidates import ComparisonResult
from ratefit.estimation.comparison.ranking import Ranking, evidence_of
from ratefit.estimation.describe import Statistics
from ratefit.estimation.methods import METHODS
from ratefit.estimation.results.result import solution_of
from ratefit.reports.figures import checks, history, posterior
from ratefit.reports.rendering.blocks import Block, Bullets, Code, Heading, Picture, Section
from ratefit.reports.rendering.formats import listed
from ratefit.reports.rendering.table import Table
from ratefit.reports.sections.comparison import comparison_blocks
from ratefit.reports.tables import fits as fit_tables
from ratefit.reports.tables.caveats import shared_caveats
from ratefit.reports.tables.estimators import estimator_tables
from ratefit.reports.tables.fits import slug
from ratefit.reports.tables.rates import sample_line, statistics_tables


def estimation_sections(
    verdict: Ranking,
    findings: Sequence[str],
    doubts: Sequence[str],
    later: Sequence[Section],
    command: Sequence[str],
) -> list[Section]:
    """The `later` sections follow the checks of the fits."""
    comparison = evidence_of(verdict).comparison
    contents = {
        ("findings", "Findings"): _findings(comparison, findings, doubts),
        ("data", "Data"): _data(comparison),
        ("comparison", "Comparison"): comparison_blocks(verdict),
        ("estimates", "Estimates"): _estimates(comparison),
        ("regimes", "Regimes"): _regimes(comparison),
        ("convergence", "EM convergence"): _convergence(comparison),
        ("posteriors", "Posteriors"): _posteriors(comparison),
        ("residuals", "Residual checks"): _residuals(comparison),
        **{(section.name, section.title): iter(section.blocks) for section in later},
        ("reproduce", "Reproducing this report"): _reproduce(comparison, command),
    }
    sections = [Section(name, title, list(blocks)) for (name, title), blocks in contents.items()]
    return [section for section in sections if section.blocks]


def _findings(
    comparison: ComparisonResult, findings: Sequence[str], doubts: Sequence[str]
) -> Iterator[Block]:
    yield Bullets(findings, "findings")
    yield Heading("What not to trust")
    yield Bullets(doubts, "warnings") if doubts else "No check raised a doubt about the best model."
    yield fit_tables.ranking_table(comparison)


def _data(comparison: ComparisonResult) -> Iterator[Block]:
    rates = comparison.rates
    yield f"{sample_line(rates)}."
    yield Bullets(rates.notes)
    yield Picture("series", "The rates, and the change at each step.", partial(history.series, rates))
    yield from statistics_tables(Statistics(rates).to_dict())


def _estimates(comparison: ComparisonResult) -> Iterator[Block]:
    methods = dict.fromkeys(fit.method for fit in comparison.fits)
    yield f"Estimators: {listed(f'{name} is {METHODS[name].description}' for name in methods)}."
    for candidate in comparison.candidates:
        model = solution_of(candidate.best).model
        yield Heading(candidate.name)
        yield Code(model.equations())
        if model.regimes > 1:
            switching = listed(
                p.name for p, switches in zip(model.working, model.switches, strict=True) if switches
            )
            yield f"A hidden Markov chain with {model.regimes} regimes sets {switching} for each step."
        yield fit_tables.estimates_table(candidate)
        for label, fit in candidate.fits.items():
            yield from estimator_tables(fit, f"{candidate.name} by {label}")
    best = comparison.ranking[0]
    if found := [each.text for each in shared_caveats(comparison.ranking) if best not in each.estimators]:
        yield Heading("Warnings about the other models")
        yield f"Those that {best.name} has too are among the findings."
        yield Bullets(found, "warnings")


def _regimes(comparison: ComparisonResult) -> Iterator[Block]:
    for candidate in comparison.ranking:
        if (fit := candidate.best).regimes > 1:
            name = candidate.name
            caption = f"{name} by {fit.method}: the rates, shaded by the likeliest sequence of regimes."
            yield Picture(slug("regimes", name), caption, partial(history.regimes, fit))
            shown = next((other for other in candidate.fits.values() if other.idata is not None), fit)
            source = "averaged over the posterior" if shown.idata is not None else "at the estimates"
            caption = f"{name}: the probability of each regime given the whole series, {source}."
            yield Picture(slug("probabilities", name), caption, partial(history.probabilities, shown))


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


def _posteriors(comparison: ComparisonResult) -> Iterator[Block]:
    fits = comparison.posteriors
    if fits:
        yield fit_tables.sampler_table(fits)
    for label, fit in fits.items():
        yield Heading(label)
        yield fit_tables.priors_table(label, fit)
        caption = f"{label}: posteriors, with the prior in grey. The far tails are cut off."
        yield Picture(slug("posterior", label), caption, partial(posterior.posterior, fit))
        caption = f"{label}: the draws of each chain, which should overlap and show no drift."
        yield Picture(slug("trace", label), caption, partial(posterior.trace, fit))
        caption = (
            f"{label}: how often a move exceeds each size, in the data and in series drawn from "
            "the prior and the posterior. A weak prior allows larger moves than the data has."
        )
        yield Picture(slug("predictive", label), caption, partial(posterior.predictive, fit))
        yield fit_tables.predictive_table(label, fit)


def _residuals(comparison: ComparisonResult) -> Iterator[Block]:
    yield (
        "A residual is a rate's place in the model's one-step forecast, as a normal score. If the model is "
        "right, the residuals are independent and standard normal."
    )
    yield fit_tables.residual_table(comparison)
    for candidate in comparison.ranking[:3]:
        caption = (
            f"{candidate.name}: the residuals through time, against the normal law, and their "
            "autocorrelations."
        )
        yield Picture(slug("residuals", candidate.name), caption, partial(checks.residuals, candidate.best))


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
