"""Forecasts of the curve from every date of a panel, each from what was known then."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ratefit.data.errors import DataError
from ratefit.data.panel import YieldPanel
from ratefit.estimation.curves.by_date import fit_by_date
from ratefit.estimation.curves.calibration import calibrate
from ratefit.estimation.curves.fitted import Fitted, root_mean_square, sample_of, some_dates
from ratefit.estimation.curves.forecast import origins_of, step_of
from ratefit.estimation.curves.result import BP
from ratefit.estimation.curves.search import draw_start, maximize_likelihood
from ratefit.estimation.forecasting.scores import diebold_mariano
from ratefit.estimation.options import whole_number
from ratefit.estimation.progress import Progress
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.curves.affine import CirCurve, VasicekCurve
from ratefit.models.curves.nelson_siegel import NelsonSiegel
from ratefit.models.panels.vasicek import KalmanVasicek

BENCHMARK = "no-change"
#: Diebold and Li's decay, 0.0609 a month, as a time in years.
_DECAY = 1 / (12 * 0.0609)
_SHORTEST_WINDOW, _FEWEST_YIELDS = 20, 4
_TAILS = np.array([0.025, 0.975])

#: A name, the forecasts (origin, maturity), and the two ends of their 95% bands if they have any.
_Forecasts = tuple[str, Floats, Floats | None]


@dataclass(frozen=True, eq=False, repr=False)
class CurveBacktestResult:
    _panel: YieldPanel
    steps: int
    #: The dates before the first forecast.
    window: int
    #: By forecaster, best first.
    _scores: dict[str, dict[str, Any]]
    warnings: tuple[str, ...]

    @property
    def winner(self) -> str:
        """The forecaster with the least root mean square error."""
        return next(iter(self._scores))

    @property
    def _origins(self) -> int:
        return len(self._panel) - self.steps - self.window + 1

    def to_pandas(self) -> pd.DataFrame:
        """A row for each forecaster. `ratio` and the Diebold-Mariano `pvalue` are against no change."""
        return pd.DataFrame.from_dict(self._scores, "index").drop(columns="rmse_bp_by_maturity")

    def to_dict(self) -> dict[str, Any]:
        record = {"steps": self.steps, "window": self.window, "origins": self._origins, "winner": self.winner}
        more = {"maturities": self._panel.maturities, "scores": self._scores, "warnings": self.warnings}
        return dict(to_json(record | more))


def backtest_panel(
    panel: YieldPanel, steps: int, window: int | None, progress: Progress
) -> CurveBacktestResult:
    steps, enough = whole_number("steps", steps, 1), np.isfinite(panel.values).sum(axis=1) >= _FEWEST_YIELDS
    least, doubts = _SHORTEST_WINDOW + steps, list(panel.warnings)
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
        doubts.append(f"Left out, with fewer than {_FEWEST_YIELDS} yields: {(~enough).sum():,} dates.")
        panel = some_dates(panel, np.flatnonzero(enough))
    origins, actual = slice(window - 1, -steps), panel.values[window - 1 + steps :]
    # Only yields that were quoted on both dates, so that every forecaster is scored on the same ones.
    actual = np.where(np.isfinite(panel.values[origins]), actual, np.nan)
    unchanged, scores = BP * (actual - panel.values[origins]), {}
    for name, forecasts, ends in _forecasts(panel, steps, window, progress, doubts):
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
    return CurveBacktestResult(panel, steps, window, ranked, tuple(doubts))


def _forecasts(
    panel: YieldPanel, steps: int, window: int, progress: Progress, doubts: list[str]
) -> Iterator[_Forecasts]:
    yield BENCHMARK, panel.values, None
    yield "dynamic-nelson-siegel", dynamic_nelson_siegel(panel, steps), None
    fits = {
        family.name: fit_by_date(panel, family, None, progress) for family in (VasicekCurve(), CirCurve())
    }
    progress("fitting the Kalman filter", 0, 0)
    fits["vasicek-kalman"], dt = _filtered(panel, window, doubts), step_of(panel)
    for name, fitted in fits.items():
        origins = origins_of(name.partition("-")[0], fitted, panel.maturities)
        for scheme in ("exact",) if name.endswith("kalman") else ("euler", "exact"):
            mean = origins.at(origins.rates.moments(steps, dt, scheme)[0])
            ends = origins.at(origins.rates.quantiles(_TAILS, steps, dt, scheme))
            yield name + "-euler" * (scheme == "euler"), mean, ends
        misfit = panel.values - origins.curves
        yield f"{name}-change", mean + misfit, ends + misfit


def _filtered(panel: YieldPanel, window: int, doubts: list[str]) -> Fitted:
    """Parameters from the first window alone, and each date's rate from the dates up to it."""
    early, whole = (
        KalmanVasicek(sample_of(some_dates(panel, np.arange(window)))),
        KalmanVasicek(sample_of(panel)),
    )
    best = maximize_likelihood(early, draw_start(early, np.random.default_rng(0)))
    if not best.finished:
        doubts.append("The search for the Kalman filter's parameters did not converge.")
    curves = partial(whole.curves, best.vector, whole.filter(best.vector)[1])
    return Fitted(
        panel=panel, equation=whole.equation, curves=curves, params=whole.named(best.vector), stderr={}
    )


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
