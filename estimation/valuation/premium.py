"""A yield split into the short rates expected over its life and a term premium."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.caveats import Caveat, FitWarning, messages
from ratefit.estimation.options import fraction
from ratefit.estimation.results.curve_result import CurveResult, fitted_of, state_space_of
from ratefit.estimation.results.panel_solution import PanelSolution
from ratefit.estimation.to_json import to_json
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.panels.state_space import StateSpaceModel
from ratefit.models.potential import user_params as given
from ratefit.models.sizes import MOST_HELD, check_product

_USUAL_MATURITIES = np.array([2.0, 5.0, 10.0])
#: A panel should span the longest maturity this many times.
_SPANS = 2
#: The fit's own caveats that bear on its real-world law, and so on the split.
_INHERITED = ("unit-root", "not-converged", "distorted-volatility")


@dataclass(frozen=True, eq=False)
class Decomposition:
    fit: CurveResult
    maturities: Floats
    level: float
    #: posterior or delta-method; None if the fit has no standard errors.
    band_kind: str | None
    #: yield, expected_rate, premium, lower and upper, each (date, maturity).
    values: dict[str, Floats]
    caveats: tuple[Caveat, ...]


@dataclass(frozen=True, eq=False, repr=False)
class TermPremiumResult:
    _decomposition: Decomposition

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the split, in sentences."""
        return messages(self._decomposition.caveats)

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate the split, in decimals.

        Returns
        -------
        DataFrame
            A row for each date and maturity, with the fitted `yield`, the `expected_rate`, the `premium`,
            and the `lower` and `upper` ends of the premium's band.
        """
        split = self._decomposition
        rows = pd.MultiIndex.from_product(
            [split.fit.panel.index, split.maturities], names=["date", "maturity"]
        )
        return pd.DataFrame({name: values.ravel() for name, values in split.values.items()}, rows, copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Give the split as plain data, ready for JSON.

        Returns
        -------
        dict
            The dates and the maturities, and each quantity with a row for each date.
        """
        split, panel = self._decomposition, self._decomposition.fit.panel
        record = {"model": split.fit.model, "level": split.level, "bands": split.band_kind}
        axes = {"dates": [panel.label(at) for at in range(len(panel))], "maturities": split.maturities}
        return dict(to_json(record | axes | split.values | {"warnings": self.warnings}))


def decomposition_of(premium: TermPremiumResult) -> Decomposition:
    """The internal side of a term premium."""
    return premium._decomposition  # noqa: SLF001


def arbitrage_free_model_of(fit: CurveResult) -> tuple[PanelSolution, StateSpaceModel] | None:
    """The solution and its model, if that is linear and has both a real-world and a risk-neutral law."""
    linear = state_space_of(fit)
    return linear if linear and linear[1].arbitrage_free and linear[1].linear else None


def decompose(fit: CurveResult, maturities: Any, level: float) -> Decomposition:
    """Split each date's fitted yields, with a band for the parameters' uncertainty."""
    if (linear := arbitrage_free_model_of(fit)) is None:
        raise ModelError(
            f"{fit.model} by {fit.method} has no term premium, which takes a model that is free of arbitrage "
            "and is fitted to the whole panel: gaussian2, gaussian3, arbitrage-free-nelson-siegel, or "
            "vasicek by mle."
        )
    (curves, model), level, longest = linear, fraction("level", level), fit.panel.maturities[-1]
    times = np.unique(
        np.minimum(_USUAL_MATURITIES, longest)
        if maturities is None
        else given.times("maturities", maturities)
    )
    trials = 2 * len(curves.point) if curves.estimate.kept_draws is None else len(curves.estimate.kept_draws)
    check_product(MOST_HELD, dates=len(fit.panel), maturities=len(times), draws=trials)

    def premium(vector: Floats) -> Floats:
        states = model.filter(vector, curves.sample)[1]
        return model.curves(vector, states, times) - model.expected_rates(vector, states, times)

    yields, estimate, (lower, upper) = (
        curves.curves(times),
        premium(curves.point),
        curves.band(premium, level),
    )
    values = {"yield": yields, "expected_rate": yields - estimate, "premium": estimate}
    caveats = [caveat for caveat in curves.caveats if caveat.code in _INHERITED]
    caveats += fitted_of(fit).extrapolation(times)
    if (span := fit.panel.periods.sum() * fit.panel.dt) < _SPANS * times.max():
        message = (
            f"A panel of {span:.3g} years cannot tell the rates expected over {times.max():g}. They revert "
            "to its own average, so the premium can be off by more than its band. Use a longer panel."
        )
        caveats.append(Caveat("short-panel", FitWarning, message))
    if curves.band_kind is None:
        caveats.append(
            Caveat("no-bands", FitWarning, "The fit has no standard errors, so there are no bands.")
        )
    values |= {"lower": lower, "upper": upper}
    return Decomposition(fit, times, level, curves.band_kind, values, tuple(caveats))
