"""The yield curves of Vasicek and CIR, as families to calibrate. Their parameters are risk-neutral."""

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.curves.family import CurveFamily, between, coefficient_limit
from ratefit.models.pricing.pricer import yields_of
from ratefit.models.pricing.registry import pricer_for
from ratefit.models.registry import find_model

#: Without bounds, a calibration runs off to a huge speed and a flat curve.
SPEEDS, CIR_SIGMAS, MOST_VASICEK_SIGMA = (0.01, 5.0), (0.001, 1.0), 0.2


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


class VasicekCurve(CurveFamily):
    """Given kappa, yields are linear in the rate, in kappa theta and in sigma squared."""

    name, parameters = "vasicek", ("kappa", "theta", "sigma", "rate")
    equation = "dr = kappa (theta - r) dt + sigma dW, under the risk-neutral measure"

    def shapes(self, places: Floats, piece: int) -> Floats:
        return between(*SPEEDS, places)

    def loadings(self, shapes: Floats, maturities: Floats) -> Floats:
        by_level, by_rate = affine_yields(self.name, shapes[:, 0], 1.0, 0.0, maturities)
        by_variance, _ = affine_yields(self.name, shapes[:, 0], 0.0, 1.0, maturities)
        return np.stack([by_rate, by_level, by_variance], axis=1)

    def bounds(self, yields: Floats) -> tuple[Floats, Floats]:
        limit = coefficient_limit(yields)[:, None]
        return limit * [-1, -1, 0], np.hstack([limit, limit, (MOST_VASICEK_SIGMA * limit) ** 2])

    def params(self, coefficients: Floats, shapes: Floats) -> Floats:
        rate, level, variance = coefficients.T
        return np.column_stack([shapes, level / shapes[:, 0], np.sqrt(variance), rate])


class CirCurve(CurveFamily):
    """Given kappa and sigma, yields are linear in the rate and in kappa theta."""

    name, parameters, dimensions = "cir", VasicekCurve.parameters, 2
    equation = "dr = kappa (theta - r) dt + sigma sqrt(r) dW, under the risk-neutral measure"

    def shapes(self, places: Floats, piece: int) -> Floats:
        return np.column_stack([between(*SPEEDS, places[:, 0]), between(*CIR_SIGMAS, places[:, 1])])

    def loadings(self, shapes: Floats, maturities: Floats) -> Floats:
        by_level, by_rate = affine_yields(self.name, shapes[:, 0], 1.0, shapes[:, 1], maturities)
        return np.stack([by_rate, by_level], axis=1)

    def bounds(self, yields: Floats) -> tuple[Floats, Floats]:
        limit = coefficient_limit(yields)[:, None]
        return np.zeros((len(yields), 2)) + np.array([0, 1e-8]), limit * [1, 1]

    def params(self, coefficients: Floats, shapes: Floats) -> Floats:
        rate, level = coefficients.T
        return np.column_stack([shapes[:, 0], level / shapes[:, 0], shapes[:, 1], rate])
