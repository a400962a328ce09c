"""What the notes under a table of estimates say about its intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ratefit.estimation.intervals.bootstrap import RESAMPLES
from ratefit.estimation.results.series_solution import SeriesSolution
from ratefit.reports.rendering.formats import listed

_METHODS = {
    "grid-bootstrap": "Hansen's grid bootstrap, which holds near a unit root",
    "fieller": "Fieller's test with bootstrapped critical values",
    "small-sample": "Wald's method, widened for a small sample",
    "profile": "the profile likelihood",
    "wald": "Wald's method",
}


def interval_notes(tables: Sequence[pd.DataFrame], name_methods: bool) -> list[str]:
    """From fits' `estimates`. A table with a column for the methods need not name them again."""
    rows, notes = pd.concat(tables), []
    rows.index = rows.index.str.replace(r"\[.*", "", regex=True)
    for method, words in _METHODS.items():
        if name_methods and len(names := rows.index[rows["method"] == method].unique()):
            notes.append(f"For {listed(names)} they are by {words}.")
    if np.isinf(rows[["lower", "upper"]]).any(axis=None):
        notes.append("Where an end is unbounded, the data set no limit on that side.")
    return notes


def bootstrap_note(solution: SeriesSolution, resamples: int | None) -> str:
    count = resamples or RESAMPLES
    failures = solution.confidence.resamples(count).failures
    left_out = f", of which {failures:,} could not be fitted and are left out" if failures else ""
    return f" The bootstrap simulated {count:,} series (seed {solution.run.seed}){left_out}."
