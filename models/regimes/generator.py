"""Between a transition matrix P and its continuous-time generator Q, with P = exp(Q dt)."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import linalg

from ratefit.models.arrays import Floats, compiled

#: A jump rate this little below zero, per period, is rounding.
_ROUNDING = 1e-10
#: If every regime stays with this chance, the log's series converges and no other branch is a generator.
_STICKY = 0.6


def from_generator(generator: Floats, dt: float) -> Floats:
    """The transition matrix over `dt` years."""
    transition = np.maximum(linalg.expm(generator * dt), 0)
    return np.asarray(transition / transition.sum(axis=1, keepdims=True))


def to_generator(transition: Floats, dt: float) -> Floats:
    """The generator, or NaN throughout where no continuous-time chain has this matrix."""
    size = len(transition)
    for logarithm in _real_logarithms(transition):
        rates = logarithm - np.diag(np.diag(logarithm))
        if rates.min() >= -_ROUNDING:
            rates = np.maximum(rates, 0)
            return np.asarray((rates - np.diag(rates.sum(axis=1))) / dt)
    return np.full((size, size), np.nan)


def nearby_generator(transition: Floats, least: float = 0.0) -> Floats:
    """For one period: the matrix's generator if it has one, and else its log without the negative jump rates.

    Each rate is then at least a share `least` of its row's total.
    """
    generator = to_generator(transition, 1.0)
    if not np.isnan(generator).any():
        return generator
    rates = next(_real_logarithms(transition), None)
    if rates is None:  # as if the chain jumped at most once in a period
        staying = np.clip(transition.diagonal(), 0.05, 1 - 1e-9)[:, None]
        rates = transition * np.log(staying) / (staying - 1)
    rates = np.maximum(rates - np.diag(np.diag(rates)), 0)
    rates = np.maximum(rates, least * rates.sum(axis=1, keepdims=True)) * (1 - np.eye(len(rates)))
    return np.asarray(rates - np.diag(rates.sum(axis=1)))


def why_no_generator(transition: Floats) -> str:
    """In words, why no continuous-time chain has this transition matrix."""
    if not _has_real_logarithm(np.linalg.eigvals(transition)):
        return "the regimes alternate from step to step more than any continuous-time chain can"
    return (
        "a move between two regimes is rarer than a continuous-time chain allows, given the routes "
        "through the others"
    )


def _has_real_logarithm(eigenvalues: np.ndarray) -> bool:
    return not np.any((eigenvalues.imag == 0) & (eigenvalues.real <= 1e-15))


def _real_logarithms(transition: Floats) -> Iterator[Floats]:
    """The principal logarithm, then the other branches that could be a generator."""
    if transition.diagonal().min() >= _STICKY:
        yield _log_series(transition)
        return
    eigenvalues, vectors = np.linalg.eig(transition)
    if not _has_real_logarithm(eigenvalues):
        return
    if np.linalg.cond(vectors) > 1e4:  # nearly defective, so the eigenvectors are unreliable
        yield np.real(linalg.logm(transition))
        return
    logs, inverse = np.log(eigenvalues.astype(complex)), np.linalg.inv(vectors)
    # A generator's eigenvalues have imaginary parts below its trace in size, which limits the turns.
    most = int(-logs.real.sum() / (2 * np.pi) + 0.5)
    pairs = np.flatnonzero(eigenvalues.imag > 0)  # LAPACK puts each conjugate next
    for turns in itertools.product(sorted(range(-most, most + 1), key=abs), repeat=len(pairs)):
        branch = logs.copy()
        branch[pairs] += 2j * np.pi * np.array(turns)
        branch[pairs + 1] = branch[pairs].conj()
        yield np.real((vectors * branch) @ inverse)


@compiled
def _log_series(transition: Floats) -> Floats:
    """The sum of -(I - P)^k / k."""
    size = len(transition)
    total, power, next_power = np.zeros((size, size)), np.eye(size), np.empty((size, size))
    for order in range(1, 250):
        largest = 0.0
        for i in range(size):
            for j in range(size):
                entry = power[i, j]
                for k in range(size):
                    entry -= power[i, k] * transition[k, j]
                next_power[i, j], largest = entry, max(largest, abs(entry))
                total[i, j] -= entry / order
        power, next_power = next_power, power
        if largest < 1e-19:
            break
    return total
