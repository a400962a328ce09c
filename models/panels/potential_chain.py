"""The potential chain on a panel of yields, with exact derivatives for Fisher's scoring."""

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.curves.family import shortest_yields
from ratefit.models.errors import ModelError
from ratefit.models.interface.coordinates import positive
from ratefit.models.interface.model import Reported
from ratefit.models.panels.model import (
    NOISE,
    POSITIVE_RATE,
    ModelCaveat,
    PanelModel,
    PanelSample,
    Review,
    Scoring,
    Start,
    score_safely,
)
from ratefit.models.panels.potential_one_factor import OWN_MEASURE
from ratefit.models.potential.chain import ChainModel, MarkovChain
from ratefit.models.potential.chain_derivatives import exponentials, from_risk_neutral, yields_and_slopes
from ratefit.models.potential.named import CHAIN, CHAIN_EQUATION, read_name
from ratefit.models.regimes import hidden

_USUAL_STATES, _MOST_STATES = 5, 15


class PotentialChain(PanelModel):
    """The vector has the logarithms of the jump rates, of g but for its last entry, which is 1, and of alpha.

    A reversible chain has flows in place of rates, and then all weights but the last.
    """

    equation, state_type, swaps_states = CHAIN_EQUATION, int, True

    def __init__(self, name: str, maturities: Floats, dt: float) -> None:
        _, states, reversible = read_name(name)
        size = _USUAL_STATES if states is None else states
        if not 2 <= size <= _MOST_STATES:
            raise ModelError(f"A chain is fitted with 2 to {_MOST_STATES} states, not {size}.")
        self._size, self._reversible = size, reversible
        self._pairs = np.nonzero(np.triu(np.ones((size, size)), 1) if reversible else 1 - np.eye(size))
        self._jumps = len(self._pairs[0]) + reversible * (size - 1)
        parameters = [
            positive("flow" if reversible else "jump_rate", 1e-4, 1e3, 0.3, 2, "move"),
            *[positive("weight", 1e-4, 1e4, 1, 2, "earlier_state")] * reversible,
            positive("g_ratio", 1e-6, 1e6, 1, 2, "earlier_state"),
            positive("alpha", 1e-4, 5, 0.05, 1),
            NOISE,
        ]
        numbers, moves = range(1, size + 1), [f"{i + 1} to {j + 1}" for i, j in np.transpose(self._pairs)]
        coords = {"state": numbers, "to": numbers, "earlier_state": numbers[:-1], "move": moves}
        super().__init__(f"{CHAIN}:{size}{':reversible' * reversible}", maturities, dt, parameters, coords)

    @property
    def reported(self) -> dict[str, Reported]:
        return {
            "generator": Reported("signed", (self._size,) * 2, dims=("state", "to")),
            "g": Reported("signed", (self._size,), dims=("state",)),
            "alpha": POSITIVE_RATE,
            "noise": POSITIVE_RATE,
        }

    def _unpack(self, vector: Floats) -> tuple[Floats, Floats, Floats, float]:
        """The generator, its derivative in each of its coordinates, g and alpha."""
        size, count, values = self._size, len(self._pairs[0]), np.exp(vector)
        moves = np.zeros((count, size, size))
        moves[np.arange(count), *self._pairs] = values[:count]
        if self._reversible:
            moves = (moves + moves.mT) / np.append(values[count : self._jumps], 1)[:, None]
        moves -= moves.sum(axis=2)[..., None] * np.eye(size)
        generator = moves.sum(axis=0)
        if self._reversible:
            moves = np.concatenate([moves, -np.eye(size)[:-1, :, None] * generator])
        return generator, moves, np.append(values[self._jumps : -2], 1), float(values[-2])

    def _pack(self, generator: Floats, g: Floats, alpha: float, noise: float) -> Floats:
        rates, weights = generator[self._pairs], np.zeros(0)
        if self._reversible:
            balance = np.append(generator[-1, :-1] / generator[:-1, -1], 1)
            rates, weights = rates * balance[self._pairs[0]], balance[:-1]
        return np.asarray(np.log(np.concatenate([rates, weights, g[:-1] / g[-1], [alpha, noise]])))

    def _model(self, vector: Floats) -> ChainModel:
        generator, _, g, alpha = self._unpack(vector)
        return ChainModel(generator, g, alpha)

    def named(self, vector: Floats) -> dict[str, Floats]:
        generator, _, g, alpha = self._unpack(vector)
        return {"generator": generator, "g": g, "alpha": np.array(alpha), "noise": np.exp(vector[-1])}

    def in_order(self, vector: Floats, sample: PanelSample) -> Floats:
        model = self._model(vector)
        order = np.argsort(model.g / model.f)
        generator = model.process.generator[np.ix_(order, order)]
        return self._pack(generator, model.g[order], model.alpha, np.exp(vector[-1]))

    def curves(self, vector: Floats, states: Floats, maturities: Floats) -> Floats:
        return self._model(vector)._yields(states[:, None], maturities)

    def _squares(self, curves: Floats, sample: PanelSample) -> Floats:
        """Each date's squared error (date, state)."""
        return np.asarray(((sample.filled[:, None] - curves) ** 2 * sample.quoted[:, None]).sum(axis=2))

    def _all_curves(self, vector: Floats) -> Floats:
        return self.curves(vector, np.arange(1.0, self._size + 1), self.maturities)

    def nearest_states(self, vector: Floats, sample: PanelSample) -> Floats:
        return np.asarray(1.0 + self._squares(self._all_curves(vector), sample).argmin(axis=1))

    def _log_densities(self, curves: Floats, noise: float, sample: PanelSample) -> Floats:
        constants = sample.quoted.sum(axis=1, keepdims=True) * np.log(2 * np.pi * noise**2)
        return np.asarray(-(self._squares(curves, sample) / noise**2 + constants) / 2)

    def _chain(
        self, generator: Floats, moves: Floats, sample: PanelSample
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The transition matrices and the stationary law, each followed by its derivatives."""
        times = sample.gap_lengths.astype(float) * sample.dt
        matrices, slopes = exponentials(generator, moves, times, np.eye(self._size))
        probs = MarkovChain(generator).stationary_probs
        grad_probs = probs @ moves @ np.linalg.inv(probs - generator)
        return np.ascontiguousarray(np.maximum(matrices, 1e-300)), slopes, probs, grad_probs

    def filter(self, vector: Floats, sample: PanelSample) -> tuple[Floats, Floats]:
        generator, moves, _, _ = self._unpack(vector)
        matrices, _, probs, _ = self._chain(generator, moves[:1], sample)
        inputs = (
            self._log_densities(self._all_curves(vector), np.exp(vector[-1]), sample),
            matrices,
            np.append(sample.gap_index, 0),
            probs,
        )
        return hidden.forward(*inputs)[0], np.asarray(1 + hidden.most_likely_path(*inputs), float)

    def _curves_and_slopes(self, vector: Floats) -> tuple[Floats, Floats]:
        curves, slopes = yields_and_slopes(*self._unpack(vector), self.maturities)
        return curves, np.delete(slopes, -2, axis=0)

    def _regression(
        self, shares: Floats, curves: Floats, slopes: Floats, variance: float, sample: PanelSample
    ) -> tuple[Floats, Floats]:
        """The gradient and curvature from the yields, when the dates belong to the states in these shares."""
        counts, flat = shares.T @ sample.quoted, slopes.reshape(len(slopes), -1)
        gradient = flat @ (shares.T @ sample.filled - counts * curves).ravel() / variance
        return np.append(gradient, 0), np.pad(flat * counts.ravel() @ flat.T / variance, (0, 1))

    def score_squares(self, vector: Floats, sample: PanelSample, members: Ints | None = None) -> Scoring:
        curves, slopes = self._curves_and_slopes(vector)
        squares, count = self._squares(curves, sample), sample.quoted.sum()
        shares = np.eye(self._size)[squares.argmin(axis=1) if members is None else members]
        variance = (shares * squares).sum() / count + np.exp(2 * NOISE.lower)
        return -count / 2 * np.log(variance), *self._regression(shares, curves, slopes, variance, sample)

    def score_likelihood(self, vector: Floats, sample: PanelSample) -> Scoring:
        (curves, slopes), noise, jumps = self._curves_and_slopes(vector), np.exp(vector[-1]), self._jumps
        matrices, by_matrices, probs, grad_probs = self._chain(*self._unpack(vector)[:2], sample)
        loglik, shares, on_matrices, on_probs = hidden.forward_backward(
            self._log_densities(curves, noise, sample), matrices, np.append(sample.gap_index, 0), probs
        )
        gradient, curvature = self._regression(shares, curves, slopes, noise**2, sample)
        flat = by_matrices.reshape(jumps, -1)
        gradient[:jumps] += flat @ on_matrices.ravel() + grad_probs @ on_probs
        visits = (on_matrices * matrices).sum(axis=2, keepdims=True)
        curvature[:jumps, :jumps] += flat * (visits / np.maximum(matrices, 1e-12)).ravel() @ flat.T
        gradient[-1] = (shares * self._squares(curves, sample)).sum() / noise**2 - sample.quoted.sum()
        curvature[-1, -1] = 2 * sample.quoted.sum()
        return loglik, gradient, curvature

    def loglik_and_gradient(self, vector: Floats, sample: PanelSample) -> tuple[float, Floats]:
        return score_safely(lambda trial: self.score_likelihood(trial, sample), vector)[:2]

    def pointwise_and_gradient(self, vector: Floats, sample: PanelSample) -> tuple[Floats, Floats]:
        return self.pointwise_loglik(vector, sample), self.loglik_and_gradient(vector, sample)[1]

    def start(self, sample: PanelSample, rng: np.random.Generator) -> Start:
        """Group the dates by level and give each group a state. Spare states serve to shape the long end."""
        size, values = self._size, sample.values
        used = min(len(values), size - int(rng.integers(0, size // 2 + 1)))
        offsets = values - np.nansum(values, axis=0) / np.maximum(sample.quoted.sum(axis=0), 1)
        members = np.argsort(np.argsort(np.nanmean(offsets, axis=1))) * used // len(values)
        short = np.bincount(members, shortest_yields(values)) / np.bincount(members)
        rates = np.append(short, rng.uniform(0, 2, size - used) * np.nanmax(values)).clip(1e-3)
        jumps = rng.lognormal(np.log(0.3 / size), 1, (size, size))
        jumps = jumps + jumps.T if self._reversible else jumps
        vector = self._pack(*from_risk_neutral(jumps - np.diag(jumps.sum(axis=1)), rates), 1e-3)
        return Start(vector, members)

    def review(self, vector: Floats, sample: PanelSample, states: Floats, filtered: bool) -> Review:
        notes, caveats = ["States are ordered by their short rate, and g is scaled to 1 in the last."], []
        if (unused := self._size - len(np.unique(states))) > 0:
            message = (
                f"No date is in {unused} of the {self._size} states. They shape the others' curves, but "
                "their own parameters are barely determined."
            )
            caveats.append(ModelCaveat("unused-states", message))
        if np.nanmin(sample.values) < 0:
            message = "Some yields are negative, which no state of the chain can match."
            caveats.append(ModelCaveat("negative-yields", message))
        return [*notes, OWN_MEASURE] if filtered else notes, caveats
