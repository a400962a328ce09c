"""The report's sections on each model: its estimates, regimes, residuals and stability."""

from collections.abc import Iterator, Sequence
from functools import partial

from ratefit.estimation.comparison.candidates import Candidate
from ratefit.estimation.comparison.stability import Stability
from ratefit.estimation.results.result import solution_of
from ratefit.reports.figures import checks, estimates, history
from ratefit.reports.rendering.blocks import Block, Equations, Fold, Heading, Picture
from ratefit.reports.rendering.formats import listed
from ratefit.reports.sections.contents import Contents
from ratefit.reports.tables import fits as fit_tables
from ratefit.reports.tables.estimators import estimator_tables
from ratefit.reports.tables.findings import agreement, regime_findings
from ratefit.reports.tables.fits import slug
from ratefit.reports.tables.names import named
from ratefit.reports.tables.parameters import halves_table, main_figures

#: A parameter whose halves are further apart than this many standard errors is said to have moved.
_MOVED = 3.0


def estimate_blocks(shown: Sequence[Candidate], folded: Sequence[Candidate] = ()) -> Iterator[Block]:
    for candidate in shown:
        yield Heading(_title(candidate))
        yield from _definition(candidate)
        if len(candidate.fits) > 1 and estimates.estimated(candidate.best):
            caption = " ".join(
                [f"{candidate.name}: estimates and 95% intervals, by estimator.", *agreement(candidate)]
            )
            yield Picture(
                slug("intervals", candidate.name), caption, partial(estimates.by_estimator, candidate)
            )
        yield Fold("Every estimate, by estimator", list(_details(candidate)))
    for candidate in folded:
        yield Fold(_title(candidate), [*_definition(candidate), *_details(candidate)])


def regime_blocks(contents: Contents) -> Iterator[Block]:
    shown = [*contents.leading, *contents.baselines] if contents.recommendation else contents.in_order
    for candidate in shown:
        if (fit := candidate.best).regimes > 1:
            name = candidate.name
            if contents.recommendation:  # otherwise they are among the findings
                yield " ".join(regime_findings(candidate))
            caption = f"{name} by {fit.method}: the rates, shaded by the likeliest sequence of regimes."
            yield Picture(slug("regimes", name), caption, partial(history.regimes, fit))
            fit = next((other for other in candidate.fits.values() if other.idata is not None), fit)
            source = "averaged over the posterior" if fit.idata is not None else "at the estimates"
            caption = f"{name}: the probability of each regime given the whole series, {source}."
            picture = Picture(slug("probabilities", name), caption, partial(history.probabilities, fit))
            yield Fold(f"The probabilities of the regimes of {name}", [picture])


def residual_blocks(contents: Contents) -> Iterator[Block]:
    yield (
        "A residual is a rate's place in the model's one-step forecast, as a normal score. If the model is "
        "right, the residuals are independent and standard normal."
    )
    yield fit_tables.residual_table(contents.in_order)
    first, *others = (
        Picture(
            slug("residuals", candidate.name),
            f"{candidate.name}: the residuals through time, against the normal law, and their "
            "autocorrelations.",
            partial(checks.residuals, candidate.best),
        )
        for candidate in contents.in_order[:2]
    )
    yield first
    yield Fold("The residuals of the next model", others)


def stability_blocks(stability: Stability | None) -> Iterator[Block]:
    if stability is None:
        return
    if len(stability.gaps):
        if not stability_warnings(stability):
            yield f"No parameter differs by over {_MOVED:g} standard errors between the halves of the series."
        yield halves_table(stability)
    if len(rolling := stability.rolling):
        length = (rolling["last"] - rolling["first"]).iloc[0] + 1
        caption = (
            f"{stability.fit.model}: estimates and 95% intervals on windows of {length:,} rates that end at "
            "each date. The dashed line is the estimate from the whole series."
        )
        yield Picture("rolling", caption, partial(estimates.rolling, stability))


def stability_warnings(stability: Stability | None) -> list[str]:
    if stability is None or not len(moved := stability.gaps[stability.gaps.abs() > _MOVED]):
        return []
    return [
        f"{stability.fit.model}: the two halves of the series disagree on {listed(moved.index)}, by more "
        f"than {_MOVED:g} standard errors. For today's conditions, check the answer against a fit to the "
        "later rates."
    ]


def _title(candidate: Candidate) -> str:
    return named(solution_of(candidate.best).model, candidate.name)


def _definition(candidate: Candidate) -> Iterator[Block]:
    model = solution_of(candidate.best).model
    yield Equations(model.equations())
    if model.regimes > 1:
        switching = listed(
            p.name for p, switches in zip(model.working, model.switches, strict=True) if switches
        )
        yield f"A hidden Markov chain with {model.regimes} regimes sets {switching} for each step."
    yield main_figures(candidate.name, candidate.best)


def _details(candidate: Candidate) -> Iterator[Block]:
    yield fit_tables.estimates_table(candidate)
    for label, fit in candidate.fits.items():
        yield from estimator_tables(fit, f"{candidate.name} by {label}")
