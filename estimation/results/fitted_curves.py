"""What every way of fitting curves hands back: the internal side of a curve fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ratefit.data.panel import YieldPanel
from ratefit.estimation.caveats import Caveat, FitWarning
from ratefit.models.arrays import Floats, Ints
from ratefit.models.curves.family import CurveFamily
from ratefit.models.differences import central_jacobian
from ratefit.models.panels.model import PanelModel, PanelSample

BP = 1e4
#: The delta method's step, in standard errors.
_STEP_SIZE = 1e-3


@dataclass(frozen=True, eq=False)
class DailyCurves:
    """A curve of one family for each date."""

    family: CurveFamily
    coefficients: Floats
    shapes: Floats
    #: The longest maturity that each date's curve was fitted to.
    reach: Floats

    def __call__(self, maturities: Floats) -> Floats:
        """Yields (date, maturity). Maturity 0 is the short rate."""
        return self.family.yields(self.coefficients, self.shapes, maturities)

    @property
    def equation(self) -> str:
        return self.family.equation

    @property
    def parameter_count(self) -> int:
        return self.family.free_count

    @cached_property
    def params(self) -> dict[str, Floats]:
        values = self.family.params(self.coefficients, self.shapes).T
        return dict(zip(self.family.parameters, values, strict=True))


@dataclass(frozen=True, eq=False)
class SharedCurves:
    """One model at one vector, with a state for each date."""

    model: PanelModel
    vector: Floats
    #: Whether the states are filtered, or else fitted by least squares, which leaves the noise out.
    likelihood: bool = True
    #: Of the vector, by maximum likelihood.
    covariance: Floats | None = None
    #: Vectors (draw, coordinate), evenly spread over a posterior.
    draws: Floats | None = None

    def __call__(self, maturities: Floats) -> Floats:
        """Yields (date, maturity). Maturity 0 is the short rate."""
        return self.model.curves(self.vector, self.states, maturities)

    @property
    def equation(self) -> str:
        return self.model.equation

    @property
    def parameter_count(self) -> int:
        return len(self.vector) - (not self.likelihood)

    @property
    def reach(self) -> Floats:
        return np.full(len(self.states), self.model.sample.maturities[-1])

    @cached_property
    def params(self) -> dict[str, Floats]:
        named = self.model.named(self.vector)
        return {name: value for name, value in named.items() if self.likelihood or name != "noise"}

    @cached_property
    def _filtered(self) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore"):
            return self.model.filter(self.vector)

    @cached_property
    def states(self) -> Floats:
        """(date,), or for a model of factors (date, factor)."""
        return self._filtered[1] if self.likelihood else self.model.nearest_states(self.vector)

    @property
    def loglik(self) -> float | None:
        return float(self._filtered[0].sum()) if self.likelihood else None

    @property
    def band_kind(self) -> str | None:
        if self.draws is not None:
            return "posterior"
        return None if self.covariance is None else "delta-method"

    def sds(self, function: Callable[[Floats], Floats]) -> Floats:
        """How far the parameters' uncertainty moves a function of the vector. NaN if that is unknown."""
        if self.draws is not None:
            return np.asarray(np.std([function(draw) for draw in self.draws], axis=0, ddof=1))
        if self.covariance is None:
            return np.full(np.shape(function(self.vector)), np.nan)
        variances, axes = np.linalg.eigh(self.covariance)
        axes = (axes * np.sqrt(np.maximum(variances, 0))).T[variances > 0]
        return np.asarray(np.linalg.norm(central_jacobian(function, self.vector, _STEP_SIZE, axes), axis=-1))

    def band(self, function: Callable[[Floats], Floats], level: float) -> Floats:
        """The lower and upper ends of a function of the vector."""
        tails = 0.5 + np.array([-0.5, 0.5]) * level
        if self.draws is not None:
            return np.asarray(np.quantile([function(draw) for draw in self.draws], tails, axis=0))
        return np.asarray(function(self.vector) + np.multiply.outer(special.ndtri(tails), self.sds(function)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Fitted:
    #: The dates that were fitted.
    panel: YieldPanel
    curves: DailyCurves | SharedCurves
    stderr: Mapping[str, Floats]
    converged: bool = True
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    idata: Any = None
    notes: tuple[str, ...] = ()
    caveats: tuple[Caveat, ...] = ()

    @property
    def params(self) -> Mapping[str, Floats]:
        """Each has a value for every date, unless the dates share them."""
        return self.curves.params

    @property
    def shared(self) -> SharedCurves | None:
        return self.curves if isinstance(self.curves, SharedCurves) else None

    @property
    def state_columns(self) -> dict[str, Floats]:
        """Each date's state, or its factors, by name."""
        if self.shared is None:
            return {}
        model, states = self.shared.model, self.shared.states.reshape(len(self.panel), -1)
        return dict(zip(model.state_names, states.astype(model.state_type).T, strict=True))

    @cached_property
    def errors_bp(self) -> Floats:
        return BP * (self.panel.values - self.curves(self.panel.maturities))

    @property
    def mean_rmse_bp(self) -> float:
        return float(root_mean_square(self.errors_bp, 1).mean())

    @property
    def scores(self) -> dict[str, float]:
        if self.shared is None or (loglik := self.shared.loglik) is None:
            return {}
        count = self.curves.parameter_count
        return {
            "loglik": loglik,
            "aic": 2 * (count - loglik),
            "bic": count * np.log(len(self.panel)) - 2 * loglik,
        }

    def error_sizes(self, axis: int | None) -> dict[str, Any]:
        largest = np.fmax.reduce(np.abs(self.errors_bp), axis)
        return {"rmse_bp": root_mean_square(self.errors_bp, axis), "max_error_bp": largest}

    def estimates(self, row: int = -1) -> dict[str, dict[str, Any]]:
        """The parameters and their standard errors on one date."""
        at: Any = ... if self.shared else row
        kinds = {"params": self.params, "stderr": self.stderr}
        return {
            kind: {name: np.asarray(x)[at] for name, x in values.items()} for kind, values in kinds.items()
        }

    def extrapolation(self, maturities: Floats, rows: slice = slice(None)) -> list[Caveat]:
        """A caveat if, on any of these dates, a maturity lies beyond the yields that were fitted."""
        reach = self.curves.reach[rows]
        if not (short := reach < maturities.max() - 1e-9).any():
            return []
        opening = "The" if short.all() else f"On {short.sum():,} of {len(short):,} dates, the"
        end = "at" if np.ptp(reach[short]) == 0 else "as early as"
        message = (
            f"{opening} yields that were fitted end before {maturities.max():g} years, "
            f"{end} {reach.min():g}. Beyond them the curve is "
            "only its formula's guess, which can be off by percentage points."
        )
        return [Caveat("curve-extrapolated", FitWarning, message)]


def sample_of(panel: YieldPanel) -> PanelSample:
    return PanelSample(panel.values, panel.maturities, panel.periods, panel.dt)


def some_dates(panel: YieldPanel, rows: Ints) -> YieldPanel:
    clock = np.append(0, np.cumsum(panel.periods))[rows]
    return replace(panel, values=panel.values[rows], index=panel.index[rows], periods=np.diff(clock))


def root_mean_square(errors: Floats, axis: int | None = None) -> Floats:
    """Of the errors that exist; NaN where there are none."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt(np.nansum(errors**2, axis) / np.isfinite(errors).sum(axis)))


def persistence(errors: Floats, axis: int | None = None) -> Floats:
    """The autocorrelation, from one date to the next, of errors (date, maturity) with mean zero."""
    errors = np.nan_to_num(errors)
    return np.asarray((errors[1:] * errors[:-1]).sum(axis) / np.maximum((errors**2).sum(axis), 1e-300))
