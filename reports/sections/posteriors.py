"""The report's section on the posteriors."""

from collections.abc import Iterator
from functools import partial

from ratefit.estimation.comparison.candidates import Candidate
from ratefit.estimation.results.result import Result
from ratefit.reports.figures import posterior
from ratefit.reports.rendering.blocks import Block, Fold, Heading, Picture
from ratefit.reports.sections.contents import Contents
from ratefit.reports.tables import fits as fit_tables
from ratefit.reports.tables.fits import slug
from ratefit.reports.tables.parameters import prior_table


def posterior_blocks(contents: Contents) -> Iterator[Block]:
    labels = {fit: label for label, fit in contents.comparison.posteriors.items()}
    fits = [
        (candidate, fit)
        for candidate in contents.in_order
        for fit in candidate.fits.values()
        if fit in labels
    ]
    if fits:
        yield fit_tables.sampler_table({labels[fit]: fit for _, fit in fits})
    for at, (candidate, fit) in enumerate(fits):
        label = labels[fit]
        if at == 0:
            yield Heading(label)
            yield from _prior_and_posterior(label, fit, candidate)
            yield Fold(
                "Its priors, and checks of the sampler and the predictions",
                [*_checks(label, fit), _predictive(label, fit)],
            )
        else:
            yield Fold(label, [*_prior_and_posterior(label, fit, candidate), *_checks(label, fit)])


def _prior_and_posterior(label: str, fit: Result, candidate: Candidate) -> Iterator[Block]:
    caption = f"{label}: posteriors, with the prior in grey. The far tails are cut off."
    yield Picture(slug("posterior", label), caption, partial(posterior.posterior, fit))
    yield prior_table(label, fit, candidate)


def _checks(label: str, fit: Result) -> Iterator[Block]:
    yield fit_tables.priors_table(label, fit)
    caption = f"{label}: ArviZ's rank plot. Chains that agree stay close to its reference line."
    yield Picture(slug("ranks", label), caption, partial(posterior.ranks, fit))
    caption = f"{label}: ArviZ's energy plot. The sampler explores well if the two laws are alike."
    yield Picture(slug("energy", label), caption, partial(posterior.energy, fit))
    yield fit_tables.predictive_table(label, fit)


def _predictive(label: str, fit: Result) -> Picture:
    caption = (
        f"{label}: how often a move exceeds each size, in the data and in series drawn from "
        "the prior and the posterior. A weak prior allows larger moves than the data has."
    )
    return Picture(slug("predictive", label), caption, partial(posterior.predictive, fit))
