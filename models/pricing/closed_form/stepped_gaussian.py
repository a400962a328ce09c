"""Merton and Vasicek with parameters that change at given times, as in Hull and White's extended model."""

from collections.abc import Iterator

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.pricing.closed_form.gaussian import lognormal_options
from ratefit.models.pricing.closed_form.jamshidian import AffinePricer
from ratefit.models.pricing.dynamics import Dynamics
from ratefit.models.pricing.moments import gaussian_step
from ratefit.models.pricing.numerical.explosive import CheckedGridPricer, ExplosivePricer, least_speed
from ratefit.models.pricing.numerical.grid import GridPricer
from ratefit.models.pricing.pricer import (
    BondOptions,
    Curves,
    OptionValues,
    Pricer,
    bond_and_strike_values,
    exact_curves,
)
from ratefit.models.pricing.regime_ode import Values, solve_regime_ode
from ratefit.models.pricing.remainders import decayed_time


class SteppedSharedSpeedPricer(GridPricer):
    """Regimes that share one speed at every time. Wilson's ODE gives the transform, one piece at a time."""

    def transform(
        self, rate: float, horizon: float, on_rate: complex, on_integral: complex, ends: Values
    ) -> Values:
        """Only given parameters change with time, so there is one draw."""
        lengths = np.diff(np.minimum(np.append(self.dynamics.starts, np.inf), horizon))
        for piece, length in zip(self.dynamics.pieces[::-1], lengths[::-1], strict=True):
            if length > 0:
                level, speeds = piece.linear_drift()
                variance, speed = piece.diffusion(np.zeros(1))[..., 0] ** 2, speeds[:, 0]
                system = level, variance, speed, piece.generators
                ends = solve_regime_ode(*system, on_rate, on_integral, ends, np.array([length]))[..., 0]
                on_rate = (on_rate * np.exp(-speed * length) + on_integral * decayed_time(speed, length))[0]
        return np.asarray(ends * np.exp(on_rate * rate))


class SteppedGaussianPricer(AffinePricer, SteppedSharedSpeedPricer, CheckedGridPricer):
    """The closed forms of each piece of time, joined from the last to the first."""

    def curves(self, rates: Floats, maturities: Floats) -> Curves:
        # The last two are the derivatives in maturity of the first two.
        log_factor = loading = factor_slope = np.zeros(1)
        loading_slope = np.ones(1)
        for level, speed, variance, time in self._backwards(np.zeros(1), maturities):
            decayed = decayed_time(speed, time)
            covariance = variance * (loading * decayed_time(2 * speed, time) + decayed**2 / 2)
            factor_slope = factor_slope + loading_slope * (covariance - level * decayed)
            loading_slope = loading_slope * np.exp(-speed * time)
            gain, loading = gaussian_step(level, speed, variance, loading, time)
            log_factor = log_factor + gain
        return exact_curves(
            log_factor[:, :, None] - loading[:, :, None] * rates[:, None],
            loading_slope[:, :, None] * rates[:, None] - factor_slope[:, :, None],
            (self.dynamics.diffusion(np.zeros(1)) * loading)[:, :, None] ** 2,
        )

    def options(self, rate: float, contracts: BondOptions) -> OptionValues:
        loading = rate_variance = np.zeros(1)
        for _, speed, _, time in self._backwards(contracts.expiries, contracts.maturities):
            loading = loading * np.exp(-speed * time) + decayed_time(speed, time)
        kept = np.ones(1)
        for _, speed, variance, time in self._backwards(np.zeros(1), contracts.expiries):
            rate_variance = rate_variance + kept * variance * decayed_time(2 * speed, time)
            kept = kept * np.exp(-2 * speed * time)
        spread = loading * np.sqrt(rate_variance)
        return lognormal_options(*bond_and_strike_values(self, rate, contracts), spread)

    def _backwards(self, begins: Floats, ends: Floats) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
        """Each piece's level, speed and variance (draw, 1, 1), and its years within each span."""
        edges = np.append(self.dynamics.starts, np.inf)
        for at, piece in reversed(list(enumerate(self.dynamics.pieces))):
            level, speed = piece.linear_drift()
            years = np.maximum(np.minimum(ends, edges[at + 1]) - np.maximum(begins, edges[at]), 0)
            yield level[..., None], speed[..., None], piece.diffusion(np.zeros(1)) ** 2, years


def stepped_gaussian_pricer(dynamics: Dynamics) -> Pricer:
    """The best pricer for a Gaussian rate whose parameters change with time."""
    if dynamics.regimes == 1:
        return SteppedGaussianPricer(dynamics)
    if least_speed(dynamics) < 0:
        return ExplosivePricer(dynamics)
    is_shared = all(np.ptp(piece.linear_drift()[1]) < 1e-11 for piece in dynamics.pieces)
    return (SteppedSharedSpeedPricer if is_shared else GridPricer)(dynamics)
