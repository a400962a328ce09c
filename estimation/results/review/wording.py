"""Phrases that several caveats share."""

import numpy as np

from ratefit.estimation.caveats import listed
from ratefit.estimation.results.series_solution import SeriesSolution


def in_regimes(solution: SeriesSolution, flags: np.ndarray | np.bool_) -> str:
    """Such as " in regimes 1 and 3", or nothing for a model of one regime."""
    if solution.model.regimes == 1:
        return ""
    return f" in regime{'s' if flags.sum() > 1 else ''} {listed(str(at + 1) for at in np.flatnonzero(flags))}"
