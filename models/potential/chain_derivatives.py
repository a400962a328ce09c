"""A chain's yields and transitions, with their exact derivatives."""

import numpy as np
from scipy import linalg

from ratefit.models.arrays import Floats


def exponentials(generator: Floats, moves: Floats, times: Floats, right: Floats) -> tuple[Floats, Floats]:
    """exp(t Q) as (time, i, j), and the derivative of exp(t Q) @ right along each move of Q, moves first."""
    size = len(generator)
    values, vectors = np.linalg.eig(generator)
    if np.linalg.cond(vectors) > 1e5:  # nearly defective: the corner of a block exponential needs no basis
        blocks = np.kron(np.eye(2), generator) + np.pad(moves, ((0, 0), (0, size), (size, 0)))
        corners = linalg.expm(blocks[:, None] * times[:, None, None])[..., :size, size:]
        return linalg.expm(times[:, None, None] * generator), corners @ right
    inverse, scaled = np.linalg.inv(vectors), np.outer(times, values)
    # Divided differences of exp, each from its larger end so that none overflows.
    rows, columns = scaled[:, :, None], scaled[:, None]
    higher = np.where(rows.real > columns.real, rows, columns)
    gaps = rows + columns - 2 * higher
    gaps = np.where(np.abs(gaps) < 1e-100, 1e-100, gaps)
    differences = times[:, None, None] * np.exp(higher) * np.expm1(gaps) / gaps
    # For each eigenvalue k, one product sums over l: (k, move, l) by (k, l, time and column).
    weighted = np.einsum("tkl,lc->kltc", differences, inverse @ right).reshape(size, size, -1)
    summed = (inverse @ moves @ vectors).transpose(1, 0, 2) @ weighted
    derivatives = (vectors @ summed.reshape(size, -1)).real.reshape(
        size, len(moves), len(times), right.shape[1]
    )
    return ((vectors * np.exp(columns)) @ inverse).real, derivatives.transpose(1, 2, 0, 3)


def yields_and_slopes(
    generator: Floats, moves: Floats, g: Floats, alpha: float, maturities: Floats
) -> tuple[Floats, Floats]:
    """Yields (state, maturity), and their derivatives along the moves, then each log g, then log alpha."""
    resolvent = np.linalg.inv(alpha * np.eye(len(g)) - generator)
    f = resolvent @ g
    by_f = np.vstack([moves @ f, np.diag(g), -alpha * f]) @ resolvent.T
    matrices, direct = exponentials(generator, moves, maturities, f[:, None])
    means, by_means = matrices @ f, np.tensordot(by_f, matrices, (1, 2))
    by_means[: len(moves)] += direct[..., 0]
    jacobian = (by_f[:, None] / f - by_means / means).mT / maturities
    jacobian[-1] += alpha
    return alpha - np.log(means / f).T / maturities, jacobian


def from_risk_neutral(generator: Floats, rates: Floats) -> tuple[Floats, Floats, float]:
    """The generator, g and alpha that price as a risk-neutral chain with these short rates does."""
    values, vectors = np.linalg.eig(generator - np.diag(rates))
    dominant = values.real.argmax()
    f = 1 / np.abs(vectors[:, dominant])
    jumps = generator * f[:, None] / f
    return jumps - np.diag(jumps.sum(axis=1)), rates * f, float(-values[dominant].real)
