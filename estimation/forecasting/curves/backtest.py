"""Forecasts of the curve from every date of a panel, each from what was known then."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.errors import DataError
from ratefit.data.panel import YieldPanel, some_dates
from ratefit.estimation.caveats import Caveat, ConvergenceWarning, FitWarning, messages
from ratefit.estimation.forecasting.curves import forecasters
from ratefit.estimation.forecasting.scores import summarize
from ratefit.estimation.forecasting.walk import Forecaster, RefitSchedule, Walk
from ratefit.estimation.options import whole_number
from ratefit.estimation.progress import Progress
from ratefit.estimation.results.fitted_curves import BP, root_mean_square
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.curves.affine import CirCurve, VasicekCurve
from ratefit.models.errors import ModelError
from ratefit.models.panels.registry import FACTOR_MODELS

BENCHMARK = "no-change"
_SHORTEST_WINDOW, _FEWEST_YIELDS = 20, 4
#: The models of factors need a window of this many dates, and are fitted to at most that many.
FACTOR_WINDOW, _LONGEST_FIT = 40, 1000
#: The names of those models in the table, where a regression has the same one.
_RENAMED = {"dynamic-nelson-siegel": "dynamic-nelson-siegel-kalman"}


class DoublingSchedule(RefitSchedule):
    """A refit whenever the history has doubled."""

    def span(self, refit: int) -> tuple[int, int]:
        return max(refit + 1 - _LONGEST_FIT, 0), 2 * refit + 1


@dataclass(frozen=True, eq=False)
class Scoreboard:
    """A backtest as the rest of ratefit sees it."""

    panel: YieldPanel
    steps: int
    window: int
    #: By forecaster, best first.
    scores: dict[str, dict[str, Any]]
    caveats: tuple[Caveat, ...]

    @property
    def origins(self) -> int:
        return len(self.panel) - self.steps - self.window + 1


@dataclass(frozen=True, eq=False, repr=False)
class CurveBacktestResult:
    _scoreboard: Scoreboard

    @property
    def steps(self) -> int:
        """How many dates ahead each forecast is."""
        return self._scoreboard.steps

    @property
    def window(self) -> int:
        """The number of dates before the first forecast."""
        return self._scoreboard.window

    @property
    def winner(self) -> str:
        """The forecaster with the least root mean square error."""
        return next(iter(self._scoreboard.scores))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the yields or the scores, in sentences."""
        return (*self._scoreboard.panel.warnings, *messages(self._scoreboard.caveats))

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate the scores.

        Returns
        -------
        DataFrame
            A row for each forecaster, best first. `ratio` and the Diebold-Mariano `pvalue` are against no
            change, and `coverage` is of the 95% band.
        """
        return pd.DataFrame.from_dict(self._scoreboard.scores, "index").drop(columns="rmse_bp_by_maturity")

    def to_dict(self) -> dict[str, Any]:
        """Give the scores as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit curve --backtest STEPS --json`` prints under ``backtest``.
        """
        board = self._scoreboard
        record = {"steps": self.steps, "window": self.window, "origins": board.origins, "winner": self.winner}
        more = {"maturities": board.panel.maturities, "scores": board.scores, "warnings": self.warnings}
        return dict(to_json(record | more))


def scoreboard_of(backtest: CurveBacktestResult) -> Scoreboard:
    """The internal side of a backtest."""
    return backtest._scoreboard  # noqa: SLF001


def backtest_panel(panel: YieldPanel, steps: int, window: int | None, progress: Progress) -> Scoreboard:
    """Score every forecaster against no change, `steps` dates ahead, from the end of the window on."""
    steps, enough = whole_number("steps", steps, 1), np.isfinite(panel.values).sum(axis=1) >= _FEWEST_YIELDS
    least = _SHORTEST_WINDOW + steps
    caveats: list[Caveat] = []
    window = (
        max(least, min(int(enough.sum()) // 4, 1000))
        if window is None
        else whole_number("window", window, least)
    )
    if enough.sum() < window + steps:
        raise DataError(
            f"A backtest with a window of {window} needs {window + steps} dates with {_FEWEST_YIELDS} "
            f"yields or more, and there are {enough.sum()}."
        )
    if not enough.all():
        message = f"Left out, with fewer than {_FEWEST_YIELDS} yields: {(~enough).sum():,} dates."
        caveats.append(Caveat("dates-left-out", FitWarning, message))
        panel = some_dates(panel, np.flatnonzero(enough))
    # Only yields that were quoted on both dates, so that every forecaster is scored on the same ones.
    actual = np.where(
        np.isfinite(panel.values[window - 1 : -steps]), panel.values[window - 1 + steps :], np.nan
    )
    made, scores = dict(_forecasts(panel, steps, window, progress, caveats)), dict[str, dict[str, Any]]()
    for name, own in made.items():
        row, errors = summarize(own, made[BENCHMARK], actual, steps), BP * (actual - own[..., 0])
        with np.errstate(invalid="ignore", divide="ignore"):
            scores[name] = {
                "rmse_bp": BP * row["rmse"],
                "ratio": row["rmse"] / (row["rmse"] + row["rmse_gain"]),
                "pvalue": row["rmse_pvalue"],
                "coverage": row["coverage"],
                "rmse_bp_by_maturity": root_mean_square(errors, 0),
            }
    ranked = dict(sorted(scores.items(), key=lambda item: float(item[1]["rmse_bp"])))
    return Scoreboard(panel, steps, window, ranked, tuple(caveats))


def _forecasts(
    panel: YieldPanel, steps: int, window: int, progress: Progress, caveats: list[Caveat]
) -> Iterator[tuple[str, Floats]]:
    """Each variant's name, and its scores (origin, maturity, score)."""

    def run(walk: Walk[YieldPanel], forecaster: Forecaster[YieldPanel], *names: str) -> Iterator[Any]:
        progress(f"forecasting by {names[0]}", 0, 0)
        return zip(names, walk.scores(forecaster).swapaxes(0, 1), strict=True)

    def between(first: int, last: int) -> YieldPanel:
        return some_dates(panel, np.arange(first, last + 1))

    once = Walk(panel, between, list(RefitSchedule((steps,), window, False, len(panel)).blocks(len(panel))))
    yield from run(once, forecasters.NoChange(), BENCHMARK)
    yield from run(once, forecasters.DieboldLi(), "dynamic-nelson-siegel")
    for family in (VasicekCurve(), CirCurve()):
        names = (family.name + variant for variant in ("-euler", "", "-change"))
        yield from run(once, forecasters.DailyShortRate(family, progress), *names)
    message = "The search for the Kalman filter's parameters did not converge."
    warn = partial(caveats.append, Caveat("not-converged", ConvergenceWarning, message))
    yield from run(once, forecasters.FilteredShortRate(warn), "vasicek-kalman", "vasicek-kalman-change")
    doubling = Walk(panel, between, list(DoublingSchedule((steps,), window, False, 0).blocks(len(panel))))
    for model in FACTOR_MODELS if window >= FACTOR_WINDOW else ():
        name = _RENAMED.get(model, model)
        try:
            yield from run(doubling, forecasters.FactorForecaster(model), name, f"{name}-adjusted")
        except ModelError as error:
            caveats.append(Caveat("forecaster-left-out", FitWarning, f"{name} is left out. {error}"))
