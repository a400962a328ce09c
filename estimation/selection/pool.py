"""The recommended forecast: a mixture of several models' forecasts, with weights for each horizon."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ratefit.data.series import RateSeries
from ratefit.estimation.caveats import Caveat, FitWarning, issue
from ratefit.estimation.forecasting.forecast import PATHS, QUANTILES, Forecast, quantile_label
from ratefit.estimation.options import fraction, several
from ratefit.estimation.selection.members import Member, Members
from ratefit.estimation.selection.mixture import mixture_quantiles, probability_grid
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.registry import AUTO

_GRID_POINTS = 121


@dataclass(frozen=True, eq=False)
class Pool:
    rates: RateSeries
    #: By role, fitted to all of the rates.
    members: dict[str, Member]
    horizons: tuple[int, ...]
    #: (horizon, member)
    weights: Floats

    model: str = AUTO
    method: str = "mle"
    warnings: tuple[str, ...] = ()

    def weights_at(self, steps: int) -> Floats:
        """(step, member): linear in the log of the horizon between those measured, and constant beyond."""
        ahead = np.log(np.arange(1, steps + 1))
        return np.column_stack([np.interp(ahead, np.log(self.horizons), own) for own in self.weights.T])

    def forecast(
        self,
        steps: int,
        quantiles: Sequence[float] = QUANTILES,
        threshold: float | None = None,
        paths: int = PATHS,
        seed: int = 0,
        parameter_uncertainty: bool = False,
    ) -> Forecast:
        levels = tuple(sorted({fraction("A quantile", p) for p in several("quantiles", quantiles)}))
        grid = np.unique(np.round([*probability_grid(_GRID_POINTS), levels[0] / 2, (1 + levels[-1]) / 2], 10))
        options = {"quantiles": list(grid), "threshold": threshold, "paths": paths, "seed": seed}
        made, failed = {}, {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            for at, (role, member) in enumerate(self.members.items()):
                try:
                    made[at] = member.forecast(steps, parameter_uncertainty=parameter_uncertainty, **options)
                except ModelError as error:
                    failed[role] = error
        if not made:
            raise next(iter(failed.values()))
        forecasts = list(made.values())
        weights = self.weights_at(len(forecasts[0].table))[:, list(made)]
        table = _mixed([own.table for own in forecasts], weights / weights.sum(axis=1)[:, None], grid, levels)
        caveats = [_left_out(role, error) for role, error in failed.items()]
        caveats += {c.code: c for own in forecasts for c in own.caveats if c.code in _SHARED}.values()
        issue(caveats)
        return replace(
            forecasts[0],
            fit=self,
            table=table,
            quantiles=levels,
            exact_moments=False,
            caveats=tuple(caveats),
            pooled=True,
        )


#: A member's caveats that hold for the mixture too.
_SHARED = ("not-decimal", "no-moments")


def fit_pool(rates: RateSeries, horizons: tuple[int, ...], weights: Floats, seed: int) -> Pool:
    """A member that cannot be fitted is left out, and the others share its weight."""
    fitted = Members().fit(rates, seed)
    if not (members := {role: member for role, member in fitted.by_role.items() if member}):
        raise ModelError(f"No member of the pool could be fitted. {fitted.failure}")
    kept = weights[:, [role in members for role in fitted.by_role]]
    return Pool(rates, members, horizons, kept / kept.sum(axis=1)[:, None])


def _mixed(
    tables: list[pd.DataFrame], weights: Floats, grid: Floats, levels: Sequence[float]
) -> pd.DataFrame:
    def stacked(column: str) -> Floats:
        return np.column_stack([own[column] for own in tables])

    def averaged(values: Floats) -> Floats:
        return np.asarray((weights * values).sum(axis=1))

    table = tables[0].filter(["date", "years"]).copy()
    mean = averaged(stacked("mean"))
    table["mean"] = mean
    table["sd"] = np.sqrt(averaged(stacked("sd") ** 2 + (stacked("mean") - mean[:, None]) ** 2))
    own_quantiles = np.stack([own[list(map(quantile_label, grid))] for own in tables], axis=1)
    table[list(map(quantile_label, levels))] = [
        mixture_quantiles(own, grid, shares, levels)
        for own, shares in zip(own_quantiles, weights, strict=True)
    ]
    if "prob_above" in tables[0]:
        table["prob_above"] = averaged(stacked("prob_above"))
        # The weights change with the horizon, but a crossing cannot be undone.
        table["prob_crossed"] = np.maximum.accumulate(averaged(stacked("prob_crossed")))
    return table


def _left_out(role: str, error: Exception) -> Caveat:
    return Caveat("member-left-out", FitWarning, f"The pool's member with {role} is left out. {error}")
