"""Forecasts of the curve from every date of a panel, each from what was known then."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ratefit.data.errors import DataError
from ratefit.data.panel import YieldPanel
from ratefit.estimation.by_date.calibration import calibrate
from ratefit.estimation.by_date.fit import fit_by_date
from ratefit.estimation.caveats import Caveat, ConvergenceWarning, FitWarning, messages
from ratefit.estimation.curves.methods import FACTOR_MODELS
from ratefit.estimation.estimators.panels.ascent import draw_start, maximize_likelihood, search_starts
from ratefit.estimation.forecasting.curves.factors import project
from ratefit.estimation.forecasting.curves.forecast import origins_of, step_of
from ratefit.estimation.forecasting.scores import diebold_mariano
from ratefit.estimation.options import whole_number
from ratefit.estimation.progress import Progress
from ratefit.estimation.results.fitted_curves import (
    BP,
    Fitted,
    SharedCurves,
    root_mean_square,
    sample_of,
    some_dates,
)
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.curves.affine import CirCurve, VasicekCurve
from ratefit.models.curves.nelson_siegel import NelsonSiegel
from ratefit.models.errors import ModelError
from ratefit.models.panels.factors import FactorModel
from ratefit.models.panels.vasicek import KalmanVasicek

BENCHMARK = "no-change"
#: Diebold and Li's decay, 0.0609 a month, as a time in years.
_DECAY = 1 / (12 * 0.0609)
_SHORTEST_WINDOW, _FEWEST_YIELDS = 20, 4
#: The models of factors need a window of this many dates, and are fitted to at most that many.
FACTOR_WINDOW, _LONGEST_FIT = 40, 1000
_TAILS = np.array([0.025, 0.975])

#: A name, the forecasts (origin, maturity), and the two ends of their 95% bands if they have any.
_Forecasts = tuple[str, Floats, Floats | None]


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
        return (*self._scoreboard.panel.warnings, *messages(self._caveats))

    @property
    def _caveats(self) -> tuple[Caveat, ...]:
        return self._scoreboard.caveats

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
    origins, actual = slice(window - 1, -steps), panel.values[window - 1 + steps :]
    # Only yields that were quoted on both dates, so that every forecaster is scored on the same ones.
    actual = np.where(np.isfinite(panel.values[origins]), actual, np.nan)
    unchanged, scores = BP * (actual - panel.values[origins]), {}
    for name, forecasts, ends in _forecasts(panel, steps, window, progress, caveats):
        errors = BP * (actual - forecasts[origins])
        losses = root_mean_square(errors, 1) ** 2 - root_mean_square(unchanged, 1) ** 2
        inside = (
            np.nan if ends is None else ((ends[0, origins] <= actual) & (actual <= ends[1, origins])).sum()
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            scores[name] = {
                "rmse_bp": float(root_mean_square(errors)),
                "ratio": float(root_mean_square(errors) / root_mean_square(unchanged)),
                "pvalue": diebold_mariano(losses[np.isfinite(losses)], steps)[1],
                "coverage": inside / np.isfinite(actual).sum(),
                "rmse_bp_by_maturity": root_mean_square(errors, 0),
            }
    ranked = dict(sorted(scores.items(), key=lambda item: float(item[1]["rmse_bp"])))
    return Scoreboard(panel, steps, window, ranked, tuple(caveats))


def _forecasts(
    panel: YieldPanel, steps: int, window: int, progress: Progress, caveats: list[Caveat]
) -> Iterator[_Forecasts]:
    yield BENCHMARK, panel.values, None
    yield "dynamic-nelson-siegel", dynamic_nelson_siegel(panel, steps), None
    fits = {
        family.name: fit_by_date(panel, family, None, progress) for family in (VasicekCurve(), CirCurve())
    }
    progress("fitting the Kalman filter", 0, 0)
    fits["vasicek-kalman"], dt = _filtered(panel, window, caveats), step_of(panel)
    for name, fitted in fits.items():
        origins = origins_of(name.partition("-")[0], fitted, panel.maturities)
        for scheme in ("exact",) if name.endswith("kalman") else ("euler", "exact"):
            mean = origins.at(origins.rates.moments(steps, dt, scheme)[0])
            ends = origins.at(origins.rates.quantiles(_TAILS, steps, dt, scheme))
            yield f"{name}-euler" if scheme == "euler" else name, mean, ends
        misfit = panel.values - origins.curves
        yield f"{name}-change", mean + misfit, ends + misfit
    for done, (name, make) in enumerate(FACTOR_MODELS.items() if window >= FACTOR_WINDOW else ()):
        progress("fitting the factors", done, len(FACTOR_MODELS))
        name = f"{name}-kalman" if name == "dynamic-nelson-siegel" else name
        try:
            means, variances, adjusted, adjusted_variances = _projections(panel, make, steps, window)
        except ModelError as error:
            caveats.append(Caveat("forecaster-left-out", FitWarning, f"{name} is left out. {error}"))
            continue
        quantiles = special.ndtri(_TAILS)[:, None, None]
        yield name, means, means + quantiles * np.sqrt(variances)
        yield f"{name}-adjusted", adjusted, adjusted + quantiles * np.sqrt(adjusted_variances)


def _projections(panel: YieldPanel, make: Callable[..., FactorModel], steps: int, window: int) -> Floats:
    """The parts of a `Projection` from every date. The model is refitted whenever the history doubles."""
    whole, parts = make(sample_of(panel)), np.full((4, *panel.values.shape), np.nan)
    maximize, known = partial(maximize_likelihood, tolerance=1e-2), window
    while known <= len(panel) - steps:
        rows = slice(max(known - _LONGEST_FIT, 0), known)
        early = make(sample_of(some_dates(panel, np.arange(len(panel))[rows])))
        vector = search_starts(early, maximize, 1, 0, lambda *_: None).best.vector
        parts[:, known - 1 :] = np.array(project(whole, vector, steps, rows))[:, known - 1 :, 1:]
        known *= 2
    return parts


def _filtered(panel: YieldPanel, window: int, caveats: list[Caveat]) -> Fitted:
    """Parameters from the first window alone, and each date's rate from the dates up to it."""
    early, whole = (
        KalmanVasicek(sample_of(some_dates(panel, np.arange(window)))),
        KalmanVasicek(sample_of(panel)),
    )
    best = maximize_likelihood(early, draw_start(early, np.random.default_rng(0)))
    if not best.finished:
        message = "The search for the Kalman filter's parameters did not converge."
        caveats.append(Caveat("not-converged", ConvergenceWarning, message))
    return Fitted(panel=panel, curves=SharedCurves(whole, best.vector), stderr={})


def dynamic_nelson_siegel(panel: YieldPanel, steps: int) -> Floats:
    """Level, slope and curvature at a fixed decay, each regressed on its own past over all earlier dates."""
    family, times = NelsonSiegel(1, (_DECAY, _DECAY)), panel.maturities
    found = calibrate(family, times, panel.values, np.ones(len(times)), lambda *_: None)
    factors = pd.DataFrame(family.params(found.coefficients, found.shapes)[:, :3])
    earlier, later = factors.shift(steps), factors.iloc[steps:].reindex(factors.index)
    slopes = (later.expanding().cov(earlier) / earlier.expanding().var()).replace([np.inf, -np.inf], np.nan)
    ahead = later.expanding().mean() + slopes.fillna(1) * (factors - earlier.expanding().mean())
    level, slope, curvature = ahead.to_numpy().T
    return family.yields(np.column_stack([level + slope, level, curvature]), found.shapes, times)
