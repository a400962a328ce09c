"""A firm's term structure of default risk."""

from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple

import numpy as np
import pandas as pd

from ratefit.estimation.caveats import Caveat, messages
from ratefit.estimation.to_json import to_json
from ratefit.estimation.valuation.pricing.prices import Bands, PricingState, State_co, Valuation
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


@dataclass(frozen=True, eq=False)
class Assessment(Generic[State_co]):
    """Default risk as the rest of ratefit sees it. Its arrays are shared, and `DefaultResult` copies them."""

    riskless: Valuation[State_co]
    firm: Firm
    recovery: float
    #: By correlation, the firm's own among them.
    curves: dict[float, CreditCurve]
    method: str
    bands: Bands | None = None
    #: The seed and the number of paths.
    simulation: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    caveats: tuple[Caveat, ...] = ()

    @property
    def horizons(self) -> Floats:
        return self.riskless.maturities

    @property
    def own(self) -> CreditCurve:
        """The curve at the firm's own correlation."""
        return self.curves[self.firm.correlation]

    @property
    def error_kind(self) -> str:
        return "stderr" if self.simulation else "numerical_error"


@dataclass(frozen=True, eq=False, repr=False)
class DefaultResult:
    """Default risk by horizon. Rates and chances are decimals, and every table is a fresh copy."""

    _assessment: Assessment[PricingState]

    @property
    def method(self) -> str:
        """The method that was used, never `auto`."""
        return self._assessment.method

    @property
    def notes(self) -> tuple[str, ...]:
        """What the numbers assume, in sentences."""
        return self._assessment.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the numbers, in sentences."""
        return messages(self._assessment.caveats)

    @property
    def probabilities(self) -> pd.Series:
        """The probability of default by each horizon, under the risk-neutral measure."""
        return self.to_pandas()["probabilities"]

    @property
    def prices(self) -> pd.Series:
        """The prices of the firm's zero-coupon bonds that promise 1, by horizon."""
        return self.to_pandas()["prices"]

    @property
    def spreads(self) -> pd.Series:
        """The continuously compounded yields of the firm's bonds less the riskless ones, by horizon."""
        return self.to_pandas()["spreads"]

    @property
    def by_correlation(self) -> pd.DataFrame:
        """The probabilities, prices and spreads, with a row for each correlation and horizon."""
        assessment = self._assessment
        frames = {correlation: self._frame(curve) for correlation, curve in assessment.curves.items()}
        return pd.concat(frames, names=["correlation"])

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate every number at the firm's own correlation.

        Returns
        -------
        DataFrame
            A row for each horizon, with the probabilities, prices and spreads, their errors and any bands.
        """
        assessment = self._assessment
        columns = {"riskless_prices": assessment.riskless.values["prices"]}
        if assessment.bands:
            columns |= assessment.bands.columns()
        return self._frame(assessment.own).assign(**columns)

    def to_dict(self) -> dict[str, Any]:
        """Give the firm and its default risk as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit default-risk --json`` prints.
        """
        assessment = self._assessment
        firm, barrier, leverage = assessment.firm, assessment.firm.barrier, assessment.firm.leverage
        record = assessment.riskless.setting.record() | {
            "value": firm.value,
            "firm_volatility": firm.volatility,
            "barrier": barrier
            and (dict(zip(*barrier, strict=True)) if barrier.times.any() else barrier.levels[0]),
            "debt": firm.debt,
            "leverage": leverage and {name: x for name, x in leverage._asdict().items() if name != "rate"},
            "recovery": assessment.recovery,
            "measure": "risk-neutral",
            "method": self.method,
            **assessment.simulation,
            "horizons": assessment.horizons,
            "riskless_prices": assessment.riskless.values["prices"],
            **self._record(firm.correlation),
        }
        if assessment.bands:
            record["bands"] = assessment.bands.to_dict()
        if len(assessment.curves) > 1:
            record["by_correlation"] = [self._record(correlation) for correlation in assessment.curves]
        return dict(to_json(record | {"notes": self.notes, "warnings": self.warnings}))

    def _record(self, correlation: float) -> dict[str, Any]:
        assessment = self._assessment
        values, errors = assessment.curves[correlation]
        return {"correlation": correlation, **values, assessment.error_kind: errors}

    def _frame(self, curve: CreditCurve) -> pd.DataFrame:
        assessment = self._assessment
        columns = curve.values | {f"{name}_{assessment.error_kind}": x for name, x in curve.errors.items()}
        return pd.DataFrame(columns, pd.Index(assessment.horizons, name="horizon", copy=True), copy=True)


def assessment_of(risk: DefaultResult) -> Assessment[PricingState]:
    """The internal side of default risk."""
    return risk._assessment  # noqa: SLF001
