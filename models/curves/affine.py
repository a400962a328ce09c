"""The yield curves of Vasicek and CIR, as families to calibrate. Their parameters are risk-neutral."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.curves.family import CurveFamily, between, coefficient_limit
from ratefit.models.errors import ModelError
from ratefit.models.pricing.pricer import yields_of
from ratefit.models.pricing.registry import pricer_for
from ratefit.models.registry import find_model
from ratefit.models.user_input import check_names, read_numbers

#: Without bounds, a calibration runs off to a huge speed and a flat curve.
SPEEDS, CIR_SIGMAS, MOST_VASICEK_SIGMA = (0.01, 5.0), (0.001, 1.0), 0.2
_KAPPAS, _RATES = (0, 1000), (-10, 10)
#: A shape is searched in its logarithm, so a bound of zero stands for this.
_LEAST_SHAPE = 1e-4


def affine_yields(
    name: str, kappa: Floats, level: float, sigma: Floats | float, maturities: Floats
) -> tuple[Floats, Floats]:
    """The intercept and the slope (curve, maturity) of yields in the short rate. `level` is kappa theta."""
    params = np.column_stack(np.broadcast_arrays(kappa, level / kappa, sigma))[:, None]
    pricer, rates = (
        pricer_for(find_model(name).require_continuous_time(), params, np.zeros((len(kappa), 1, 1))),
        np.arange(2.0),
    )
    yields = yields_of(pricer.curves(rates, maturities).log_prices[:, 0], maturities, rates[:, None])
    return yields[:, 0], yields[:, 1] - yields[:, 0]


class _AffineCurve(CurveFamily):
    """Its coefficients are the rate, kappa theta and any others, unless a bound calls for other ones."""

    parameters = ("kappa", "theta", "sigma", "rate")
    #: What may be bounded, with the limits of any bound.
    _domains: ClassVar[Mapping[str, tuple[float, float]]]

    def __init__(self, bounds: Any = None) -> None:
        self._bounds = read_bounds(self.name, {} if bounds is None else bounds, self._domains)
        self._speeds = self._range("kappa", *SPEEDS)
        self.fixed_count = sum(least == most for least, most in self._bounds.values())

    def _range(self, name: str, least: Any, most: Any) -> tuple[Any, Any]:
        """The user's bounds in place of the usual ones. An open end gives way to the other."""
        lower, upper = self._bounds.get(name, (np.nan, np.nan))
        return (
            np.fmin(least, upper) if np.isnan(lower) else lower,
            np.fmax(most, lower) if np.isnan(upper) else upper,
        )

    def _limits(self, yields: Floats, *ranges: tuple[Any, Any]) -> tuple[Floats, Floats]:
        lower, upper = (
            np.column_stack([np.broadcast_to(end, len(yields)) for end in ends]).astype(float)
            for ends in zip(*ranges, strict=True)
        )
        return lower, upper


class VasicekCurve(_AffineCurve):
    """Given kappa, yields are linear in the rate, in kappa theta and in sigma squared.

    The `spread` is the yield at infinite maturity less the short rate, which Bayazit bounds in theta's place.
    """

    name = diffusion = "vasicek"
    equation = "dr = kappa (theta - r) dt + sigma dW, under the risk-neutral measure"
    _domains: ClassVar = {
        "kappa": _KAPPAS,
        "theta": _RATES,
        "sigma": (0, 10),
        "rate": _RATES,
        "spread": _RATES,
    }

    def __init__(self, bounds: Any = None) -> None:
        super().__init__(bounds)
        if "theta" in self._bounds and "spread" in self._bounds:
            raise ModelError("Bound theta or the spread, not both: each sets the other.")
        self.fixed_shapes = (self._speeds[0] == self._speeds[1],)

    def shapes(self, places: Floats, piece: int) -> Floats:
        return between(*self._speeds, places)

    def _level_weights(self, kappa: Floats) -> Floats:
        """What each coefficient adds to kappa theta (curve, coefficient)."""
        if "spread" in self._bounds:
            return np.column_stack([kappa, kappa, 1 / (2 * kappa)])
        return np.outer(kappa if "theta" in self._bounds else np.ones(len(kappa)), [0, 1, 0])

    def loadings(self, shapes: Floats, maturities: Floats) -> Floats:
        by_level, by_rate = affine_yields(self.name, shapes[:, 0], 1.0, 0.0, maturities)
        by_variance, _ = affine_yields(self.name, shapes[:, 0], 0.0, 1.0, maturities)
        direct = np.stack([by_rate, np.zeros_like(by_rate), by_variance], axis=1)
        return np.asarray(direct + self._level_weights(shapes[:, 0])[..., None] * by_level[:, None])

    def bounds(self, yields: Floats) -> tuple[Floats, Floats]:
        limit = coefficient_limit(yields)
        level = self._range("spread" if "spread" in self._bounds else "theta", -limit, limit)
        least, most = self._range("sigma", 0, MOST_VASICEK_SIGMA * limit)
        return self._limits(yields, self._range("rate", -limit, limit), level, (least**2, most**2))

    def params(self, coefficients: Floats, shapes: Floats) -> Floats:
        kappa, (rate, _, variance) = shapes[:, 0], coefficients.T
        level = (coefficients * self._level_weights(kappa)).sum(axis=1)
        return np.column_stack([kappa, level / kappa, np.sqrt(variance), rate])


