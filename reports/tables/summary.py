"""One fit, or one description, for a terminal or a notebook."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from ratefit.estimation.describe import Statistics
from ratefit.estimation.results.result import Result, solution_of
from ratefit.reports.rendering import formats
from ratefit.reports.rendering.escaping import printable
from ratefit.reports.rendering.table import Table
from ratefit.reports.tables.estimators import estimator_tables
from ratefit.reports.tables.fits import summary_table
from ratefit.reports.tables.rates import sample_line, statistics_tables


@dataclass(frozen=True, repr=False)
class Summary:
    """A result laid out for reading.

    It prints as text, and shows as HTML in a notebook.

    Attributes
    ----------
    heading : sequence of str
        The lines above the tables.
    tables : sequence of Table
        The tables, already formatted.
    notes, warnings : sequence of str
        The sentences below them.
    """

    heading: Sequence[str]
    tables: Sequence[Table]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def __repr__(self) -> str:
        def paragraphs(lines: Sequence[str]) -> str:
            return "\n".join(textwrap.fill(printable(line), 100, subsequent_indent="  ") for line in lines)

        warnings = [f"Warning: {warning}" for warning in self.warnings]
        parts = [
            paragraphs(self.heading),
            *(table.to_text() for table in self.tables),
            *map(paragraphs, (self.notes, warnings)),
        ]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        from ratefit.reports.rendering.html import render

        return render("summary", summary=self)

    def to_markdown(self) -> str:
        """Write the tables as Markdown.

        Returns
        -------
        str
            The tables alone, without the heading, the notes or the warnings.
        """
        return "\n".join(table.to_markdown() for table in self.tables)

    def to_latex(self) -> str:
        """Write the tables as LaTeX.

        Returns
        -------
        str
            The tables alone, for the booktabs package.
        """
        return "\n".join(table.to_latex() for table in self.tables)


class Summarized:
    """The base of every result: it prints as its summary, and shows as HTML in a notebook.

    A subclass sets `_summarize` to the function that lays it out, or overrides `summary` to take options.
    """

    def summary(self) -> Summary:
        """Lay out the result and its warnings for reading, with rates in percent.

        Returns
        -------
        Summary
            Prints as text and shows as HTML in a notebook. It also has `to_markdown` and `to_latex`.
        """
        return self._summarize()

    def _summarize(self) -> Summary:
        raise NotImplementedError

    def __str__(self) -> str:
        return str(self.summary())

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def summarize_statistics(statistics: Statistics) -> Summary:
    """A series' statistics and regression, with what was assumed in reading it."""
    rates = statistics.rates
    return Summary([sample_line(rates)], statistics_tables(statistics.to_dict()), rates.notes, rates.warnings)


def summarize_fit(fit: Result, intervals: str = "auto", resamples: int | None = None) -> Summary:
    """A fit's equations and estimates, with its scores and warnings."""
    found, run = fit.diagnostics, "Converged" if fit.converged else "DID NOT CONVERGE"
    if not solution_of(fit).problem.layout.parameter_count:
        run = "Every parameter is fixed"
    elif found.get("starts", 1) > 1:
        run += f"; {found['agreed']} of {found['starts']} starts reached this maximum (seed {fit.seed})"
    elif fit.idata is not None:
        rhat, ess = formats.number(found["max_rhat"]), formats.number(found["min_ess"], 3)
        divergences = formats.counted(found["divergences"], "divergence")
        run += f"; R-hat {rhat}, ESS {ess}, {divergences} (seed {fit.seed})"
    notes = [
        f"Log-likelihood {fit.loglik:.3f}, AIC {fit.aic:.1f}, BIC {fit.bic:.1f}, on {fit.nobs:,} steps.",
        f"{run}.",
    ]
    if fit.regimes > 1:
        probs = ", ".join(
            f"{formats.chance(p)} for regime {i}" for i, p in fit.filtered_probs.iloc[-1].items()
        )
        notes.append(f"Probabilities at {fit.rates.label(-1)}: {probs}.")
    heading = [sample_line(fit.rates), *solution_of(fit).model.equations()]
    return Summary(
        heading,
        [summary_table(fit, intervals, resamples), *estimator_tables(fit)],
        [*notes, *fit.rates.notes],
        fit.warnings,
    )
