"""How each model is priced. A model that is not listed, such as a user's own, takes the defaults."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.interface.continuous_time import ContinuousTime
from ratefit.models.pricing.closed_form.ehrenfest import EhrenfestPricer
from ratefit.models.pricing.closed_form.gaussian import gaussian_pricer
from ratefit.models.pricing.closed_form.jacobi import JacobiPricer
from ratefit.models.pricing.closed_form.square_root import SquareRootPricer
from ratefit.models.pricing.closed_form.stepped_gaussian import stepped_gaussian_pricer
from ratefit.models.pricing.drift_adjustments import (
    CONSTANT,
    POWER,
    PROPORTIONAL,
    DriftAdjustment,
    adjustment_from_equation,
)
from ratefit.models.pricing.dynamics import Change, Dynamics, Shape
from ratefit.models.pricing.fitted_levels import with_fitted_levels
from ratefit.models.pricing.matching import OffsetMatch, TreeMatch
from ratefit.models.pricing.numerical.grid import GridPricer
from ratefit.models.pricing.pricer import Pricer
from ratefit.models.pricing.shadow_matching import ShadowMatch
from ratefit.models.pricing.term_structure import TermStructure
from ratefit.models.pricing.zero_curve import ZeroCurve


def _constant(rates: Floats, lower: float, upper: float) -> Floats:
    return np.ones_like(rates)


def _root_of_room(rates: Floats, lower: float, upper: float) -> Floats:
    """Vanishes at each bound. For a positive rate it is the root of r."""
    return np.asarray(np.sqrt(np.maximum((rates - lower) * (1 - (rates - lower) / (upper - lower)), 0)))


class Pricing(NamedTuple):
    one_regime: Callable[[Dynamics], Pricer] = GridPricer
    regimes: Callable[[Dynamics], Pricer] = GridPricer
    #: The market price of risk is `risk_price` times this.
    risk_shape: Shape = _constant
    #: The term of the drift that a matched curve sets. By default it is read from the equation.
    adjustment: DriftAdjustment | None = None
    #: Whether the rate plus a function of time is the same model, with a level that depends on time.
    additive: bool = False
    #: The parameters that a matched curve's theta(t) stands in for, at the values where they add no drift.
    replaced: Mapping[str, float] = {}
    #: Whether a change of sigma rescales the matched rate's logarithm, as Black, Derman and Toy have it.
    rescales: bool = False
    #: Whether a match with regimes adds to a state that reverts to `theta` at the speed `kappa`.
    reverts: bool = False
    #: A way of matching a curve that is the model's own.
    match: Callable[[Pricer, ZeroCurve, Floats], TermStructure] | None = None


_NO_THETA, _NO_MU = {"theta": 0.0}, {"mu": 0.0}

PRICING = {
    "merton": Pricing(gaussian_pricer, gaussian_pricer, additive=True, replaced=_NO_MU),
    "vasicek": Pricing(gaussian_pricer, gaussian_pricer, additive=True, replaced=_NO_THETA, reverts=True),
    "vasicek+floor": Pricing(reverts=True, match=ShadowMatch),
    "cir": Pricing(SquareRootPricer, risk_shape=_root_of_room, adjustment=CONSTANT, replaced=_NO_THETA),
    "dothan": Pricing(adjustment=PROPORTIONAL),
    "gbm": Pricing(adjustment=PROPORTIONAL, replaced=_NO_MU, rescales=True),
    "brennan-schwartz": Pricing(adjustment=CONSTANT),
    "cev": Pricing(adjustment=PROPORTIONAL),
    "ckls": Pricing(adjustment=CONSTANT),
    "exponential-vasicek": Pricing(adjustment=PROPORTIONAL, replaced={"theta": 1.0}),
    "marsh-rosenfeld": Pricing(adjustment=POWER),
    "logistic": Pricing(adjustment=PROPORTIONAL, replaced=_NO_THETA),
    "jacobi": Pricing(JacobiPricer, risk_shape=_root_of_room, adjustment=CONSTANT),
    "ehrenfest": Pricing(EhrenfestPricer),
    "ait-sahalia": Pricing(adjustment=CONSTANT),
}


def pricing_of(model: ContinuousTime) -> Pricing:
    """A model's entry in the registry, or the defaults."""
    return PRICING.get(model.name, Pricing())


def pricer_for(
    model: ContinuousTime,
    params: Floats,
    generators: Floats,
    risk_price: float = 0.0,
    changes: tuple[Change, ...] = (),
) -> Pricer:
    """From real-world parameters (draw, regime, parameter) and generators (draw, regime, regime)."""
    return _pricer_of(Dynamics(model, params, generators, risk_price, pricing_of(model).risk_shape, changes))


def _pricer_of(dynamics: Dynamics) -> Pricer:
    pricing = pricing_of(dynamics.model)
    if not dynamics.changes:
        return (pricing.one_regime if dynamics.regimes == 1 else pricing.regimes)(dynamics)
    if dynamics.jumps:
        raise ModelError(f"{dynamics.model.name} moves between fixed levels, so its parameters are constant.")
    if any(piece.support != dynamics.support for piece in dynamics.pieces):
        raise ModelError(f"The bounds of {dynamics.model.name} cannot change with time.")
    return stepped_gaussian_pricer(dynamics) if pricing.additive else GridPricer(dynamics)


def matched(pricer: Pricer, curve: ZeroCurve, probs: Floats) -> TermStructure:
    """The model with its level made the function of time that prices the curve. `probs` is (draw, regime)."""
    dynamics, model = pricer.dynamics, pricer.dynamics.model
    pricing = pricing_of(model)
    if dynamics.regimes > 1 and pricing.reverts:
        pricer = _pricer_of(with_fitted_levels(dynamics, curve, probs))
    if pricing.match:
        return pricing.match(pricer, curve, probs)
    if dynamics.regimes == 1:
        neutral = {name: np.full((len(dynamics), 1), value) for name, value in pricing.replaced.items()}
        pricer = _pricer_of(dynamics.risk_neutral(**neutral))
    if pricing.additive:
        return OffsetMatch(pricer, curve, probs)
    if dynamics.jumps:
        raise ModelError(f"{model.name} moves between fixed levels, so it cannot be matched to a curve.")
    if dynamics.regimes > 1:
        raise ModelError(
            f"With regimes, only a Gaussian model can be matched to a curve: vasicek or "
            f"vasicek+floor, not {model.name}."
        )
    adjustment = pricing.adjustment or adjustment_from_equation(dynamics)
    return TreeMatch(pricer, curve, adjustment, rescales=pricing.rescales)
