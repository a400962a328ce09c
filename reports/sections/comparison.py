"""A comparison of models, in tables and sentences."""

from collections.abc import Iterator

from ratefit.data.panel import YieldPanel
from ratefit.estimation.comparison.posteriors import MEANING
from ratefit.estimation.comparison.ranking import Ranking, evidence_of
from ratefit.estimation.comparison.ratios import RatioTest
from ratefit.reports.rendering.blocks import Block, Bullets
from ratefit.reports.rendering.formats import MISSING, counted, decimals, pvalue
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.caveats import shared_caveats
from ratefit.reports.tables.curves.fits import comparison_table, panel_line
from ratefit.reports.tables.findings import best_model_finding, failure_sentences
from ratefit.reports.tables.fits import residual_table
from ratefit.reports.tables.rates import sample_line
from ratefit.reports.tables.summary import Summary

_IRREGULAR = {
    "regimes": "Chi-square does not hold for the number of regimes",
    "unit root": "Where the smaller model has no mean reversion, chi-square is rough and rejects too often",
    "boundary": "Where the smaller model lacks a floor, t shocks or a moving scale, chi-square is only rough",
}


def summarize_comparison(ranking: Ranking) -> Summary:
    """The ranking of the fits, with the tests and the warnings."""
    comparison = evidence_of(ranking).comparison
    own = [caveat.text for caveat in shared_caveats(comparison.ranking)]
    of_curves = isinstance(ranking.rates, YieldPanel)
    fits = comparison_table(comparison.fits) if of_curves else residual_table(comparison.candidates)
    return Summary(
        [panel_line(comparison.rates) if of_curves else sample_line(ranking.rates)],
        [*_tables(ranking), fits],
        [best_model_finding(comparison), *comparison_findings(ranking)],
        [*ranking.rates.warnings, *own, *ranking.warnings],
    )


def comparison_blocks(ranking: Ranking) -> Iterator[Block]:
    if len(ranking.table) > 1 or evidence_of(ranking).tests:
        yield from _tables(ranking)
        if ranking.warnings:
            yield Bullets(ranking.warnings, "warnings")


def comparison_findings(ranking: Ranking) -> list[str]:
    return [
        f"A parametric bootstrap {'rejects' if test.pvalue <= 0.05 else 'does not reject'} {test.null} in "
        f"favour of {test.alternative} at the 5% level (p = {test.pvalue:.3f}, from "
        f"{counted(len(test.bootstrap.replicated), 'replication')})."
        for test in evidence_of(ranking).tests
        if test.bootstrap
    ]


def _tables(ranking: Ranking) -> Iterator[Table]:
    yield _fits_table(ranking)
    if evidence_of(ranking).tests:
        yield _tests_table(evidence_of(ranking).tests)
    if len(ranking.loo):
        yield _loo_table(ranking)


def _fits_table(ranking: Ranking) -> Table:
    rows, reasons = [], failure_sentences(evidence_of(ranking).comparison)
    for (model, method), row in ranking.table.iterrows():
        if isinstance(row["error"], str):
            rows.append([model, method, *[MISSING] * 4, "FAILED"])
        else:
            scores = (decimals(row[name], 1) for name in ("loglik", "aic", "bic"))
            rows.append(
                [model, method, f"{row['parameter_count']:.0f}", *scores, "yes" if row["converged"] else "NO"]
            )
    header = ["Model", "Estimator", "Parameters", "Log-likelihood", "AIC", "BIC", "Converged"]
    note = (
        "Each is scored at its own estimate: a posterior at its centre, and euler by its own density. "
        "Lower AIC and BIC are better."
    )
    return Table("fits", "Every fit, best model first", header, rows, " ".join([note, *reasons]), labels=2)


def _tests_table(tests: list[RatioTest]) -> Table:
    rows = []
    for test in tests:
        law = (
            f"bootstrap of {len(test.bootstrap.replicated)}"
            if test.bootstrap
            else test.law or "needs bootstrap"
        )
        law += ", rough" * bool(test.irregular and test.law == "chi-square")
        rows.append(
            [test.null, test.alternative, decimals(test.statistic, 1), str(test.df), pvalue(test.pvalue), law]
        )
    notes = ["Below 0.05, the data rejects the smaller model."]
    notes += dict.fromkeys(f"{_IRREGULAR[test.irregular]}." for test in tests if test.irregular)
    if any(test.bootstrap for test in tests):
        notes.append("A bootstrap of B replications gives no p-value below 1 / (B + 1).")
    elif any(test.irregular for test in tests):
        notes.append("The bootstrap option gives sound p-values there.")
    header = ["Smaller", "Larger", "Statistic", "Restrictions", "p-value", "From"]
    return Table("ratio-tests", "Likelihood-ratio tests", header, rows, " ".join(notes), labels=2)


def _loo_table(ranking: Ranking) -> Table:
    rows = [
        [
            name,
            (decimals(row["elpd"], 1), f"({decimals(row['elpd_se'], 1)})"),
            (decimals(row["elpd_behind"], 1), f"({decimals(row['elpd_behind_se'], 1)})"),
            decimals(row["effective_parameters"], 1),
            decimals(row["weight"], 2),
            f"{row['high_k']:.0f}",
        ]
        for name, row in ranking.loo.iterrows()
    ]
    header = ["Posterior", "ELPD", "Behind best", "Effective parameters", "Weight", "Unreliable steps"]
    note = f"{MEANING} Higher is better. The standard errors, in brackets, take the steps as independent."
    return Table("loo", "Posteriors' one-step predictive scores", header, rows, note)
