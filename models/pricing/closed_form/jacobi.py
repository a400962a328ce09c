"""Jacobi bonds, by the exponential of a tridiagonal matrix.

In the polynomials that are orthogonal under the stationary law, the generator is diagonal and
multiplication by the rate is tridiagonal. Kaplun's series (4.14) is the expansion of that exponential.
"""

from typing import ClassVar

import numpy as np
from scipy import linalg

from ratefit.models.arrays import Floats
from ratefit.models.pricing.numerical.grid import GridPricer
from ratefit.models.pricing.pricer import Curves

_SIZES = (10, 16, 24, 36, 54, 80, 120)
_TOLERANCE = 1e-12
#: If the polynomials do no better than this, the engine takes over.
_USABLE = 1e-8


class JacobiPricer(GridPricer):
    """The error estimate is the change from the last increase in the number of polynomials."""

    bond_method: ClassVar[str] = "matrix-exponential"

    def curves(self, rates: Floats, maturities: Floats) -> Curves:
        draws = [self._one_draw(draw, rates, maturities) for draw in range(len(self.dynamics))]
        return Curves(*(np.array(arrays)[:, None] for arrays in zip(*draws, strict=True)))

    def _one_draw(self, draw: int, rates: Floats, maturities: Floats) -> Curves:
        dynamics = self.dynamics[draw]
        params = [float(dynamics.param(name)[0, 0]) for name in ("kappa", "theta", "sigma", "lower", "upper")]
        expansion = _expand(params, dynamics.risk_price, rates, maturities, _SIZES[0])
        for size in _SIZES[1:]:
            coarse, expansion = expansion, _expand(params, dynamics.risk_price, rates, maturities, size)
            errors = np.abs(expansion[0] - coarse[0])
            if np.all(errors <= _TOLERANCE * expansion[0]):
                break
        prices, by_time, by_rate = expansion
        if not np.all(errors <= _USABLE * prices):
            return Curves(*(array[0, 0] for array in GridPricer(dynamics).curves(rates, maturities)))
        shocks = dynamics.diffusion(rates)[0, 0, :, None] * by_rate / prices
        return Curves(np.log(prices), -by_time / prices, shocks**2, errors)


def _expand(params: list[float], risk_price: float, rates: Floats, maturities: Floats, size: int) -> Floats:
    """Prices (rate, maturity), and their derivatives in maturity and in the rate."""
    kappa, theta, sigma, lower, upper = params
    n, noise = np.arange(size), sigma**2 / 2
    centres, links = _recurrence(kappa, (theta - lower) / (upper - lower), noise, size)
    centres, links = lower + (upper - lower) * centres, (upper - lower) ** 2 * links
    # Each monic polynomial is divided by about its size at these rates, which may be far in the law's tails.
    scales = np.maximum(np.sqrt(links), np.abs(rates[:, None] - centres[:-1]).max(axis=0)) + 1e-12

    # The price of risk adds tilt sigma^2 (r - lower)(upper - r) to the drift, which is tridiagonal too.
    tilt = -risk_price / (sigma * np.sqrt(upper - lower)) if sigma else 0.0
    matrix = (
        np.diag(-n * (kappa + noise * (n - 1)) - centres + tilt * kappa * (centres - theta))
        - np.diag((1 + 2 * noise * tilt * n[:-1]) * scales, -1)
        - np.diag((1 - 2 * tilt * (kappa + noise * n[:-1])) * links / scales, 1)
    )
    stops, back = np.unique(maturities, return_inverse=True)
    gaps, gap_index = np.unique(np.diff(stops, prepend=0), return_inverse=True)
    steps = linalg.expm(gaps[:, None, None] * matrix)
    path = [np.eye(size)[0]]
    for at in gap_index:
        path.append(steps[at] @ path[-1])
    coefficients = np.array(path[1:])[back].T

    values, derivatives = np.zeros((2, size + 1, len(rates)))  # the spare last row stands for degree -1
    values[0], downs = 1, np.append(0, links / scales)
    for k in range(size - 1):
        values[k + 1] = ((rates - centres[k]) * values[k] - downs[k] * values[k - 1]) / scales[k]
        derivatives[k + 1] = (
            (rates - centres[k]) * derivatives[k] + values[k] - downs[k] * derivatives[k - 1]
        ) / scales[k]
    values, derivatives = values[:-1].T, derivatives[:-1].T
    return np.array([values @ coefficients, values @ matrix @ coefficients, derivatives @ coefficients])


def _recurrence(kappa: float, mean: float, noise: float, size: int) -> tuple[Floats, Floats]:
    """a and b in z p_n = p_(n+1) + a_n p_n + b_n p_(n-1), under the beta law on (0, 1); b starts at n = 1.

    They come from Stieltjes' continued fraction, whose terms stay finite as the noise vanishes.
    """
    n = np.arange(1, size)
    odd = (kappa * mean + noise * n) * (kappa + noise * (n - 1))
    odd = np.append(mean, odd / ((kappa + noise * (2 * n - 1)) * (kappa + noise * 2 * n)))
    even = noise * n * (kappa * (1 - mean) + noise * (n - 1))
    even = even / ((kappa + noise * (2 * n - 2)) * (kappa + noise * (2 * n - 1)))
    return odd + np.append(0, even), odd[:-1] * even
