"""Bonds and options under a potential model. It has no price of risk: its density is the pricing rule."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ratefit.estimation.caveats import Caveat, FitWarning, issue, listed
from ratefit.estimation.valuation.pricing import inputs
from ratefit.estimation.valuation.pricing.coupons import bond_payments, coupon_values, with_clean_prices
from ratefit.estimation.valuation.pricing.prices import PricingState, Valuation
from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.potential.claims import option_values, simulated_values
from ratefit.models.potential.model import Potential
from ratefit.models.potential.named import from_params, is_built
from ratefit.models.potential.negative_rates import describe_negative_rates
from ratefit.models.sizes import MOST_HELD, check_product
from ratefit.models.user_input import as_mapping

#: A simulated mean rests on too few paths when one of them holds this share of its sum of squares.
_DOMINANT = 0.25


@dataclass(frozen=True, eq=False)
class PotentialSetting(PricingState):
    """A potential model from today's state."""

    model: Potential
    #: The states that may hold today, and their probabilities.
    starts: Floats
    probs: Floats
    #: Those of a named model.
    params: Mapping[str, Any] | None

    @property
    def has_regimes(self) -> bool:
        return bool(self.model.process._regimes)

    def record(self) -> dict[str, Any]:
        params = {} if self.params is None else {"params": self.params}
        state = {"regime_probs": self.probs} if self.has_regimes else {"state": self.starts[0]}
        return {"model": self.name, "rate": self.rate} | params | state

    def require_finite(self, maturities: Floats) -> None:
        self.model.process._require_finite(self.model.function, self.starts, maturities)

    def prices(self, maturities: Floats) -> Floats:
        return np.asarray(self.probs @ np.exp(-maturities * self.model._yields(self.starts, maturities)))


def refuse_options(model: object, options: Mapping[str, Any]) -> None:
    """Refuse options that only the other models take."""
    name = model.strip().lower() if isinstance(model, str) else "potential"
    if idle := [key for key, value in options.items() if value is not None]:
        raise ModelError(
            f"{name} takes no {listed(idle)}: its state and parameters give the rate and every price."
        )


def value_potential(
    today: PotentialSetting, maturities: Any, terms: dict[str, Any], run: dict[str, int]
) -> Valuation[PotentialSetting]:
    """Price by the model's own method, or by simulation if `run` has its paths and seed."""
    model, starts, probs = today.model, today.starts, today.probs
    times = inputs.maturities_of(maturities, terms)
    contract, caveats, stderr = inputs.contract_of(terms, times), negative_rates(model), {}
    with np.errstate(all="ignore"):  # an overflow becomes the error below
        if not run:
            values = {"prices": today.prices(times)}
            values |= coupon_values(terms, times, lambda dates: (today.prices(dates), 0 * dates))[0]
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
    methods = dict.fromkeys(stderr, "monte-carlo")
    return Valuation(today, times, values, stderr, methods, terms, simulation=run, caveats=tuple(caveats))


def potential_setting(model: Any, params: Any, state: Any, regime: Any) -> PotentialSetting:
    """Check a built model, or a name with its parameters, and today's state."""
    name, params = "potential", as_mapping(params) or params
    if not (is_built(model) or isinstance(model, str)) or not isinstance(params, Mapping | None):
        raise ModelError("Give a potential Model, or the name of one with a dict of its parameters.")
    if isinstance(model, str):
        name = model.strip().lower()
        model, state = from_params(model, params if state is None else {**(params or {}), "state": state})
    elif params is not None:
        raise ModelError("A potential model that is already built takes no params.")
    model._require_positive()
    starts, probs = _today(model, regime, state)
    return PotentialSetting(name, float(probs @ model._rates(starts, 0.0)), model, starts, probs, params)


def require_computed(values: dict[str, Floats], times: Floats, positive: str) -> None:
    """Refuse values that overflowed, or where the one named by `positive` fell to zero."""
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


def negative_rates(model: Potential) -> list[Caveat]:
    """A caveat if the model's short rate is negative in some states."""
    message = describe_negative_rates(model)
    return [Caveat("negative-short-rate", FitWarning, message)] if message else []


def _today(model: Potential, regime: Any, state: Any) -> tuple[Floats, Floats]:
    """The states that may hold today, and their probabilities."""
    process = model.process
    if process._regimes and state is None:
        probs = process._usual_probs() if regime is None else inputs.regime_probs(regime, process._regimes)
        return process._probes(), probs
    if regime is not None or state is None:
        raise ModelError("Give today's state, or for a chain its regime, but not both.")
    start = model._one(state)
    return _today(model, start.item(), None) if process._regimes else (start, np.ones(1))
