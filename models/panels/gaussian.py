"""The Gaussian model of two or three factors, identified as Joslin, Singleton and Zhu (2011) identify it.

Under the risk-neutral measure the short rate is a sum of correlated components, each with its own speed, and
only the slowest has a constant in its drift. The state is not those components, which no yield pins down,
but the model's own level, slope and curvature. Their law can then be read almost directly from the panel,
whatever the speeds, which is what makes the search reliable.
"""

from itertools import combinations

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.interface.coordinates import Squared, WorkingParameter, in_percent
from ratefit.models.interface.model import Reported
from ratefit.models.panels.factors import FactorModel
from ratefit.models.panels.model import POSITIVE, POSITIVE_RATE, RATE, ModelCaveat, PanelSample, Review
from ratefit.models.statespace.dynamics.law import FactorLaw, sds_and_correlations
from ratefit.models.statespace.observations.affine import GaussianAffine

#: Each speed is at least `_RATIO` times the last, plus `_GAP`. Any closer, two components cancel with huge
#: volatilities. The slowest may not be explosive, which would ruin yields beyond the panel's.
_SLOWEST, _RATIO, _GAP = 1e-3, 1.2, 0.02
#: Level, slope and curvature, from the yields at the long, the short and the middle maturity.
_PORTFOLIOS = np.array([[1.0, 0, 0], [-1, 1, 0], [-1, -1, 2]])


class GaussianFactors(FactorModel):
    """Its name ends in the number of factors. A later speed is estimated by its excess over its limit."""

    options = ("noise",)

    def __init__(self, name: str, maturities: Floats, dt: float, noise: str = "common") -> None:
        size = int(name[-1])
        curve = [
            WorkingParameter("kappa1", Squared(least=_SLOWEST), -6, 6, 0, 0.3),
            WorkingParameter("kappa2_excess", Squared(), -6, 6, 0, 1),
            WorkingParameter("kappa3_excess", Squared(), -6, 6, 0, 1.5),
        ][:size]
        super().__init__(name, maturities, dt, size, [*curve, in_percent("drift", -500, 500, 0.5, 2)], noise)
        shortest, *inner, longest = maturities
        middle = min(inner, key=lambda maturity: abs(np.log(5 * maturity / longest)))
        self._anchors = np.array([longest, shortest, middle])[:size]
        self._portfolios = _PORTFOLIOS[:size, :size]
        long, short = f"y({longest:.3g})", f"y({shortest:.3g})"
        factors = [
            f"level = {long}",
            f"slope = {short} - {long}",
            f"curvature = 2 y({middle:.3g}) - {short} - {long}",
        ]
        components = " + ".join(f"z{at + 1}" for at in range(size))
        self.equation = (
            f"r = {components}, with risk-neutral dz1 = (drift - kappa1 z1) dt "
            f"+ sigma1 dW1 and no drift in the rest. The factors are {', '.join(factors[:size])}, and follow "
            "dx = reversion (mean - x) dt + dW"
        )

    def _speeds(self, vector: Floats) -> Floats:
        speeds = [_SLOWEST + vector[..., 0] ** 2]
        for at in range(1, self.size):
            speeds.append(_RATIO * speeds[-1] + _GAP + vector[..., at] ** 2)
        return np.stack(speeds, axis=-1)

    def _rotation(self, speeds: Floats) -> Floats:
        """What each component adds to each factor (..., factor, component)."""
        scaled = self._anchors[:, None] * speeds[..., None, :]
        return np.asarray(self._portfolios @ (-np.expm1(-scaled) / scaled))

    def risk_neutral(self, vector: Floats, law: FactorLaw) -> GaussianAffine:
        speeds = self._speeds(vector)
        rotation = self._rotation(speeds)
        inverse = np.linalg.inv(rotation)
        speed, rate_loadings = rotation * speeds[..., None, :] @ inverse, inverse.sum(axis=-2)
        drift = rotation[..., 0] * self.value(vector, "drift")[..., None]
        rotated = GaussianAffine(np.zeros(drift.shape[:-1]), rate_loadings, drift, speed, law.covariance)
        offset = rotated.yield_loadings(self._anchors)[0] @ self._portfolios.T
        return rotated._replace(
            rate_intercept=np.asarray(-(rate_loadings * offset).sum(axis=-1)),
            drift=drift + (speed @ offset[..., None])[..., 0],
        )

    def draw_curve(self, rng: np.random.Generator) -> Floats:
        excess = rng.lognormal(np.log([0.02, 0.4, 0.8][: self.size]), 1).clip(max=10)
        return np.append(np.sqrt(excess), 5 * excess[0])  # a risk-neutral mean of about 5%

    def center_curve(self, vector: Floats, sample: PanelSample) -> None:
        errors = self.misfits(vector, sample)
        slopes = self.misfits(vector + self.flags(["drift"]), sample) - errors
        self.part(vector, "drift")[:] -= np.nansum(slopes * errors) / (np.nansum(slopes**2) + 1e-30)

    @property
    def curve_reported(self) -> dict[str, Reported]:
        numbers = range(1, self.size + 1)
        return {
            **{f"kappa{at}": POSITIVE for at in numbers},
            **{f"sigma{at}": POSITIVE_RATE for at in numbers},
            **{f"rho{i}{j}": Reported("correlation") for i, j in combinations(numbers, 2)},
            "drift": RATE,
        }

    def curve_params(self, vector: Floats, law: FactorLaw) -> list[Floats]:
        speeds = self._speeds(vector)
        inverse = np.linalg.inv(self._rotation(speeds))
        sigmas, rhos = sds_and_correlations(inverse @ law.covariance @ inverse.mT)
        pairs = [rhos[..., i, j] for i, j in combinations(range(self.size), 2)]
        return [*speeds.T, *sigmas.T, *pairs, self.value(vector, "drift")]

    def review(self, vector: Floats, sample: PanelSample, states: Floats, filtered: bool) -> Review:
        notes, caveats = super().review(vector, sample, states, filtered)
        on_limit = np.abs(vector[: self.size]) < 3e-3
        if on_limit[0]:
            notes.append(f"kappa1 is at its least, {_SLOWEST}: z1 is priced as a random walk.")
        for at in np.flatnonzero(on_limit[1:]) + 1:
            message = (
                f"kappa{at} and kappa{at + 1} are as close as they may be. The curves and prices stand, but "
                "those two components nearly cancel, so their sigmas and rhos say little."
            )
            caveats.append(ModelCaveat("on-bound", message, "boundary"))
        return notes, caveats
