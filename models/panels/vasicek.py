"""Vasicek on a whole panel. The curves give the risk-neutral drift, and their moves the real-world one."""

from collections.abc import Iterator

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.curves.affine import VasicekCurve
from ratefit.models.curves.family import between
from ratefit.models.interface.coordinates import in_percent, positive
from ratefit.models.interface.model import Reported
from ratefit.models.panels.model import NOISE, POSITIVE, POSITIVE_RATE, RATE, PanelSample, Review, Start
from ratefit.models.panels.state_space import StateSpaceModel
from ratefit.models.statespace.dynamics.law import FactorLaw
from ratefit.models.statespace.observations.affine import GaussianAffine

_PERCENT = 100.0
_SPEEDS = 24


class KalmanVasicek(StateSpaceModel):
    """`drift` is the risk-neutral kappa theta."""

    equation = "dr = kappa (theta - r) dt + sigma dW; the risk-neutral drift is lower by risk_price sigma"
    usual_starts, diffusion = 2, "vasicek"

    def __init__(self, name: str, maturities: Floats, dt: float) -> None:
        real_world = positive("kappa", 1e-3, 20, 0.2, 1.5), in_percent("theta", -100, 500, 4, 10)
        others = positive("sigma", 1e-4, 2, 0.01, 1.5), in_percent("drift", -100, 500, 1, 5), NOISE
        super().__init__(name, maturities, dt, [*real_world, *others])

    def start(self, sample: PanelSample, rng: np.random.Generator) -> Start:
        """The likeliest guess on a grid of speeds, since a curve may bend by reversion or by convexity."""
        places = (np.arange(_SPEEDS) + rng.random()) / _SPEEDS
        speeds = between(np.exp(self.lower[0]), np.exp(self.upper[0]), places)
        guesses = [guess for kappa in speeds for guess in self._guesses(sample, kappa)]
        return Start(max(guesses, key=lambda vector: self.pointwise_loglik(vector, sample).sum()))

    def _guesses(self, sample: PanelSample, kappa: float) -> Iterator[Floats]:
        """By least squares, with sigma from the curves' shape, from their moves, and from between the two."""
        by_rate, *others = VasicekCurve().loadings(np.array([[kappa]]), sample.maturities)[0]
        # The yields, and their loadings on kappa theta and sigma squared, less what the rate explains.
        parts = np.stack([sample.filled, *(sample.quoted * loading for loading in others)])
        rates = parts @ by_rate / (sample.quoted @ by_rate**2)
        left = (parts - rates[..., None] * by_rate)[:, sample.quoted]
        by_shape = max(np.linalg.lstsq(left[1:].T, left[0])[0][1], 1e-8)
        by_moves = max(np.mean(np.diff(rates[0]) ** 2 / (sample.dt * sample.periods)), 1e-8)
        for variance in np.geomspace(by_shape, by_moves, 3):
            level = np.linalg.lstsq(left[1:2].T, left[0] - variance * left[2])[0][0]
            mix = np.array([1, -level, -variance])
            logs = np.log([kappa**2, variance, np.mean((mix @ left) ** 2) + 1e-12]) / 2
            vector = np.array([logs[0], _PERCENT * np.mean(mix @ rates), logs[1], _PERCENT * level, logs[2]])
            yield vector.clip(self.lower, self.upper)

    @property
    def reported(self) -> dict[str, Reported]:
        risk = {"risk_price": Reported("real"), "risk_neutral_theta": RATE}
        return {"kappa": POSITIVE, "theta": RATE, "sigma": POSITIVE, **risk, "noise": POSITIVE_RATE}

    def named(self, vector: Floats) -> dict[str, Floats]:
        kappa, theta, sigma, level, noise = (self.value(vector, name) for name in self.parameters)
        risk = {"risk_price": (kappa * theta - level) / sigma, "risk_neutral_theta": level / kappa}
        return {"kappa": kappa, "theta": theta, "sigma": sigma, **risk, "noise": noise}

    def law(self, vector: Floats) -> FactorLaw:
        kappa, variance = np.exp(vector[..., 0, None, None]), np.exp(2 * vector[..., 2, None, None])
        return FactorLaw(vector[..., 1:2] / _PERCENT, kappa, variance, variance / (2 * kappa))

    def risk_neutral(self, vector: Floats, law: FactorLaw) -> GaussianAffine:
        drift = vector[..., 3:4] / _PERCENT
        return GaussianAffine(
            np.zeros(drift.shape[:-1]), np.ones(drift.shape), drift, law.speed, law.covariance
        )

    def review(self, vector: Floats, sample: PanelSample, states: Floats, filtered: bool) -> Review:
        return ["The state is the filtered short rate. It starts from its stationary law."], []
