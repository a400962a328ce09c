"""The result of pricing."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ratefit.estimation.to_json import to_json
from ratefit.estimation.valuation.pricing.observed import Observed
from ratefit.estimation.valuation.pricing.setting import Setting
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.pricing.term_structure import FutureYields


class Bands(NamedTuple):
    #: posterior or delta-method.
    kind: str
    level: float
    #: How many draws of a posterior were priced.
    draws: int | None
    #: The lower and the upper ends of each quantity that has a band.
    ends: dict[str, Floats]

    def to_dict(self) -> dict[str, Any]:
        ends = {name: {"lower": low, "upper": high} for name, (low, high) in self.ends.items()}
        return {"kind": self.kind, "level": self.level, "draws": self.draws, **ends}


class ByMaturity(ABC):
    """What the prices of every kind of model have."""

    @abstractmethod
    def to_pandas(self) -> pd.DataFrame: ...

    @property
    def prices(self) -> pd.Series:
        """Of zero-coupon bonds that pay 1."""
        return self.to_pandas()["prices"]

    @property
    def yields(self) -> pd.Series:
        """Continuously compounded."""
        return self.to_pandas()["yields"]

    @property
    def option_prices(self) -> pd.Series:
        if "option_prices" not in (table := self.to_pandas()):
            raise ModelError("No option was priced: choose one with option, strike and expiry.")
        return table["option_prices"]


@dataclass(frozen=True, eq=False, repr=False)
class PriceResult(ByMaturity):
    """Prices by maturity. Rates are decimals and time is in years. Every table is a fresh copy."""

    _setting: Setting
    _maturities: Floats
    #: prices, yields, and where there are any, forwards, volatilities and option_prices.
    _values: dict[str, Floats]
    #: Of prices and option_prices: a numerical method's error estimate, or a simulation's standard error.
    _errors: dict[str, Floats]
    _methods: dict[str, str]
    _terms: dict[str, Any]
    _bands: Bands | None = None
    #: The horizon, and the moments then of the rate and of each yield.
    _future: tuple[float, FutureYields] | None = None
    #: The seed and the number of paths.
    _simulation: dict[str, int] = field(default_factory=dict)
    #: What the prices assume, in sentences.
    notes: tuple[str, ...] = ()
    #: Reasons to doubt them.
    warnings: tuple[str, ...] = ()

    @property
    def model(self) -> str:
        return self._setting.name

    @property
    def rate(self) -> float:
        """Today's short rate."""
        return self._setting.rate

    @property
    def risk_price(self) -> float | None:
        """The market price of risk: given, estimated or assumed to be 0. None if a curve is matched."""
        return None if self._setting.matches_curve else self._setting.risk_price.value

    def to_pandas(self) -> pd.DataFrame:
        """Every number, with a row for each maturity."""
        columns = dict(self._values)
        columns |= {f"{name}_{self._error_kind}": errors for name, errors in self._errors.items()}
        for name, (lower, upper) in self._bands.ends.items() if self._bands else ():
            columns |= {f"{name}_lower": lower, f"{name}_upper": upper}
        if self._future:
            columns |= {"future_mean": self._future[1].means[0, 1:], "future_sd": self._future[1].sds[0, 1:]}
        return pd.DataFrame(columns, pd.Index(self._maturities, name="maturity", copy=True), copy=True)

    def to_dict(self) -> dict[str, Any]:
        """What `ratefit price --json` prints."""
        record = self._state() | {
            "maturities": self._maturities,
            **self._terms,
            **self._values,
            "methods": self._methods,
            self._error_kind: self._errors,
            **self._simulation,
        }
        if self._bands:
            record["bands"] = self._bands.to_dict()
        if self._future:
            horizon, ((means,), (sds,), _) = self._future
            record["future"] = {
                "horizon": horizon,
                "rate": {"mean": means[0], "sd": sds[0]},
                "yields": {"mean": means[1:], "sd": sds[1:]},
            }
        return dict(to_json(record | {"notes": self.notes, "warnings": self.warnings}))

    def _state(self) -> dict[str, Any]:
        setting, risk = self._setting, self._setting.risk_price
        return {
            "model": self.model,
            "params": setting.params,
            "shift": setting.point.model.shift,
            "rate": self.rate,
            "regime_probs": setting.point.probs[0],
            "risk_price": self.risk_price,
            "risk_price_source": risk.source,
            **({} if risk.rmse_bp is None else {"rmse_bp": risk.rmse_bp}),
        }

    @property
    def _observed(self) -> Observed | None:
        return self._setting.observed

    @property
    def _error_kind(self) -> str:
        return "stderr" if self._simulation else "numerical_error"

    @property
    def _yield_errors(self) -> Floats:
        return np.asarray(self._errors["prices"] / self._values["prices"] / self._maturities)
