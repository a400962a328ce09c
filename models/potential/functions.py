"""The positive functions f. States are arrays whose last axis is the dimension."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ratefit.models.arrays import Floats
from ratefit.models.errors import ModelError
from ratefit.models.potential import user_params as given


class Function(ABC):
    dimension: int

    @abstractmethod
    def _log(self, states: Floats) -> Floats:
        """NaN or minus infinity where f is not positive."""


class SmoothFunction(Function):
    @abstractmethod
    def _derivatives(self, states: Floats) -> tuple[Floats, Floats]:
        """The gradient and the Hessian, each divided by f."""

    @abstractmethod
    def _log_normal_mean(self, means: Floats, covariances: Floats) -> Floats:
        """log E f of normal laws, with means (state, horizon, d) and covariances (horizon, d, d)."""

    @property
    @abstractmethod
    def _growth(self) -> float:
        """The limit of log f / x as the state rises, at its steepest."""


class Exponentials(SmoothFunction):
    """A sum of exponentials of the state.

    ``f(x) = sum over k of weights[k] exp(slopes[k] . x)``.

    Parameters
    ----------
    slopes : array_like
        A row for each term. In one dimension it may be a plain list.
    weights : float or sequence of float, default 1
        A positive weight for each term.
    """

    def __init__(self, slopes: Any, weights: Any = 1.0) -> None:
        array = np.atleast_1d(given.numbers("slopes", slopes))
        self._slopes = array.reshape(len(array), -1)
        self.dimension = self._slopes.shape[1]
        weights = given.vector("weights", weights, len(array))
        if weights.min() <= 0:
            raise ModelError("The weights of the exponentials must be positive.")
        self._log_weights = np.log(weights)

    def _exponents(self, states: Floats) -> Floats:
        return np.asarray(states @ self._slopes.T + self._log_weights)

    def _log(self, states: Floats) -> Floats:
        return log_sum(self._exponents(states))

    def _derivatives(self, states: Floats) -> tuple[Floats, Floats]:
        # With the terms in rows, since NumPy is slow to reduce along a short last axis.
        exponents = np.ascontiguousarray(self._exponents(states).T)
        terms = np.exp(exponents - exponents.max(axis=0))
        shares, squares = (terms / terms.sum(axis=0)).T, self._slopes[:, :, None] * self._slopes[:, None]
        return shares @ self._slopes, np.tensordot(shares, squares, 1)

    def _log_normal_mean(self, means: Floats, covariances: Floats) -> Floats:
        variances = np.einsum("ki,mij,kj->mk", self._slopes, covariances, self._slopes)
        return log_sum(self._exponents(means) + variances / 2)

    @property
    def _growth(self) -> float:
        return float(self._slopes.max())


class ExponentialLinear(Exponentials):
    """The exponential of a linear function of the state.

    ``f(x) = exp(gamma . x)``.

    Parameters
    ----------
    gamma : float or sequence of float
        A coefficient for each coordinate of the state.
    """

    def __init__(self, gamma: Any) -> None:
        super().__init__([given.vector("gamma", gamma)])


class Cosh(Exponentials):
    """The hyperbolic cosine of a linear function of the state.

    ``f(x) = cosh(gamma . (x + c))``.

    Parameters
    ----------
    gamma : float or sequence of float
        A coefficient for each coordinate of the state.
    c : float or sequence of float, default 0
        The offset of the state.
    """

    def __init__(self, gamma: Any, c: Any = 0.0) -> None:
        slope = given.vector("gamma", gamma)
        super().__init__([slope, -slope], 0.5)
        self._log_weights += np.array([1, -1]) * (slope @ given.vector("c", c, len(slope)))


class ExponentialQuadratic(SmoothFunction):
    """The exponential of a quadratic form in the state.

    ``f(x) = exp((x - c)' q (x - c) / 2)``.

    Parameters
    ----------
    q : float or array_like
        A number, a diagonal or a square matrix.
    c : float or sequence of float, default 0
        The centre.
    """

    def __init__(self, q: Any, c: Any = 0.0) -> None:
        self._q, self._c = _form(q, c)
        self.dimension = len(self._c)

    def _log(self, states: Floats) -> Floats:
        return _half_square(states - self._c, self._q)

    def _derivatives(self, states: Floats) -> tuple[Floats, Floats]:
        gradients = (states - self._c) @ self._q
        return gradients, self._q + gradients[:, :, None] * gradients[:, None]

    def _log_normal_mean(self, means: Floats, covariances: Floats) -> Floats:
        room = np.eye(self.dimension) - self._q @ covariances
        eigenvalues = np.linalg.eigvals(room).real
        if eigenvalues.min() <= 0:
            raise ModelError(
                "The bond's price is infinite: f grows faster than the state's normal tails fall. Lower q."
            )
        forms = np.linalg.inv(room) @ self._q
        return np.asarray(_half_square(means - self._c, forms) - np.log(eigenvalues).sum(axis=1) / 2)

    @property
    def _growth(self) -> float:
        return np.inf if np.linalg.eigvalsh(self._q).max() > 0 else 0.0


class Quadratic(SmoothFunction):
    """A quadratic function of the state.

    ``f(x) = constant + (x - c)' q (x - c) / 2``.

    Parameters
    ----------
    q : float or array_like
        A number, a diagonal or a square matrix.
    c : float or sequence of float, default 0
        The centre.
    constant : float, default 1
        The value of f at the centre.
    """

    def __init__(self, q: Any, c: Any = 0.0, constant: float = 1.0) -> None:
        self._q, self._c = _form(q, c)
        self.dimension = len(self._c)
        self._constant, self._slope = given.scalar("constant", constant), np.zeros(self.dimension)

    def _value(self, states: Floats) -> Floats:
        return np.asarray(self._constant + states @ self._slope + _half_square(states - self._c, self._q))

    def _log(self, states: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.log(self._value(states))

    def _derivatives(self, states: Floats) -> tuple[Floats, Floats]:
        values = self._value(states)[:, None]
        return (self._slope + (states - self._c) @ self._q) / values, self._q / values[..., None]

    def _log_normal_mean(self, means: Floats, covariances: Floats) -> Floats:
        """It needs only these two moments, so it holds for any law."""
        return np.asarray(np.log(self._value(means) + (self._q * covariances).sum(axis=(-2, -1)) / 2))

    @property
    def _growth(self) -> float:
        return 0.0


class Linear(Quadratic):
    """A linear function of the state, for a process that keeps it positive.

    ``f(x) = constant + gamma . x``.

    Parameters
    ----------
    gamma : float or sequence of float
        A coefficient for each coordinate of the state.
    constant : float, default 0
        The value of f at the origin.
    """

    def __init__(self, gamma: Any, constant: float = 0.0) -> None:
        slope = given.vector("gamma", gamma)
        super().__init__(np.zeros(len(slope)), 0.0, constant)
        self._slope = slope


def log_sum(exponents: Floats) -> Floats:
    """Over the last axis, which is too short for SciPy's `logsumexp` to repay its overhead."""
    return np.asarray(np.logaddexp.reduce(exponents, axis=-1))


def _form(q: Any, c: Any) -> tuple[Floats, Floats]:
    centre = given.vector("c", c)
    form = given.matrix("q", q, len(centre) if len(centre) > 1 else None)
    return (form + form.T) / 2, np.broadcast_to(centre, len(form))


def _half_square(offsets: Floats, form: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...ij,...j->...", offsets, form, offsets) / 2)
