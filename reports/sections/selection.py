"""A recommendation in plain sentences, and its evidence."""

import json
import math
from collections.abc import Iterator

from ratefit.estimation.caveats import messages
from ratefit.estimation.comparison.candidates import ComparisonResult
from ratefit.estimation.selection.recommendation import Recommendation, fit_of
from ratefit.estimation.selection.search import Entry
from ratefit.models.registry import AUTO
from ratefit.reports.rendering.blocks import Block, Fold
from ratefit.reports.sections.backtest import backtest_design, backtest_picture, backtest_tables
from ratefit.reports.tables import selection as tables
from ratefit.reports.tables.findings import main_warnings
from ratefit.reports.tables.names import named
from ratefit.reports.tables.rates import sample_line
from ratefit.reports.tables.summary import Summary

#: The terminal lists this many of the models that were tried.
_LISTED = 8
#: A 95% band that held less than this is called too narrow.
_LEAST_COVERAGE = 0.88


def summarize_selection(recommendation: Recommendation) -> Summary:
    """The recommendations, the evidence for them, and the flags that fit them again."""
    history = recommendation.history
    shown = [
        tables.scorecard(recommendation, narrow=True),
        tables.weights_table(recommendation),
        tables.search_table(recommendation, _LISTED),
    ]
    commands = [
        f"Fit the {purpose} model with: {_flags(recommendation, entry)}"
        for purpose, entry in {"history": history, "pricing": recommendation.pricing}.items()
        if entry
    ]
    heading = [sample_line(recommendation.rates), "", *recommendations(recommendation)]
    return Summary(heading, shown, commands, selection_warnings(recommendation))


def recommendations(recommendation: Recommendation) -> list[str]:
    return [_history(recommendation), _forecast(recommendation), _pricing(recommendation)]


def selection_warnings(recommendation: Recommendation) -> list[str]:
    """The warnings of the recommended fits, then those of the search and the pool."""
    entries = dict.fromkeys(filter(None, [recommendation.history, recommendation.pricing]))
    comparison = ComparisonResult(map(fit_of, entries))
    return [*main_warnings(comparison, comparison.candidates), *recommendation_warnings(recommendation)]


def recommendation_warnings(recommendation: Recommendation) -> list[str]:
    """Those of the search, the pool and the long run, without the fits' own."""
    horizon = recommendation.pool.horizons[-1]
    coverage = recommendation.scorecard.table.loc[(AUTO, "mle", horizon), "coverage"]
    sentences = list(messages(recommendation.caveats))
    if coverage < _LEAST_COVERAGE:
        sentences.append(
            f"The pool's 95% band held only {coverage:.0%} of the rates "
            f"{tables.ahead(recommendation.rates, horizon)} ahead. Allow for more risk than it shows."
        )
    pricing = recommendation.pricing
    if (
        pricing
        and pricing is not recommendation.history
        and (fit_of(pricing).residual_tests()["pvalue"] < 0.05).any()
    ):
        sentences.append(
            f"The model for prices passes {tables.checks_passed(fit_of(pricing))} residual checks. That "
            "matters for options that expire within months, and less for bonds, whose yields average over "
            "many steps."
        )
    return sentences


def out_of_sample_blocks(recommendation: Recommendation) -> Iterator[Block]:
    scorecard = recommendation.scorecard
    yield (
        f"{backtest_design(scorecard)} The pool's members and weights saw no later rate. The forms of the "
        "other recommended models were chosen on the whole series, which flatters them a little."
    )
    yield backtest_picture(scorecard, "out-of-sample")
    yield tables.calibration(recommendation)
    yield tables.weights_table(recommendation)
    yield Fold(
        "Every score, with tests against the random walk", [*backtest_tables(scorecard, "out-of-sample")]
    )


def _history(recommendation: Recommendation) -> str:
    entry = recommendation.history
    text = f"To describe the history, use {named(entry.recipe.model)}."
    baseline = min(recommendation.baselines, key=lambda other: other.rank, default=entry)
    passed = f"passes {tables.checks_passed(fit_of(entry))} residual checks"
    if (gap := baseline.bic - entry.bic) < 2:
        return f"{text} Nothing richer fits clearly better. It {passed}."
    return f"{text} Its BIC is {gap:,.0f} below that of {baseline.recipe.name}, and it {passed}."


def _forecast(recommendation: Recommendation) -> str:
    horizon = recommendation.pool.horizons[-1]
    gain = 1 - tables.crps_ratio(recommendation, AUTO, horizon)
    text = f"To forecast, use a pool of {len(recommendation.pool.members)} models ({AUTO})."
    if math.isnan(gain):
        return f"{text} The series is too short to try it out of sample."
    against = f"{abs(gain):.0%} {'below' if gain > 0 else 'above'}" if abs(gain) >= 0.005 else "the same as"
    coverage = recommendation.scorecard.table.loc[(AUTO, "mle", horizon), "coverage"]
    return (
        f"{text} Out of sample and {tables.ahead(recommendation.rates, horizon)} ahead, its error was "
        f"{against} a random walk's, and its 95% band held {coverage:.0%} of the rates."
    )


def _pricing(recommendation: Recommendation) -> str:
    if (entry := recommendation.pricing) is None:
        return "For prices and long scenarios, no model can be recommended."
    bands = recommendation.long_runs[entry]
    ends = f", {tables.band(bands)}%," if bands.plausible[-1] else ""
    return (
        f"For prices and long scenarios, use {named(entry.recipe.model)}, held stationary. Its 95% band 30 "
        f"years on{ends} "
        f"{'is in keeping with' if bands.believable else 'strays far from'} a history of "
        f"{tables.range_of(recommendation.rates)}."
    )


def _flags(recommendation: Recommendation, entry: Entry) -> str:
    options = entry.recipe.specification(recommendation.seed)["options"]
    flags = [
        f"--{name}" if value is True else f"--{name} {value if isinstance(value, str) else json.dumps(value)}"
        for name, value in options.items()
    ]
    return " ".join([f"--model {entry.recipe.model.name}", *flags])
