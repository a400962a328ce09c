"""The forecasters of a panel. They have one horizon, so that axis holds the variants that share a fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from ratefit.data.panel import YieldPanel
from ratefit.estimation.by_date.calibration import calibrate
from ratefit.estimation.by_date.fit import fit_by_date
from ratefit.estimation.estimators.panels.ascent import draw_start, maximize_likelihood, search_starts
from ratefit.estimation.forecasting.curves.factors import project
from ratefit.estimation.forecasting.curves.forecast import CurveOrigins, step_of
from ratefit.estimation.forecasting.scores import TAILS, BandPrediction, NormalPrediction
from ratefit.estimation.forecasting.walk import Block, Forecaster
from ratefit.estimation.progress import Progress, silent
from ratefit.estimation.results.fitted_curves import SharedCurves, sample_of
from ratefit.models.arrays import Floats
from ratefit.models.curves.family import CurveFamily
from ratefit.models.curves.nelson_siegel import NelsonSiegel
from ratefit.models.panels.factors import FactorModel
from ratefit.models.panels.vasicek import KalmanVasicek

#: Diebold and Li's decay, 0.0609 a month, as a time in years.
_DECAY = 1 / (12 * 0.0609)


class NoChange(Forecaster[YieldPanel]):
    def predict(self, history: YieldPanel, block: Block) -> BandPrediction:
        return BandPrediction(_variants(block, history.values))


class DieboldLi(Forecaster[YieldPanel]):
    """Level, slope and curvature at a fixed decay, each regressed on its own past over all earlier dates."""

    def predict(self, history: YieldPanel, block: Block) -> BandPrediction:
        family, times, (steps,) = NelsonSiegel(1, (_DECAY, _DECAY)), history.maturities, block.horizons
        found = calibrate(family, times, history.values, np.ones(len(times)), silent)
        factors = pd.DataFrame(family.params(found.coefficients, found.shapes)[:, :3])
        earlier, later = factors.shift(steps), factors.iloc[steps:].reindex(factors.index)
        slopes = later.expanding().cov(earlier) / earlier.expanding().var()
        slopes = slopes.where(np.isfinite(slopes), 1)
        ahead = later.expanding().mean() + slopes * (factors - earlier.expanding().mean())
        level, slope, curvature = ahead.to_numpy().T
        curves = family.yields(np.column_stack([level + slope, level, curvature]), found.shapes, times)
        return BandPrediction(_variants(block, curves))


@dataclass(frozen=True)
class DailyShortRate(Forecaster[YieldPanel]):
    """A one-factor curve fitted to each origin alone: by Euler's steps, exactly, and as a change."""

    family: CurveFamily
    progress: Progress

    def predict(self, history: YieldPanel, block: Block) -> BandPrediction:
        curves = fit_by_date(history, self.family, None, self.progress).curves
        return _step_short_rate(CurveOrigins.of(curves, history.maturities), history, block, "euler", "exact")


@dataclass(frozen=True)
class FilteredShortRate(Forecaster[YieldPanel]):
    """Vasicek's curve by the Kalman filter: exactly, and as a change."""

    #: Told if the search does not converge.
    on_unfinished: Callable[[], None]
    vector: Floats | None = None

    def fit(self, history: YieldPanel, seed: int) -> Self:
        model = KalmanVasicek(sample_of(history))
        best = maximize_likelihood(model, draw_start(model, np.random.default_rng(seed)))
        if not best.finished:
            self.on_unfinished()
        return replace(self, vector=best.vector)

    def predict(self, history: YieldPanel, block: Block) -> BandPrediction:
        assert self.vector is not None
        curves = SharedCurves(KalmanVasicek(sample_of(history)), self.vector)
        return _step_short_rate(CurveOrigins.of(curves, history.maturities), history, block, "exact")


@dataclass(frozen=True)
class FactorForecaster(Forecaster[YieldPanel]):
    """A model of factors: its own forecast, and one that keeps part of the origin's fitting error."""

    make: Callable[..., FactorModel]
    vector: Floats | None = None

    def fit(self, history: YieldPanel, seed: int) -> Self:
        maximize = partial(maximize_likelihood, tolerance=1e-2)
        found = search_starts(self.make(sample_of(history)), maximize, 1, seed, silent)
        return replace(self, vector=found.best.vector)

    def predict(self, history: YieldPanel, block: Block) -> NormalPrediction:
        assert self.vector is not None
        known = slice(block.first, block.refit + 1)
        laws = project(self.make(sample_of(history)), self.vector, block.horizons[0], known)
        means, variances = (_variants(block, *part[..., 1:]) for part in laws)
        return NormalPrediction(means, np.sqrt(variances))


def _step_short_rate(origins: CurveOrigins, panel: YieldPanel, block: Block, *schemes: str) -> BandPrediction:
    """A variant for each scheme, and one that adds the last scheme's move to the observed curve."""
    (steps,), dt, rates = block.horizons, step_of(panel), origins.rates
    bands = [
        origins.at(np.vstack([rates.moments(steps, dt, each)[0], rates.quantiles(TAILS, steps, dt, each)]))
        for each in schemes
    ]
    bands.append(bands[-1] + (panel.values - origins.curves))
    return BandPrediction(*(_variants(block, *part) for part in zip(*bands, strict=True)))


def _variants(block: Block, *curves: Floats) -> Floats:
    return np.stack(curves, axis=1)[block.origins]
