"""The potential approach on a finite Markov chain. States count from 1."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import linalg

from ratefit.models.arrays import Floats, Ints
from ratefit.models.errors import ModelError
from ratefit.models.potential import user_params as given
from ratefit.models.potential.functions import Function
from ratefit.models.potential.model import Potential
from ratefit.models.potential.process import Process
from ratefit.models.regimes.generator import from_generator
from ratefit.models.user_input import read_chain_matrix


def _positions(states: Floats) -> Ints:
    return states[..., 0].astype(np.int64) - 1


class _ByState(Function):
    dimension = 1

    def __init__(self, values: Floats) -> None:
        self.values = values

    def _log(self, states: Floats) -> Floats:
        return np.log(self.values)[_positions(states)]


class MarkovChain(Process):
    """A Markov chain in continuous time.

    Its states count from 1.

    Parameters
    ----------
    generator : array_like
        A square matrix. Row i holds the rates of jumps from state i, and sums to zero.
    """

    _on_a_line = False

    def __init__(self, generator: Any) -> None:
        rates = given.numbers("The generator", generator)
        if rates.ndim != 2 or rates.shape[0] != rates.shape[1]:
            raise ModelError("The generator must be a square matrix, with a row for each state.")
        self.generator = read_chain_matrix("generator", rates, len(rates))
        self._regimes = len(rates)

    @classmethod
    def reversible(cls, flows: Any, weights: Any) -> "MarkovChain":
        """Build the reversible chain whose jump rates are ``flows[i, j] / weights[i]``.

        Parameters
        ----------
        flows : array_like
            A symmetric matrix.
        weights : sequence of float
            A positive weight for each state.

        Returns
        -------
        MarkovChain
            Its stationary law is proportional to the weights.
        """
        flows = given.matrix("flows", flows)
        weights = given.vector("weights", weights, len(flows))
        if weights.min() <= 0 or not np.allclose(flows, flows.T):
            raise ModelError("A reversible chain needs symmetric flows and positive weights.")
        rates = flows / weights[:, None]
        return cls(rates - np.diag(rates.sum(axis=1)))

    @cached_property
    def stationary_probs(self) -> Floats:
        """The share of time that the chain spends in each state in the long run."""
        laws = linalg.null_space(self.generator.T)
        if laws.shape[1] != 1:
            raise ModelError("This chain has no single stationary law, so say which state holds today.")
        return np.asarray(np.maximum(laws[:, 0] / laws.sum(), 0))

    @cached_property
    def spectrum(self) -> tuple[Any, Any]:
        """The eigenvalues, from 0 down, and unit eigenvectors in columns, largest entry positive."""
        values, vectors = np.linalg.eig(self.generator)
        if np.linalg.cond(vectors) > 1e6:
            raise ModelError("This generator has no basis of eigenvectors. Build the model from g instead.")
        largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))]
        order = np.lexsort((values.imag, -values.real))
        return values[order], (vectors * np.abs(largest) / largest)[:, order]

    def _usual_probs(self) -> Floats:
        return self.stationary_probs

    def _accepts(self, f: Function) -> bool:
        return isinstance(f, _ByState) and len(f.values) == len(self.generator)

    def _check(self, states: Floats) -> None:
        if not np.isin(states, self._probes()).all():
            raise ModelError(f"The chain's states are the numbers from 1 to {len(self.generator)}.")

    def _probes(self) -> Floats:
        return np.arange(1.0, len(self.generator) + 1)[:, None]

    def _generated(self, f: _ByState, states: Floats, time: float) -> Floats:
        return np.asarray((self.generator @ f.values / f.values)[_positions(states)])

    def _log_mean(self, f: _ByState, states: Floats, time: float, horizons: Floats) -> Floats:
        means = linalg.expm(horizons[:, None, None] * self.generator) @ f.values
        return np.asarray(np.log(means.T)[_positions(states)])

    def _law(self, state: Floats, horizon: float) -> tuple[Floats, Floats]:
        with np.errstate(divide="ignore"):
            return self._probes(), np.log(from_generator(self.generator, horizon)[_positions(state)[0]])

    def _step(self, states: Floats, time: float, dt: float, rng: np.random.Generator) -> Floats:
        totals = np.cumsum(from_generator(self.generator, dt), axis=1)[_positions(states), :-1]
        return np.asarray(1.0 + (rng.random((len(states), 1)) >= totals).sum(axis=1, keepdims=True))


class ChainModel(Potential):
    """With f = (alpha - Q)^-1 g on a finite chain, so that the short rate g / f is never negative."""

    process: MarkovChain

    def __init__(self, chain: Any, g: Any, alpha: float) -> None:
        chain = chain if isinstance(chain, MarkovChain) else MarkovChain(chain)
        size, alpha = len(chain.generator), given.scalar("alpha", alpha, positive=True)
        self.g = given.vector("g", g, size)
        if self.g.min() < 0:
            raise ModelError(f"g cannot be negative, as it is in state {self.g.argmin() + 1}.")
        self.f: Floats = np.linalg.solve(alpha * np.eye(size) - chain.generator, self.g)
        if self.f.min() <= 1e-14 * self.f.max():
            raise ModelError(
                f"g is zero in every state that can be reached from state {self.f.argmin() + 1}."
            )
        super().__init__(chain, _ByState(self.f), alpha)

    @classmethod
    def from_eigenvectors(cls, chain: Any, coefficients: Any, alpha: float) -> Self:
        """Build the model whose g is a weighted sum of the generator's eigenvectors.

        Parameters
        ----------
        chain : MarkovChain or array_like
            The chain, or its generator Q.
        coefficients : sequence of complex
            A weight for each eigenvector, in the order of `MarkovChain.spectrum`.
        alpha : float
            The positive rate at which the state-price density decays, a decimal a year.

        Returns
        -------
        ChainModel
            The model with that g.
        """
        chain = chain if isinstance(chain, MarkovChain) else MarkovChain(chain)
        if np.shape(coefficients) != (len(chain.generator),):
            raise ModelError(f"Give a coefficient for each of the {len(chain.generator)} eigenvectors.")
        g = chain.spectrum[1] @ np.asarray(coefficients)
        if np.abs(g.imag).max() > 1e-9 * np.abs(g).max():
            raise ModelError("Conjugate eigenvectors need conjugate coefficients, or g is not real.")
        return cls(chain, np.where(np.abs(g) < 1e-12 * np.abs(g).max(), 0, g.real), alpha)

    @property
    def coefficients(self) -> Any:
        """The weights of the generator's eigenvectors in g, in the order of `MarkovChain.spectrum`."""
        return np.linalg.solve(self.process.spectrum[1], self.g)

    def spectral_prices(self, state: Any, maturities: Any) -> Floats:
        """Price zero-coupon bonds as a sum over the eigenvalues, with no matrix exponential.

        Parameters
        ----------
        state : int or sequence of int
            One state, or a list of them.
        maturities : float or sequence of float
            In years.

        Returns
        -------
        ndarray
            By maturity, with a first axis for a list of states.
        """
        values, vectors = self.process.spectrum
        terms = vectors[_positions(self.process._states(state))] * self.coefficients / (self.alpha - values)
        decays = np.exp(np.outer(values - self.alpha, given.times("maturities", maturities)))
        return self._like(state, (terms @ decays / terms.sum(axis=1, keepdims=True)).real)

    def hedge(self, claim: Any, instruments: Any, state: int | None = None) -> Floats:
        """Find the holdings of some instruments that cancel a claim's change at every jump.

        Parameters
        ----------
        claim : sequence of float
            Its value in each state.
        instruments : array_like
            Their values by state and instrument, such as `prices` of every state.
        state : int, optional
            Hedge only the jumps that can happen from here. By default, those from every state.

        Returns
        -------
        ndarray
            The holding of each instrument, for one claim held.
        """
        rates = self.process.generator
        claim = given.vector("claim", claim, len(rates))
        values = given.numbers("instruments", instruments)
        if values.ndim != 2 or len(values) != len(rates):
            raise ModelError(f"The instruments need a row of values for each of the {len(rates)} states.")
        jumps = np.argwhere(rates > 0)
        origins, targets = (jumps if state is None else jumps[jumps[:, 0] == _positions(self._one(state))]).T
        moves, exposure = values[targets] - values[origins], claim[targets] - claim[origins]
        holdings = np.linalg.lstsq(moves, -exposure)[0]
        if (left := np.abs(moves @ holdings + exposure).max(initial=0)) > 1e-6 * np.abs(exposure).max(
            initial=0
        ):
            raise ModelError(
                f"These instruments cannot cancel every jump: the best hedge leaves up to {left:.2g}. "
                f"It takes up to {len(rates) - 1} whose jumps differ."
            )
        return np.asarray(holdings)
