"""One model fitted to each of many series."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import Outcome, parallel_map
from ratefit.estimation.options import whole_number
from ratefit.estimation.problem.quantities import Catalog, Quantity
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.to_json import to_json
from ratefit.models.errors import ModelError

_SCORES = ("nobs", "loglik", "aic", "bic", "converged")


@dataclass(frozen=True, eq=False, repr=False)
class ColumnResults:
    _recipe: Recipe
    #: What `Result.to_dict` gives for each series, or why there is no fit.
    _outcomes: Mapping[str, Outcome]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each column: its estimates and scores, or its `error`."""
        rows = [
            self._row(fit, "estimate") | {name: fit[name] for name in _SCORES}
            if fit
            else {"converged": False, "error": why}
            for fit, why in self._outcomes.values()
        ]
        return pd.DataFrame(
            rows, self._index, [*(q.name for q in shown_quantities(self._recipe)), *_SCORES, "error"]
        )

    @property
    def stderr(self) -> pd.DataFrame:
        """The standard errors of the estimates in `table`, with a row for each column."""
        rows = [self._row(fit, "stderr") if fit else {} for fit, _ in self._outcomes.values()]
        return pd.DataFrame(rows, self._index, dtype=float)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each fit's warnings and each failure's reason, after the column's name."""
        return tuple(
            f"{name}: {warning}"
            for name, (fit, why) in self._outcomes.items()
            for warning in (fit["warnings"] if fit else [f"There is no fit. {why}"])
        )

    def to_dict(self) -> dict[str, Any]:
        """Give the fits and the failures as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit fit-columns --json`` prints.
        """
        outcomes = self._outcomes.items()
        record = {
            "fits": [{"column": name} | fit for name, (fit, _) in outcomes if fit],
            "failures": [{"column": name, "reason": why} for name, (fit, why) in outcomes if not fit],
        }
        return dict(to_json(record))

    @property
    def _index(self) -> pd.Index:
        return pd.Index(list(self._outcomes), name="column")

    def _row(self, fit: Mapping[str, Any], kind: str) -> dict[str, float]:
        by_name = {q.name: fit["estimates"][q.name][kind] for q in shown_quantities(self._recipe)}
        return {name: float("nan") if value is None else value for name, value in by_name.items()}


def recipe_of(results: ColumnResults) -> Recipe:
    """What was fitted to each column."""
    return results._recipe  # noqa: SLF001


def shown_quantities(recipe: Recipe) -> list[Quantity]:
    """The quantities that have a column in the table."""
    shown = {p.name for p in recipe.model.parameters} | {"duration"}
    return [q for q in Catalog(recipe.model, 1.0).quantities if q.parameter in shown]


def fit_each_series(
    columns: Mapping[str, RateSeries | str], recipe: Recipe, seed: int, progress: Progress
) -> ColumnResults:
    """A column that could not be read has the reason in place of its rates."""
    seed = whole_number("seed", seed, 0)
    series = {name: rates for name, rates in columns.items() if isinstance(rates, RateSeries)}
    identity = ["columns", recipe.identity, seed, {name: rates.to_dict() for name, rates in series.items()}]
    finished = parallel_map(
        _Fit(series, recipe, seed), series, f"{recipe.label}: columns", progress, identity
    )
    fitted = dict(zip(series, finished, strict=True))
    outcomes = {name: fitted.get(name) or Outcome(None, str(why)) for name, why in columns.items()}
    if all(outcome.error for outcome in outcomes.values()):
        raise ModelError(f"No column could be fitted. {next(iter(outcomes.values())).error}")
    return ColumnResults(recipe, outcomes)


@dataclass(frozen=True, eq=False)
class _Fit:
    series: Mapping[str, RateSeries]
    recipe: Recipe
    seed: int

    def __call__(self, name: str) -> dict[str, Any]:
        return self.recipe.fit(self.series[name], self.seed).to_dict()
