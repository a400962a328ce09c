"""Nelson and Siegel's curve with one decay for all dates, and factors that move together."""

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.curves.family import between
from ratefit.models.curves.nelson_siegel import DECAY_BOUNDS, NelsonSiegel
from ratefit.models.panels.factors import FactorModel, sds_and_correlations
from ratefit.models.panels.linear import FactorLaw
from ratefit.models.panels.model import Coordinate, Doubt, PanelSample
from ratefit.models.statespace.observations.affine import GaussianAffine

_CURVE = "level + slope L(t/tau1) + curvature H(t/tau1)"


class _OneDecay(FactorModel):
    """The decay time lies between its bounds, at a place that is the square of its coordinate's sine."""

    def __init__(
        self,
        sample: PanelSample,
        noise: str = "by-maturity",
        decay_bounds: tuple[float, float] = DECAY_BOUNDS,
    ) -> None:
        NelsonSiegel(1, decay_bounds)  # checks them
        self._least, self._most = decay_bounds
        self._fixed = self._least == self._most
        super().__init__(sample, 3, [] if self._fixed else [Coordinate(-9, 9, np.pi / 4, 0.3)], noise)
        self.squared[0] = not self._fixed

    def decay_time(self, vector: Floats) -> Floats:
        return between(self._least, self._most, np.sin(vector[..., 0]) ** 2)

    def draw_curve(self, rng: np.random.Generator) -> Floats:
        return np.arcsin(np.sqrt(rng.uniform(0.05, 0.95, 0 if self._fixed else 1)))

    def curve_params(self, vector: Floats, law: FactorLaw) -> dict[str, Floats]:
        return {"tau1": self.decay_time(vector), "lambda": 1 / self.decay_time(vector)}

    def in_order(self, vector: Floats) -> Floats:
        ordered = super().in_order(vector)
        if not self._fixed:
            ordered[0] = np.arcsin(np.abs(np.sin(vector[0])))
        return ordered

    def review(self, vector: Floats, states: Floats, filtered: bool) -> tuple[list[str], list[Doubt]]:
        notes, doubts = super().review(vector, states, filtered)
        if not self._fixed and abs(np.sin(2 * vector[0])) < 1e-2:
            message = f"The decay time rests on its bound of {self.decay_time(vector):.3g} years."
            doubts.append(Doubt("on-bound", message, "boundary"))
        return notes, doubts


class DynamicNelsonSiegel(_OneDecay):
    """Diebold, Rudebusch and Aruoba's (2006) model, in discrete time.

    Its autoregression is the trapezoidal step of a continuous law. That reaches every stationary one, which
    the exact step does not.
    """

    equation = f"y(t) = {_CURVE}; the factors follow x' - mean = transition (x - mean) + shock"
    arbitrage_free = False

    def yield_loadings(self, vector: Floats, law: FactorLaw, maturities: Floats) -> tuple[Floats, Floats]:
        scaled = np.maximum(maturities, 1e-60) / self.decay_time(vector)[..., None]
        slope = -np.expm1(-scaled) / scaled
        return np.zeros(slope.shape), np.stack(
            [np.ones(slope.shape), slope, slope - np.exp(-scaled)], axis=-1
        )

    def moves(self, law: FactorLaw, periods: Floats) -> tuple[Floats, Floats]:
        identity, dt = np.eye(self.size), self.sample.dt
        implicit = np.linalg.inv(identity + law.speed * dt / 2)[..., None, :, :]
        power, spread = 2 * implicit - identity, dt * implicit @ law.covariance[..., None, :, :] @ implicit.mT
        transitions, shocks = identity, np.zeros_like(identity)
        for bit in range(max(int(np.max(periods)).bit_length(), 1)):  # a doubling for each binary digit
            taken = (np.asarray(periods, int) >> bit & 1).astype(bool)[:, None, None]
            transitions = np.where(taken, power @ transitions, transitions)
            shocks = np.where(taken, power @ shocks @ power.mT + spread, shocks)
            power, spread = power @ power, power @ spread @ power.mT + spread
        return transitions, shocks

    def law_params(self, law: FactorLaw) -> dict[str, Floats]:
        (transition,), (covariance,) = self.moves(law, np.ones(1))
        sds, correlation = sds_and_correlations(covariance)
        return {"transition": transition, "shock_sd": sds, "correlation": correlation}


class ArbitrageFreeNelsonSiegel(_OneDecay):
    """Christensen, Diebold and Rudebusch's (2011) model, with correlated factors."""

    equation = f"y(t) = {_CURVE} - convexity(t); the factors follow dx = reversion (mean - x) dt + dW"

    def risk_neutral(self, vector: Floats, law: FactorLaw) -> GaussianAffine:
        speed = np.array([[0, 0, 0], [0, 1, -1], [0, 0, 1]]) / self.decay_time(vector)[..., None, None]
        zeros = np.zeros(law.mean.shape)
        return GaussianAffine(zeros[..., 0], zeros + np.array([1, 1, 0]), zeros, speed, law.covariance)