class CirCurve(_AffineCurve):
    """Given kappa and sigma, yields are linear in the rate and in kappa theta."""

    name, diffusion, dimensions = "cir", "cir", 2
    equation = "dr = kappa (theta - r) dt + sigma sqrt(r) dW, under the risk-neutral measure"
    _domains: ClassVar = {"kappa": _KAPPAS, "theta": (0, 10), "sigma": (0, 10), "rate": (0, 10)}

    def __init__(self, bounds: Any = None) -> None:
        super().__init__(bounds)
        self._sigmas = tuple(np.maximum(self._range("sigma", *CIR_SIGMAS), _LEAST_SHAPE))
        self.fixed_shapes = tuple(least == most for least, most in (self._speeds, self._sigmas))

    def shapes(self, places: Floats, piece: int) -> Floats:
        (slowest, fastest), (least, most) = self._speeds, self._sigmas
        return np.column_stack([between(slowest, fastest, places[:, 0]), between(least, most, places[:, 1])])

    def _level_weight(self, kappa: Floats) -> Floats:
        return kappa if "theta" in self._bounds else np.ones(len(kappa))

    def loadings(self, shapes: Floats, maturities: Floats) -> Floats:
        by_level, by_rate = affine_yields(self.name, shapes[:, 0], 1.0, shapes[:, 1], maturities)
        return np.stack([by_rate, self._level_weight(shapes[:, 0])[:, None] * by_level], axis=1)

    def bounds(self, yields: Floats) -> tuple[Floats, Floats]:
        limit = coefficient_limit(yields)
        least, most = np.maximum(np.broadcast_arrays(*self._range("theta", 0, limit)), 1e-8)
        return self._limits(yields, self._range("rate", 0, limit), (least, most))

    def params(self, coefficients: Floats, shapes: Floats) -> Floats:
        (kappa, sigma), (rate, level) = shapes.T, coefficients.T
        return np.column_stack([kappa, level * self._level_weight(kappa) / kappa, sigma, rate])


def read_bounds(
    model: str, bounds: Any, domains: Mapping[str, tuple[float, float]]
) -> dict[str, tuple[float, float]]:
    """Pairs by name, with NaN for an open end. One number holds a parameter there."""
    if not isinstance(bounds, Mapping):
        raise ModelError(
            'The bounds must map names to pairs, such as {"kappa": [0.01, 1], "rate": [0, null]}.'
        )
    check_names(model, bounds, domains)
    pairs = {}
    for name, value in bounds.items():
        ends, (least, most) = read_numbers(f"The bounds of {name}", value), domains[name]
        if ends.shape not in [(), (2,)] or ends.flat[0] > ends.flat[-1]:
            raise ModelError(
                f"The bounds of {name} must be a lower and an upper end, or one number; got {value!r}."
            )
        if ((ends < least) | (ends > most)).any():
            raise ModelError(
                f"The bounds of {name} must lie from {least:g} to {most:g}, in decimals; got {value!r}."
            )
        if not np.isnan(ends).all():
            ends = np.maximum(ends, _LEAST_SHAPE) if name == "kappa" else ends
            pairs[name] = float(ends.flat[0]), float(ends.flat[-1])
    return pairs
