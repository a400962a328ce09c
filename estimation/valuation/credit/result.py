"""A firm's term structure of default risk."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratefit.estimation.to_json import to_json
from ratefit.estimation.valuation.pricing.prices import Bands, PriceResult
from ratefit.models.arrays import Floats
from ratefit.models.credit.firm import Firm


class CreditCurve(NamedTuple):
    """By horizon, at one correlation."""

    values: dict[str, Floats]
    #: A numerical method's error estimates, or a simulation's standard errors.
    errors: dict[str, Floats]


def credit_values(chances: Floats, riskless: Floats, horizons: Floats, recovery: float) -> dict[str, Floats]:
    """From risk-neutral and forward chances (2, horizon). A defaulted bond pays `recovery` at maturity."""
    probabilities, forward = np.clip(chances, 0, 1)
    loss = (1 - recovery) * forward
    return {
        "probabilities": probabilities,
        "forward_probabilities": forward,
        "prices": riskless * (1 - loss),
        "spreads": -np.log1p(-loss) / horizons,
    }


def credit_curve(
    chances: Floats, errors: Floats, riskless: Floats, horizons: Floats, recovery: float
) -> CreditCurve:
    values = credit_values(chances, riskless, horizons, recovery)
    in_price = (1 - recovery) * errors[1] * riskless
    in_spread = in_price / values["prices"] / horizons
    return CreditCurve(values, dict(zip(values, (*errors, in_price, in_spread), strict=True)))


@dataclass(frozen=True, eq=False, repr=False)
class DefaultResult:
    """Default risk by horizon. Rates and chances are decimals, and every table is a fresh copy."""

    _riskless: PriceResult
    _firm: Firm
    _recovery: float
    #: By correlation, the firm's own among them.
    _curves: dict[float, CreditCurve]
    #: The method that was used, never `auto`.
    method: str
    _bands: Bands | None = None
    #: The seed and the number of paths.
    _simulation: dict[str, int] = field(default_factory=dict)
    #: What the numbers assume, in sentences.
    notes: tuple[str, ...] = ()
    #: Reasons to doubt them.
    warnings: tuple[str, ...] = ()

    @property
    def probabilities(self) -> pd.Series:
        """Of default by each horizon, under the risk-neutral measure."""
        return self.to_pandas()["probabilities"]

    @property
    def prices(self) -> pd.Series:
        """Of the firm's zero-coupon bonds that promise 1."""
        return self.to_pandas()["prices"]

    @property
    def spreads(self) -> pd.Series:
        """Those bonds' continuously compounded yields, less the riskless ones."""
        return self.to_pandas()["spreads"]

    @property
    def by_correlation(self) -> pd.DataFrame:
        """A row for each correlation and horizon."""
        frames = {correlation: self._frame(curve) for correlation, curve in self._curves.items()}
        return pd.concat(frames, names=["correlation"])

    def to_pandas(self) -> pd.DataFrame:
        """Every number at the firm's own correlation, with a row for each horizon."""
        columns = {"riskless_prices": self._riskless._values["prices"]}
        for name, (lower, upper) in self._bands.ends.items() if self._bands else ():
            columns |= {f"{name}_lower": lower, f"{name}_upper": upper}
        return self._frame(self._own).assign(**columns)

    def to_dict(self) -> dict[str, Any]:
        """What `ratefit default-risk --json` prints."""
        firm, barrier, leverage = self._firm, self._firm.barrier, self._firm.leverage
        record = self._riskless._state() | {
            "value": firm.value,
            "firm_volatility": firm.volatility,
            "barrier": barrier
            and (dict(zip(*barrier, strict=True)) if barrier.times.any() else barrier.levels[0]),
            "debt": firm.debt,
            "leverage": leverage and {name: x for name, x in leverage._asdict().items() if name != "rate"},
            "recovery": self._recovery,
            "measure": "risk-neutral",
            "method": self.method,
            **self._simulation,
            "horizons": self._horizons,
            "riskless_prices": self._riskless._values["prices"],
            **self._record(firm.correlation),
        }
        if self._bands:
            record["bands"] = self._bands.to_dict()
        if len(self._curves) > 1:
            record["by_correlation"] = [self._record(correlation) for correlation in self._curves]
        return dict(to_json(record | {"notes": self.notes, "warnings": self.warnings}))

    @property
    def _horizons(self) -> Floats:
        return self._riskless._maturities

    @property
    def _own(self) -> CreditCurve:
        return self._curves[self._firm.correlation]

    @property
    def _error_kind(self) -> str:
        return "stderr" if self._simulation else "numerical_error"

    def _record(self, correlation: float) -> dict[str, Any]:
        values, errors = self._curves[correlation]
        return {"correlation": correlation, **values, self._error_kind: errors}

    def _frame(self, curve: CreditCurve) -> pd.DataFrame:
        columns = curve.values | {f"{name}_{self._error_kind}": x for name, x in curve.errors.items()}
        return pd.DataFrame(columns, pd.Index(self._horizons, name="horizon", copy=True), copy=True)
