"""Forecasts made with no knowledge of what came next, scored against a random walk's."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.series import RateSeries
from ratefit.estimation.caveats import Caveat, ConvergenceWarning, FitWarning, messages
from ratefit.estimation.forecasting.forecasters import ModelForecaster, RandomWalk
from ratefit.estimation.forecasting.scores import SCORES, TESTED, summarize
from ratefit.estimation.forecasting.walk import RefitSchedule, TrackRecord, Walk
from ratefit.estimation.options import several, switch, whole_number
from ratefit.estimation.problem.regressors import LAST, digest
from ratefit.estimation.problem.samples import Windows
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.to_json import records, to_json
from ratefit.models.arrays import Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.registry import AUTO
from ratefit.models.sizes import MOST_HELD, check_product

RANDOM_WALK = "random walk"
PATHS = 2000
_SMALLEST_WINDOW = 10
_KEYS = ["model", "method", "horizon"]
#: From the rates, the schedule, the paths and the seed, to a pool's scores.
PoolScorer = Callable[[RateSeries, RefitSchedule, int, int, Progress], Floats]
#: By the value of `future_regressors`.
_REGRESSORS = {
    LAST: Caveat(
        "regressors-held",
        FitWarning,
        "In each forecast the regressors are held at their values on its date, so nothing later is used. "
        "If they were known in advance, set future_regressors to actual.",
    ),
    "actual": Caveat(
        "regressors-foreseen",
        FitWarning,
        "Each forecast was given the regressors' values that came later. Unless those were known in advance, "
        "that is a look-ahead, and flatters the models against the random walk.",
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class Scorecard:
    rates: RateSeries
    _schedule: RefitSchedule
    _forecasts: pd.DataFrame
    _paths: int
    seed: int
    _refit_caveats: tuple[Caveat, ...]

    @property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast with what happened, by model, method, horizon and origin. NaN where it failed."""
        return self._forecasts.copy()

    @property
    def table(self) -> pd.DataFrame:
        """Mean scores by model, method and horizon, and how they differ from the random walk's.

        A `_gain` is positive where the model is better, and its `_pvalue` is Diebold and Mariano's.
        """
        return self._table.copy()

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the scores, such as refits that failed, in sentences."""
        return messages((*self._refit_caveats, *self._score_caveats()))

    def to_dict(self) -> dict[str, Any]:
        """Give the scores as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit backtest --json`` prints.
        """
        record = {
            "scores": records(self._table),
            **asdict(self._schedule),
            "first_origin": self.rates.label(self._schedule.window - 1),
            "paths": self._paths,
            "seed": self.seed,
            "warnings": self.warnings,
            "data": self.rates.to_dict(),
        }
        return dict(to_json(record))

    @cached_property
    def _table(self) -> pd.DataFrame:
        groups, rows = _grouped(self._forecasts), {}
        for key, own in groups.items():
            scores, walk = (
                groups[at][list(SCORES)].to_numpy()[:, None] for at in (key, (RANDOM_WALK, "", key[2]))
            )
            rows[key] = summarize(scores, walk, own[["actual"]].to_numpy(), self._schedule.overlap(key[2]))
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(_KEYS)
        table.loc[table.index.isin([RANDOM_WALK], "model"), [f"{name}_gain" for name in TESTED]] = np.nan
        return table

    def _score_caveats(self) -> Iterator[Caveat]:
        for (model, method, horizon), scored in _grouped(self._forecasts).items():
            name = f"{model} by {method}" if method else f"The {model}"
            missing = int(scored["mean"].isna().sum())
            if 0 < missing < len(scored):
                yield Caveat(
                    "forecasts-missing",
                    FitWarning,
                    f"{name} gave no forecast at horizon {horizon} on {missing} of {len(scored)} dates. Its "
                    "scores are for the others, as are the random walk's that its gains are measured from.",
                )
            if impossible := int(np.isneginf(scored["log_score"]).sum()):
                yield Caveat(
                    "impossible-rates",
                    FitWarning,
                    f"{name} gave no chance to {impossible} of the rates that came at horizon {horizon}, so "
                    "its log score is minus infinity.",
                )


def schedule_of(scorecard: Scorecard) -> RefitSchedule:
    """The horizons, the window and the refits of a backtest."""
    return scorecard._schedule  # noqa: SLF001


def running_gains(scorecard: Scorecard, horizon: int) -> dict[str, pd.Series]:
    """By model, the total so far of the random walk's CRPS less its own."""
    groups = _grouped(scorecard.forecasts)
    walk = groups[RANDOM_WALK, "", horizon]["crps"]
    return {
        f"{model} by {method}": (walk - forecasts["crps"]).cumsum()
        for (model, method, ahead), forecasts in groups.items()
        if method and ahead == horizon
    }


def _grouped(forecasts: pd.DataFrame) -> dict[tuple[str, str, int], pd.DataFrame]:
    return {key: rows.droplevel(_KEYS) for key, rows in forecasts.groupby(_KEYS, sort=False)}


