"""Bonds and options under a potential model. It has no price of risk: its density is the pricing rule."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ratefit.estimation.caveats import Caveat, FitWarning, issue, listed, messages
from ratefit.estimation.options import whole_number
from ratefit.estimation.to_json import to_json
from ratefit.estimation.valuation.pricing import inputs
from ratefit.estimation.valuation.pricing.coupons import bond_payments, coupon_values, with_clean_prices
from ratefit.estimation.valuation.pricing.prices import ByMaturity
from ratefit.estimation.valuation.pricing.valuation import _PATHS, MATURITIES, METHODS
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.potential.chain import ChainModel
from ratefit.models.potential.claims import option_values, simulated_values
from ratefit.models.potential.model import Model
from ratefit.models.potential.named import from_params
from ratefit.models.potential.negative_rates import describe_negative_rates
from ratefit.models.sizes import MOST_HELD, check_product

#: A simulated mean rests on too few paths when one of them holds this share of its sum of squares.
_DOMINANT = 0.25


@dataclass(frozen=True, eq=False)
class PotentialSetting:
    """A potential model from today's state."""

    name: str
    model: Model
    #: The states that may hold today, and their probabilities.
    starts: Floats
    probs: Floats
    #: The parameters and the state, for JSON.
    record: dict[str, Any]

    @property
    def rate(self) -> float:
        return float(self.probs @ self.model._rates(self.starts, 0.0))

    def require_finite(self, maturities: Floats) -> None:
        self.model.process._require_finite(self.model.function, self.starts, maturities)

    def prices(self, maturities: Floats) -> Floats:
        return np.asarray(self.probs @ np.exp(-maturities * self.model._yields(self.starts, maturities)))


