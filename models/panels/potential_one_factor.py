"""The one-dimensional potential models on a panel of yields."""

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.panels.model import (
    NOISE,
    Coordinate,
    Doubt,
    PanelModel,
    PanelSample,
    Start,
    logarithm,
)
from ratefit.models.potential.model import Potential
from ratefit.models.potential.named import OneFactor
from ratefit.models.potential.negative_rates import describe_negative_rates
from ratefit.models.potential.state_filter import filter_state
from ratefit.models.pricing.remainders import decayed_time

#: Reversing the state's sign changes no price, so gamma, or else c, is kept positive.
_COORDINATES = {
    "alpha": Coordinate(-100, 500, 5, 10),
    "beta": logarithm(0.005, 10, 0.2, 1.5),
    "gamma": logarithm(1e-3, 3, 0.2, 1.5),
    "q": logarithm(1e-4, 10, 0.05, 2),
    "c": logarithm(1e-3, 100, 1, 1.5),
    "gamma1": logarithm(1e-3, 3, 0.2, 1.5),
    "gamma2": Coordinate(-300, 300, 0, 30),
}
#: These are held in percent; the others, as logarithms.
_SIGNED = ("alpha", "gamma2")
_TABLE = np.linspace(-1, 1, 161)
#: A Brownian state has no stationary law, so it starts from a normal one with this variance.
_VAGUE = 100.0


class OneFactorModel(PanelModel):
    def __init__(self, sample: PanelSample, kind: OneFactor) -> None:
        super().__init__(sample, [*(_COORDINATES[name] for name in kind.parameters), NOISE])
        self._kind, self.equation = kind, kind.equation

    def start(self, rng: np.random.Generator) -> Start:
        vector: Floats = self.prior_mean + 0.5 * self.prior_sd * rng.standard_normal(len(self.lower))
        vector[0] = 100 * np.nanmax(self.sample.values)
        if "q" in self._kind.parameters:  # an exponential-quadratic price is finite for q below 2 beta
            vector[2] = min(vector[2], vector[1])
        return Start(vector)

    def named(self, vector: Floats) -> dict[str, Floats]:
        pairs = zip((*self._kind.parameters, "noise"), vector, strict=True)
        return {name: value / 100 if name in _SIGNED else np.exp(value) for name, value in pairs}

    def _model(self, vector: Floats) -> Potential:
        return self._kind.build({name: float(value) for name, value in self.named(vector).items()})

    def _spread(self, vector: Floats) -> tuple[float, float, float]:
        """The state's speed, its first variance, and how far out its curves are tabulated."""
        beta = float(np.exp(vector[1])) if self._kind.reverts else 0.0
        variance = 1 / (2 * beta) if self._kind.reverts else _VAGUE
        return beta, variance, float(np.sqrt(100 + 25 * variance))

    def curves(self, vector: Floats, states: Floats, maturities: Floats) -> Floats:
        return self._model(vector)._yields(states[:, None], maturities)

    def nearest_states(self, vector: Floats) -> Floats:
        """The nearest tabulated curve, then Newton's steps that stay between its neighbours."""
        model, maturities, yields = (
            self._model(vector),
            self.sample.maturities,
            np.nan_to_num(self.sample.values),
        )
        grid = self._spread(vector)[2] * _TABLE
        table, spacing = model._yields(grid[:, None], maturities), grid[1] - grid[0]
        states = first = grid[(self.quoted @ table.T**2 - 2 * yields @ table.T).argmin(axis=1)]
        for _ in range(4):
            trials = (states + np.array([[-1e-3], [0], [1e-3]])).reshape(-1, 1)
            errors = model._yields(trials, maturities).reshape(3, len(states), -1) - yields
            below, here, above = (errors**2 * self.quoted).sum(axis=2)
            step = 5e-4 * (below - above) / np.maximum(below + above - 2 * here, 1e-30)
            states = np.clip(states + step, first - spacing, first + spacing)
        return np.asarray(states)

    def filter(self, vector: Floats) -> tuple[Floats, Floats]:
        beta, variance, reach = self._spread(vector)
        steps = self.sample.dt * self.sample.periods.astype(float)
        table = self.curves(vector, reach * _TABLE, self.sample.maturities)
        kept, shocks = np.append(0, np.exp(-beta * steps)), np.append(variance, decayed_time(2 * beta, steps))
        return filter_state(
            table, reach, np.array(self.sample.values, order="C"), np.exp(vector[-1]), kept, shocks
        )

    def review(self, vector: Floats, states: Floats, filtered: bool) -> tuple[list[str], list[Doubt]]:
        negative = describe_negative_rates(self._model(vector))
        doubts = [Doubt("negative-short-rate", negative)] if negative else []
        if np.abs(states).max() >= (reach := self._spread(vector)[2]):
            message = f"The state reaches {reach:.3g} in size, beyond which its curves are not searched."
            doubts.append(Doubt("state-out-of-range", message, "approximation"))
        if not filtered:
            return [], doubts
        message = (
            "The likelihood is approximate: the filter takes each date's state to be normal given the past."
        )
        return [OWN_MEASURE], [*doubts, Doubt("approximate-filter", message, "approximation")]


OWN_MEASURE = (
    "The likelihood takes the process's own law for the real-world one, so f also sets the risk premia."
)
