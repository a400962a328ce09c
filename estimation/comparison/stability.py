"""How a model's estimates move when it is fitted to parts of the series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.batch.parallel import parallel_map
from ratefit.estimation.problem.samples import Windows
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.results.result import Result, solution_of
from ratefit.estimation.to_json import records, to_json

HALVES = ("first half", "second half")
_COLUMNS = ["estimate", "stderr", "lower", "upper"]
#: The rolling windows: their share of the series, and their number.
_SHARE, _WINDOWS = 0.4, 7
_STEPS_PER_PARAMETER = 5
#: A window's search for regimes is a short one, since it is repeated so often.
_STARTS = 6


@dataclass(frozen=True, eq=False)
class Stability:
    fit: Result
    #: By window and quantity: the window's first and last position, and the row of `estimates`.
    table: pd.DataFrame

    @property
    def rolling(self) -> pd.DataFrame:
        return self.table.drop(list(HALVES), level="window", errors="ignore")

    @property
    def gaps(self) -> pd.Series:
        """The second half's estimates less the first's, in standard errors. Empty if either fit failed."""
        if not set(HALVES) <= set(self.table.index.unique("window")):
            return pd.Series(dtype=float)
        first, second = (self.table.loc[half] for half in HALVES)
        return (
            (second["estimate"] - first["estimate"]) / np.hypot(first["stderr"], second["stderr"])
        ).dropna()

    def to_dict(self) -> dict[str, Any]:
        dated = {end: self.table[end].map(self.fit.rates.label) for end in ("first", "last")}
        return dict(to_json({"model": self.fit.model, "estimates": records(self.table.assign(**dated))}))


@dataclass(frozen=True)
class _Refit:
    recipe: Recipe
    windows: Windows
    names: list[str]
    seed: int

    def __call__(self, item: list[int]) -> Any:
        fit = self.recipe.fit(self.windows.between(*item), self.seed)
        return fit.estimates().loc[self.names, _COLUMNS].to_numpy(float) if fit.converged else None


def stability_of(fit: Result, seed: int, progress: Progress) -> Stability | None:
    """By `mle` on each half, and on rolling windows. None if the series is too short to be split."""
    problem, count = solution_of(fit).problem, len(fit.rates)
    length = round(_SHARE * count)
    if length < _STEPS_PER_PARAMETER * max(problem.layout.parameter_count, 2):
        return None
    spans = dict(zip(HALVES, [[0, count // 2], [count // 2, count - 1]], strict=True))
    for first in np.linspace(0, count - length, _WINDOWS).round().astype(int).tolist():
        spans[f"to {fit.rates.label(first + length - 1)}"] = [first, first + length - 1]
    wanted = {p.name for p in problem.model.parameters} | {"duration"}
    quantities = zip(problem.catalog.quantities, solution_of(fit).stderr, strict=True)
    names = [q.name for q, stderr in quantities if q.parameter in wanted and np.isfinite(stderr)]
    options = {"fix": problem.fix} | ({"starts": _STARTS * (fit.regimes - 1)} if fit.regimes > 1 else {})
    task = _Refit(Recipe(problem.model, "mle", options), Windows(fit.rates), names, seed)
    outcomes = parallel_map(task, spans.values(), "subsamples", progress)
    tables = {
        window: pd.DataFrame(outcome.value, names, _COLUMNS).assign(first=first, last=last)
        for (window, (first, last)), outcome in zip(spans.items(), outcomes, strict=True)
        if outcome.value
    }
    return Stability(fit, pd.concat(tables, names=["window", "name"])) if tables else None