@dataclass(frozen=True, eq=False, repr=False)
class PotentialPriceResult(ByMaturity):
    """Prices by maturity, under the names that every other model's have."""

    model: str
    #: Today's short rate.
    rate: float
    _maturities: Floats
    _values: dict[str, Floats]
    #: Of a simulation.
    _stderr: dict[str, Floats]
    #: What was priced, and how.
    _record: dict[str, Any]
    _caveats: tuple[Caveat, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the prices, in sentences."""
        return messages(self._caveats)

    def to_pandas(self) -> pd.DataFrame:
        """Tabulate every number.

        Returns
        -------
        DataFrame
            A row for each maturity, with `prices`, `yields`, any `option_prices` and a simulation's errors.
        """
        columns = self._values | {f"{name}_stderr": errors for name, errors in self._stderr.items()}
        return pd.DataFrame(columns, pd.Index(self._maturities, name="maturity"), copy=True)

    def to_dict(self) -> dict[str, Any]:
        """Give the prices as plain data, ready for JSON.

        Returns
        -------
        dict
            What ``ratefit price --json`` prints.
        """
        record = {"model": self.model, "rate": self.rate, **self._record, "maturities": self._maturities}
        errors = {"stderr": self._stderr} if self._stderr else {}
        return dict(to_json(record | self._values | errors | {"warnings": self.warnings}))


def record_of(prices: PotentialPriceResult) -> dict[str, Any]:
    """What was priced, and how."""
    return prices._record


def refuse_options(model: Model | str, options: Mapping[str, Any]) -> None:
    """Refuse options that only the other models take."""
    name = model.strip().lower() if isinstance(model, str) else "potential"
    if idle := [key for key, value in options.items() if value is not None]:
        raise ModelError(
            f"{name} takes no {listed(idle)}: its state and parameters give the rate and every price."
        )


def price_potential(
    model: Model | str,
    params: Mapping[str, Any] | None,
    *,
    maturities: Any = None,
    regime: Any = None,
    state: Any = None,
    option: str | None = None,
    strike: float | None = None,
    expiry: float | None = None,
    period: float | None = None,
    coupon: float | None = None,
    payoff: Any = None,
    method: str = "auto",
    paths: int | None = None,
    seed: int = 0,
) -> PotentialPriceResult:
    today, run = potential_setting(model, params, state, regime), simulation_options(method, paths, seed)
    model, starts, probs = today.model, today.starts, today.probs
    terms = inputs.option_terms(option, strike, expiry, period, coupon, payoff)
    usual = inputs.fitting_maturities(np.array(MATURITIES), terms)
    times = inputs.years("maturities", usual if maturities is None else maturities)
    contract, caveats, stderr = inputs.contract_of(terms, times), negative_rates(model), {}
    with np.errstate(all="ignore"):  # an overflow becomes the error below
        if not run:
            values = {"prices": today.prices(times)}
            values |= coupon_values(terms, times, lambda dates: (today.prices(dates), np.zeros_like(dates)))[
                0
            ]
            if contract:
                values["option_prices"] = probs @ np.array(
                    [option_values(model, x[None], contract) for x in starts]
                )
        else:
            today.require_finite(times)
            check_product(MOST_HELD, paths=run["paths"], maturities=len(times))
            rng = np.random.default_rng(run["seed"])
            drawn = rng.choice(starts, run["paths"], p=probs)
            samples = simulated_values(model, drawn, bond_payments(terms, times), contract, rng)
            values = with_clean_prices({key: x.mean(axis=0) for key, x in samples.items()}, terms, times)
            stderr = {key: x.std(axis=0, ddof=1) / np.sqrt(len(x)) for key, x in samples.items()}
            caveats += dominant_paths(samples["prices"])
    require_computed(values, times, "prices")
    values = {"prices": values["prices"], "yields": -np.log(values["prices"]) / times} | values
    issue(caveats)
    record = today.record | run | inputs.recorded(terms)
    return PotentialPriceResult(today.name, today.rate, times, values, stderr, record, tuple(caveats))


def potential_setting(model: Any, params: Any, state: Any, regime: Any) -> PotentialSetting:
    name = "potential"
    record: dict[str, Any] = {}
    if not isinstance(model, Model | str) or not isinstance(params, Mapping | None):
        raise ModelError("Give a potential Model, or the name of one with a dict of its parameters.")
    if isinstance(model, str):
        name, record = model.strip().lower(), {"params": params}
        model, state = from_params(model, params if state is None else {**(params or {}), "state": state})
    elif params is not None:
        raise ModelError("A potential model that is already built takes no params.")
    model._require_positive()
    starts, probs = _today(model, regime, state)
    record |= {"regime_probs": probs} if isinstance(model, ChainModel) else {"state": starts[0]}
    return PotentialSetting(name, model, starts, probs, record)


def simulation_options(method: str, paths: Any, seed: Any) -> dict[str, int]:
    """Empty for the model's own method."""
    if method not in METHODS or (paths is not None and method == "auto"):
        raise ModelError(f"The method is one of {', '.join(METHODS)}, and paths is for monte-carlo.")
    if method == "auto":
        return {}
    count = whole_number("paths", _PATHS if paths is None else paths, 2)
    return {"paths": count, "seed": whole_number("seed", seed, 0)}


def require_computed(values: dict[str, Floats], times: Floats, positive: str) -> None:
    if (lost := ~(np.isfinite(list(values.values())).all(axis=0) & (values[positive] > 0))).any():
        raise ModelError(
            f"The price at {times[lost].min():g} years is too large or too small to compute. Check that the "
            "state reverts, that f is not too steep, and that alpha is a decimal."
        )


def dominant_paths(densities: Floats) -> list[Caveat]:
    if not (densities.max(axis=0) ** 2 > _DOMINANT * (densities**2).sum(axis=0)).any():
        return []
    message = "A few paths dominate the simulation, so its errors are understated."
    return [Caveat("dominant-paths", FitWarning, message)]


def negative_rates(model: Model) -> list[Caveat]:
    message = describe_negative_rates(model)
    return [Caveat("negative-short-rate", FitWarning, message)] if message else []


def _today(model: Model, regime: Any, state: Any) -> tuple[Floats, Floats]:
    """The states that may hold today, and their probabilities."""
    if isinstance(model, ChainModel) and state is None:
        probs = (
            model.process.stationary_probs if regime is None else inputs.regime_probs(regime, len(model.g))
        )
        return model.process._probes(), probs
    if regime is not None or state is None:
        raise ModelError("Give today's state, or for a chain its regime, but not both.")
    start = model._one(state)
    if isinstance(model, ChainModel):
        return _today(model, start.item(), None)
    return start, np.ones(1)
