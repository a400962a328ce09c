"""The one-dimensional potential models on a panel of yields."""

from functools import cached_property

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.interface.coordinates import in_percent, positive
from ratefit.models.interface.model import Reported
from ratefit.models.panels.model import NOISE, ModelCaveat, PanelModel, PanelSample, Review, Start
from ratefit.models.potential.model import Potential
from ratefit.models.potential.named import ONE_FACTOR
from ratefit.models.potential.negative_rates import describe_negative_rates
from ratefit.models.potential.state_filter import filter_state
from ratefit.models.pricing.remainders import decayed_time

#: Reversing the state's sign changes no price, so gamma, or else c, is kept positive.
_PARAMETERS = {
    "alpha": in_percent("alpha", -100, 500, 5, 10),
    "beta": positive("beta", 0.005, 10, 0.2, 1.5),
    "gamma": positive("gamma", 1e-3, 3, 0.2, 1.5),
    "q": positive("q", 1e-4, 10, 0.05, 2),
    "c": positive("c", 1e-3, 100, 1, 1.5),
    "gamma1": positive("gamma1", 1e-3, 3, 0.2, 1.5),
    "gamma2": in_percent("gamma2", -300, 300, 0, 30),
}
_TABLE = np.linspace(-1, 1, 161)
#: A Brownian state has no stationary law, so it starts from a normal one with this variance.
_VAGUE = 100.0


class OneFactorModel(PanelModel):
    def __init__(self, name: str, maturities: Floats, dt: float) -> None:
        self._kind, self.equation = ONE_FACTOR[name], ONE_FACTOR[name].equation
        super().__init__(name, maturities, dt, [*(_PARAMETERS[key] for key in self._kind.parameters), NOISE])

    def start(self, sample: PanelSample, rng: np.random.Generator) -> Start:
        vector: Floats = self.prior_mean + 0.5 * self.prior_sd * rng.standard_normal(len(self.lower))
        vector[0] = 100 * np.nanmax(sample.values)
        if "q" in self._kind.parameters:  # an exponential-quadratic price is finite for q below 2 beta
            vector[2] = min(vector[2], vector[1])
        return Start(vector)

    @cached_property
    def reported(self) -> dict[str, Reported]:
        return {
            name: Reported("signed" if p.transform.least == 0 else "real", (), name in ("alpha", "noise"))
            for name, p in self.parameters.items()
        }

    def _model(self, vector: Floats) -> Potential:
        return self._kind.build({name: float(value) for name, value in self.named(vector).items()})

    def _spread(self, vector: Floats) -> tuple[float, float, float]:
        """The state's speed, its first variance, and how far out its curves are tabulated."""
        beta = float(np.exp(vector[1])) if self._kind.reverts else 0.0
        variance = 1 / (2 * beta) if self._kind.reverts else _VAGUE
        return beta, variance, float(np.sqrt(100 + 25 * variance))

    def curves(self, vector: Floats, states: Floats, maturities: Floats) -> Floats:
        return self._model(vector)._yields(states[:, None], maturities)

    def nearest_states(self, vector: Floats, sample: PanelSample) -> Floats:
        """The nearest tabulated curve, then Newton's steps that stay between its neighbours."""
        model, maturities, yields = self._model(vector), sample.maturities, sample.filled
        grid = self._spread(vector)[2] * _TABLE
        table, spacing = model._yields(grid[:, None], maturities), grid[1] - grid[0]
        states = first = grid[(sample.quoted @ table.T**2 - 2 * yields @ table.T).argmin(axis=1)]
        for _ in range(4):
            trials = (states + np.array([[-1e-3], [0], [1e-3]])).reshape(-1, 1)
            errors = model._yields(trials, maturities).reshape(3, len(states), -1) - yields
            below, here, above = (errors**2 * sample.quoted).sum(axis=2)
            step = 5e-4 * (below - above) / np.maximum(below + above - 2 * here, 1e-30)
            states = np.clip(states + step, first - spacing, first + spacing)
        return np.asarray(states)

    def filter(self, vector: Floats, sample: PanelSample) -> tuple[Floats, Floats]:
        beta, variance, extent = self._spread(vector)
        steps = sample.dt * sample.periods.astype(float)
        table = self.curves(vector, extent * _TABLE, sample.maturities)
        kept, shocks = np.append(0, np.exp(-beta * steps)), np.append(variance, decayed_time(2 * beta, steps))
        return filter_state(
            table, extent, np.array(sample.values, order="C"), np.exp(vector[-1]), kept, shocks
        )

    def review(self, vector: Floats, sample: PanelSample, states: Floats, filtered: bool) -> Review:
        negative = describe_negative_rates(self._model(vector))
        caveats = [ModelCaveat("negative-short-rate", negative)] if negative else []
        if np.abs(states).max() >= (extent := self._spread(vector)[2]):
            message = f"The state reaches {extent:.3g} in size, beyond which its curves are not searched."
            caveats.append(ModelCaveat("state-out-of-range", message, "approximation"))
        if not filtered:
            return [], caveats
        message = (
            "The likelihood is approximate: the filter takes each date's state to be normal given the past."
        )
        return [OWN_MEASURE], [*caveats, ModelCaveat("approximate-filter", message, "approximation")]


OWN_MEASURE = (
    "The likelihood takes the process's own law for the real-world one, so f also sets the risk premia."
)
