"""The solution on a panel: one model at one vector, with a state for each date."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ratefit.data.panel import YieldPanel
from ratefit.estimation.problem.panel import PanelProblem
from ratefit.estimation.results.fitted_curves import FittedCurves
from ratefit.estimation.results.solution import Solution
from ratefit.models.arrays import Floats
from ratefit.models.differences import central_jacobian
from ratefit.models.panels.model import PanelModel, PanelSample

#: The delta method's step, in standard errors.
_STEP_SIZE = 1e-3


@dataclass(frozen=True, eq=False)
class PanelSolution(Solution[Floats], FittedCurves):
    problem: PanelProblem

    @property
    def model(self) -> PanelModel:
        return self.problem.model

    @property
    def sample(self) -> PanelSample:
        return self.problem.sample

    @property
    def panel(self) -> YieldPanel:
        return self.problem.data

    @cached_property
    def states(self) -> Floats:
        """(date,), or for a model of factors (date, factor). Filtered, or else by least squares."""
        if not self.problem.likelihood:
            return self.model.nearest_states(self.point, self.sample)
        with np.errstate(divide="ignore"):
            return self.model.filter(self.point, self.sample)[1]

    @property
    def state_columns(self) -> dict[str, Floats]:
        states: Floats = self.states.reshape(len(self.panel), -1).astype(self.model.state_type)
        return dict(zip(self.model.state_names, states.T, strict=True))

    def curves(self, maturities: Floats) -> Floats:
        return self.model.curves(self.point, self.states, maturities)

    @property
    def longest_fitted(self) -> Floats:
        return np.full(len(self.panel), self.panel.maturities[-1])

    @property
    def parameter_count(self) -> int:
        return self.problem.layout.parameter_count

    @property
    def scores(self) -> dict[str, float]:
        return super().scores if self.problem.likelihood else {}

    @cached_property
    def stderr(self) -> Floats:
        """A posterior's are its sds, since no quantity here has tails so long as a series' theta."""
        return self.draws.sds() if self.draws else super().stderr

    def estimates(self, row: int | slice = -1) -> dict[str, dict[str, Floats]]:
        return {"params": self.named, "stderr": self.problem.catalog.split(self.stderr)}

    @property
    def band_kind(self) -> str | None:
        if self.estimate.kept_draws is not None:
            return "posterior"
        return None if self.estimate.point_covariance is None else "delta-method"

    def sds(self, function: Callable[[Floats], Floats]) -> Floats:
        """How far the parameters' uncertainty moves a function of the vector. NaN if that is unknown."""
        if (draws := self.estimate.kept_draws) is not None:
            return np.asarray(np.std([function(draw) for draw in draws], axis=0, ddof=1))
        if self.estimate.point_covariance is None:
            return np.full(np.shape(function(self.point)), np.nan)
        variances, axes = np.linalg.eigh(self.estimate.point_covariance)
        axes = (axes * np.sqrt(np.maximum(variances, 0))).T[variances > 0]
        return np.asarray(np.linalg.norm(central_jacobian(function, self.point, _STEP_SIZE, axes), axis=-1))

    def band(self, function: Callable[[Floats], Floats], level: float) -> Floats:
        """The lower and upper ends of a function of the vector."""
        tails = 0.5 + np.array([-0.5, 0.5]) * level
        if (draws := self.estimate.kept_draws) is not None:
            return np.asarray(np.quantile([function(draw) for draw in draws], tails, axis=0))
        return np.asarray(function(self.point) + np.multiply.outer(special.ndtri(tails), self.sds(function)))
