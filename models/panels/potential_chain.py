"""The potential chain on a panel of yields, with exact derivatives for Fisher's scoring."""

import numpy as np

from ratefit.models.arrays import Floats, Ints
from ratefit.models.curves.family import shortest_yields
from ratefit.models.panels.model import (
    NOISE,
    Doubt,
    PanelModel,
    PanelSample,
    Scoring,
    Start,
    logarithm,
    score_safely,
)
from ratefit.models.panels.potential_one_factor import OWN_MEASURE
from ratefit.models.potential.chain import ChainModel, MarkovChain
from ratefit.models.potential.chain_derivatives import exponentials, from_risk_neutral, yields_and_slopes
from ratefit.models.potential.named import CHAIN_EQUATION
from ratefit.models.regimes import hidden


class PotentialChain(PanelModel):
    """The vector has the logarithms of the jump rates, of g but for its last entry, which is 1, and of alpha.

    A reversible chain has flows in place of rates, and then all weights but the last.
    """

    equation, state_type = CHAIN_EQUATION, int

    def __init__(self, sample: PanelSample, size: int, reversible: bool) -> None:
        self._size, self._reversible = size, reversible
        self._pairs = np.nonzero(np.triu(np.ones((size, size)), 1) if reversible else 1 - np.eye(size))
        self._jumps = len(self._pairs[0]) + reversible * (size - 1)
        rates = [logarithm(1e-4, 1e3, 0.3, 2)] * len(self._pairs[0])
        weights = [logarithm(1e-4, 1e4, 1, 2)] * (reversible * (size - 1))
        g = [logarithm(1e-6, 1e6, 1, 2)] * (size - 1)
        super().__init__(sample, [*rates, *weights, *g, logarithm(1e-4, 5, 0.05, 1), NOISE])
        self.dims = {"generator": ("state", "to"), "g": ("state",)}
        self.coords = dict.fromkeys(("state", "to"), np.arange(1, size + 1))
        self._yields = np.nan_to_num(sample.values)
        self._gap_lengths, gap_index = np.unique(sample.periods, return_inverse=True)
        self._gap_index = np.append(gap_index, 0)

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

    def in_order(self, vector: Floats) -> Floats:
        model = self._model(vector)
        order = np.argsort(model.g / model.f)
        generator = model.process.generator[np.ix_(order, order)]
        return self._pack(generator, model.g[order], model.alpha, np.exp(vector[-1]))

    def curves(self, vector: Floats, states: Floats, maturities: Floats) -> Floats:
        return self._model(vector)._yields(states[:, None], maturities)

    def _squares(self, curves: Floats) -> Floats:
        """Each date's squared error (date, state)."""
        return np.asarray(((self._yields[:, None] - curves) ** 2 * self.quoted[:, None]).sum(axis=2))

    def _all_curves(self, vector: Floats) -> Floats:
        return self.curves(vector, np.arange(1.0, self._size + 1), self.sample.maturities)

    def nearest_states(self, vector: Floats) -> Floats:
        return np.asarray(1.0 + self._squares(self._all_curves(vector)).argmin(axis=1))

    def _log_densities(self, curves: Floats, noise: float) -> Floats:
        constants = self.quoted.sum(axis=1, keepdims=True) * np.log(2 * np.pi * noise**2)
        return np.asarray(-(self._squares(curves) / noise**2 + constants) / 2)

    def _chain(self, generator: Floats, moves: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The transition matrices and the stationary law, each followed by its derivatives."""
        times = np.maximum(self._gap_lengths, 1) * self.sample.dt
        matrices, slopes = exponentials(generator, moves, times, np.eye(self._size))
        probs = MarkovChain(generator).stationary_probs
        grad_probs = probs @ moves @ np.linalg.inv(probs - generator)
        return np.ascontiguousarray(np.maximum(matrices, 1e-300)), slopes, probs, grad_probs

    def filter(self, vector: Floats) -> tuple[Floats, Floats]:
        generator, moves, _, _ = self._unpack(vector)
        matrices, _, probs, _ = self._chain(generator, moves[:1])
        inputs = (
            self._log_densities(self._all_curves(vector), np.exp(vector[-1])),
            matrices,
            self._gap_index,
            probs,
        )
        return hidden.forward(*inputs)[0], np.asarray(1 + hidden.most_likely_path(*inputs), float)

    def _curves_and_slopes(self, vector: Floats) -> tuple[Floats, Floats]:
        curves, slopes = yields_and_slopes(*self._unpack(vector), self.sample.maturities)
        return curves, np.delete(slopes, -2, axis=0)

    def _regression(
        self, shares: Floats, curves: Floats, slopes: Floats, variance: float
    ) -> tuple[Floats, Floats]:
        """The gradient and curvature from the yields, when the dates belong to the states in these shares."""
        counts, flat = shares.T @ self.quoted, slopes.reshape(len(slopes), -1)
        gradient = flat @ (shares.T @ self._yields - counts * curves).ravel() / variance
        return np.append(gradient, 0), np.pad(flat * counts.ravel() @ flat.T / variance, (0, 1))

    def score_squares(self, vector: Floats, members: Ints | None = None) -> Scoring:
        curves, slopes = self._curves_and_slopes(vector)
        squares, count = self._squares(curves), self.quoted.sum()
        shares = np.eye(self._size)[squares.argmin(axis=1) if members is None else members]
        variance = (shares * squares).sum() / count + np.exp(2 * NOISE.lower)
        return -count / 2 * np.log(variance), *self._regression(shares, curves, slopes, variance)

    def score_likelihood(self, vector: Floats) -> Scoring:
        (curves, slopes), noise, jumps = self._curves_and_slopes(vector), np.exp(vector[-1]), self._jumps
        matrices, by_matrices, probs, grad_probs = self._chain(*self._unpack(vector)[:2])
        loglik, shares, on_matrices, on_probs = hidden.forward_backward(
            self._log_densities(curves, noise), matrices, self._gap_index, probs
        )
        gradient, curvature = self._regression(shares, curves, slopes, noise**2)
        flat = by_matrices.reshape(jumps, -1)
        gradient[:jumps] += flat @ on_matrices.ravel() + grad_probs @ on_probs
        visits = (on_matrices * matrices).sum(axis=2, keepdims=True)
        curvature[:jumps, :jumps] += flat * (visits / np.maximum(matrices, 1e-12)).ravel() @ flat.T
        gradient[-1] = (shares * self._squares(curves)).sum() / noise**2 - self.quoted.sum()
        curvature[-1, -1] = 2 * self.quoted.sum()
        return loglik, gradient, curvature

    def loglik_and_gradient(self, vector: Floats) -> tuple[float, Floats]:
        return score_safely(self.score_likelihood, vector)[:2]

    def pointwise_and_gradient(self, vector: Floats) -> tuple[Floats, Floats]:
        return self.pointwise(vector), self.loglik_and_gradient(vector)[1]

    def start(self, rng: np.random.Generator) -> Start:
        """Group the dates by level and give each group a state. Spare states serve to shape the long end."""
        size, values = self._size, self.sample.values
        used = min(len(values), size - int(rng.integers(0, size // 2 + 1)))
        offsets = values - np.nansum(values, axis=0) / np.maximum(self.quoted.sum(axis=0), 1)
        members = np.argsort(np.argsort(np.nanmean(offsets, axis=1))) * used // len(values)
        short = np.bincount(members, shortest_yields(values)) / np.bincount(members)
        rates = np.append(short, rng.uniform(0, 2, size - used) * np.nanmax(values)).clip(1e-3)
        jumps = rng.lognormal(np.log(0.3 / size), 1, (size, size))
        jumps = jumps + jumps.T if self._reversible else jumps
        vector = self._pack(*from_risk_neutral(jumps - np.diag(jumps.sum(axis=1)), rates), 1e-3)
        return Start(vector, members)

    def review(self, vector: Floats, states: Floats, filtered: bool) -> tuple[list[str], list[Doubt]]:
        notes, doubts = ["States are ordered by their short rate, and g is scaled to 1 in the last."], []
        if (unused := self._size - len(np.unique(states))) > 0:
            message = (
                f"No date is in {unused} of the {self._size} states. They shape the others' curves, but "
                "their own parameters are barely determined."
            )
            doubts.append(Doubt("unused-states", message))
        if np.nanmin(self.sample.values) < 0:
            doubts.append(
                Doubt(
                    "negative-yields",
                    "Some yields are negative, which no state of the chain can match.",
                )
            )
        return [*notes, OWN_MEASURE] if filtered else notes, doubts
