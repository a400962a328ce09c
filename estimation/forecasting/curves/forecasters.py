"""The forecasters of a panel. They have one horizon, so that axis holds the variants that share a fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np
import pandas as pd

from ratefit.data.panel import YieldPanel
from ratefit.estimation.by_date.calibration import calibrate
from ratefit.estimation.by_date.fit import fit_by_date
from ratefit.estimation.curve_methods import panel_problem
from ratefit.estimation.estimators.estimate import Estimate, Run
from ratefit.estimation.estimators.panels.search import TOLERANCE, maximize_likelihood, search_panel
from ratefit.estimation.forecasting.curves.factors import project
from ratefit.estimation.forecasting.curves.forecast import CurveOrigins, step_of
from ratefit.estimation.forecasting.scores import TAILS, BandPrediction, NormalPrediction
from ratefit.estimation.forecasting.walk import Block, Forecaster
from ratefit.estimation.problem.panel import panel_sample
from ratefit.estimation.progress import Progress, silent
from ratefit.estimation.results.panel_solution import PanelSolution
from ratefit.models.arrays import Floats
from ratefit.models.curves.family import CurveFamily
from ratefit.models.curves.nelson_siegel import NelsonSiegel
from ratefit.models.panels.state_space import StateSpaceModel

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
        curves = fit_by_date(history, self.family, None, self.progress, Run("least-squares"))
        return _step_short_rate(CurveOrigins.of(curves, history.maturities), history, block, "euler", "exact")


@dataclass(frozen=True)
class FilteredShortRate(Forecaster[YieldPanel]):
    """Vasicek's curve by the Kalman filter: exactly, and as a change."""

    #: Told if the search does not converge.
    on_unfinished: Callable[[], None]
    vector: Floats | None = None

    def fit(self, history: YieldPanel, seed: int) -> Self:
        problem = panel_problem(history, "vasicek", "mle", {})
        best = maximize_likelihood(problem, problem.draw_start(np.random.default_rng(seed)), TOLERANCE)
        if not best.finished:
            self.on_unfinished()
        return replace(self, vector=best.point)

    def predict(self, history: YieldPanel, block: Block) -> BandPrediction:
        assert self.vector is not None
        curves = PanelSolution(
            panel_problem(history, "vasicek", "mle", {}), Estimate(point=self.vector), Run("mle")
        )
        return _step_short_rate(CurveOrigins.of(curves, history.maturities), history, block, "exact")


@dataclass(frozen=True)
class FactorForecaster(Forecaster[YieldPanel]):
    """A model of factors: its own forecast, and one that keeps part of the origin's fitting error."""

    name: str
    fitted: tuple[StateSpaceModel, Floats] | None = None

    def fit(self, history: YieldPanel, seed: int) -> Self:
        problem = panel_problem(history, self.name, "mle", {})
        found = search_panel(problem, seed, 1, tolerance=1e-2)
        return replace(self, fitted=(cast(StateSpaceModel, problem.model), found.best.point))

    def predict(self, history: YieldPanel, block: Block) -> NormalPrediction:
        assert self.fitted is not None
        laws = project(
            *self.fitted, panel_sample(history), block.horizons[0], slice(block.first, block.refit + 1)
        )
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
