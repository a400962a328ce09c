"""Vasicek on a whole panel. The curves give the risk-neutral drift, and their moves the real-world one."""

from collections.abc import Iterator

import numpy as np

from ratefit.data.panel import YieldPanel
from ratefit.estimation.caveats import Caveat
from ratefit.estimation.curves.state_model import Coordinate, StateModel, logarithm
from ratefit.models.arrays import Floats
from ratefit.models.curves.affine import VasicekCurve, affine_yields
from ratefit.models.curves.family import between
from ratefit.models.pricing.remainders import decayed_time

#: The filter works in percent, since statsmodels takes a tiny variance for zero.
_PERCENT = 100.0
_SPEEDS = 24


class KalmanVasicek(StateModel):
    """The vector has log kappa, theta, log sigma and the risk-neutral kappa theta, with rates in percent."""

    equation = "dr = kappa (theta - r) dt + sigma dW; the risk-neutral drift is lower by risk_price sigma"
    usual_starts = 2

    def __init__(self, panel: YieldPanel) -> None:
        from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

        speed, sigma = logarithm(1e-3, 20, 0.2, 1.5), logarithm(1e-4, 2, 0.01, 1.5)
        super().__init__(panel, [speed, Coordinate(-100, 500, 4, 10), sigma, Coordinate(-100, 500, 1, 5)])
        self._space = KalmanFilter(len(panel.maturities), 1, selection=np.ones((1, 1)))
        self._space.bind(np.ascontiguousarray(_PERCENT * panel.values))
        self._space.filter_univariate = True

    def start(self, rng: np.random.Generator) -> Floats:
        """The likeliest guess on a grid of speeds, since a curve may bend by reversion or by convexity."""
        places = (np.arange(_SPEEDS) + rng.random()) / _SPEEDS
        speeds = between(np.exp(self.lower[0]), np.exp(self.upper[0]), places)
        guesses = [guess for kappa in speeds for guess in self._guesses(kappa)]
        return max(guesses, key=lambda vector: self.pointwise(vector).sum())

    def _guesses(self, kappa: float) -> Iterator[Floats]:
        """By least squares, with sigma from the curves' shape, from their moves, and from between the two."""
        panel = self.panel
        by_rate, *others = VasicekCurve().loadings(np.array([[kappa]]), panel.maturities)[0]
        # The yields, and their loadings on kappa theta and sigma squared, less what the rate explains.
        parts = np.stack([np.nan_to_num(panel.values), *(self.quoted * loading for loading in others)])
        rates = parts @ by_rate / (self.quoted @ by_rate**2)
        left = (parts - rates[..., None] * by_rate)[:, self.quoted]
        by_shape = max(np.linalg.lstsq(left[1:].T, left[0])[0][1], 1e-8)
        by_moves = max(np.mean(np.diff(rates[0]) ** 2 / (panel.dt * panel.periods)), 1e-8)
        for variance in np.geomspace(by_shape, by_moves, 3):
            level = np.linalg.lstsq(left[1:2].T, left[0] - variance * left[2])[0][0]
            mix = np.array([1, -level, -variance])
            logs = np.log([kappa**2, variance, np.mean((mix @ left) ** 2) + 1e-12]) / 2
            vector = np.array([logs[0], _PERCENT * np.mean(mix @ rates), logs[1], _PERCENT * level, logs[2]])
            yield vector.clip(self.lower, self.upper)

    def _opening(self, start: Floats) -> Floats:
        return start

    def named(self, vector: Floats) -> dict[str, Floats]:
        (kappa, sigma, noise), (theta, level) = np.exp(vector[::2]), vector[1::2] / _PERCENT
        risk = {"risk_price": (kappa * theta - level) / sigma, "risk_neutral_theta": level / kappa}
        return {"kappa": kappa, "theta": theta, "sigma": sigma, **risk, "noise": noise}

    def _loadings(self, vector: Floats, maturities: Floats) -> tuple[Floats, Floats]:
        (intercept,), (slope,) = affine_yields(
            "vasicek", np.exp(vector[:1]), vector[3] / _PERCENT, np.exp(vector[2]), maturities
        )
        return intercept, slope

    def curves(self, vector: Floats, states: Floats, maturities: Floats) -> Floats:
        intercept, slope = self._loadings(vector, maturities)
        return intercept + states[:, None] * slope

    def nearest_states(self, vector: Floats) -> Floats:
        intercept, slope = self._loadings(vector, self.panel.maturities)
        return np.asarray(np.nan_to_num(self.panel.values - intercept) @ slope / (self.quoted @ slope**2))

    def filter(self, vector: Floats) -> tuple[Floats, Floats]:
        (kappa, sigma, noise), theta = np.exp(vector[::2]) * [1, _PERCENT, _PERCENT], vector[1]
        intercept, slope = self._loadings(vector, self.panel.maturities)
        space, steps = self._space, np.append(self.panel.periods, 1) * self.panel.dt
        space["obs_intercept"], space["design"] = _PERCENT * intercept[:, None], slope[:, None]
        space["obs_cov"] = noise**2 * np.eye(len(slope))
        space["transition"] = np.exp(-kappa * steps)[None, None]
        space["state_intercept"] = -theta * np.expm1(-kappa * steps)[None]
        space["state_cov"] = sigma**2 * decayed_time(2 * kappa, steps)[None, None]
        space.initialize_known(np.array([theta]), np.array([[sigma**2 / (2 * kappa)]]))
        run = space._filter()  # `filter` also builds every date's matrices, which costs ten times as much
        pointwise = np.array(run.loglikelihood) + np.log(_PERCENT) * self.quoted.sum(axis=1)
        return pointwise, np.array(run.filtered_state)[0] / _PERCENT

    def review(self, vector: Floats, states: Floats, filtered: bool) -> tuple[list[str], list[Caveat]]:
        return ["The state is the filtered short rate. It starts from its stationary law."], []
