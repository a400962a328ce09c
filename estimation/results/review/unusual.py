"""Caveats of estimates far from any that have been published."""

from collections.abc import Iterator

import numpy as np

from ratefit.estimation.caveats import Caveat, FitWarning
from ratefit.estimation.results.series_solution import SeriesSolution


def review_unusual(solution: SeriesSolution) -> Iterator[Caveat]:
    estimated = np.ravel(~solution.problem.constraints.fixed.mask.all(axis=0))
    for p, free in zip(solution.model.parameters, estimated, strict=True):
        values, (least, most) = np.atleast_1d(solution.named[p.name]), p.usual
        if free and (outside := (values < least) | (values > most)).any():
            yield Caveat(
                "unusual-estimate",
                FitWarning,
                f"{p.name} is {values[outside][0]:.3g}, outside the range of {least:g} to {most:g} that "
                "published estimates keep to. It describes this sample's own rates, and paths that leave "
                f"them will be implausible. Fix {p.name}, or use a longer sample.",
            )
