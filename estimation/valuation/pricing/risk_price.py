"""The market price of risk that best explains observed yields, by least squares."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ratefit.estimation.valuation.pricing.observed import Observed
from ratefit.estimation.valuation.pricing.parameter_sets import ParameterSets
from ratefit.models.arrays import Floats
from ratefit.models.differences import central_jacobian
from ratefit.models.errors import ModelError
from ratefit.models.pricing.registry import pricer_for

#: Stands for the error of a yield that cannot be computed, so that the search turns back.
_HOPELESS = 10.0


class RiskPrice(NamedTuple):
    value: float
    #: assumed, given, estimated, or curve where a matched curve makes it needless.
    source: str
    rmse_bp: float | None = None
    converged: bool = True


def estimate_risk_price(point: ParameterSets, observed: Observed, states: Floats, probs: Floats) -> RiskPrice:
    """`states` and `probs` (curve, regime) are the model's state on the date of each curve."""
    quoted = np.isfinite(observed.yields)

    def misses(risk_price: Floats) -> Floats:
        pricer = pricer_for(point.model, point.params, point.generators, float(risk_price[0]), point.changes)
        log_prices = pricer.curves(states, observed.maturities).log_prices[0]
        mixed = special.logsumexp(log_prices, axis=0, b=probs.T[..., None])
        errors = (-mixed / observed.maturities - observed.yields)[quoted]
        return np.asarray(1e4 * np.clip(np.nan_to_num(errors, nan=_HOPELESS), -_HOPELESS, _HOPELESS))

    def jacobian(risk_price: Floats) -> Floats:
        # A wide step, since a numerical pricer's own error is far above rounding.
        return central_jacobian(misses, risk_price, 1e-3)

    if np.abs(jacobian(np.zeros(1))).max() < 1e-6:
        raise ModelError(
            "The market price of risk cannot be estimated: with these parameters, yields do not depend on it."
        )
    optimum = optimize.least_squares(misses, [0.0], jacobian, ftol=1e-10, xtol=1e-8, max_nfev=40)
    return RiskPrice(
        float(optimum.x[0]), "estimated", float(np.sqrt(np.mean(optimum.fun**2))), bool(optimum.success)
    )
