"""Forecasts made with no knowledge of what came next, scored against a random walk's."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.series import RateSeries
from ratefit.estimation.batch.parallel import Outcome, parallel_map
from ratefit.estimation.caveats import Caveat, ConvergenceWarning, FitWarning, messages
from ratefit.estimation.forecasting.refits import Forecaster, RefitSchedule
from ratefit.estimation.forecasting.scores import SCORES, diebold_mariano
from ratefit.estimation.options import several, switch, whole_number
from ratefit.estimation.problem.regressors import LAST, digest
from ratefit.estimation.progress import Progress
from ratefit.estimation.recipe import Recipe
from ratefit.estimation.to_json import records, to_json
from ratefit.models.arrays import Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.registry import AUTO
from ratefit.models.sizes import MOST_HELD, check_product

RANDOM_WALK = "random walk"
#: Each score that is tested against the random walk's.
TESTED = ("rmse", "log_score", "crps")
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
        return messages(self._caveats)

    @property
    def _caveats(self) -> tuple[Caveat, ...]:
        return (*self._refit_caveats, *self._score_caveats())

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
        groups = _grouped(self._forecasts)
        rows = {
            key: _summarize(forecasts, groups[RANDOM_WALK, "", key[2]], self._schedule.overlap(key[2]))
            for key, forecasts in groups.items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(_KEYS)
        table.loc[table.index.get_level_values("model") == RANDOM_WALK, [f"{n}_gain" for n in TESTED]] = (
            np.nan
        )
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
    horizons: int | Sequence[int] | None = None,
    window: int | None = None,
    rolling: bool = False,
    refit: int | None = None,
    paths: int = PATHS,
    future_regressors: str = LAST,
    pool: PoolScorer | None = None,
) -> Scorecard:
    if not (isinstance(future_regressors, str) and future_regressors in _REGRESSORS):
        raise ModelError("In a backtest, future_regressors is last or actual: the values come from the data.")
    schedule = plan_schedule(rates, horizons, window, rolling, refit)
    schedule = replace(schedule, future_regressors=future_regressors)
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
    task, refits = Forecaster(rates, recipes, schedule, paths, seed), schedule.refits(len(rates))
    identity = [
        "backtest",
        rates.sha256,
        rates.tick,
        digest(rates.regressors),
        [r.identity for r in recipes],
        asdict(schedule),
        paths,
        seed,
    ]
    items = [(recipe, at) for recipe in range(len(recipes)) for at in refits]
    outcomes = parallel_map(task, items, "backtest: refits", progress, identity)
    if pooled is None and all(outcome.error for outcome in outcomes):
        raise ModelError(f"Every refit failed. {outcomes[0].error}")

    scores = {(RANDOM_WALK, ""): np.concatenate([task.random_walk(at) for at in refits])}
    if pooled is not None:
        scores[AUTO, "mle"] = pooled
    doubts: list[Caveat] = []
    if any(recipe.model.exogenous for recipe in recipes):
        doubts.append(_REGRESSORS[schedule.future_regressors])
    for number, recipe in enumerate(recipes):
        own = dict(zip(refits, outcomes[number * len(refits) :], strict=False))
        scores[recipe.name, recipe.method] = np.concatenate(
            [task.failed(at) if run.error else run.value["scores"] for at, run in own.items()]
        )
        doubts += _refit_doubts(recipe, rates, own)
    origins = np.array(schedule.all_origins(len(rates)))
    frames = {
        (*key, horizon): _frame(rates, origins, horizon, by_date[:, column])
        for key, by_date in scores.items()
        for column, horizon in enumerate(schedule.horizons)
    }
    forecasts = pd.concat(frames, names=[*_KEYS, "origin"])
    return Scorecard(rates, schedule, forecasts, paths, seed, tuple(doubts))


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


def losses(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Lower is better in each column."""
    return pd.DataFrame(
        {
            "rmse": (forecasts["actual"] - forecasts["mean"]) ** 2,
            "log_score": -forecasts["log_score"],
            "crps": forecasts["crps"],
        }
    )


def _summarize(forecasts: pd.DataFrame, walk: pd.DataFrame, horizon: int) -> dict[str, float]:
    made = forecasts.dropna()
    shared = made.index.intersection(walk.dropna().index)
    own, benchmark = losses(made.loc[shared]), losses(walk.loc[shared])

    def score(loss: pd.DataFrame) -> pd.Series:
        means = loss.mean()
        return means.where(means.index != "rmse", means["rmse"] ** 0.5)

    scores, gains = score(losses(made)), score(benchmark) - score(own)
    row = {"forecasts": len(made), "failures": len(forecasts) - len(made), **scores}
    row["log_score"] = -row["log_score"]
    row["coverage"] = made["actual"].between(made["lower"], made["upper"]).mean()
    for name in TESTED:
        statistic, pvalue = diebold_mariano((benchmark[name] - own[name]).to_numpy(), horizon)
        row |= {f"{name}_gain": gains[name], f"{name}_statistic": statistic, f"{name}_pvalue": pvalue}
    return row


def _refit_doubts(recipe: Recipe, rates: RateSeries, outcomes: dict[int, Outcome]) -> Iterator[Caveat]:
    if failed := [at for at, outcome in outcomes.items() if outcome.error]:
        yield Caveat(
            "refits-failed",
            FitWarning,
            f"{recipe.label} failed in {len(failed)} of {len(outcomes)} refits, first at "
            f"{rates.label(failed[0])}. {outcomes[failed[0]].error}",
        )
    if stuck := sum(not outcome.value["converged"] for outcome in outcomes.values() if outcome.value):
        yield Caveat(
            "refits-not-converged",
            ConvergenceWarning,
            f"{recipe.label} did not converge in {stuck} of {len(outcomes)} refits, which are kept.",
        )
