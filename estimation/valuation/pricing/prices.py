"""The result of pricing, whatever the kind of model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ratefit.estimation.caveats import Caveat, messages
from ratefit.estimation.to_json import to_json
from ratefit.estimation.valuation.pricing.inputs import recorded
from ratefit.estimation.valuation.pricing.observed import Observed
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.pricing.term_structure import FutureYields


class Bands(NamedTuple):
    #: posterior, parameter-draws around an estimate, or for a curve fit delta-method.
    kind: str
    level: float
    #: How many draws were priced; None for a linear approximation.
    draws: int | None
    #: The lower and the upper ends of each quantity that has a band.
    ends: dict[str, Floats]

    def columns(self) -> dict[str, Floats]:
        return {
            f"{name}_{side}": end
            for name, ends in self.ends.items()
            for side, end in zip(("lower", "upper"), ends, strict=True)
        }

    def to_dict(self) -> dict[str, Any]:
        ends = {name: {"lower": low, "upper": high} for name, (low, high) in self.ends.items()}
        return {"kind": self.kind, "level": self.level, "draws": self.draws, **ends}


@dataclass(frozen=True, eq=False)
class PricingState(ABC):
    """A model from today's state: what a result needs to know of any kind of model."""

    name: str
    rate: float
    #: The curve that is matched, or the yields that gave the price of risk.
    observed: Observed | None = field(default=None, kw_only=True)

    @property
    def label(self) -> str:
        """The model, as a heading names it."""
        return self.name

    def equations(self) -> list[str]:
        """The lines that describe the model under that heading."""
        return []

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """The model and the state, with which the JSON of a result opens."""


State_co = TypeVar("State_co", bound=PricingState, covariant=True)


@dataclass(frozen=True, eq=False)
class Valuation(Generic[State_co]):
    """Prices as the rest of ratefit sees them. Its arrays are shared, and a result copies them."""

    setting: State_co
    maturities: Floats
    #: prices, yields, and where there are any, forwards, volatilities, those of coupons and options.
    values: dict[str, Floats]
    #: Of those prices that have one: a numerical method's error estimate, or a simulation's standard error.
    errors: dict[str, Floats] = field(default_factory=dict)
    methods: dict[str, str] = field(default_factory=dict)
    terms: dict[str, Any] = field(default_factory=dict)
    bands: Bands | None = None
    #: The horizon, and the moments then of the rate and of each yield.
    future: tuple[float, FutureYields] | None = None
    #: The seed and the number of paths.
    simulation: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    caveats: tuple[Caveat, ...] = ()
    #: From this maturity on, an explosive drift has taken the meaning out of the prices.
    meaningless_from: float = np.inf
    #: From this maturity on, the bands reach beyond any plausible yield.
    too_wide_from: float = np.inf
    #: From this maturity on, the bands are left out, since an explosive drift has spoilt them or the prices.
    withheld_from: float = np.inf

    def band_remark(self, maturity: float) -> str:
        """What to say in place of a band, if it would mislead."""
        if maturity >= self.meaningless_from:
            return "meaningless: explosive"
        return "too wide to use" if maturity >= self.too_wide_from else ""

    @property
    def error_kind(self) -> str:
        return "stderr" if self.simulation else "numerical_error"

    @property
    def yield_errors(self) -> Floats:
        return np.asarray(self.errors["prices"] / self.values["prices"] / self.maturities)


@dataclass(frozen=True, eq=False, repr=False)
class ValuationResult:
    """Instruments by maturity. Rates are decimals and time is in years. Every table is a fresh copy."""

    _valuation: Valuation[PricingState]

    @property
    def model(self) -> str:
        """The name of the model that gave the prices."""
        return self._valuation.setting.name

    @property
    def rate(self) -> float:
        """Today's short rate."""
        return self._valuation.setting.rate

    @property
    def prices(self) -> pd.Series:
        """By maturity, the price of each zero-coupon bond that pays 1, or of each swap."""
        return self.to_pandas()["prices"]

    @property
    def notes(self) -> tuple[str, ...]:
        """What the prices assume, in sentences."""
        return self._valuation.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the prices, in sentences."""
        return messages(self._valuation.caveats)

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate every number.

        Returns
        -------
        DataFrame
            A row for each maturity, with the prices and rates, their errors and any bands.
        """
        valuation = self._valuation
        columns = dict(valuation.values)
        columns |= {f"{name}_{valuation.error_kind}": errors for name, errors in valuation.errors.items()}
        if valuation.bands:
            columns |= valuation.bands.columns()
        if valuation.future:
            _, future = valuation.future
            columns |= {"future_mean": future.means[0, 1:], "future_sd": future.sds[0, 1:]}
        return pd.DataFrame(columns, pd.Index(valuation.maturities, name="maturity", copy=True), copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Give the prices and what they rest on as plain data, ready for JSON.

        Returns
        -------
        dict
            What the command prints with ``--json``.
        """
        valuation = self._valuation
        record = valuation.setting.record() | {
            "maturities": valuation.maturities,
            **recorded(valuation.terms),
            **valuation.values,
            "methods": valuation.methods,
            "meaningless_from": valuation.meaningless_from,
            valuation.error_kind: valuation.errors,
            **valuation.simulation,
        }
        if valuation.bands:
            record["bands"] = valuation.bands.to_dict()
        if valuation.future:
            horizon, ((means,), (sds,), _) = valuation.future
            record["future"] = {
                "horizon": horizon,
                "rate": {"mean": means[0], "sd": sds[0]},
                "yields": {"mean": means[1:], "sd": sds[1:]},
            }
        return dict(to_json(record | {"notes": self.notes, "warnings": self.warnings}))


class PriceResult(ValuationResult):
    """Bonds and options by maturity."""

    @property
    def risk_price(self) -> float | None:
        """The market price of risk. None if a curve is matched, or the model has its own pricing rule."""
        return self._valuation.setting.record().get("risk_price")

    @property
    def yields(self) -> pd.Series:
        """The continuously compounded zero yields, as decimals, by maturity."""
        return self.to_pandas()["yields"]

    @property
    def coupon_prices(self) -> pd.Series:
        """The prices of coupon bonds with a face of 1, accrued interest included. They need a `coupon`."""
        if "coupon_prices" not in (table := self.to_pandas()):
            raise ModelError("No coupon bond was priced: give a coupon.")
        return table["coupon_prices"]

    @property
    def option_prices(self) -> pd.Series:
        """The price of the option for each maturity, on a face of 1. It is an error if none was priced."""
        if "option_prices" not in (table := self.to_pandas()):
            raise ModelError("No option was priced: choose one with option, strike and expiry.")
        return table["option_prices"]


def valuation_of(prices: ValuationResult) -> Valuation[PricingState]:
    """The internal side of prices."""
    return prices._valuation  # noqa: SLF001
