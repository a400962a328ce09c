"""Nelson and Siegel's curve with one decay for all dates, and factors that move together."""

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.curves.nelson_siegel import DECAY_BOUNDS, NelsonSiegel
from ratefit.models.interface.coordinates import Between, WorkingParameter
from ratefit.models.interface.model import Reported
from ratefit.models.panels.factors import FactorModel
from ratefit.models.panels.model import POSITIVE, ModelCaveat, PanelSample, Review
from ratefit.models.statespace.dynamics.law import FactorLaw, sds_and_correlations
from ratefit.models.statespace.observations.affine import GaussianAffine

_CURVE = "level + slope L(t/tau1) + curvature H(t/tau1)"


class _OneDecay(FactorModel):
    options = ("noise", "decay_bounds")
    usual_noise = "common"

    def __init__(
        self,
        name: str,
        maturities: Floats,
        dt: float,
        noise: str | None = None,
        decay_bounds: tuple[float, float] = DECAY_BOUNDS,
    ) -> None:
        NelsonSiegel(1, decay_bounds)  # checks them
        self._decay, self._fixed = Between(1.0, *decay_bounds), decay_bounds[0] == decay_bounds[1]
        curve = [] if self._fixed else [WorkingParameter("tau1", self._decay, -9, 9, np.pi / 4, 0.3)]
        super().__init__(name, maturities, dt, 3, curve, self.usual_noise if noise is None else noise)

    def decay_time(self, vector: Floats) -> Floats:
        return self._decay.value(vector[..., 0])  # between equal limits, any coordinate gives that limit

    def draw_curve(self, rng: np.random.Generator) -> Floats:
        return np.arcsin(np.sqrt(rng.uniform(0.05, 0.95, 0 if self._fixed else 1)))

    @property
    def curve_reported(self) -> dict[str, Reported]:
        return {"tau1": POSITIVE, "lambda": POSITIVE}

    def curve_params(self, vector: Floats, law: FactorLaw) -> list[Floats]:
        return [self.decay_time(vector), 1 / self.decay_time(vector)]

    def in_order(self, vector: Floats, sample: PanelSample) -> Floats:
        ordered = super().in_order(vector, sample)
        if not self._fixed:
            ordered[0] = np.arcsin(np.abs(np.sin(vector[0])))
        return ordered

    def review(self, vector: Floats, sample: PanelSample, states: Floats, filtered: bool) -> Review:
        notes, caveats = super().review(vector, sample, states, filtered)
        if not self._fixed and abs(np.sin(2 * vector[0])) < 1e-2:
            message = f"The decay time rests on its bound of {self.decay_time(vector):.3g} years."
            caveats.append(ModelCaveat("on-bound", message, "boundary"))
        return notes, caveats


class DynamicNelsonSiegel(_OneDecay):
    """Diebold, Rudebusch and Aruoba's (2006) model, in discrete time."""

    equation = f"y(t) = {_CURVE}; the factors follow x' - mean = transition (x - mean) + shock"
    arbitrage_free = needs_zero_yields = False
    usual_noise, held_at_first = "by-maturity", ()
    law_names = ("transition", "shock_sd", "correlation")

    def yield_loadings(self, vector: Floats, law: FactorLaw, maturities: Floats) -> tuple[Floats, Floats]:
        scaled = np.maximum(maturities, 1e-60) / self.decay_time(vector)[..., None]
        slope = -np.expm1(-scaled) / scaled
        return np.zeros(slope.shape), np.stack(
            [np.ones(slope.shape), slope, slope - np.exp(-scaled)], axis=-1
        )

    def moves(self, law: FactorLaw, periods: Floats) -> tuple[Floats, Floats]:
        return law.trapezoidal_steps(periods, self.dt)

    def law_params(self, law: FactorLaw) -> tuple[Floats, Floats, Floats]:
        transition, covariance = (part[..., 0, :, :] for part in self.moves(law, np.ones(1)))
        return transition, *sds_and_correlations(covariance)


class ArbitrageFreeNelsonSiegel(_OneDecay):
    """Christensen, Diebold and Rudebusch's (2011) model, with correlated factors."""

    equation = f"y(t) = {_CURVE} - convexity(t); the factors follow dx = reversion (mean - x) dt + dW"

    def risk_neutral(self, vector: Floats, law: FactorLaw) -> GaussianAffine:
        speed = np.array([[0, 0, 0], [0, 1, -1], [0, 0, 1]]) / self.decay_time(vector)[..., None, None]
        zeros = np.zeros(law.mean.shape)
        return GaussianAffine(zeros[..., 0], zeros + np.array([1, 1, 0]), zeros, speed, law.covariance)