def backtest(
    rates: RateSeries,
    recipes: Sequence[Recipe],
    seed: int,
    progress: Progress,
    *,
    paths: int = PATHS,
    future_regressors: str = LAST,
    pool: PoolScorer | None = None,
    **design: Any,
) -> Scorecard:
    """Score the recipes, and the pool if one is given. `design` has the keywords of `plan_schedule`."""
    if not (isinstance(future_regressors, str) and future_regressors in _REGRESSORS):
        raise ModelError("In a backtest, future_regressors is last or actual: the values come from the data.")
    schedule = replace(plan_schedule(rates, **design), future_regressors=future_regressors)
    seed, paths = whole_number("seed", seed, 0), whole_number("paths", paths, 200)
    check_product(MOST_HELD, paths=paths, horizon=schedule.horizons[-1])
    pooled = None if pool is None else pool(rates, schedule, paths, seed, progress)
    return score_recipes(rates, recipes, schedule, paths, seed, progress, pooled)


def score_recipes(
    rates: RateSeries,
    recipes: Sequence[Recipe],
    schedule: RefitSchedule,
    paths: int,
    seed: int,
    progress: Progress,
    pooled: Floats | None = None,
) -> Scorecard:
    """`pooled` holds the scores (origin, horizon, score) of the pool on this schedule, if it takes part."""
    walk = Walk(rates, Windows(rates).between, list(schedule.blocks(len(rates), paths, seed)))
    identity = ["backtest", rates.sha256, rates.tick, digest(rates.regressors), asdict(schedule), paths, seed]
    forecasters = [ModelForecaster(recipe, schedule.future_regressors) for recipe in recipes]
    tracks = walk.records(forecasters, "backtest: refits", progress, identity + [r.identity for r in recipes])
    if pooled is None and all(len(track.errors) == len(walk.blocks) for track in tracks):
        raise ModelError(f"Every refit failed. {tracks[0].errors[schedule.window - 1]}")

    scores = {(RANDOM_WALK, ""): walk.scores(RandomWalk())}
    if pooled is not None:
        scores[AUTO, "mle"] = pooled
    caveats = [_REGRESSORS[schedule.future_regressors]] if any(r.model.exogenous for r in recipes) else []
    for recipe, track in zip(recipes, tracks, strict=True):
        scores[recipe.name, recipe.method] = track.scores
        caveats += _refit_caveats(recipe, rates, track, len(walk.blocks))
    origins = np.concatenate([block.origins for block in walk.blocks])
    frames = {
        (*key, horizon): _frame(rates, origins, horizon, by_date[:, column])
        for key, by_date in scores.items()
        for column, horizon in enumerate(schedule.horizons)
    }
    forecasts = pd.concat(frames, names=[*_KEYS, "origin"])
    return Scorecard(rates, schedule, forecasts, paths, seed, tuple(caveats))


def plan_schedule(
    rates: RateSeries,
    horizons: int | Sequence[int] | None = None,
    window: int | None = None,
    rolling: bool = False,
    refit: int | None = None,
) -> RefitSchedule:
    """By default: start half way, refit once a year, and look one step and one year ahead."""
    year = max(1, round(1 / rates.dt / float(np.median(rates.periods))))
    window = whole_number(
        "window", max(len(rates) // 2, _SMALLEST_WINDOW) if window is None else window, _SMALLEST_WINDOW
    )
    if horizons is None:
        horizons = [1, max(1, min(year, 21, (len(rates) - window) // 4))]
    ahead = tuple(sorted({whole_number("A horizon", h, 1) for h in several("horizons", horizons)}))
    if window + ahead[-1] > len(rates):
        raise ModelError(
            f"A window of {window} rates and a horizon of {ahead[-1]} leave nothing to forecast among "
            f"{len(rates)} rates. Shorten one of them, or use a longer series."
        )
    return RefitSchedule(
        ahead, window, switch("rolling", rolling), whole_number("refit", year if refit is None else refit, 1)
    )


def _frame(rates: RateSeries, origins: Ints, horizon: int, scores: Floats) -> pd.DataFrame:
    origins = origins[origins + horizon < len(rates)]
    frame = pd.DataFrame(scores[: len(origins)], rates.index[origins], SCORES)
    frame.loc[~np.isfinite(frame.drop(columns="log_score")).all(axis=1) | frame["log_score"].isna()] = np.nan
    frame.insert(0, "actual", rates.values[origins + horizon])
    return frame


def _refit_caveats(recipe: Recipe, rates: RateSeries, track: TrackRecord, refits: int) -> Iterator[Caveat]:
    if track.errors:
        first = min(track.errors)
        message = f"failed in {len(track.errors)} of {refits} refits, first at {rates.label(first)}."
        yield Caveat("refits-failed", FitWarning, f"{recipe.label} {message} {track.errors[first]}")
    if track.unconverged:
        message = f"did not converge in {track.unconverged} of {refits} refits, which are kept."
        yield Caveat("refits-not-converged", ConvergenceWarning, f"{recipe.label} {message}")
