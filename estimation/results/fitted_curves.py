"""What every way of fitting curves hands back: the internal side of a curve fit."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ratefit.data.panel import YieldPanel
from ratefit.estimation.caveats import Caveat, FitWarning
from ratefit.estimation.estimators.estimate import Estimate, Run
from ratefit.models.arrays import Floats
from ratefit.models.curves.family import CurveFamily
from ratefit.models.panels.model import PanelModel

BP = 1e4


class FittedCurves(ABC):
    """A curve for each date of a panel, and its errors."""

    estimate: Estimate[Floats]
    run: Run
    caveats: tuple[Caveat, ...]

    @property
    @abstractmethod
    def panel(self) -> YieldPanel:
        """The dates that were fitted."""

    @property
    @abstractmethod
    def model(self) -> CurveFamily | PanelModel: ...

    @abstractmethod
    def curves(self, maturities: Floats) -> Floats:
        """Yields (date, maturity). Maturity 0 is the short rate."""

    @property
    @abstractmethod
    def longest_fitted(self) -> Floats:
        """The longest maturity that each date's curve was fitted to."""

    @property
    @abstractmethod
    def parameter_count(self) -> int: ...

    @abstractmethod
    def estimates(self, row: int | slice = -1) -> dict[str, dict[str, Floats]]:
        """`params` and `stderr`, by name. `row` chooses among the dates, unless they share them."""

    @property
    def params(self) -> Mapping[str, Floats]:
        """Each has a value for every date, unless the dates share them."""
        return self.estimates(slice(None))["params"]

    @property
    def state_columns(self) -> dict[str, Floats]:
        """Each date's state, or its factors, by name."""
        return {}

    @property
    def scores(self) -> dict[str, float]:
        """`loglik`, `aic` and `bic`, where there is a likelihood."""
        return {}

    @cached_property
    def errors_bp(self) -> Floats:
        return BP * (self.panel.values - self.curves(self.panel.maturities))

    @property
    def mean_rmse_bp(self) -> float:
        return float(root_mean_square(self.errors_bp, 1).mean())

    def error_sizes(self, axis: int | None) -> dict[str, Any]:
        largest = np.fmax.reduce(np.abs(self.errors_bp), axis)
        return {"rmse_bp": root_mean_square(self.errors_bp, axis), "max_error_bp": largest}

    def extrapolation(self, maturities: Floats, rows: slice = slice(None)) -> list[Caveat]:
        """A caveat if, on any of these dates, a maturity lies beyond the yields that were fitted."""
        longest = self.longest_fitted[rows]
        if not (short := longest < maturities.max() - 1e-9).any():
            return []
        opening = "The" if short.all() else f"On {short.sum():,} of {len(short):,} dates, the"
        end = "at" if np.ptp(longest[short]) == 0 else "as early as"
        message = (
            f"{opening} yields that were fitted end before {maturities.max():g} years, "
            f"{end} {longest.min():g}. Beyond them the curve is "
            "only its formula's guess, which can be off by percentage points."
        )
        return [Caveat("curve-extrapolated", FitWarning, message)]


@dataclass(frozen=True, eq=False)
class DailyCurves(FittedCurves):
    """A curve of one family for each date. The estimate's point is (date, coefficients and then shapes)."""

    dates: YieldPanel
    family: CurveFamily
    estimate: Estimate[Floats]
    run: Run
    caveats: tuple[Caveat, ...]
    #: (date, parameter)
    stderr: Floats
    longest: Floats

    @property
    def panel(self) -> YieldPanel:
        return self.dates

    @property
    def model(self) -> CurveFamily:
        return self.family

    @property
    def coefficients_and_shapes(self) -> tuple[Floats, Floats]:
        coefficients, shapes = np.hsplit(self.estimate.point, [-self.family.dimensions])
        return coefficients, shapes

    def curves(self, maturities: Floats) -> Floats:
        return self.family.yields(*self.coefficients_and_shapes, maturities)

    @property
    def longest_fitted(self) -> Floats:
        return self.longest

    @property
    def parameter_count(self) -> int:
        return self.family.free_count

    @cached_property
    def values(self) -> Floats:
        """(date, parameter)"""
        return self.family.params(*self.coefficients_and_shapes)

    def estimates(self, row: int | slice = -1) -> dict[str, dict[str, Floats]]:
        tables = {"params": self.values, "stderr": self.stderr}
        return {kind: dict(zip(self.family.parameters, x[row].T, strict=True)) for kind, x in tables.items()}


def root_mean_square(errors: Floats, axis: int | None = None) -> Floats:
    """Of the errors that exist; NaN where there are none."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt(np.nansum(errors**2, axis) / np.isfinite(errors).sum(axis)))
