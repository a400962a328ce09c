"""The models of curves that are also models of one state, and so are priced as `price` names them."""

from collections.abc import Mapping
from typing import Any

from ratefit.models.potential.named import CHAIN, is_potential

#: A fitted sigma of zero stands for this, since the pricers take only positive ones.
_LEAST_SIGMA = 1e-12


def pricing_arguments(name: str, params: Mapping[str, Any], state: Any, rate: float) -> dict[str, Any] | None:
    """The model, its parameters and today's state, as keywords of `price`. None for any other model."""
    if is_potential(name):
        return {
            "model": name,
            "params": params,
            "regime" if name.startswith(CHAIN) else "state": state.item(),
        }
    if name not in ("vasicek", "cir"):
        return None
    own = {key: float(params[key]) for key in ("kappa", "theta", "sigma")}
    today = {"rate": rate, "risk_price": float(params.get("risk_price", 0))}
    return {"model": name, "params": own | {"sigma": max(own["sigma"], _LEAST_SIGMA)}, **today}
