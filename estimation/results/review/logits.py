"""Caveats of transitions that vary with regressors."""

from collections.abc import Iterator

import numpy as np

from ratefit.estimation.caveats import BoundaryWarning, Caveat, listed
from ratefit.estimation.results.series_solution import SeriesSolution

#: At this slope, half an sd of a regressor takes a move's chance from 10% to 90%.
_STEEP = 8.8


def review_logits(solution: SeriesSolution) -> Iterator[Caveat]:
    problem = solution.problem
    if not problem.layout.estimates_transition:
        return
    for name, values in problem.model.transition_values(problem.sample).items():
        if (steep := np.abs(solution.named[f"logit_{name}"]) * values.std() > _STEEP).any():
            moves = listed(f"{i + 1} to {j + 1}" for i, j in np.argwhere(steep))
            yield Caveat(
                "separated-logit",
                BoundaryWarning,
                f"{name} acts almost as a threshold for the move from regime {moves}. The data then hardly "
                f"limit the size of logit_{name}, and its standard error means little. A posterior's priors "
                "would keep it finite.",
            )
